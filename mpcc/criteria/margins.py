"""The programme's own rules: mass margin and limits, on the measured value where that is worse."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mpcc.criteria.data import each_part
from mpcc.criteria.registry import UNKNOWN, Evidence, Ruling, Scope, exceeds, must, percent, rule
from mpcc.criteria.slack import Slack
from mpcc.errors import listed
from mpcc.mass.uncertainty import SIGMAS
from mpcc.model.assurance import TERM_UNITS, TERMS
from mpcc.model.results import LimitResult, MassProperties
from mpcc.model.spacecraft import Settings

_OF_A_MASS = ("masses", "growth", "sigmas", "maturities")


def _margin(settings: Settings, result: MassProperties, what: str) -> Ruling:
    policy, dry, margin = settings.policy, result.dry_mass, result.margin
    if dry is None or margin is None or result.margin_fraction is None:
        return UNKNOWN.lacking("mass to judge", f"{what} has no mass", "Give its parts' masses")
    on_top = policy.margin_on_top if dry else None
    wanted = policy.mass_margin[settings.milestone] if on_top is None else on_top

    def share(growth: float) -> float:
        base = dry - (result.growth or 0.0) if on_top is None else dry + growth
        return (margin - growth) / base

    def bears(slack: Slack) -> bool:
        return not exceeds(1 + wanted, 1 + share(slack.rise[0]))

    base = "basic" if on_top is None else "predicted"
    text = f"{what} has {margin:.4g} kg of margin, {percent(share(0))} of its {base} dry mass"
    if result.unexplained:
        text += f", after {result.unexplained:.4g} kg that was weighed and is unexplained"
    ruling = Ruling("pass", f"{text}.", share(0), wanted, "fraction", "lower", bears=bears)
    if not bears(Slack()):
        text += f"; {percent(wanted)} is wanted. Shed mass, or raise the allowance."
        return replace(ruling, status="fail", message=text)
    return ruling


@rule("mass-margin")
def mass_margin(evidence: Evidence) -> Iterator[Ruling]:
    settings, status = evidence.settings, evidence.status
    weighed = {each.configuration for each in settings.measurements.values()}
    for name in evidence.configurations if settings.allowable_dry_mass is not None else ():
        ruling = _margin(settings, status.as_flown[name], name)
        flown = (
            settings.configurations[name].ground is None and name in status.flight.configurations
        )
        if ruling.status == "fail" and name in weighed and flown and status.holds_alone(name):
            hint = "If what it alone holds is ground equipment, give it ground = true."
            ruling = replace(ruling, message=f"{ruling.message} {hint}")
        scope = Scope(status.flight.of_configuration(settings.configuration(name)), name)
        yield replace(ruling, configuration=name, scopes=(scope,))
    for name, assembly in status.allocations().items():
        scope = Scope(status.all_that_flies, item=name)
        yield replace(_margin(settings, assembly, name), item=name, scopes=(scope,))


@rule("mass-margin")
def growth_is_not_negative(evidence: Evidence) -> Iterator[Ruling]:
    return each_part(
        evidence,
        "warn",
        -np.nan_to_num(evidence.rollup.leaves.growth),
        lambda name: (
            f"{name} has a negative growth, which earns no margin. Lower its mass once the saving "
            "is real, and give an mga of zero or more."
        ),
        "fraction",
        aspect="negative growth",
    )


@must("allowable mass")
def allowable_is_stated(evidence: Evidence) -> Iterator[Ruling]:
    if evidence.settings.allowable_dry_mass is None:
        remedy = 'Add one to the settings, as allowable_dry_mass = "450 kg"'
        yield UNKNOWN.lacking("allowable", "there is no allowable mass", remedy)


def _is_within(each: LimitResult, slack: Slack) -> bool:
    assert each.value is not None
    term = TERMS.index(each.term)
    spread = SIGMAS * np.sqrt((each.sigma or 0.0) ** 2 + max(slack.covariance[term, term], 0.0))
    rooms = [] if each.max is None else [each.max - each.value - slack.rise[term]]
    rooms += [] if each.min is None else [each.value - slack.fall[term] - each.min]
    return bool(spread - min(rooms) <= 1e-12 * abs(each.value))


def _is_outside(each: LimitResult, slack: Slack) -> bool:
    assert each.value is not None
    term = TERMS.index(each.term)
    is_over = each.max is not None and each.value - slack.fall[term] > each.max
    return bool(is_over or (each.min is not None and each.value + slack.rise[term] < each.min))


def _bounded(each: LimitResult) -> Ruling:
    """Its value is that of the side with the least room at 3σ."""
    if each.value is None:
        return UNKNOWN
    unit, spread = TERM_UNITS[each.term], SIGMAS * (each.sigma or 0.0)
    sides = []
    if each.max is not None:
        high = Ruling("pass", "", each.value + spread, each.max, unit)
        sides.append((each.max - each.value, high))
    if each.min is not None:
        low = Ruling("pass", "", each.value - spread, each.min, unit, "lower")
        sides.append((each.value - each.min, low))
    ruling = min(sides, key=lambda side: side[0])[1]
    text = f"{each.term} is {round(each.value, 12) + 0.0:.6g} ± {spread:.2g} {unit} (3σ)"
    if each.measurements:
        text += f" by measurement {listed(each.measurements)}"
    if each.probability is not None:
        text += f", with a chance of {each.probability:.2g} of lying outside"
    if not _is_within(each, Slack()):
        remedy = "Move it, or know the parts better and update their maturities or sigmas"
        ruling = replace(ruling, fails_despite=partial(_is_outside, each))
        return replace(ruling, status="fail", message=f"{text}. {remedy}.")
    return replace(ruling, message=f"{text}.", bears=partial(_is_within, each))


@rule("limits")
def limits(evidence: Evidence) -> Iterator[Ruling]:
    for name, result in evidence.configurations.items():
        for each in result.limits:
            needs, item = _OF_A_MASS if each.term == "mass" else None, f"{each.limit} {each.term}"
            ruling = _bounded(each)
            is_estimate = evidence.rollup.is_estimate(evidence.settings.configuration(name))
            if ruling.status == "pass" and is_estimate and each.term != "mass":
                text = f"{each.term} is within its bounds wherever the parts lie in the envelope."
                ruling = replace(ruling, message=text)
            yield replace(ruling, configuration=name, item=item, needs=needs)
