"""Units as engineers write them, taken from a list.

Pint would put a prefix or a plural on anything, and so read `mt` as a thousandth of a tonne. It is
asked only about a name that is off the list and spelt out in full.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import cache, lru_cache
from itertools import product
from typing import Any, NamedTuple, TypeVar

from mpcc.errors import Refused
from mpcc.formats.usual_units import likely_units
from mpcc.model.frozen import Floats
from mpcc.model.quantities import FRACTION, LARGEST_INPUT, Amount

Powers = tuple[int, ...]
Numeric = TypeVar("Numeric", float, Floats)
# Angle is a dimension here, so that an angle never passes for a plain number, nor Hz for rad/s.
_BASES = ("kilogram", "meter", "second", "ampere", "radian")


class UnitError(ValueError):
    """Worded as "cause. Remedy"."""

    def at(self, place: str) -> Refused:
        cause, _, remedy = str(self).partition(". ")
        return Refused.because(place, cause, remedy)


class AmbiguousUnit(UnitError):
    """Each of `meanings` can stand in place of the whole text. The likeliest is first."""

    def __init__(self, text: str, meanings: tuple[str, ...]) -> None:
        ways = f"{', '.join(meanings[:-1])} or {meanings[-1]}"
        super().__init__(f"'{text}' has more than one meaning. Write {ways}")
        self.meanings = meanings


class MissingUnit(UnitError):
    """`key` is the dotted path of the setting that the numbers were given for, if that is known."""

    def __init__(self, given: object, accepted: tuple[str, ...], key: str = "") -> None:
        self.given, self.accepted = given, accepted
        text = str(given).replace("'", "").replace("−", "-").strip()
        if not (match := _QUANTITY.fullmatch(text)) or match["unit"]:
            text = "1"
        size = max((abs(float(each)) for each in re.findall(NUMBER, text)), default=0.0)
        ways = " or ".join(f'"{text} {unit}"' for unit in likely_units(key, accepted, size))
        cause = f"'{given}' has no unit" if isinstance(given, str) else "the unit is missing"
        super().__init__(f"{cause}. Write it as {ways}")


class Unit(NamedTuple):
    size: Fraction
    powers: Powers

    def to_si(self, value: Numeric) -> Numeric:
        # Dividing last makes 612 mm exactly the 0.612 that would be typed in metres.
        return value * float(self.size.numerator) / float(self.size.denominator)


def _table(groups: Mapping[Powers, Mapping[str, Any]]) -> dict[str, Unit]:
    return {
        name: Unit(Fraction(size), powers)
        for powers, group in groups.items()
        for names, size in group.items()
        for name in names.split()
    }


def _folded(word: str) -> str:
    """Without case or accents."""
    letters = unicodedata.normalize("NFD", word.casefold())
    return "".join(each for each in letters if not unicodedata.combining(each))


_POUND, _FOOT, _G0 = Fraction("0.45359237"), Fraction("0.3048"), Fraction("9.80665")
_INCH, _POUND_FORCE, _YEAR = _FOOT / 12, _POUND * _G0, 31557600
_MASS, _LENGTH, _TIME = (1, 0, 0, 0, 0), (0, 1, 0, 0, 0), (0, 0, 1, 0, 0)
_ANGLE, _RATE, _SHARE = (0, 0, 0, 0, 1), (0, 0, -1, 0, 1), (0, 0, 0, 0, 0)
_CURRENT, _FLUX_DENSITY, _FORCE = (0, 0, 0, 1, 0), (1, 0, -2, -1, 0), (1, 1, -2, 0, 0)

# Everyday units: these are taken for units even as bare words of a column heading.
COMMON = _table(
    {
        _MASS: {
            "kg kgs kgr kilo kilos kilogram kilograms kilogramme kilogrammes kilogramm": 1,
            "kilogramo kilogramos chilogrammo chilogrammi kilogrammo kilogrammi chili": 1,
            "кг 千克 公斤 キログラム 킬로그램": 1,
            "g gm gms gram grams gramme grammes gramm gramo gramos grammo grammi": "0.001",
            "г гр 克 公克 グラム 그램": "0.001",
            "mg milligram milligrams milligramme milligrammes milligramm miligramo": "1e-6",
            "miligramos milligrammo milligrammi мг 毫克 ミリグラム": "1e-6",
            "t tonne tonnes tonnen tonelada toneladas tonnellata tonnellate т 吨 公噸 トン": 1000,
            "lb lbs lbm pound pounds lbmass libra libras livre livres pfund libbra libbre": _POUND,
            "oz ounce ounces ouncemass onza onzas onces unze unzen oncia": _POUND / 16,
            "slug slugs": _POUND_FORCE / _FOOT,
        },
        _LENGTH: {
            "m meter meters metre metres metro metros metri м 米 公尺 メートル 미터": 1,
            "mm millimeter millimeters millimetre millimetres milímetro milímetros": "0.001",
            "millimetro millimetri мм 毫米 公釐 ミリメートル ミリ 밀리미터": "0.001",
            "cm centimeter centimeters centimetre centimetres centímetro centímetros": "0.01",
            "zentimeter centimetri см 厘米 公分 センチメートル センチ 센티미터": "0.01",
            "km": 1000,
            "in inch inches pulgada pulgadas pouce pouces zoll pollice pollici": _INCH,
            "ft foot feet pies pieds fuß piedi": _FOOT,
        },
        _TIME: {
            "s sec": 1,
            "min": 60,
            "h hr hour hours": 3600,
            "day days": 86400,
            "year years yr": _YEAR,
        },
        _ANGLE: {"rad": 1, "deg degree degrees °": math.pi / 180},
        _RATE: {"rpm": math.pi / 30},
        _SHARE: {"% pct percent": "0.01", "fraction": 1},
        _CURRENT: {"A": 1},
        _FLUX_DENSITY: {"T": 1},
        _FORCE: {"N": 1, "mN": "0.001", "lbf": _POUND_FORCE, "ozf": _POUND_FORCE / 16},
    }
)
# With these, every unit that is taken where a unit is expected.
LISTED = COMMON | _table(
    {
        _MASS: {
            "ug μg mcg": "1e-9",
            "dag": "0.01",
            "Mg": 1000,
            "ozs once": _POUND / 16,
            "klb klbm": 1000 * _POUND,
            "grain grains": _POUND / 7000,
            "shortton": 2000 * _POUND,
            "longton": 2240 * _POUND,
            "slinch slinches snail snails blob blobs": _POUND_FORCE / _INCH,
        },
        _LENGTH: {
            "nanometer": "1e-9",
            "um μm micron microns": "1e-6",
            "mms": "0.001",
            "cms": "0.01",
            "dm": "0.1",
            "mts mtr mtrs": 1,
            "kms kilometer kilometers kilometre kilometres kilometros chilometri км": 1000,
            "megameter": 10**6,
            "thou": _INCH / 1000,
            "ins": _INCH,
            "pie pied piede": _FOOT,
            "yd yds yard yards": 3 * _FOOT,
            "kft": 1000 * _FOOT,
            "mi mile miles": 5280 * _FOOT,
            "nmi": 1852,
            "au": 149597870700,
        },
        (0, 3, 0, 0, 0): {
            "L liter liters litre litres": "0.001",
            "mL cc": "1e-6",
            "usgal": 231 * _INCH**3,
            "ukgal": "0.00454609",
        },
        _TIME: {
            "us μs": "1e-6",
            "ms msec": "0.001",
            "secs second seconds": 1,
            "ks": 1000,
            "mins minute minutes": 60,
            "hrs": 3600,
            "d": 86400,
            "wk wks week weeks": 7 * 86400,
            "mo month months": _YEAR // 12,
            "a y yrs": _YEAR,
            "centuries": 100 * _YEAR,
        },
        _ANGLE: {
            "urad μrad": "1e-6",
            "mrad": "0.001",
            "rads radian radians": 1,
            "mdeg": math.pi / 180_000,
            "degs arcdeg arcdegree": math.pi / 180,
            "gon gradian": math.pi / 200,
            "arcmin arcmins arcminute arcminutes": math.pi / 10_800,
            "arcsec arcsecs arcsecond arcseconds": math.pi / 648_000,
            "mas": math.pi / 648_000_000,
            "revolution revolutions cycle cycles": math.tau,
        },
        _RATE: {"rps": math.tau, "dps": math.pi / 180},
        _SHARE: {"ppm": "1e-6"},
        _CURRENT: {"mA": "0.001", "amp amps ampere amperes": 1, "kA": 1000},
        _FLUX_DENSITY: {"nT": "1e-9", "uT μT": "1e-6", "millitesla": "0.001", "gauss": "1e-4"},
        (1, 2, -2, -1, 0): {"Wb": 1},
        _FORCE: {
            "uN μN": "1e-6",
            "dyn dyne dynes": "1e-5",
            "cN": "0.01",
            "newton newtons": 1,
            "daN": 10,
            "kN": 1000,
            "meganewton": 10**6,
            "gf": _G0 / 1000,
            "kgf": _G0,
            "kip kips": 1000 * _POUND_FORCE,
        },
        (1, 2, -2, 0, 0): {"J": 1, "erg": "1e-7"},
        (1, 2, -3, 0, 0): {"watt watts": 1},
        (1, -1, -2, 0, 0): {
            "Pa": 1,
            "kPa": 1000,
            "MPa": 10**6,
            "GPa": 10**9,
            "psi": _POUND_FORCE / _INCH**2,
            "ksi": 1000 * _POUND_FORCE / _INCH**2,
        },
    }
)
# Case is forgiven, but for the words in _MEANINGS. In a heading, a lone "n" or "a" is no unit.
_COMMON_FOLDED = {_folded(name): unit for name, unit in COMMON.items() if name == name.lower()}
_LISTED_FOLDED = {_folded(name): unit for name, unit in LISTED.items()} | _COMMON_FOLDED

# Words with several meanings, likeliest first. The dimension that is wanted settles many. A word
# is looked up as written, and then in lower case.
_MEANINGS = {
    word: meanings
    for words, meanings in {
        "gr grs": ("g", "grain"),
        "ton tons": ("tonne", "short ton", "long ton"),
        "mt": ("tonne", "m", "millitesla"),
        "mT": ("millitesla", "tonne"),
        "MG МГ Мг": ("mg", "tonne"),
        "T": ("T", "tonne"),
        "G": ("g", "gauss"),
        "lb lbs pound pounds": ("lb", "lbf"),  # as in ft-lb-s
        "oz ounce ounces": ("oz", "ozf"),
        "Mm": ("mm", "megameter"),
        "mil mils": ("thou", "mm"),
        "nm": ("nmi", "nanometer", "N m"),
        "NM": ("N m", "nmi"),
        "Nm": ("N m",),
        "MN Mn": ("mN", "meganewton"),
        "Ms": ("ms", "megasecond"),
        '"': ("in", "arcsec"),
        "'": ("ft", "arcmin"),
        "grad": ("deg", "gon"),
        "gal gallon gallons": ("US gal", "UK gal"),
    }.items()
    for word in words.split()
}
_NO_ONE_SIZE = {
    "orbit": "its length in min or h",
    "orbits": "their length in min or h",
    "hz": "rpm, rev/s or rad/s",
}
# Pint has a size for each of these, but "2 bags" in a parts list is not 188 lb.
_NOT_FROM_PINT = re.compile(
    r".*((?<!new)ton|mil|gallon|hundredweight)s?|(bag|quarter|count|point|pixel|hand|link|chain|rod"
    r"|barrel|cup|pint|quart|shot|are|bar|dram|scruple|perch|pole)s?"
)

_WORD = re.compile(r"[^\W\d_]+|[%°\"']")
_TERM = re.compile(rf"({_WORD.pattern})(?:\s*\^\s*)?(-?\d)?")
_MOST_CHARACTERS, _MOST_WORDS = 80, 6
_SYMBOLS = str.maketrans(
    {"⁻": "-", "−": "-", "º": "°", "″": '"', "”": '"', "′": "'", "’": "'"}
    | dict.fromkeys("·⋅∙•・×*._()", " ")
)
_SPELLINGS = [
    (re.compile(pattern.replace("WORD", r"([^\W\d_]+)"), re.I), replacement)
    for pattern, replacement in (
        (r"\bmetric[ -]*ton(ne)?s?\b", "tonne"),
        (r"\b(short|long)[ -]+tons?\b", r"\1ton"),
        (r"\b(us|uk) +gal(lon)?s?\b", r"\1gal"),
        (r"\bnautical[ -]+miles?\b", "nmi"),
        (r"\b(?:pounds?|lbs?)[ -]+(f)orce\b|\b(?:pounds?|lbs?)[ -]+(m)ass\b", r"lb\1\2"),
        (r"\bper ?cent(age)?\b", "%"),
        (r"(?<=\S) +(per|por|par|pro) +(?=\S)", "/"),
        (r"WORD +(?:al |au )?(?:squared|sq$|cuadrad[oa]s?|carr[eé]s?|quadr(?:at)?[oi])\b", r"\1^2"),
        (r"WORD +(?:cubed|c[uú]bic[oa]s?|cubes?|cub(?:ic)?[oi])\b", r"\1^3"),
        (r"(?:\b(?:square|sq|quadrat|кв)|平方)[ -]*WORD", r" \1^2"),
        (r"(?:\b(?:cubic|cu |kubik|куб)|立方)[ -]*WORD", r" \1^3"),
        # Symbols run together: mNm, Nms, Am2, kgm2.
        (r"\b([mkuμ]?n)[ -]?ms\b", r"\1 m s"),
        (r"\b([mkuμ]n|n(?=[mc]m))([mc]?m)(?![^\W\d])", r"\1 \2"),
        (r"\bAm(?=[\^2])", "A m"),
        (r"\b(kg|g|lbm?|slug|oz)(mm|cm|m|in|ft)(?=\^?2)", r"\1 \2"),
        (r"\bW(?= ?/ ?m| m\^?-2)", "watt"),  # alone, a W in a sheet may be a weight or a width
        (r"\brevs?(?= ?/)", "revolution"),
    )
]
_WANTED = {"kg": "a mass", "m": "a length", "rad": "an angle", "s": "a time", FRACTION: "a share"}
_WEIGHTS = {"lbf": "lb", "ozf": "oz", "kgf": "kg", "gf": "g"}
NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_QUANTITY = re.compile(rf"\s*(?:\[(?P<list>[^\]]*)\]|(?P<one>{NUMBER}))\s*(?P<unit>.*?)\s*", re.S)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _spelt_out(word: str) -> Unit:
    """Such as furlong or hectometres, but no abbreviation."""
    name = re.sub(r"(met|lit)re(?=s?$)", r"\1er", word.lower())
    for prefix, stem, _ in _registry().parse_unit_name(name):
        if name in (prefix + stem, f"{prefix}{stem}s") and not _NOT_FROM_PINT.fullmatch(name):
            base = _registry().Quantity(1.0, prefix + stem).to_base_units()
            powers = dict(base.unit_items())
            if set(powers) - set(_BASES) or not base.magnitude > 0:
                raise UnitError(f"'{word}' is no unit that mpcc uses. Check its spelling")
            size = Fraction(f"{base.magnitude:.15g}")
            return Unit(size, tuple(powers.get(each, 0) for each in _BASES))
    raise UnitError(f"'{word}' is no known unit. Check its spelling, or write it out in full")


def _common(word: str) -> Unit:
    if word != "Mg" and (found := COMMON.get(word) or _COMMON_FOLDED.get(_folded(word))):
        return found
    raise UnitError(f"'{word}' is no common unit. Check its spelling")


def _any_unit(word: str) -> Unit:
    if remedy := _NO_ONE_SIZE.get(word.lower()):
        raise UnitError(f"'{word}' has more than one meaning. Write {remedy}")
    return LISTED.get(word) or _LISTED_FOLDED.get(_folded(word)) or _spelt_out(word)


def _respelt(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text.replace("**", "^").translate(_SYMBOLS))
    plain = " ".join(plain.split())
    for pattern, replacement in _SPELLINGS:
        plain = pattern.sub(replacement, plain)
    return " ".join(plain.split())


def _wordings(text: str) -> list[str]:
    """The text with each doubtful word replaced by each of its meanings, likeliest first."""
    plain = _respelt("fraction" if text == FRACTION else text[: _MOST_CHARACTERS + 1])
    words = _WORD.findall(plain)
    is_short = len(text) <= _MOST_CHARACTERS and len(words) <= _MOST_WORDS
    if not (words and is_short) or _TERM.sub("", plain).strip(" -/"):
        raise UnitError(f"'{text}' is no unit. Write one such as kg, mm or kg m^2")
    meanings = (_MEANINGS.get(word) or _MEANINGS.get(word.lower(), (word,)) for word in words)
    return [_WORD.sub("{}", plain).format(*each) for each in product(*meanings)]


def _multiplied(wording: str, named: Callable[[str], Unit]) -> Unit:
    """Terms multiply, and all that follows a slash divides."""
    size, powers = Fraction(1), (0,) * len(_BASES)
    for index, side in enumerate(_respelt(wording).split("/")):
        for word, exponent in _TERM.findall(side):
            unit, power = named(word), int(exponent or 1) * (-1 if index else 1)
            size *= unit.size**power
            powers = tuple(a + power * b for a, b in zip(powers, unit.powers, strict=True))
    return Unit(size, powers)


@lru_cache(maxsize=4096)
def _fitting(text: str, accepted: tuple[str, ...]) -> Unit:
    """The one meaning that measures what an accepted SI unit does, or with none, the likeliest."""
    weight = _WEIGHTS.get(text.lower()) if "kg" in accepted else None
    units = {each: _multiplied(each, _any_unit) for each in _wordings(weight or text)}
    wanted = [parse_unit(si).powers for si in accepted] or [next(iter(units.values())).powers]
    fitting: dict[Unit, str] = {}
    for wording, unit in units.items():
        if unit.powers in wanted:
            fitting.setdefault(unit, wording)
    if len(fitting) > 1:
        raise AmbiguousUnit(text, tuple(map(_as_offered, fitting.values())))
    if not fitting:
        si = accepted[0]
        kind = f"of {_WANTED[si]}" if si in _WANTED else f"like {si}"
        raise UnitError(f"'{text}' is not a unit {kind}. Use one such as {_example(si)}")
    return next(iter(fitting))


def _as_offered(wording: str) -> str:
    """From "mN-M" to "mN m"."""
    return re.sub(r"\b[MS](?![^\W\d])", lambda m: m[0].lower(), re.sub(r"-(?!\d)", " ", wording))


def parse_unit(text: str) -> Unit:
    """For text of any dimension. What a user wrote goes to `unit_for`, which knows more."""
    return _fitting(text, ())


def unit_for(text: str, si: str) -> Unit:
    """The unit, which must measure what `si` does. A weight in lbf is read as a mass in lb."""
    return _fitting(text, (si,))


@lru_cache(maxsize=4096)
def is_common_unit(text: str, si: str | None = None) -> bool:
    """Whether some meaning of the text is an everyday unit, and measures what `si` does."""
    try:
        wordings = _wordings(text)
    except UnitError:
        return False
    for wording in wordings:
        with suppress(UnitError):
            found = _multiplied(wording, _common)
            if si is None or found.powers == parse_unit(si).powers:
                return True
    return False


def _example(si: str) -> str:
    return {FRACTION: "%", "rad": "deg", "rad/s": "rpm"}.get(si, si)


def read_quantity(given: object, accepted: tuple[str, ...]) -> Amount:
    """From "45 kg" or "[0, 0.6, 1.1] m" to SI, in the first accepted unit that fits."""
    example = " or ".join(map(_example, accepted))
    if not isinstance(given, str):
        raise MissingUnit(given, accepted)
    match = _QUANTITY.fullmatch(given.replace("−", "-"))
    numbers = (match["one"] or match["list"]).split(",") if match else []
    if not match or not all(re.fullmatch(NUMBER, number.strip()) for number in numbers):
        raise UnitError(
            f"'{given}' is not a finite number with a unit. Write a number and {example}"
        )
    if not match["unit"]:
        raise MissingUnit(given, accepted)
    if match["unit"].startswith(","):
        raise UnitError(
            f"'{given}' has a comma in its number. Use a decimal point, and no separator"
        )
    unit = _fitting(match["unit"], accepted)
    si = next(each for each in accepted if parse_unit(each).powers == unit.powers)
    values = tuple(unit.to_si(float(number)) + 0.0 for number in numbers)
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
