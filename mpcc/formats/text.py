"""From bytes to clean text, and text that a spreadsheet will not run."""

import codecs
import hashlib
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from mpcc.errors import Refused
from mpcc.formats.encodings import plausible, telling_cells
from mpcc.formats.questions import Interview, Question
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
_CONTROLS = bytes(code for code in range(128) if _INVISIBLE.match(chr(code)))  # a quicker sieve
_SPACES = re.compile("[\xa0\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
FORMULA_START = r"'*[=+\-@]"


@dataclass(frozen=True)
class File:
    path: Path
    data: bytes
    is_uploaded: bool = False  # so no file beside it may be opened

    @classmethod
    def read(
        cls, path: Path, largest: int | None = None, remedy: str = "Split it into tables"
    ) -> "File":
        try:
            if path.stat().st_size > (largest or LARGEST_FILE):
                size = f"{largest / 1e6:,.0f} MB" if largest else "1 GiB"
                raise Refused.because(str(path), f"the file is over {size}", remedy)
            return cls(path, path.read_bytes())
        except OSError as error:
            cause = f"it cannot be read ({error.strerror})"
            raise Refused.because(str(path), cause, "Check the path") from None

    @property
    def name(self) -> str:
        return cleaned(self.path.name.encode(errors="replace").decode())

    def source(self, note: str | None = None) -> SourceFile:
        return SourceFile(self.name, hashlib.sha256(self.data).hexdigest(), note)

    def decoded(
        self, interview: Interview, flagged_encoding: str | None = None
    ) -> tuple[str, str | None]:
        """The cleaned text, and the legacy encoding that it was in, or None for Unicode."""
        encoding = flagged_encoding or _unicode_form(self.data)
        if encoding is None:
            self._require_text(self.data.decode("latin-1"))
            encoding = self._code_page(interview)
        if (text := _decode(self.data, encoding)) is None:
            remedy = "Save it as UTF-8 text or as a workbook, or name its encoding (--encoding)"
            raise Refused.because(self.name, f"it is not {encoding} text", remedy)
        self._require_text(text)
        return cleaned(text), None if codecs.lookup(encoding).name.startswith("utf") else encoding

    def text(self, encoding: str | None = None) -> tuple[str, str | None]:
        """As `decoded`, for a file about which nothing can be asked."""
        interview = Interview()
        decoded = self.decoded(interview, encoding)
        if interview.open:
            cause = "it is not UTF-8, and its encoding cannot be told"
            raise Refused.because(self.name, cause, "Save it as UTF-8")
        return decoded

    def _require_text(self, text: str) -> None:
        if "\x00" in text.rstrip("\x00"):
            remedy = "Give a CSV, TSV, xlsx, xls or ods table, or a CAD report saved as text"
            raise Refused.because(self.name, "it is neither text nor a workbook", remedy)

    def _code_page(self, interview: Interview) -> str:
        told = interview.told("encoding")
        if told and _decode(self.data, told) is not None:
            return told
        if not (candidates := plausible(self.data)):
            text = self.data.decode(errors="replace")
            line = text.count("\n", 0, text.index("\ufffd")) + 1
            cause = "the file is UTF-8, but this line is damaged or in another encoding"
            raise Refused.because(f"{self.name}, line {line}", cause, "Type the line again")
        if len(candidates) == 1 and not told:
            return candidates[0].encoding
        hints = {encoding: cleaned(cells) for encoding, cells in telling_cells(candidates).items()}
        question = Question(
            "encoding",
            self.name,
            "The file is not UTF-8, and does not state its encoding. Which shows its text rightly?",
            tuple(hints),
            hints,
            typed="an encoding",
            flag="--encoding",
            branches=True,
        )
        if told:
            return interview.reject(question, f"It is not {told} text")
        return interview.ask(question)


def _decode(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except (ValueError, LookupError):
        return None


def _unicode_form(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    start = data[:400]
    for name, zeros in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if zeros.count(0) > len(zeros) / 2:
            return name
    return "utf-8" if data.isascii() or _decode(data, "utf-8") is not None else None


def cleaned(text: str) -> str:
    if not text.isascii() or len(text.encode().translate(None, _CONTROLS)) < len(text):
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
