"""Faults between the items of the settings, and between them and the parts."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from mpcc.actuators.registry import bias_momentum
from mpcc.editing.check_orbits import orbit_faults, target_faults
from mpcc.environment.bodies import BUILT_IN
from mpcc.environment.sun import WITH_EPHEMERIS
from mpcc.errors import Fault, choices
from mpcc.model.document import dotted
from mpcc.model.frozen import unit
from mpcc.model.hardware import ROOT_FRAME
from mpcc.model.mission import Configuration, Mode
from mpcc.model.parts import Parts
from mpcc.model.references import REFERENCES
from mpcc.model.spacecraft import Settings

_BUILT_IN_NAMES = {"frames": [ROOT_FRAME], "bodies": list(BUILT_IN)}
_SINGULAR = {"bodies": "body"}


@dataclass(frozen=True)
class SettingsChecks:
    """`broken` items were dropped for faults of their own, and `parts` is None if unread."""

    settings: Settings
    parts: Parts | None
    file: str
    broken: Collection[tuple[str, str]]

    def names(self, section: str) -> list[str]:
        dropped = [name for kind, name in self.broken if kind == section]
        return [*_BUILT_IN_NAMES.get(section, ()), *getattr(self.settings, section), *dropped]

    def _fault(self, path: tuple[str, ...], cause: str, remedy: str) -> Fault:
        return Fault(f"{self.file}, {dotted(path)}", cause, remedy)

    def all(self) -> Iterator[Fault]:
        yield from self._references()
        yield from self._frames()
        yield from self._orbits()
        for name, mode in self.settings.modes.items():
            yield from self._mode(name, mode)
        for name in self.settings.configurations:
            # With the user's own all dropped, "default" is only a stand-in.
            if name != "default" or not any(kind == "configurations" for kind, _ in self.broken):
                yield from self._configuration(name)
        yield from self._measurements()
        yield from self._growth_table()

    def _references(self) -> Iterator[Fault]:
        for section, key, target in REFERENCES:
            if target == "parts" and self.parts is None:
                continue
            valid = self.parts.index if self.parts and target == "parts" else self.names(target)
            for name, item in getattr(self.settings, section).items():
                value = getattr(item, key)
                for wanted in [value] if isinstance(value, str) else value or ():
                    if wanted not in valid:
                        cause = f"unknown {_SINGULAR.get(target, target[:-1])} '{wanted}'"
                        yield self._fault((section, name, key), cause, choices(wanted, valid))
        for index, name in enumerate(sequence := self.settings.sequence):
            if name not in (valid := self.names("configurations")):
                yield self._fault(
                    ("sequence",), f"unknown configuration '{name}'", choices(name, valid)
                )
            elif name in sequence[:index]:
                yield self._fault(("sequence",), f"'{name}' is listed twice", "List it once")

    def _frames(self) -> Iterator[Fault]:
        frames = self.settings.frames
        for name in frames:
            chain = self.settings.frame_chain(name)
            if name == ROOT_FRAME:
                yield self._fault(("frames", name), "the root frame is fixed", "Use another name")
            elif frames[chain[-1]].parent == name == min(chain):
                cause = f"the parents form a cycle: {', '.join(chain)}"
                yield self._fault(("frames", name, "parent"), cause, f"Hang one on {ROOT_FRAME}")
            elif name in self.settings.tanks and frames[name].is_joint:
                yield self._fault(("frames", name), "a tank has the same name", "Rename one")

    def _orbits(self) -> Iterator[Fault]:
        settings = self.settings
        for name, body in settings.bodies.items():
            if name in BUILT_IN:
                yield self._fault(("bodies", name), "that body is built in", "Use another name")
            if body.near and body.near not in WITH_EPHEMERIS:
                cause = f"there is no ephemeris of '{body.near}'"
                yield self._fault(
                    ("bodies", name, "near"), cause, choices(body.near, WITH_EPHEMERIS)
                )
        for name, orbit in settings.orbits.items():
            if orbit.body not in (*BUILT_IN, *settings.bodies):
                continue
            has_environment = ("environment", "environment") not in self.broken
            for keys, cause, remedy in orbit_faults(settings, orbit, has_environment):
                yield self._fault(("orbits", name, *keys), cause, remedy)
            shares = sum(mode.share or 0 for mode in settings.modes.values() if mode.orbit == name)
            if shares > 1 + 1e-9:
                cause = f"its modes' shares sum to {100 * shares:g} %"
                yield self._fault(("orbits", name), cause, "Lower them to 100 % or less")

    def _mode(self, name: str, mode: Mode) -> Iterator[Fault]:
        settings = self.settings
        for joint, track in mode.track.items():
            frame, path = settings.frames.get(joint), ("modes", name, "track", joint)
            if joint == ROOT_FRAME or (frame and frame.hinge is None):
                yield self._fault(path, "only a hinge can track", "Give the frame a hinge")
            elif (
                frame and frame.hinge and abs(unit(frame.hinge.axis) @ unit(track.face)) > 1 - 1e-9
            ):
                yield self._fault(path, "face lies along the hinge", "Give a face across it")
        drifts = mode.spins or bias_momentum(settings, mode).any()
        has_all_wheels = not any(kind == "wheels" for kind, _ in self.broken)
        if (mode.correction_every or mode.max_drift is not None) and has_all_wheels and not drifts:
            cause = "a three_axis mode has keys that belong to a spinner or a momentum bias"
            remedy = "Set control to spin or dual_spin, give a wheel its bias, or remove them"
            yield self._fault(("modes", name), cause, remedy)
        if mode.rotor == ROOT_FRAME:
            cause = "the spacecraft frame is the despun part"
            yield self._fault(("modes", name, "rotor"), cause, "Give the rotor a frame of its own")
        orbit = settings.orbits.get(mode.orbit)
        if orbit and orbit.body in (*BUILT_IN, *settings.bodies):
            for cause, remedy in target_faults(settings, orbit, mode):
                yield self._fault(("modes", name), cause, remedy)

    def _configuration(self, name: str) -> Iterator[Fault]:
        settings, lineage = self.settings, [name]
        while (base := settings.configurations[lineage[-1]].extends) is not None:
            if base == name == min(lineage):
                cause = f"the configurations extend one another in a cycle: {', '.join(lineage)}"
                yield self._fault(("configurations", name, "extends"), cause, "Break the cycle")
            if base in lineage or base not in settings.configurations:
                return
            lineage.append(base)
        whole, own = settings.configuration(name), settings.configurations[name]
        yield from self._joints(("configurations", name), whole, own)
        yield from self._tanks(("configurations", name), whole, own)

    def _joints(
        self, path: tuple[str, str], whole: Configuration, own: Configuration
    ) -> Iterator[Fault]:
        frames = self.settings.frames
        for joint in (*own.states, *(own.sweep or ())):
            if joint == ROOT_FRAME or (joint in frames and not frames[joint].is_joint):
                yield self._fault(path, f"frame '{joint}' has no joint", "Give it a hinge or slide")
        for joint, frame in frames.items():
            if not frame.is_joint:
                continue
            state, at = own.states.get(joint), (*path, "states", joint)
            if joint in (own.sweep or ()) and frame.range is None:
                yield self._fault(
                    (*path, "sweep"), f"'{joint}' has no range", "Add range to its frame"
                )
            elif joint not in whole.states and joint not in (whole.sweep or ()):
                remedy = (
                    f"Add it to states. {choices(joint, frame.states)}"
                    if frame.states
                    else "Add it to states"
                )
                yield self._fault((*path, "states"), f"joint '{joint}' has no state", remedy)
            elif isinstance(state, str) and state not in frame.states:
                yield self._fault(at, f"unknown state '{state}'", choices(state, frame.states))
            elif state is not None:
                value = frame.states[state] if isinstance(state, str) else state
                low, high = (end.value for end in frame.range) if frame.range else (-np.inf, np.inf)
                if value.unit != frame.joint_unit:
                    remedy = "Give an angle for a hinge and a length for a slide"
                    yield self._fault(at, "the state has the wrong kind of unit", remedy)
                elif not low - 1e-9 <= value.value <= high + 1e-9:
                    yield self._fault(at, "the state is outside the joint's range", "Change either")

    def _tanks(
        self, path: tuple[str, str], whole: Configuration, own: Configuration
    ) -> Iterator[Fault]:
        parts = self.parts
        absent = parts.under(whole.without) if parts else None
        if parts and absent is not None and whole.without and absent[~parts.tree.is_assembly].all():
            yield self._fault((*path, "without"), "no part is left", "Jettison less")
        for name, tank in self.settings.tanks.items():
            row = parts.index.get(tank.parent or "") if parts else None
            gone = absent is not None and row is not None and absent[row]
            if name not in whole.fill and not gone:
                remedy = f'Add it, as fill = {{ {dotted([name])} = "80 %" }}'
                yield self._fault((*path, "fill"), f"tank '{name}' has no fill", remedy)
            for key, amounts in (("fill", own.fill), ("sigma_fill", own.sigma_fill)):
                mass = tank.mass_of(amounts[name]) if name in amounts else 0.0
                if mass < 0:
                    yield self._fault((*path, key, name), "it is negative", "Give zero or more")
                elif mass > tank.capacity * (1 + 1e-9):
                    cause = (
                        f"the tank is overfilled: {mass:.6g} kg in room for {tank.capacity:.6g} kg"
                    )
                    yield self._fault((*path, key, name), cause, "Load less, or enlarge the tank")

    def _measurements(self) -> Iterator[Fault]:
        parts, settings = self.parts, self.settings
        for name, each in settings.measurements.items():
            only_weighed = list(each.readings()) == ["mass"] and not each.pendulum
            if not parts or not each.item or each.configuration or only_weighed:
                continue
            riding = set(parts["frame"][parts.under([each.item]) & ~parts.tree.is_assembly])
            joints = {
                frozenset(f for f in settings.frame_chain(frame) if settings.frames[f].is_joint)
                for frame in (each.frame, *riding)
            }
            if len(joints) > 1:
                cause = f"a joint lies between {each.item} and frame '{each.frame}'"
                remedy = "Add the configuration that it was measured in, or the frame it rides on"
                yield self._fault(("measurements", name), cause, remedy)

    def _growth_table(self) -> Iterator[Fault]:
        for category, rows in (self.settings.policy.growth_by_category() or {}).items():
            bands = [row.up_to for row in rows]
            if bands[-1] is not None or len(set(bands)) < len(bands):
                cause = f"the rows of '{category}' do not cover every mass just once"
                remedy = "Give each row a different up_to, and one row none"
                yield self._fault(("policy", "growth"), cause, remedy)
