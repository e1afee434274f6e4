"""The forms in which a model's names and a record's are compared."""

import re
import zlib
from collections.abc import Collection
from functools import lru_cache

from mpcc.model.cad import CadModel
from mpcc.model.part_numbers import label, without_tool_suffix

MOST_PRODUCTS = 50  # that are kept, to know a model again
_ORDINAL = re.compile(r"(?<=[^\W_])(?:[\s._#-]+\d{1,3}|\s*\(\d+\)|(?<=[^\W\d_]{2})\d{1,2})$")


@lru_cache(maxsize=2**17)
def stem(text: str) -> str:
    """The label without a closing ordinal, as in "Wheel-1", "Wheel.1" or "Wheel (1)"."""
    return label(_ORDINAL.sub("", without_tool_suffix(text)))


def telling(text: str) -> str:
    """Blank for a label that could be a mere line number, which two lists share by chance."""
    return "" if re.fullmatch(r"\d{1,3}(?:\.\d{1,2})*", text) else text


def products_of(model: CadModel) -> tuple[str, ...]:
    """A sample of its names, chosen by their hashes, so that two exports choose much the same."""
    names = {label(name) for name in model.names[~model.is_assembly].tolist()}
    return tuple(sorted(names, key=lambda name: (zlib.crc32(name.encode()), name))[:MOST_PRODUCTS])


def is_export_of(model: CadModel, assembly: str, products: Collection[str]) -> bool:
    """Whether it is another export of the model that had this name and these products."""
    own = products_of(model)
    shared = len(set(own) & set(products)) / max(len(own), len(products), 1)
    return shared >= (0.3 if label(assembly) == label(model.name) else 0.6)
