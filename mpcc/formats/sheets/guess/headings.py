"""What a column's heading means, in English, Spanish, French, German and Italian.

The patterns are matched without case, accents, spaces or punctuation.
"""

import re
from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from mpcc.formats.sheets.reading import ROLES
from mpcc.formats.sheets.words import compact, has, spaced
from mpcc.formats.text import narrowed
from mpcc.formats.units import is_common_unit
from mpcc.model.parts import COLUMNS, EXTRA, INERTIA, POSITION


class Rank(IntEnum):
    """How sure a meaning is, surest first."""

    TOLD = 0
    EXACT = 1
    SYNONYM = 2
    NEAR = 3  # it has the word, among others that are not known
    LOOSE = 4  # it holds only with a fitting unit, or where nothing better is found
    ODD_UNIT = 5
    NONE = 6


class Meaning(NamedTuple):
    role: str
    rank: Rank
    unit: str | None = None
    says_each: bool = False


MASS = "(?:mass(?:es|en|e|a)?|weights?|wt|wgt|wght|gewichte?|poids|masas?|pes[oi]s?|cbe)"
_MASS = f"(?:{MASS}|currentbestestimate)"
_EACH = (
    "(?:unit|unitary|unitari[oa]|unitaire|unidad|unita|each|ea|per|por|pro|par|single|piece|pc|"
    "ofone|einzel|stuck|individual)"
)
ESTIMATED = (
    r"(?:estimates?|estimated|est|estimad[oa]|estimee?|stimat[oa]|geschatzte?s?|calculated|cad|"
    r"theoretical|teoric[oa]|datasheet)"
)
ACTUAL = (
    r"(?:actuals?|act|measured|weighed|real|reale|reel(?:le)?|medid[oa]|mesuree?|misurat[oa]|"
    r"gemessene?s?|gewogen|ist|built)"
)
_PLAIN = f"(?:basic|item|part|component|dry|nominal|current|properties|net|{ESTIMATED})"
_TOTAL = (
    "(?:(?:sub)?totale?|tot|ext(?:ended)?|ofall|all|sum|line|combined|aggregate|overall|gesamt|"
    "summe|complessiv[oa])"
)
GROWTH = (
    "(?:mga|margins?|contingency|cont|(?:mass|weight)?growth(?:allowance)?|dmm|marge|wga|"
    "reserves?|margen|margine|contingencia|contingenza|provision|(?:massen|toleranz|sicherheits)?zuschlag|aufschlag|allowance)"
)
_WITH = "(?:with|incl|including|inc|w|plus|con|avec|mit|inkl)"
_WITHOUT = "(?:without|wo|excl|excluding|no|sin|sans|hors|ohne|senza|before)"
_GROWN = (
    f"(?:mev|predicted|(?:max|maximum)?expected(?:value)?|{_WITH}{GROWTH}|margined|margee|majoree|"
    "marginat[oa])"
)
QUALIFIER = (  # of any quantity
    f"{_EACH}|{_PLAIN}|{_TOTAL}|{_GROWN}|{_WITH}|{ACTUAL}|{GROWTH}|cbe|average|avg|mean|peak"
)
_OF_GROWTH = (
    "maturity|design|factor|allowance|value|rate|uncertainty|safety|d[ei](?:maturit[ea]|seguridad|"
    "securite|sicurezza)"
)
_WORD = f"(?:{_MASS}|{_EACH}|{_PLAIN}|{_WITHOUT}{GROWTH})"
WHERE = (
    "(?:cg|cog|com|cm|c|cent(?:er|re)of(?:mass|gravity)|masscent(?:er|re)|centroid|location|loc|"
    "position|pos|coordinates?|coords?|arm|bar|offset|axis|schwerpunkt|posicion|posizione|cdg|"
    "coordenadas?|coordonnees?|koordinaten?|baricentro|centro?de(?:masas?|gravedad)|"
    "centrede(?:masse|gravite)|cdm|hebelarm|brasdelevier|braccio|brazo)"
)
PLACE = f"{WHERE}|dist(?:ance)?|datum|origin|station|cent(?:er|re)|from"
_INERTIA = (
    "(?:moi|poi|(?:mass)?(?:moments?|products?)(?:and)?(?:ofinertia)?|inertias?|tensor|own|local|"
    "(?:about|at)(?:cg|com)|inercia|inertie|inerzia|tragheit(?:smoment)?)"
)
_SIGMA = "(?:1?sigma|1?σ|std(?:dev)?|sd|stdev)"
_NUMBER = "(?:id|no|nr|num|number|code)"
THING = (
    "(?:parts?|components?|items?|equipment|elements?|hardware|bauteile?|komponenten?|teil|"
    "piezas?|component[ei]s?|element[oi]s?|equipos?|composants?|equipements?|pezzo|articolo|"
    "articles?|articulos?)"
)
_COUNT = (
    "(?:qty|quantity|quantities|qnty|qnt|count|anzahl|anz|menge|stuck(?:zahl)?|stk|quantite|qte|"
    "nb|cantidad|cant|unidades|uds|quantita|qta|pcs|pieces|howmany|multiplicity|numberused)"
)
_STATIONS = {"x": "sta|station|fs", "y": "bl|butt(?:ock)?line", "z": "wl|waterline"}


def _term(name: str) -> str:
    if name == "mass":
        return f"{_WORD}*{_MASS}{_WORD}*"
    if name in POSITION:
        return f"{WHERE}*(?:{name}|{name}?(?:{_STATIONS[name]})){WHERE}*"
    return f"{_INERTIA}*(?:[ijp]|{_INERTIA})(?:{name[1:]}|{name[:0:-1]})(?:{_INERTIA}|cg|com)*"


_MEASURED = ("mass", *POSITION, *INERTIA)
_ANY = f"(?:{_WORD}|{_TOTAL})*"
_SYNONYMS = (
    *((name, _term(name)) for name in _MEASURED),
    *((f"sigma_{name}", f"{_SIGMA}{_term(name)}|{_term(name)}{_SIGMA}") for name in _MEASURED),
    ("mga", f"(?:{_WORD}|{_OF_GROWTH})*{GROWTH}(?:{_WORD}|{_OF_GROWTH})*"),
    ("predicted", f"{_ANY}(?:{_GROWN}|{_MASS}{GROWTH}total){_ANY}"),
    ("mass_total", f"(?=.*{_MASS})(?:{_WORD}|{_TOTAL})+"),
    (
        "qty",
        f"(?:total|flight)?(?:{_COUNT}|(?:no|nr|num|number)(?:off|(?:of)?(?:units|parts|items)|"
        f"of{THING})|(?:nombre|n|no|numero)d?[ei]?(?:pieces|unites|unidades|pezzi))"
        "(?:req(?:uire)?d|installed|used|needed|per(?:sc|spacecraft|satellite|vehicle))?",
    ),
    ("id", f"wbs{_NUMBER}?|outline{_NUMBER}?|identifier|(?:unique|{THING})id"),
    ("name", f"(?:{THING}|unit)?(?:name|title)|{THING}|nom|nome|nombre|bezeichnung|benennung"),
    ("parent", f"parent(?:{_NUMBER}|name|assembly|{THING})|next(?:higher)?assembly"),
    (
        "group",
        "(?:sub)?(?:system|group|assembly|assy|section)s?(?:name)?|baugruppe|(?:sub|sotto)?sistema|"
        "(?:sous)?systeme|grup+[oe]|groupe",
    ),
    ("level", "(?:bom|indent|indenture|outline)?(?:level|lvl)"),
    ("frame", "(?:reference|coordinate)frame"),
    ("maturity", "(?:design|mass)?maturity(?:code)?"),
    ("products", "(?:poi|products?)?(?:sign)?conv(?:ention)?|(?:poi|products?)sign"),
    ("point_mass", "ipoint|pointmass"),
    (
        "removed",
        "(?:is|tobe)?(?:removed?|deleted?|dropped)|entfallen|entfallt|supprimee?|elimina[dt]o",
    ),
    ("allocation", f"{_MASS}allocation"),
    *((f"i{n}", f"principal(?:moment)?i?{n}") for n in "123"),
)
_LOOSE = (
    ("mass_total", f"{_PLAIN}*{_TOTAL}+"),
    ("mass", f"m|(?:{_EACH}|{_PLAIN}|{ACTUAL})+|"),
    ("qty", "units|amount|n"),
    ("mass_unit", f"{_MASS}?units?|uom|unitofmeasure|einheit|unidad|unite|unita"),
    ("id", f"{THING}{_NUMBER}|pn|ref"),
    (
        "name",
        f"{THING}?(?:description|desc|nomenclature|designation)|unit|label|descripcion|descrizione|"
        "beschreibung|denominacion|piece",
    ),
    ("mga", f"{_TOTAL}{GROWTH}|{GROWTH}{_TOTAL}"),
    *((f"i{axis}{axis}", f"[ij]{axis}") for axis in POSITION),
)
_HINTS = {
    **{name: f"[ij]{name[1:]}" for name in INERTIA},
    **{axis: f"{axis} ?(?:cg|cog|com)|(?:cg|cog|com) ?{axis}" for axis in POSITION},
    "qty": f"{_COUNT}|copies|multiplier|instances|how many",
    "mga": f"{GROWTH}|allowance",
}
# A column about something else, which can be neither a part's mass, nor its number or place.
SIZES = (
    r"sizes?|dim\w*|length|width|height|depth|thickness|diam\w*|dia|envelope|bounding|extents?|"
    r"abmessung\w*|lange|breite|hohe|tamano|medidas|largo|ancho|alto|taille|longueur|largeur|"
    r"hauteur|lunghezza|larghezza|altezza"
)
MONEY = r"costs?|prices?|usd|eur|euros?|gbp|preis|\w*kosten|precio|cost[eo]|prix|cout|prezzo"
POWER = r"power|watts?|leistung|potencia|puissance|potenza"
OTHER_QUANTITIES = (
    rf"{SIZES}|{MONEY}|{POWER}|thrust|force|volt\w*|energy|volum\w+|vol|area|densi\w+|dichte|"
    r"therm\w+|temp\w*|heat|flow|rate|frequency"
)
_FOREIGN = (
    rf"{OTHER_QUANTITIES}|{_SIGMA}|tol\w*|err\w*|uncertaint\w+|incert\w+|unsicherheit|moments?|"
    r"moment[oi]|savings?|saved|einsparung|ahorro|risparmio|delta|diff\w*|change|variance|"
    r"deviation|remaining|left|share|mass fraction|ratio|of total|cumul\w+|running|rev|revision|"
    r"version|issue|trl|year|date|time|lead|days|weeks|page|drawing|dwg|serial|lot|index|rank|"
    r"priority|status|stock|link|schedule|efficiency|duty|data|previous|prev|old|code|db|source|"
    r"notes?|comments?"
)
LIMIT = (
    r"allowable|allowed|alloc\w*|budget\w*|nte|exceed|target|goal|limit\w*|requirements?|max\w*|"
    r"min|minim\w+|allouee?s?|asignad[oa]|asignacion|assegnat[oa]|zulassige?s?|ziel\w*|objetivo|"
    r"objectif|obiettivo|cible|soll\w*|specifiee?|massenbudget"
)
_EXACT = {role.replace("_", ""): role for role in ("id", *COLUMNS, "products", "about")}
_NEEDS_UNIT = ("mass", "ixx", "iyy", "izz")
_BRACKET = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")
_LONGEST = 100


def _splits(text: str) -> Iterator[tuple[str, str]]:
    """Ways to read a heading as words and a known unit, the surest first."""
    found = [
        (f"{text[: m.start()]} {text[m.end() :]}", m[1].strip()) for m in _BRACKET.finditer(text)
    ][::-1]
    found += [
        (text[: m.start()], text[m.end() :].strip())
        for m in re.finditer(r"^|[\s_,/:;-]+|(?=%)", text)
    ]
    found += [(text.replace("%", " "), "%")] * ("%" in text and not re.search(r"\d ?%", text))
    for words, unit in found:
        spoken = re.sub(r"(?i)^(?:in|en)[\s_]+", "", unit)
        for each in (unit,) if is_common_unit(unit, "kg m^2") else dict.fromkeys((spoken, unit)):
            if is_common_unit(each):
                yield words, each
    for m in re.finditer(r"(?<![^\W_])[^\W\d_]+(?![^\W_])", text):  # as in mass_g_each
        is_word = m[0].casefold() in ("in", "m", "t") or m[0] == "G"
        if not is_word and any(is_common_unit(m[0], si) for si in ("kg", "m")):
            yield f"{text[: m.start()]} {text[m.end() :]}", m[0]


@lru_cache(maxsize=4096)
def unit_in(heading: str) -> str | None:
    """A lone capital is a name, as in Concept A, unless it is in brackets."""
    text = narrowed(heading).strip()[:_LONGEST]
    units = (unit for _, unit in _splits(text))
    return next(
        (u for u in units if not re.fullmatch("[A-Z][.°º]?|[°º]", u) or _BRACKET.search(text)), None
    )


def is_foreign(heading: str) -> bool:
    unit = unit_in(heading)
    is_ours = not unit or any(is_common_unit(unit, si) for si in ("kg", "m", "kg m^2", "1"))
    other_units = r"[$€£¥±]|[\[(] ?(?:[mk]?[WV]h?|m?Ah?|°? ?[CF]|K|[kMG]?Hz) ?[\])]"
    is_rate = not unit and re.search(r"[\[(]\w{1,3}/\w{1,3}\b", heading)
    if not is_ours or is_rate or re.search(other_units, heading):
        return True
    return has(_FOREIGN, heading) or heading.startswith(EXTRA)


def _roles(key: str) -> Iterator[tuple[str, Rank]]:
    """Surest first. Most patterns are slow to compile, and need a word that few headings have."""
    if key in _EXACT:
        yield _EXACT[key], Rank.EXACT
    for rank, meanings in ((Rank.SYNONYM, _SYNONYMS), (Rank.LOOSE, _LOOSE)):
        for role, pattern in meanings:
            needs = [_SIGMA] * role.startswith("sigma") + ["[xyz]{2}"] * (role[-3:] in INERTIA)
            if rank == Rank.LOOSE or all(re.search(each, key) for each in needs):
                yield from [(role, rank)] * bool(re.fullmatch(pattern, key))


def _of_words(words: str, unit: str | None) -> Meaning | None:
    key = compact(re.sub(r"\s*\+\s*", "plus", words).replace("#", "no"))
    if len(key) > 60:  # a sentence, and too long for the patterns to give up on quickly
        return None
    for role, rank in _roles(key):
        si = ROLES[role]
        fits = bool(unit and si and is_common_unit(unit, si))
        if role == "mga":
            fits = fits or bool(unit and is_common_unit(unit, "kg"))
        if unit and not si and role != "qty":
            continue
        if rank == Rank.LOOSE and si and not fits and (unit or role in _NEEDS_UNIT):
            continue
        is_odd = bool(unit and si and not fits)
        each = bool(re.search(_EACH, re.sub("properties|measured|real|year", "", key)))
        return Meaning(role, Rank.ODD_UNIT if is_odd else rank, unit if si else None, each)
    return None


def _near(heading: str) -> Meaning | None:
    """Such as "Measured mass at PDR (g)" or "X from datum (mm)"."""
    unit = unit_in(heading)
    words = next((words for words, each in _splits(heading) if each == unit), heading)
    if is_foreign(heading) or has(LIMIT, heading):
        return None
    axes = [axis for axis in POSITION if has(axis, words)]
    if len(axes) == 1 and has(PLACE, words) and (not unit or is_common_unit(unit, "m")):
        return Meaning(axes[0], Rank.NEAR, unit)
    is_mass = has(rf"\w*(?:gewicht|masse)|{MASS}", words) and not has(f"{PLACE}|inertia", words)
    if not is_mass or (unit and not is_common_unit(unit, "kg")):
        return None
    if scale := re.search(r"(?i)\b(?:per |x ?|× ?)1[0-9^e+-]+", heading):
        unit = f"{unit or ''} {scale[0]}".strip()  # no known unit, so it is asked about
    role = "mass_total" if has(_TOTAL, words) else "mass"
    if has(_GROWN, words) or re.search(r"\+|\d ?%", words):
        role = "predicted"
    elif has(GROWTH, words) and not has(f"{_WITHOUT}|w o", words):
        role = "predicted" if has(_WITH, words) else "mga"
    return Meaning(role, Rank.NEAR, unit, has(_EACH, words))


@lru_cache(maxsize=4096)
def meaning(heading: str) -> Meaning | None:
    text = narrowed(heading).strip()
    if text.startswith(EXTRA) or len(text) > _LONGEST or not re.search(r"[^\W\d]", text):
        return None
    # Only 1, 2 and 3 occur in a heading of ours, which spares trying most rows of data.
    if re.search(r"\d\d|[04-9]", text):
        return _near(text) if re.search(MASS, spaced(text)) else None
    found = (_of_words(words, unit) for words, unit in (*_splits(text), (text, None)))
    best = next(filter(None, found), None)
    if (
        best and best.rank == Rank.ODD_UNIT and re.search("%|fraction", best.unit or "")
    ):  # a share of the whole
        return None
    odd = [(f"{text[: m.start()]} {text[m.end() :]}", m[1]) for m in _BRACKET.finditer(text)]
    odd += [(m[1], m[2]) for m in [re.fullmatch(r"(.*?)\s*[,/]\s*(\S.*)", text)] if m]
    remarked = (_of_words(words, unit.strip() or None) for words, unit in odd[::-1])
    if not best and not is_foreign(text) and not has(LIMIT, text):
        best = next(filter(None, remarked), None)
    near = None if best and best.rank < Rank.ODD_UNIT else _near(text)
    return near if near and (near.unit or not best) else best


def resembles(heading: str) -> str | None:
    """The role that one word of a heading suggests."""
    found = (role for role, pattern in _HINTS.items() if has(pattern, heading))
    return None if is_foreign(heading) else next(found, None)
