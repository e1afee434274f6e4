"""The forms in which a model's names and a record's are compared."""

import re
import unicodedata
import zlib
from collections.abc import Collection
from functools import lru_cache

from mpcc.model.cad import CadModel
from mpcc.model.parts import EXTRA, Parts

PART_NUMBER = f"{EXTRA}part number"  # the column that keeps it, for a part made from a model
MOST_PRODUCTS = 50  # that are kept, to know a model again
_NUMBER_HEADING = re.compile(
    r"(?:mfr|mfg|vendor|cad)?(?:p(?:art)?(?:n|no|nr|num|number)|(?:drawing|dwg)(?:no|number))"
    r"|teilenummer|sachnummer|artikelnummer"
)
_OF_THE_TOOL = re.compile(
    r"(?:\s*<\d+>|:\d+|[._](?:sldprt|sldasm|prt|asm|ipt|iam)(?:\.\d+)?"
    r"|\.(?:catpart|catproduct|par|psm|step|stp))+$",
    re.IGNORECASE,
)
_ORDINAL = re.compile(r"(?<=[^\W_])(?:[\s._#-]+\d{1,3}|\s*\(\d+\)|(?<=[^\W\d_]{2})\d{1,2})$")
_remembering = lru_cache(maxsize=2**17)


@_remembering
def label(text: str) -> str:
    """Without case, spacing, punctuation, or what a CAD tool appends: "Top_Deck<1>" is "topdeck".

    Digits that stood apart stay apart, since M2.5 is not M25. So does a sign: +Y is not -Y.
    """
    text = unicodedata.normalize("NFKC", _OF_THE_TOOL.sub("", text.strip())).casefold()
    text = re.sub(r"(?:(?<![^\W_])[-−](?=[xyz]\b)|(?<=[xyz])[-−](?![^\W_]))", "minus", text)
    pieces = re.split(r"(?<=\d)[\W_]+(?=\d)", text.replace("+", "plus"))
    return ".".join(re.sub(r"[\W_]+", "", piece) for piece in pieces)


@_remembering
def stem(text: str) -> str:
    """The label without a closing ordinal, as in "Wheel-1", "Wheel.1" or "Wheel (1)"."""
    return label(_ORDINAL.sub("", _OF_THE_TOOL.sub("", text.strip())))


def telling(text: str) -> str:
    """Blank for a label that could be a mere line number, which two lists share by chance."""
    return "" if re.fullmatch(r"\d{1,3}(?:\.\d{1,2})*", text) else text


def part_number_columns(parts: Parts) -> list[str]:
    own = (name for name in parts.columns if name.startswith(EXTRA))
    headings = {name: name.removeprefix(EXTRA).replace("#", "no") for name in own}
    return [name for name, text in headings.items() if _NUMBER_HEADING.fullmatch(label(text))]


def products_of(model: CadModel) -> tuple[str, ...]:
    """A sample of its names, chosen by their hashes, so that two exports choose much the same."""
    names = {label(name) for name in model.names[~model.is_assembly].tolist()}
    return tuple(sorted(names, key=lambda name: (zlib.crc32(name.encode()), name))[:MOST_PRODUCTS])


def is_export_of(model: CadModel, assembly: str, products: Collection[str]) -> bool:
    """Whether it is another export of the model that had this name and these products."""
    own = products_of(model)
    shared = len(set(own) & set(products)) / max(len(own), len(products), 1)
    return shared >= (0.3 if label(assembly) == label(model.name) else 0.6)
