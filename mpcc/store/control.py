"""Reading proposals, baselines, waivers, users and the review switch."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from functools import cache, partial
from itertools import groupby
from typing import Any

from sqlalchemy import Connection, Table, case, select

from mpcc.criteria.standing import Standing, under
from mpcc.errors import Refused, listed
from mpcc.model.findings import Finding, worst
from mpcc.model.people import person
from mpcc.model.records import Baseline, Proposal, Remark, Role, Waiver
from mpcc.store import schema
from mpcc.store.ledger import stored_columns
from mpcc.store.results import load_findings
from mpcc.store.snapshots import load_snapshot

Roles = tuple[Role, ...]
_STATUS_AFTER = {"approve": "approved", "reject": "rejected", "withdraw": "withdrawn"}
# An admin may do all of these too. Reading needs no role.
ALLOWED: dict[str, Roles] = {
    "change the spacecraft": ("editor",),
    "comment": ("editor", "reviewer", "auditor"),
    "review a proposal": ("reviewer",),
    "grant or withdraw a waiver": ("reviewer",),
    "set a baseline": ("reviewer",),
    "sign off a baseline": ("editor", "reviewer", "auditor"),
    "switch review": (),
    "manage users": (),
    "download a backup": (),
}


def entries(connection: Connection, table: Table, *where: Any) -> list[Any]:
    """A table's rows, oldest first, each with its record's author, time, message and digest."""
    record = schema.record
    header = (record.c[name] for name in ("author", "time", "message", "digest"))
    query = select(*stored_columns(connection, table), *header).select_from(table)
    return list(connection.execute(query.join(record).where(*where).order_by(table.c.record)))


def _remark(row: Any, action: str) -> Remark:
    return Remark(row.author, datetime.fromisoformat(row.time), action, row.message)


def proposals(connection: Connection) -> list[Proposal]:
    reviews = defaultdict(list)
    for row in entries(connection, schema.review):
        reviews[row.proposal].append(row)
    found = []
    for row in entries(connection, schema.proposal):
        closing = next((each for each in reviews[row.number] if each.action in _STATUS_AFTER), None)
        status: Any = _STATUS_AFTER[closing.action] if closing else "open"
        found.append(
            Proposal(
                row.number,
                row.author,
                datetime.fromisoformat(row.time),
                row.message,
                row.reason,
                row.base,
                status,
                closing.revision if closing else None,
                row.mass_change,
                tuple(_remark(each, each.action) for each in reviews[row.number]),
            )
        )
    return found


def baseline_entries(connection: Connection, *where: Any) -> list[Any]:
    """Each also with its revision's digest, and the record and the milestone of its verdict.

    One that was judged anew holds its own analysis. One from before 0.4.0 never does, so its
    verdict can be of another milestone than its own.
    """
    baseline, revision, record, own = (
        schema.baseline,
        schema.revision,
        schema.record,
        schema.analysis,
    )
    fixed, is_own = record.alias(), own.c.record.is_not(None)
    query = select(
        baseline,
        record.c.author,
        record.c.time,
        record.c.message,
        fixed.c.digest,
        case((is_own, baseline.c.record), else_=revision.c.record).label("judged_in"),
        case((is_own, baseline.c.milestone), else_=revision.c.milestone).label("judged_at"),
    ).select_from(
        baseline.join(record)
        .join(revision, revision.c.number == baseline.c.revision)
        .join(fixed, fixed.c.number == revision.c.record)
        .outerjoin(own, own.c.record == baseline.c.record)
    )
    return list(connection.execute(query.where(*where).order_by(baseline.c.record)))


def baselines(connection: Connection) -> list[Baseline]:
    signed, found = entries(connection, schema.sign_off), []
    for row in baseline_entries(connection):
        standing = Standings(connection, until=row.record).at(row.revision)
        findings = under(standing, row.judged_at, load_findings(connection, row.judged_in))
        found.append(
            Baseline(
                row.name,
                row.milestone,
                row.revision,
                row.author,
                datetime.fromisoformat(row.time),
                row.digest,
                row.message or None,
                tuple(_remark(each, "sign") for each in signed if each.baseline == row.name),
                worst(finding.status for finding in findings),
                row.judged_at,
            )
        )
    return found


def waivers(connection: Connection, *where: Any) -> list[Waiver]:
    found: dict[int, Waiver] = {}
    for row in entries(connection, schema.waiver, *where):
        if row.action == "withdraw":
            found[row.number] = replace(found[row.number], withdrawn_at=row.revision)
        else:
            time, accepted = datetime.fromisoformat(row.time), load_findings(connection, row.record)
            found[row.number] = Waiver(
                row.number, row.rule, row.author, time, row.message, row.revision, accepted
            )
    return list(found.values())


def _recomputed(connection: Connection, revision: int) -> tuple[Finding, ...]:
    from mpcc.analysis import analyse

    return analyse(load_snapshot(connection, revision).spacecraft).findings


class Standings:
    """What held at each revision: all that was agreed before the next one was made."""

    def __init__(self, connection: Connection, until: int | None = None) -> None:
        """`until` is the last record to heed."""
        early = [] if until is None else [schema.record.c.number <= until]
        self._waivers = waivers(connection, *early)
        self._recomputed = cache(partial(_recomputed, connection))
        set_then = baseline_entries(connection, *early)
        self._baselines = [row for row in set_then if row.judged_at == row.milestone]
        self._switches = entries(connection, schema.review_switch, *early)

    def at(self, revision: int) -> Standing:
        switches = [row.is_on for row in self._switches if row.revision <= revision]
        return Standing(
            [w for w in self._waivers if w.revision <= revision < (w.withdrawn_at or revision + 1)],
            frozenset(row.milestone for row in self._baselines if row.revision <= revision),
            bool(switches and switches[-1]),
            self._recomputed,
        )


def review_is_on(connection: Connection) -> bool:
    return any(row.is_on for row in entries(connection, schema.review_switch)[-1:])


def review_switches(connection: Connection) -> list[Remark]:
    rows = entries(connection, schema.review_switch)
    return [_remark(row, "on" if row.is_on else "off") for row in rows]


def same_person(a: str, b: str) -> bool:
    return person(a) == person(b)


def lookalikes(name: str, known: Iterable[str]) -> list[str]:
    """Other users whom older releases took for this one, such as strauß@ for strauss@."""
    return [a for a in known if a.casefold() == name.casefold() and not same_person(a, name)]


def _shared(a: Roles, b: Roles) -> Roles:
    """The roles that allow only what both do. Every role allows what an auditor may do."""
    if "admin" in (*a, *b):
        return b if "admin" in a else a
    return tuple(role for role in a if role in b) or (("auditor",) if a and b else ())


def users(connection: Connection) -> dict[str, Roles]:
    """An older release's record of a user was also one of their lookalikes.

    So what it took away stays taken from those too, though what it gave goes only to the address
    that it names. Today's records restate the lookalikes, which leaves them as they are.
    """
    held: dict[str, Roles] = {}
    for _, rows in groupby(entries(connection, schema.user_role), lambda row: row.record):
        stated = {row.name: tuple(filter(None, row.roles.split(","))) for row in rows}
        for name, roles in stated.items():
            held |= {other: _shared(held[other], roles) for other in lookalikes(name, held)}
        latest = {person(name): (name, roles) for name, roles in (*held.items(), *stated.items())}
        held = dict(latest.values())
    return {name: roles for name, roles in held.items() if roles}


def has_role(connection: Connection, user: str, action: str) -> bool:
    """Where no users are defined, anyone may act."""
    known = users(connection)
    held = {role for name, roles in known.items() if same_person(name, user) for role in roles}
    return not known or bool(held & {*ALLOWED[action], "admin"})


def require_role(connection: Connection, user: str, action: str) -> None:
    if not has_role(connection, user, action):
        admins = listed([name for name, roles in users(connection).items() if "admin" in roles])
        cause = f"it takes the role {' or '.join((*ALLOWED[action], 'admin'))} to {action}"
        raise Refused.because(f"user '{user}'", cause, f"Ask an admin ({admins}) for the role")
