"""What a column's heading means."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from mpcc.formats.text import narrowed
from mpcc.formats.units import is_common_unit
from mpcc.model.parts import COLUMNS, EXTRA, INERTIA, POSITION
from mpcc.model.quantities import FRACTION

# Roles that a sheet can have besides the standard columns, with their SI units.
ROLES: dict[str, str | None] = {
    "id": None,
    **COLUMNS,
    "mass_total": "kg",
    "predicted": "kg",
    **dict.fromkeys(("products", "about", "group", "level", "point_mass", "mass_unit")),
}
MASS_ROLES = ("mass", "mass_total", "predicted")
EXACT, SYNONYM, LOOSE, ODD_UNIT = range(4)

_MASS = "(?:mass(?:es|e|a)?|weights?|wt|wgt|gewicht|poids|masa|cbe|currentbestestimate)"
EACH = "(?:unit|unitary|each|ea|per|single|piece|pc|ofone|einzel|stück|individual)"
_PLAIN = "(?:basic|item|part|component|estimated?|est|dry|nominal|current|properties|net)"
_TOTAL = "(?:(?:sub)?total|tot|ext(?:ended)?|ofall|all|sum|line|gesamt)"
_GROWTH = (
    "(?:mga|margins?|contingency|cont|(?:mass|weight)?growth(?:allowance)?|dmm|marge|wga|reserves?)"
)
_GROWN = (
    "(?:mev|predicted|(?:max|maximum)?expected(?:value)?|(?:with|incl|including|inc|w|"
    f"plus){_GROWTH})"
)
_WORD = f"(?:{_MASS}|{EACH}|{_PLAIN})"
_WHERE = (
    "(?:cg|cog|com|cm|c|cent(?:er|re)of(?:mass|gravity)|masscent(?:er|re)|centroid|location|loc|"
    "position|pos|coordinates?|coord|arm|bar|offset|axis|schwerpunkt)"
)
_INERTIA = (
    "(?:moi|poi|(?:mass)?(?:moments?|products?)(?:and)?(?:ofinertia)?|inertias?|tensor|own|local|"
    "(?:about|at)(?:cg|com))"
)
_SIGMA = "(?:1?sigma|1?σ|std(?:dev)?|sd|stdev)"
_NUMBER = "(?:id|no|nr|num|number|code)"
_THING = "(?:parts?|components?|items?|equipment|elements?|hardware|bauteil|komponente)"
_STATIONS = {"x": "sta|station|fs", "y": "bl|butt(?:ock)?line", "z": "wl|waterline"}


def _term(name: str) -> str:
    if name == "mass":
        return f"{_WORD}*{_MASS}{_WORD}*"
    if name in POSITION:
        return f"{_WHERE}*(?:{name}|{name}?(?:{_STATIONS[name]})){_WHERE}*"
    return f"{_INERTIA}*(?:[ijp]|{_INERTIA})(?:{name[1:]}|{name[:0:-1]})(?:{_INERTIA}|cg|com)*"


_MEASURED = ("mass", *POSITION, *INERTIA)
# In order. A LOOSE meaning holds only with a fitting unit, or where nothing better is found.
_MEANINGS = [
    (role, rank, re.compile(pattern))
    for role, rank, pattern in (
        *((name, SYNONYM, _term(name)) for name in _MEASURED),
        *((f"sigma_{n}", SYNONYM, f"{_SIGMA}{_term(n)}|{_term(n)}{_SIGMA}") for n in _MEASURED),
        ("mga", SYNONYM, f"(?:{_WORD}|maturity|design)*{_GROWTH}(?:{_WORD}|factor|allowance)*"),
        (
            "predicted",
            SYNONYM,
            f"(?:{_WORD}|{_TOTAL})*(?:{_GROWN}|{_MASS}{_GROWTH}total)(?:{_WORD}|{_TOTAL})*",
        ),
        ("mass_total", SYNONYM, f"(?=.*{_MASS})(?:{_WORD}|{_TOTAL})+"),
        ("mass_total", LOOSE, f"{_PLAIN}*{_TOTAL}+"),
        ("mass", LOOSE, f"m|(?:{EACH}|{_PLAIN})+"),
        (
            "qty",
            SYNONYM,
            f"(?:total|flight)?(?:qty|quantity|qnty|count|anzahl|menge|stück(?:zahl)?|quantité|qté|nb|cantidad|pcs|pieces|(?:no|nr|num|number)(?:off|of(?:units|{_THING})))(?:req(?:uire)?d|installed|per(?:sc|spacecraft|satellite|vehicle))?",
        ),
        ("qty", LOOSE, "units|amount|n"),
        ("mass_unit", LOOSE, f"{_MASS}?units?|uom|unitofmeasure"),
        ("id", SYNONYM, f"wbs{_NUMBER}?|outline{_NUMBER}?|identifier|(?:unique|{_THING})id"),
        ("id", LOOSE, f"{_THING}{_NUMBER}|pn|ref"),
        ("name", SYNONYM, f"(?:{_THING}|unit)?(?:name|title)|{_THING}|nom|bezeichnung"),
        ("name", LOOSE, f"{_THING}?(?:description|desc|nomenclature|designation)|unit|label"),
        ("parent", SYNONYM, f"parent(?:{_NUMBER}|name|assembly|{_THING})|next(?:higher)?assembly"),
        ("group", SYNONYM, "(?:sub)?(?:system|group|assembly|assy|section)s?(?:name)?|baugruppe"),
        ("level", SYNONYM, "(?:bom|indent|indenture|outline)?(?:level|lvl)"),
        ("frame", SYNONYM, "(?:reference|coordinate)frame"),
        ("maturity", SYNONYM, "(?:design|mass)?maturity(?:code)?"),
        ("products", SYNONYM, "(?:poi|products?)?(?:sign)?conv(?:ention)?|(?:poi|products?)sign"),
        ("point_mass", SYNONYM, "ipoint|pointmass"),
        ("allocation", SYNONYM, f"{_MASS}allocation"),
        *((f"i{n}", SYNONYM, f"principal(?:moment)?i?{n}") for n in "123"),
        *((f"i{a}{a}", LOOSE, f"[ij]{a}") for a in "xyz"),
    )
]
_HINTS = {
    **{name: f"[ij]{name[1:]}" for name in INERTIA},
    **{axis: f"{axis} ?(?:cg|cog|com)|(?:cg|cog|com) ?{axis}" for axis in POSITION},
    "qty": "qty|quantity|copies",
    "mga": _GROWTH,
    "mass": f"{_MASS}|kg|lbs?",
}
_OF_SOMETHING_ELSE = (
    rf"\b(?:{_SIGMA}|tol\w*|err\w*|uncertainty|power|cost|price|thermal|temp\w*|link|schedule|"
    r"safety|w|db)\b"
)
_EXACT = {role.replace("_", ""): role for role in ("id", *COLUMNS, "products", "about")}
_NEEDS_UNIT = ("mass", "ixx", "iyy", "izz")
_BRACKET = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")


@dataclass(frozen=True)
class Meaning:
    role: str
    rank: int
    unit: str | None = None
    says_each: bool = False


def compact(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


def _of_words(words: str, unit: str | None) -> Meaning | None:
    key = compact(re.sub(r"\s*\+\s*", "plus", words).replace("#", "no"))
    if len(key) > 60:  # a sentence, and too long for the patterns to give up on quickly
        return None
    found = [(_EXACT[key], EXACT)] if key in _EXACT else []
    found += [(role, rank) for role, rank, pattern in _MEANINGS if pattern.fullmatch(key)]
    for role, rank in found:
        si = ROLES[role]
        fits = bool(unit and si and is_common_unit(unit, si))
        if role == "mga":
            fits = fits or bool(unit and is_common_unit(unit, "kg"))
        if unit and not si and role != "qty":
            continue
        if rank == LOOSE and si and not fits and (unit or role in _NEEDS_UNIT):
            continue
        odd = bool(unit and si and not fits)
        return Meaning(
            role,
            ODD_UNIT if odd else rank,
            unit if si else None,
            bool(re.search(EACH, key.replace("properties", ""))),
        )
    return None


def _splits(text: str) -> Iterator[tuple[str, str | None]]:
    """Ways to read a heading as words and a unit, the surest first."""
    brackets = [
        (text[: m.start()] + " " + text[m.end() :], m[1].strip()) for m in _BRACKET.finditer(text)
    ]
    tails = [
        (text[: m.start()], text[m.end() :].strip())
        for m in re.finditer(r"[\s_,/:;-]+|(?=%)", text)
    ]
    tails += [(text.replace("%", " "), "%")] * ("%" in text)
    for words, unit in (*brackets[::-1], *tails):
        spoken = re.sub(r"(?i)^in[\s_]+", "", unit)
        for each in dict.fromkeys(
            (spoken, unit) if not is_common_unit(unit, "kg m^2") else (unit,)
        ):
            if is_common_unit(each):
                yield words, each
    yield text, None
    yield from ((words, unit or None) for words, unit in brackets[::-1])
    yield from ((m[1], m[2]) for m in [re.fullmatch(r"(.*?)\s*[,/]\s*(\S.*)", text)] if m)


@lru_cache(maxsize=4096)
def meaning(heading: str) -> Meaning | None:
    # Only 1, 2 and 3 occur in a heading of ours, which spares trying most rows of data.
    if heading.startswith(EXTRA) or len(heading) > 100 or re.search(r"\d\d|[04-9]", heading):
        return None
    found = (_of_words(words, unit) for words, unit in _splits(narrowed(heading).strip()))
    return next(filter(None, found), None)


def resembles(heading: str) -> str | None:
    """The role that one word of a heading suggests."""
    words = re.sub(r"[\W_]+", " ", heading.casefold())
    found = (role for role, pattern in _HINTS.items() if re.search(rf"\b(?:{pattern})\b", words))
    return (
        None
        if heading.startswith(EXTRA) or re.search(_OF_SOMETHING_ELSE, words)
        else next(found, None)
    )


def is_percent(unit: str | None) -> bool:
    return bool(unit and is_common_unit(unit, FRACTION))
