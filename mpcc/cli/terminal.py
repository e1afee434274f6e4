"""Printing. Results go to standard output; notes, progress and errors to standard error."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from datetime import date
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table as RichTable
from rich.text import Text

if TYPE_CHECKING:
    from mpcc.model.progress import Progress
    from mpcc.present.table import Cell, Table

_STYLES = {
    "fail": "bold red",
    "open": "bold magenta",
    "warn": "yellow",
    "waived": "cyan",
    "pass": "green",
}
_WIDTH_OF_A_FILE = 170


def _printable(text: str) -> str:
    """Users' text must not drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def _console() -> Console:
    return Console(highlight=False, width=None if sys.stdout.isatty() else _WIDTH_OF_A_FILE)


def text(cell: "Cell", style: str = "") -> Text:
    return Text(_printable(str(cell)), _STYLES.get(getattr(cell, "status", ""), style))


def say(*cells: "Cell", style: str = "") -> None:
    _console().print(Text(" ").join(text(cell, style) for cell in cells), soft_wrap=True)


def tell(*notes: str) -> None:
    for note in notes:
        print(_printable(note), file=sys.stderr)


def _show_findings(console: Console, table: "Table") -> None:
    """Each as a short paragraph, which reads at any width."""
    for status, rule, clause, scope, value, limit, message in table.rows:
        figures = f"  {value}" * (str(value) != "–") + f" (limit {limit})" * (str(limit) != "–")
        head = Text(" ").join(
            [
                text(status),
                text(rule, "bold"),
                text(f"[{clause}]", "dim"),
                text(f"{scope}{figures}"),
            ]
        )
        console.print(Padding(head, (0, 0, 0, 1), expand=False))
        console.print(Padding(text(message), (0, 0, 0, 5), expand=False))


def _fitted(console: Console, table: "Table") -> Iterator[RichTable]:
    """A table that is too wide is split, repeating its first column: no figure may be cut."""
    count = len(table.columns)
    longest = [max(len(str(row[index])) for row in table.rows) for index in range(count)]
    wraps = [not table.is_numeric(index) and longest[index] > 24 for index in range(count)]
    words = [max(map(len, re.split(r" (?![^\[]*\])", name))) for name in table.columns]
    widths = [max(24 if wraps[i] else longest[i], words[i]) + 2 for i in range(count)]
    groups = [[0]]
    for index in range(1, count):
        if (
            sum(widths[i] for i in groups[-1]) + widths[index] > console.width
            and len(groups[-1]) > 1
        ):
            groups.append([0])
        groups[-1].append(index)
    for group in groups:
        drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1))
        for i in group:
            heading = text(table.columns[i].replace(" [", "\n["))
            width = None if wraps[i] else widths[i] - 2
            drawn.add_column(
                heading,
                justify="right" if table.is_numeric(i) else "left",
                overflow="fold",
                width=width,
            )
        for row in table.rows:
            drawn.add_row(*(text(row[i]) for i in group))
        yield drawn


def show(tables: Iterable["Table"]) -> None:
    console = _console()
    for table in (each for each in tables if each.rows):
        console.print()
        console.print(text(table.title, "bold"))
        if table.columns[-1] == "Finding":
            _show_findings(console, table)
        else:
            for drawn in _fitted(console, table):
                console.print(drawn)
        if table.note:
            console.print(text(table.note, "dim"))


def _plain(value: Any) -> Any:
    if hasattr(value, "to_dict") and hasattr(value, "verdict"):
        return value.to_dict()
    if hasattr(value, "model_dump"):
        return value.model_dump(mode="json")
    if hasattr(value, "to_dict"):  # a pandas frame, whose blanks are NaN or ""
        return [
            {k: None if v != v or v == "" else v for k, v in row.items()}
            for row in value.to_dict("records")
        ]
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Mapping):
        return dict(value)
    return value.isoformat() if isinstance(value, date) else str(value)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, default=_plain, allow_nan=False))


@contextmanager
def progress() -> Iterator["Progress"]:
    """A bar on a terminal. Elsewhere, a line now and then once the work has proved long."""
    if not sys.stderr.isatty():
        yield _occasional_lines()
        return
    from rich.progress import BarColumn, TextColumn
    from rich.progress import Progress as Bar

    columns = BarColumn(), TextColumn("{task.description}", markup=False)
    with Bar(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Reading", total=None)
        yield lambda done, total, what: bar.update(
            task, completed=done, total=total, description=_printable(what)
        )


def _occasional_lines(every: float = 5.0) -> "Progress":
    last = monotonic()

    def report(done: int, total: int, what: str) -> None:
        nonlocal last
        if monotonic() - last > every:
            last = monotonic()
            tell(f"Working: {what} ({done} of {total} done)")

    return report


def show_or_print(
    value: Any, as_json: bool, tables: Callable[[], Iterable["Table"]], if_empty: str = "None."
) -> None:
    if as_json:
        print_json(value)
    elif filled := [table for table in tables() if table.rows]:
        show(filled)
    else:
        say(if_empty)


def done(sentence: str, as_json: bool, value: Any) -> None:
    if as_json:
        print_json(value)
    else:
        say(sentence)


def show_files(paths: Sequence[Path], as_json: bool) -> None:
    done("\n".join(f"Wrote {path}" for path in paths), as_json, {"files": paths})
