"""From bytes to clean text, and text that a spreadsheet will not run."""

import codecs
import hashlib
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from mpcc.errors import Refused
from mpcc.model.records import SourceFile

LARGEST_FILE = 2**30
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = re.compile(
    "[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\xad\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufeff\ufffe\uffff]"
)
_SPACES = re.compile("[\xa0\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
FORMULA_START = r"'*[=+\-@]"


@dataclass(frozen=True)
class File:
    path: Path
    data: bytes

    @classmethod
    def read(cls, path: Path) -> "File":
        try:
            if path.stat().st_size > LARGEST_FILE:
                raise Refused.because(str(path), "the file is over 1 GiB", "Split it into tables")
            return cls(path, path.read_bytes())
        except OSError as error:
            cause = f"it cannot be read ({error.strerror})"
            raise Refused.because(str(path), cause, "Check the path") from None

    @property
    def name(self) -> str:
        return cleaned(self.path.name.encode(errors="replace").decode())

    def source(self, note: str | None = None) -> SourceFile:
        return SourceFile(self.name, hashlib.sha256(self.data).hexdigest(), note)

    def text(self, encoding: str | None = None) -> tuple[str, str | None]:
        """The cleaned text, and the encoding if it had to be guessed."""
        chosen, guessed = (encoding, False) if encoding else _encoding_of(self.data)
        try:
            text = self.data.decode(chosen)
        except (UnicodeError, LookupError):
            remedy = "Save it as UTF-8 text or as a workbook, or name its encoding with --encoding"
            raise Refused.because(self.name, f"it is not {chosen} text", remedy) from None
        if "\x00" in text.rstrip("\x00"):
            remedy = "Give a CSV, TSV, xlsx, xls or ods table, or a CAD report saved as text"
            raise Refused.because(self.name, "it is neither text nor a workbook", remedy)
        return cleaned(text), chosen if guessed else None


def _encoding_of(data: bytes) -> tuple[str, bool]:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name, False
    start = data[:400]
    for name, zeros in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if zeros.count(0) > len(zeros) / 2:
            return name, False
    try:
        data.decode()
    except UnicodeDecodeError:
        return _legacy_encoding(data), True
    return "utf-8", False


def _legacy_encoding(data: bytes) -> str:
    # Statistics misjudge a few accents among digits, and those are nearly always Windows's.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(data[:1_000_000]).best()
    return best.encoding if best else "latin-1"


def cleaned(text: str) -> str:
    text = _INVISIBLE.sub("", text)
    if "\r" in text:
        text = re.sub("\r+\n|\r", "\n", text)
    return text if text.isascii() else unicodedata.normalize("NFC", _SPACES.sub(" ", text))


def narrowed(text: str) -> str:
    """Full-width letters, digits and signs, as East Asian keyboards type them, made plain."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def defused(cell: str) -> str:
    """The apostrophe keeps a spreadsheet from running a CSV cell, and is dropped on reading."""
    return f"'{cell}" if re.match(FORMULA_START, cell) else cell
