"""Tables of threats and opportunities."""

from mpcc.advice.coming_true import WhatIf
from mpcc.advice.forecast import Forecast, Prospect
from mpcc.errors import counted
from mpcc.model.forecast import SECTIONS, Kind
from mpcc.model.hardware import ROOT_FRAME
from mpcc.present.table import UNKNOWN, Badge, Cell, Table, Units

CASES = {"predicted": "Predicted", "weighted": "Weighted", "worst": "At worst", "best": "At best"}
NO_ENTRIES = "No threat or opportunity is recorded."


def _outlook_note(found: Forecast, units: Units) -> str:
    said = [
        "Weighted counts each by its likelihood. At worst has every threat and no opportunity; "
        "at best, the reverse. Ground equipment is left out."
    ]
    if found.allowable is None:
        said.append("There is no allowable mass to hold them against.")
    else:
        said.append(
            f"The allowable is {units.with_unit(found.allowable, 'kg')}, and {found.milestone} "
            f"requires a margin of {100 * found.required_margin:g} % of the {found.margin_of} mass."
        )
    standings = {getattr(found, case).standing for case in CASES}
    if found.parts_without_mass:
        said.append(f"No figure includes {counted(found.parts_without_mass, 'part')} with no mass.")
    elif found.allowable is not None and "cannot tell" in standings:
        said.append("Growth that is not known could use up what is to spare.")
    if any(each.proposal for each in found.entries):
        said.append(
            "What has come true and awaits review counts in full in the last three, so the pending "
            "mass is not to be added again."
        )
    return " ".join(said)


def outlook_table(found: Forecast, units: Units) -> Table:
    rows: list[list[Cell]] = []
    for case, label in CASES.items():
        each = getattr(found, case)
        masses = each.dry_mass, each.unexplained or None, each.margin
        rows.append(
            [
                label,
                each.configuration,
                *(units.figure(mass, "kg", 5, beside=found.worst.dry_mass) for mass in masses),
                units.figure(each.margin_fraction, "fraction"),
                units.figure(each.spare, "kg", 5, beside=found.worst.dry_mass),
                each.standing,
            ]
        )
    columns = [
        "Case",
        "Configuration",
        *(units.heading(name, "kg") for name in ("Dry mass", "Unexplained", "Margin")),
        "Margin [%]",
        units.heading("Beyond the required", "kg"),
        "Standing",
    ]
    return Table("Forecast", columns, rows, _outlook_note(found, units)).without_empty_columns()


def _place(each: Prospect, units: Units) -> str:
    if each.part:
        return each.part
    said = f"new, in {each.parent}" if each.parent else "new"
    if each.position is None:
        return f"{said}, with no position"
    at = ", ".join(f"{value / units.size('m'):.4g}" for value in each.position)
    return f"{said}, at [{at}] {units.label('m')}" + f" of {each.frame}" * (
        each.frame != ROOT_FRAME
    )


def entries_table(found: Forecast, kind: Kind, units: Units) -> Table:
    rows: list[list[Cell]] = [
        [
            each.name,
            units.figure(each.mass, "kg", 3),
            units.figure(each.effect, "kg", 3),
            units.figure(each.likelihood, "fraction", 2),
            units.figure(each.weighted, "kg", 3),
            each.owner,
            f"{each.due}" + ", overdue" * each.overdue,
            _place(each, units),
            " ".join(
                [f"It has come true: proposal {each.proposal}."] * bool(each.proposal)
                + [*each.notes]
            ),
            each.description,
        ]
        for each in found.entries
        if each.kind == kind
    ]
    basic, effect, weighted = (units.heading(n, "kg") for n in ("Basic", "Effect", "Weighted"))
    columns = ["Name", basic, effect, "Likelihood [%]", weighted, "Owner", "Due", "Part"]
    note = (
        "A mass is of all of a part's units and copies together. The effect is on the predicted "
        f"dry mass of {found.predicted.configuration}, with growth. Overdue is as on {found.on}."
    )
    title = SECTIONS[kind].capitalize()
    return Table(title, [*columns, "Note", "Description"], rows, note).without_empty_columns()


def forecast_tables(found: Forecast, units: Units) -> list[Table]:
    """None at all where nothing is recorded."""
    tables = [outlook_table(found, units), *(entries_table(found, k, units) for k in SECTIONS)]
    return [table for table in tables if table.rows and found.entries]


def what_if_tables(found: WhatIf, units: Units) -> list[Table]:
    title = f"If {found.kind} {found.name} came true"
    if found.cannot_tell:
        return [Table(title, ["Torque and momentum", "Why"], [["Cannot tell", found.cannot_tell]])]
    figures: list[list[Cell]] = [
        [
            f"{each.configuration} / {each.mode}",
            each.quantity,
            *(units.with_unit(value, each.unit) for value in (each.old, each.new)),
            units.with_unit(change, each.unit, 3, signed=True),
        ]
        for each in found.figures
        for change in [None if each.old is None or each.new is None else each.new - each.old]
    ]
    findings: list[list[Cell]] = [
        [
            latest.rule,
            latest.scope,
            *(Badge(each.status) if each else UNKNOWN for each in (old, new)),
            new.message if new else "",
        ]
        for old, new in found.findings
        if (latest := new or old)
    ]
    note = "A part gains or loses the mass at its centre; a new one is a point mass."
    note += " No mode's finding would change its status." * (not findings)
    return [
        Table("Findings that would change", ["Rule", "Scope", "Now", "Then", "Why"], findings),
        Table(title, ["Scope", "Quantity", "Now", "Then", "Change"], figures, note),
    ]
