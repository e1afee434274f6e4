"""Tables of findings."""

from collections import Counter
from collections.abc import Iterable

from mpcc import __version__
from mpcc.criteria.catalogue import RULES
from mpcc.model.findings import STATUSES, Finding, worst
from mpcc.model.results import Analysis
from mpcc.present.table import Badge, Cell, Table, Units

DEFAULTS_NOTE = "What is marked † is mpcc's default, not the monograph's; [policy] overrides it."


def version_notes(analysis: Analysis) -> list[str]:
    """A stored result is part of the record, so a later release does not replace it."""
    if analysis.computed_by == __version__:
        return []
    return [
        f"These results were computed by mpcc {analysis.computed_by}, and {__version__} may judge "
        "the same design differently. The next revision is computed afresh, as is this one in its "
        "review package."
    ]


def worst_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: STATUSES.index(finding.status))


def tally(analysis: Analysis) -> str:
    counts = Counter(finding.status for finding in analysis.findings)
    return ", ".join(f"{counts[status]} {status}" for status in STATUSES if counts[status])


def findings_table(findings: Iterable[Finding], units: Units, title: str = "Findings") -> Table:
    """Findings shown "as they were" are past, and call for no remedy."""
    ordered = worst_first(findings)
    rows: list[list[Cell]] = [
        [
            Badge(f.status),
            f.rule,
            f.clause,
            f.scope,
            units.with_unit(f.value, f.unit),
            units.with_unit(f.limit, f.unit),
            f.message,
        ]
        for f in ordered
    ]
    columns = ["Status", "Rule", "Clause", "Scope", "Value", "Limit", "Finding"]
    return Table(title, columns, rows, findings=() if title.endswith("as they were") else ordered)


def compliance_matrix(analysis: Analysis, *, every_rule: bool = False) -> Table:
    """The worst status of each rule in each configuration."""
    scopes, rows = [None, *analysis.configurations], list[list[Cell]]()
    for name, rule in RULES.items():
        found = [finding for finding in analysis.findings if finding.rule == name]
        statuses = ([f.status for f in found if f.configuration == scope] for scope in scopes)
        if found or every_rule:
            asks = rule.asks if found else f"{rule.asks} Not applied."
            rows.append(
                [name, rule.clause, *(Badge(worst(s)) if s else "" for s in statuses), asks]
            )
    columns = ["Rule", "Clause", "Whole", *analysis.configurations, "Question"]
    return Table("Compliance with NASA SP-8024", columns, rows, DEFAULTS_NOTE)
