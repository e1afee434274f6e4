"""Text as it is compared: without case, accents or punctuation."""

import re
import unicodedata
from functools import lru_cache


def _plain(text: str) -> str:
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def compact(text: str) -> str:
    """From "Stück-Zahl" to "stuckzahl"."""
    return re.sub(r"[\W_]+", "", _plain(text).casefold())


@lru_cache(maxsize=4096)
def spaced(text: str) -> str:
    """From "UnitWeight_kg" to "unit weight kg"."""
    split = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", _plain(text))
    return re.sub(r"[\W_]+", " ", split.casefold()).strip()


def has(words: str, text: str) -> bool:
    """Whether any word of the text matches the pattern."""
    return bool(re.search(rf"\b(?:{words})\b", spaced(text)))


def only(words: str, text: str) -> bool:
    """Whether every word of the text does, figures aside."""
    return not re.sub(rf"\b(?:{words})\b|[\d\s]", "", spaced(text))
