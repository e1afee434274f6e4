"""The simulation's attitude control: which actuators fly a run, and the loop that commands them."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from mpcc.actuators.reaction_wheels import spans_three_axes
from mpcc.actuators.registry import holder
from mpcc.dynamics.actuation import (
    Drive,
    GyroDrive,
    MagnetorquerDrive,
    ThrusterDrive,
    WheelDrive,
    cross3,
)
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.history import History
from mpcc.dynamics.timeline import Command, Timeline
from mpcc.errors import Refused
from mpcc.model.frozen import Floats, unit
from mpcc.model.vectors import peak

BANDWIDTH = 40  # of the critically damped loop: in periapsis rates, or per manoeuvre's duration
HELD_WITHIN = math.radians(1)
TAPER = 500  # per manoeuvre's duration: a slew then has all but 0.4 % of the momentum to use


class Motion(NamedTuple):
    """At one moment, in body axes. `torque` is the disturbances' and the burn's together."""

    attitude: Floats
    inertia: Floats
    rate: Floats
    momentum: Floats  # of the body and all that spins in it
    torque: Floats
    burn: Floats


def usual_bandwidth(flight: Flight) -> float:
    return BANDWIDTH * float(flight.orbit.anomaly_rate(np.zeros(1))[0])


def _rotation_vector(turn: Floats) -> Floats:
    """scipy's would take a third of each step. It is kept for wide turns, whose sine fades."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = turn.tolist()
    axial, cosine = (zy - yz, xz - zx, yx - xy), xx + yy + zz - 1  # both doubled
    if cosine < 0:
        return Rotation.from_matrix(turn).as_rotvec()
    sine = math.hypot(*axial) + 1e-300
    return np.array(axial) * (math.atan2(sine, cosine) / sine)


def _holders(flight: Flight, timeline: Timeline, held: bool | None) -> list[str]:
    """What holds the burn, then what closes the loop, if that is another. Empty in a free run."""
    settings, mode = flight.settings, flight.mode
    events = [each for each in (timeline.burn, timeline.slew) if each]
    # What a gimbal leaves of a burn falls to the mode's actuators.
    stated = [None if each.held_by == "gimbal" else each.held_by for each in events]
    if held is None:
        held = mode.control == "three_axis" or (mode.control == "passive" and any(stated))
    if timeline.slew and (mode.spins or not held):
        remedy = "Fly it in a three-axis mode, and not free (--free)"
        raise Refused.because("--slew", "no actuators hold the attitude in this run", remedy)
    if not held:
        return []
    if mode.spins:
        cause = "holding takes a mode that does not spin"
        raise Refused.because("simulate", cause, "Let it fly free (--free)")
    own = holder(settings, mode) or "wheels"
    if not events:  # between manoeuvres, a mode on thrusters borrows the wheels if they can hold it
        return ["wheels" if own == "thrusters" and spans_three_axes(settings.wheels) else own]
    return list(dict.fromkeys(name or own for name in stated))


def _drive(name: str, flight: Flight, wheels: WheelDrive) -> Drive:
    settings, unloading = flight.settings, flight.settings.unloading
    has_field = flight.orbit.body_name == "earth" or flight.orbit.body.dipole
    if name == "wheels" and (spans_three_axes(settings.wheels) or flight.bias.any()):
        return wheels
    if name == "gyros" and settings.gyros:
        return GyroDrive(settings.gyros.values())
    if name == "thrusters" and unloading and unloading.thrust and unloading.arm:
        return ThrusterDrive(unloading.thrust * unloading.arm)
    if name == "magnetorquers" and settings.magnetorquers and has_field:
        return MagnetorquerDrive(settings.magnetorquers.values())
    needs, remedy = {
        "wheels": ("wheels that span three axes or have a bias", "Add [wheels]"),
        "gyros": ("a cluster of them", "Add [gyros]"),
        "thrusters": ("their thrust and arm", "Add those to [unloading]"),
        "magnetorquers": ("rods and a field", "Add [magnetorquers] or the body's dipole"),
    }[name]
    cause = f"holding on {name} takes {needs}"
    raise Refused.because("simulate", cause, f"{remedy}, or let it fly free (--free)")


class Control:
    """`stored` is the momenta of all the `drives` in turn, one along each of `axes`."""

    def __init__(
        self, flight: Flight, timeline: Timeline, held: bool | None, sources: Sequence[str]
    ) -> None:
        settings, self._timeline = flight.settings, timeline
        biased = holder(settings, flight.mode) == "wheels"
        wheels = WheelDrive(settings.wheels.values(), biased=biased)
        self.drives = {n: _drive(n, flight, wheels) for n in _holders(flight, timeline, held)}
        self.name = next(reversed(self.drives), "free")  # of what closes the loop
        self.axes = np.vstack([np.zeros((0, 3)), *(each.axes for each in self.drives.values())])
        self.start = np.concatenate([[], *(each.start for each in self.drives.values())])
        # Wheels that are not flown keep their speed.
        self.coasting = wheels.start @ wheels.axes * ("wheels" not in self.drives)
        on_bias = self.name == "wheels" and not spans_three_axes(settings.wheels)
        self._only_about = unit(flight.bias) if on_bias else None
        # The bias about which the body nutates, since no loop cancels its gyroscopic torque.
        self.nutating = flight.bias * (on_bias or self.name in ("free", "magnetorquers"))
        self.bandwidth, self.is_stiffened = usual_bandwidth(flight), False
        if self.drives and sources and self.name != "magnetorquers":
            # On a slow orbit, the disturbances set how stiff the loop must be.
            torque = peak(History.nominal(flight, sources).torque).item()
            needed = math.sqrt(torque / np.linalg.eigvalsh(flight.inertia)[0] / HELD_WITHIN)
            self.bandwidth, self.is_stiffened = max(self.bandwidth, needed), needed > self.bandwidth

    @property
    def burn_held_by(self) -> str | None:
        if (burn := self._timeline.burn) is None:
            return None
        return "gimbal" if burn.gimbal else next(iter(self.drives), None)

    def _shares(self, stored: Floats) -> Iterator[tuple[Drive, Floats]]:
        for drive in self.drives.values():
            yield drive, stored[: len(drive.axes)]
            stored = stored[len(drive.axes) :]

    def limited(self, stored: Floats) -> Floats:
        return np.concatenate([[], *(drive.limited(own) for drive, own in self._shares(stored))])

    def _demand(self, command: Command, now: Motion, burn: Floats, gain: float | Floats) -> Floats:
        """The torque to take up. The command's motion and the burn are fed forward.

        `gain` is the loop's bandwidth, or the matrix of `magnetic_law`.
        """
        relative = now.attitude.T @ command.attitude
        error = _rotation_vector(relative.T)
        if isinstance(gain, np.ndarray):
            asked: Floats = gain @ np.concatenate([error, now.rate - command.rate, [1.0]])
            return asked + burn
        feedback = gain**2 * error + 2 * gain * (now.rate - relative @ command.rate)
        braking = feedback - relative @ command.acceleration
        if (axis := self._only_about) is not None:
            # With the whole tensor, roll and yaw would reach the wheel through its products.
            return axis * float((axis @ now.inertia @ axis) * (axis @ braking) + axis @ burn)
        return now.inertia @ braking - cross3(now.rate, now.momentum) + burn

    def respond(
        self,
        command: Command,
        now: Motion,
        stored: Floats,
        field: Floats,
        law: Floats | None,
        during: float,
    ) -> tuple[Floats, Floats]:
        """The actuators' external torque, and the rate of each stored momentum."""
        pace = self._timeline.pace(during)
        gain, taper = (max(self.bandwidth, each * pace) for each in (BANDWIDTH, TAPER))
        external, rates, left = np.zeros(3), [], now.burn
        for drive, own in self._shares(stored):
            if drive is self.drives[self.name]:
                left = self._demand(command, now, left, gain if law is None else law)
            torque, rate = drive.take_up(left, own, taper, field)
            external, left = external + torque, left + torque - rate @ drive.axes
            rates.append(rate)
        return external, np.concatenate(rates)
