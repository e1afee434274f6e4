"""Finding and listing revisions."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection, func, select

from mpcc.criteria.standing import under
from mpcc.errors import Refused, choices
from mpcc.model.findings import Finding, worst
from mpcc.model.records import Revision, SourceFile
from mpcc.model.results import Analysis
from mpcc.store import schema
from mpcc.store.control import Standings, baseline_entries, entries
from mpcc.store.ledger import next_number, stored_columns
from mpcc.store.results import finding_from, load_analysis

Rev = int | str  # a number, a baseline's name or "head"
_revision = schema.revision
MOST_READINGS = 500  # that are looked through for a file's shape


def head(connection: Connection) -> int:
    """Zero before the first revision."""
    return next_number(connection, _revision) - 1


def resolve(connection: Connection, rev: Rev) -> int:
    last, text = head(connection), str(rev).strip()
    if not last:
        raise Refused.because("database", "there is no revision yet", "Make one with mpcc commit")
    if text.casefold() == "head":
        return last
    if text.isdecimal():
        if not 1 <= int(text) <= last:
            raise Refused.because("revision", f"there is no revision {text}", f"Give 1 to {last}")
        return int(text)
    named = {row.name: row.revision for row in entries(connection, schema.baseline)}
    for name, number in named.items():
        if name.casefold() == text.casefold():
            return int(number)
    remedy = f"{choices(text, ['head', *named])}, or a number from 1 to {last}"
    raise Refused.because("revision", f"there is no baseline '{text}'", remedy)


def entry(connection: Connection, number: int) -> Any:
    return entries(connection, _revision, _revision.c.number == number)[0]


def with_digest(connection: Connection, digest: str) -> int | None:
    query = select(_revision.c.number).join(schema.record).where(schema.record.c.digest == digest)
    return connection.scalar(query)


def as_of(row: Any) -> date | None:
    """Of a revision's or a proposal's row."""
    return date.fromisoformat(row.as_of) if row.as_of else None


def days(connection: Connection) -> dict[int, date]:
    """The date that each revision's figures describe, in the order of their numbers."""
    return {
        row.number: as_of(row) or datetime.fromisoformat(row.time).date()
        for row in entries(connection, _revision)
    }


def in_history_alone(connection: Connection) -> list[int]:
    """The entries that are set aside, without the revision that restores the head after each."""
    return sorted(connection.scalars(schema.aside))[::2]


def last_on(connection: Connection, day: date) -> int:
    """The last revision with nothing in it from after that day, or else the first."""
    later = [number for number, each in days(connection).items() if each > day]
    return max(later[0] - 1, 1) if later else head(connection) or 1


def made_from_copy(connection: Connection, working_copy: str) -> list[int]:
    query = select(_revision.c.number).filter_by(working_copy=working_copy)
    return sorted(connection.scalars(query))


def source_rows(files: Sequence[SourceFile]) -> list[dict[str, str | None]]:
    rows = []
    for file in files:
        rows.append({"name": file.name, "digest": file.digest, "note": file.note})
        if file.reading:
            rows.append({"name": file.name, "digest": schema.READING, "note": file.reading})
    return rows


def sources(connection: Connection, record: int) -> tuple[SourceFile, ...]:
    table, files = schema.source_file, list[SourceFile]()
    for row in connection.execute(select(table).filter_by(record=record).order_by(table.c.line)):
        if row.digest == schema.READING:
            files[-1] = replace(files[-1], reading=row.note)
        else:
            files.append(SourceFile(row.name, row.digest, row.note))
    return tuple(files)


def readings(connection: Connection) -> list[tuple[int, str]]:
    """Each different one that is kept, with the head at the last time; newest first."""
    table, record = schema.source_file, schema.record
    kept = select(func.max(table.c.record).label("last"), table.c.note).join(record)
    kept = kept.where(record.c.kind.in_(("revision", "reconciliation")))
    latest = kept.where(table.c.digest == schema.READING).group_by(table.c.note).subquery()
    then = select(func.max(_revision.c.number)).where(_revision.c.record <= latest.c.last)
    query = select(then.scalar_subquery(), latest.c.note).order_by(latest.c.last.desc())
    return [(number, text) for number, text in connection.execute(query.limit(MOST_READINGS))]


def judged(connection: Connection, analysis: Analysis, revision: int) -> Analysis:
    """With the waivers and the change control that held at that revision."""
    findings = under(Standings(connection).at(revision), analysis.milestone, analysis.findings)
    return analysis.model_copy(update={"findings": findings})


def shown(connection: Connection, rev: Rev) -> Analysis:
    """A baseline's name gives the revision as that baseline was judged."""
    number, name = resolve(connection, rev), str(rev).strip().casefold()
    row, named = (
        entry(connection, number),
        () if isinstance(rev, int) else baseline_entries(connection),
    )
    record = next((each.judged_in for each in named if each.name.casefold() == name), row.record)
    stored = load_analysis(connection, record)
    stamped = stored.model_copy(update={"revision": number, "digest": row.digest})
    return judged(connection, stamped, number)


def log(connection: Connection, only: int | None = None) -> list[Revision]:
    """Newest first."""
    chosen = [] if only is None else [_revision.c.number == only]
    finding, standings = schema.finding, Standings(connection)
    unsettled = select(*stored_columns(connection, finding))
    unsettled = unsettled.join_from(finding, _revision, _revision.c.record == finding.c.record)
    findings, baselines = defaultdict(list), defaultdict(list)
    for row in connection.execute(unsettled.where(finding.c.status != "pass", *chosen)):
        findings[row.record].append(finding_from(row))
    for row in entries(connection, schema.baseline):
        baselines[row.revision].append(row.name)
    return [
        Revision(
            row.number,
            row.author,
            datetime.fromisoformat(row.time),
            row.message,
            row.digest,
            worst(
                f.status
                for f in under(standings.at(row.number), row.milestone, findings[row.record])
            ),
            row.reason,
            row.approver,
            row.proposal,
            tuple(baselines[row.number]),
            as_of(row),
        )
        for row in reversed(entries(connection, _revision, *chosen))
    ]


def last_findings(
    connection: Connection, number: int, rules: Collection[str]
) -> Iterator[tuple[int, Finding]]:
    """Each finding of these rules that any revision up to `number` had, as it last stood.

    A value's upper and lower bound count apart.
    """
    table, keys = schema.finding, ("rule", "configuration", "mode", "item", "worse")
    query = select(func.max(_revision.c.number), *(table.c[key] for key in keys))
    query = query.join_from(table, _revision, _revision.c.record == table.c.record)
    query = query.where(table.c.rule.in_(rules), _revision.c.number <= number)
    query = query.where(_revision.c.working_copy.is_distinct_from(schema.ASIDE))
    by_revision = defaultdict(set)
    for last, *key in connection.execute(query.group_by(*(table.c[key] for key in keys))):
        by_revision[last].add(tuple(key))
    for last, wanted in sorted(by_revision.items()):
        found = shown(connection, last).findings
        yield from ((last, each) for each in found if (*each.key, each.worse) in wanted)


def onset(connection: Connection, finding: Finding, number: int) -> Revision | None:
    """The first of the unbroken run of revisions, up to `number`, in which it has its status."""
    table, keys = schema.finding, ("rule", "configuration", "mode", "item")
    same = [table.c[key] == value for key, value in zip(keys, finding.key, strict=True)]
    query = select(_revision.c.number, table.c.status).join(
        table, table.c.record == _revision.c.record
    )
    status = {row.number: row.status for row in connection.execute(query.where(*same))}
    if status.get(number, "pass") == "pass" or finding.status == "pass":
        return None
    aside = set(connection.scalars(schema.aside))
    for earlier in (each for each in range(number - 1, 0, -1) if each not in aside):
        if status.get(earlier) != status[number]:
            break
        number = earlier
    return log(connection, number)[0]
