"""Everything that only reads a database. It never creates or alters one."""

import getpass
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, select

from mpcc.api.pending import with_pending_mass
from mpcc.editing.changes import Delta
from mpcc.editing.impact import HOLD_LIMITS, Impact, dropped, impact
from mpcc.editing.staleness import moved_or_reweighed
from mpcc.errors import Refused
from mpcc.model.findings import Finding
from mpcc.model.reconciliation import Reconciliation
from mpcc.model.records import Baseline, Proposal, Revision, Role, SourceFile, Waiver
from mpcc.model.results import Analysis
from mpcc.model.spacecraft import Settings, Spacecraft
from mpcc.store import control, reconciliations, revisions, schema
from mpcc.store.connection import RESTORE, Location
from mpcc.store.formats import format_of, opened
from mpcc.store.ledger import fetch, last_record
from mpcc.store.revisions import Rev
from mpcc.store.snapshots import load_settings, load_snapshot

if TYPE_CHECKING:
    import pandas as pd

    from mpcc.advice.explain import Explanation
    from mpcc.formats.options import ReadOptions
    from mpcc.formats.reading import Reading
    from mpcc.formats.source import Recorded
    from mpcc.model.progress import Progress
    from mpcc.store.audit import Verification

PathLike = str | os.PathLike[str]


def clean_text(what: str, text: str, *, required: bool = True) -> str:
    """Text that either back end can store. Stray bytes in an argument become question marks."""
    text = text.replace("\x00", "").encode(errors="replace").decode().strip()
    if required and not text:
        raise Refused.because(what, "it is empty", "Give some words")
    return text


def default_database(given: PathLike | None) -> str:
    return os.fspath(given or os.environ.get("MPCC_DB") or "mpcc.db")


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


class Reader:
    def __init__(self, db: PathLike | None = None, user: str | None = None) -> None:
        """`db` defaults to MPCC_DB, then ./mpcc.db; `user` to MPCC_USER, then the login."""
        self._where = Location(default_database(db))
        name = (os.environ.get("MPCC_USER") or _login_name()) if user is None else user
        self.user = " ".join(clean_text("--user", name).split())

    @property
    def location(self) -> str:
        """Where the database is, without any password."""
        return str(self._where)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.location!r}, user={self.user!r})"

    def _reading(self) -> AbstractContextManager[Connection]:
        return opened(self._where, "read")

    def state(self) -> str | None:
        """The digest of the latest record of any kind, or None if nothing is recorded yet."""
        if self._where.is_absent:
            return None
        with self._where.transaction("read") as connection:
            return last_record(connection)[1] if format_of(connection, self._where) else None

    def show(
        self, rev: Rev = "head", *, tree: bool = False, milestone: str | None = None
    ) -> Analysis:
        """The stored analysis, with the waivers that hold. `tree` works out every assembly.

        A baseline's name gives it at that baseline's milestone. `milestone` judges it afresh.
        """
        with self._reading() as connection:
            number = revisions.resolve(connection, rev)
            analysis = revisions.shown(connection, rev)
            if milestone:
                from mpcc.api.carrying import afresh

                analysis = revisions.judged(
                    connection, afresh(connection, analysis, milestone), number
                )
            if not tree:
                return analysis
            spacecraft = load_snapshot(connection, number).spacecraft
        from mpcc.analysis import with_assemblies
        from mpcc.mass.rollup import RollUp

        return with_assemblies(analysis, RollUp(spacecraft))

    def judge(self, analysis: Analysis) -> Analysis:
        """An analysis of files, with this database's waivers and change control applied."""
        with self._reading() as connection:
            return revisions.judged(connection, analysis, revisions.head(connection) + 1)

    def spacecraft(self, rev: Rev = "head") -> Spacecraft:
        with self._reading() as connection:
            return load_snapshot(connection, revisions.resolve(connection, rev)).spacecraft

    def settings(self, rev: Rev = "head") -> Settings:
        with self._reading() as connection:
            return load_settings(connection, revisions.resolve(connection, rev))

    def revision(self, rev: Rev = "head") -> Revision:
        with self._reading() as connection:
            return revisions.log(connection, revisions.resolve(connection, rev))[0]

    def log(self) -> tuple[Revision, ...]:
        """Newest first."""
        with self._reading() as connection:
            return tuple(revisions.log(connection))

    def sources(self, rev: Rev = "head") -> tuple[SourceFile, ...]:
        with self._reading() as connection:
            row = revisions.entry(connection, revisions.resolve(connection, rev))
            return revisions.sources(connection, row.record)

    def recorded(self, rev: Rev = "head") -> "Recorded":
        """What bears on reading the next file: the kept readings, the growth table, the parts."""
        from mpcc.formats.answers import from_toml
        from mpcc.formats.source import Recorded

        if self.state() is None:
            return Recorded()
        with self._reading() as connection:
            if not revisions.head(connection):
                return Recorded()
            number = revisions.resolve(connection, rev)
            kept = [from_toml(text, f"revision {n}") for n, text in revisions.readings(connection)]
            policy = load_settings(connection, number).policy
        head = cache(lambda: self.spacecraft(number))
        return Recorded(kept, policy, head, number, lambda: self._reconciliations(number))

    def read(
        self,
        source: PathLike,
        options: "ReadOptions | None" = None,
        *,
        progress: "Progress | None" = None,
    ) -> "Reading":
        """As `mpcc.read`, but as an update to the head, and with the readings that are kept."""
        from mpcc.api.files import read_against

        return read_against(source, options, self.recorded(), progress)

    def reconcile(
        self,
        model: PathLike,
        rev: Rev = "head",
        options: "ReadOptions | None" = None,
        *,
        progress: "Progress | None" = None,
    ) -> Reconciliation:
        """How a STEP model differs from a revision. Nothing is recorded; `commit` does that."""
        from mpcc.api.files import reconcile_with

        return reconcile_with(model, options, self.recorded(self.revision(rev).revision), progress)

    def _reconciliations(self, until: int) -> Iterator[Reconciliation]:
        """One record at a time, since each can be large, and the latest usually serves."""
        with self._reading() as connection:
            records = reconciliations.records(connection, until)
        for record in records:
            with self._reading() as connection:
                found = reconciliations.of_record(connection, record)
            yield from found

    def reconciliations(
        self, rev: Rev = "head", most: int | None = None
    ) -> tuple[Reconciliation, ...]:
        """Those recorded up to that revision, newest first."""
        return tuple(islice(self._reconciliations(self.revision(rev).revision), most))

    def changed_since(self, found: Reconciliation, rev: Rev = "head") -> tuple[str, ...]:
        """The parts and frames that have changed between a recorded reconciliation and `rev`.

        They include any that changed while it was only proposed.
        """
        assert found.revision is not None
        spans = [(found.revision, self.revision(rev).revision)]
        if found.compared_with:
            spans.append((found.compared_with, found.revision - found.made_revision))
        deltas = (Delta(self.spacecraft(a), self.spacecraft(b)) for a, b in spans if a < b)
        return tuple(dict.fromkeys(item for delta in deltas for item in moved_or_reweighed(delta)))

    def diff(self, old: Rev, new: Rev = "head") -> Impact:
        with self._reading() as connection:
            a, b = (revisions.resolve(connection, rev) for rev in (old, new))
            delta = Delta(
                load_snapshot(connection, a).spacecraft, load_snapshot(connection, b).spacecraft
            )
            return impact(delta, revisions.shown(connection, old), revisions.shown(connection, new))

    def dropped(self, rev: Rev = "head") -> tuple[tuple[Revision, Finding], ...]:
        """Each limit that was once judged and no longer is, with the revision that ended it."""
        with self._reading() as connection:
            now = revisions.shown(connection, number := revisions.resolve(connection, rev))
            last = {f: at for at, f in revisions.last_findings(connection, number, HOLD_LIMITS)}
            return tuple((revisions.log(connection, last[f] + 1)[0], f) for f in dropped(last, now))

    def history(self, part: str) -> "pd.DataFrame":
        """A row for each revision that changed the part, or one that it came from or became."""
        from mpcc.api.part_history import part_history

        with self._reading() as connection:
            return part_history(connection, part)

    def explain(
        self,
        subject: str | Finding,
        rev: Rev = "head",
        *,
        since: Rev | None = None,
        configuration: str | None = None,
        mode: str | None = None,
        top: int = 10,
    ) -> "Explanation":
        """As `mpcc.explain`, with when a finding began; `since` defaults to just before that."""
        from mpcc.advice.explain import question_behind
        from mpcc.api.studies import explain

        analysis = self.show(rev)
        spacecraft = self.spacecraft(number := analysis.revision or 1)
        finding, question = question_behind(spacecraft, analysis, subject, configuration, mode)
        with self._reading() as connection:
            began = revisions.onset(connection, finding, number) if finding else None
            earlier = began.revision - 1 if began else 0
            if since is not None:
                earlier = revisions.resolve(connection, since)
        before = self.spacecraft(earlier) if earlier and question else None
        if since is None and before and question and not question.applies_to(before.settings):
            before = None
        found = explain(
            spacecraft,
            subject,
            configuration=configuration,
            mode=mode,
            before=before,
            top=top,
            analysis=analysis,
        )
        return replace(found, began=began, since=earlier if before else None)

    def trend(self, *, modes: bool = False) -> "pd.DataFrame":
        """Each revision's mass properties by configuration or, with `modes`, its design budgets.

        `date` is the revision's `as_of`, or else the day on which it was recorded.
        """
        import pandas as pd

        table = schema.mode_result if modes else schema.configuration_result
        columns = [column for column in table.columns if column.name not in ("record", "line")]
        query = select(*columns).where(table.c.revision.is_not(None))
        with self._reading() as connection:
            trend = pd.DataFrame(fetch(connection, query.order_by(table.c.record, table.c.line)))
            rows = control.entries(connection, schema.revision)
            stated = {row.number: revisions.as_of(row) for row in rows}
            days = revisions.days(connection)
        return trend.assign(as_of=trend["revision"].map(stated), date=trend["revision"].map(days))

    def export_files(
        self, rev: Rev = "head", format: str = "folder", configuration: str | None = None
    ) -> dict[str, bytes]:
        """An export's files by name, not written anywhere."""
        from mpcc.formats.export.bundle import export_files

        analysis = self.show(rev)
        return export_files(
            format, analysis, lambda: self.spacecraft(analysis.revision or rev), configuration
        )

    def export(
        self,
        rev: Rev = "head",
        *,
        to: PathLike,
        format: str = "folder",
        configuration: str | None = None,
        force: bool = False,
    ) -> list[Path]:
        """Write into the folder `to`. Only `force` overwrites a file that may hold edits."""
        from mpcc.formats.export.bundle import EDITABLE_FORMATS, write_files

        files = self.export_files(rev, format, configuration)
        return write_files(Path(to), files, overwrite=force or format not in EDITABLE_FORMATS)

    def proposals(self) -> tuple[Proposal, ...]:
        with self._reading() as connection:
            return tuple(with_pending_mass(connection, control.proposals(connection)))

    def baselines(self) -> tuple[Baseline, ...]:
        with self._reading() as connection:
            return tuple(control.baselines(connection))

    def waivers(self) -> tuple[Waiver, ...]:
        with self._reading() as connection:
            return tuple(control.waivers(connection))

    def users(self) -> dict[str, tuple[Role, ...]]:
        with self._reading() as connection:
            return control.users(connection)

    def review_is_on(self) -> bool:
        with self._reading() as connection:
            return control.review_is_on(connection)

    def verify(
        self,
        digest: str | None = None,
        *,
        recompute: bool = True,
        progress: "Progress | None" = None,
    ) -> "Verification":
        """Check the digest chain, recompute every analysis, and look for `digest`."""
        from mpcc.store.audit import SHORTEST_DIGEST, Verification, verify

        digest = None if digest is None else "".join(digest.split()).lower()
        if digest is not None and (
            len(digest) < SHORTEST_DIGEST or digest.strip("0123456789abcdef")
        ):
            remedy = f"Give at least {SHORTEST_DIGEST} of its hexadecimal digits, and better all"
            raise Refused.because("--digest", f"'{digest}' is no digest", remedy)
        try:
            with self._reading() as connection:
                return verify(connection, digest, recompute=recompute, progress=progress)
        except Refused as refusal:
            if refusal.faults[0].remedy != RESTORE:
                raise
            return Verification(0, 0, None, refusal.faults[0].cause)

    def backup(self, to: PathLike) -> None:
        """Copy to a new SQLite file or an empty PostgreSQL database, digests intact."""
        from mpcc.store.formats import copy_to

        with self._where.transaction("read") as connection:
            if (version := format_of(connection, self._where)) is None:
                raise Refused.because(
                    str(self._where), "the database is empty", "Commit to it first"
                )
            copy_to(connection, self._where, version, Location(os.fspath(to)))
