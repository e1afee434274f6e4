"""Rules on accuracy, measurement, margin and limits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mpcc.criteria.actuators import unless_missing
from mpcc.criteria.registry import Evidence, Ruling, exceeds, percent, rule
from mpcc.errors import counted
from mpcc.mass.summary import assembly_results
from mpcc.mass.uncertainty import FLEXIBLE_FLOOR, RIGID_FLOOR, SIGMAS, deviations, moment_accuracy
from mpcc.model.assurance import TERM_UNITS, TERMS
from mpcc.model.frozen import Floats
from mpcc.model.policy import has_reached
from mpcc.model.results import Comparison, LimitResult, MassProperties
from mpcc.model.spacecraft import Settings

MOST_IN_A_POINT = 2 / 3
_BLANK_SIGMAS = "blank sigmas could decide it; fill them in, or give those parts a maturity"


def _cautious_covariance(evidence: Evidence, name: str) -> Floats:
    configuration = evidence.settings.configuration(name)
    covariance: Floats = evidence.rollup.whole(configuration, cautious=True).covariance[0]
    return covariance


def _missing_masses(result: MassProperties) -> list[str]:
    count = result.parts_without_mass
    return [f"there is no mass for {counted(count, 'part')}"] * bool(count)


def tensor_gaps(settings: Settings, result: MassProperties) -> list[str]:
    unplaced = result.shares.unplaced if result.shares else 1.0
    is_vague = exceeds(unplaced, settings.policy.unplaced_mass)
    return _missing_masses(result) + [f"{percent(unplaced)} of the mass has no position"] * is_vague


def _missing_sigmas(evidence: Evidence, result: MassProperties) -> list[str]:
    share = result.shares.no_sigmas if result.shares else 1.0
    if exceeds(share, evidence.settings.policy.unplaced_mass):
        return [f"{percent(share)} of the mass has neither sigmas nor a maturity; add either"]
    return []


@rule("accuracy")
def accuracy(evidence: Evidence) -> Iterator[Ruling]:
    milestone = evidence.settings.milestone
    limit = evidence.settings.policy.accuracy[milestone]
    for name, result in evidence.configurations.items():
        value, missing = result.moment_accuracy, _missing_sigmas(evidence, result)
        ruling = Ruling("open", "", value, limit, "fraction", configuration=name)
        if value is None or result.inertia is None:
            yield unless_missing(ruling, missing or ["the principal moments are not known"])
            continue
        text = f"The principal moments are known to {percent(value)} (3σ)"
        if exceeds(value, limit):
            text += f", short of {milestone}. Measure the parts that mpcc measure-next lists."
            yield replace(ruling, status="fail", message=text)
            continue
        cautious = _cautious_covariance(evidence, name)[4:, 4:]
        if not missing and exceeds(moment_accuracy(np.array(result.inertia), cautious) or 0, limit):
            missing = [_BLANK_SIGMAS]
        if result.shares and result.shares.default_sigmas:
            text += f"; {percent(result.shares.default_sigmas)} of the mass rests on default sigmas"
        yield unless_missing(replace(ruling, status="pass", message=f"{text}."), missing)


def _whole_is_measured(evidence: Evidence) -> bool:
    fresh = {each.measurement for each in evidence.measurements if not each.stale}
    return any(
        name in fresh and each.item is None and each.has_moment
        for name, each in evidence.settings.measurements.items()
    )


@rule("accuracy-claim")
def accuracy_claim(evidence: Evidence) -> Iterator[Ruling]:
    for name, result in evidence.configurations.items():
        if result.moment_accuracy is None or _missing_sigmas(evidence, result):
            continue
        flexible = evidence.rollup.deployed_booms(evidence.settings.configuration(name))
        floor = FLEXIBLE_FLOOR if flexible else RIGID_FLOOR
        text = f"An accuracy of {percent(result.moment_accuracy)} is claimed"
        doubtful = exceeds(floor, result.moment_accuracy) and not _whole_is_measured(evidence)
        if doubtful:
            text += (
                f", with no measurement, where {percent(floor)} is seldom bettered; design values "
                "use that. Measure the inertia, or raise the sigmas"
            )
        yield Ruling(
            "warn" if doubtful else "pass",
            f"{text}.",
            result.moment_accuracy,
            floor,
            "fraction",
            "lower",
            configuration=name,
        )


@rule("accuracy-claim")
def no_point_holds_most_of_the_mass(evidence: Evidence) -> Iterator[Ruling]:
    """Sigmas cannot cover an inertia that was never given."""
    leaves, limit = evidence.rollup.leaves, MOST_IN_A_POINT
    heaviest = int(np.argmax(leaves.mass))
    share = leaves.mass[heaviest] / max(np.abs(leaves.mass).sum(), 1e-300)
    is_claimed = any(each.moment_accuracy for each in evidence.configurations.values())
    name = evidence.rollup.parts.ids[leaves.rows[heaviest]]
    has_size = evidence.rollup.parts.any_given(("ixx", "shape"))[leaves.rows[heaviest]]
    if is_claimed and exceeds(share, limit) and not has_size:
        text = (
            f"{name} is {percent(share)} of the dry mass, yet a point. Give its inertia or shape."
        )
        yield Ruling("warn", text, share, limit, "fraction", item=name)


def _agreement(each: Comparison) -> Ruling:
    item = f"{each.measurement} {each.term}"
    if each.predicted is None:
        return Ruling("open", f"There is no prediction for {item}. Complete the parts.", item=item)
    gap = abs(each.measured - each.predicted)
    text = f"{item} is {each.measured:.6g} {each.unit} against {each.predicted:.6g} predicted."
    ruling = Ruling("pass", text, gap, each.allowed, each.unit, item=item)
    if each.stale:
        text += " It is stale: the hardware has changed since. Measure again."
        return replace(ruling, status="warn", message=text)
    if exceeds(gap, each.allowed):
        text += " That is outside their joint 3σ. Find the cause, and update the parts."
        return replace(ruling, status="fail", message=text)
    return ruling


@rule("measured")
def measured(evidence: Evidence) -> Iterator[Ruling]:
    settings = evidence.settings
    yield from map(_agreement, evidence.measurements)
    is_due = has_reached(settings.milestone, settings.policy.measured_from)
    if is_due and not settings.booms and not _whole_is_measured(evidence):
        text = (
            f"A compact spacecraft's inertia should be measured whole by {settings.milestone}. "
            "Record a fresh measurement of a configuration's moment."
        )
        yield Ruling("open", text)


def _margin(settings: Settings, result: MassProperties, what: str) -> Ruling:
    policy, dry, margin = settings.policy, result.dry_mass, result.margin
    if dry is None or margin is None or result.margin_fraction is None:
        return Ruling("open", f"{what} has no mass to hold against its allowance. Fill it in.")
    value, wanted, base = result.margin_fraction, policy.mass_margin[settings.milestone], "basic"
    if policy.margin_on_top is not None and dry:
        value, wanted, base = margin / dry, policy.margin_on_top, "predicted"
    text = f"{what} has {margin:.4g} kg of margin, {percent(value)} of its {base} dry mass"
    ruling = Ruling("pass", f"{text}.", value, wanted, "fraction", "lower")
    if exceeds(1 + wanted, 1 + value):
        text += f"; {percent(wanted)} is wanted. Shed mass, or raise the allowance."
        ruling = replace(ruling, status="fail", message=text)
    return unless_missing(ruling, _missing_masses(result))


@rule("mass-margin")
def mass_margin(evidence: Evidence) -> Iterator[Ruling]:
    settings, rollup = evidence.settings, evidence.rollup
    if settings.allowable_dry_mass is not None:
        for name, result in evidence.configurations.items():
            yield replace(_margin(settings, result, name), configuration=name)
    allocated = set(np.flatnonzero(rollup.parts.given("allocation")).tolist())
    if allocated:
        whole = settings.configuration(settings.sequence[0]).model_copy(update={"without": ()})
        for name, assembly in sorted(assembly_results(rollup, whole, allocated).items()):
            yield replace(_margin(settings, assembly, name), item=name)


def _bounded(each: LimitResult, sigma: float) -> Ruling:
    """Judged on the side that has the least room at 3σ."""
    assert each.value is not None
    unit, spread = TERM_UNITS[each.term], SIGMAS * sigma
    sides = []
    if each.max is not None:
        sides.append(
            (each.max - each.value, Ruling("pass", "", each.value + spread, each.max, unit))
        )
    if each.min is not None:
        low = Ruling("pass", "", each.value - spread, each.min, unit, "lower")
        sides.append((each.value - each.min, low))
    room, ruling = min(sides, key=lambda side: side[0])
    text = f"{each.term} is {each.value:.6g} ± {spread:.2g} {unit} (3σ)"
    if each.probability is not None:
        text += f", with a chance of {each.probability:.2g} of lying outside"
    if spread - room > 1e-12 * abs(each.value):
        return replace(ruling, status="fail", message=f"{text}. Move it, or know it better.")
    return replace(ruling, message=f"{text}.")


@rule("limits")
def limits(evidence: Evidence) -> Iterator[Ruling]:
    for name, result in evidence.configurations.items():
        for each in result.limits:
            missing = (
                _missing_masses(result)
                if each.term == "mass"
                else tensor_gaps(evidence.settings, result)
            )
            missing += _missing_sigmas(evidence, result)
            ruling = Ruling("open", f"{each.term} is not known. Complete the parts.")
            if each.value is not None:
                ruling = _bounded(each, each.sigma or 0.0)
                cautious = deviations(_cautious_covariance(evidence, name))[TERMS.index(each.term)]
                if not missing and _bounded(each, cautious).status == "fail":
                    missing = [_BLANK_SIGMAS]
            item = f"{each.limit} {each.term}"
            yield replace(unless_missing(ruling, missing), configuration=name, item=item)
