"""Tables of advice."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from mpcc.errors import listed
from mpcc.present.table import Badge, Cell, Table, Units, when

if TYPE_CHECKING:
    from mpcc.advice.balance import Balance
    from mpcc.advice.explain import Explanation
    from mpcc.advice.mitigation import Mitigation
    from mpcc.advice.sensitivity import MeasurementPlan


def _subject(found: "Explanation | MeasurementPlan") -> str:
    where = " / ".join(filter(None, (found.configuration, found.mode)))
    return f"{' of '.join(filter(None, (found.quantity, found.manoeuvre)))} in {where}"


def onset(found: "Explanation") -> str:
    if not (found.began and found.finding):
        return ""
    began = found.began
    return (
        f"Its status has been {found.finding.status} since revision {began.revision}, by "
        f"{began.author} on "
        f'{when(began.time)}: "{began.message}" (reason: {began.reason or "not given"}).'
    )


def explanation_tables(found: "Explanation", units: Units) -> Iterator[Table]:
    if found.quantity is None:
        return
    rows: list[list[Cell]] = [
        [each.item, units.figure(each.mass, "kg"), units.figure(each.drive, found.unit, 3)]
        for each in found.drivers
    ]
    yield Table(
        f"What drives {_subject(found)}: {units.with_unit(found.value, found.unit)}",
        ["Part", units.heading("Mass", "kg"), units.heading("Drive", found.unit)],
        rows,
        "A part's drive is the change, to first order, if its mass doubled.",
    )
    if found.value is not None and found.value_before is not None:
        rows = [
            [
                each.item,
                each.kind * (each.kind != each.item),
                units.figure(each.amount, found.unit, 3),
            ]
            for each in found.shares
        ]
        rows.append(["total", "", units.figure(found.value - found.value_before, found.unit, 3)])
        yield Table(
            f"What changed it since {f'revision {found.since}' if found.since else 'then'}, when "
            f"it was {units.with_unit(found.value_before, found.unit)}",
            ["Change", "Kind", units.heading("Share", found.unit)],
            rows,
            "Each share is that change's effect alone; the interaction is what they do only "
            "together.",
        )


def plan_table(plan: "MeasurementPlan", units: Units) -> Table:
    rows: list[list[Cell]] = [
        [
            listed([each.item, *each.alike], 2),
            units.figure(each.sigma, plan.unit, 3),
            units.figure(each.share, "fraction", 3),
            units.figure(each.sigma_after, plan.unit, 3),
        ]
        for each in plan.candidates
    ]
    note = "A measured part keeps the policy's sigmas for maturity A6."
    if plan.mass_without_sigmas:
        note += (
            f" {units.with_unit(plan.mass_without_sigmas, 'kg')} has no sigma, and is not ranked."
        )
    return Table(
        f"What to measure next, for {_subject(plan)}: σ is "
        f"{units.with_unit(plan.sigma, plan.unit, 3)}",
        [
            "Part",
            units.heading("Its σ", plan.unit),
            "Share of variance [%]",
            units.heading("σ left once measured to here", plan.unit),
        ],
        rows,
        note,
    )


def balance_tables(found: "Balance", units: Units) -> Iterator[Table]:
    rows: list[list[Cell]] = [
        [place, units.figure(mass, "kg")] for place, mass in found.masses.items() if mass
    ]
    yield Table(
        "Mass to add",
        ["Place", units.heading("Mass", "kg")],
        [*rows, ["total", units.figure(found.total, "kg")]],
    )
    rows = [
        [
            g.goal,
            g.configuration,
            units.with_unit(g.before, g.unit, 3),
            units.with_unit(g.after * (g.after > 1e-7 * g.before), g.unit, 3),
            "NOT MET" if not g.met else "not shown" if found.missing else "met",
        ]
        for g in found.goals
    ]
    yield Table(
        "Goals, by the full analysis",
        ["Goal", "Configuration", "Miss before", "Miss after", ""],
        rows,
        f"This cannot be shown yet: {'; '.join(found.missing)}. " * bool(found.missing)
        + f"The earlier {units.with_unit(found.kept, 'kg')} stays; balancing afresh may need less."
        * bool(found.kept),
    )


def mitigation_table(study: "Mitigation", units: Units) -> Table:
    remedies = {
        "Altitude": study.altitude,
        "Reorientation": study.reorientation,
        "Redistribution": study.redistribution,
    }
    rows: list[list[Cell]] = [
        [
            "As it is",
            Badge(study.finding.status),
            units.figure(study.impulse, "N m s", 3),
            study.finding.message,
        ]
    ]
    rows += [
        [
            name,
            Badge(r.status) if r.status else "",
            units.figure(r.impulse and round(r.impulse, 12), "N m s", 3),
            r.summary,
        ]
        for name, r in remedies.items()
    ]
    columns = [
        "Option",
        study.finding.rule,
        units.heading("Gravity's secular per orbit", "N m s"),
        "",
    ]
    return Table(f"Mitigation study: {study.configuration} / {study.mode}", columns, rows)
