"""Explaining a finding or a quantity: what drives it, and what changed it."""

from dataclasses import dataclass

import numpy as np

from mpcc.advice.attribution import Share, attribute
from mpcc.advice.quantities import UNITS, Question
from mpcc.advice.sensitivity import sensitivity
from mpcc.criteria.catalogue import RULES
from mpcc.errors import Refused, choices
from mpcc.mass.rollup import RollUp
from mpcc.model.findings import STATUSES, Finding
from mpcc.model.parts import POSITION, PRINCIPAL
from mpcc.model.records import Revision
from mpcc.model.results import Analysis
from mpcc.model.spacecraft import Settings, Spacecraft

_BEHIND_RULE = {
    "peak-torque": "peak-torque",
    "momentum-storage": "momentum",
    **dict.fromkeys(
        ("momentum-transfer", "gravity-dominant", "spin-precession", "products-matter"), "impulse"
    ),
    **dict.fromkeys(("spin-ratio", "gyrostat"), "spin-ratio"),
    "spin-axis": "spin-tilt",
    "mass-margin": "dry-mass",
    "burn-torque": "burn-torque",
    "magnetic-pointing": "peak-torque",
}
_CENTRE = ("cg", "centre", "center")


@dataclass(frozen=True)
class Driver:
    item: str
    mass: float
    drive: float  # the quantity's change, to first order, if the item's mass doubled


@dataclass(frozen=True)
class Explanation:
    """A finding that no quantity stands behind has only `finding` and `began`."""

    finding: Finding | None = None
    began: Revision | None = None  # where the finding took its present status
    quantity: str | None = None
    configuration: str | None = None
    mode: str | None = None
    unit: str | None = None
    value: float | None = None
    drivers: tuple[Driver, ...] = ()
    since: int | None = None
    value_before: float | None = None
    shares: tuple[Share, ...] = ()
    manoeuvre: str | None = None  # the burn or slew that the quantity is of


def worst_finding(
    analysis: Analysis, rule: str, configuration: str | None, mode: str | None
) -> Finding | None:
    def severity(finding: Finding) -> tuple[int, float]:
        ratio = finding.value / finding.limit if finding.value and finding.limit else 0.0
        return STATUSES.index(finding.status), ratio * (1 if finding.worse == "lower" else -1)

    fitting = [
        f
        for f in analysis.findings
        if f.rule == rule
        and (configuration is None or f.configuration in (configuration, None))
        and (mode is None or f.mode in (mode, None))
    ]
    return min(fitting, key=severity, default=None)


def _behind(finding: Finding, analysis: Analysis) -> str | None:
    result = analysis.configurations.get(finding.configuration or "")
    if (finding.rule, finding.item) == ("gyrostat", "unbalance"):
        return "spin-tilt"
    if finding.rule == "limits" and finding.item:
        return finding.item.rpartition(" ")[2]
    if (
        finding.rule == "accuracy"
        and result
        and result.principal_moments
        and result.sigma.principal_moments
    ):
        spread = np.array(result.sigma.principal_moments) / np.maximum(
            result.principal_moments, 1e-30
        )
        return PRINCIPAL[int(np.argmax(spread))]
    if result is None or (finding.mode and result.inertia is None):
        return None
    if (finding.rule, finding.unit) == ("momentum-transfer", "kg") and finding.value is not None:
        return "propellant"
    if finding.rule == "slew":
        return "slew-torque" if finding.unit == "N m" else "slew-momentum"
    if (finding.rule, finding.item) == ("momentum-bias", "drift"):
        return "bias-drift"
    return _BEHIND_RULE.get(finding.rule)


def _manoeuvre_of(finding: Finding, settings: Settings) -> str | None:
    """Its item begins with the name."""
    names = {"burn-torque": settings.burns, "slew": settings.slews}.get(finding.rule, {})
    return max((n for n in names if (finding.item or "").startswith(n)), key=len, default=None)


def question_behind(
    spacecraft: Spacecraft,
    analysis: Analysis,
    subject: str | Finding,
    configuration: str | None,
    mode: str | None,
) -> tuple[Finding | None, Question | None]:
    """`subject` is a finding, a rule (meaning its worst finding) or a quantity."""
    settings = spacecraft.settings
    if configuration is not None:
        settings.configuration(configuration)
    if isinstance(subject, str):
        name = "-".join(subject.casefold().replace("_", " ").split())
        name = name[-1] if name[:-2] in _CENTRE and name[-1] in POSITION else name
        if name in _CENTRE:  # the component that is farthest from the origin
            centre = analysis.configurations[configuration or settings.sequence[0]].cg or (0, 0, 0)
            name = POSITION[int(np.argmax([abs(each or 0) for each in centre]))]
        if name not in RULES and name not in UNITS:
            raise Refused.because(
                "explain",
                f"'{subject}' is no rule or quantity",
                choices(name, [*UNITS, "cg", *RULES]),
            )
        found = worst_finding(analysis, name, configuration, mode)
        if found is None and name in UNITS:
            return None, Question.of(settings, name, configuration, mode)
        if found is None:
            raise Refused.because(
                name, "the rule gives no such finding", "See every finding with mpcc show --all"
            )
        subject = found
    if (quantity := _behind(subject, analysis)) is None:
        return subject, None
    manoeuvre = _manoeuvre_of(subject, settings)
    return subject, Question.of(settings, quantity, subject.configuration, subject.mode, manoeuvre)


def explain(
    spacecraft: Spacecraft, question: Question, top: int, before: Spacecraft | None = None
) -> Explanation:
    found = sensitivity(RollUp(spacecraft), question)
    rows = np.argsort(-np.abs(found.drive), kind="stable")[:top]
    drivers = tuple(
        Driver(found.items[row], float(found.mass[row]), float(found.drive[row]))
        for row in rows
        if found.drive[row]
    )
    was, now, shares = (
        attribute(before, spacecraft, question, top) if before else (None, found.value, ())
    )
    return Explanation(
        **vars(question),
        unit=question.unit,
        value=now,
        drivers=drivers,
        value_before=was,
        shares=shares,
    )
