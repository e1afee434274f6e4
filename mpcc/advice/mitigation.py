"""The study that NASA SP-8024, 3.3 asks for: altitude, reorientation and redistribution."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from mpcc.advice.balance import balance
from mpcc.advice.explain import worst_finding
from mpcc.analysis import analyse
from mpcc.dynamics.fills import next_fill
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.history import History
from mpcc.environment.orbits import ImpossibleOrbit
from mpcc.errors import Refused, choices, listed
from mpcc.mass.rollup import RollUp
from mpcc.mass.tensors import principal, rotation
from mpcc.model.assurance import Study
from mpcc.model.findings import STATUSES, Finding, Status
from mpcc.model.frozen import EMPTY, FrozenDict, Vector, as_vector, unit
from mpcc.model.mission import TURNS_WITH_ORBIT
from mpcc.model.progress import Progress
from mpcc.model.results import Analysis
from mpcc.model.spacecraft import Spacecraft

RULES_STUDIED = (
    "peak-torque",
    "momentum-storage",
    "momentum-transfer",
    "spin-precession",
    "gravity-dominant",
)
_RAISES = 25e3 * 2.0 ** np.arange(12)  # to 51,200 km
_HALVINGS = 5


@dataclass(frozen=True)
class Remedy:
    """`status` is the finding's, and `impulse` gravity's nominal one, with the remedy applied."""

    summary: str
    status: Status | None = None
    impulse: float | None = None
    raise_by: float | None = None
    turn: float | None = None
    point_axis: Vector | None = None
    then_axis: Vector | None = None
    masses: Mapping[str, float] | None = None
    as_given: Status | None = None  # the status but for any missing evidence


@dataclass(frozen=True)
class Mitigation:
    configuration: str
    mode: str
    finding: Finding
    impulse: float | None
    altitude: Remedy
    reorientation: Remedy
    redistribution: Remedy

    def as_study(self, conclusion: str, day: date) -> Study:
        remedies = {
            key: getattr(self, key).summary
            for key in ("altitude", "reorientation", "redistribution")
        }
        return Study(
            mode=self.mode,
            configuration=self.configuration,
            date=day,
            conclusion=conclusion,
            **remedies,
        )


def _as_given(finding: Finding) -> Status:
    return finding.as_given or finding.status


class _Subject:
    """One configuration in one mode, alone, so that each trial analyses nothing else."""

    def __init__(
        self, spacecraft: Spacecraft, configuration: str, mode: str, rule: str | None
    ) -> None:
        self.configuration, self.mode = configuration, mode
        RollUp(spacecraft).require_no_estimate(configuration)
        only = spacecraft.settings.configuration(configuration).model_copy(
            update={"modes": (mode,)}
        )
        settings, configurations = spacecraft.settings, {configuration: only}
        if settings.modes[mode].burns and (later := next_fill(RollUp(spacecraft), configuration)):
            idle = {"modes": (), "ground": False}  # it is there for the fills after the burns
            configurations[later[0]] = settings.configuration(later[0]).model_copy(update=idle)
        kept = {
            "sequence": tuple(configurations),
            "configurations": FrozenDict(configurations),
            "burns": FrozenDict(
                (name, settings.burns[name]) for name in settings.modes[mode].burns
            ),
            "slews": FrozenDict(
                (name, settings.slews[name]) for name in settings.modes[mode].slews
            ),
        }
        dropped = dict.fromkeys(("limits", "measurements", "studies"), EMPTY)
        self.spacecraft = Spacecraft(
            spacecraft.settings.model_copy(update={**kept, **dropped}), spacecraft.parts
        )
        self.flight = Flight(RollUp(self.spacecraft), configuration, mode)
        self.analysis = analyse(self.spacecraft)
        found = (
            worst_finding(self.analysis, each, configuration, mode)
            for each in ([rule] if rule else RULES_STUDIED)
        )
        judged = [finding for finding in found if finding and _as_given(finding) != "open"]
        if not judged:
            cause = (
                f"{configuration} / {mode} has no judged finding of {rule or listed(RULES_STUDIED)}"
            )
            raise Refused.because(
                "mitigate", cause, "Choose another mode or rule, or add the missing data"
            )
        # Where nothing needs mending, the question is gravity's share, which comes last.
        troubled = [finding for finding in judged if _as_given(finding) != "pass"]
        self.finding = (
            min(troubled, key=lambda f: STATUSES.index(_as_given(f))) if troubled else judged[-1]
        )

    def outcome(self, analysis: Analysis) -> dict[str, Any]:
        found = worst_finding(analysis, self.finding.rule, self.configuration, self.mode)
        nominal = analysis.configurations[self.configuration].modes[self.mode].nominal
        return {
            "status": found and found.status,
            "as_given": found and _as_given(found),
            "impulse": nominal and nominal.gravity.secular_momentum,
        }

    def tried(self, section: str, name: str, **changes: Any) -> dict[str, Any]:
        settings = self.spacecraft.settings
        items = getattr(settings, section)
        varied = FrozenDict({**items, name: items[name].model_copy(update=changes)})
        return self.outcome(
            analyse(
                Spacecraft(settings.model_copy(update={section: varied}), self.spacecraft.parts)
            )
        )

    def raised(self, height: float) -> dict[str, Any]:
        orbit, name = self.flight.orbit, self.flight.mode.orbit
        changes: dict[str, Any] = {
            "altitude": None,
            "periapsis_altitude": orbit.periapsis - orbit.body.radius + height,
            "apoapsis_altitude": orbit.apoapsis - orbit.body.radius + height,
        }
        if (air := self.flight.weather).scale_height and air.air_density:
            changes["air_density"] = air.air_density * math.exp(-height / air.scale_height)
        if self.spacecraft.settings.orbits[name].tle:
            angles = {
                "inclination": orbit.inclination,
                "raan": orbit.raan,
                "argument_of_periapsis": orbit.argument,
            }
            changes |= {"tle": None, "epoch": orbit.date(0), **angles}
        return self.tried("orbits", name, **changes)


def _clears(outcome: Mapping[str, Any]) -> bool:
    return bool(outcome["as_given"] == "pass")


def _altitude(subject: _Subject, progress: Progress | None) -> Remedy:
    rule, low = subject.finding.rule, 0.0
    if _as_given(subject.finding) == "pass":
        return Remedy(
            f"None is needed: {rule} is met where it is, on the data as given.",
            raise_by=0.0,
            **subject.outcome(subject.analysis),
        )
    if point := subject.spacecraft.settings.orbits[subject.flight.mode.orbit].at:
        return Remedy(f"There is no altitude to raise at {point}.")
    for done, high in enumerate(_RAISES.tolist()):
        if progress:
            progress(done, len(_RAISES), f"{high / 1e3:,.0f} km higher")
        try:
            outcome = subject.raised(high)
        except ImpossibleOrbit:
            return Remedy(
                f"Raising the orbit, by up to {low / 1e3:,.0f} km, does not clear {rule}, and "
                f"{high / 1e3:,.0f} km higher it cannot be Sun-synchronous."
            )
        if _clears(outcome):
            break
        low = high
    else:
        return Remedy(f"Raising the orbit, by up to {low / 1e3:,.0f} km, does not clear {rule}.")
    for _ in range(_HALVINGS):
        middle = math.ceil((low + high) / 2e3) * 1e3
        if _clears(trial := subject.raised(middle)):
            high, outcome = middle, trial
        else:
            low = middle
    periapsis = subject.flight.orbit.periapsis - subject.flight.orbit.body.radius + high
    summary = (
        f"Raising the orbit by {high / 1e3:,.0f} km, to a periapsis of {periapsis / 1e3:,.0f} "
        f"km, {'clears' if outcome['status'] == 'pass' else 'ends the failure of'} {rule}."
        + " It stays open, since data are missing."
        * (outcome["status"] == "open")
    )
    return Remedy(summary, raise_by=high, **outcome)


def _reorientation(subject: _Subject) -> Remedy:
    """No secular term is left by a principal axis on the vertical or, if still, on the normal."""
    flight, mode = subject.flight, subject.flight.mode
    if mode.point is None or mode.spins:
        advice = (
            "Spinning about the orbit normal removes"
            if mode.spins
            else "Stating an attitude with a principal axis on the vertical removes"
        )
        spun = mode.point and subject.tried(
            "modes",
            subject.mode,
            point=mode.point.model_copy(update={"at": "orbit_normal"}),
            then=None,
        )
        return Remedy(f"{advice} the secular term.", **(spun or {}))
    turns = mode.point.at in TURNS_WITH_ORBIT or (
        mode.point.at == "orbit_normal"
        and mode.then is not None
        and mode.then.at in TURNS_WITH_ORBIT
    )
    line = History.nominal(flight).attitude[0 if turns else 2, :, 0, 0]
    axes = principal(flight.inertia)[1]
    nearest = axes[np.argmax(np.abs(axes @ line))]
    across = np.cross(line, nearest * np.sign(nearest @ line))
    angle = math.asin(min(float(np.linalg.norm(across)), 1.0))
    turn = rotation(across / np.sinc(angle / np.pi))
    aims = {
        key: aim.model_copy(update={"axis": as_vector(turn @ unit(aim.axis))})
        for key, aim in (("point", mode.point), ("then", mode.then))
        if aim
    }
    outcome = subject.tried("modes", subject.mode, **aims)
    written = "; ".join(
        f"{key}.axis = [{', '.join(f'{v:.5f}' for v in aim.axis)}]" for key, aim in aims.items()
    )
    summary = (
        f"Turning by {math.degrees(angle):.3g} deg ({written}) puts a principal axis on the "
        f"{'vertical' if turns else 'orbit normal at the epoch'}; {subject.finding.rule} is then "
        f"{outcome['status']}."
    )
    outcome |= {f"{key}_axis": aim.axis for key, aim in aims.items()}
    return Remedy(summary, turn=angle, **outcome)


def _redistribution(subject: _Subject) -> Remedy:
    if not subject.spacecraft.settings.balance:
        return Remedy("No [balance] place is defined, so no added mass was tried.")
    found = balance(subject.spacecraft, ["gravity"])
    outcome, goal = subject.outcome(found.analysis), found.goals[0]
    summary = (
        f"Adding {found.total:.3g} kg takes gravity's secular momentum from {goal.before:.3g} to "
        f"{round(goal.after, 9):.3g} N m s an orbit; {subject.finding.rule} is then "
        f"{outcome['status']}."
    )
    return Remedy(summary, masses=found.masses, **outcome)


def mitigate(
    spacecraft: Spacecraft,
    configuration: str | None = None,
    mode: str | None = None,
    rule: str | None = None,
    progress: Progress | None = None,
) -> Mitigation:
    """What altitude, attitude and added mass each do for a mode's worst finding, or `rule`'s."""
    if rule not in (None, *RULES_STUDIED):
        raise Refused.because(
            "--rule", f"gravity does not drive '{rule}'", choices(str(rule), RULES_STUDIED)
        )
    subject = _Subject(spacecraft, *spacecraft.settings.flight(configuration, mode), rule)
    return Mitigation(
        subject.configuration,
        subject.mode,
        subject.finding,
        subject.outcome(subject.analysis)["impulse"],
        _altitude(subject, progress),
        _reorientation(subject),
        _redistribution(subject),
    )
