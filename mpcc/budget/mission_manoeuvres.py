"""The referee's burns and slews: each stepped through plainly, for one drawn spacecraft."""

from typing import NamedTuple

import numpy as np

from mpcc.budget.mission import Draw
from mpcc.dynamics.fills import Drain
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.vehicle import Vehicle
from mpcc.mass.tensors import axes_about, to_matrix
from mpcc.model.frozen import FrozenDict, unit
from mpcc.model.manoeuvres import Burn, Slew
from mpcc.model.quantities import Amount

_FILL_STEPS, _SLEW_STEPS = 12, 100


class Stepped(NamedTuple):
    peak: float  # a burn's torque, or a slew's momentum
    impulse: float  # ∫ |torque| dt, over all its count


def fire(flight: Flight, draw: Draw, burn: Burn) -> Stepped:
    """The spacecraft is rolled up again at each fill. Tracking joints stand as stated."""
    rollup, stated = flight.rollup, flight.settings.configuration(flight.configuration)
    first_moment = flight.vehicle.mass * draw.errors @ flight.vehicle.terms_at(draw.sweep)[1:, :3]
    tilt = (burn.misalignment or 0.0) * np.linalg.norm(draw.thrust_error)
    side = np.sinc(tilt / np.pi) * (burn.misalignment or 0.0) * draw.thrust_error
    force = burn.thrust * axes_about(unit(burn.direction)) @ np.append(side, np.cos(tilt))
    torques = []
    for fill in Drain(rollup, flight.configuration).fills(steps=_FILL_STEPS):
        amounts = FrozenDict({**stated.fill, **{t: Amount(kg, "kg") for t, kg in fill.items()}})
        vehicle = Vehicle(rollup, stated.model_copy(update={"fill": amounts}), flight.mode)
        stance = vehicle.stance(draw.sweep[None], None)
        pose, centre = stance.poses[burn.frame], stance.centre + first_moment / vehicle.mass
        torque = np.cross(pose.place(np.array(burn.position)) - centre, pose.rotation @ force)
        torques.append(float(np.linalg.norm(torque)))
    return Stepped(max(torques), float(np.mean(torques)) * burn.duration * burn.count)


def turn(flight: Flight, draw: Draw, slew: Slew) -> Stepped:
    """With no axis stated, the nominal spacecraft turns about its major one."""
    inertia = to_matrix(np.append(1.0, draw.errors) @ flight.vehicle.terms_at(draw.sweep)[:, 3:])
    open_axis = np.linalg.eigh(inertia)[1][:, -1] if draw.slew_axis is None else draw.slew_axis
    time, step = np.linspace(0, slew.duration, _SLEW_STEPS + 1, retstep=True)
    speed = np.minimum(time, slew.duration - time)
    speed *= slew.angle / np.trapezoid(speed, time)
    rate = np.outer(speed, unit(slew.axis or open_axis))
    momentum = rate @ inertia
    turning = np.cross(rate, momentum + flight.bias)
    torque = np.diff(momentum, axis=0) / step + (turning[1:] + turning[:-1]) / 2
    peak, impulse = np.linalg.norm(momentum, axis=1).max(), np.linalg.norm(torque, axis=1).sum()
    return Stepped(float(peak), float(impulse * step) * slew.count)
