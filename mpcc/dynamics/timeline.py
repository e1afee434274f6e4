"""A simulated burn and slew, which both begin at time zero.

Torque and acceleration jump at the timeline's `breaks`. So they are asked for with `during`, a time
inside the stretch that is meant; a break itself belongs to the stretch that it ends.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from mpcc.dynamics.actuation import cross3
from mpcc.dynamics.errors import Stance
from mpcc.dynamics.flight import Flight
from mpcc.errors import Refused, choices
from mpcc.mass.tensors import principal, rotation
from mpcc.model.frozen import Floats, unit
from mpcc.model.manoeuvres import Burn, Slew

SETTLED_AFTER = 2  # of a manoeuvre's durations, from its start
T = TypeVar("T")


class Command(NamedTuple):
    """Attitude from the commanded body axes to inertial ones; rad/s and rad/s² in the former."""

    attitude: Floats
    rate: Floats
    acceleration: Floats


def _named(kind: str, name: str | None, defined: Mapping[str, T]) -> T | None:
    if name is not None and name not in defined:
        raise Refused.because(f"--{kind}", f"there is no {kind} '{name}'", choices(name, defined))
    return None if name is None else defined[name]


def _gimballed(thrust: Floats, arm: Floats, travel: float) -> Floats:
    """The thrust, turned by at most `travel` towards the line from the engine to the centre."""
    line = math.copysign(1, arm @ thrust) * arm
    axis = cross3(thrust, line)
    if not (sine := math.hypot(*axis)):
        return thrust
    return rotation(axis / sine * min(math.atan2(sine, thrust @ line), travel)) @ thrust


class Timeline:
    def __init__(self, flight: Flight, burn: str | None, slew: str | None) -> None:
        self.burn: Burn | None = _named("burn", burn, flight.settings.burns)
        self.slew: Slew | None = _named("slew", slew, flight.settings.slews)
        if self.burn and flight.mode.rotor and flight.vehicle.spins(self.burn.frame):
            cause = f"burn {burn} is on the rotor, whose turning is averaged out here"
            raise Refused.because("--burn", cause, 'Simulate it in a mode with control = "spin"')
        events = {f"burn {burn}": self.burn, f"slew {slew}": self.slew}
        self.durations = {label: each.duration for label, each in events.items() if each}
        major = principal(flight.inertia)[1][2]
        major = major * np.sign(major[np.abs(major).argmax()])
        self._axis = unit(self.slew.axis) if self.slew and self.slew.axis else major

    @property
    def breaks(self) -> list[float]:
        """Where each manoeuvre ends and has settled, and where the slew begins to brake."""
        ends = [each * times for each in self.durations.values() for times in (1, SETTLED_AFTER)]
        return sorted({*ends, *([self.slew.duration / 2] if self.slew else [])})

    def pace(self, during: float) -> float:
        """One over the duration of the shortest manoeuvre that has not yet settled, else zero."""
        unsettled = (each for each in self.durations.values() if during <= SETTLED_AFTER * each)
        return 1 / min(unsettled, default=math.inf)

    def burn_torque(self, during: float, stance: Stance) -> Floats:
        """(r − c) × F, in body axes."""
        if self.burn is None or during > self.burn.duration:
            return np.zeros(3)
        pose = stance.poses[self.burn.frame]
        arm = pose.place(np.array(self.burn.position)).ravel() - stance.centre.ravel()
        thrust = self.burn.thrust * pose.rotation.reshape(3, 3) @ unit(self.burn.direction)
        if self.burn.gimbal:
            thrust = _gimballed(thrust, arm, self.burn.gimbal)
        return cross3(arm, thrust)

    def slewed(self, command: Command, time: float, during: float) -> Command:
        """The mode's command, turned about the slew's body axis."""
        if self.slew is None:
            return command
        whole, half = self.slew.angle, self.slew.duration / 2
        push = whole / half**2  # rad/s², which covers half the angle in half the time
        # Each stretch is a parabola about a moment of rest.
        if during <= half:
            at_rest, since, acceleration = 0.0, time, push
        else:
            at_rest, since, acceleration = whole, time - 2 * half, -push * (during <= 2 * half)
        turn = rotation((at_rest + acceleration * since**2 / 2) * self._axis)
        carried, own = command.rate @ turn, acceleration * since * self._axis
        return Command(
            command.attitude @ turn,
            carried + own,
            command.acceleration @ turn + acceleration * self._axis + cross3(carried, own),
        )
