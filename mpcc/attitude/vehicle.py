"""A configuration as the torques see it in one mode: inertia, centre and plates, on joints."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from mpcc.attitude.pointing import facing_angle
from mpcc.attitude.torques import PlateLaw, Plates
from mpcc.attitude.vectors import apply, apply_transposed, combine, cross, leading
from mpcc.mass.frames import IDENTITY, Pose, articulated, mounting, outward_order
from mpcc.mass.rollup import Link, RollUp
from mpcc.mass.tensors import rotation, spin_average, transfer
from mpcc.model.frozen import Floats, FrozenDict, unit
from mpcc.model.hardware import ROOT_FRAME, Surface
from mpcc.model.mission import Configuration, Mode, Target
from mpcc.model.quantities import Amount

SPIN_PHASES = 24
Aimer = Callable[[Target], Floats]  # a target's direction in body axes


def composed(links: Iterable[tuple[Link, Pose]]) -> Link:
    """The links as one. Poses with leading axes give a centre and inertia with the same."""
    placed = [(link, pose, pose.place(link.centre)) for link, pose in links]
    mass = sum(link.mass for link, _, _ in placed)
    centre, inertia = np.zeros(3), np.zeros((3, 3))
    for link, _, at in placed:
        centre = centre + link.mass / (mass or 1.0) * at
    for link, pose, at in placed:
        if link.mass or link.inertia.any():
            own = pose.rotation @ link.inertia @ pose.rotation.mT
            inertia = inertia + own + link.mass * transfer(at - centre)
    return Link(mass, sum(link.unplaced_mass for link, _, _ in placed), centre, inertia)


@dataclass(frozen=True, eq=False)
class Stance:
    """The vehicle with its joints set. Arrays have their components last."""

    poses: Mapping[str, Pose]
    centre: Floats
    inertia: Floats


class Vehicle:
    """`links` stands in for the roll-up's own, to try what a change of mass would do."""

    def __init__(
        self,
        rollup: RollUp,
        configuration: Configuration,
        mode: Mode,
        links: Mapping[str, Link] | None = None,
    ) -> None:
        self.settings = settings = rollup.settings
        self.mode, self._configuration = mode, configuration
        self.swept = [name for name in configuration.sweep or () if name not in mode.track]
        self.spin_axis = unit(mode.point.axis) if mode.spins and mode.point else None
        self._poses = rollup.poses(configuration)
        self._links = links or rollup.links(configuration)
        self._moving = [
            name
            for name in outward_order(settings)
            if {*self.swept, *mode.track} & set(settings.frame_chain(name))
        ]
        self._joints = settings.joint_values(configuration)
        self.surfaces: dict[str, Surface] = {
            name: surface
            for name, surface in settings.surfaces.items()
            if rollup.is_aboard(configuration, surface.part)
        }
        self.booms = rollup.deployed_booms(configuration)

    def spins(self, frame: str) -> bool:
        return self.mode.control == "spin" or self.mode.rotor in self.settings.frame_chain(frame)

    def _on_rotor(self, frame: str) -> bool:
        return self.mode.rotor is not None and self.spins(frame)

    @cached_property
    def rotor(self) -> Link:
        return composed((link, self._poses[f]) for f, link in self._links.items() if self.spins(f))

    @cached_property
    def bearing(self) -> tuple[Floats, Floats]:
        """The rotor's line: its direction, and its point nearest the rotor's centre of mass.

        Without a hinge, the rotor is taken to turn about its own centre.
        """
        assert self.mode.rotor is not None
        assert self.spin_axis is not None
        hinge, pose = self.settings.frames[self.mode.rotor].hinge, self._poses[self.mode.rotor]
        if hinge is None:
            return self.spin_axis, self.rotor.centre
        axis, through = pose.rotation @ unit(hinge.axis), pose.place(np.array(hinge.through))
        return axis, through + axis * (axis @ (self.rotor.centre - through))

    @cached_property
    def rotor_about_bearing(self) -> Floats:
        rotor = self.rotor
        return rotor.inertia + rotor.mass * transfer(rotor.centre - self.bearing[1])

    @property
    def spin_moment(self) -> float:
        """Of what spins, about the spin axis."""
        if self.spin_axis is None:
            return 0.0
        inertia = self.rotor_about_bearing if self.mode.rotor else self.swept_inertias()[0]
        return float(self.spin_axis @ inertia @ self.spin_axis)

    def rotor_unbalance(self) -> float:
        """The product of inertia that turns with the rotor, about the whole's centre of mass."""
        (_, on_line), rotor, axis = self.bearing, self.rotor, self.spin_axis
        assert axis is not None
        height = axis @ (on_line - self.stance(self.stated_sweep()[None], None).centre.reshape(3))
        product = rotor.inertia @ axis - rotor.mass * height * (rotor.centre - on_line)
        return float(np.linalg.norm(np.cross(product, axis)))

    @cached_property
    def _fixed(self) -> Link:
        """All that no joint moves, with a rotor smeared round its axis."""
        links = [
            (link, self._poses[frame])
            for frame, link in self._links.items()
            if frame not in self._moving and not self._on_rotor(frame)
        ]
        if self.mode.rotor and self.spin_axis is not None:
            smeared = spin_average(self.rotor_about_bearing, self.spin_axis)
            links.append((replace(self.rotor, centre=self.bearing[1], inertia=smeared), IDENTITY))
        return composed(links)

    @cached_property
    def _plates(self) -> dict[tuple[str, bool], Plates]:
        """By carrying frame, and whether they spin. Fixed ones are all the spacecraft frame's."""
        groups: dict[tuple[str, bool], list[tuple[Surface, Pose]]] = {}
        for surface in self.surfaces.values():
            moves = surface.frame in self._moving
            key = surface.frame if moves else ROOT_FRAME, self.spins(surface.frame)
            pose = IDENTITY if moves else self._poses[surface.frame]
            groups.setdefault(key, []).append((surface, pose))
        return {key: Plates.of(group) for key, group in groups.items()}

    @cached_property
    def dipole(self) -> Floats:
        dipole = np.array(self.settings.environment.residual_dipole or (0.0, 0.0, 0.0))
        if self.mode.control == "spin" and self.spin_axis is not None:
            return self.spin_axis * float(self.spin_axis @ dipole)
        return dipole

    def range_of(self, joint: str) -> tuple[float, float]:
        ends = self.settings.frames[joint].range
        return (ends[0].value, ends[1].value) if ends else (-np.inf, np.inf)

    def stated_sweep(self) -> Floats:
        """How far along its range each swept joint stands in the configuration itself."""
        spans = [(self._joints[name], *self.range_of(name)) for name in self.swept]
        return np.array([(value - low) / (high - low) for value, low, high in spans])

    def postures(self) -> Iterator[Configuration]:
        """The configuration as stated, and with each joint that moves at points along its way."""
        yield (stated := self._configuration)
        for name in (*self.swept, *self.mode.track):
            low, high = np.nan_to_num(self.range_of(name), posinf=np.pi, neginf=0.0)
            for value in np.linspace(low, high, 7).tolist():
                state = {name: Amount(value, self.settings.frames[name].joint_unit)}
                yield stated.model_copy(update={"states": FrozenDict({**stated.states, **state})})

    def joint_values(self, sweep: Floats) -> dict[str, Floats]:
        """From (cases, swept) fractions of each range."""
        ranges = {name: self.range_of(name) for name in self.swept}
        return {
            name: low + (high - low) * sweep[:, [index]]
            for index, (name, (low, high)) in enumerate(ranges.items())
        }

    def _tracking(self, joint: str, at_zero: Pose, aim: Aimer) -> Floats:
        track, hinge = self.mode.track[joint], self.settings.frames[joint].hinge
        assert hinge is not None
        target = apply_transposed(leading(at_zero.rotation, 2), aim(track.at))
        angle = facing_angle(unit(hinge.axis), unit(track.face), target) * at_zero.handedness
        low, high = self.range_of(joint)
        if np.isinf(low):
            return angle
        middle = (low + high) / 2
        return np.clip((angle - middle + np.pi) % (2 * np.pi) - np.pi + middle, low, high)

    @cached_property
    def _still(self) -> Stance:
        return Stance(self._poses, self._fixed.centre, self._fixed.inertia)

    def stance(self, sweep: Floats, aim: Aimer | None) -> Stance:
        """Without `aim`, tracking joints stand as the configuration states."""
        if not self._moving:
            return self._still
        poses, values = dict(self._poses), self.joint_values(sweep)
        for name in self._moving:
            frame = self.settings.frames[name]
            at_zero = poses[frame.parent].then(mounting(frame))
            if aim and name in self.mode.track:
                values[name] = self._tracking(name, at_zero, aim)
            poses[name] = articulated(at_zero, frame, values.get(name, self._joints.get(name, 0.0)))
        moving = [(self._links[f], poses[f]) for f in self._moving if not self._on_rotor(f)]
        whole = composed([(self._fixed, IDENTITY), *moving])
        return Stance(poses, whole.centre, whole.inertia)

    def swept_inertias(self) -> Floats:
        """(n, 3, 3): as the configuration states, then over a grid of the swept joints."""
        steps = max(2, min(25, int(2000 ** (1 / max(len(self.swept), 1)))))
        grid = list(product(np.linspace(0, 1, steps), repeat=len(self.swept)))
        return self.stance(np.array([self.stated_sweep(), *grid]), None).inertia.reshape(-1, 3, 3)

    def spin_phases(self) -> Floats:
        assert self.spin_axis is not None
        return rotation(np.arange(SPIN_PHASES)[:, None] * 2 * np.pi / SPIN_PHASES * self.spin_axis)

    def plate_torque(
        self, stance: Stance, law: PlateLaw, flow: Floats, *, averaged: bool = True
    ) -> Floats:
        """About the centre of mass. What spins is averaged over a turn, unless told not to be."""
        centre, total = leading(stance.centre, 1), np.zeros(1)
        for (frame, spins), plates in self._plates.items():
            pose = None if frame == ROOT_FRAME else stance.poses[frame]
            if not (spins and averaged):
                total = total + _wrench(plates, pose, law, flow, centre)[1]
                continue
            pivot = leading(self.bearing[1], 1) if self.mode.rotor else centre
            for turn in self.spin_phases():
                force, torque = _wrench(plates, pose, law, combine(turn.T, flow), pivot)
                turned = combine(turn, torque) + cross(pivot - centre, combine(turn, force))
                total = total + turned / SPIN_PHASES
        return total


def _wrench(
    plates: Plates, pose: Pose | None, law: PlateLaw, flow: Floats, about: Floats
) -> tuple[Floats, Floats]:
    if pose is None:
        force, torque = law(plates, flow)
        return force, torque - cross(about, force)
    axes = leading(pose.rotation, 2)
    force, torque = (apply(axes, each) for each in law(plates, apply_transposed(axes, flow)))
    # A torque is an axial vector: out of mirrored coordinates it comes with its sign changed.
    return force, torque * pose.handedness + cross(leading(pose.origin, 1) - about, force)
