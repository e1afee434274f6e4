"""Reading a column of numbers, in either decimal mark and with units in the cells."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpcc.formats.sheets.grid import Strings
from mpcc.formats.text import narrowed
from mpcc.formats.units import NUMBER
from mpcc.model.frozen import Flags, Floats, Indices

NOT_KNOWN = (
    "tbd",
    "tbc",
    "tbr",
    "tba",
    "tbs",
    "n/a",
    "na",
    "n.a.",
    "?",
    "??",
    "???",
    "unknown",
    "none",
    "null",
    "-",
    "--",
    "---",
    "–",
    "—",
    "−",
)
_CELL = re.compile(
    r"[~≈']?\s*([+-]?)\s*([0-9.,][0-9.,' ’]*)(?:[eE]([+-]?[0-9]{1,4}))?\s*([^\W\d].*|[%°].*)?"
)


def flags(values: Strings) -> Flags:
    return np.asarray(values.to_numpy(zero_copy_only=False), dtype=bool)


def matches(cells: Strings, pattern: str) -> Flags:
    return flags(pc.match_substring_regex(cells, pattern, ignore_case=True))


def says_not_known(cells: Strings) -> Flags:
    return flags(pc.is_in(pc.ascii_lower(cells), pa.array(NOT_KNOWN)))


def possible_marks(columns: Iterable[Strings], separator: str | None) -> list[str]:
    """The decimal marks that the text cells allow. 1,5 and 1.234,5 prove one; 1,234 does not."""
    columns = list(columns)
    has_comma = any(pc.any(pc.match_substring(cells, ",")).as_py() for cells in columns)
    if not has_comma and separator != ";":
        return ["."]
    proven, in_doubt = set(), False
    for cells in columns:
        for mark in ".,":
            last = matches(cells, rf"^[^a-z]*[{mark}]\d+[^.,]*$")
            grouped = matches(cells, rf"^[^\d.,]*[1-9]\d{{0,2}}([{mark}]\d{{3}})+($|[^\d.,e])")
            proven |= {mark} if (last & ~grouped).any() else set()
            in_doubt |= bool((last & grouped).any())
    return list(proven) if len(proven) == 1 else [".", ","] if in_doubt else ["."]


def _plain(digits: str, mark: str) -> str | None:
    """The digits with a decimal point and no grouping, if they can be read with this mark."""
    whole, _, decimals = digits.partition(mark)
    grouped = re.fullmatch(
        r"[1-9]\d{0,2}(?:([.,' ’])\d{3}(?:\1\d{3})*)|[1-9]\d?(?:,\d\d)+,\d{3}", whole
    )
    if not (grouped or re.fullmatch(r"\d*", whole)) or not re.fullmatch(r"\d*", decimals):
        return None
    return f"{re.sub(r'[^0-9]', '', whole)}.{decimals}" if whole or decimals else None


def parse_number(text: str, mark: str) -> tuple[float, float, str] | None:
    """Value, half its last digit, and the unit after it. A cell may prove the other mark itself."""
    match = _CELL.fullmatch(narrowed(text).replace("−", "-").replace("–", "-"))
    if not match:
        return None
    sign, digits, exponent, unit = match.groups("")
    plain = _plain(digits.strip(), mark) or _plain(digits.strip(), ".,"[mark == "."])
    if plain is None:
        return None
    last_digit = int(exponent or 0) - len(plain.partition(".")[2])
    return float(f"{sign}{plain}e{exponent or 0}"), float(f"5e{last_digit - 1}"), unit.strip()


@dataclass(frozen=True, eq=False)
class Numbers:
    """Values as written: NaN where the cell is blank, says "not known", or is `bad`."""

    values: Floats
    rounding: Floats
    not_known: Flags
    bad: Flags
    units: dict[str, Indices] = field(default_factory=dict)  # the rows that give each in the cell


def _rounding(plain: Strings) -> Floats:
    length = pc.binary_length(plain).to_numpy()
    point = pc.find_substring(plain, ".").to_numpy()
    exponent_at = pc.find_substring(pc.ascii_lower(plain), "e").to_numpy()
    place = (
        -np.where(point < 0, 0, np.where(exponent_at < 0, length, exponent_at) - point - 1) + 0.0
    )
    if (has_exponent := exponent_at >= 0).any():
        exponents = pc.replace_substring_regex(plain.filter(has_exponent), "^.*[eE]", "")
        place[has_exponent] += pc.cast(exponents, pa.float64()).to_numpy()
    return 0.5 * 10.0 ** np.clip(place, -300, 300)


def read_numbers(cells: Strings, typed: Flags | None, mark: str, *, rounded: bool) -> Numbers:
    """`rounded` asks for the rounding too, which is otherwise left zero."""
    values, rounding = np.full(len(cells), np.nan), np.zeros(len(cells))
    not_known = np.zeros(len(cells), dtype=bool)
    filled = flags(pc.not_equal(cells, ""))
    easy, plain = filled.copy(), cells
    if mark == ",":
        easy &= ~flags(pc.match_substring(cells, ".")) | (False if typed is None else typed)
        plain = pc.replace_substring(cells, ",", ".")
    try:
        values[easy] = pc.cast(plain.filter(easy), pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        easy &= matches(plain, f"^{NUMBER}$")
        values[easy] = pc.cast(plain.filter(easy), pa.float64()).to_numpy()
        not_known = says_not_known(cells)
    if rounded:
        finite = np.isfinite(values)
        rounding[finite] = _rounding(plain.filter(finite))

    units: dict[str, list[int]] = {}
    hard = np.flatnonzero(filled & ~easy & ~not_known)
    for row, text in zip(hard.tolist(), cells.take(hard).to_pylist(), strict=True):
        if parsed := parse_number(text, mark):
            values[row], rounding[row], unit = parsed
            if unit:
                units.setdefault(unit, []).append(row)
    bad = filled & ~not_known & ~np.isfinite(values)
    values[bad] = np.nan
    return Numbers(values, rounding, not_known, bad, {u: np.array(r) for u, r in units.items()})
