"""Tables of changes and of the record."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mpcc.editing.impact import Impact, Movement
from mpcc.editing.lineage import ids_in
from mpcc.errors import counted, listed
from mpcc.model.assurance import TERM_UNITS, TERMS
from mpcc.model.findings import Finding
from mpcc.model.parts import COLUMNS
from mpcc.model.quantities import DAY, HOUR
from mpcc.model.records import Baseline, Proposal, Remark, Revision, Role, SourceFile, Waiver
from mpcc.model.results import Analysis
from mpcc.present.findings import findings_table
from mpcc.present.table import UNKNOWN, Badge, Cell, Figure, Table, Units, when

if TYPE_CHECKING:
    import pandas as pd

    from mpcc.store.audit import Verification

AMPLE_MARGIN = 10
_LARGER_UNITS = (("m", "km", 1e3), ("s", "h", HOUR), ("s", "day", DAY))


def _value(value: Any, unit: str | None, units: Units) -> str:
    if value is None:
        return UNKNOWN
    if isinstance(value, tuple | float):
        size, items = units.size(unit), value if isinstance(value, tuple) else [value]
        label, largest = (
            units.label(unit),
            max((abs(v) for v in items if isinstance(v, float)), default=0),
        )
        for si, name, each in _LARGER_UNITS:
            if (unit, label) == (si, si) and largest >= 10 * each:
                size, label = each, name
        texts = ", ".join(
            f"{each / size:.8g}" if isinstance(each, float) else each for each in items
        )
        return f"{f'[{texts}]' if isinstance(value, tuple) else texts} {label}".strip()
    return str(value)


def change_counts(impact: Impact) -> str:
    counts = {
        "added": impact.parts_added,
        "changed": impact.parts_changed,
        "removed": impact.parts_removed,
    }
    said = [f"{counted(count, 'row')} {action}" for action, count in counts.items() if count]
    for action, count in Counter(each.action for each in impact.successions).items():
        said.append(
            f"{counted(count, 'merge')}"
            if action == "merged"
            else f"{counted(count, 'part')} {action}"
        )
    if settings := sum(change.kind == "setting" for change in impact.changes):
        said.append(f"{counted(settings, 'setting')} changed")
    return ", ".join(said) or "Nothing changed"


def changes_table(impact: Impact, units: Units, most: int | None = None) -> Table:
    # Removals come first, so that a cut list never hides one.
    ordered = sorted(impact.changes, key=lambda change: change.action != "removed")
    rows = [
        [
            c.item,
            c.action,
            c.field or "",
            _value(c.old, c.unit, units),
            _value(c.new, c.unit, units),
        ]
        for c in ordered[:most]
    ]
    rest = f" The first {most} values are shown." * (len(ordered) > len(rows))
    return Table(
        "Changes", ["Item", "", "Field", "Was", "Now"], rows, f"{change_counts(impact)}.{rest}"
    )


def _scope(movement: Movement) -> str:
    return " / ".join(filter(None, (movement.configuration, movement.mode)))


def _change(movement: Movement) -> float | None:
    return None if movement.old is None or movement.new is None else movement.new - movement.old


def movements_table(moved: Iterable[Movement], units: Units) -> Table:
    rows: list[list[Cell]] = [
        [
            _scope(each),
            each.quantity,
            *(
                units.with_unit(value, each.unit, 5 if each.mode is None else 4)
                for value in (each.old, each.new)
            ),
            units.with_unit(_change(each), each.unit, 3, signed=True),
        ]
        for each in moved
    ]
    return Table("What moved", ["Scope", "Quantity", "Was", "Now", "Change"], rows)


def _shifts_table(moved: Sequence[Movement], units: Units) -> Table:
    changes = {(each.configuration, each.quantity): _change(each) for each in moved}
    rows: list[list[Cell]] = [
        [
            name,
            *(
                units.figure(changes.get((name, term), 0.0), TERM_UNITS[term], 3)
                for term in TERMS[1:]
            ),
        ]
        for name in dict.fromkeys(e.configuration for e in moved if _change(e) is not None)
    ]
    columns = [
        "Configuration",
        *(units.heading(f"Δ{term}", TERM_UNITS[term]) for term in TERMS[1:]),
    ]
    return Table("Change in centre and tensor", columns, rows)


def movement_tables(impact: Impact, units: Units, *, brief: bool) -> list[Table]:
    """`brief` has the tensors a line each, and leaves out budgets that moved by under 0.1 %."""
    if not brief:
        return [movements_table(impact.moved, units)]
    shifts = [each for each in impact.moved if each.quantity in TERMS[1:]]
    headlines = [
        each
        for each in impact.moved
        if each not in shifts
        and not (each.unit == "fraction" and min(each.old or 0, each.new or 0) > AMPLE_MARGIN)
        and (each.mode is None or abs(_change(each) or math.inf) >= 1e-3 * abs(each.old or 0.0))
    ]
    return [_shifts_table(shifts, units), movements_table(headlines, units)]


def finding_tables(impact: Impact, units: Units) -> list[Table]:
    dropped = findings_table(
        impact.dropped, units, "Limits that are no longer judged, as they were"
    )
    note = "These were removed, not met: the limit, or what it applied to, is gone."
    cleared = (each for each in impact.cleared if each not in impact.dropped)
    return [
        findings_table(impact.appeared, units, "Findings that appeared"),
        findings_table(impact.eased, units, "Findings that eased to a warning"),
        findings_table(cleared, units, "Findings that cleared, as they were"),
        replace(dropped, note=note),
    ]


def impact_tables(impact: Impact, units: Units, most: int | None = None) -> list[Table]:
    moved = movement_tables(impact, units, brief=most is not None)
    return [changes_table(impact, units, most), *finding_tables(impact, units), *moved]


def _number(number: int | None) -> Figure:
    return Figure(number, "" if number is None else str(number))


def log_table(revisions: Iterable[Revision]) -> Table:
    rows: list[list[Cell]] = [
        [
            _number(r.revision),
            Badge(r.verdict),
            when(r.time),
            str(r.as_of or ""),
            r.author,
            r.approver or "",
            r.message,
            r.reason or "",
            ", ".join(r.baselines),
            r.digest[:12],
        ]
        for r in revisions
    ]
    columns = [
        "Rev",
        "Verdict",
        "Time",
        "As of",
        "Author",
        "Approver",
        "Message",
        "Reason",
        "Baseline",
        "Digest",
    ]
    return Table("Revisions", columns, rows).without_empty_columns()


def history_table(part: str, history: "pd.DataFrame", units: Units) -> Table:
    """Each revision of a part and its kin, with the values that it set."""
    rows: list[list[Cell]] = []
    last: dict[str, dict[Any, Any]] = {}
    has_kin = history["id"].nunique() > 1
    for entry in history.to_dict("records"):
        values = {k: entry[k] for k in history.columns[7:-1] if entry[k] == entry[k] != ""}
        sources = ids_in(values.pop("former_ids", ""))
        before = next((last[key] for key in (entry["id"], *sources) if key in last), {})
        set_here = (
            f"{k} {_value(values.get(k), COLUMNS.get(k) or None, units)}"
            for k in {**values, **before}
            if values.get(k) != before.get(k)
        )
        if entry["id"] not in last:  # what it does not take over is no news
            set_here = (each for each in set_here if not each.endswith(UNKNOWN))
        is_ended = entry["action"] == "removed" or (entry["action"], "mass" in values) == (
            "split",
            False,
        )
        rows.append(
            [
                _number(entry["revision"]),
                when(entry["time"]),
                str(entry["as_of"] or ""),
                entry["author"],
                entry["message"],
                entry["id"] * has_kin,
                entry["action"],
                units.figure(values.get("mass"), "kg", 5),
                "" if is_ended else ", ".join(set_here),
            ]
        )
        if entry["action"] != "past" and (entry["action"] != "split" or not is_ended):
            last[entry["id"]] = values
    columns = ["Rev", "Time", "As of", "Author", "Message", "Part", "", units.heading("Mass", "kg")]
    return Table(f"History of {part}", [*columns, "Values set"], rows).without_empty_columns()


def proposals_table(proposals: Sequence[Proposal], units: Units, title: str = "Proposals") -> Table:
    rows: list[list[Cell]] = [
        [
            _number(p.proposal),
            p.status,
            when(p.time),
            str(p.as_of or ""),
            p.author,
            p.message,
            p.reason or "",
            units.with_unit(p.mass_change, "kg", 3, signed=True),
            _number(p.revision),
        ]
        for p in proposals
    ]
    pending = [p.mass_change or 0.0 for p in proposals if p.status == "open"]
    note = (
        f"Pending dry mass: {units.with_unit(sum(pending), 'kg', 3, signed=True)}, in "
        f"{counted(len(pending), 'open proposal')}."
    ) * bool(pending)
    if unknown := [
        str(p.proposal) for p in proposals if p.status == "open" and p.mass_change is None
    ]:
        note += f" That leaves out proposal {listed(unknown)}, whose effect is not known."
    columns = [
        "No.",
        "Status",
        "Time",
        "As of",
        "Author",
        "Message",
        "Reason",
        "Dry mass",
        "Revision",
    ]
    return Table(title, columns, rows, note).without_empty_columns()


def remarks_table(title: str, remarks: Iterable[Remark]) -> Table:
    rows = [[when(each.time), each.author, each.action, each.message] for each in remarks]
    return Table(title, ["Time", "Who", "Action", "Words"], rows).without_empty_columns()


def baselines_table(baselines: Iterable[Baseline]) -> Table:
    rows: list[list[Cell]] = [
        [
            b.name,
            b.milestone
            + f", but judged at {b.judged_at}" * (b.judged_at not in (None, b.milestone)),
            _number(b.revision),
            Badge(b.verdict),
            when(b.time),
            "; ".join(s.author + f" ({s.message})" * bool(s.message) for s in b.sign_offs),
            b.justification or "",
            b.digest[:12],
        ]
        for b in baselines
    ]
    columns = [
        "Baseline",
        "Milestone",
        "Rev",
        "When set",
        "Time",
        "Signed off by",
        "Justification",
        "Digest",
    ]
    return Table("Baselines and sign-offs", columns, rows).without_empty_columns()


def _waiver_state(waiver: Waiver, accepted: Finding, analysis: Analysis) -> str:
    if waiver.withdrawn_at and waiver.withdrawn_at <= (analysis.revision or 0):
        return "withdrawn"
    now = next((each for each in analysis.findings if each.key == accepted.key), None)
    if now is None or now.status == "pass":
        return "not needed"
    return "holds" if now.status == "waived" else "lapsed"


def waivers_table(waivers: Iterable[Waiver], units: Units, analysis: Analysis) -> Table:
    """As they stand at the analysis's revision."""
    rows: list[list[Cell]] = [
        [
            _number(w.waiver),
            w.rule,
            f.scope or "whole",
            _waiver_state(w, f, analysis),
            units.with_unit(f.value, f.unit),
            w.approver,
            w.rationale,
            _number(w.revision),
            _number(w.withdrawn_at),
        ]
        for w in waivers
        if w.revision <= (analysis.revision or 0)
        for f in w.accepted
    ]
    columns = [
        "No.",
        "Rule",
        "Scope",
        "State",
        "Accepted value",
        "Approver",
        "Rationale",
        "From rev",
        "Withdrawn at rev",
    ]
    return Table("Waivers", columns, rows).without_empty_columns()


def users_table(users: Mapping[str, Sequence[Role]]) -> Table:
    return Table(
        "Users", ["Name", "Roles"], [[name, ", ".join(roles)] for name, roles in users.items()]
    )


def sources_table(sources: Iterable[SourceFile]) -> Table:
    rows = [[each.name, each.digest, each.note or ""] for each in sources]
    return Table(
        "Read from", ["File", "SHA-256", "Sign of the products"], rows
    ).without_empty_columns()


def verification_lines(found: "Verification") -> list[str]:
    if found.damage:
        return [f"✖ Damaged: {found.damage}.", *found.notes]
    checked = (
        f"{counted(found.records, 'record')} checked, {counted(found.recomputed, 'revision')} "
        "recomputed"
    )
    return [
        f"✔ Intact: {checked}.",
        f"The latest digest is {found.digest}.",
        *found.differences,
        *found.notes,
    ]
