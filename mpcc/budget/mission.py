"""The budget's referee: the whole mission, stepped through plainly for one spacecraft at a time.

It shares the spacecraft's description, the torque laws and the environment with the budget, and
none of its sampling, integration or search. import-linter holds it to that.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from mpcc.actuators.actuator import Envelope, FieldLaw
from mpcc.actuators.registry import drifts_on_bias, sizings, stores_momentum
from mpcc.disturbances.registry import SOURCES
from mpcc.dynamics.body import PosedBody
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.pointing import Steering, direction, open_axes, open_turns
from mpcc.dynamics.schedule import correction_interval, unloading_interval
from mpcc.environment.orbits import Elements, anomaly_grid, displaced
from mpcc.environment.passes import Passes
from mpcc.errors import Refused
from mpcc.mass.tensors import rotation
from mpcc.mass.uncertainty import SIGMAS
from mpcc.model.frozen import Flags, Floats, unit
from mpcc.model.mission import Dispersion
from mpcc.model.vectors import across, apply, apply_transposed, column, combine, norm

STEPS = 120  # an orbit; the trapezoid rule then loses 0.1 % of what comes twice in one
SWIFT_STEPS = 360  # with a yaw flip, or a wing that jumps between its stops
AIR_STEPS = 4  # to one σ of a pass through a stated scale height
BLOCK = 4000  # steps at a time, which bounds the memory
CURVE_POINTS = 1000
MOST_STEPS = 50_000_000  # in one flight: about ten minutes
MOST_DRAWS = 10_000
_SHORTEST_STEP = 1e-4  # of an orbit; over less, a difference of momenta is mostly rounding
_RATE_STEP = 1e-3  # of true anomaly, either way


@dataclass(frozen=True, eq=False)
class Draw:
    """One spacecraft, which keeps its errors, and any open turn or joint, for the whole mission."""

    orbit: Elements
    steering: Steering
    offset: Floats  # from body axes to those of the steering
    sweep: Floats
    errors: Floats  # along each half-axis of the 3σ ellipsoid, within the unit ball
    turn: Floats = field(default_factory=lambda: np.eye(3))  # `offset`, less the pointing error
    thrust_error: Floats = field(default_factory=lambda: np.zeros(2))  # within the unit disc
    slew_axis: Floats | None = None

    @classmethod
    def nominal(cls, flight: Flight) -> "Draw":
        vehicle, steering = flight.vehicle, next(iter(flight.steerings.values()))
        errors = np.zeros(len(vehicle.stated_terms) - 1)
        return cls(flight.orbit, steering, np.eye(3), vehicle.stated_sweep, errors)


def draws(flight: Flight, count: int, seed: int) -> Iterator[Draw]:
    """Mass properties are normal, but pulled back onto the 3σ ellipsoid if they fall beyond it.

    The pointing error, the orbit, open turns, swept joints, a thrust's misalignment and a slew's
    open axis are uniform within their bounds. More draws begin with the same ones.
    """
    if not count:
        return
    from scipy.special import ndtri
    from scipy.stats.qmc import Halton

    mode, nominal, steerings = flight.mode, Draw.nominal(flight), list(flight.steerings.values())
    dispersion = flight.settings.orbits[mode.orbit].dispersion or Dispersion()
    widths = np.cumsum([3, 3, 1, 3, 1, len(nominal.sweep), len(nominal.errors), 2, 3])
    for point in Halton(int(widths[-1]), rng=seed).random(count):
        orbit, heading, depth, turn, held, sweep, masses, cone, slew = np.split(point, widths[:-1])
        errors, axis = ndtri(masses) / SIGMAS, ndtri(heading)
        error = (
            axis / np.linalg.norm(axis) * np.cbrt(depth) * (mode.error or 0.0) * bool(mode.point)
        )
        turned, round_cone = (
            rotation(open_turns(open_axes(mode), turn[None])[0]),
            2 * np.pi * cone[1],
        )
        yield Draw(
            displaced(flight.orbit, dispersion, (2 * orbit - 1).tolist()),
            steerings[int(held[0] * len(steerings))],
            turned @ rotation(error),
            sweep,
            errors / max(float(np.linalg.norm(errors)), 1.0),
            turned,
            np.sqrt(cone[0]) * np.array([np.cos(round_cone), np.sin(round_cone)]),
            ndtri(slew),
        )


@dataclass(frozen=True, eq=False)
class Log:
    """The most within each of equal spans of the mission, and what was unloaded by its end."""

    time: Floats  # seconds from the epoch to the end of the span
    torque: Floats
    held: Floats  # by the wheels, or across a spinner's axis
    use: Floats  # of the reach of the wheels or gyros, or of magnetorquers alone
    unloaded: Floats  # N m s
    spin_momentum: float
    tilt: float = 0.0  # the most, of a bias axis


def _blocks(flight: Flight, orbit: Elements, every: Floats) -> Iterator[tuple[Floats, Flags]]:
    """Times, and for each of `every` whether they are due. A block begins where the last ended."""
    count = SWIFT_STEPS if flight.flips_yaw or flight.wing_jumps else STEPS
    grid = anomaly_grid(orbit.eccentricity, max(count, math.ceil(AIR_STEPS * flight.air_steps)))[0]
    in_lap, duration = orbit.time(grid[:-1]), orbit.duration
    if (steps := duration / every.min() + duration / orbit.period * len(in_lap)) > MOST_STEPS:
        cause = f"the mission takes {steps:,.0f} steps, and {MOST_STEPS:,} is the most"
        raise Refused.because("fly", cause, "Shorten the duration, or unload less often")
    spans, begin = np.linspace(0, duration, CURVE_POINTS + 1), 0.0
    while begin < duration:
        lap, phase = divmod(begin, orbit.period)
        laps, step = np.divmod(np.searchsorted(in_lap, phase) + np.arange(BLOCK), len(in_lap))
        regular = (lap + laps) * orbit.period + in_lap[step]
        unloadings = (np.floor(begin / every)[:, None] + np.arange(BLOCK)) * every[:, None]
        end = min(regular[-1], unloadings[:, -1].min(), duration)
        time = np.unique(np.concatenate([[begin], regular, *unloadings, spans]))
        time = time[(time >= begin) & (time <= end)]
        yield time, np.array([np.isin(time, each) for each in unloadings]) | (time == duration)
        begin = end


def _torque_and_momentum(flight: Flight, draw: Draw, time: Floats) -> tuple[Floats, ...]:
    """The attitude, then in inertial axes the torque and the body's own momentum."""
    vehicle = flight.vehicle
    passes = Passes(draw.orbit, flight.weather, np.zeros(1), draw.orbit.anomaly(time))

    def attitude_at(moved: Passes) -> Floats:
        steered = draw.steering.attitude(moved, passes)
        result: Floats = np.einsum("ijps,jk->ikps", steered, draw.offset)
        return result

    attitude, sweep = attitude_at(passes), draw.sweep[None]
    stance = vehicle.stance(sweep, lambda at: apply_transposed(attitude, direction(at, passes)))
    body = PosedBody(
        vehicle, stance, sweep, np.append(1.0, draw.errors) if draw.errors.any() else "nominal"
    )
    torque = np.zeros((3, 1, len(time)))
    for source in (SOURCES[name] for name in flight.coverage.computed):
        torque += source.torque(apply_transposed(attitude, source.ambient(passes)), body)[:, 0]

    if flight.mode.spins and flight.mode.point:  # a correction puts the axis back on its target
        spin = _spin_momentum(flight, draw) * (not flight.axis_circles)
        own = spin * direction(flight.mode.point.at, passes) + 0 * torque
    else:
        early, late = (replace(passes, anomaly=passes.anomaly + s * _RATE_STEP) for s in (-1, 1))
        turned = np.einsum("kips,kjps->ijps", attitude_at(early), attitude_at(late))
        twice = turned[[2, 0, 1], [1, 2, 0]] - turned[[1, 2, 0], [2, 0, 1]]
        own = apply(attitude, apply(body.inertia[:, :, 0], twice / 2 / (late.time - early.time)))
        bias = flight.bias
        if drifts_on_bias(flight.settings, flight.mode):  # its tilt is the drift, and no error
            bias = draw.offset.T @ draw.turn @ bias
        own += apply(attitude, column(bias))
    return attitude[:, :, 0], apply(attitude, torque)[:, 0], own[:, 0]


def _spin_momentum(flight: Flight, draw: Draw) -> float:
    if not flight.mode.spin_rate:
        return 0.0
    return float(flight.vehicle.spin_moments @ np.append(1.0, draw.errors)) * flight.mode.spin_rate


class _Store:
    """Momentum that gathers in inertial axes, from block to block, until it is emptied."""

    carried = np.zeros((3, 1))

    def held(self, gains: Floats, is_emptied: Flags) -> Floats:
        total = self.carried + np.cumsum(gains, axis=1)
        last = np.maximum.accumulate(np.where(is_emptied, np.arange(len(is_emptied)) + 1, 0))
        held: Floats = total - np.pad(total, ((0, 0), (1, 0)))[:, np.append(0, last[:-1])]
        self.carried = held[:, -1:] * (not is_emptied[-1])
        return held


def _commands(
    flight: Flight, orbit: Elements, law: FieldLaw, time: Floats, attitude: Floats, gains: Floats
) -> Floats:
    """The share of their reach that it takes to meet each step's gain, across the field."""
    middle = Passes(orbit, flight.weather, np.zeros(1), orbit.anomaly((time[1:] + time[:-1]) / 2))
    steps = np.diff(time)
    torque = gains / steps * (steps > orbit.period * _SHORTEST_STEP)
    command = law.command(torque, SOURCES[law.source].ambient(middle)[:, 0])
    in_body = apply_transposed((attitude[..., 1:] + attitude[..., :-1]) / 2, command)
    use: Floats = np.abs(combine(law.faces, in_body)).max(axis=0)
    return use


def fly(flight: Flight, draw: Draw, report: Callable[[float], None]) -> Log:
    """`report` is told the fraction of the mission that is done."""
    settings, mode, orbit = flight.settings, flight.mode, draw.orbit
    continuous = not (mode.spins or stores_momentum(settings, mode))
    fitted = {s.field: s.reach for s in sizings(settings, mode, flight.coverage.computed)}
    reach, law = fitted.get("momentum"), fitted.get("torque")
    ends = np.linspace(0, orbit.duration, CURVE_POINTS + 1)[1:]
    torques, most, use, unloaded = np.zeros((4, CURVE_POINTS))
    every = [each(flight) or orbit.period for each in (unloading_interval, correction_interval)]
    stores, tilt = (_Store(), _Store()), 0.0

    for time, is_due in _blocks(flight, orbit, np.array(every)):
        attitude, torque, own = _torque_and_momentum(flight, draw, time)
        gains = (torque[:, 1:] + torque[:, :-1]) / 2 * np.diff(time) - np.diff(own)
        is_emptied, is_corrected = is_due[:, 1:] | continuous
        held = apply_transposed(attitude[..., 1:], stores[0].held(gains, is_emptied))
        removed = norm(held) * is_emptied
        if drifts_on_bias(settings, mode):
            axis, bias = unit(flight.bias), np.linalg.norm(flight.bias)
            since = apply_transposed(attitude[..., 1:], stores[1].held(gains, is_corrected))
            sideways, along = norm(across(since, axis[:, None])), axis @ held
            tilt = max(tilt, np.arctan2(sideways, bias + along).max())
            if every[0] != every[1]:
                removed = np.abs(along) * is_emptied + sideways * is_corrected

        span = np.minimum(np.searchsorted(ends, time[1:]), CURVE_POINTS - 1)
        np.add.at(unloaded, span, removed)
        np.maximum.at(torques, span, norm(torque[:, 1:]))
        if (spin_axis := flight.vehicle.spin_axis) is not None:
            held = across(held, spin_axis[:, None])
        np.maximum.at(most, span, norm(held))
        if isinstance(reach, Envelope):
            np.maximum.at(use, span, np.abs(combine(reach.faces, held)).max(axis=0))
        elif isinstance(reach, float):
            use = most / reach
        elif isinstance(law, FieldLaw):
            np.maximum.at(use, span, _commands(flight, orbit, law, time, attitude, gains))
        report(time[-1] / orbit.duration)

    spin = abs(_spin_momentum(flight, draw))
    circling = flight.axis_circles * spin * orbit.anomaly(ends)
    return Log(ends, torques, most, use, np.cumsum(unloaded) + circling, spin, float(tilt))
