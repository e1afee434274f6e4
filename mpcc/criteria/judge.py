"""Runs every rule, in the catalogue's order."""

# Importing the rules is what registers them.
from mpcc.criteria import actuators, assurance, coverage, data, dynamics  # noqa: F401
from mpcc.criteria.catalogue import REST_ON_THE_TENSOR, RULES
from mpcc.criteria.registry import JUDGES, Evidence, Ruling
from mpcc.model.findings import Finding


def _with_gaps(evidence: Evidence, name: str, ruling: Ruling) -> Ruling:
    if name not in REST_ON_THE_TENSOR or ruling.status != "pass":
        return ruling
    results = evidence.configurations
    chosen = [results[ruling.configuration]] if ruling.configuration else results.values()
    gaps = (gap for result in chosen for gap in assurance.tensor_gaps(evidence.settings, result))
    return actuators.unless_missing(ruling, dict.fromkeys(gaps))


def judge_all(evidence: Evidence) -> tuple[Finding, ...]:
    return tuple(
        Finding(rule=name, clause=RULES[name].clause, **vars(_with_gaps(evidence, name, ruling)))
        for name, judges in JUDGES.items()
        for judge in judges
        for ruling in judge(evidence)
    )
