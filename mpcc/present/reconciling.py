"""A CAD model as it was read, and what differs between it and the record."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from mpcc.errors import counted, listed
from mpcc.formats.questions import key_of
from mpcc.model.parts import COLUMNS
from mpcc.model.reconciliation import Difference, Quantity, Reconciliation
from mpcc.present.table import UNKNOWN, Cell, Figure, Table, Units, significant, when

if TYPE_CHECKING:
    from mpcc.api.reading import Reader
    from mpcc.formats.reconcile.reading import InstanceRead, ModelReading

NEVER = "The record has never been reconciled with a CAD model."
MOST_LISTED = 10  # earlier reconciliations
_SIGMAS = (
    "For one copy, in the part's frame; of a position or tensor, the term that differs most. The "
    "model's tensor is scaled to the recorded mass. A part with neither sigma nor maturity is held "
    "to the sigmas of a measured one."
)


def _cut(table: Table, count: int) -> Table:
    cut = f"{len(table.rows):,} of {count:,} rows are shown. " * (len(table.rows) < count)
    return replace(table, note=f"{cut}{table.note}".strip()).without_empty_columns()


def shown_instances(reading: "ModelReading", most: int | None) -> list["InstanceRead"]:
    """In outline order. Of a long tree, the unmatched parts and then the upper levels."""
    rows = reading.instances
    if most is None or len(rows) <= most:
        return rows
    odd = [i for i, row in enumerate(rows) if row.is_unmatched]
    upper = sorted(range(len(rows)), key=lambda index: rows[index].depth)
    return [rows[i] for i in sorted(list(dict.fromkeys([*odd[: most // 2], *upper]))[:most])]


def model_table(reading: "ModelReading", most: int | None) -> Table:
    def figure(value: float | None, size: float = 1.0) -> Figure:
        if value is None:
            return Figure(None, UNKNOWN)
        return Figure(value / size, significant(value / size, 6))

    rows: list[list[Cell]] = [
        [
            "· " * row.depth + row.label,
            row.row_class,
            figure(row.volume, 1e-6),
            figure(row.basic_mass),
            (row.match or "") * reading.has_record,
            row.by or "",
            row.part_number * (row.part_number != row.label),
            row.id,
        ]
        for row in shown_instances(reading, most)
    ]
    columns = [
        "name",
        "class",
        "volume [cm³]",
        "mass [kg]",
        "recorded as",
        "by",
        "part number",
        "id",
    ]
    note = (
        'To correct a match, answer "instance: ID" or "product: NAME" with a recorded id, "new '
        'part" or "left out".'
    )
    table = Table(reading.file, columns, rows, note * reading.has_record)
    return _cut(table, len(reading.instances))


def _is_blank(difference: Difference) -> bool:
    return difference.recorded is None


def _tally(counts: Counter[Quantity]) -> list[str]:
    return [counted(count, what).replace("masss", "masses") for what, count in counts.items()]


def summary(found: Reconciliation) -> str:
    """What the comparison found, before anything was taken from the model."""
    fates = Counter(each.fate for each in found.only_in_model)
    if not found.compared_with and not found.matched:
        return f"{counted(fates['added'], 'part')} came from the model."
    differing = Counter(each.quantity for each in found.differences if not _is_blank(each))
    lacking = Counter(each.quantity for each in found.differences if _is_blank(each))
    lists = {
        "Beyond 3σ: {}.": _tally(differing),
        "The record lacked {}.": _tally(lacking),
        "Only in the model: {}.": [f"{count:,} {fate}" for fate, count in fates.items()],
        "Only in the record, and kept: {}.": [counted(len(found.only_in_record), "part")]
        * bool(found.only_in_record),
        "With no volume in the model, so not compared: {}.": [listed(found.not_placed)]
        * bool(found.not_placed),
    }
    against = f"Revision {found.compared_with}" if found.compared_with else "The project's table"
    shown = f", shown in configuration {found.configuration}" * bool(found.configuration)
    masses = f"the masses of {found.masses_compared:,}" if found.masses_compared else "no masses"
    return " ".join(
        [
            f"{against} {'agrees with' if found.agrees else 'differs from'} the model{shown}.",
            f"It matches {counted(found.matched, 'part')}"
            + f", and {masses} could be compared" * (found.masses_compared < found.matched)
            + ".",
            *(text.format(", ".join(items)) for text, items in lists.items() if items),
        ]
    )


def how_to_settle(found: Reconciliation) -> Iterator[str]:
    """The parts that only the model has, on the command line."""
    if spare := [each for each in found.only_in_model if each.fate == "not recorded"]:
        key = key_of("product", spare[0].name)
        yield 'To settle what is not recorded, answer "only in the model=new part", or "=left out".'
        yield f'One product takes those answers too, or a recorded id, as in "{key}=ID".'


def kept_alone(proposal: int | None) -> str:
    """What became of a reconciliation that changes no part."""
    if proposal:
        return f"Proposal {proposal}, to record the reconciliation, awaits review."
    return "The reconciliation is recorded."


def _differences_table(found: Reconciliation, units: Units, most: int | None) -> Table:
    def sigmas(each: Difference) -> float:
        return abs(each.model - (each.recorded or 0.0)) / each.sigma if each.sigma else float("inf")

    def row(each: Difference) -> list[Cell]:
        unit = COLUMNS[each.term] or None
        figures = [units.with_unit(value, unit, 5) for value in (each.recorded, each.model)]
        if each.quantity == "count":
            figures = [Figure(value, f"{value:g}") for value in (each.recorded, each.model)]
        standing = "the model's" if each.taken else "the record's"
        return [each.part, each.term, *figures, units.with_unit(each.sigma, unit, 2), standing]

    # Those that stay as recorded come first, since they are still to be settled.
    ordered = sorted(
        (each for each in found.differences if not _is_blank(each)),
        key=lambda each: (each.taken, -sigmas(each)),
    )
    columns = ["Part", "Term", "Recorded", "Model", "σ", "Kept" if found.revision else "To keep"]
    table = Table("Differences beyond 3σ", columns, list(map(row, ordered[:most])), _SIGMAS)
    return _cut(table, len(ordered))


def _only_in_model_table(found: Reconciliation, units: Units, most: int | None) -> Table:
    ordered = sorted(found.only_in_model, key=lambda e: (e.fate != "not recorded", -(e.mass or 0)))
    rows: list[list[Cell]] = [
        [each.id, each.name, units.figure(each.mass, "kg"), each.fate] for each in ordered[:most]
    ]
    note = ""
    if spare := [each.mass for each in ordered if each.fate == "not recorded"]:
        masses = [each for each in spare if each is not None]
        weight = f" come to {units.with_unit(sum(masses), 'kg')}, and" * (len(masses) == len(spare))
        note = f"Those not recorded{weight} do not count, since the record may have them as a lump."
    columns = ["Instance", "Name", units.heading("Mass", "kg"), ""]
    return _cut(Table("Only in the model", columns, rows, note), len(ordered))


def _only_in_record_table(found: Reconciliation, units: Units, most: int | None) -> Table:
    ordered = sorted(found.only_in_record, key=lambda each: (not each.gone, -(each.mass or 0)))
    rows: list[list[Cell]] = [
        [
            each.id,
            each.name * (each.name != each.id),
            units.figure(each.mass, "kg"),
            "the model had it last time" * each.gone,
        ]
        for each in ordered[:most]
    ]
    columns = ["Part", "Name", units.heading("Mass", "kg"), ""]
    return _cut(Table("Only in the record", columns, rows, "These are kept."), len(ordered))


def reconciliation_tables(found: Reconciliation, units: Units, most: int | None) -> Iterator[Table]:
    if found.compared_with or found.matched:
        yield _differences_table(found, units, most)
        yield _only_in_model_table(found, units, most)
        yield _only_in_record_table(found, units, most)
    surfaces = [[each] for each in found.without_volume[:most]]
    note = "A surface body has no volume, and gives no position."
    yield _cut(Table("Surface bodies", ["Instance"], surfaces, note), len(found.without_volume))


def with_summary(found: Reconciliation, units: Units, most: int = 200) -> list[Table]:
    row = [found.model, found.digest[:12], summary(found)]
    heading = Table("Reconciliation", ["Model", "Digest", "Found"], [row])
    return [heading, *reconciliation_tables(found, units, most)]


def _last_time(found: Reconciliation, changed: Sequence[str]) -> dict[str, str]:
    assert found.time is not None
    approved = f", approved by {found.approver}" * bool(found.approver)
    made = "It made" if found.made_revision else "It changed nothing in"
    kept = [each.part for each in found.differences if not each.taken]
    spare = [each.id for each in found.only_in_model if each.fate == "not recorded"]
    left = {
        "as recorded, though the model differs": list(dict.fromkeys(kept)),
        "only in the model": spare,
        "no longer in the model": [each.id for each in found.only_in_record if each.gone],
        "not compared": list(found.not_placed),
    }
    return {
        "Last reconciled": f"{when(found.time)}, by {found.author}{approved}: {found.message}",
        "Revision": f"{made} revision {found.revision}.",
        "Model": found.model,
        "Its digest": found.digest,
        "Found": summary(found),
        "Left unsettled": "; ".join(f"{listed(ids)} ({why})" for why, ids in left.items() if ids)
        or "Nothing.",
        "Changed since": listed(changed, 12) if changed else "No part or frame.",
        **({"Notes": " ".join(found.notes)} if found.notes else {}),
    }


def standing_tables(db: "Reader", number: int, units: Units, most: int) -> list[Table]:
    """How a revision stands to the CAD model. The first table says it in brief."""
    title, columns = "Reconciliation with CAD", ["Item", "Statement"]
    if not (known := db.reconciliations(number, MOST_LISTED)):
        return [Table(title, columns, [["Last reconciled", NEVER]])]
    facts = _last_time(known[0], db.changed_since(known[0], number))
    earlier: list[list[Cell]] = [
        [str(each.revision), when(each.time), each.model, each.digest[:12], summary(each)]
        for each in known[1:]
        if each.time
    ]
    return [
        Table(title, columns, [list(pair) for pair in facts.items()]),
        *(table for table in reconciliation_tables(known[0], units, most) if table.rows),
        *[Table("Before that", ["Rev", "Time", "Model", "Digest", "Found"], earlier)]
        * bool(earlier),
    ]
