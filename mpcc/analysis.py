"""The one path from a spacecraft to its findings."""

from collections.abc import Collection
from functools import cache, partial

from mpcc import __version__
from mpcc.budget.modes import mode_result, without_positions
from mpcc.criteria.judge import judge_all, not_applied
from mpcc.criteria.registry import Evidence
from mpcc.criteria.transfer import mission_propellant
from mpcc.dynamics.flight import Flight
from mpcc.mass.measurements import Past, compare
from mpcc.mass.rollup import RollUp
from mpcc.mass.status import MassStatus
from mpcc.model.frozen import FrozenDict
from mpcc.model.progress import Progress
from mpcc.model.results import Analysis, ModeResult
from mpcc.model.spacecraft import Spacecraft


def analyse(
    spacecraft: Spacecraft,
    *,
    tree: bool = False,
    stale: Collection[str] = (),
    progress: Progress | None = None,
    past: Past | None = None,
) -> Analysis:
    """Mass properties, budgets and findings of every configuration.

    `tree` adds every assembly. `stale` names the measurements whose hardware has since changed,
    and `past` is all else that a database knows of them.
    """
    settings, rollup = spacecraft.settings, RollUp(spacecraft)
    measurements = compare(rollup, stale, past or Past())
    status = MassStatus(rollup, measurements)
    masses = {name: status.configuration(name) for name in settings.sequence}
    modes: dict[str, dict[str, ModeResult]] = {name: {} for name in masses}
    flights, flight_of = settings.flights(), cache(partial(Flight, rollup))
    for done, (name, mode) in enumerate(flights):
        if progress:
            progress(done, len(flights), f"{name} / {mode}")
        if masses[name].inertia is None:
            modes[name][mode] = without_positions(settings, mode)
        else:
            modes[name][mode] = mode_result(flight_of(name, mode), masses[name])
    configurations = {
        name: result.model_copy(update={"modes": FrozenDict(modes[name])})
        for name, result in masses.items()
    }
    evidence = Evidence(status, configurations, measurements, flight_of)
    findings = tuple(judge_all(evidence))
    analysis = Analysis(
        name=settings.name,
        milestone=settings.milestone,
        computed_by=__version__,
        parts=len(rollup.leaves.rows),
        configurations=configurations,
        mission_propellant=mission_propellant(evidence),
        measurements=measurements,
        findings=findings,
        not_applied=not_applied(settings, findings),
    )
    return with_assemblies(analysis, rollup) if tree else analysis


def analyse_again(spacecraft: Spacecraft, stored: Analysis) -> Analysis:
    """At the stored result's milestone, and with its measurements' past."""
    stale = {each.measurement for each in stored.measurements if each.stale and not each.deleted}
    return analyse(spacecraft.at(stored.milestone), stale=stale, past=Past(stored.measurements))


def with_assemblies(analysis: Analysis, rollup: RollUp) -> Analysis:
    configurations, status = {}, MassStatus(rollup, analysis.measurements)
    for name, result in analysis.configurations.items():
        assemblies = status.assemblies(rollup.settings.configuration(name))
        configurations[name] = result.model_copy(update={"assemblies": FrozenDict(assemblies)})
    return analysis.model_copy(update={"configurations": FrozenDict(configurations)})
