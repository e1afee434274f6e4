"""What a number format makes a cell say, short of rounding (ECMA-376 part 1, 18.8.31)."""

import operator
import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from mpcc.formats.sheets.grid import Doubt
from mpcc.formats.text import cleaned

COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
# The formats that a file gives by number alone. The others show a plain number.
BUILT_IN = {9: "0%", 10: "0.00%"}
BUILT_IN |= dict.fromkeys([*range(14, 18), 22, *range(27, 37), *range(50, 59)], "yyyy-mm-dd")
BUILT_IN |= dict.fromkeys([*range(18, 22), 45, 46, 47], "h:mm:ss")
_TOKEN = re.compile(r'"[^"]*"?|\[[^]]*]|[\\_*].|general|e[+-]|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<>|[<>]=?|=) *(-?[0-9]*\.?[0-9]+(?:[eE][+-]?[0-9]+)?)]")
_MINUS = "-−–"


class Shown(NamedTuple):
    text: str
    is_number: bool
    doubt: Doubt | None = None


class _Section(NamedTuple):
    """One of the parts of a format between semicolons."""

    condition: tuple[str, float] | None
    kind: str  # number, date, time, text, or literal where the value has no place in it
    before: str
    after: str
    power: int  # of ten, by which the shown number exceeds the held one, per cent aside
    is_percent: bool


def digits(number: float) -> str:
    return repr(number + 0.0).removesuffix(".0")  # adding zero turns -0 into 0


def _scaled(number: float, power: int) -> str:
    """Fifteen digits are all that a spreadsheet keeps; more would be the product's noise."""
    if not power:
        return digits(number)
    mantissa, _, exponent = f"{number:.14e}".partition("e")
    return digits(float(f"{mantissa}e{int(exponent) + power}"))


def _section(tokens: list[str]) -> _Section:
    condition, literals, shape = None, [""], ""  # `shape` has the symbols, and L for each literal
    for token in tokens:
        if found := _CONDITION.fullmatch(token):
            condition = found[1], float(found[2])
        elif token[0] in "_*" or (token[0] == "[" and not re.match(r"(?i)\[(\$|(.)\2*])", token)):
            continue  # padding, and colours
        elif token.lower() in ("0", "#", "?", "general", "@"):
            shape += "@" if token == "@" else "0"
            literals.append("")
        elif re.fullmatch(r"(?i)[.,/dmyhs]|e[+-]|\[[hms]+]", token):
            shape += token.strip("[]").lower()
            literals[-1] += token if token.isalpha() or token == "/" else ""
        else:
            text = token[2:-1].partition("-")[0] if token.startswith("[$") else token.strip('"')
            literals[-1] += text.removeprefix("\\")
            shape += "%" if token == "%" else "L" if text.removeprefix("\\") != "." else "P"
    kind = "number" if "0" in shape else "text" if "@" in shape else "literal"
    if re.search("[dy]|^[^0hs]*m[^hs]*$", shape.split("0")[0]):
        kind = "date"
    elif re.search("[hms]", shape.split("0")[0]):
        kind = "time"
    power = -3 * sum(map(len, re.findall(r"(?<=[0.]),+(?![0,])", shape)))
    before, after = literals[0], literals[-1] if len(literals) > 1 else ""
    if "." not in shape:
        if point := re.search("0P(0+)", shape):  # 0"."000 shows 1500 as 1.500
            power -= len(point[1])
        elif zeros := re.match(r"0+|(,000)+", after):  # 0"000" shows 5 as 5000
            power, after = power + zeros[0].count("0"), after[zeros.end() :]
    power += 2 * max(shape.count("%") - 1, 0)
    return _Section(condition, kind, cleaned(before), cleaned(after), power, "%" in shape)


@lru_cache(maxsize=1024)
def _sections(code: str) -> tuple[list[_Section], _Section | None]:
    """Those for numbers, and the one for text."""
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(code or "General"):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    found = list(map(_section, parts))
    for_text = found.pop() if len(found) > 3 or found[-1].kind == "text" else None
    return found or [_section(["General"])], for_text


@lru_cache(maxsize=1024)
def is_plain(code: str) -> bool:
    """Whether every number reads as its own digits, so that none need be looked at."""
    sections, _ = _sections(code)
    return not any(section.condition for section in sections) and all(
        shown_number(number, code) == Shown(digits(number), True) for number in (1.5, -1.5, 0.0)
    )


def _section_for(number: float, sections: list[_Section]) -> tuple[_Section | None, bool]:
    """And whether it is one for negative numbers, to which no minus sign is added."""
    first = (">", 0.0) if len(sections) > 2 else (">=", 0.0)
    second = ("<", 0.0) if len(sections) > 2 or not sections[0].condition else None
    implied = [first, second, None] if len(sections) > 1 else [None]
    for section, otherwise in zip(sections, implied, strict=False):
        sign, bound = section.condition or otherwise or ("", 0.0)
        if not sign or COMPARISONS[sign](number, bound):
            return section, (sign == "<" and bound <= 0) or (sign in ("<=", "=") and bound < 0)
    return None, False


def shown_number(number: float, code: str, counts_from_1904: bool = False) -> Shown:
    held = digits(number)
    section, is_for_negatives = _section_for(number, _sections(code)[0])
    if section is None or section.kind == "text":
        return Shown(held, True)
    if section.kind in ("date", "time"):
        return _moment(number, section.kind, counts_from_1904)
    before, after = section.before.strip(), section.after.strip()
    if section.kind == "literal":
        if before == held or (number == 0 and not before.strip(_MINUS + "—$€£ ")):
            return Shown(held, True)  # a dash or a blank is how accountants write zero
        cause = f"holds {held} and shows {repr(before) if before else 'nothing'}"
        return Shown(before, False, Doubt(cause, (before, held)))
    is_bracketed = "(" in before and ")" in after
    has_minus = bool(before.strip("$€£( ")) and not before.strip("$€£( " + _MINUS)
    if number < 0 and is_for_negatives:
        has_minus |= is_bracketed or any(m in before or after.endswith(m) for m in _MINUS)
        value = number if has_minus else -number
    else:
        value = -abs(number) if has_minus else number
    if is_bracketed:
        before, after = before.replace("(", "", 1), "".join(after.rsplit(")", 1))
    if has_minus:
        before, after = before.strip(_MINUS), after.rstrip(_MINUS)
    before, after = before.strip("+ "), after.strip(". ")
    if before == "%":
        before, after = "", "%"
    if before[-1:].isalpha():
        before += " "
    text = _scaled(value, section.power + 2 * section.is_percent)
    text = before + text + (" " if after and after[0] != "%" else "") + after
    if value == number and not (section.power and number):
        return Shown(text, True)
    return Shown(text, True, Doubt(f"holds {held} and shows {text}", (text, held)))


def _moment(days: float, kind: str, counts_from_1904: bool) -> Shown:
    # Excel takes 1900 for a leap year, so its first two months count from a day later.
    start = datetime(1904, 1, 1) if counts_from_1904 else datetime(1899, 12, 30 + (days < 60))
    try:
        seconds = round(days * 86400)
        moment = start + timedelta(seconds=seconds)
    except OverflowError:
        cause = f"holds {digits(days)}, which is too large for its format as a {kind}"
        return Shown("########", False, Doubt(cause, ("########", digits(days))))
    if kind == "date":
        return Shown(str(moment).removesuffix(" 00:00:00"), False)
    minutes, second = divmod(abs(seconds), 60)
    return Shown(f"{'-' * (seconds < 0)}{minutes // 60:02}:{minutes % 60:02}:{second:02}", False)


def alters_text(code: str) -> bool:
    return shown_text("a", code).text != "a"


def shown_text(text: str, code: str) -> Shown:
    section = _sections(code)[1]
    if section is None or text.startswith("#"):  # no format hides an error
        return Shown(text, False)
    if section.kind == "text":
        return Shown(section.before + text + section.after.rstrip(), False)
    shown = section.before.strip() if section.kind == "literal" else text
    cause = f"holds '{text}' and shows {repr(shown) if shown else 'nothing'}"
    return Shown(shown, False, Doubt(cause, (shown, text)) if shown != text else None)
