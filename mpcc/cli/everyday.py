"""Checking, committing and reading the record."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mpcc.cli import common as use
from mpcc.cli.common import argument, flag

if TYPE_CHECKING:
    from mpcc.formats.options import ReadOptions

Tree = Annotated[bool, flag("--tree", "Add every assembly.")]
Everything = Annotated[
    bool, flag("--all", "Add passing findings, tensors with sigmas, and full budgets.")
]


def new(
    folder: Annotated[Path, argument("The folder to write.", "DIR")],
    example: Annotated[
        str,
        flag(
            "--example",
            "The nearest to yours: starter (the default), cubesat, geostationary, telescope, "
            "spinner, gravity or heron.",
        ),
    ] = "starter",
    as_json: use.Json = False,
) -> None:
    """Write a commented project folder to start from.

    Example: `mpcc new mysat --example spinner`
    """
    from mpcc.cli import terminal
    from mpcc.examples import write_example

    terminal.show_files(write_example(example, folder), as_json)
    terminal.tell(f"Edit them, then run: mpcc check {folder}")


@use.reads_files
def check(
    source: use.Source,
    *,
    tree: Tree = False,
    strict: Annotated[bool, flag("--strict", "Exit 1 unless all is pass or waived.")] = False,
    everything: Everything = False,
    db: Annotated[
        str | None, flag("--db", "Apply this database's readings, waivers and change control.")
    ] = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
    options: "ReadOptions",
) -> None:
    """Analyse files, with no database. Exits 1 if a rule fails.

    Example: `mpcc check mysat --tree`
    """
    from mpcc.analysis import analyse
    from mpcc.cli import terminal, views

    database = use.database(db, user) if db else None
    spacecraft = use.read_files(source, options, database)
    with terminal.progress() as progress:
        analysis = analyse(spacecraft, tree=tree, progress=progress)
    if database and database.state():
        analysis = database.judge(analysis)
    if as_json:
        terminal.print_json(analysis)
    else:
        views.show_analysis(analysis, units, everything=everything)
    if analysis.verdict == "fail" or (strict and analysis.verdict not in ("pass", "waived")):
        raise typer.Exit(1)


@use.reads_files
def commit(
    source: use.Source,
    *,
    message: use.Message,
    reason: use.Reason = None,
    replace: use.Replace = False,
    merge: use.Merge = False,
    undo: use.Undo = False,
    as_of: use.AsOf = None,
    history: Annotated[
        bool, flag("--history", "Put an old report into the trend, and keep the present figures.")
    ] = False,
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
    options: "ReadOptions",
) -> None:
    """Record a revision, analyse it and print what changed.

    A folder replaces everything. A bare table changes only the rows and columns that it names.
    A STEP model gives the recorded parts their positions and tensors, and keeps their masses.

    Example: `mpcc commit weighed.csv -m "Weigh the battery" --reason measured`
    """
    from mpcc.cli import consent

    database = use.database(db, user)
    act = partial(database.commit, message=message, merge=merge, history=history)
    steps = consent.prepared(database, act, source, options, replace, reason=reason, as_of=as_of)
    consent.record(*steps, units, as_json=as_json, undo=undo)


@use.reads_files
def reconcile(
    model: Annotated[Path, argument("A STEP model.", "MODEL")],
    rev: use.Rev = "head",
    *,
    everything: Annotated[bool, flag("--all", "Show every row of a long list.")] = False,
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
    options: "ReadOptions",
) -> None:
    """Compare a STEP model with a revision. Records nothing, and exits 1 if they differ.

    Example: `mpcc reconcile spacecraft.step PDR`
    """
    from mpcc.cli import terminal, views

    with terminal.progress() as progress:
        found = use.database(db, user).reconcile(model, rev, options, progress=progress)
    terminal.tell(*found.notes)
    if as_json:
        terminal.print_json(found.to_dict())
    else:
        views.show_reconciliation(found, units, everything=everything)
    if not found.agrees:
        raise typer.Exit(1)


def show(
    rev: use.Rev = "head",
    tree: Tree = False,
    everything: Everything = False,
    milestone: use.Afresh = None,
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
) -> None:
    """Print a revision's stored analysis.

    Example: `mpcc show PDR --tree`
    """
    from mpcc.cli import terminal, views
    from mpcc.present import records
    from mpcc.present.findings import version_notes

    database = use.database(db, user)
    analysis = database.show(rev, tree=tree, milestone=milestone)
    revision, sources = (
        database.revision(analysis.revision or rev),
        database.sources(analysis.revision or rev),
    )
    pending = (
        [each for each in database.proposals() if each.status == "open"] if rev == "head" else []
    )
    if as_json:
        about = {
            key: getattr(revision, key)
            for key in ("author", "time", "message", "reason", "approver", "as_of")
        }
        pending_mass = sum((each.mass_change or 0.0 for each in pending), 0.0)
        terminal.print_json(
            {**analysis.to_dict(), **about, "sources": sources, "pending_mass": pending_mass}
        )
        return
    views.show_analysis(analysis, units, everything=everything)
    terminal.show(
        [
            records.log_table([revision]),
            *([records.sources_table(sources)] * everything),
            records.proposals_table(pending, views.units_of(units), "Pending"),
        ]
    )
    terminal.tell(*version_notes(analysis))


def log(db: use.Db = None, user: use.User = None, as_json: use.Json = False) -> None:
    """List the revisions, newest first.

    Example: `mpcc log --json`
    """
    from mpcc.cli import terminal
    from mpcc.present.records import log_table

    revisions = use.database(db, user).log()
    terminal.show_or_print(revisions, as_json, lambda: [log_table(revisions)])


def diff(
    old: Annotated[str, argument("The earlier revision.", "REV")],
    new: use.Rev = "head",
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
) -> None:
    """Compare two revisions: parts, settings, results and findings.

    Example: `mpcc diff SRR head`
    """
    from mpcc.cli import terminal, views
    from mpcc.present.records import impact_tables

    impact = use.database(db, user).diff(old, new)
    terminal.show_or_print(
        impact, as_json, lambda: impact_tables(impact, views.units_of(units)), "They do not differ."
    )


def history(
    part: Annotated[str, argument("The part's id.", "PART")],
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
) -> None:
    """List every change to one part.

    Example: `mpcc history BATTERY`
    """
    from mpcc.cli import terminal, views
    from mpcc.present.records import history_table

    versions = use.database(db, user).history(part)
    terminal.show_or_print(
        versions, as_json, lambda: [history_table(part, versions, views.units_of(units))]
    )


def export(
    rev: use.Rev = "head",
    *,
    to: Annotated[Path, flag("--to", "The folder to write into.")],
    format: Annotated[
        str,
        flag("--format", "folder (the default), xlsx, json, csv, matlab, basilisk, 42 or urdf."),
    ] = "folder",
    configuration: use.Configuration = None,
    force: Annotated[bool, flag("--force", "Overwrite an earlier folder or xlsx export.")] = False,
    db: use.Db = None,
    user: use.User = None,
    as_json: use.Json = False,
) -> None:
    """Write a project or workbook that commits back, or a hand-over file for controls.

    Example: `mpcc export PDR --to handover --format matlab`
    """
    from mpcc.cli import terminal

    written = use.database(db, user).export(
        rev, to=to, format=format, configuration=configuration, force=force
    )
    terminal.show_files(written, as_json)
