"""From cells and their reading to a table of parts in SI, with the tensor's sign."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mpcc.editing.update import StatedTotal, Table
from mpcc.formats.sheets.amounts import Amounts
from mpcc.formats.sheets.cells import Cells
from mpcc.formats.sheets.numbers import NOT_KNOWN
from mpcc.formats.sheets.outline import Outline, unique_ids
from mpcc.formats.sheets.reading import RowClass, Total
from mpcc.formats.sheets.words import compact
from mpcc.model.frozen import Flags, Floats, Texts
from mpcc.model.parts import (
    COLUMNS,
    EXTRA,
    INERTIA,
    OWN_INERTIA,
    PRODUCTS,
    SIGMA_INERTIA,
    Column,
    Parts,
    blank_column,
    categories,
)
from mpcc.model.policy import EUROPEAN_CLASSES, MATURITIES

# For the columns that take a few words: each word, by its spellings.
SPELLINGS: dict[str, dict[str, tuple[str, ...]]] = {
    "products": {"tensor": ("-", "negative"), "integral": ("+", "positive")},
    "about": {"cg": ("com", "cm", "cog"), "origin": ()},
    "point_mass": {"yes": ("true", "y", "1"), "no": ("false", "n", "0")},
}
_MATURITY_CODES = {
    compact(spelling): code
    for spelling, code in (
        *EUROPEAN_CLASSES.items(),
        ("calculated", "C3"),
        ("weighed", "A6"),
        *(
            (each, code)
            for code, words in MATURITIES.items()
            for each in (code, words, code + words)
        ),
    )
}
_TIDY: dict[str, Callable[[str], str]] = {
    **dict.fromkeys(("frame", "copy_of", "former_ids"), str),
    "shape": str.casefold,
    "category": lambda text: " ".join(text.casefold().replace("_", " ").split()),
    "maturity": lambda text: _MATURITY_CODES.get(compact(text), text),
}


def word(role: str, text: str) -> str:
    """A cell of a text column, spelt as the record has it. Blank where it says "not known"."""
    for each, others in SPELLINGS.get(role, {}).items():
        if text.casefold() in (each, *others):
            return each
    return "" if text.casefold() in NOT_KNOWN else _TIDY.get(role, str)(text)


def words(cells: Cells, role: str) -> Texts:
    if role not in cells.reading.by_role:
        return np.broadcast_to(np.array("", dtype=object), len(cells))
    distinct, code = categories(cells.texts(cells.reading.by_role[role]))
    return np.array([word(role, text) for text in distinct], dtype=object)[code]


def _numbers(amounts: Amounts) -> tuple[dict[str, Column], dict[str, Flags]]:
    """The numeric columns, and their cells that say "not known"."""
    stated = {role: each for role, each in amounts.stated.items() if role in COLUMNS}
    columns = {role: each.values for role, each in stated.items()}
    cleared = {role: each.not_known for role, each in stated.items()}
    if amounts.base:
        columns["mass"] = amounts.mass
        cleared["mass"] = amounts.stated[amounts.base].not_known & np.isnan(amounts.mass)
    if "mga" in stated or not np.isnan(amounts.growth).all():
        columns["mga"] = amounts.growth
    is_point = words(amounts.cells, "point_mass") == "yes"
    for name in {*OWN_INERTIA, *SIGMA_INERTIA} & set(columns) if is_point.any() else ():
        columns[name] = np.where(is_point, np.nan, columns[name])
        cleared[name] = cleared[name] | is_point
    sign = words(amounts.cells, "products")
    is_integral = (sign == "integral") | ((sign == "") & (amounts.reading.products == "integral"))
    for name in set(PRODUCTS) & set(columns):
        columns[name] = np.where(is_integral, -columns[name], columns[name]) + 0.0
    return columns, cleared


def _texts(cells: Cells) -> tuple[dict[str, Column], dict[str, Flags]]:
    reading, columns, cleared = cells.reading, dict[str, Column](), {}
    for name in set(_TIDY) & set(reading.by_role):
        columns[name] = words(cells, name)
        cleared[name] = cells.filled(reading.by_role[name]) & (columns[name] == "")
    if reading.frame:
        stated = columns.get("frame", blank_column("frame", len(cells)))
        unsaid = (stated == "") & (reading.classes == RowClass.PART)
        columns["frame"] = np.where(unsaid, reading.frame, stated).astype(object)
    in_use = {"level": "levels", "group": "group column"}
    for column in reading.columns:
        is_idle = column.role in in_use and in_use[column.role] != reading.breakdown
        if column.text and (column.role is None or is_idle):
            name = EXTRA + column.text.removeprefix(EXTRA).strip()
            while name in columns:
                name += "'"
            columns[name] = cells.texts(column)
    return columns, cleared


def _inertia_rounding(amounts: Amounts) -> Floats:
    """A tensor is as rough as its coarsest term, but good to three digits of its largest."""
    half_digit, size = np.zeros((2, len(amounts.cells)))
    for column in (amounts.stated[name] for name in INERTIA if name in amounts.stated):
        np.fmax(half_digit, column.rounding * (column.values != 0), out=half_digit)
        np.fmax(size, np.abs(column.values), out=size)
    return np.minimum(half_digit, 5e-3 * size)


def apply(amounts: Amounts, tree: Outline, totals: Sequence[Total] = ()) -> Table:
    cells, reading = amounts.cells, amounts.reading
    is_whole = len(tree.row) == len(cells) and tree.row.min(initial=0) == 0

    def of_entries(values: Column) -> Column:
        if is_whole:
            return values
        blank = {"O": "", "f": np.nan, "b": False}[values.dtype.kind]
        return np.append(values, np.array([blank], values.dtype))[tree.row]

    (numbers, numbers_cleared), (texts, texts_cleared) = _numbers(amounts), _texts(cells)
    columns = {name: of_entries(values) for name, values in (numbers | texts).items()}
    cleared = {name: of_entries(rows) for name, rows in (numbers_cleared | texts_cleared).items()}
    ids = unique_ids(tree, ids_may_recur=reading.ids_may_recur)
    if "name" in reading.by_role or tree.by_name.any():
        columns["name"] = tree.names
    if tree.parent_ids is not None:
        columns["parent"] = tree.parent_ids
        cleared["parent"] = of_entries(cells.filled(reading.by_role.get("parent")))
    elif reading.breakdown:
        columns["parent"] = np.append(ids, "")[tree.parent]
    mass_rounding = np.zeros(len(cells))
    for role in set(amounts.stated) & {"mass", "mass_total", "predicted"}:
        np.fmax(mass_rounding, amounts.stated[role].rounding, out=mass_rounding)
    where, rows, first = cells.grid.where, tree.row, cells.number_of(0)
    is_part = reading.classes == RowClass.PART
    entry = np.full(len(cells), -1)
    entry[rows[rows >= 0]] = np.flatnonzero(rows >= 0)
    summed = {f"{where}, row {total.row + first}": entry[total.members] for total in totals}
    return Table(
        Parts(ids, columns),
        lambda e: f"{where}, row {rows[e] + first}" if rows[e] >= 0 else f"{where}, group {ids[e]}",
        of_entries(words(cells, "about") == "origin"),
        tree.by_name,
        np.nan_to_num(of_entries(mass_rounding)),
        np.nan_to_num(of_entries(_inertia_rounding(amounts))),
        of_entries(cells.removed),
        np.where(tree.by_name, "", tree.ids)
        if reading.ids_may_recur
        else blank_column("name", len(ids)),
        cleared=cleared,
        assumed={what: of_entries(rows & is_part) for what, rows in amounts.assumed().items()},
        totals=tuple(StatedTotal(place, each[each >= 0]) for place, each in summed.items()),
    )


def joined(tables: Sequence[Table], assemblies: Sequence[str | None]) -> Table:
    """Each table inside its assembly, if it has one. That also tells apart names which recur."""
    if len(tables) == 1 and not assemblies[0]:
        return tables[0]
    counts = Counter([*assemblies, *(key for table in tables for key in set(table.parts.ids))])
    pieces = []
    for table, assembly in zip(tables, assemblies, strict=True):
        if assembly:
            parts, own = table.parts, Parts.from_rows([{"id": assembly, "name": assembly}])
            renamed = {"": assembly} | {k: f"{assembly}/{k}" for k in parts.ids if counts[k] > 1}
            ids, parents = (
                np.array([renamed.get(key, key) for key in keys], dtype=object)
                for keys in (parts.ids, parts["parent"])
            )
            table = replace(table, parts=Parts(ids, {**parts.columns, "parent": parents}))
            pieces.append(replace(Table.exact(own, "sheet"), keyed_by_name=np.ones(1, dtype=bool)))
        pieces.append(table)
    return Table.joined(pieces)
