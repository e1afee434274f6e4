"""The rule on measurements: each must agree, and a compact spacecraft must have been measured."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mpcc.criteria.needs import shortfalls
from mpcc.criteria.registry import UNKNOWN, Evidence, Ruling, must, percent, rule
from mpcc.criteria.slack import Slack
from mpcc.mass.moments import shift
from mpcc.mass.rollup import boom_moments
from mpcc.mass.specimen import PENDULUM
from mpcc.model.parts import MOMENTS
from mpcc.model.results import Comparison

# Deployed booms with this share of the moments cannot be swung with the rest, under their weight.
BOOMS_MATTER = 0.10
_TO_SETTLE = (
    "Correct the parts and, with that or after it, give the measurement a new explanation; or "
    "measure again; or say why it is withdrawn"
)


def _confirms(each: Comparison) -> bool:
    is_doubtful = each.stale or each.coarse or each.partial or each.failure or each.deleted
    return each.counts and each.predicted is not None and not is_doubtful


def confirmed(evidence: Evidence) -> list[Comparison]:
    """The readings that vouch for the whole spacecraft as it is now."""
    return [each for each in evidence.measurements if each.whole and _confirms(each)]


def whole_is_measured(evidence: Evidence) -> bool:
    return any(each.term in (*MOMENTS, PENDULUM) for each in confirmed(evidence))


def _agreement(evidence: Evidence, each: Comparison) -> Ruling:
    item, unit = f"{each.measurement} {each.term}", each.unit
    text = f"{item} is {each.measured:.6g} {unit}"
    if each.carried:
        text += f", or {each.measured + each.carried:.6g} with the changes since,"
    text += "." if each.predicted is None else f" against {each.predicted:.6g} predicted."
    gap = None if each.residual is None else abs(each.residual)
    ruling = Ruling("pass", text, gap, each.allowed, unit, item=item + " (deleted)" * each.deleted)
    if each.piece:
        text += f" That is of {each.piece}, which is now a piece of {each.item}."
        ruling = replace(ruling, message=text)
    if each.replaces:
        text += f" It was first entered as {each.replaces}, which failed."
        ruling = ruling.lacking("the readings", f"{each.replaces} was a slip", "", Slack())
    if each.withdrawn:
        return replace(ruling, status="warn", message=f"{text} It is withdrawn: {each.withdrawn}")
    if each.is_future and each.anchor:
        why = f"{item} does not count, since {each.date} was in the future on {each.anchor.entered}"
        return replace(UNKNOWN, item=item).lacking("date", why, "Give the day of the test")
    if each.deleted:
        text += " It was deleted from the settings, and counts until it is put back and settled."
    if each.failure:
        gap, allowed = abs(each.failure[0]), each.failure[1]
        text += f" It missed by {gap:.4g} {unit}, outside their joint 3σ. {_TO_SETTLE}."
        return replace(ruling, status="fail", message=text, value=gap, limit=allowed)
    ruling = replace(ruling, status="open", message=text)
    if each.predicted is None or each.partial:
        return ruling.lacking("prediction", f"the parts do not predict {item}", "Complete them")
    if each.coarse:
        within = percent(evidence.settings.policy.measured_within)
        why = f"{item} is too coarse to tell, at ± {3 * each.sigma_measured:.3g} {unit} (3σ)"
        return ruling.lacking("accuracy of the reading", why, f"Measure it to within {within}")
    if each.stale and not each.deleted:
        text += " It is stale: the hardware has changed since. Measure again."
    return replace(ruling, status="warn" if each.stale or each.deleted else "pass", message=text)


@rule("measured")
def measured(evidence: Evidence) -> Iterator[Ruling]:
    return (_agreement(evidence, each) for each in evidence.measurements if not each.repeated_by)


def _is_compact(evidence: Evidence) -> bool:
    """Unless booms are shown to carry much of the inertia, in a configuration that flies."""
    rollup, leaves = evidence.rollup, evidence.rollup.leaves
    for name in evidence.status.flight.configurations if evidence.settings.booms else ():
        scope, second = evidence.scope(name), 0.0
        whole = rollup.whole(scope.aboard).values[0]
        for boom in rollup.deployed_booms(scope.aboard).values():
            centre = rollup.poses(scope.aboard)[boom.frame].inverse().place(whole[1:4])
            moments = shift((boom.root - centre)[None])[0] @ boom_moments(boom)
            held = leaves.mass[rollup.parts.under(boom.parts)[leaves.rows]].sum()
            second += moments[4:7].sum() * (min(held / boom.mass, 1.0) if boom.parts else 1.0)
        needs = ("masses", "positions", "sizes", "growth")
        slacks = [each.slack for need in needs for each in shortfalls(evidence, need, scope)]
        hidden = sum(np.inf if slack is None else slack.rise[4:7].sum() for slack in slacks)
        if 2 * second >= BOOMS_MATTER * (whole[4:7].sum() + hidden):
            return False
    return True


def _why_not(evidence: Evidence, each: Comparison) -> str:
    share = percent(evidence.settings.policy.measured_share)
    faults = {
        "is dated in the future": each.is_future,
        "no longer counts": each.deleted or not each.counts,
        f"covers under {share} of the mass": not each.whole,
        "is too coarse": each.coarse,
        "disagrees": each.failure,
        "is stale": each.stale,
    }
    fault = next((text for text, is_so in faults.items() if is_so), "has no prediction")
    return f"{each.measurement} {fault}"


@must("whole measurement")
def measured_whole(evidence: Evidence) -> Iterator[Ruling]:
    if whole_is_measured(evidence) or not _is_compact(evidence):
        return
    moments = (each for each in evidence.measurements if each.term in (*MOMENTS, PENDULUM))
    others = "".join(
        f", and {why}" for why in dict.fromkeys(_why_not(evidence, e) for e in moments)
    )
    yield UNKNOWN.lacking(
        "whole measurement",
        f"a compact spacecraft's inertia is to be measured whole by "
        f"{evidence.settings.policy.measured_from}{others}",
        "Record a fresh measurement of a moment of the whole spacecraft",
    )
