"""Tables of torque, momentum and dynamics."""

import math
from collections.abc import Iterator

from mpcc.disturbances.registry import SOURCES
from mpcc.model.results import Analysis, Case, Demand, Design, Load, ModeResult
from mpcc.present.manoeuvres import bias_table, burns_table, margin_figure, slews_table
from mpcc.present.stability import stability_tables
from mpcc.present.table import Cell, Figure, Table, Units

DESIGN_NOTE = (
    "Design values are the worst over pointing error, dispersion, swept joints, date, and "
    "the centre and inertia at 3σ. Storage and propellant are over the whole mission."
)


def source_names() -> dict[str, str]:
    return {name: each.label.capitalize() for name, each in SOURCES.items()} | {"total": "Total"}


def _margin(demand: Demand | None, units: Units) -> Figure:
    return margin_figure(demand.margin if demand else None, units)


def budget_summary(analysis: Analysis, units: Units) -> Table:
    rows: list[list[Cell]] = [
        [
            name,
            mode,
            units.figure(flown.gravity_bound, "N m", 3),
            units.figure(design.total.peak_torque, "N m", 3),
            *(
                units.figure(v, "N m s", 3)
                for v in (
                    design.total.secular_momentum,
                    design.total.cyclic_momentum,
                    design.storage,
                )
            ),
            units.figure(design.propellant, "kg", 3),
            _margin(design.torque, units),
            _margin(design.momentum, units),
            _margin(design.momentum_one_failed, units),
            source_names()[design.dominant].lower() + " (some missing)" * bool(flown.missing),
        ]
        for name, result in analysis.configurations.items()
        for mode, flown in result.modes.items()
        if (design := flown.design)
    ]
    columns = [
        "Configuration",
        "Mode",
        *(units.heading(name, "N m") for name in ("Nominal gravity bound", "Peak torque")),
    ]
    columns += [units.heading(name, "N m s") for name in ("Secular per orbit", "Cyclic", "Stored")]
    columns += [
        units.heading("Propellant", "kg"),
        "Torque margin [%]",
        "Storage margin [%]",
        "… one wheel failed [%]",
        "Dominant",
    ]
    note = DESIGN_NOTE
    if analysis.mission_propellant is not None:
        note += (
            f" The whole mission takes {units.with_unit(analysis.mission_propellant, 'kg', 3)} "
            "of propellant."
        )
    return Table("Design torque and momentum", columns, rows, note).without_empty_columns()


def _load_cells(load: Load | None, units: Units) -> list[Figure]:
    values = (load.peak_torque, load.secular_momentum, load.cyclic_momentum) if load else [None] * 3
    return [
        units.figure(v, unit, 3) for v, unit in zip(values, ("N m", "N m s", "N m s"), strict=True)
    ]


def by_source(title: str, flown: ModeResult, units: Units) -> Table:
    rows: list[list[Cell]] = []
    for source in flown.design.by_source() if flown.design else ():
        nominal, design = (getattr(loads, source, None) for loads in (flown.nominal, flown.design))
        label = source_names()[source] + " (inputs missing)" * (design is None)
        rows.append([label, *_load_cells(nominal, units), *_load_cells(design, units)])
    kinds = (("peak", "N m"), ("secular per orbit", "N m s"), ("cyclic", "N m s"))
    columns = [
        "Source",
        *(
            units.heading(f"{basis} {kind}", unit)
            for basis in ("Nominal", "Design")
            for kind, unit in kinds
        ),
    ]
    note = " ".join(flown.notes)
    if flown.design and (allowance := flown.design.allowance or flown.design.mission_allowance):
        what = "Design values" if flown.design.allowance else "Storage and propellant"
        note += f" {what} carry {100 * allowance:g} % for what the search may have missed."
    if flown.design and (gyroscopic := flown.design.gyroscopic) and gyroscopic.peak_torque:
        note += (
            " Apart from these, turning with the command takes "
            f"{units.with_unit(gyroscopic.peak_torque, 'N m', 3)}"
            f" and {units.with_unit(gyroscopic.peak_momentum, 'N m s', 3)} of body momentum."
        )
    return Table(title, columns, rows, note.strip()).without_empty_columns()


def by_axis(design: Design, units: Units) -> Table:
    kinds = {
        "peak_torque_by_axis": ("Peak", "N m"),
        "impulse_per_orbit": ("Secular", "N m s"),
        "cyclic_momentum_by_axis": ("Cyclic", "N m s"),
    }
    rows: list[list[Cell]] = []
    for source, load in design.by_source().items():
        if load:
            vectors = [(getattr(load, key), unit) for key, (_, unit) in kinds.items()]
            rows.append(
                [
                    source_names()[source],
                    *(
                        units.figure(v * (abs(v) > 1e-9 * math.hypot(*vector)), unit, 3)
                        for vector, unit in vectors
                        for v in vector
                    ),
                ]
            )
    columns = [
        "Source",
        *(
            units.heading(f"{name} {axis}", unit)
            for (name, unit), axes in zip(kinds.values(), ("xyz", "pqn", "pqn"), strict=True)
            for axis in axes
        ),
    ]
    note = (
        "Components in the case that is worst for the magnitude. Torque is in body axes; "
        "momentum is "
        "towards periapsis (p), 90° ahead of it (q) and along the orbit normal (n)."
    )
    return Table("Design values by axis", columns, rows, note)


def actuator_table(design: Design, units: Units) -> Table:
    demands = {
        "Torque": (design.torque, "N m"),
        "Torque, one wheel failed": (design.torque_one_failed, "N m"),
        "Motor torque, with stored momentum": (design.motor_torque, "N m"),
        "Momentum": (design.momentum, "N m s"),
        "Momentum, one wheel failed": (design.momentum_one_failed, "N m s"),
        "Magnetorquers, per orbit": (design.magnetorquers, "N m s"),
    }
    rows: list[list[Cell]] = [
        [
            label + f" ({each.failed_wheel})" * bool(each.failed_wheel),
            units.with_unit(each.demand, unit, 3),
            units.with_unit(each.capacity, unit, 3),
            _margin(each, units),
        ]
        for label, (each, unit) in demands.items()
        if each
    ]
    facts = [
        (
            design.time_to_saturation and design.time_to_saturation / 3600,
            "h",
            "If never unloaded, the wheels can saturate in {}.",
        ),
        (design.unloadings_per_year, None, "There are {} unloadings a year."),
        (design.propellant_per_year, "kg", "Propellant is {} a year."),
        (design.manoeuvre_propellant or None, "kg", "Burns and slews take {}."),
        (design.propellant, "kg", "In all, this mode takes {}."),
        (design.swing, "rad", "The torque along the field swings the body by at least {}."),
    ]
    note = " ".join(
        text.format(units.with_unit(value, unit, 3))
        for value, unit, text in facts
        if value is not None
    )
    return Table(
        "Demand against the actuators", ["", "Demand", "Reach that way", "Margin [%]"], rows, note
    )


def _cases(design: Design) -> Iterator[tuple[str, Case | None]]:
    for source, load in design.by_source().items():
        if load:
            yield f"{source_names()[source]}: peak", load.peak_case
            yield f"{source_names()[source]}: secular", load.impulse_case
    yield "Stored momentum", design.storage_case
    yield "Propellant", design.propellant_case


def cases_table(design: Design, units: Units) -> Table:
    def angles(vector: tuple[float, ...] | None) -> str:
        return (
            ", ".join(f"{round(math.degrees(v), 2) + 0.0:g}" for v in vector)
            if vector and any(vector)
            else ""
        )

    rows: list[list[Cell]] = [
        [
            label,
            case.date.strftime("%Y-%m-%d %H:%M"),
            *(
                units.figure(altitude, "km")
                for altitude in (case.periapsis_altitude, case.apoapsis_altitude)
            ),
            angles(case.pointing_error),
            angles(case.attitude) + f" ({case.held})" * bool(case.held),
            ", ".join(f"{name} {value:.3g}" for name, value in case.joints.items()),
            units.figure(
                max(abs(v) for row in case.inertia_error for v in row) or None, "kg m^2", 2
            ),
            units.figure(math.hypot(*case.centre_error or ()) or None, "m", 2),
        ]
        for label, case in _cases(design)
        if case
    ]
    columns = [
        "Design value",
        "Date [UTC]",
        units.heading("Periapsis", "km"),
        units.heading("Apoapsis", "km"),
        "Pointing error [deg]",
    ]
    columns += [
        "Open turn [deg]",
        "Joints [rad or m]",
        units.heading("Largest inertia error", "kg m^2"),
        units.heading("Centre's error", "m"),
    ]
    return Table("What produced each worst case", columns, rows).without_empty_columns()


def dynamics_tables(scope: str, flown: ModeResult, units: Units) -> Iterator[Table]:
    yield from stability_tables(scope, flown, units)
    if flown.bias:
        yield bias_table(scope, flown.bias, units)


def summary_tables(analysis: Analysis, units: Units) -> list[Table]:
    tables = burns_table(analysis, units), slews_table(analysis, units)
    return [budget_summary(analysis, units), *(each for each in tables if each.rows)]


def mode_tables(scope: str, flown: ModeResult, units: Units) -> Iterator[Table]:
    if flown.design:
        yield by_source(f"Budget: {scope}", flown, units)
        yield actuator_table(flown.design, units)
        yield by_axis(flown.design, units)
        yield cases_table(flown.design, units)
    yield from dynamics_tables(scope, flown, units)
