"""Asking, where a person is there to answer, before a change undoes other revisions."""

import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from mpcc.api.database import Database
from mpcc.api.drafts import Outcome, Unconfirmed
from mpcc.cli import terminal, views
from mpcc.cli.common import System
from mpcc.errors import Refused, listed
from mpcc.formats.options import ReadOptions
from mpcc.present.records import changes_table


def is_attended() -> bool:
    return sys.stdin.isatty() and sys.stderr.isatty()


def _answer(question: str, choices: Sequence[str]) -> str:
    """One of the choices, typed whole or by its first letter. Anything else refuses."""
    print(f"\n{question} ", end="", file=sys.stderr, flush=True)  # the output may be piped
    with suppress(EOFError):
        typed = input().strip().casefold()
        for choice in choices:
            if typed in (choice, choice[0]):
                return choice
    remedy = (
        "To keep the later revisions, merge with them (--merge), edit a fresh export, or put an "
        "old report into the history alone (--history)"
    )
    raise Refused.because("change", "it was not confirmed", remedy)


def _show(outcome: Outcome, system: System) -> None:
    terminal.tell(*outcome.notes)
    units = views.units_of(system)
    terminal.show([changes_table(outcome.impact, units, views.MOST_CHANGES_PRINTED)])
    views.show_verdict(outcome.analysis)


def prepared(
    database: Database,
    act: Callable[..., Outcome],
    source: str,
    options: ReadOptions,
    replace: bool,
    **told: Any,
) -> tuple[Callable[..., Outcome], Callable[..., Outcome]]:
    """`act` and its preview, both on one reading of the source."""
    with terminal.progress() as progress:
        update = database.prepare(source, options, drop_others=replace, progress=progress)
    return partial(act, update, **told), partial(database.preview, update, **told)


def record(
    act: Callable[..., Outcome],
    preview: Callable[..., Outcome] | None,
    system: System,
    *,
    as_json: bool,
    undo: bool,
) -> None:
    """Calls `act` until it records what was agreed to. With a `preview`, merging is offered.

    Each call is a transaction of its own, so the database is not locked while the person thinks.
    """
    agreed: dict[str, Any] = {"confirm": is_attended() and not (as_json or undo)}
    told: tuple[str, ...] = ()
    while True:
        try:
            with terminal.progress() as progress:
                outcome = act(**agreed, progress=progress)
            break
        except Unconfirmed as stop:
            outcome = stop.outcome
        if "seen" in agreed:
            terminal.say(f"\nRevision {outcome.base} was recorded meanwhile. Now:", style="bold")
        _show(outcome, system)
        question = f"Undo revision {listed([str(each.revision) for each in outcome.undoes])}?"
        if outcome.undoes and preview and outcome.undoes[0].revision > 1 and not outcome.as_of:
            question += " [u]ndo, [m]erge to keep that work, or Enter to stop:"
            if _answer(question, ["undo", "merge"]) == "merge":
                act, outcome = partial(act, merge=True), preview(merge=True)
                _show(outcome, system)
                _answer("Record this? [y/N]", ["yes"])
        else:
            _answer(f"{question if outcome.undoes else 'Record this?'} [y/N]", ["yes", "undo"])
        agreed, told = {"seen": outcome.base}, outcome.notes
    views.show_outcome(outcome, system, as_json, told)
