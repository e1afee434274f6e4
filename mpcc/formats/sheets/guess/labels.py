"""What a row's label suggests, in English, Spanish, French, German and Italian."""

import re
from enum import Enum, auto

from mpcc.formats.sheets.guess.headings import GROWTH, MASS, MONEY, unit_in
from mpcc.formats.sheets.words import has, only, spaced
from mpcc.formats.units import is_common_unit


class Kind(Enum):
    PART = auto()
    TOTAL = auto()  # a sum, whether or not it adds up
    LIKELY_TOTAL = auto()  # a sum if it adds up
    UNNAMED = auto()
    BUDGET = auto()  # a margin or a limit, and no hardware
    DERIVED = auto()  # a formula over other rows that is not just their sum
    DOUBTFUL = auto()  # a parameter, or a word such as Target that hardware is called too


TOTAL = (
    r"(?:(?:sub|sous|sotto|grand|gran) ?)?(?:tota(?:le?s?|ux|li)|tot)|sums?|sum+[ae]|som+[ae]|"
    r"gesamt\w*|zwischensumme|insgesamt|combined|overall|complessiv[oa]|σ"
)
_STATE = (
    r"dry|wet|launch|liftoff|gross|empty|takeoff|sec[oa]|seche?|secc[oa]|\w*masse|\w*gewicht|"
    + MASS
)
_WHOLE = rf"spacecraft|s c|sc|satellite|cubesat|vehicle|observatory|system|rocket|all up|{_STATE}"
_MARGIN = rf"{GROWTH}|allowance"
_LIMIT = (
    r"max|maximum|limits?|alloca\w+|unallocated|allow\w+|budget|requirements?|remaining|target|"
    r"available|capability|capacity|nte|goal|mtow|auw|maxim[aeou]\w*|massim[oa]|limite|zulassige?s?"
)
_FILLER = (
    r"with|without|w|o|incl\w*|excl\w*|of|and|the|plus|in|kg|g|grams?|lbs?|cbe|mev|basic|"
    r"predicted|estimated?|current|level|all|parts|m|de|la|con|mit|avec|general"
)
_ALSO_HARDWARE = "mga|target|reserves?|limits?|max|cont|wga|dmm|allow"
_WEIGHED = "weighed|measured"
_PARAMETER = (
    rf"{MONEY}|ratio|fraction|percent\w*|isp|impulse|delta v|deltav|volume|density|average|mean|"
    r"difference|count|cg|cog|cent(?:er|re) of \w+|inertias?|moi|i[xyz]{2}|number of"
)
SUBSYSTEMS = (
    r"structur\w+|struktur|estructuras?|struttura|mechani\w+|power|eps|electri\w+|electronics|"
    r"avionics|adcs|acs|aocs|gnc|attitude|thermal|tcs|propulsion|payloads?|comms?|communications?|"
    r"tt c|ttc|telecom\w*|obdh|cdh|c dh|cdhs|data handling|bus|platform|recovery|airframe"
)
ASSEMBLY = r"sub ?systems?|systems?|assembl\w+|assy|modules?|stages?|sections?|groups?|control"
ALTERNATIVES = (
    r"variants?|variante|concepts?|concepto|konzept|options?|opcion|scenarios?|alternatives?"
)
VARIANTS = (
    rf"{ALTERNATIVES}|vehicles?|configurations?|config|designs?|cases?|versions?|spacecraft|"
    r"satellites?|rockets?|aircraft|fahrzeug|vehiculo|vehicule|veicolo"
)
_END = r"end|stop|eof|fin|fine|ende"
NOTE = (
    r"^(?:[#*†‡¹²³⁴-⁹]|//|notes?\b|nota\b|source\b|generated\b|prepared\b|printed\b|"
    r"exported\b|end of\b|page \d)|:\s|(?:\S+\s+){6}"
)
# Quick sieves, in RE2, which pass every label that `kind_of` could call a total, or no part.
MAY_BE_TOTAL = r"tot|sum|gesamt"
_ANY_OF_THEM = f"{TOTAL}|{_WHOLE}|{_MARGIN}|{_LIMIT}|{_PARAMETER}|{_WEIGHED}|{_END}".replace(
    " ", ".?"
)
MAY_BE_NO_PART = (
    rf"(?:^|[^a-z])(?:{_ANY_OF_THEM})(?:[^a-z]|$)|total|coût|sèche|áxim|zulä|[$€£]|"
    r"[\[(][^\])\d]{1,3}\d?[\])]"
)


def is_end(label: str) -> bool:
    return has(_END, label) and only(f"{_END}|of|the|list|table|data|parts|here", label)


def is_plain_total(label: str) -> bool:
    """Of the whole, if of anything: it names no group."""
    is_sub = has(r"(?:sub|sous|sotto|zwischen) ?\w+", label)
    return only(f"{TOTAL}|{_WHOLE}|{_MARGIN}|{_FILLER}", label) and not is_sub


def names_a_state(label: str) -> bool:
    """Such as Dry mass, which no part is called."""
    return has(_STATE, label) and only(f"{_WHOLE}|{_FILLER}", label)


def is_margin(label: str) -> bool:
    return has(_MARGIN, label)


def may_be_a_limit(label: str) -> bool:
    """Or the whole, as it was weighed. A limit switch is neither, as its small mass shows."""
    return has(f"{_LIMIT}|{_WEIGHED}", label) and not is_margin(label) and not is_parameter(label)


def is_parameter(label: str) -> bool:
    bracket = re.search(r"[\[(][^\])\d]*[\])]", label)
    unit = bracket and unit_in(bracket[0])
    in_other_unit = bool(
        unit and not is_common_unit(unit, "kg") and not re.fullmatch("[A-Z]", unit)
    )
    return in_other_unit or has(_PARAMETER, label) or bool(re.search(r"[$€£]|\(W\)|\[W\]", label))


def is_summary(label: str) -> bool:
    """Enough to go by under a grand total, where parts are not expected."""
    return has(f"{TOTAL}|{_STATE}|{_MARGIN}|{_LIMIT}", label) or is_parameter(label)


def names_a_subsystem(label: str) -> bool:
    words = f"{SUBSYSTEMS}|{ASSEMBLY}"
    return (has(words, label) and only(f"{words}|and", label)) or has(r"sub ?systems?", label)


def subject(label: str) -> str:
    """What a total is of: "power" for "Total: Power subsystem"."""
    return " ".join(
        re.sub(rf"\b(?:{TOTAL}|{MASS}|sub ?system|of|kg|g|lbs?)\b", " ", spaced(label)).split()
    )


def kind_of(label: str) -> Kind:
    if not re.search(r"\w", label):
        return Kind.PART if label else Kind.UNNAMED
    if is_parameter(label):
        return Kind.DOUBTFUL
    if has(TOTAL, label):
        is_sure = only(f"{TOTAL}|{_WHOLE}|{_MARGIN}|{_FILLER}|{SUBSYSTEMS}|{ASSEMBLY}", label)
        if is_sure or re.search(rf"sub ?total|\b(?:{TOTAL})$", spaced(label)):
            return Kind.TOTAL
    if only(f"{TOTAL}|{_WHOLE}|{_MARGIN}|{_LIMIT}|{_FILLER}", label):
        if has(f"{_MARGIN}|{_LIMIT}", label):
            return Kind.DOUBTFUL if only(_ALSO_HARDWARE, label) else Kind.BUDGET
        return Kind.LIKELY_TOTAL if has(_WHOLE, label) else Kind.PART
    if has(TOTAL, label):
        return Kind.LIKELY_TOTAL
    is_doubtful = has(rf"margins?|contingency|allowance|{_LIMIT}|{_WEIGHED}", label)
    return Kind.DOUBTFUL if is_doubtful else Kind.PART
