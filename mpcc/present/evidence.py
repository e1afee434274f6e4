"""Tables of what the verdict rests on: evidence, assumptions, and what was not judged."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from mpcc.errors import listed
from mpcc.model.findings import Finding, Gap
from mpcc.model.policy import DEFAULT_GROWTH, GROWING, GrowthRow, Policy
from mpcc.model.records import Revision
from mpcc.model.results import Analysis
from mpcc.present.table import Badge, Cell, Table, Units

MOST_STEPS = 6
# The order in which a table is best filled in. Other needs follow, as the rules name them.
_FIRST = ("masses", "growth", "maturities", "positions", "sizes", "allowable", "mode")


def _said(gaps: Iterable[Gap]) -> str:
    text = "; ".join(dict.fromkeys(gap.text for gap in gaps))
    return text and f"{text[0].upper()}{text[1:]}."


class Step(NamedTuple):
    """One thing to add, and the open findings that wait for it, each with its gap."""

    missing: str
    remedy: str
    waiting: Sequence[tuple[Gap, Finding]]

    @property
    def rules(self) -> str:
        return listed(list(dict.fromkeys(finding.rule for _, finding in self.waiting)))


def steps(analysis: Analysis) -> list[Step]:
    """What the open findings wait for, each once."""
    waiting: dict[tuple[str, str], list[tuple[Gap, Finding]]] = defaultdict(list)
    for finding in analysis.findings:
        for gap in finding.missing if finding.status == "open" else ():
            waiting[gap.need, gap.remedy].append((gap, finding))
    # Classing the parts gives them their growth and their sigmas at once.
    if classing := [key for key in waiting if key[0] == "growth"]:
        for key in [key for key in waiting if key[0] == "maturities"]:
            waiting[classing[0]] += waiting.pop(key)
    found = []
    for need, remedy in sorted(waiting, key=lambda key: (*_FIRST, key[0]).index(key[0])):
        gaps = [gap for gap, _ in waiting[need, remedy]]
        # Configurations differ in the parts that they lack something for; the widest will do.
        widest = gaps if need not in _FIRST else [max(gaps, key=lambda gap: gap.extent)]
        found.append(Step(_said(widest), f"{remedy}.", waiting[need, remedy]))
    return found


def next_steps(analysis: Analysis, most: int | None = MOST_STEPS) -> Table:
    every = steps(analysis)
    rows = [[each.missing, each.remedy, each.rules] for each in every[:most]]
    note = f"{len(every) - len(rows)} more follow from the findings." * (len(every) > len(rows))
    columns = ["Missing", "Remedy", "Rules that wait for it"]
    findings = [finding for each in every[:most] for _, finding in each.waiting]
    return Table("What to add next", columns, rows, note, findings)


def passes_table(analysis: Analysis) -> Table:
    """Passes of one rule on the same evidence share a row."""
    scopes = defaultdict(list)
    for each in analysis.findings:
        if each.status == "pass" and each.rests_on:
            scopes[each.rule, each.rests_on, _said(each.assumed)].append(each.scope or "whole")
    rows = [
        [rule, "; ".join(names), ", ".join(needs), assumed or "Nothing."]
        for (rule, needs, assumed), names in scopes.items()
    ]
    note = "A gap is assumed only if the rule could not fail with it at its worst."
    return Table("What each pass rests on", ["Rule", "Scope", "Rests on", "Assumed"], rows, note)


def not_applied_table(analysis: Analysis) -> Table:
    rows = [list(pair) for pair in analysis.not_applied.items()]
    return Table("Rules that did not apply", ["Rule", "Why"], rows)


def dropped_table(dropped: Iterable[tuple[Revision, Finding]], units: Units) -> Table:
    rows: list[list[Cell]] = [
        [
            f.rule,
            f.scope or "whole",
            Badge(f.status),
            units.with_unit(f.value, f.unit),
            units.with_unit(f.limit, f.unit),
            f"Revision {ended.revision}, by {ended.author}: {ended.message}",
        ]
        for ended, f in dropped
    ]
    columns = ["Rule", "Scope", "Last status", "Value", "Limit", "Removed in"]
    return Table("Limits that are no longer judged", columns, rows)


def _setting(key: str, value: Any, units: Units) -> str:
    if value is None:
        return "none"
    if isinstance(value, GrowthRow):
        band = f", up to {units.with_unit(value.up_to, 'kg', 3)}" * bool(value.up_to)
        return f"{' / '.join(f'{100 * getattr(value, code):g}' for code in GROWING)} %{band}"
    if isinstance(value, str):
        return value
    return str(units.with_unit(value, "m", 3)) if key == "sigma_position" else f"{100 * value:g} %"


def _overrides(policy: Policy) -> Iterator[tuple[str, str, Any, Any]]:
    for key, field in Policy.model_fields.items():
        default, stated = field.default, getattr(policy, key)
        if key == "growth" and stated is not None:
            default = DEFAULT_GROWTH
        if key == "system_margin" and stated is not None:
            default = policy.model_copy(update={key: None}).margin_on_top
        if isinstance(stated, Mapping):
            for name in {**default, **stated}:
                yield key, f"{key}.{name}", default.get(name), stated.get(name)
        else:
            yield key, key, default, stated


def overrides_table(policy: Policy, units: Units) -> Table:
    rows = [
        [name, *texts]
        for key, name, *values in _overrides(policy)
        if len(set(texts := [_setting(key, each, units) for each in values])) > 1
    ]
    note = f"Growth is for {', '.join(GROWING)}." * (policy.growth is not None)
    return Table("Defaults that [policy] overrides", ["Key", "Default", "This project"], rows, note)
