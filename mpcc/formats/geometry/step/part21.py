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

from mpcc.errors import Refused
from mpcc.formats.text import cleaned

EXPORT_AGAIN = "Export or copy the model again"
Entity = dict[str, list[Any]]  # parameters by type; a complex entity has several types

# Some exporters do not double an apostrophe, so only one before a delimiter ends a string.
_STRING = rb"'(?:[^']++|''|'(?!\s*[,)/]))*+'"
_STRINGS = re.compile(_STRING)
_OUTSIDE_COMMENTS = re.compile(rb"/\*.*?(?:\*/|\Z)|((?:[^'/]++|%b|/(?!\*))++|.)" % _STRING, re.S)
_STATEMENT = re.compile(rb"((?:[^;']++|%b|')*+);" % _STRING)
_HEAD = re.compile(rb"\s*#(\d{1,18})\s*=\s*(!?\w*)\s*\(")
_TYPE = re.compile(rb"([A-Z]\w*)\s*\(")
_REFERENCE = re.compile(rb"#(\d{1,18})")
_TOKEN = re.compile(rb"%b|[()]|[^\s,()']+" % _STRING)
_ESCAPE = re.compile(
    r"\\X([24])\\((?:[0-9A-F]{4})*)\\X0\\|\\X\\([0-9A-F]{2})|\\S\\(.)|\\P([A-I])\\|\\(\\)", re.I
)


class Exchange:
    """One file's entities, by number."""

    def __init__(self, name: str, data: bytes) -> None:
        self.name = name
        self._texts: dict[int, bytes] = {}
        self._parsed: dict[int, Entity] = {}
        self._by_type: dict[bytes, list[int]] = defaultdict(list)
        self._latest = 0
        header, section = self._sections(data)
        self.is_by_open_cascade = b"OPEN CASCADE" in header.upper()
        # Without its strings, for Open CASCADE: no name can then upset its parser.
        self.bare = _STRINGS.sub(b"''", section).upper()
        self._index(_STATEMENT.findall(section), self.bare.split(b";")[:-1])
        self._require_references()
        self.numbers = list(self._texts)  # in the file's order

    def __getitem__(self, number: int) -> Entity:
        if number not in self._parsed:
            text = self._texts[number]
            self._latest = number
            self._parsed[number] = _parse(text[text.index(b"=") + 1 :])
        self._latest = number
        return self._parsed[number]

    def all(self, *types: str) -> list[int]:
        return sorted({number for name in types for number in self._by_type.get(name.encode(), ())})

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

    def _index(self, texts: list[bytes], bare: list[bytes]) -> None:
        number = 0
        for text, plain in zip(texts, bare, strict=True):
            if not (head := _HEAD.match(plain)):
                place = self.place(number) if number else self.name
                cause = "the file is damaged: what follows is not an entity"
                raise Refused.because(place, cause, EXPORT_AGAIN)
            number = int(head[1])
            if plain.count(b"(") != plain.count(b")") or plain.count(b"=") > 1:
                raise self.refusal(number, "the file is damaged: this entity is not whole")
            if number in self._texts:
                raise self.refusal(number, "the file is damaged: two entities have this number")
            self._texts[number] = text
            for name in (head[2],) if head[2] else _TYPE.findall(plain):
                self._by_type[name].append(number)

    def _require_references(self) -> None:
        if missing := set(map(int, _REFERENCE.findall(self.bare))).difference(self._texts):
            cause = "the file is damaged: it refers to this entity, but does not hold it"
            raise self.refusal(min(missing), cause)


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
