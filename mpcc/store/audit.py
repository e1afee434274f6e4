"""Checking the digest chain, and recomputing what was stored."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, inspect, select

from mpcc import __version__
from mpcc.analysis import analyse_again
from mpcc.disturbances.shading.kept import cast_afresh
from mpcc.errors import Refused
from mpcc.model.progress import Progress
from mpcc.model.results import Analysis
from mpcc.store import schema
from mpcc.store.control import baseline_entries, entries
from mpcc.store.ledger import details_of, digest_of, stored_details, stored_format
from mpcc.store.results import load_analysis
from mpcc.store.snapshots import load_snapshot

SHORTEST_DIGEST = 8
# Another processor or library version moves the last digits, and can tip a search between two
# near-equal worst cases. Only design values depend on the search.
EXACT_WITHIN, SEARCHED_WITHIN = 1e-6, 0.02
_OF_THE_CASE = (
    "case",
    "_by_axis",
    "message",
    "computed_by",
    "text",
    "remedy",
    "inertia_change",
    "gyroscopic",
)


@dataclass(frozen=True)
class Verification:
    """`damage` names the first damaged record. `differences` are results that another version of
    mpcc computes otherwise, which is no damage."""

    records: int
    recomputed: int
    digest: str | None
    damage: str | None
    differences: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def intact(self) -> bool:
        return self.damage is None


def _called(connection: Connection, header: Any) -> str:
    name = header.kind
    for table in (schema.revision, schema.proposal, schema.waiver):
        if number := connection.scalar(select(table.c.number).filter_by(record=header.number)):
            name = f"{table.name} {number}"
    return f"record {header.number} ({name})"


def chain_damage(connection: Connection) -> str | None:
    held = stored_details(connection)
    if lost := sorted({t.name for t in held} - set(inspect(connection).get_table_names())):
        return f"table {lost[0]} is missing"
    holders = {t: set(connection.scalars(select(t.c.record).distinct())) for t in held}
    headers = connection.execute(select(schema.record).order_by(schema.record.c.number)).all()
    parent = None
    for expected, header in enumerate(headers, 1):
        if header.number != expected:
            return f"record {expected} is missing"
        tables = [table for table, records in holders.items() if expected in records]
        try:
            details = ((table, details_of(connection, table, expected)) for table in tables)
            is_whole = digest_of(header._asdict(), details) == header.digest
        except (TypeError, ValueError):  # SQLite lets any column hold any type
            is_whole = False
        if not is_whole:
            return f"{_called(connection, header)} does not match its digest"
        if header.parent_digest != parent:
            return f"{_called(connection, header)} does not follow from the record before it"
        parent = header.digest
    for table, records in holders.items():
        if strays := records - set(range(1, len(headers) + 1)):
            return f"record {min(strays, key=str)} is missing, though {table.name} has rows of it"
    return None


def refuse_if_damaged(place: str, damage: str | None) -> None:
    """Before anything that vouches for the record."""
    if damage:
        raise Refused.because(place, f"it is damaged: {damage}", "Restore a backup")


def unguarded_tables(connection: Connection) -> list[str]:
    """Those that lack a trigger which the database's own format has."""
    guards = ["no_update", "no_delete", "sealed"]
    if connection.dialect.name == "sqlite":
        query = "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        if stored_format(connection) != "mpcc_0001":
            guards.append("no_replace")
    else:  # neither a trigger that fires only on a replica, nor one in another schema
        query = (
            "SELECT tgname FROM pg_trigger "
            "WHERE tgenabled IN ('O', 'A') AND pg_table_is_visible(tgrelid)"
        )
    found = set(connection.exec_driver_sql(query).scalars())
    names = [table.name for table in (schema.record, *stored_details(connection))]
    return sorted(t for t in names if not {f"{t}_{g}" for g in guards} <= found)


def _size(value: Any) -> float:
    if isinstance(value, list):
        return max(map(_size, value), default=0.0)
    return abs(value) if isinstance(value, float) else 0.0


def _mismatches(stored: Any, fresh: Any, path: str = "", scale: float = 0.0) -> Iterator[str]:
    is_searched = any(
        f".{key}" in path for key in ("design", "findings", "spin", "booms", "passive", "mission")
    )
    if path.endswith(_OF_THE_CASE) or (
        is_searched and path.endswith(("impulse_per_orbit", "time_to_saturation", "failed_wheel"))
    ):
        return
    if isinstance(stored, dict) and isinstance(fresh, dict):
        for key in stored:
            yield from _mismatches(stored[key], fresh.get(key), f"{path}.{key}")
    elif isinstance(stored, list) and isinstance(fresh, list) and len(stored) == len(fresh):
        for index, pair in enumerate(zip(stored, fresh, strict=True)):
            yield from _mismatches(*pair, f"{path}.{index}", max(scale, _size(stored)))
    elif isinstance(stored, float) and isinstance(fresh, float):
        within = SEARCHED_WITHIN if is_searched else EXACT_WITHIN
        if not math.isclose(stored, fresh, rel_tol=within, abs_tol=within * scale + 1e-11):
            yield f"{path[1:]} was {stored:.8g} and is now {fresh:.8g}"
    elif stored != fresh:
        yield f"{path[1:]} differs"


def first_difference(stored: Analysis, fresh: Analysis) -> str | None:
    return next(_mismatches(stored.model_dump(mode="json"), fresh.model_dump(mode="json")), None)


def _digest_damage(connection: Connection, digest: str) -> tuple[str | None, list[str]]:
    record = schema.record
    query = select(record).where(record.c.digest.startswith(digest, autoescape=True))
    if header := connection.execute(query).first():
        return None, [f"Digest {digest[:12]} is that of {_called(connection, header)}."]
    return f"no record has digest {digest}: the history was rewritten or cut short", []


def _judged(connection: Connection) -> Iterator[tuple[int, int, str]]:
    """The record, the revision and a name of each stored analysis that stands as a verdict."""
    for row in entries(connection, schema.revision):
        yield row.record, row.number, f"revision {row.number}"
    for row in baseline_entries(connection):
        if row.judged_in == row.record:
            yield row.record, row.revision, f"baseline {row.name}"


def verify(
    connection: Connection, digest: str | None, *, recompute: bool, progress: Progress | None
) -> Verification:
    damage, notes = chain_damage(connection), list[str]()
    if digest and not damage:
        damage, notes = _digest_damage(connection, digest)
    if unguarded := unguarded_tables(connection):
        notes.append(f"The append-only triggers of {', '.join(unguarded)} have been removed.")
    judged = list(_judged(connection)) if recompute and not damage else []
    differences, done = [], 0
    for index, (record, number, name) in enumerate(judged):
        if progress:
            progress(index, len(judged), name)
        stored, done = load_analysis(connection, record), max(done, number)
        with cast_afresh():
            fresh = analyse_again(load_snapshot(connection, number).spacecraft, stored)
        difference = first_difference(stored, fresh)
        if difference and stored.computed_by == __version__:
            damage = (
                f"record {record} ({name}) has a result that its parts do not give: {difference}"
            )
            break
        if difference:
            differences.append(
                f"{name[0].upper()}{name[1:]} was computed by mpcc {stored.computed_by}, and "
                f"{__version__} computes it differently: {difference}."
            )
    digests = connection.scalars(
        select(schema.record.c.digest).order_by(schema.record.c.number)
    ).all()
    last = str(digests[-1]) if digests else None
    return Verification(len(digests), done, last, damage, tuple(differences), tuple(notes))
