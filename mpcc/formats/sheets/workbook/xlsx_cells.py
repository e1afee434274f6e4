"""The cells and strings of an xlsx workbook. The hot path of a large sheet."""

import re
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, repeat
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpcc.formats.sheets.grid import Span, Strings, letter
from mpcc.formats.sheets.workbook.page import (
    UNKNOWN,
    Formula,
    Page,
    Run,
    span_of,
)
from mpcc.formats.sheets.workbook.xml_stream import TRUE, drained
from mpcc.formats.text import cleaned

_KINDS = ("n", "s", "b", "e", "d", "str", "inlineStr")
_NUMBER, _SHARED, _BOOLEAN, _ERROR, _DATE, _TEXT, _INLINE = range(len(_KINDS))
_SHIFTS = {"superscript": 1, "subscript": -1}
_ESCAPE = re.compile("_x((?![Dd][89A-Fa-f])[0-9A-Fa-f]{4})_")  # as in _x000D_, but no surrogate
_BATCHES_IN_BLOCK = 1000
_Block = tuple[Any, ...]


class SharedStrings:
    def __init__(self, xml: bytes) -> None:
        texts: list[str] = []
        self.runs: dict[int, list[Run]] = {}

        def take(items: list[Element], ns: str) -> None:
            plain = _each(Element.findtext, items, ns + "t", "\0")
            for index in _unusual(items, plain):
                plain[index], runs = _string(items[index], ns)
                if runs:
                    self.runs[len(texts) + index] = runs
            texts.extend(plain)

        drained(xml, "sst", take)
        self.texts = _cleaned(texts)


class Cells:
    """A worksheet's cells in the file's order. An entry is a cell's place in that order."""

    def __init__(self, xml: bytes) -> None:
        self.hidden: set[int] = set()
        self.row_styles: dict[int, int] = {}
        self._row = self._count = 0
        # Addresses, styles, kinds and values. A batch of each is joined, with a character that
        # XML cannot hold, since splitting a text is far faster than converting a list.
        self._fields: list[list[str]] = [[], [], [], []]
        self._runs: dict[int, list[Run]] = {}
        self._formulas: dict[int, str] = {}
        self._valueless: list[int] = []
        self._shared: dict[int, str | None] = {}
        self._arrays: list[Span] = []
        self._blocks: list[Future[_Block]] = []
        # Arrow lets go of the interpreter, so a block is converted while the next is parsed.
        with ThreadPoolExecutor(1) as self._converter:
            self.rest = drained(xml, "sheetData", self._take)
            self._convert()
        if self.rest.find("sheetData") is None:
            raise ValueError("its table of cells is missing")

    def _take(self, rows: list[Element], ns: str) -> None:
        cells = list(filter(len, chain.from_iterable([row[:] for row in rows])))  # not mere styles
        addresses = _each(Element.get, cells, "r", "")
        is_addressed = all(addresses)
        for row in rows:
            given = row.attrib
            self._row = int(given.get("r") or self._row + 1)
            if "hidden" in given or "ht" in given or "s" in given:
                self._note_row(given)
            if not is_addressed:
                self._address(row.findall(ns + "c"))
        if not is_addressed:
            cells = [cell for cell in cells if cell.tag == ns + "c"]
            addresses = _each(Element.get, cells, "r", "")
        if not cells:
            return
        # Nearly every cell holds just a value. The rest are looked at one by one.
        values = _each(Element.findtext, cells, ns + "v", "\0")
        for index in _unusual(cells, values):
            values[index] = self._value(self._count + index, cells[index], ns)
        styles = _each(Element.get, cells, "s", "-1")
        kinds = _each(Element.get, cells, "t", "n")
        for kept, new in zip(self._fields, (addresses, styles, kinds, values), strict=True):
            kept.append("\0".join(new))
        self._count += len(cells)
        if len(self._fields[0]) >= _BATCHES_IN_BLOCK:
            self._convert()

    def _note_row(self, given: dict[str, str]) -> None:
        if given.get("hidden") in TRUE or given.get("ht") in ("0", "0.0"):
            self.hidden.add(self._row - 1)
        if given.get("customFormat") in TRUE:
            self.row_styles[self._row - 1] = int(given.get("s", 0))

    def _convert(self) -> None:
        self._blocks.append(self._converter.submit(_converted, self._fields))
        self._fields = [[], [], [], []]

    def _value(self, entry: int, cell: Element, ns: str) -> str:
        if (formula := cell.find(ns + "f")) is not None:
            self._note_formula(entry, formula)
        if (item := cell.find(ns + "is")) is None:
            if (value := cell.findtext(ns + "v")) is None:
                self._valueless.append(entry)
            return value or ""
        text, runs = _string(item, ns)
        if runs:
            self._runs[entry] = runs
        return text

    def _address(self, cells: Sequence[Element]) -> None:
        """A cell with no address follows the one before."""
        column = -1
        for cell in cells:
            if address := cell.get("r"):
                row, column, _, _ = span_of(address)
                self._row = row + 1
            else:
                column += 1
                cell.set("r", f"{letter(column)}{self._row}")

    def _note_formula(self, entry: int, formula: Element) -> None:
        self._formulas[entry] = formula.text or ""
        if (kind := formula.get("t")) == "shared":
            self._shared[entry] = formula.get("si")
        elif kind in ("array", "dataTable") and ":" in formula.get("ref", ""):
            self._arrays.append(span_of(formula.attrib["ref"]))

    def page(self, where: str, name: str, strings: SharedStrings) -> Page:
        """With a style of -1 where a cell names none."""
        *arrays, chunks = zip(*(block.result() for block in self._blocks), strict=True)
        rows, columns, styles, kinds, has_value, numbers = map(np.concatenate, arrays)
        values = pa.concat_arrays(chunks)
        entries = np.array(list(self._formulas), dtype=np.intp)
        is_used = has_value | (kinds == _ERROR)
        is_used[entries] = True
        if not is_used.all():  # an empty cell takes no room, however far off it is
            rows[~is_used] = columns[~is_used] = -1
        height = max([rows.max(initial=-1), *(span.bottom for span in self._arrays)])
        width = max([columns.max(initial=-1), *(span.right for span in self._arrays)])
        page = Page(where, name, int(height) + 1, int(width) + 1)
        places = columns * (height + 1) + rows

        def put(array: np.ndarray, chosen: np.ndarray | slice, new: Any) -> None:
            array.ravel(order="F")[places[chosen]] = new

        used = slice(None) if is_used.all() else is_used
        put(page.style_of, used, styles[used])
        put(page.numbers, used, numbers[used])
        for kind in (_BOOLEAN, _ERROR, _DATE, _TEXT, _INLINE):
            chosen = np.flatnonzero((kinds == kind) & (is_used if kind == _ERROR else has_value))
            texts = values.take(chosen).to_pylist()
            texts = texts if kind >= _TEXT else [_named(kind, text.strip()) for text in texts]
            put(page.texts, chosen, _cleaned(texts))
        chosen = np.flatnonzero((kinds == _SHARED) & has_value)
        indices = _array(pc.ascii_trim_whitespace(values.take(chosen)).cast(pa.uint32()))
        put(page.texts, chosen, strings.texts[indices])
        is_rich = np.isin(indices, list(strings.runs))
        runs = {e: strings.runs[i] for e, i in zip(chosen[is_rich], indices[is_rich], strict=True)}
        runs |= self._runs
        page.runs = {(int(rows[e]), int(columns[e])): runs[e] for e in runs if is_used[e]}

        is_saved = has_value | (kinds >= _TEXT) | (kinds == _ERROR)  # a text may well be ""
        is_saved[self._valueless] = False
        put(page.unsaved, entries, ~is_saved[entries])
        shared = {
            key: Formula(self._formulas[entry], (int(rows[entry]), int(columns[entry])))
            for entry, key in self._shared.items()
            if self._formulas[entry]
        }
        formulas = (
            text or shared.get(self._shared.get(entry, ""), UNKNOWN)
            for entry, text in self._formulas.items()
        )
        put(page.formulas, entries, np.fromiter(formulas, dtype=object))
        for span in self._arrays:
            page.fill_from_array(span)
        page.hidden = self.hidden
        return page


def _each(method: Callable[..., Any], cells: list[Element], name: str, default: str) -> list[str]:
    """With no Python bytecode run for each of millions of cells."""
    return list(map(method, cells, repeat(name), repeat(default)))


def _unusual(elements: list[Element], texts: list[str]) -> list[int]:
    """Those that lack the child whose text was looked for, or have others too."""
    if "\0" not in "".join(texts) and sum(map(len, elements)) == len(elements):
        return []
    return [i for i, each in enumerate(elements) if len(each) > 1 or texts[i] == "\0"]


def unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


def _string(item: Element, ns: str) -> tuple[str, list[Run]]:
    """And its runs, if it has any. Phonetic guides, in rPh elements, are no part of the text."""
    if len(item) == 1 and item[0].tag == ns + "t":
        return item[0].text or "", []
    runs = [Run(unescaped(item.findtext(ns + "t", "")))]
    for run in item.findall(ns + "r"):
        font = {each.tag.removeprefix(ns): each.get("val", "1") for each in run.iter()}
        struck = font.get("strike") in TRUE if "rPr" in font else None
        shift = _SHIFTS.get(font.get("vertAlign", ""), 0)
        runs.append(Run(unescaped(run.findtext(ns + "t", "")), struck, shift))
    return "".join(run.text for run in runs), runs


def _converted(fields: list[list[str]]) -> _Block:
    """Each cell's row, column, style, kind, whether it has a value, and that as number and text."""
    addresses, styles, given, values = map(_split, fields)
    kinds = _array(pc.index_in(given, pa.array(_KINDS)).fill_null(_TEXT)).astype(np.int8)
    trimmed = pc.ascii_trim_whitespace(values)
    has_value = _array(pc.binary_length(trimmed)) > 0
    numbers, is_number = np.full(len(kinds), np.nan), (kinds == _NUMBER) & has_value
    numbers[is_number] = _numbers(trimmed.filter(is_number))
    kinds[is_number & np.isnan(numbers)] = _TEXT  # some writers leave the kind off a text
    return *_places(addresses), _array(styles.cast(pa.int32())), kinds, has_value, numbers, values


def _split(batches: list[str]) -> Strings:
    """The texts between NULs. Arrow's own split_pattern takes three times as long."""
    joined = "\0".join([*batches, ""]).encode()
    ends = np.flatnonzero(np.frombuffer(joined, np.uint8) == 0).astype(np.int32)
    offsets = np.append(np.int32(0), ends - np.arange(len(ends), dtype=np.int32))
    buffers = pa.py_buffer(offsets), pa.py_buffer(joined.translate(None, b"\0"))
    return pa.StringArray.from_buffers(len(ends), *buffers)


def _places(addresses: Strings) -> tuple[np.ndarray, np.ndarray]:
    letters = pc.ascii_rtrim(addresses, "0123456789").dictionary_encode()
    columns = np.array([span_of(each).left for each in letters.dictionary.to_pylist()], np.intp)
    alphabet = "".join(set("".join(letters.dictionary.to_pylist())))
    rows = _array(pc.ascii_ltrim(addresses, alphabet).cast(pa.int32())) - 1
    if rows.min(initial=0) < 0:
        raise ValueError("a cell lies in no row")
    return rows, columns[_array(letters.indices)]


def _array(values: Any) -> np.ndarray:
    return np.asarray(values.to_numpy(zero_copy_only=False))


def _numbers(texts: Strings) -> np.ndarray:
    try:
        numbers = _array(texts.cast(pa.float64()))
    except pa.ArrowInvalid:
        is_number = pc.match_substring_regex(texts, r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$")
        numbers = _array(pc.if_else(is_number, texts, "nan").cast(pa.float64()))
    return numbers if np.isfinite(numbers).all() else np.where(np.isinf(numbers), np.nan, numbers)


def _cleaned(texts: list[str]) -> np.ndarray:
    together = "|".join(texts)
    if cleaned(unescaped(together)) != together:
        texts = [cleaned(unescaped(text)) for text in texts]
    return np.array(texts, dtype=object)


def _named(kind: int, text: str) -> str:
    if kind == _BOOLEAN:
        return "TRUE" if text.lower() in TRUE else "FALSE"
    if kind == _ERROR:
        return "#" + (text.removeprefix("#") or "ERROR")
    return text.removesuffix("T00:00:00").replace("T", " ")
