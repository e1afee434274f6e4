"""Units as people write them. Pint is asked only about a name that is not in the short table."""

import math
import re
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple, TypeVar

from mpcc.model.frozen import Floats
from mpcc.model.quantities import FRACTION, LARGEST_INPUT, Amount

Powers = tuple[int, ...]
Numeric = TypeVar("Numeric", float, Floats)
# Angle is a dimension here, so that an angle never passes for a plain number, nor Hz for rad/s.
_BASES = ("kilogram", "meter", "second", "ampere", "radian")


class UnitError(ValueError):
    """Worded as "cause. Remedy"."""


class Unit(NamedTuple):
    size: Fraction
    powers: Powers

    def to_si(self, value: Numeric) -> Numeric:
        # Dividing last makes 612 mm exactly the 0.612 that would be typed in metres.
        return value * float(self.size.numerator) / float(self.size.denominator)


_POUND, _FOOT, _G0 = Fraction("0.45359237"), Fraction("0.3048"), Fraction("9.80665")
_GROUPS: dict[Powers, dict[str, Any]] = {
    (1, 0, 0, 0, 0): {
        "kg kgs kilogram kilograms": 1,
        "g gm gram grams": "0.001",
        "mg milligram milligrams": "1e-6",
        "t tonne tonnes": 1000,
        "lb lbs lbm pound pounds lbmass": _POUND,
        "oz ounce ounces ouncemass": _POUND / 16,
        "slug slugs": _POUND * _G0 / _FOOT,
    },
    (0, 1, 0, 0, 0): {
        "m meter meters metre metres": 1,
        "mm millimeter millimeters millimetre millimetres": "0.001",
        "cm centimeter centimeters centimetre centimetres": "0.01",
        "km": 1000,
        "in inch inches": _FOOT / 12,
        "ft foot feet": _FOOT,
    },
    (0, 0, 1, 0, 0): {
        "s sec": 1,
        "min": 60,
        "h hr hour hours": 3600,
        "day days": 86400,
        "year years yr": 31557600,
    },
    (0, 0, 0, 0, 1): {"rad": 1, "deg degree degrees °": math.pi / 180},
    (0, 0, -1, 0, 1): {"rpm": math.pi / 30},
    (0, 0, 0, 0, 0): {"% pct percent": "0.01", "fraction": 1},
    (0, 0, 0, 1, 0): {"A": 1},
    (1, 0, -2, -1, 0): {"T": 1},
    (1, 1, -2, 0, 0): {"N": 1, "mN": "0.001", "lbf": _POUND * _G0, "ozf": _POUND * _G0 / 16},
}
COMMON = {
    name: Unit(Fraction(size), powers)
    for powers, group in _GROUPS.items()
    for names, size in group.items()
    for name in names.split()
}
_AMBIGUOUS = {
    "ton": "tonne or lb",
    "tons": "tonne or lb",
    "gr": "g",
    "MG": "mg or tonne",
    "orbit": "its length in min or h",
    "orbits": "their length in min or h",
    "Hz": "rpm, rev/s or rad/s",
}
_SPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\b(m?N)m(s?)\b", r"\1 m \2"),
        (r"\brevs?(?= ?/)", "revolution"),
        (r"\bAm(?=[\^2])", "A m"),
        (r"(?i)\b(kg|g|lbm?|slug|oz)(mm|cm|m|in|ft)(?=\^?2)", r"\1 \2"),
        (r"(?i)\b(?:square|sq)\.?[ _-]*([a-z]+)", r"\1^2"),
        (r"(?i)\bper ?cent(age)?\b", "%"),
    )
]
_TERM = re.compile(r"([^\W\d_]+|[%°])(?:\s*\^\s*)?(-?\d)?")
_SYMBOLS = str.maketrans({"²": "2", "³": "3", "⁻": "-", "−": "-", **dict.fromkeys("·⋅×*._()", " ")})
_WANTED = {"kg": "a mass", "m": "a length", "rad": "an angle", "s": "a time", FRACTION: "a share"}
NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_QUANTITY = re.compile(rf"\s*(?:\[(?P<list>[^\]]*)\]|(?P<one>{NUMBER}))\s*(?P<unit>.*?)\s*", re.S)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _from_pint(name: str) -> Unit:
    import pint

    try:
        base = _registry().Quantity(1.0, name).to_base_units()
    except (pint.PintError, ValueError, TypeError):
        raise UnitError(f"'{name}' is no known unit. Check its spelling") from None
    powers = dict(base.unit_items())
    if set(powers) - set(_BASES):
        raise UnitError(f"'{name}' is no unit that mpcc uses. Check its spelling")
    return Unit(Fraction(f"{base.magnitude:.15g}"), tuple(powers.get(each, 0) for each in _BASES))


def _named(name: str, *, ask_pint: bool) -> Unit:
    if name in _AMBIGUOUS:
        raise UnitError(f"'{name}' has more than one meaning. Write {_AMBIGUOUS[name]}")
    if found := COMMON.get(name) or (name != "Mg" and COMMON.get(name.lower())):
        return found
    if ask_pint:
        return _from_pint(name)
    raise UnitError(f"'{name}' is no common unit. Check its spelling")


@lru_cache(maxsize=4096)
def parse_unit(text: str, *, ask_pint: bool = True) -> Unit:
    """Terms multiply, and all that follows a slash divides."""
    if text == FRACTION:
        return COMMON["fraction"]
    plain = text.replace("**", "^").translate(_SYMBOLS)
    for pattern, replacement in _SPELLINGS:
        plain = pattern.sub(replacement, plain)
    if len(plain) > 60 or not _TERM.search(plain) or _TERM.sub("", plain).strip(" -/"):
        raise UnitError(f"'{text}' is no unit. Write one such as kg, mm or kg m^2")
    size, powers = Fraction(1), (0,) * len(_BASES)
    for index, side in enumerate(plain.split("/")):
        for name, exponent in _TERM.findall(side):
            unit, power = _named(name, ask_pint=ask_pint), int(exponent or 1) * (-1 if index else 1)
            size *= unit.size**power
            powers = tuple(a + power * b for a, b in zip(powers, unit.powers, strict=True))
    return Unit(size, powers)


@lru_cache(maxsize=4096)
def is_common_unit(text: str, si: str | None = None) -> bool:
    try:
        found = parse_unit(text, ask_pint=False)
    except UnitError:
        return False
    return si is None or found.powers == parse_unit(si).powers


def _example(si: str) -> str:
    return {FRACTION: "%", "rad": "deg", "rad/s": "rpm"}.get(si, si)


def unit_for(text: str, si: str) -> Unit:
    """The unit, which must measure what `si` does. A weight in lbf is read as a mass in lb."""
    found = COMMON["lb"] if si == "kg" and text.lower() == "lbf" else parse_unit(text)
    if found.powers != parse_unit(si).powers and si.startswith("N "):  # as in oz-in or ft-lb-s
        found = parse_unit(re.sub(r"(?i)\b(lb|oz)s?\b", r"\1f", text))
    if found.powers != parse_unit(si).powers:
        wanted = f"of {_WANTED[si]}" if si in _WANTED else f"like {si}"
        raise UnitError(f"'{text}' is not a unit {wanted}. Use one such as {_example(si)}")
    return found


def read_quantity(given: object, accepted: tuple[str, ...]) -> Amount:
    """From "45 kg" or "[0, 0.6, 1.1] m" to SI, in the first accepted unit that fits."""
    example = " or ".join(map(_example, accepted))
    if not isinstance(given, str):
        raise UnitError(f'the unit is missing. Write it as "{given} {_example(accepted[0])}"')
    match = _QUANTITY.fullmatch(given.replace("−", "-"))
    numbers = (match["one"] or match["list"]).split(",") if match else []
    if not match or not all(re.fullmatch(NUMBER, number.strip()) for number in numbers):
        raise UnitError(
            f"'{given}' is not a finite number with a unit. Write a number and {example}"
        )
    if not match["unit"]:
        raise UnitError(f"'{given}' has no unit. Add one such as {example}")
    if match["unit"].startswith(","):
        raise UnitError(
            f"'{given}' has a comma in its number. Use a decimal point, and no separator"
        )
    powers = parse_unit(match["unit"]).powers
    si = next((each for each in accepted if parse_unit(each).powers == powers), accepted[0])
    values = tuple(unit_for(match["unit"], si).to_si(float(number)) + 0.0 for number in numbers)
    if not all(abs(value) < LARGEST_INPUT for value in values):
        raise UnitError(f"'{given}' is not a finite number of any sensible size. Check it")
    return Amount(values[0] if match["one"] else values, si)


_FRIENDLY = {
    "rad": ("deg",),
    "rad/s": ("rpm",),
    FRACTION: ("%",),
    "s": ("year", "day"),
    "m": ("km",),
}


def write_quantity(amount: Amount) -> str:
    """Text that reads back to exactly this amount, in a friendlier unit where one does."""
    values = amount.value if isinstance(amount.value, tuple) else (amount.value,)
    texts, name = [repr(float(value)) for value in values], amount.unit
    for candidate in _FRIENDLY.get(amount.unit, ()):
        unit = parse_unit(candidate)
        short = [f"{value / float(unit.size):.12g}" for value in values]
        is_apt = amount.unit not in ("m", "s") or max(map(abs, values)) >= unit.size
        if is_apt and tuple(unit.to_si(float(text)) for text in short) == values:
            texts, name = short, candidate
            break
    joined = ", ".join(text.removesuffix(".0") for text in texts)
    number = f"[{joined}]" if isinstance(amount.value, tuple) else joined
    return f"{number} {'fraction' if name == FRACTION else name}"
