"""Names that mean something, and ids that outlast an export."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from mpcc.formats.geometry.step.products import Product

_UUID = "[0-9a-f]{8}(-?[0-9a-f]{4}){6}"
_NO_NAME = rf"|none|null|unknown|unspecified|unnamed|open cascade step translator.*|=>.*|{_UUID}"
_NO_PRODUCT = re.compile(rf"{_NO_NAME}|solid|compound", re.I)
# What exporters number afresh each time, or write for every instance alike.
_NO_INSTANCE = re.compile(
    rf"{_NO_NAME}|[\W\d_]*(nauo|dit|id|instance( id)?|occurrence|item)?[\W\d_]*"
    r"|next.assembly.*|(placement|assembly) (of|relationship).*",
    re.I,
)


def product_name(text: str | None) -> str:
    return "" if text is None or _NO_PRODUCT.fullmatch(text) else text


def instance_name(
    product: Product, names: Iterable[str | None], others: Iterable[str | None]
) -> str:
    """The first of `names` that means anything, or else of `others` that extends the product's."""
    own = {product.part_number.casefold(), product.name.casefold()} - {""}
    numbered = [text for text in others if text and text.casefold().startswith(tuple(own))]
    for text in (*names, *numbered):
        if text and text.casefold() not in own and not _NO_INSTANCE.fullmatch(text):
            return text
    return ""


def segment(product: Product, instance: str) -> str:
    """An instance's share of its id, before namesakes are told apart."""
    label = product.label
    if instance:
        label = instance if label.casefold() in instance.casefold() else f"{label}.{instance}"
    return label.replace("/", "-")


def told_apart(segments: Sequence[str]) -> list[str]:
    """Namesakes after the first are numbered, so a lone part keeps its id when it gains one."""
    taken = {text.casefold() for text in segments}
    counts: Counter[str] = Counter()
    result = []
    for text in segments:
        key = text.casefold()
        counts[key] += 1
        while counts[key] > 1 and f"{key}#{counts[key]}" in taken:
            counts[key] += 1
        result.append(text if counts[key] == 1 else f"{text}#{counts[key]}")
    return result


def natural_order(text: str) -> list[str | tuple[int, str]]:
    """So that bolt#2 comes before bolt#10."""
    pieces = re.split("([0-9]+)", text.casefold())
    return [(len(piece), piece) if odd % 2 else piece for odd, piece in enumerate(pieces)]
