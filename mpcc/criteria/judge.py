"""Runs every rule, in the catalogue's order."""

# Importing the rules is what registers them.
from mpcc.criteria import actuators, assurance, coverage, data, dynamics  # noqa: F401
from mpcc.criteria.catalogue import RULES
from mpcc.criteria.registry import JUDGES, Evidence
from mpcc.model.findings import Finding


def judge_all(evidence: Evidence) -> tuple[Finding, ...]:
    return tuple(
        Finding(rule=name, clause=RULES[name].clause, **vars(ruling))
        for name, judges in JUDGES.items()
        for judge in judges
        for ruling in judge(evidence)
    )
