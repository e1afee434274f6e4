"""Baselines, waivers, users, the review package and verification."""

from pathlib import Path
from typing import Annotated

import typer

from mpcc.cli import common as use
from mpcc.cli.common import argument, flag
from mpcc.errors import Refused, counted

Name = Annotated[str, argument("The baseline's name.", "NAME")]


def baseline(
    name: Name,
    rev: use.Rev = "head",
    milestone: Annotated[
        str | None, flag("--milestone", "Else the name if it is one, else the revision's.")
    ] = None,
    justification: Annotated[
        str, flag("--justification --message -m", "Needed if any fail or open finding is unwaived.")
    ] = "",
    db: use.Db = None,
    user: use.User = None,
    as_json: use.Json = False,
) -> None:
    """Fix a name and milestone to a revision for good, judge it there, and sign it.

    Example: `mpcc baseline CDR -m "The accuracy awaits the drawings"`
    """
    from mpcc.cli import terminal
    from mpcc.model.policy import MILESTONES

    made = use.database(db, user).baseline(
        name, rev, milestone=milestone, justification=justification
    )
    terminal.done(
        f"Baseline {made.name} ({made.milestone}) is revision {made.revision}, digest "
        f"{made.digest}. Its verdict at {made.milestone} is {made.verdict}. {made.author} has "
        "signed it.",
        as_json,
        made,
    )
    named = [each for each in MILESTONES if each in name.upper()]
    if named and made.milestone not in named:
        terminal.tell(
            f"Its name says {named[0]}, but it is judged at {made.milestone} and counts only for "
            f"that. For {named[0]}, set another with --milestone {named[0]}."
        )


def baselines(db: use.Db = None, user: use.User = None, as_json: use.Json = False) -> None:
    """List the baselines and their sign-offs.

    Example: `mpcc baselines`
    """
    from mpcc.cli import terminal
    from mpcc.present.records import baselines_table

    listed = use.database(db, user).baselines()
    terminal.show_or_print(listed, as_json, lambda: [baselines_table(listed)])


def sign(
    name: Name,
    message: use.Message = "",
    db: use.Db = None,
    user: use.User = None,
    as_json: use.Json = False,
) -> None:
    """Add your sign-off to a baseline.

    Example: `mpcc sign CDR --user "board chair"`
    """
    from mpcc.cli import terminal

    database = use.database(db, user)
    database.sign_off(name, message)
    terminal.done(
        f"{database.user} signed off {name}.", as_json, {"baseline": name, "author": database.user}
    )


def waive(
    rule: Annotated[str, argument("The rule whose findings to accept.", "RULE")],
    message: use.Message,
    configuration: use.Configuration = None,
    mode: use.Mode = None,
    item: Annotated[str | None, flag("--item", "The part or other item.")] = None,
    milestone: use.Afresh = None,
    db: use.Db = None,
    user: use.User = None,
    as_json: use.Json = False,
) -> None:
    """Accept a rule's findings at their present values. One that gets worse returns.

    Example: `mpcc waive products-matter -m "Controls uses the whole tensor" --mode science`
    """
    from mpcc.cli import terminal
    from mpcc.present.records import waivers_table
    from mpcc.present.table import SI

    database = use.database(db, user)
    made = database.waive(
        rule, message, configuration=configuration, mode=mode, item=item, milestone=milestone
    )
    terminal.show_or_print(
        made, as_json, lambda: [waivers_table([made], SI, database.show(milestone=milestone))]
    )


def waivers(
    withdraw: Annotated[
        int | None, flag("--withdraw", "The number of a waiver to withdraw, with -m.")
    ] = None,
    message: use.Message = "",
    db: use.Db = None,
    user: use.User = None,
    as_json: use.Json = False,
) -> None:
    """List the waivers, or withdraw one.

    Example: `mpcc waivers --withdraw 1 -m "Review is now on"`
    """
    from mpcc.cli import terminal
    from mpcc.present.records import waivers_table
    from mpcc.present.table import SI

    database = use.database(db, user)
    if withdraw is not None:
        database.withdraw_waiver(withdraw, message)
    listed = database.waivers()
    terminal.show_or_print(listed, as_json, lambda: [waivers_table(listed, SI, database.show())])


def report(
    rev: use.Rev = "head",
    *,
    to: Annotated[Path, flag("--to", "The folder to write into.")],
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
) -> None:
    """Write the review package: an HTML page, a PDF and a workbook.

    Example: `mpcc report PDR --to review`
    """
    from mpcc.cli import terminal
    from mpcc.present.package import review_package

    terminal.show_files(
        review_package(use.database(db, user), rev, to=to, us_units=units is use.System.US), as_json
    )


def verify(
    digest: Annotated[
        str | None, flag("--digest", "From an old review package; it must be in the history.")
    ] = None,
    quick: Annotated[bool, flag("--quick", "Check the digests, and recompute nothing.")] = False,
    db: use.Db = None,
    user: use.User = None,
    as_json: use.Json = False,
) -> None:
    """Check every record's digest and recompute every analysis. Exits 1 on damage.

    Example: `mpcc verify`
    """
    from mpcc.cli import terminal
    from mpcc.present.records import verification_lines

    with terminal.progress() as progress:
        found = use.database(db, user).verify(digest, recompute=not quick, progress=progress)
    terminal.done(
        "\n".join(verification_lines(found)), as_json, {"intact": found.intact, **vars(found)}
    )
    if not found.intact:
        raise typer.Exit(1)


def backup(
    target: Annotated[
        str | None, argument("A new file, or an empty PostgreSQL database's URL.", "[TARGET]")
    ] = None,
    to: Annotated[str | None, flag("--to", "The same, as a flag.")] = None,
    db: use.Db = None,
    user: use.User = None,
    as_json: use.Json = False,
) -> None:
    """Copy the database to a SQLite file or into PostgreSQL, digests intact.

    Example: `mpcc backup --to heron-pdr.db`
    """
    from mpcc.cli import terminal
    from mpcc.store.address import without_password

    if not (where := to or target) or (to and target):
        raise Refused.because("backup", "it needs one target", "Give --to FILE, or --to URL")
    use.database(db, user).backup(where)
    copy, shown = use.database(where, user).verify(recompute=False), without_password(where)
    state = (
        "its digests hold"
        if copy.intact
        else f"it is DAMAGED, as its source must be: {copy.damage}"
    )
    terminal.done(
        f"Copied {counted(copy.records, 'record')} to {shown}; {state}.",
        as_json,
        {"to": shown, "intact": copy.intact, **vars(copy)},
    )
    if not copy.intact:
        raise typer.Exit(1)


def upgrade(db: use.Db = None, user: use.User = None, as_json: use.Json = False) -> None:
    """Back up a database of an older format, and bring it up to date.

    Example: `mpcc upgrade`
    """
    from mpcc.cli import terminal

    copy = use.database(db, user).upgrade()
    terminal.done(
        f"Upgraded. The old one is in {copy}." if copy else "It is up to date.",
        as_json,
        {"backup": copy},
    )


def users(
    action: Annotated[
        str, argument("list (the default), add or remove.", "[list|add|remove]")
    ] = "list",
    name: Annotated[
        str | None, argument("The user's name, or their sign-in e-mail.", "[NAME]")
    ] = None,
    role: Annotated[
        list[str] | None, flag("--role", "editor, reviewer, auditor or admin; repeat for more.")
    ] = None,
    db: use.Db = None,
    user: use.User = None,
    as_json: use.Json = False,
) -> None:
    """List the users, set all of one's roles, or remove one. The first must be an admin.

    Example: `mpcc users add "board chair" --role admin`
    """
    from mpcc.cli import terminal
    from mpcc.present.records import users_table

    if (action, bool(name), bool(role)) not in (
        ("list", False, False),
        ("add", True, True),
        ("remove", True, False),
    ):
        raise Refused.because(
            "users", "that is no request", "Give add NAME --role ROLE, remove NAME, or nothing"
        )
    database = use.database(db, user)
    if name:
        database.set_user(name, role or ())
    listed = database.users()
    terminal.show_or_print(
        listed, as_json, lambda: [users_table(listed)], "No users are defined, so anyone may act."
    )
