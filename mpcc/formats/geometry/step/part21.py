"""The text of a STEP file (ISO 10303-21): checked as a whole, and parsed an entity at a time.

A parameter is an int for a reference, a float for any number, a str for a string or an
enumeration, a list, a (type, value) tuple for a typed value, or None for `$` and `*`.
"""

import codecs
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mpcc.errors import Refused
from mpcc.formats.text import cleaned
from mpcc.model.frozen import Indices

EXPORT_AGAIN = "Export or copy the model again"
Entity = dict[str, list[Any]]  # parameters by type; a complex entity has several types

# Some exporters do not double an apostrophe, so only one before a delimiter ends a string.
_STRING = rb"'(?:[^']++|''|'(?!\s*[,)/]))*+'"
_STRINGS = re.compile(_STRING)
_OUTSIDE_COMMENTS = re.compile(rb"/\*.*?(?:\*/|\Z)|((?:[^'/]++|%b|/(?!\*))++|.)" % _STRING, re.S)
_STATEMENT = re.compile(rb"((?:[^;']++|%b|')*+);" % _STRING)
_HEAD = re.compile(rb";(?: *#\d{1,18} *= *(!?\w* *\())?")  # an entity's type, or else nothing
_TYPE = re.compile(rb"[A-Z]\w* *\(")
_REFERENCE = re.compile(rb"#(\d{1,18})")
_TOKEN = re.compile(rb"%b|[()]|[^\s,()']+" % _STRING)
_ESCAPE = re.compile(
    r"\\X([24])\\((?:[0-9A-F]{4})*)\\X0\\|\\X\\([0-9A-F]{2})|\\S\\(.)|\\P([A-I])\\|\\(\\)", re.I
)


class Exchange:
    """One file's entities, by number."""

    def __init__(self, name: str, data: bytes) -> None:
        self.name = name
        self._parsed: dict[int, Entity] = {}
        self._by_type: dict[str, list[int]] = defaultdict(list)
        self._latest = 0
        header, section = self._sections(data)
        self.is_by_open_cascade = b"OPEN CASCADE" in header.upper()
        # Without its strings, for Open CASCADE: no name can then upset its parser.
        self.bare = _STRINGS.sub(b"''", section).upper()
        heads = _HEAD.findall(b";" + self.bare)[:-1]
        self.numbers = self._checked_numbers(heads)  # in the file's order
        self._texts = dict(zip(self.numbers, _STATEMENT.findall(section), strict=True))
        self._index(heads)

    def __getitem__(self, number: int) -> Entity:
        if number not in self._parsed:
            text = self._texts[number]
            self._latest = number
            self._parsed[number] = _parse(text[text.index(b"=") + 1 :])
        self._latest = number
        return self._parsed[number]

    def all(self, *types: str) -> list[int]:
        return sorted({number for name in types for number in self._by_type.get(name, ())})

    def fields(self, number: int, supertype: str = "") -> list[Any]:
        """A simple entity's parameters, or those that a complex one has from `supertype`."""
        entity = self[number]
        return entity[supertype] if len(entity) > 1 else next(iter(entity.values()))

    def reached_from(self, numbers: Iterable[int]) -> set[int]:
        reached, pending = set(numbers), list(numbers)
        while pending:
            text = _STRINGS.sub(b"", self._texts[pending.pop()])
            pending += (new := set(map(int, _REFERENCE.findall(text))) - reached)
            reached |= new
        return reached

    def place(self, number: int) -> str:
        return f"{self.name}, entity #{number}"

    def refusal(self, number: int, cause: str, remedy: str = EXPORT_AGAIN) -> Refused:
        return Refused.because(self.place(number), cause, remedy)

    @contextmanager
    def trusting(self) -> Iterator[None]:
        """Within this, code may take each entity to have the form that the standard gives it."""
        try:
            yield
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            cause = "the file is damaged: this entity, or one that refers to it, is malformed"
            raise self.refusal(self._latest, cause) from error
        except RecursionError:
            raise self.refusal(self._latest, "this entity is defined by itself") from None

    def _sections(self, data: bytes) -> tuple[bytes, bytes]:
        """The header and the data, without comments or line breaks."""
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            data = data.decode("utf-16", "replace").encode()
        # A line may break anywhere, even within a number or a name.
        data = data.removeprefix(codecs.BOM_UTF8).translate(None, b"\r\n")
        if b"/*" in data:
            data = b"".join(_OUTSIDE_COMMENTS.findall(data))
        if not re.match(rb"\s*ISO-10303-21\s*;", data, re.I):
            cause = "it is not a STEP file, which begins with ISO-10303-21"
            raise Refused.because(self.name, cause, "Export the model as AP203, AP214 or AP242")
        start = re.search(rb"ENDSEC\s*;\s*DATA\s*(?:\([^;]*)?;", data, re.I)
        end = re.compile(rb"ENDSEC\s*;\s*END-ISO-10303-21\s*;?[\s\0\x1a]*\Z", re.I).search(
            data, max(len(data) - 65536, 0)
        )
        if not end:
            cause = "the file is cut off or damaged: it does not end with END-ISO-10303-21"
            raise Refused.because(self.name, cause, EXPORT_AGAIN)
        section = data[start.end() : end.start()].rstrip() if start else b""
        if not start or not section.endswith(b";"):
            cause = "the file is damaged or empty: it has no whole DATA section"
            raise Refused.because(self.name, cause, EXPORT_AGAIN)
        return data[: start.start()], section.replace(b"\t", b" ")

    def _checked_numbers(self, heads: list[bytes]) -> list[int]:
        """Each entity's number, once all are seen to be whole and to refer only to one another."""
        codes = np.frombuffer(self.bare, np.uint8)
        ends, hashes = np.flatnonzero(codes == ord(";")), np.flatnonzero(codes == ord("#"))
        mentioned = _numbers_at(codes, hashes + 1)
        numbers = np.r_[mentioned, 0][np.searchsorted(hashes, np.r_[0, ends[:-1]])]
        if b"" in heads:
            place = self.place(numbers[at - 1]) if (at := heads.index(b"")) else self.name
            cause = "the file is damaged: what follows is not an entity"
            raise Refused.because(place, cause, EXPORT_AGAIN)
        opened, closed, equals = (
            np.diff(np.searchsorted(np.flatnonzero(codes == sign), ends), prepend=0)
            for sign in b"()="
        )
        ordered = np.sort(numbers)
        for faulty, cause in (
            (numbers[(opened != closed) | (equals != 1)], "this entity is not whole"),
            (ordered[1:][np.diff(ordered) == 0], "two entities have this number"),
            (mentioned[~np.isin(mentioned, ordered)], "it refers to this, but does not hold it"),
        ):
            if faulty.size:
                raise self.refusal(faulty[0], f"the file is damaged: {cause}")
        return list(numbers.tolist())

    def _index(self, heads: list[bytes]) -> None:
        by_head: dict[bytes, list[int]] = defaultdict(list)
        for number, head in zip(self.numbers, heads, strict=True):
            by_head[head].append(number)
        for number in by_head.pop(b"(", ()):  # complex entities
            for head in _TYPE.findall(_STRINGS.sub(b"", self._texts[number]).upper()):
                by_head[head].append(number)
        for head, numbers in by_head.items():
            self._by_type[head.rstrip(b"( ").decode()] += numbers


def _numbers_at(codes: NDArray[np.uint8], starts: Indices) -> NDArray[np.int64]:
    """The integers that begin at `starts`: millions of them, so all at once, a digit at a time."""
    numbers, going = np.zeros(len(starts), np.int64), np.ones(len(starts), bool)
    for column in range(18):
        digits = codes.take(starts + column, mode="clip") - np.uint8(ord("0"))
        going &= digits < 10
        if not going.any():
            break
        numbers = np.where(going, numbers * 10 + digits, numbers)
    return numbers


def _parse(text: bytes) -> Entity:
    stack: list[list[Any]] = [[]]
    names: list[str] = []
    name = ""
    for token in _TOKEN.findall(text):
        first = token[:1]
        if first == b"#":
            stack[-1].append(int(token[1:]))
        elif first == b"'":
            stack[-1].append(_decoded(token[1:-1]))
        elif first == b"(":
            stack.append([])
            names.append(name)
            name = ""
        elif first == b")":
            values, typed = stack.pop(), names.pop()
            stack[-1].append((typed, values) if typed else values)
        elif first in b"$*":
            stack[-1].append(None)
        elif first.isalpha() or first == b"!":
            name = token.decode().upper()
        elif first == b'"' or (first == b"." and token.endswith(b".")):
            stack[-1].append(token.decode().strip(".").upper())
        else:
            stack[-1].append(float(token))
    (whole,) = stack[0]
    return dict(whole if isinstance(whole, list) else [whole])


def _decoded(raw: bytes) -> str:
    """The standard allows only ASCII with escapes, but exporters write UTF-8 or a code page."""
    if not raw:
        return ""
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    page = "iso8859-1"

    def unescaped(match: re.Match[str]) -> str:
        nonlocal page
        width, wide, byte, shifted, alphabet, backslash = match.groups()
        if alphabet:
            page = f"iso8859-{ord(alphabet.upper()) - 64}"
        with suppress(ValueError):
            if width:
                return bytes.fromhex(wide).decode("utf-16-be" if width == "2" else "utf-32-be")
            if shifted:
                return bytes([ord(shifted) + 128]).decode(page)
        return chr(int(byte, 16)) if byte else backslash or ""

    return " ".join(cleaned(_ESCAPE.sub(unescaped, text.replace("''", "'"))).split())
