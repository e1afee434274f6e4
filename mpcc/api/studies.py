"""Advice and dynamics for one spacecraft, and the curves behind its budgets."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mpcc.advice import explain as explaining
from mpcc.advice.explain import Explanation
from mpcc.advice.sensitivity import MeasurementPlan, measurement_plan
from mpcc.analysis import analyse
from mpcc.budget.coefficients import Coefficients
from mpcc.budget.loads import Orbits
from mpcc.budget.storage import Stored
from mpcc.budget.worst_case import WorstCases
from mpcc.dynamics import cases as layout
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.history import History, nominal_cases
from mpcc.errors import Refused
from mpcc.mass.rollup import RollUp
from mpcc.model.findings import Finding
from mpcc.model.progress import Progress
from mpcc.model.quantities import HOUR
from mpcc.model.results import Analysis
from mpcc.model.spacecraft import Spacecraft
from mpcc.model.vectors import norm, peak

if TYPE_CHECKING:
    from mpcc.dynamics.simulation import Run

_MISSION_DATES = 240


def explain(
    spacecraft: Spacecraft,
    subject: str | Finding,
    *,
    configuration: str | None = None,
    mode: str | None = None,
    before: Spacecraft | None = None,
    top: int = 10,
    analysis: Analysis | None = None,
) -> Explanation:
    """Rank the parts behind a finding, a rule's worst finding or a quantity.

    With `before`, also share out the change since then. `analysis` spares computing it again.
    """
    finding, question = explaining.question_behind(
        spacecraft, analysis or analyse(spacecraft), subject, configuration, mode
    )
    found = (
        explaining.explain(spacecraft, question, max(top, 1), before) if question else Explanation()
    )
    return replace(found, finding=finding)


def measure_next(
    spacecraft: Spacecraft,
    subject: str | Finding,
    *,
    configuration: str | None = None,
    mode: str | None = None,
    top: int = 10,
    analysis: Analysis | None = None,
) -> MeasurementPlan:
    """Rank the parts by the variance that each adds to a quantity, or to that behind a finding."""
    _, question = explaining.question_behind(
        spacecraft, analysis or analyse(spacecraft), subject, configuration, mode
    )
    if question is None:
        raise Refused.because(
            "measure-next", "no quantity stands behind that finding", "Name one, such as ixx"
        )
    return measurement_plan(RollUp(spacecraft), question, max(top, 1))


def simulate(
    spacecraft: Spacecraft,
    configuration: str | None = None,
    mode: str | None = None,
    run: "Run | None" = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The attitude's time history, in SI. `attrs` says what was simulated."""
    from mpcc.dynamics.simulation import Run, Simulation

    configuration, mode = spacecraft.settings.flight(configuration, mode)
    simulation = Simulation(RollUp(spacecraft), configuration, mode, run or Run())
    history = pd.DataFrame(simulation.history(progress))
    control, timeline = simulation.control, simulation.timeline
    history.attrs = {
        "configuration": configuration,
        "mode": mode,
        "control": control.name,
        "burn": simulation.run.burn,
        "burn_held_by": control.burn_held_by,
        "slew": simulation.run.slew,
        "unfinished": [
            name for name, end in timeline.durations.items() if end > simulation.duration
        ],
        "torques": list(simulation.sources),
        "missing": list(simulation.flight.coverage.missing),
        "period": simulation.orbit.period,
    }
    return history


def _flight(spacecraft: Spacecraft, configuration: str | None, mode: str | None) -> Flight:
    return Flight(RollUp(spacecraft), *spacecraft.settings.flight(configuration, mode))


def orbit_history(
    spacecraft: Spacecraft, configuration: str | None = None, mode: str | None = None
) -> pd.DataFrame:
    """The nominal orbit: each source's torque magnitude, and the total's torque and momentum.

    Torque is in body axes and momentum in the orbit's inertial ones. A turn that the mode leaves
    open is taken at its zero.
    """
    flight = _flight(spacecraft, configuration, mode)
    history = History.nominal(flight)
    torques = {
        **{name: history.torque_of(name) for name in history.sources},
        "total": history.torque,
    }
    columns = {name: norm(torque)[0, 0] for name, torque in torques.items()}
    vectors = {"torque": history.torque, "momentum": history.running_integral(history.torque)}
    columns |= {
        f"{name}_{axis}": v[i, 0, 0] for name, v in vectors.items() for i, axis in enumerate("xyz")
    }
    return pd.DataFrame({"time": history.time[0], **columns})


def stored_momentum(spacecraft: Spacecraft, configuration: str, mode: str) -> pd.DataFrame:
    """The wheels' momentum, in body axes, at moments of the worst interval between unloadings."""
    found = WorstCases(_flight(spacecraft, configuration, mode)).per_interval
    worst = found.get("momentum") or found["storage"]
    assert isinstance(worst.measure, Stored)
    stored = worst.measure.signal(worst.rows, worst.measure.worst_starts(worst.rows))[:, 0, 0].T
    return pd.DataFrame(stored[stored.any(axis=1)], columns=list("xyz"))


def mission_history(
    spacecraft: Spacecraft, configuration: str | None = None, mode: str | None = None
) -> pd.DataFrame:
    """Each source's nominal peak torque and impulse per orbit, on dates through the mission."""
    flight = _flight(spacecraft, configuration, mode)
    cases = nominal_cases(flight, _MISSION_DATES)
    days = np.linspace(0, flight.orbit.duration // HOUR, _MISSION_DATES)
    cases[:, layout.HOUR] = days // 24 * 24 if days[-1] > 24 * _MISSION_DATES else days.round()
    columns = {"time": cases[:, layout.HOUR] * HOUR}
    coefficients = Coefficients(flight)
    for source in (*flight.coverage.computed, None):
        rows = Orbits(coefficients, source).rows(cases, fine=False)
        for figure, signal in (("peak", "torque"), ("impulse", "impulse")):
            nominal = rows.signal(signal)[:, 0].astype(float)
            columns[f"{source or 'total'}_{figure}"] = peak(nominal)
    return pd.DataFrame(columns).drop_duplicates("time")
