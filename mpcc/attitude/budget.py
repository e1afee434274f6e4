"""The torque and momentum budget of one flight: nominal, and the worst over all that can vary."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mpcc.attitude import cases as layout
from mpcc.attitude.actuators import (
    STANDARD_GRAVITY,
    Envelope,
    actuators_of,
    indispensable_wheel,
    magnetorquer_use,
    spans_three_axes,
)
from mpcc.attitude.flight import COARSE, Flight, remembered
from mpcc.attitude.history import History
from mpcc.attitude.pointing import Steering, moves_with_date
from mpcc.attitude.search import rotation_vector, worst_cases
from mpcc.attitude.space import Space, swift_hours
from mpcc.attitude.vectors import norm, peak
from mpcc.environment.sky import HOUR
from mpcc.mass.tensors import principal
from mpcc.model.frozen import Floats, as_matrix, as_vector, unit
from mpcc.model.mission import Aim
from mpcc.model.quantities import YEAR
from mpcc.model.results import SOURCES, Case, Demand, Design, Gyroscopic, Load, Loads

Quantity = Callable[[History], Floats]  # one value a case, and more is worse
BATCH_SAMPLES = 12_000  # evaluated at a time, to stay in the processor's cache
SEARCH_ALLOWANCE = 0.02
MAGNETIC_DATES = 3  # the field's impulse changes much from hour to hour
# Searched apart from the rest: they alone depend on when the wheels were emptied, and cost most.
_OF_STORAGE = ("storage", "momentum", "momentum_one_failed", "motor_torque")

LOAD_QUANTITIES: dict[str, Quantity] = {
    "peak": lambda history: peak(history.torque),
    "impulse": lambda history: norm(history.impulse),
    "cyclic": lambda history: peak(history.cyclic),
}
_NOTHING = (0.0, 0.0, 0.0)
NO_LOAD = Load.model_construct(
    peak_torque=0.0,
    peak_torque_by_axis=_NOTHING,
    impulse_per_orbit=_NOTHING,
    secular_momentum=0.0,
    cyclic_momentum=0.0,
    cyclic_momentum_by_axis=_NOTHING,
)


@dataclass(frozen=True, eq=False)
class Worst:
    """A quantity's worst value, and the row of a finely sampled history that has it."""

    history: History
    row: int
    value: float

    @property
    def case(self) -> Case:
        history, flight = self.history, self.history.flight
        row = history.cases[[self.row]]
        case, orbit = row[0], flight.corners[history.corner[self.row]]
        joints = flight.vehicle.joint_values(row[:, layout.SWEEP])
        return Case(
            date=orbit.date(case[layout.HOUR] * HOUR),
            periapsis_altitude=orbit.periapsis - orbit.body.radius,
            apoapsis_altitude=orbit.apoapsis - orbit.body.radius,
            inclination=orbit.inclination,
            pointing_error=as_vector(case[layout.ERROR] * (flight.mode.error or 0.0)),
            attitude=None if flight.mode.attitude_is_given else as_vector(case[layout.TURN]),
            held=list(flight.steerings)[int(case[layout.HELD])],
            joints={name: value.item() for name, value in joints.items()},
            inertia_error=as_matrix(flight.inertia_error(row)[0]),
            unloaded_at=history.sky.anomaly[history.start[self.row]],
        )


def _swift_hours(flight: Flight) -> tuple[float, ...]:
    """Of the attitude, and of a wing on the usual hinge as its target nears the orbit normal."""
    mode, normal = flight.mode, Aim(axis=(0, 0, 1), at="orbit_normal")
    swinging = [
        Steering(Aim(axis=(1, 0, 0), at=each.at), normal)
        for each in mode.track.values()
        if moves_with_date(each.at)
    ]
    if mode.then and not mode.spins:
        swinging.append(flight.steerings[None])
    return tuple(sorted({h for each in swinging for h in swift_hours(flight.sky(COARSE), each)}))


def space_of(flight: Flight, sources: Sequence[str], *, unloads: bool = False) -> Space:
    mode = flight.mode
    aims = [aim.at for aim in (mode.point, mode.then, *mode.track.values()) if aim]
    if mode.point is None:
        turn_axes = np.eye(3)
    else:
        turn_axes = unit(mode.point.axis)[None][: not mode.attitude_is_given]
    return Space(
        nominal=flight.nominal_cases()[0],
        orbit=flight.orbit,
        corners=len(flight.corners),
        ways=len(flight.steerings),
        turn_axes=turn_axes,
        error=(mode.error or 0.0) if mode.point else 0.0,
        inertia_axes=len(flight.inertia_errors) if "gravity" in sources else 0,
        dated=set(sources) != {"gravity"} or any(map(moves_with_date, aims)),
        hourly=flight.orbit.body_name == "earth" and bool({"aero", "magnetic"} & set(sources)),
        swept=0 if set(sources) == {"magnetic"} else len(flight.vehicle.swept),
        tracks=bool(mode.track) and set(sources) != {"magnetic"},
        unloads=unloads,
        dates_each_step=MAGNETIC_DATES if set(sources) == {"magnetic"} else 1,
        swift_hours=_swift_hours(flight),
    )


def allowance(flight: Flight, sources: Sequence[str]) -> float:
    """With open attitudes or joints as well as dates, the search can miss a narrow worst case."""
    space = space_of(flight, sources)
    return SEARCH_ALLOWANCE * (space.is_rough and space.dated)


def evaluate(
    flight: Flight,
    sources: Sequence[str],
    quantities: Mapping[str, Quantity],
    samples: int,
    cases: Floats,
) -> Floats:
    size = max(BATCH_SAMPLES // len(flight.sky(samples).anomaly), 1)
    batches = (
        flight.fly(cases[at : at + size], samples, sources) for at in range(0, len(cases), size)
    )
    return np.hstack([[each(batch) for each in quantities.values()] for batch in batches]).T


def _candidates(
    flight: Flight, sources: Sequence[str], quantities: Mapping[str, Quantity], hints: Floats
) -> Floats:
    space = space_of(flight, sources, unloads="storage" in quantities)
    # Sunlight alone is often worst at a shadow's edge, which coarse samples blur.
    samples = COARSE * (2 if list(sources) == ["solar"] else 1)
    find = partial(worst_cases, space, partial(evaluate, flight, sources, quantities, samples))
    if list(sources) != ["magnetic"] or quantities is not LOAD_QUANTITIES:
        return find(hints)
    # The magnetic torque alone depends on no mass, so configurations and updates share its search.
    known = remembered(flight.sky(COARSE), flight.mode, *flight.vehicle.dipole, *space.nominal)
    if not known:
        known.append(find(flight.nominal_cases(0)))
    return known[0]


def search(
    flight: Flight,
    sources: Sequence[str],
    quantities: Mapping[str, Quantity],
    hints: Floats,
) -> dict[str, Worst]:
    found = _candidates(flight, sources, quantities, hints)
    # The nominal case comes first, so that a design value is never below it and wins any tie.
    cases = np.vstack([flight.nominal_cases(), found])
    history = flight.fly(cases, sources=sources, allowance=allowance(flight, sources))
    worst = {}
    for name, quantity in quantities.items():
        values = quantity(history)
        row = int(np.argmax(values >= values.max() * (1 - 1e-9)))
        worst[name] = Worst(history, row, float(values[row]))
    return worst


def _bound_attitudes(flight: Flight) -> Floats:
    """With no attitude given, those that put the vertical midway between two principal axes."""
    if flight.mode.point is not None:
        return flight.nominal_cases(0)
    least, middle, most = principal(flight.inertia)[1]
    cases = flight.nominal_cases(2)
    for case, side in zip(cases, (1, -1), strict=True):
        up = (least + side * most) / np.sqrt(2)
        case[layout.TURN] = rotation_vector(np.array([up, np.cross(middle, up), middle]))
    cases[:, layout.CORNER] = min(1, len(flight.corners) - 1)
    return cases


def _load(worst: Mapping[str, Worst], *, with_cases: bool) -> Load:
    at_peak, at_impulse, at_cyclic = (worst[name] for name in LOAD_QUANTITIES)
    return Load(
        peak_torque=at_peak.value,
        peak_torque_by_axis=as_vector(np.abs(at_peak.history.torque[:, at_peak.row]).max(axis=-1)),
        impulse_per_orbit=as_vector(at_impulse.history.impulse[:, at_impulse.row]),
        secular_momentum=at_impulse.value,
        cyclic_momentum=at_cyclic.value,
        cyclic_momentum_by_axis=as_vector(
            np.abs(at_cyclic.history.cyclic[:, at_cyclic.row]).max(axis=-1)
        ),
        **{f"{name}_case": worst[name].case for name in LOAD_QUANTITIES if with_cases},
    )


def _by_source(flight: Flight, loads: Mapping[str, Load]) -> dict[str, Any]:
    unknown = flight.coverage.unknown
    return {name: None if name in unknown else loads.get(name, NO_LOAD) for name in SOURCES}


def _gyroscopic(history: History) -> Gyroscopic | None:
    if history.flight.mode.spins:
        return None
    return Gyroscopic(
        peak_torque=peak(history.gyroscopic).max(), peak_momentum=peak(history.body_momentum).max()
    )


def nominal_loads(flight: Flight) -> Loads | None:
    if not flight.mode.attitude_is_given:
        return None

    def load(history: History) -> Load:
        values = {name: Worst(history, 0, of(history)[0]) for name, of in LOAD_QUANTITIES.items()}
        return _load(values, with_cases=False)

    whole = flight.fly(flight.nominal_cases())
    loads = {name: load(flight.fly(whole.cases, sources=[name])) for name in whole.sources}
    return Loads(**_by_source(flight, loads), total=load(whole), gyroscopic=_gyroscopic(whole))


def _wheel_checks(flight: Flight) -> dict[str, tuple[Envelope, str]]:
    """Each wheel margin's envelope, and the signal of a history that is held against it."""
    wheels = flight.settings.wheels
    if actuators_of(flight.settings, flight.mode) != "wheels" or not spans_three_axes(wheels):
        return {}
    torque = Envelope.of(wheels, "torque")
    checks = {
        "torque": (torque, "demand"),
        "motor_torque": (torque, "motor_torque"),
        "momentum": (Envelope.of(wheels, "momentum"), "stored"),
    }
    if len(wheels) > 3 and indispensable_wheel(wheels) is None:
        checks["torque_one_failed"] = Envelope.with_one_failed(wheels, "torque"), "demand"
        checks["momentum_one_failed"] = Envelope.with_one_failed(wheels, "momentum"), "stored"
    return checks


def _wheel_use(envelope: Envelope, signal: str, history: History) -> Floats:
    return envelope.most_use(getattr(history, signal))


def total_quantities(flight: Flight) -> dict[str, Quantity]:
    settings, quantities = flight.settings, dict(LOAD_QUANTITIES)
    unloading, actuators = settings.unloading, actuators_of(settings, flight.mode)
    for name, check in _wheel_checks(flight).items():
        quantities[name] = partial(_wheel_use, *check)
    if actuators == "thrusters":
        quantities["thrust"] = lambda history: peak(history.demand)
        quantities["drift"] = lambda history: history.spent / history.period
    elif flight.mode.control != "passive":
        if flight.mode.control == "three_axis":
            quantities["storage"] = lambda history: peak(history.stored)
        if unloading and unloading.by == "thrusters":
            quantities["drift"] = lambda history: norm(history.impulse) / history.period
        elif unloading and settings.magnetorquers and "magnetic" in flight.coverage.computed:
            quantities["magnetorquers"] = partial(magnetorquer_use, rods=settings.magnetorquers)
    return quantities


def _demand(worst: Worst, size: float, use: float, failed: str | None = None) -> Demand:
    return Demand(
        demand=size,
        capacity=size / use if use else 0.0,
        margin=1 / use - 1 if use else None,
        failed_wheel=failed,
        case=worst.case,
    )


def _wheel_demand(worst: Worst, envelope: Envelope, signal: str) -> Demand:
    vectors = getattr(worst.history, signal)[:, worst.row]
    use = envelope.use(vectors)
    face, sample = np.unravel_index(np.argmax(use.astype(np.float32)), use.shape)
    if not worst.value:
        reach = 1 / np.linalg.norm(envelope.faces, axis=1).max()
        return Demand(demand=0.0, capacity=reach, margin=None, case=worst.case)
    return _demand(worst, math.hypot(*vectors[:, sample]), worst.value, envelope.failed[face])


def _time_to_saturation(worst: Worst, envelope: Envelope) -> float | None:
    """When the drift of the worst case for stored momentum first takes a wheel to its limit."""
    history, row = worst.history, worst.row
    first, drift = (envelope.faces @ each[:, row] for each in (history.first_lap, history.drift))
    room = np.where(np.abs(first) >= 1, 0.0, 1 - np.sign(drift) * first)
    laps = np.ceil(room / np.maximum(np.abs(drift), 1e-30))
    soonest = float((history.waited[row] + laps * history.period[row]).min())
    if soonest > 1000 * YEAR:
        return None
    # That is the first sample beyond the limit, so the moment lies in the step before it.
    times = np.linspace(max(soonest - np.diff(history.time[row]).max(), 0.0), soonest, 32)
    use = envelope.use(history.stored_after(np.full(len(times), row), times)[0]).max(axis=0)
    return float(np.interp(1.0, np.maximum.accumulate(use), times))


def _actuator_fields(flight: Flight, worst: Mapping[str, Worst]) -> dict[str, Any]:
    settings, unloading, checks = flight.settings, flight.settings.unloading, _wheel_checks(flight)
    fields: dict[str, Any] = {name: _wheel_demand(worst[name], *checks[name]) for name in checks}
    if "storage" in worst:
        interval = (unloading and unloading.every) or flight.orbit.period
        fields |= {
            "storage": worst["storage"].value,
            "storage_case": worst["storage"].case,
            "unloading_interval": interval,
            "unloadings_per_year": YEAR / interval if unloading and unloading.every else None,
        }
        if checks:
            fields["time_to_saturation"] = _time_to_saturation(
                worst["momentum"], checks["momentum"][0]
            )
    if checks and len(settings.wheels) > 3 and (vital := indispensable_wheel(settings.wheels)):
        lost = {"capacity": 0.0, "margin": -1.0, "failed_wheel": vital}
        for name in ("torque", "momentum"):
            fields[f"{name}_one_failed"] = fields[name].model_copy(update=lost)
    if (rods := worst.get("magnetorquers")) is not None:
        fields["magnetorquers"] = _demand(rods, norm(rods.history.impulse)[rods.row], rods.value)
    if unloading and unloading.arm and unloading.thrust and "thrust" in worst:
        most = worst["thrust"]
        reach = unloading.thrust * unloading.arm
        demand = _demand(most, most.value, most.value / reach)
        fields["torque"] = demand.model_copy(update={"capacity": reach})
    if unloading and unloading.arm and unloading.isp and "drift" in worst:
        following = flight.spin_momentum * flight.target_rate
        flow = (worst["drift"].value + following) / (
            unloading.arm * unloading.isp * STANDARD_GRAVITY
        )
        share = 1.0 if flight.mode.share is None else flight.mode.share
        fields |= {
            "propellant": flow * flight.orbit.duration * share,
            "propellant_per_year": flow * YEAR * share,
            "propellant_case": worst["drift"].case,
        }
    return fields


def worst_of_each(flight: Flight) -> tuple[dict[str, dict[str, Worst]], dict[str, Worst]]:
    """For each source alone, and for the total, whose search starts from theirs as well."""
    sources, hints = flight.coverage.computed, _bound_attitudes(flight)
    alone = {
        source: search(flight, [source], LOAD_QUANTITIES, hints)
        for source in (sources if len(sources) > 1 else ())
    }
    hints = np.vstack([hints, *(found["peak"].history.cases for found in alone.values())])
    quantities = total_quantities(flight)
    stored = {name: quantities.pop(name) for name in _OF_STORAGE if name in quantities}
    total = search(flight, sources, quantities, hints)
    if stored:
        total |= search(flight, sources, stored, np.vstack([hints, total["peak"].history.cases]))
    return alone or {sources[0]: total}, total


def design_loads(flight: Flight) -> Design:
    alone, total = worst_of_each(flight)
    loads = {name: _load(worst, with_cases=True) for name, worst in alone.items()}
    return Design(
        **_by_source(flight, loads),
        total=_load(total, with_cases=True),
        gyroscopic=_gyroscopic(total["peak"].history),
        allowance=total["peak"].history.allowance,
        dominant=max(loads, key=lambda name: loads[name].peak_torque),
        dominant_impulse=max(loads, key=lambda name: loads[name].secular_momentum),
        **_actuator_fields(flight, total),
    )
