"""Reading a column of numbers, in either decimal mark and with units in the cells."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpcc.formats.sheets.grid import Strings
from mpcc.formats.text import narrowed
from mpcc.formats.units import NUMBER
from mpcc.model.frozen import Flags, Floats, Indices

NOT_KNOWN = (
    *("tbd", "tbc", "tbr", "tba", "tbs", "n/a", "na", "n.a.", "n/d", "unknown", "none", "null"),
    *("?", "??", "???", "-", "--", "---", "–", "—", "−"),
)
# Accountants write -170 as (170), and some ledgers as 170-.
_ACCOUNTING = re.compile(r"\(\s*([\d.,][^()]*?)\s*\)(\s*[^\W\d]\w*)?|([\d.,][\d.,' ’]*)-")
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
    text = narrowed(text).replace("−", "-").replace("–", "-")
    if negative := _ACCOUNTING.fullmatch(text):
        text = "-" + "".join(negative.groups(""))
    match = _CELL.fullmatch(text)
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
    not_known: Flags
    bad: Flags
    units: dict[str, Indices]  # the rows that give each in the cell
    _plain: tuple[Strings, Flags]  # the cells, and those that are plain numbers
    _half_digits: Floats  # of the others

    @cached_property
    def rounding(self) -> Floats:
        """Half the last digit."""
        (cells, plain), rounding = self._plain, self._half_digits.copy()
        rounding[plain] = _rounding(cells.filter(plain))
        return rounding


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


def read_numbers(cells: Strings, typed: Flags, mark: str) -> Numbers:
    """`typed` cells have a decimal point, whatever the mark of the others."""
    values, half_digits = np.full(len(cells), np.nan), np.zeros(len(cells))
    not_known = np.zeros(len(cells), dtype=bool)
    filled = flags(pc.not_equal(cells, ""))
    easy, plain = filled.copy(), cells
    if mark == ",":
        easy &= ~flags(pc.match_substring(cells, ".")) | typed
        plain = pc.replace_substring(cells, ",", ".")
    try:
        values[easy] = pc.cast(plain.filter(easy), pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        easy &= matches(plain, f"^{NUMBER}$")
        values[easy] = pc.cast(plain.filter(easy), pa.float64()).to_numpy()
    if (hard := filled & ~easy).any():
        not_known = says_not_known(cells)
        hard &= ~not_known & matches(cells, r"\pN")

    units: dict[str, list[int]] = {}
    rows, parse = np.flatnonzero(hard), cache(parse_number)
    for row, text in zip(rows.tolist(), cells.take(rows).to_pylist(), strict=True):
        if parsed := parse(text, "." if typed[row] else mark):
            values[row], half_digits[row], unit = parsed
            if unit:
                units.setdefault(unit, []).append(row)
    bad = filled & ~not_known & ~np.isfinite(values)
    values[bad] = np.nan
    by_unit = {unit: np.array(rows) for unit, rows in units.items()}
    return Numbers(values, not_known, bad, by_unit, (plain, easy & ~bad), half_digits)
