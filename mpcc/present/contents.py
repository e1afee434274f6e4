"""What goes into the review package, whatever its medium."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from mpcc import __version__
from mpcc.api.forecasting import Forecaster
from mpcc.api.frames import burn_travel
from mpcc.api.reading import Reader
from mpcc.api.studies import orbit_history
from mpcc.errors import counted
from mpcc.model.findings import Status
from mpcc.model.records import Baseline
from mpcc.model.results import Analysis
from mpcc.model.spacecraft import Spacecraft
from mpcc.present import budget, evidence, findings, mass, records
from mpcc.present.breakdown import breakdown, breakdown_table, subsystem_depth
from mpcc.present.charts import Chart, burn_chart, orbit_charts
from mpcc.present.forecast import forecast_tables
from mpcc.present.reconciling import standing_tables
from mpcc.present.table import Table, Units, when
from mpcc.present.trends import mass_trend
from mpcc.store.audit import refuse_if_damaged

MOST_ROWS = 150

CONVENTIONS = {
    "Axes": "The right-handed spacecraft frame. Positions run from its origin.",
    "Inertia": "About the centre of mass, as tensor entries: Ixy = −∫xy dm.",
    "Mass": "Predicted: basic mass plus growth allowance. Dry leaves out liquid.",
    "Joints": "A positive angle turns a frame's contents right-handedly about its hinge.",
    "Torque": "In body axes, about each configuration's own centre of mass.",
    "Momentum": (
        "In the orbit's inertial axes: periapsis, 90° ahead, orbit normal. It holds no "
        "gyroscopic term."
    ),
    "Uncertainty": (
        "First order. Stated sigmas are independent, and default ones partly common to all parts. "
        "Copies share their error. Limits and design values are at 3σ."
    ),
    "Status": (
        "fail, open (data are missing), warn, waived, pass. The verdict is the first that occurs."
    ),
}
_MODELS = {
    "Gravity": (
        "First order in the spacecraft's size, in an inverse-square field. Liquid is frozen in "
        "its shape."
    ),
    "Surfaces": (
        "Boxes, panels and meshes shade one another, by rays cast from directions 3.75° apart. "
        "Plates given by area shade nothing. Nothing is reflected twice, and air gives no lift."
    ),
    "Orbit": "Kepler, with node and periapsis drifting under J2. The shadow is a cylinder.",
    "Air and field": "NRLMSISE-00 and IGRF-14 at Earth, unless the settings say otherwise.",
    "Wheels": "Emptied at each unloading, wherever in the orbit and the mission that is worst.",
    "Thresholds": (
        "Those marked † and the growth table are this product's defaults. No conformance to a "
        "mass standard is claimed."
    ),
}


@dataclass(frozen=True)
class Section:
    title: str
    tables: Sequence[Table]
    charts: Sequence[Chart] = ()


@dataclass(frozen=True)
class Contents:
    name: str
    revision: int
    verdict: Status
    tally: str
    digest: str
    sections: Sequence[Section]


def previous_baseline(baselines: Sequence[Baseline], revision: int) -> Baseline | None:
    return max(
        (each for each in baselines if each.revision < revision),
        key=lambda each: each.revision,
        default=None,
    )


def _pairs(title: str, pairs: dict[str, str]) -> Table:
    return Table(title, ["Item", "Statement"], [list(pair) for pair in pairs.items()])


def _assumptions(analysis: Analysis) -> Table:
    stated = dict(_MODELS)
    if (shares := analysis.heaviest.shares) and shares.default_sigmas:
        stated["Sigmas"] = (
            f"{100 * shares.default_sigmas:.0f} % of the dry mass rests on the policy's "
            "default sigmas."
        )
    for name, result in analysis.configurations.items():
        for mode, flown in result.modes.items():
            said = [
                *(f"Missing: {gap}." for gap in flown.missing),
                *(f"Assumed: {each}." for each in flown.assumed),
                *flown.notes,
            ]
            if said:
                stated[f"{name} / {mode}"] = " ".join(said)
    return _pairs("Assumptions", stated)


def _budgets(analysis: Analysis, spacecraft: Spacecraft, units: Units) -> Iterator[Section]:
    burns = {
        burn: None
        for result in analysis.configurations.values()
        for flown in result.modes.values()
        for burn in (flown.design.burns if flown.design else ())
    }
    travels = [burn_chart(burn, burn_travel(spacecraft, burn, analysis), units) for burn in burns]
    yield Section("Budgets", budget.summary_tables(analysis, units), travels)
    for name, result in analysis.configurations.items():
        for mode, flown in result.modes.items():
            if flown.design:
                tables = [t for t in budget.mode_tables(f"{name} / {mode}", flown, units) if t.rows]
                charts = (
                    list(orbit_charts(orbit_history(spacecraft, name, mode), units))
                    if flown.nominal
                    else []
                )
                yield Section(f"Budget: {name} / {mode}", tables, charts)


def _changes(db: Reader, number: int, units: Units) -> Section:
    since = previous_baseline(db.baselines(), number)
    first = since.revision if since else 0
    log = records.log_table(
        [each for each in db.log() if first < each.revision <= number][:MOST_ROWS]
    )
    if since is None:
        return Section(
            "Changes since the previous baseline",
            [replace(log, note="There is no earlier baseline.")],
        )
    tables = [t for t in records.impact_tables(db.diff(first, number), units, MOST_ROWS) if t.rows]
    return Section(f"Changes since baseline {since.name}", [log, *tables])


def _judged_today(db: Reader, rev: int | str, stored: Analysis, units: Units) -> Iterator[Table]:
    """A result from an older mpcc is part of the record, but its passes may not be earned."""
    if stored.computed_by == __version__:
        return
    named = {each.name.casefold(): each.milestone for each in db.baselines()}
    today = db.show(rev, milestone=named.get(str(rev).strip().casefold(), stored.milestone))
    title = f"As mpcc {__version__} judges it at {today.milestone}: {today.verdict}"
    table = findings.findings_table((f for f in today.findings if f.status != "pass"), units, title)
    yield replace(
        table, note=f"The rest of this package is as mpcc {stored.computed_by} stored it."
    )


def contents(db: Forecaster, rev: int | str, units: Units) -> Contents:
    checked = db.verify(recompute=False)
    refuse_if_damaged(db.location, checked.damage)
    analysis, revision = db.show(rev), db.revision(rev)
    number, spacecraft = revision.revision, db.spacecraft(revision.revision)
    baselines = [each for each in db.baselines() if each.revision <= number]
    heaviest = next(
        name for name, each in analysis.configurations.items() if each is analysis.heaviest
    )
    rows, trend = breakdown(spacecraft, heaviest), db.trend()
    rows = rows[rows["depth"] <= subsystem_depth(rows)]
    trend = trend[(trend["configuration"] == heaviest) & (trend["revision"] <= number)]
    facts = {
        "Revision": f"{number}, by {revision.author} on {when(revision.time)}: {revision.message}",
        **({"As of": f"The figures describe {revision.as_of}"} if revision.as_of else {}),
        "Milestone": f"Judged at {analysis.milestone}"
        + "".join(
            f"; baseline {each.name} ({each.verdict} at {each.judged_at} when set)"
            for each in baselines
            if each.revision == number
        ),
        "Content": (
            f"{counted(analysis.parts, 'part')} in "
            f"{counted(len(analysis.configurations), 'configuration')}"
        ),
        "Package": (
            f"Built on {when(datetime.now(UTC))} by mpcc {__version__}; results computed by mpcc "
            f"{analysis.computed_by}"
        ),
    }
    digests = {
        "This revision": revision.digest,
        "The whole record": checked.digest or "",
        "Checked": f"Every digest held when this was built ({counted(checked.records, 'record')}).",
        "To check": (
            "mpcc verify --digest D fails if the history up to D has been rewritten or cut short."
        ),
        **{
            f"Source {each.name}": each.digest + f" ({each.note})" * bool(each.note)
            for each in db.sources(number)
        },
    }
    unsettled = [finding for finding in analysis.findings if finding.status != "pass"]
    cautions = [
        *_judged_today(db, rev, analysis, units),
        evidence.next_steps(analysis, None),
        evidence.overrides_table(spacecraft.settings.policy, units),
        evidence.dropped_table(db.dropped(number), units),
    ]
    forecast = forecast_tables(db.forecast(rev), units)
    sections = [
        Section(
            "Summary",
            [
                _pairs("This package", facts),
                mass.mass_status("Mass status", "Configuration", analysis.configurations, units),
                findings.findings_table(unsettled, units, "Findings that do not pass"),
                *(table for table in cautions if table.rows),
            ],
        ),
        Section("Compliance matrix", [findings.compliance_matrix(analysis, every_rule=True)]),
        Section(
            "Evidence", [evidence.passes_table(analysis), evidence.not_applied_table(analysis)]
        ),
        Section(
            "Mass by subsystem",
            [breakdown_table(f"Configuration {heaviest}", rows, units, MOST_ROWS)],
            [mass_trend(trend, baselines, units)],
        ),
        Section(
            "Sequenced mass properties",
            [
                mass.sequenced(analysis, units),
                mass.principal_table(analysis, units),
                mass.limits_table(analysis, units),
            ],
        ),
        *_budgets(analysis, spacecraft, units),
        _changes(db, number, units),
        Section(
            "Pending proposals",
            [
                records.proposals_table(
                    [p for p in db.proposals() if p.status == "open"],
                    units,
                    "Open when this was built",
                )
            ],
        ),
        *([Section("Threats and opportunities", forecast)] if forecast else ()),
        Section(
            "Waivers",
            [records.waivers_table(db.waivers(), units, analysis)],
        ),
        Section("Measurements", [mass.measurements_table(analysis, units)]),
        Section("CAD model", standing_tables(db, number, units, MOST_ROWS)),
        Section("Axes and conventions", [_pairs("Axes and conventions", CONVENTIONS)]),
        Section("Assumptions", [_assumptions(analysis)]),
        Section(
            "Sign-offs and digest",
            [records.baselines_table(baselines), _pairs("Digests (SHA-256)", digests)],
        ),
        Section(
            "All findings", [findings.findings_table(analysis.findings, units, "All findings")]
        ),
    ]
    return Contents(
        analysis.name, number, analysis.verdict, findings.tally(analysis), revision.digest, sections
    )
