"""Rules on whether the analysis covers all that it must, and on the control of gravity torque."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mpcc.criteria.catalogue import LAYOUT, TENSOR
from mpcc.criteria.gaps_in_flight import has_dispersion, no_dispersion
from mpcc.criteria.gaps_in_templates import Subject
from mpcc.criteria.needs import shortfalls
from mpcc.criteria.registry import (
    UNKNOWN,
    Evidence,
    Flown,
    Ruling,
    exceeds,
    flight_rule,
    must,
    percent,
    rule,
)
from mpcc.criteria.slack import Shortfall, Slack
from mpcc.criteria.standing import mass_control_outcome
from mpcc.model.mission import TURNS_WITH_ORBIT


@flight_rule("products-matter")
def products_matter(flown: Flown) -> Iterator[Ruling]:
    effect, limit = flown.result.products_effect, flown.settings.policy.products_matter
    if effect is not None:
        matters = exceeds(effect, limit)
        text = f"Dropping the products would change the mean gravity torque by {percent(effect)}."
        text += " Hand over the whole tensor, never the moments alone." * matters
        yield Ruling("warn" if matters else "pass", text, effect, limit, "fraction")


@rule("orbit-dispersion")
def orbit_dispersion(evidence: Evidence) -> Iterator[Ruling]:
    for name in sorted({flown.mode.orbit for flown in evidence.flights()}):
        lacks = () if has_dispersion(evidence, name) else (Shortfall(no_dispersion(name)),)
        text = f"Design values span the dispersion of orbit {name}."
        if point := evidence.settings.orbits[name].at:
            text = f"Orbit {name} is at {point}, where there is no altitude to disperse."
        yield Ruling("pass", text, item=name, lacks=lacks)


@rule("mass-variation")
def joint_states_occur(evidence: Evidence) -> Iterator[Ruling]:
    settings = evidence.settings
    configurations = [settings.configuration(name) for name in settings.sequence]
    for name, frame in settings.frames.items():
        if not frame.states:
            continue
        taken = [settings.joint_values(each)[name] for each in configurations]
        swept = frame.range if any(name in (each.sweep or ()) for each in configurations) else None
        unused = [
            state
            for state, at in frame.states.items()
            if not np.isclose(taken, at.value, rtol=1e-9, atol=1e-12).any()
            and not (swept and swept[0].value <= at.value <= swept[1].value)
        ]
        if unused:
            text = f"No configuration has {name} {' or '.join(unused)}. Add one that does."
            yield Ruling("warn", text, len(unused), 0, "states", item=name)
        else:
            yield Ruling("pass", f"Every state of {name} is analysed.", item=name)


@rule("mass-variation")
def tank_levels_occur(evidence: Evidence) -> Iterator[Ruling]:
    policy = evidence.settings.policy
    for name, tank in evidence.settings.tanks.items():
        fills = [r.liquid[name] for r in evidence.configurations.values() if name in r.liquid]
        full = 0.99 * tank.load if tank.load else policy.tank_full * tank.capacity
        empty = policy.tank_near_empty * (tank.load or tank.capacity)
        lacking = [f"full ({full:.4g} kg or more)"] * all(exceeds(full, fill) for fill in fills)
        lacking += [f"near empty ({empty:.4g} kg or less)"] * all(exceeds(f, empty) for f in fills)
        if lacking:
            text = f"No configuration has tank {name} {' or '.join(lacking)}. Add one that does."
            yield Ruling("warn", text, len(lacking), 0, "levels", item=name)
        else:
            yield Ruling("pass", f"Tank {name} is analysed full and near empty.", item=name)


@rule("orientation")
def some_mode_is_flown(evidence: Evidence) -> Iterator[Ruling]:
    if not evidence.settings.flights():
        yield UNKNOWN.lacking(
            "mode",
            "no configuration has a mode, so no torque is known",
            "Add an orbit and a mode to spacecraft.toml, and list it under a configuration's modes",
        )


@flight_rule("orientation")
def orientation(flown: Flown) -> Iterator[Ruling]:
    mode = flown.mode
    aims = [aim.at for aim in (mode.point, mode.then) if aim]
    if any(at in TURNS_WITH_ORBIT for at in aims) and not mode.error:
        text = (
            "The mode is tied to the vertical with no pointing error, which flatters it. Add error."
        )
        yield Ruling("warn", text, 0, 0, "rad", "lower")
    elif mode.attitude_is_given:
        yield Ruling("pass", "The attitude is stated.", mode.error, unit="rad", worse="lower")
    else:
        yield Ruling("pass", "The attitude is not fully stated, so the worst is used.")


@flight_rule("all-disturbances")
def all_disturbances(flown: Flown) -> Iterator[Ruling]:
    result = flown.result
    if result.design is None:
        yield replace(UNKNOWN, needs=LAYOUT)
    elif result.assumed:
        yield Ruling("warn", f"The budget assumes {'; '.join(result.assumed)}. State the values.")
    else:
        yield Ruling("pass", "Every disturbance that acts is in the budget.")


def gravity_share(flown: Flown, more: Slack | None = None) -> float | None:
    """Of the design torque or impulse, whichever is more. It is no disturbance where it is used."""
    design = flown.result.design
    if design is None or flown.mode.control == "passive":
        return None
    gravity, total = design.gravity, design.total
    noise = 1e-9 * total.peak_torque * flown.result.period
    peak, mean = more.torque if more else (0.0, 0.0)
    impulse = mean * flown.result.period
    share: float = max(
        (gravity.peak_torque + peak) / (total.peak_torque + peak or 1.0),
        (gravity.secular_momentum + impulse)
        / (max(total.secular_momentum, noise) + impulse or 1.0),
    )
    return min(share, 1.0)  # other torques can cancel some of it


@flight_rule("gravity-dominant")
def gravity_dominant(flown: Flown) -> Iterator[Ruling]:
    share, limit = gravity_share(flown), flown.settings.policy.gravity_dominant
    if share is None:
        return
    text = f"Gravity is {percent(share)} of the design torque or impulse."
    studies = [
        name
        for name, study in flown.settings.studies.items()
        if study.mode == flown.mode_name and study.configuration in (None, flown.configuration)
    ]
    if not exceeds(share, limit):
        yield Ruling("pass", text, share, limit, "fraction")
    elif studies:
        yield Ruling("pass", f"{text} Study {studies[0]} covers it.", share, limit, "fraction")
    else:
        text += " Study altitude, attitude and redistribution, with mpcc mitigate --record."
        yield Ruling("warn", text, share, limit, "fraction")


def _gravity_could_matter(flown: Flown) -> bool:
    found = (shortfalls(flown.evidence, need, flown.scope) for need in (*TENSOR, "pointing error"))
    slacks = [each.slack for gaps in found for each in gaps]
    if flown.mode.control == "passive" or any(slack is None for slack in slacks):
        return True
    subject = Subject("gravity-dominant", (), None, [flown.configuration], [flown.mode_name])
    if flown.evidence.from_template(subject):
        return True
    share = gravity_share(flown, sum(filter(None, slacks), Slack()))
    return exceeds(share or 0.0, flown.settings.policy.gravity_dominant)


@must("change control")
def mass_control(evidence: Evidence) -> Iterator[Ruling]:
    """Files alone are under no control; a database overlays its own standing on this finding."""
    if any(map(_gravity_could_matter, evidence.flights())):
        milestone = evidence.settings.milestone
        yield Ruling(*mass_control_outcome(milestone, baselined=False, reviewed=False))


@flight_rule("field-model")
def field_model(flown: Flown) -> Iterator[Ruling]:
    error, known_to = flown.result.field_error, flown.result.inertia_uncertainty
    if error is not None and known_to is not None:
        coarse = exceeds(error, known_to)
        text = (
            f"The inverse-square, first-order model may be off by {percent(error)}, and the "
            f"inertia by {percent(known_to)}."
        )
        text += " Allow for oblateness and size, or claim less for the inertia." * coarse
        yield Ruling("warn" if coarse else "pass", text, error, known_to, "fraction")
