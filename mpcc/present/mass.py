"""Tables of mass properties."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

from mpcc.editing.impact import terms
from mpcc.model.assurance import TERM_UNITS
from mpcc.model.parts import INERTIA, POSITION
from mpcc.model.results import Analysis, Comparison, ConfigurationResult, MassProperties
from mpcc.present.table import Cell, Figure, Table, Units

if TYPE_CHECKING:
    import pandas as pd

CONVENTION = (
    "Predicted values in spacecraft axes. Inertia is about the centre of mass, as tensor entries: "
    "Ixy = −∫xy dm."
)


def _convention(results: Iterable[MassProperties]) -> str:
    spread = max((each.shares.spread for each in results if each.shares), default=0.0)
    return CONVENTION + bool(spread) * (
        f" The centre and inertia are an estimate: {100 * spread:.3g} % of the dry mass has no "
        "position, and is spread evenly through the envelope."
    )


def _centre_and_inertia(values: Mapping[str, float | None], units: Units) -> Iterator[Figure]:
    yield from (
        units.figure(values[n], "m", 5, beside=max(1.0, abs(values[n] or 0))) for n in POSITION
    )
    largest = max(abs(values[name] or 0.0) for name in INERTIA)
    yield from (units.figure(values[name], "kg m^2", 5, beside=largest) for name in INERTIA)


def _term_headings(units: Units) -> list[str]:
    return [units.heading(n.capitalize() if len(n) > 1 else n, u) for n, u in TERM_UNITS.items()]


def properties_table(
    title: str, label: str, results: Mapping[str, MassProperties], units: Units
) -> Table:
    rows: list[list[Cell]] = [
        [name, units.figure(result.mass, "kg", 5), *_centre_and_inertia(terms(result), units)]
        for name, result in results.items()
    ]
    return Table(title, [label, *_term_headings(units)], rows, _convention(results.values()))


def sequenced(analysis: Analysis, units: Units) -> Table:
    return properties_table(
        "Sequenced mass properties", "Configuration", analysis.configurations, units
    )


def mass_status(
    title: str, label: str, results: Mapping[str, MassProperties], units: Units
) -> Table:
    masses = {
        "Basic dry": None,
        "Growth": "growth",
        "Predicted dry": "dry_mass",
        "Ground equipment": "ground_equipment",
        "Unexplained": "unexplained",
        "Wet": "mass",
        "Allowable": "allowable",
        "Margin": "margin",
    }
    rare = {
        key
        for key in ("ground_equipment", "unexplained")
        if not any(getattr(r, key) for r in results.values())
    }
    masses = {name: key for name, key in masses.items() if key not in rare}
    shares = {
        "Estimated": "estimated",
        "Calculated": "calculated",
        "Measured": "measured",
        "On default σ": "default_sigmas",
    }
    columns = [label, *(units.heading(name, "kg") for name in masses), "Margin [%]"]
    columns += [units.heading("σ", "kg"), *(f"{name} [%]" for name in shares)]
    rows = []
    for name, result in results.items():
        basic = None if result.dry_mass is None else result.dry_mass - (result.growth or 0.0)
        values = [basic if key is None else getattr(result, key) for key in masses.values()]
        is_classed = result.shares is not None and result.shares.unclassified < 1
        row: list[Cell] = [
            name,
            *(units.figure(value, "kg", 5, beside=result.mass or 0) for value in values),
        ]
        row += [
            units.figure(result.margin_fraction, "fraction", 3),
            units.figure(result.sigma.mass, "kg", 2),
        ]
        row += [
            units.figure(
                getattr(result.shares, key) if is_classed else None, "fraction", 3, beside=1
            )
            for key in shares.values()
        ]
        rows.append(row)
    note = (
        "Margin is allowable less predicted dry mass; its per cent is of the basic dry mass."
        * any(r.margin is not None for r in results.values())
    )
    note += " Ground equipment does not count against it." * ("ground_equipment" not in rare)
    note += " Unexplained mass, weighed beyond the prediction, comes off it." * (
        "unexplained" not in rare
    )
    for name, result in results.items():
        if isinstance(result, ConfigurationResult) and result.with_system_margin is not None:
            note += (
                f" With the system margin, {name} is "
                f"{units.with_unit(result.with_system_margin, 'kg', 5)} dry."
            )
    return Table(title, columns, rows, note.strip()).without_empty_columns()


def principal_table(analysis: Analysis, units: Units) -> Table:
    rows: list[list[Cell]] = []
    for name, result in analysis.configurations.items():
        sigma = result.sigma
        for index, (moment, axis) in enumerate(
            zip(result.principal_moments or (), result.principal_axes or (), strict=True)
        ):
            largest = max(result.principal_moments or [0.0])
            rows.append(
                [
                    name * (index == 0),
                    ("least", "middle", "greatest")[index],
                    units.figure(moment, "kg m^2", 5, beside=largest),
                    units.figure(
                        sigma.principal_moments[index] if sigma.principal_moments else None,
                        "kg m^2",
                        2,
                    ),
                    *(units.figure(each, None, 5, beside=1) for each in axis),
                    units.figure(
                        sigma.principal_axes[index] if sigma.principal_axes else None, "rad", 2
                    ),
                ]
            )
    columns = [
        "Configuration",
        "Axis",
        *(units.heading(n, "kg m^2") for n in ("Moment", "σ")),
        *POSITION,
        "σ turn [deg]",
    ]
    note = (
        "σ turn is the uncertainty of the turn about that axis; 45° means that the other two are "
        "unknown."
    )
    has_sigmas = any(r.sigma.principal_axes for r in analysis.configurations.values())
    return Table(
        "Principal moments and axes", columns, rows, note * has_sigmas
    ).without_empty_columns()


def tensor_table(name: str, result: MassProperties, units: Units) -> Table:
    rows: list[list[Cell]] = []
    for index, row in enumerate(result.inertia or ()):
        largest = max(map(max, result.inertia or ()))
        centre = result.cg[index] if result.cg else None
        sigmas = result.sigma.inertia[index] if result.sigma.inertia else [None] * 3
        figures = [
            (
                units.figure(centre, "m", 5, beside=1),
                units.figure(result.sigma.cg[index] if result.sigma.cg else None, "m", 2),
            )
        ]
        figures += [
            (units.figure(v, "kg m^2", 5, beside=largest), units.figure(s, "kg m^2", 2))
            for v, s in zip(row, sigmas, strict=True)
        ]
        rows.append(
            [
                POSITION[index],
                *(Figure(v.value, v.text + f" ± {s}" * (s.value is not None)) for v, s in figures),
            ]
        )
    columns = [
        "",
        units.heading("Centre", "m"),
        *(units.heading(f"I·{axis}", "kg m^2") for axis in POSITION),
    ]
    return Table(
        f"Centre and tensor: {name}",
        columns,
        rows,
        _convention([result]) + " ± is 1σ." * bool(result.sigma.cg),
    )


def limits_table(analysis: Analysis, units: Units) -> Table:
    rows: list[list[Cell]] = [
        [
            name,
            each.limit,
            each.term,
            units.with_unit(each.value, TERM_UNITS[each.term]),
            ", ".join(each.measurements),
            units.with_unit(
                None if each.sigma is None else 3 * each.sigma, TERM_UNITS[each.term], 2
            ),
            *(units.with_unit(end, TERM_UNITS[each.term]) for end in (each.min, each.max)),
            Figure(each.probability, "< 1e-9")
            if each.probability is not None and each.probability < 1e-9
            else units.figure(each.probability, None, 2),
        ]
        for name, result in analysis.configurations.items()
        for each in result.limits
    ]
    return Table(
        "Limits",
        [
            "Configuration",
            "Limit",
            "Term",
            "Value",
            "As measured in",
            "3σ",
            "Least",
            "Most",
            "Chance of exceeding",
        ],
        rows,
    ).without_empty_columns()


def _remarks(each: Comparison) -> str:
    said = {
        "It failed.": each.failure,
        "It is dated in the future.": each.is_future,
        "It is too coarse.": each.coarse,
        f"It was first entered as {each.replaces}, which failed.": each.replaces,
        "It was deleted.": each.deleted,
        f"Repeated by {each.repeated_by}.": each.repeated_by,
        f"Withdrawn: {each.withdrawn}": each.withdrawn,
        f"Explained: {each.explanation}": each.explanation,
    }
    return " ".join(text for text, is_so in said.items() if is_so)


def measurements_table(analysis: Analysis, units: Units) -> Table:
    rows: list[list[Cell]] = [
        [
            each.measurement,
            each.term,
            each.date.isoformat(),
            each.reference,
            units.with_unit(each.measured, each.unit, 5),
            units.with_unit(each.carried or None, each.unit, 4, signed=True),
            units.with_unit(each.predicted, each.unit, 5),
            units.with_unit(each.allowed, each.unit, 2),
            "stale" if each.stale else "current",
            _remarks(each),
        ]
        for each in analysis.measurements
    ]
    columns = [
        "Measurement",
        "Term",
        "Date",
        "Reference",
        "Measured",
        "Changed since",
        "Predicted",
        "Joint 3σ",
        "Hardware",
        "Remarks",
    ]
    return Table("Measurements", columns, rows).without_empty_columns()


TRAVEL_UNITS = {"fill": "kg", "angle": "rad", "extension": "m"}


def travel_table(item: str, curve: "pd.DataFrame", units: Units) -> Table:
    kind = str(curve.columns[0])
    rows: list[list[Cell]] = []
    for row in curve.to_dict("records"):
        values = {str(name): None if value != value else value for name, value in row.items()}
        along = units.figure(values[kind], TRAVEL_UNITS[kind])
        rows.append(
            [along, units.figure(values["mass"], "kg", 5), *_centre_and_inertia(values, units)]
        )
    columns = [units.heading(kind.capitalize(), TRAVEL_UNITS[kind]), *_term_headings(units)]
    return Table(f"Against the {kind} of {item}", columns, rows, CONVENTION)
