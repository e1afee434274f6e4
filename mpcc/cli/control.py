"""Proposals and their review."""

from enum import StrEnum
from functools import partial
from typing import TYPE_CHECKING, Annotated

from mpcc.cli import common as use
from mpcc.cli.common import argument, flag

if TYPE_CHECKING:
    from mpcc.formats.options import ReadOptions

Number = Annotated[int, argument("The proposal's number.", "N")]


class Switch(StrEnum):
    ON = "on"
    OFF = "off"


@use.reads_files
def propose(
    source: use.Source,
    *,
    message: use.Message,
    reason: use.Reason = None,
    replace: use.Replace = False,
    merge: use.Merge = False,
    undo: use.Undo = False,
    as_of: use.AsOf = None,
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
    options: "ReadOptions",
) -> None:
    """Store a change and its impact for review, without applying it.

    Example: `mpcc propose balance.csv -m "Add balance mass" --reason redesign`
    """
    from mpcc.cli import consent

    database = use.database(db, user)
    act = partial(database.propose, message=message, merge=merge)
    steps = consent.prepared(database, act, source, options, replace, reason=reason, as_of=as_of)
    consent.record(*steps, units, as_json=as_json, undo=undo)


def proposals(
    number: Annotated[
        int | None, argument("One proposal, to see its impact and comments.", "[N]")
    ] = None,
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
) -> None:
    """List the proposals and the pending mass, or show one.

    Example: `mpcc proposals 2`
    """
    from mpcc.cli import terminal, views
    from mpcc.present import reconciling, records

    database, shown = use.database(db, user), views.units_of(units)
    listed = database.proposals()
    if number is None:
        terminal.show_or_print(listed, as_json, lambda: [records.proposals_table(listed, shown)])
        return
    outcome = database.preview_proposal(number)
    proposal = listed[number - 1]
    terminal.tell(*outcome.notes)
    tables = [
        records.proposals_table([proposal], shown),
        *(t for each in outcome.reconciliations for t in reconciling.with_summary(each, shown)),
        *records.impact_tables(outcome.impact, shown),
        records.remarks_table("Review", proposal.remarks),
    ]
    terminal.show_or_print(
        {**views.outcome_fields(outcome), **vars(proposal)}, as_json, lambda: tables
    )


def comment(
    number: Number,
    message: use.Message,
    db: use.Db = None,
    user: use.User = None,
    as_json: use.Json = False,
) -> None:
    """Comment on a proposal.

    Example: `mpcc comment 2 -m "Is the bracket included?"`
    """
    from mpcc.cli import terminal

    use.database(db, user).comment(number, message)
    terminal.done(f"Commented on proposal {number}.", as_json, {"proposal": number})


def approve(
    number: Number,
    message: use.Message = "",
    accept: Annotated[
        list[str] | None, flag("--accept", "A rule whose new failure you have seen.")
    ] = None,
    undo: use.Undo = False,
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
) -> None:
    """Apply someone else's proposal as a revision.

    Example: `mpcc approve 2 --user "controls engineer"`
    """
    from mpcc.cli import consent

    act = partial(use.database(db, user).approve, number, message, accept=accept or ())
    consent.record(act, None, units, as_json=as_json, undo=undo)


def reject(
    number: Number,
    message: use.Message,
    db: use.Db = None,
    user: use.User = None,
    as_json: use.Json = False,
) -> None:
    """Reject a proposal, or withdraw your own.

    Example: `mpcc reject 2 -m "Over its allocation"`
    """
    from mpcc.cli import terminal

    database = use.database(db, user)
    database.reject(number, message)
    proposal = database.proposals()[number - 1]
    terminal.done(f"Proposal {number} is {proposal.status}.", as_json, proposal)


def revert(
    rev: Annotated[str, argument("The revision to go back to; the head itself is undone.", "REV")],
    message: use.Message,
    only: Annotated[
        bool, flag("--only", "Undo just that revision's changes, and keep later ones.")
    ] = False,
    propose: Annotated[bool, flag("--propose", "Make it a proposal.")] = False,
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
) -> None:
    """Go back to an earlier revision, by appending a new one.

    Example: `mpcc revert 7 -m "Back out the outrigger"`
    """
    from mpcc.cli import views

    views.show_outcome(
        use.database(db, user).revert(rev, message, only=only, propose=propose), units, as_json
    )


def review(
    switch: Annotated[
        Switch | None, argument("on or off. Omit it to see which.", "[on|off]")
    ] = None,
    message: use.Message = "",
    db: use.Db = None,
    user: use.User = None,
    as_json: use.Json = False,
) -> None:
    """Switch review on, so that every change needs approval, or off, with a reason.

    Example: `mpcc review on`
    """
    from mpcc.cli import terminal

    database = use.database(db, user)
    if switch:
        database.switch_review(switch is Switch.ON, message)
    is_on = database.review_is_on()
    terminal.done(f"Review is {'on' if is_on else 'off'}.", as_json, {"review": is_on})
