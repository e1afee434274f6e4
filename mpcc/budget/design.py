"""The budget of one flight as it is reported: nominal, and the worst over all that can vary."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mpcc.actuators.actuator import Envelope, FieldEnvelope, FieldLaw, Sizing
from mpcc.budget.along_field import least_swing
from mpcc.budget.intervals import Storage
from mpcc.budget.loads import NO_LOAD, load
from mpcc.budget.measures import Worst
from mpcc.budget.storage import NEVER, time_to_saturation
from mpcc.budget.worst_case import WorstCases
from mpcc.budget.worst_orbit import Key
from mpcc.disturbances.registry import SOURCES
from mpcc.dynamics import cases as layout
from mpcc.model.quantities import YEAR
from mpcc.model.results import Demand, Design, Gyroscopic, Loads
from mpcc.model.vectors import hemisphere, peak

_SPHERE_FACES = 400  # pairs, which overstate a sphere by 0.3 % at most


def _loads(found: WorstCases, worst: Mapping[Key, Worst], *, with_cases: bool) -> dict[str, Any]:
    coverage, fields = found.flight.coverage, dict[str, Any]()
    for name in SOURCES:
        if name in coverage.computed:
            fields[name] = load(found.loads(worst, name), with_cases=with_cases)
        elif name in coverage.unknown:
            fields[name] = None
        elif name in Loads.model_fields:  # a further source is left out where it does not act
            fields[name] = NO_LOAD
    fields["total"] = load(found.loads(worst, None), with_cases=with_cases)
    if not found.flight.mode.spins:
        rows = worst[None, "peak"].rows
        torque, momentum = (peak(rows.signal(s)).item() for s in ("gyroscopic", "own"))
        fields["gyroscopic"] = Gyroscopic(peak_torque=torque, peak_momentum=momentum)
    return fields


def nominal_loads(found: WorstCases) -> Loads | None:
    if not found.flight.mode.attitude_is_given:
        return None
    return Loads(**_loads(found, found.nominal, with_cases=False))


def _demand(sizing: Sizing, worst: Worst) -> Demand:
    size, reach, failed = float(np.linalg.norm(worst.extreme.vector)), sizing.reach, None
    use, least = worst.value, 0.0
    if isinstance(reach, Envelope):
        least = 1 / np.linalg.norm(reach.faces, axis=1).max()
        size = use * least if len(reach.faces) == 1 else size  # it reaches along one axis only
        failed = reach.failed[worst.extreme.face] if reach.failed and use else None
    elif isinstance(reach, FieldEnvelope):
        least = 1 / np.linalg.norm(worst.rows["faces"], axis=-1).max()
    elif isinstance(reach, FieldLaw):
        size = peak(worst.rows.signal("demand")).item()
    elif isinstance(reach, float):
        use, least = use / reach, reach
    if sizing.lost_with:
        return Demand(
            demand=size, capacity=0, margin=-1, failed_wheel=sizing.lost_with, case=worst.case
        )
    return Demand(
        demand=size,
        capacity=size / use if use else least,
        margin=1 / use - 1 if use else None,
        failed_wheel=failed,
        least_capacity=least or None,
        case=worst.case,
    )


def _worst_for(found: WorstCases, sizing: Sizing) -> Worst:
    name = sizing.load if sizing.lost_with else sizing.field
    is_of_an_orbit = sizing.load in ("torque", "command")
    return found.per_orbit[None, name] if is_of_an_orbit else found.per_interval[name]


def _time_to_saturation(found: WorstCases) -> float | None:
    """From the cases that are worst for the drift, the torque and the swing within an orbit."""
    reach = next((each.reach for each in found.sizings if each.field == "momentum"), None)
    if not isinstance(reach, Envelope | float):
        return None
    faces = reach.faces if isinstance(reach, Envelope) else hemisphere(_SPHERE_FACES) / reach
    table = Storage(found.coefficients, None)
    tried = [found.per_orbit[None, name] for name in ("drift", "torque", "cyclic")]
    cases, soonest = np.array([each.circumstances for each in tried]), NEVER
    rows, moments = table.rows(cases, fine=True), table.samples(fine=True).ravel()
    for each, slot in zip(tried, rows.slots, strict=True):
        time = table.arc(fine=True).time[int(each.circumstances[layout.CORNER]), moments]
        one = rows.at(slot[None]).weighted(each.rows.weights)
        soonest = min(soonest, time_to_saturation(one, time, faces))
    return soonest if soonest < NEVER else None


def mission_sums(found: WorstCases) -> list[Worst]:
    return [each for name, each in found.per_interval.items() if name in ("unloaded", "corrected")]


def unloaded_impulse(found: WorstCases) -> float:
    """N m s over the mission. An axis that circles with the orbit is pushed round all the time."""
    flight, impulse = found.flight, sum(each.value for each in mission_sums(found))
    if not flight.axis_circles:
        return impulse
    moment, *errors = flight.vehicle.spin_moments * abs(flight.mode.spin_rate or 0.0)
    turned = max(each.anomaly(np.array([each.duration]))[0] for each in flight.corners)
    return float(impulse + turned * (moment + np.linalg.norm(errors)))


def _mission_fields(found: WorstCases) -> dict[str, Any]:
    flight, worst = found.flight, found.per_interval
    fields: dict[str, Any] = {s.field: _demand(s, _worst_for(found, s)) for s in found.sizings}
    fields["mission_allowance"] = max(
        (found.allowance(w.measure.table) for w in worst.values()), default=0.0
    )
    if swing := found.per_orbit.get((None, "swing")):
        fields["swing"] = least_swing(swing)
    if found.stores:
        every = flight.settings.unloading and flight.settings.unloading.every
        fields |= {
            "storage": worst["storage"].value,
            "storage_case": worst["storage"].case,
            "unloading_interval": every or flight.orbit.period,
            "unloadings_per_year": YEAR / every if every else None,
            "time_to_saturation": _time_to_saturation(found),
        }
    if found.propellant_rate is not None:
        propellant = unloaded_impulse(found) * found.propellant_rate
        fields |= {
            "propellant": propellant,
            "propellant_per_year": propellant * YEAR / flight.orbit.duration,
            "propellant_case": worst["unloaded"].case,
        }
    return fields


def design_loads(found: WorstCases) -> Design:
    loads, sources = _loads(found, found.per_orbit, with_cases=True), found.flight.coverage.computed
    return Design(
        **loads,
        allowance=found.allowance(found.total),
        dominant=max(sources, key=lambda name: loads[name].peak_torque),
        dominant_impulse=max(sources, key=lambda name: loads[name].secular_momentum),
        **_mission_fields(found),
    )
