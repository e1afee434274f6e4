"""Threats and opportunities in the record."""

import datetime
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from mpcc.advice.coming_true import Entry, WhatIf, come_true, entries, entry_named, what_if
from mpcc.advice.forecast import Forecast, Pending, forecast
from mpcc.api.changing import Editor
from mpcc.api.drafts import Outcome
from mpcc.api.intents import Head
from mpcc.api.pending import as_if_it_won
from mpcc.api.reading import clean_text
from mpcc.editing.changes import Delta
from mpcc.editing.update import Origin, Update
from mpcc.errors import Refused, listed, refuse_if_any
from mpcc.model.document import dotted
from mpcc.model.forecast import OF_A_NEW_PART, SECTIONS, Kind, PossibleChange
from mpcc.model.frozen import FrozenDict
from mpcc.model.quantities import FRACTION, Amount
from mpcc.model.spacecraft import Spacecraft
from mpcc.store import control, schema
from mpcc.store.revisions import Rev
from mpcc.store.snapshots import load_changeset

_UNITS = {"mass": "kg", "likelihood": FRACTION, "position": "m", "mga": FRACTION}


def _as_typed(key: str, value: Any) -> Any:
    """As a settings file would have it. Plain numbers are SI."""
    if isinstance(value, Amount):
        value = value.value
    if isinstance(value, str):
        text = clean_text(key, value, required=False)
        return {"category": text.casefold(), "maturity": text.upper()}.get(key, text)
    if key not in _UNITS:
        return value
    if isinstance(value, Real):
        return (
            f"{100 * float(value):.15g} %" if _UNITS[key] == FRACTION else f"{value} {_UNITS[key]}"
        )
    return f"[{', '.join(map(str, np.ravel(value)))}] {_UNITS[key]}"


def _restated(kind: Kind, name: str, old: PossibleChange | None, given: Mapping[str, Any]) -> Entry:
    """`given` over `old`. None or "" clears a field, and one kind of place clears the other."""
    from mpcc.formats.settings_file import ReadSettings

    stated = {key: value for key, value in given.items() if value is not None and str(value)}
    displaced = {*given, *(OF_A_NEW_PART * ("part" in stated))}
    displaced |= {"part"} if set(OF_A_NEW_PART) & set(stated) else set()
    kept = old.model_dump(exclude_defaults=True, exclude=displaced) if old else {}
    typed = {key: _as_typed(key, value) for key, value in {**kept, **stated}.items()}
    reader, section = ReadSettings(""), SECTIONS[kind]
    settings = reader.read({section: {name: typed}})
    refuse_if_any(replace(each, place=each.place.removeprefix(", ")) for each in reader.faults)
    return Entry(kind, name, getattr(settings, section)[name])


def _with_entry(spacecraft: Spacecraft, entry: Entry, *, kept: bool) -> Spacecraft:
    section = SECTIONS[entry.kind]
    items = {**getattr(spacecraft.settings, section), entry.name: entry.stated}
    if not kept:
        del items[entry.name]
    update = {section: FrozenDict(sorted(items.items()))}
    return Spacecraft(spacecraft.settings.model_copy(update=update), spacecraft.parts)


class Forecaster(Editor):
    def _pending(self) -> dict[str, Pending]:
        """The open proposals that change parts, and of the settings only remove one entry."""
        found: dict[str, Pending] = {}
        with self._reading() as connection:
            head = Head(connection)
            waiting = [e.proposal for e in control.proposals(connection) if e.status == "open"]
            rows = control.entries(
                connection, schema.proposal, schema.proposal.c.number.in_(waiting)
            )
            for row in rows:
                changes = load_changeset(connection, row.record)
                touched = {path[:2]: v for path, v in changes.settings.items() if len(path) > 1}
                if len(touched) != 1 or not len(changes.parts):
                    continue
                (path,) = touched
                if path[0] in SECTIONS.values() and changes.settings.get(path, "kept") is None:
                    wanted = changes.applied_to(head.snapshot(row.base)).spacecraft
                    with suppress(Refused):  # it has come true even if it conflicts with the head
                        merged = as_if_it_won(head.at(row.base), head.at(head.number), wanted)
                        found[dotted(path)] = Pending(row.number, merged)
        return found

    def forecast(self, rev: Rev = "head", *, on: datetime.date | None = None) -> Forecast:
        """As `mpcc.forecast`. At the head, what has come true and awaits review is certain.

        `on` is the day by which an entry is overdue: today, or that of an earlier revision.
        """
        analysis, revision = self.show(rev), self.revision(rev)
        spacecraft = self.spacecraft(revision.revision).at(analysis.milestone)
        if revision.revision != self.revision().revision:
            return forecast(spacecraft, analysis, on=on or revision.day)
        return forecast(spacecraft, analysis, on=on, pending=self._pending())

    def what_if(self, name: str, rev: Rev = "head") -> WhatIf:
        """As `mpcc.what_if`."""
        analysis = self.show(rev)
        return what_if(self.spacecraft(analysis.revision or rev), name, analysis)

    def _latest(self) -> tuple[Spacecraft, Origin]:
        head = self.revision()
        return self.spacecraft(head.revision), Origin(head.revision, head.digest)

    def _refuse_if_pending(self, entry: Entry) -> None:
        if pending := self._pending().get(entry.path):
            cause = f"it has come true, and proposal {pending.proposal} awaits review"
            raise Refused.because(str(entry), cause, "Have that approved, or withdraw it first")

    def _update(self, wanted: Spacecraft, origin: Origin, *notes: str) -> Update:
        """With its origin, so that it is merged with whatever is recorded meanwhile."""
        return replace(self.prepare(wanted), origin=origin, notes=notes)

    def _record(self, wanted: Spacecraft, origin: Origin, message: str) -> Outcome:
        record = self.propose if self.review_is_on() else self.commit
        return record(self._update(wanted, origin), message)

    def _set(self, kind: Kind, name: str, message: str, given: Mapping[str, Any]) -> Outcome:
        (now, origin), name = self._latest(), clean_text(kind, name)
        namesakes = {each.kind: each for each in entries(now.settings) if each.name == name}
        if namesakes and kind not in namesakes:
            cause = f"there is already the {namesakes.popitem()[1]}"
            raise Refused.because(f"{kind} {name}", cause, "Choose another name, or retire that")
        old = namesakes.get(kind)
        entry = _restated(kind, name, old.stated if old else None, given)
        self._refuse_if_pending(entry)
        come_true(now, entry)  # refuses what could never be applied
        message = message or f"{'Change' if old else 'Add'} {entry}"
        return self._record(_with_entry(now, entry, kept=True), origin, message)

    def set_threat(self, name: str, message: str = "", **fields: Any) -> Outcome:
        """Add a threat, or change the fields given: as a revision or, under review, a proposal.

        Quantities are SI numbers or text such as "3 kg". None clears a field.
        """
        return self._set("threat", name, message, fields)

    def set_opportunity(self, name: str, message: str = "", **fields: Any) -> Outcome:
        """As `set_threat`. The mass is what it would save, and is positive."""
        return self._set("opportunity", name, message, fields)

    def retire(self, name: str, message: str) -> Outcome:
        """Remove a threat or an opportunity that has gone away. The message says why."""
        now, origin = self._latest()
        self._refuse_if_pending(entry := entry_named(now.settings, name))
        message = f"Retire {entry}: {clean_text('message', message)}"
        return self._record(_with_entry(now, entry, kept=False), origin, message)

    def came_true(
        self, name: str, message: str = "", *, reason: str | None = None, **fields: Any
    ) -> Outcome:
        """Propose the change to the parts and the removal of the entry, as one.

        `fields` are as for `set_threat`: the mass, or the place, that it turned out to have.
        """
        now, origin = self._latest()
        self._refuse_if_pending(entry := entry_named(now.settings, name))
        entry = _restated(entry.kind, entry.name, entry.stated, fields)
        if entry.kind == "opportunity" and not (entry.stated.part or entry.stated.position):
            cause = "it does not say where the mass is saved"
            raise Refused.because(str(entry), cause, "Name the part that loses it")
        changed, notes, _ = come_true(now, entry)
        mine = set(changed.parts.ids[Delta(now, changed).touched])
        for proposal, other in self._pending().values():
            # Each states the part's whole mass, so two like steps would merge into one.
            if both := mine & set(other.parts.ids[Delta(now, other).touched]):
                cause = f"proposal {proposal} also changes {listed(sorted(both))}"
                raise Refused.because(str(entry), cause, "Have that approved or rejected first")
        update = self._update(_with_entry(changed, entry, kept=False), origin, *notes)
        said = f"{entry.kind.capitalize()} {entry.name} came true"
        return self.propose(update, f"{said}: {message}" if message else said, reason=reason)
