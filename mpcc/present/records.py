"""Tables of changes and of the record."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from mpcc.editing.impact import Impact
from mpcc.errors import counted
from mpcc.model.parts import COLUMNS
from mpcc.model.records import Baseline, Proposal, Remark, Revision, Role, SourceFile, Waiver
from mpcc.present.findings import findings_table
from mpcc.present.table import UNKNOWN, Badge, Cell, Figure, Table, Units, when

if TYPE_CHECKING:
    import pandas as pd

    from mpcc.store.audit import Verification


def _value(value: Any, unit: str | None, units: Units) -> str:
    if value is None:
        return UNKNOWN
    if isinstance(value, tuple):
        return f"[{', '.join(_value(each, unit, units).split(' ')[0] if isinstance(each, float) else str(each) for each in value)}] {units.label(unit)}".strip()
    if isinstance(value, float):
        return f"{value / units.size(unit):.8g} {units.label(unit)}".strip()
    return str(value)


def change_counts(impact: Impact) -> str:
    counts = {
        "added": impact.parts_added,
        "changed": impact.parts_changed,
        "removed": impact.parts_removed,
    }
    said = [f"{counted(count, 'row')} {action}" for action, count in counts.items() if count]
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


def movements_table(impact: Impact, units: Units, *, brief: bool = False) -> Table:
    """`brief` leaves out what moved by under a thousandth, but for the masses."""
    rows: list[list[Cell]] = []
    for each in impact.moved:
        change = None if each.old is None or each.new is None else each.new - each.old
        is_slight = change is not None and abs(change) < 1e-3 * abs(each.old or 0.0)
        if not (brief and is_slight and each.unit != "kg"):
            scope = " / ".join(filter(None, (each.configuration, each.mode)))
            figures = (units.with_unit(value, each.unit, 5) for value in (each.old, each.new))
            rows.append(
                [scope, each.quantity, *figures, units.with_unit(change, each.unit, 3, signed=True)]
            )
    return Table("What moved", ["Scope", "Quantity", "Was", "Now", "Change"], rows)


def impact_tables(impact: Impact, units: Units, most: int | None = None) -> list[Table]:
    return [
        findings_table(impact.appeared, units, "Findings that appeared"),
        findings_table(impact.cleared, units, "Findings that cleared, as they were"),
        changes_table(impact, units, most),
        movements_table(impact, units, brief=most is not None),
    ]


def _number(number: int | None) -> Figure:
    return Figure(number, "" if number is None else str(number))


def log_table(revisions: Iterable[Revision]) -> Table:
    rows: list[list[Cell]] = [
        [
            _number(r.revision),
            Badge(r.verdict),
            when(r.time),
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
        "Author",
        "Approver",
        "Message",
        "Reason",
        "Baseline",
        "Digest",
    ]
    return Table("Revisions", columns, rows).without_empty_columns()


def history_table(part: str, history: "pd.DataFrame", units: Units) -> Table:
    """Each revision of a part, with the values that it set."""

    rows: list[list[Cell]] = []
    last: dict[Any, Any] = {}
    for entry in history.to_dict("records"):
        values = {
            k: entry[k] for k in history.columns[7:] if entry[k] == entry[k] and entry[k] != ""
        }
        set_here = (
            f"{k} {_value(values.get(k), COLUMNS.get(k) or None, units)}"
            for k in {**values, **last}
            if values.get(k) != last.get(k)
        )
        said = "" if entry["action"] == "removed" else ", ".join(set_here)
        mass = units.figure(values.get("mass"), "kg", 5)
        rows.append(
            [
                _number(entry["revision"]),
                when(entry["time"]),
                entry["author"],
                entry["message"],
                entry["action"],
                mass,
                said,
            ]
        )
        last = values
    return Table(
        f"History of {part}",
        ["Rev", "Time", "Author", "Message", "", units.heading("Mass", "kg"), "Values set"],
        rows,
    )


def proposals_table(proposals: Sequence[Proposal], units: Units, title: str = "Proposals") -> Table:
    rows: list[list[Cell]] = [
        [
            _number(p.proposal),
            p.status,
            when(p.time),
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
        f"Pending dry mass: {units.with_unit(sum(pending), 'kg', 3, signed=True)}, in {counted(len(pending), 'open proposal')}."
        * bool(pending)
    )
    columns = ["No.", "Status", "Time", "Author", "Message", "Reason", "Dry mass", "Revision"]
    return Table(title, columns, rows, note).without_empty_columns()


def remarks_table(title: str, remarks: Iterable[Remark]) -> Table:
    rows = [[when(each.time), each.author, each.action, each.message] for each in remarks]
    return Table(title, ["Time", "Who", "Action", "Words"], rows).without_empty_columns()


def baselines_table(baselines: Iterable[Baseline]) -> Table:
    rows: list[list[Cell]] = [
        [
            b.name,
            b.milestone,
            _number(b.revision),
            when(b.time),
            "; ".join(s.author + f" ({s.message})" * bool(s.message) for s in b.sign_offs),
            b.justification or "",
            b.digest[:12],
        ]
        for b in baselines
    ]
    columns = ["Baseline", "Milestone", "Rev", "Time", "Signed off by", "Justification", "Digest"]
    return Table("Baselines and sign-offs", columns, rows).without_empty_columns()


def waivers_table(waivers: Iterable[Waiver], units: Units) -> Table:
    rows: list[list[Cell]] = [
        [
            _number(w.waiver),
            w.rule,
            f.scope or "whole",
            units.with_unit(f.value, f.unit),
            w.approver,
            w.rationale,
            _number(w.revision),
            _number(w.withdrawn_at),
        ]
        for w in waivers
        for f in w.accepted
    ]
    columns = [
        "No.",
        "Rule",
        "Scope",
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
    checked = f"{counted(found.records, 'record')} checked, {counted(found.recomputed, 'revision')} recomputed"
    return [
        f"✔ Intact: {checked}.",
        f"The latest digest is {found.digest}.",
        *found.differences,
        *found.notes,
    ]
