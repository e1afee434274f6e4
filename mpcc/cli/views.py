"""What the commands print about an analysis or a change."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mpcc.cli import terminal
from mpcc.cli.common import System
from mpcc.errors import counted
from mpcc.model.reconciliation import Reconciliation
from mpcc.model.results import Analysis
from mpcc.present import budget, evidence, findings, mass, reconciling, records
from mpcc.present.table import Badge, Table, Units

if TYPE_CHECKING:
    from mpcc.api.drafts import Outcome

MOST_CHANGES_PRINTED = 40


def units_of(system: System) -> Units:
    return Units("US" if system is System.US else "SI")


def _tables(analysis: Analysis, units: Units, everything: bool) -> Iterator[Table]:
    results = analysis.configurations
    yield mass.sequenced(analysis, units).without_empty_columns()
    yield mass.mass_status("Mass status", "Configuration", results, units)
    yield mass.principal_table(analysis, units)
    for name, result in results.items():
        if everything:
            yield mass.tensor_table(name, result, units)
        if result.assemblies:
            yield mass.mass_status(
                f"Assemblies' mass: {name}", "Assembly", result.assemblies, units
            )
            yield mass.properties_table(
                f"Assemblies: {name}", "Assembly", result.assemblies, units
            ).without_empty_columns()
    yield mass.limits_table(analysis, units)
    yield mass.measurements_table(analysis, units)
    yield from budget.summary_tables(analysis, units)
    for name, result in results.items():
        for mode, flown in result.modes.items():
            yield from (budget.mode_tables if everything else budget.dynamics_tables)(
                f"{name} / {mode}", flown, units
            )
    yield findings.findings_table(
        (f for f in analysis.findings if everything or f.status != "pass"), units
    )
    if everything:
        yield evidence.passes_table(analysis)
        yield evidence.not_applied_table(analysis)
    yield evidence.next_steps(analysis)


def show_verdict(analysis: Analysis) -> None:
    terminal.say("\nVerdict:", Badge(analysis.verdict), f"({findings.tally(analysis)})")


def show_analysis(analysis: Analysis, system: System, *, everything: bool) -> None:
    revision = f", revision {analysis.revision}" * bool(analysis.revision)
    terminal.say(
        f"{analysis.name}{revision}: {counted(analysis.parts, 'part')}, at {analysis.milestone}",
        style="bold",
    )
    terminal.show(_tables(analysis, units_of(system), everything))
    show_verdict(analysis)


def show_reconciliation(found: Reconciliation, system: System, *, everything: bool = False) -> None:
    most = None if everything else MOST_CHANGES_PRINTED
    terminal.say(f"{found.model} ({found.digest[:12]}):", reconciling.summary(found), style="bold")
    terminal.show(reconciling.reconciliation_tables(found, units_of(system), most))
    if hints := " ".join(reconciling.how_to_settle(found)):
        terminal.say(f"\n{hints}", style="dim")


def outcome_fields(outcome: "Outcome") -> dict[str, Any]:
    recorded = {"changed": outcome.changed, "proposal": outcome.proposal}
    return {
        **outcome.analysis.to_dict(),
        **recorded,
        "impact": outcome.impact,
        "notes": outcome.notes,
        "undoes": outcome.undoes,
        "as_of": outcome.as_of,
        "reconciliations": [each.to_dict() for each in outcome.reconciliations],
    }


def show_outcome(
    outcome: "Outcome", system: System, as_json: bool, told: Collection[str] = ()
) -> None:
    """`told` are the notes that are on the screen already."""
    terminal.tell(*(note for note in outcome.notes if note not in told))
    if as_json:
        terminal.print_json(outcome_fields(outcome))
        return
    units, analysis = units_of(system), outcome.analysis
    for found in outcome.reconciliations:
        show_reconciliation(found, system)
        terminal.say("")
    if not outcome.changed:
        terminal.say(
            f"Nothing changed, so no revision was made. The head is revision {analysis.revision}."
            + f" {reconciling.kept_alone(outcome.proposal)}" * bool(outcome.reconciliations)
        )
        return
    counts = records.change_counts(outcome.impact)
    if outcome.revision:
        heading = f"Recorded revision {outcome.revision} ({str(analysis.digest)[:12]}): {counts}."
    else:
        heading = f"Proposal {outcome.proposal} awaits review. If approved: {counts}."
    terminal.say(heading + f" As of {outcome.as_of}." * bool(outcome.as_of), style="bold")
    # A model sets nine values of each part, and its differences have said which matter.
    if outcome.revision == 1 or any(each.compared_with for each in outcome.reconciliations):
        terminal.show([mass.sequenced(analysis, units).without_empty_columns()])
    else:
        changes = records.changes_table(outcome.impact, units, MOST_CHANGES_PRINTED)
        terminal.show([replace(changes, note=changes.note.removeprefix(f"{counts}.").strip())])
    if outcome.revision != 1:
        terminal.show(records.movement_tables(outcome.impact, units, brief=True))
    terminal.show(records.finding_tables(outcome.impact, units))
    show_verdict(analysis)
