"""What a database adds to a revision's findings: its waivers and its change control."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from mpcc.model.findings import STATUSES, Finding, Gap, Status
from mpcc.model.records import Waiver

# A value that has only been recomputed has not got worse.
SAME_WITHIN = 1e-6


@dataclass(frozen=True)
class Standing:
    waivers: Sequence[Waiver] = ()
    baselined_milestones: frozenset[str] = frozenset()
    review_is_on: bool = False
    # A revision's findings as this mpcc computes them.
    recomputed: Callable[[int], Sequence[Finding]] = lambda _: ()


def mass_control_outcome(milestone: str, *, baselined: bool, reviewed: bool) -> tuple[Status, str]:
    steps = [f"set a {milestone} baseline (mpcc baseline)"] * (not baselined)
    steps += ["switch review on (mpcc review on)"] * (not reviewed)
    if steps:
        return (
            "open",
            f"Gravity matters here, so mass must be under control: {' and '.join(steps)}.",
        )
    return "pass", f"{milestone} has a baseline, and changes need review."


def _extents(finding: Finding) -> dict[str, float]:
    extents: dict[str, float] = defaultdict(float)
    for gap in (*finding.missing, *finding.assumed):
        extents[gap.need] += gap.extent
    return extents


def weakened(finding: Finding, accepted: Finding) -> list[Gap]:
    """The gaps in its evidence that are new, or wider than they were."""
    now, then = _extents(finding), _extents(accepted)
    wider = {need for need, extent in now.items() if extent > then[need] * (1 + SAME_WITHIN)}
    return [gap for gap in (*finding.missing, *finding.assumed) if gap.need in wider and gap.extent]


def is_no_worse(finding: Finding, accepted: Finding) -> bool:
    if weakened(finding, accepted):
        return False
    if STATUSES.index(finding.status) < STATUSES.index(accepted.status):
        return False
    if finding.status == "open" != accepted.status:  # its value leaves something out
        return False
    if finding.worse != accepted.worse or finding.unit != accepted.unit:
        return False
    if finding.value is None or accepted.value is None:
        return finding.message == accepted.message
    sense = 1 if finding.worse == "higher" else -1
    slack = SAME_WITHIN * abs(accepted.value)
    tighter = sense * ((accepted.limit or 0.0) - (finding.limit or 0.0))
    worsening = sense * (finding.value - accepted.value)
    return worsening <= slack and worsening + tighter <= slack


def _with_its_gaps(accepted: Finding, revision: int, standing: Standing) -> Finding:
    """What was waived before 0.4.0 kept no gaps, so they are those of the waiver's revision."""
    then = next((each for each in standing.recomputed(revision) if each.key == accepted.key), None)
    if then is None:
        return accepted
    same = {"message": then.message} if then.status == accepted.status else {}
    return accepted.model_copy(update={"missing": then.missing, "assumed": then.assumed, **same})


def _waived(finding: Finding, standing: Standing) -> Finding:
    has_gaps = any(_extents(finding).values()) or bool(finding.missing)
    covering = [
        (w, _with_its_gaps(each, w.revision, standing) if has_gaps and not each.rests_on else each)
        for w in (standing.waivers if finding.needs_attention else ())
        for each in w.accepted
        if each.key == finding.key
    ]
    if not covering:
        return finding
    for waiver, accepted in covering:
        if is_no_worse(finding, accepted):
            note = f"Waiver {waiver.waiver}, by {waiver.approver}: {waiver.rationale}"
            return finding.model_copy(
                update={"status": "waived", "message": f"{finding.message} {note}"}
            )
    waiver, accepted = covering[-1]
    note = f"It is worse than waiver {waiver.waiver} accepted."
    if gaps := "; ".join(gap.text for gap in weakened(finding, accepted)):
        note = f"Waiver {waiver.waiver} has lapsed, since its evidence is weaker: {gaps}."
    return finding.model_copy(update={"message": f"{finding.message} {note}"})


def controlled(finding: Finding, milestone: str, standing: Standing) -> Finding:
    if finding.rule != "mass-control":
        return finding
    status, message = mass_control_outcome(
        milestone,
        baselined=milestone in standing.baselined_milestones,
        reviewed=standing.review_is_on,
    )
    return finding.model_copy(update={"status": status, "message": message})


def under(standing: Standing, milestone: str, findings: Iterable[Finding]) -> tuple[Finding, ...]:
    return tuple(_waived(controlled(f, milestone, standing), standing) for f in findings)
