"""The database of one spacecraft. Here: baselines, waivers, users, downloads and upgrades."""

from collections.abc import Collection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, Table

from mpcc import __version__
from mpcc.api.carrying import afresh, milestone_named
from mpcc.api.forecasting import Forecaster
from mpcc.api.reading import clean_text
from mpcc.api.restructuring import Restructurer
from mpcc.criteria.catalogue import RULES
from mpcc.criteria.standing import controlled
from mpcc.errors import Refused, choices, counted, listed
from mpcc.model.policy import MILESTONES
from mpcc.model.records import ROLES, Baseline, Remark, Waiver
from mpcc.store import control, revisions, schema
from mpcc.store.formats import FORMATS, format_of, upgrade
from mpcc.store.ledger import Columns, append, by_column, next_number
from mpcc.store.results import analysis_details, finding_columns, load_analysis
from mpcc.store.revisions import Rev

if TYPE_CHECKING:
    from mpcc.store.audit import Verification

_WAIVE = "grant or withdraw a waiver"


def _one_of(flag: str, given: str, valid: Collection[str]) -> str:
    if given not in valid:
        raise Refused.because(flag, f"'{given}' is unknown", choices(given, valid))
    return given


class Database(Forecaster, Restructurer):
    """Each write is one transaction, obeys the roles, or raises `Refused` and changes nothing."""

    def _note(self, connection: Connection, table: Table, message: str, **row: Any) -> None:
        append(connection, table.name, self.user, message, {table: by_column([row])})

    def baseline(
        self, name: str, rev: Rev = "head", *, milestone: str | None = None, justification: str = ""
    ) -> Baseline:
        """Fix a name to a revision for good, signed by this user, and judged at its milestone."""
        from mpcc.store.audit import chain_damage, refuse_if_damaged

        name = clean_text("baseline", name)
        justification = clean_text("justification", justification, required=False)
        with self._writing("set a baseline") as connection:
            taken = {each.name.casefold() for each in control.baselines(connection)}
            if name.isdecimal() or name.casefold() in {"head", *taken}:
                cause = f"'{name}' already means a revision, and a baseline never moves"
                raise Refused.because("baseline", cause, "Choose another name")
            refuse_if_damaged(self.location, chain_damage(connection))
            number = revisions.resolve(connection, rev)
            analysis = revisions.shown(connection, number)
            stated = milestone or (name if name.upper() in MILESTONES else analysis.milestone)
            at = milestone_named(stated)
            details: dict[Table, Columns] = {
                schema.baseline: by_column([{"name": name, "milestone": at, "revision": number}])
            }
            if (at, __version__) != (analysis.milestone, analysis.computed_by):
                own = afresh(connection, analysis, at)
                details |= analysis_details(own)
                analysis = revisions.judged(connection, own, number)
            # mass-control is waiting for this very baseline.
            unsettled = [
                f.rule
                for f in analysis.findings
                if f.status in ("fail", "open") and f.rule != "mass-control"
            ]
            if unsettled and not justification:
                rules = listed(list(dict.fromkeys(unsettled)))
                count = counted(len(unsettled), "unwaived fail or open finding")
                cause = f"at {at} it has {count} ({rules})"
                where = f" (--milestone {at})" * (len(details) > 1)
                remedy = (
                    f"Show them{where} and mend or waive them, or record a justification with -m"
                )
                raise Refused.because(f"revision {number}", cause, remedy)
            append(connection, "baseline", self.user, justification, details)
            self._note(connection, schema.sign_off, "", baseline=name)
            return control.baselines(connection)[-1]

    def sign_off(self, baseline: str, message: str = "") -> None:
        with self._writing("sign off a baseline") as connection:
            known = {each.name: each for each in control.baselines(connection)}
            signed = known[_one_of("baseline", baseline, known)].sign_offs
            if any(control.same_person(each.author, self.user) for each in signed):
                raise Refused.because(
                    f"baseline {baseline}", f"{self.user} has signed it", "Once is enough"
                )
            words = clean_text("message", message, required=False)
            self._note(connection, schema.sign_off, words, baseline=baseline)

    def waive(
        self,
        rule: str,
        rationale: str,
        *,
        configuration: str | None = None,
        mode: str | None = None,
        item: str | None = None,
        exactly: bool = False,
        milestone: str | None = None,
    ) -> Waiver:
        """Accept the head's findings of a rule, within the scope, at their present values.

        A part of the scope that is None fits any finding or, with `exactly`, only one without it.
        With `milestone`, they are those of the head when judged afresh there.
        """
        rule, rationale = _one_of("rule", rule, RULES), clean_text("rationale", rationale)
        with self._writing(_WAIVE) as connection:
            number = revisions.resolve(connection, "head")
            stored = load_analysis(connection, revisions.entry(connection, number).record)
            if milestone:
                stored = afresh(connection, revisions.shown(connection, number), milestone)
            found = revisions.judged(connection, stored, number).findings
            standing = [f for f in found if f.rule == rule and f.needs_attention]
            keys = {
                f.key
                for f in standing
                if all(
                    wanted == got or (wanted is None and not exactly)
                    for wanted, got in zip((configuration, mode, item), f.key[1:], strict=True)
                )
            }
            if not keys:
                scopes = listed([f.scope for f in standing], 10)
                remedy = f"It has findings for: {scopes}" if standing else "See mpcc show"
                raise Refused.because(
                    rule, f"revision {number} has no such finding to waive", remedy
                )
            held = control.Standings(connection).at(number)
            accepted = [
                controlled(f, stored.milestone, held) for f in stored.findings if f.key in keys
            ]
            row = {
                "number": next_number(connection, schema.waiver),
                "revision": number,
                "rule": rule,
                "action": "grant",
            }
            details = {schema.waiver: by_column([row]), schema.finding: finding_columns(accepted)}
            append(connection, "waiver", self.user, rationale, details)
            return control.waivers(connection)[-1]

    def withdraw_waiver(self, number: int, message: str) -> None:
        with self._writing(_WAIVE) as connection:
            held = {w.waiver: w for w in control.waivers(connection) if w.withdrawn_at is None}
            if number not in held:
                raise Refused.because(
                    f"waiver {number}", "none such is in force", "See mpcc waivers"
                )
            row = {
                "number": number,
                "revision": revisions.head(connection),
                "rule": held[number].rule,
            }
            self._note(
                connection, schema.waiver, clean_text("message", message), **row, action="withdraw"
            )

    def switch_review(self, on: bool, message: str = "") -> None:
        """While review is on, `commit` is refused. Switching it off needs a recorded reason."""
        message = clean_text("message", message, required=not on)
        with self._writing("switch review") as connection:
            if control.review_is_on(connection) != on:
                self._note(
                    connection,
                    schema.review_switch,
                    message,
                    is_on=int(on),
                    revision=revisions.head(connection),
                )

    def review_switches(self) -> tuple[Remark, ...]:
        """Who switched review "on" or "off", when and why. Oldest first."""
        with self._reading() as connection:
            return tuple(control.review_switches(connection))

    def set_user(self, name: str, roles: Collection[str]) -> None:
        """Give a user exactly these roles; none removes them. An admin must remain."""
        name = " ".join(clean_text("user", name).split())
        wanted = sorted({_one_of("--role", role, ROLES) for role in roles})
        lockout = Refused.because(
            f"user '{name}'", "no admin would be left to manage users", "Add an admin first"
        )
        if self._where.is_absent and "admin" not in wanted:
            raise lockout
        with self._writing("manage users", "create") as connection:
            known = control.users(connection)
            others = [held for other, held in known.items() if not control.same_person(other, name)]
            if not wanted and len(others) == len(known):
                raise Refused.because("user", f"there is no user '{name}'", choices(name, known))
            if "admin" not in {role for held in (wanted, *others) for role in held}:
                raise lockout
            stated = {name: wanted} | {a: known[a] for a in control.lookalikes(name, known)}
            rows = [{"name": each, "roles": ",".join(held)} for each, held in stated.items()]
            append(connection, "user_role", self.user, "", {schema.user_role: by_column(rows)})

    def require_role(self, action: str) -> None:
        """Refuses, as the action itself would, unless this user's roles allow it."""
        _one_of("action", action, control.ALLOWED)
        if self.state():
            with self._reading() as connection:
                control.require_role(connection, self.user, action)

    def backup_bytes(self) -> tuple[bytes, "Verification"]:
        """A whole copy as a SQLite file's content, and what `verify` finds of that copy's digests.

        It is for handing to someone who cannot reach the database itself, so it takes an admin.
        """
        self.require_role("download a backup")
        with TemporaryDirectory(prefix="mpcc-backup-") as folder:
            self.backup(copy := Path(folder, "copy.db"))
            found = Database(copy, self.user).verify(recompute=False)
            return copy.read_bytes(), found

    def upgrade(self) -> Path | None:
        """Bring an older database to the present format. Returns the backup made first, if any."""
        with self._where.transaction("write") as connection:
            version = format_of(connection, self._where)
            return (
                upgrade(connection, self._where, version)
                if version and version != FORMATS[-1]
                else None
            )
