"""Showing how a file is read, and asking what it leaves open."""

import shlex
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from mpcc.cli import common as use
from mpcc.cli.common import argument, flag
from mpcc.errors import Refused

if TYPE_CHECKING:
    from mpcc.formats.options import ReadOptions
    from mpcc.formats.questions import Question
    from mpcc.formats.reading import Reading

MOST_ROWS = 60  # that are shown without --all


def _show(reading: "Reading", *, everything: bool) -> None:
    from mpcc.cli import terminal
    from mpcc.present.reading import matching_verdict, reading_tables, remarks

    terminal.show(reading_tables(reading, None if everything else MOST_ROWS))
    terminal.say("")
    for note in remarks(reading):
        terminal.say(note, style="dim")
    terminal.say(reading.verdict, style="bold")
    for line in matching_verdict(reading):
        terminal.say(line, style="bold")
    for fault in reading.faults:
        terminal.say(f"To mend: {fault}", style="red")


def _put(question: "Question", heading: str) -> None:
    from mpcc.cli import terminal

    terminal.say("")
    terminal.say(f"{heading} {question.place}: {question.text}", style="bold")
    for number, choice in enumerate(question.choices, 1):
        hint = f"  ({question.hints[choice]})" if choice in question.hints else ""
        terminal.say(f"   {chr(ord('a') + number - 1) if number <= 26 else '-'}) {choice}{hint}")
    if question.typed:
        terminal.say(f"   or type {question.typed}")


def _answer(question: "Question") -> str:
    """By letter, since an answer may be a number. A letter that is a choice, as g is, stands."""
    typed = input("Answer (Enter skips): ").strip()
    letters = {chr(ord("a") + place): each for place, each in enumerate(question.choices[:26])}
    return typed if typed in question.choices else letters.get(typed.rstrip(")"), typed)


def _interview(
    read: Callable[["ReadOptions"], "Reading"], reading: "Reading", options: "ReadOptions"
) -> "Reading":
    """The file is read again after each answer, which may make other questions needless."""
    from mpcc.cli import terminal

    skipped: set[str] = set()
    while waiting := [q for q in reading.questions if q.key not in skipped and not q.only_if]:
        _put(waiting[0], f"[{len(waiting)} to go]")
        try:
            answer = _answer(waiting[0])
        except (EOFError, KeyboardInterrupt):
            break
        if not answer:
            skipped.add(waiting[0].key)
            continue
        try:
            tried = replace(options, answers={**options.answers, waiting[0].key: answer})
            reading, options = read(tried), tried
        except Refused as refusal:
            terminal.tell(str(refusal))
    return reading


def _offer_to_save(file: Path) -> Path | None:
    usual = file.with_suffix(".reading.toml")
    try:
        typed = input(f"\nSave the answers as {usual}{', replacing it' * usual.exists()}? [Y/n] ")
    except (EOFError, KeyboardInterrupt):
        return None
    return None if typed.strip().casefold().startswith("n") else usual


def _require_no_other_file(path: Path) -> None:
    """A slip of the hand must not overwrite the sheet itself, or a project's settings."""
    if path.exists() and b"headings = [" not in path.read_bytes()[:100_000] and path.stat().st_size:
        raise Refused.because(str(path), "it exists, and is no saved reading", "Save elsewhere")


@use.reads_files
def read(
    file: Annotated[Path, argument("A table, a CAD report or a STEP model.", "FILE")],
    *,
    save: Annotated[
        Path | None, flag("--save", "Write the reading, for --reading, with its open questions.")
    ] = None,
    everything: Annotated[bool, flag("--all", "Show every row of a long table.")] = False,
    replacing: use.Replace = False,
    db: use.Db = None,
    user: use.User = None,
    as_json: use.Json = False,
    options: "ReadOptions",
) -> None:
    """Show how a file is understood, and ask what it leaves open. Records nothing.

    Example: `mpcc read budget.xlsx --save budget.toml`
    """
    from mpcc.api.files import read_against
    from mpcc.cli import terminal

    recorded = use.database(db, user).recorded()
    read_with = partial(read_against, file, recorded=recorded, replacing=replacing)
    with terminal.progress() as progress:
        reading = first = read_with(options, progress=progress)
    asks = not as_json and sys.stdin.isatty() and sys.stdout.isatty()
    if as_json:
        terminal.print_json(reading.to_dict())
    else:
        _show(reading, everything=everything)
        for number, each in enumerate(reading.questions, 1):
            condition = f" Only if {each.only_if}." * bool(each.only_if)
            if not asks or len(reading.questions) > 1:
                _put(each, f'Question {number}, "{each.key}".{condition}')
    if asks and (reading := _interview(read_with, first, options)) is not first:
        _show(reading, everything=everything)
        save = save or _offer_to_save(file)
    if save:
        _require_no_other_file(save)
        reading.save(save)
        verb = "reconcile" if getattr(reading, "has_record", False) else "check"
        then = f"mpcc {verb} {shlex.quote(str(file))} --reading {shlex.quote(str(save))}"
        then = then.replace("check", "read", bool(reading.terms.answers or reading.awaits_matching))
        first_step = "Answer its open questions, then run" if reading.questions else "Next"
        terminal.tell(f"Wrote {save}. {first_step}: {then}, or commit in the same way.")
    elif reading.questions and not as_json:
        terminal.tell(
            '\nAnswer in a terminal, or with --answer "KEY=CHOICE", or in a file from --save.'
        )
