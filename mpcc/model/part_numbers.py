"""Part numbers, which are in the user's own columns, and the form in which they are compared."""

import re
import unicodedata
from functools import lru_cache

import numpy as np

from mpcc.model.frozen import Indices, Texts
from mpcc.model.parts import EXTRA, Parts, categories

PART_NUMBER = f"{EXTRA}part number"  # the column that keeps it, for a part made from a model
_OWN_NUMBER = r"p(?:art)?(?:n|no|nr|num|number)|teilenummer|sachnummer|artikelnummer"
_NUMBER_HEADING = re.compile(
    rf"(?:mfr|mfg|vendor|cad)?(?:{_OWN_NUMBER}|(?:drawing|dwg)(?:no|number))"
)
_OF_THE_TOOL = re.compile(
    r"(?:\s*<\d+>|:\d+|[._](?:sldprt|sldasm|prt|asm|ipt|iam)(?:\.\d+)?"
    r"|\.(?:catpart|catproduct|par|psm|step|stp))+$",
    re.IGNORECASE,
)
# Labels that stand where a number is not known.
_PLACEHOLDER = re.compile(
    r"tb[acdrs]\d*|tobe[a-z]+|na|nan|nil|none|null|unknown|not[a-z]+|pending|various|misc|custom"
    r"|cots|new|see[a-z]+|x+|[0.]+"
)


def without_tool_suffix(text: str) -> str:
    return _OF_THE_TOOL.sub("", text.strip())


@lru_cache(maxsize=2**17)
def label(text: str) -> str:
    """Without case, spacing, punctuation, or what a CAD tool appends: "Top_Deck<1>" is "topdeck".

    Digits that stood apart stay apart, since M2.5 is not M25. So does a sign: +Y is not -Y.
    """
    text = unicodedata.normalize("NFKC", without_tool_suffix(text)).casefold()
    text = re.sub(r"(?:(?<![^\W_])[-−](?=[xyz]\b)|(?<=[xyz])[-−](?![^\W_]))", "minus", text)
    pieces = re.split(r"(?<=\d)[\W_]+(?=\d)", text.replace("+", "plus"))
    return ".".join(re.sub(r"[\W_]+", "", piece) for piece in pieces)


def _heading(column: str) -> str:
    return label(column.removeprefix(EXTRA).replace("#", "no"))


def part_number_columns(parts: Parts) -> list[str]:
    """The project's own numbers first, then a maker's or a drawing's."""
    own = (name for name in parts.columns if name.startswith(EXTRA))
    found = [name for name in own if _NUMBER_HEADING.fullmatch(_heading(name))]
    return sorted(found, key=lambda name: not re.fullmatch(_OWN_NUMBER, _heading(name)))


def part_number(text: str) -> str:
    """Its label, or blank for a placeholder such as TBD, n/a or a dash."""
    return "" if _PLACEHOLDER.fullmatch(number := label(text)) else number


def part_numbers(parts: Parts, rows: Indices | slice = slice(None)) -> Texts:
    """Each row's `part_number`, from the first of the columns that gives it one."""
    found = np.full(len(parts.ids[rows]), "", dtype=object)
    for column in part_number_columns(parts):
        texts, code = categories(parts[column][rows])
        numbers = np.array([part_number(text) for text in texts], dtype=object)
        found = np.where(found == "", numbers[code], found)
    return found
