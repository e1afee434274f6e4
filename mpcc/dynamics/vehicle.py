"""A configuration as the torques see it in one mode: inertia, centre and plates, on joints."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from mpcc.disturbances.shading.shade import Flow, Shade
from mpcc.disturbances.shading.table import Layout
from mpcc.disturbances.surfaces import SPIN_PHASES, Plates, described, missing_side
from mpcc.dynamics.errors import Errors, Stance, joined
from mpcc.dynamics.pointing import facing_angle
from mpcc.mass.frames import IDENTITY, Pose, articulated, mounting, outward_order, sweep_grid
from mpcc.mass.rollup import Link, RollUp
from mpcc.mass.tensors import rotation, spin_average, to_matrix, transfer
from mpcc.mass.uncertainty import FLEXIBLE_FLOOR, RIGID_FLOOR
from mpcc.model.frozen import Floats, as_vector, unit
from mpcc.model.hardware import ROOT_FRAME, Surface
from mpcc.model.mission import Configuration, Mode, Target
from mpcc.model.vectors import across, apply_transposed, leading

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


class Vehicle:
    """`links` stands in for the roll-up's own, to try what a change of mass would do.

    `flows` gives where its flight's air and sunlight come from, for the shading to be fine there.
    """

    def __init__(
        self,
        rollup: RollUp,
        configuration: Configuration,
        mode: Mode,
        links: Mapping[str, Link] | None = None,
        flows: Callable[[], Iterable[Flow]] = tuple,
    ) -> None:
        self._flows = flows
        self.settings = settings = rollup.settings
        self.mode, self._rollup, self._configuration = mode, rollup, configuration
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
        self.surfaces = {name: each for name, (each, _) in rollup.surfaces(configuration).items()}
        self.booms = rollup.deployed_booms(configuration)
        self.accuracy_floor = FLEXIBLE_FLOOR if self.booms else RIGID_FLOOR
        self._carrying = [
            name
            for name in self._moving
            if not self._on_rotor(name)
            and (self._links[name].mass or self._links[name].inertia.any())
        ]

    @property
    def mass(self) -> float:
        """Of all that has a position."""
        return sum(link.mass for link in self._links.values())

    @property
    def is_rigid(self) -> bool:
        """Whether no mass moves, so that one centre and one tensor say all."""
        return not (self._carrying or self.mode.rotor)

    @property
    def outside(self) -> Hashable:
        """All that the torques' coefficients depend on in a rigid vehicle."""
        settings, shape = self.settings, (tuple(self._joints.items()), tuple(self.swept))
        return *shape, tuple(self.surfaces.values()), settings.frames, settings.environment

    @property
    def inside(self) -> Hashable:
        """What they also depend on where mass moves."""
        arrays = [a for k in self._links.values() for a in (np.array(k.mass), k.centre, k.inertia)]
        arrays += [each.axes for each in self.errors.links]
        return self.accuracy_floor, *(each.tobytes() for each in arrays)

    def pose(self, frame: str) -> Pose:
        """As the configuration states it."""
        return self._poses[frame]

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
        inertia = self.rotor_about_bearing if self.mode.rotor else self.stated.inertia.reshape(3, 3)
        return float(self.spin_axis @ inertia @ self.spin_axis)

    def rotor_unbalance(self) -> float:
        """The product of inertia that turns with the rotor, about the whole's centre of mass."""
        (_, on_line), rotor, axis = self.bearing, self.rotor, self.spin_axis
        assert axis is not None
        height = axis @ (on_line - self.stated.centre.reshape(3))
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
    def plates(self) -> dict[tuple[str, bool], Plates]:
        """By carrying frame, and whether on a rotor. Fixed ones are the spacecraft frame's."""
        groups: dict[tuple[str, bool], list[tuple[Surface, Pose]]] = {}
        flats = self.shade.table.flats if self.shade else ()
        for surface in (*(each for each in self.surfaces.values() if not each.mesh), *flats):
            moves = surface.frame in self._moving
            key = surface.frame if moves else ROOT_FRAME, self._on_rotor(surface.frame)
            pose = IDENTITY if moves else self._poses[surface.frame]
            groups.setdefault(key, []).append((surface, pose))
        return {key: Plates.of(group) for key, group in groups.items()}

    @cached_property
    def shade(self) -> Shade | None:
        """None where nothing can cast a shadow."""
        surfaces = tuple(each for each in self.surfaces.values() if each.area is None)
        if len(surfaces) < 2 and not any(each.mesh for each in surfaces):
            return None
        settings, rotor = self.settings, None
        carrying = {name for each in surfaces for name in settings.frame_chain(each.frame)}
        frames = [name for name in outward_order(settings) if name in carrying]
        moving = tuple(name for name in frames if name in (*self.swept, *self.mode.track))
        if self.mode.rotor in carrying and self.spin_axis is not None:
            # To 0.1 mm, since a rotor with no hinge turns about a centre that every update moves.
            pivot = across(self.bearing[1], self.spin_axis).round(4)
            rotor = self.mode.rotor, as_vector(self.spin_axis), as_vector(pivot)
        held = tuple((n, self._joints[n]) for n in frames if n in self._joints and n not in moving)
        placed = tuple((name, settings.frames[name]) for name in frames)
        return Shade.of(Layout(surfaces, placed, held, moving, rotor), self._flows())

    def open_sides(self) -> Iterator[str]:
        """What it takes to close the surfaces. Those on a moving joint must close alone."""
        moves = {*self.swept, *self.mode.track, self.mode.rotor}
        groups: dict[str, list[tuple[Surface, Pose]]] = {}
        for surface in self.surfaces.values():
            joint = next(
                (f for f in self.settings.frame_chain(surface.frame) if f in moves), ROOT_FRAME
            )
            groups.setdefault(joint, []).append((surface, self._poses[surface.frame]))
        for joint, group in groups.items():
            if (gap := missing_side(group)) is not None:
                yield described(gap @ self._poses[joint].rotation, joint)

    def range_of(self, joint: str) -> tuple[float, float]:
        ends = self.settings.frames[joint].range
        return (ends[0].value, ends[1].value) if ends else (-np.inf, np.inf)

    @cached_property
    def stated_sweep(self) -> Floats:
        """How far along its range each swept joint stands in the configuration itself."""
        spans = [(self._joints[name], *self.range_of(name)) for name in self.swept]
        return np.array([(value - low) / (high - low) for value, low, high in spans])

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
        return self._with_joints(self.joint_values(sweep), aim)

    def _with_joints(self, values: dict[str, Floats], aim: Aimer | None) -> Stance:
        if not self._moving:
            return self._still
        poses = dict(self._poses)
        for name in self._moving:
            frame = self.settings.frames[name]
            at_zero = poses[frame.parent].then(mounting(frame))
            if aim and name in self.mode.track:
                values[name] = self._tracking(name, at_zero, aim)
            elif name in self.mode.track:
                values.setdefault(name, np.array(self._joints[name]))
            poses[name] = articulated(at_zero, frame, values.get(name, self._joints.get(name, 0.0)))
        moving = [(self._links[frame], poses[frame]) for frame in self._carrying]
        whole = composed([(self._fixed, IDENTITY), *moving])
        return Stance(poses, whole.centre, whole.inertia, values)

    @cached_property
    def stated(self) -> Stance:
        return self.stance(self.stated_sweep[None], None)

    @cached_property
    def postures(self) -> Stance:
        """As the configuration states, then over a grid of the swept joints."""
        grid = sweep_grid(len(self.swept))
        return self.stance(np.vstack([self.stated_sweep, grid]), None)

    @cached_property
    def any_posture(self) -> tuple[Stance, Floats]:
        """The same, with the tracking joints over their ranges too; and each posture's sweep."""
        if not self.mode.track:
            return self.postures, np.vstack([self.stated_sweep, sweep_grid(len(self.swept))])
        grid = sweep_grid(len(self.swept) + len(self.mode.track))
        sweep = np.vstack([self.stated_sweep, grid[:, : len(self.swept)]])
        values = self.joint_values(sweep)
        for name, shares in zip(self.mode.track, grid.T[len(self.swept) :], strict=True):
            low, high = np.nan_to_num(self.range_of(name), neginf=-np.pi, posinf=np.pi)
            values[name] = np.append(self._joints[name], low + (high - low) * shares)[:, None]
        return self._with_joints(values, None), sweep

    def swept_inertias(self) -> Floats:
        return self.postures.inertia.reshape(-1, 3, 3)

    @cached_property
    def spin_phases(self) -> Floats:
        assert self.spin_axis is not None
        return rotation(np.arange(SPIN_PHASES)[:, None] * 2 * np.pi / SPIN_PHASES * self.spin_axis)

    @cached_property
    def errors(self) -> Errors:
        """Grouped as all that is fixed, then a rotor, then each link that a joint moves."""
        frames = [ROOT_FRAME] * (2 if self.mode.rotor else 1) + self._carrying
        if self.is_rigid:
            totals = self._rollup.whole(self._configuration)
        else:
            group = {
                name: frames.index(name) if name in self._carrying else int(self._on_rotor(name))
                for name in self._links
            }
            placed = {**self._poses, **dict.fromkeys(self._carrying, IDENTITY)}
            totals = self._rollup.grouped(self._configuration, group, placed, len(frames))
        return Errors.of(frames, totals, self.accuracy_floor)

    def centre_terms(self, stance: Stance) -> Floats:
        """(3, terms, passes, samples): the centre, then its error along each half-axis."""
        errors = [self._rigid_errors[:3]] if self.is_rigid else self.errors.centres(stance)
        return joined([stance.centre_term, *errors])

    def inertia_terms(self, stance: Stance, sweep: Floats) -> Floats:
        """(6, terms, passes, samples): the same of the tensor."""
        if self.is_rigid:
            return joined([stance.inertia_term, self._rigid_errors[3:]])
        floor = self.errors.floor(self.stance(sweep, None)) if self.swept else self._stated_floor
        return joined([stance.inertia_term, *self.errors.inertias(stance), floor])

    @cached_property
    def _stated_floor(self) -> Floats:
        return self.errors.floor(self.stated)

    @cached_property
    def _rigid_errors(self) -> Floats:
        """(9, k, 1, 1): no more than nine half-axes, of which only three move the centre."""
        floor = np.hstack([np.zeros((3, 3)), self._stated_floor[..., 0, 0].T])
        axes: Floats = np.linalg.qr(np.vstack([self.errors.links[0].axes[:, 1:], floor])).R
        return axes[axes.any(axis=1)].T[..., None, None]

    def terms_at(self, sweep: Floats) -> Floats:
        """(terms, 9): centre and tensor for one posture, with tracking joints as stated."""
        stance = self.stance(sweep[None], None)
        terms = self.centre_terms(stance), self.inertia_terms(stance, sweep[None])
        return np.concatenate(terms)[..., 0, 0].T

    @cached_property
    def stated_terms(self) -> Floats:
        return self.terms_at(self.stated_sweep)

    def posture_errors(self) -> Floats:
        """(postures, k, 3, 3): the tensor's half-axes by the stated sigmas alone."""
        inertia = self.postures.inertia_term
        return to_matrix(joined([inertia, *self.errors.inertias(self.postures)])[:, 1:, :, 0].T)

    @cached_property
    def spin_moments(self) -> Floats:
        """`spin_moment`, then its error along each half-axis."""
        axis, six = self.spin_axis, self.stated_terms[:, 3:].copy()
        assert axis is not None
        if self.mode.rotor:
            fixed, rotor, *_ = self.errors.links
            six[:] = 0.0
            if len(rotor.axes):
                spun = rotor.inertias(IDENTITY, self.bearing[1])[..., 0, 0]
                errors = np.hstack(self.errors.in_order([np.zeros((6, len(fixed.axes))), spun])).T
                six[1 : 1 + len(errors)] = errors
        return np.append(self.spin_moment, to_matrix(six[1:]) @ axis @ axis)
