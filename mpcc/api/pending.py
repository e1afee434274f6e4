"""What a proposal does to the mass that flies."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache

from sqlalchemy import Connection, select

from mpcc import __version__
from mpcc.editing.apply import checked
from mpcc.editing.changes import Delta
from mpcc.editing.merge import Merge
from mpcc.errors import Refused
from mpcc.mass.ground import FlightHardware
from mpcc.mass.rollup import RollUp
from mpcc.model.records import Proposal
from mpcc.model.spacecraft import Spacecraft
from mpcc.store import revisions, schema
from mpcc.store.ledger import stored_columns
from mpcc.store.snapshots import load_changeset, load_snapshot


def mass_change(old: Spacecraft | None, new: Spacecraft) -> float | None:
    """In the predicted dry mass of all the flight hardware, whichever configuration holds it.

    None if a part's mass is blanked, or one with no mass is added.
    """

    def blank(spacecraft: Spacecraft) -> set[str]:
        parts = spacecraft.parts
        return set(parts.ids[~parts.given("mass") & ~parts.tree.is_assembly])

    def dry_mass(spacecraft: Spacecraft) -> float:
        return FlightHardware.of(rollup := RollUp(spacecraft)).dry_mass(rollup)

    if blank(new) - (blank(Delta(old, new).followed.old or old) if old else set()):
        return None
    before, after = dry_mass(old) if old else 0.0, dry_mass(new)
    return after - before if abs(after - before) > 1e-12 * abs(before) else 0.0


def as_if_it_won(base: Spacecraft | None, now: Spacecraft | None, wanted: Spacecraft) -> Spacecraft:
    """A proposal on the head, with its own side of any conflict. Refused if that is unsound."""
    if now is None or now is base:
        return wanted
    return checked(Merge(base, now, wanted).spacecraft(), "merged")


def with_pending_mass(connection: Connection, proposals: Iterable[Proposal]) -> Iterator[Proposal]:
    """Each open one with its effect on the head, as if it won any conflict."""
    head, snapshot = revisions.head(connection), cache(lambda n: load_snapshot(connection, n))
    table, analysis = schema.proposal, schema.analysis
    query = select(*stored_columns(connection, table), analysis.c.computed_by)
    query = query.join_from(table, analysis, analysis.c.record == table.c.record)
    rows = {row.number: row for row in connection.execute(query)}
    for proposal in proposals:
        proposal = replace(proposal, as_of=revisions.as_of(row := rows[proposal.proposal]))
        if proposal.status != "open" or (proposal.base or 0, row.computed_by) == (
            head,
            __version__,
        ):
            yield proposal
            continue
        base, now = (snapshot(number) if number else None for number in (proposal.base, head))
        wanted = load_changeset(connection, row.record).applied_to(base).spacecraft
        then, present = (each.spacecraft if each else None for each in (base, now))
        try:
            wanted = as_if_it_won(then, present, wanted)
        except Refused:  # it cannot be approved, and keeps the figure that it was made with
            yield proposal
        else:
            yield replace(proposal, mass_change=mass_change(present, wanted))
