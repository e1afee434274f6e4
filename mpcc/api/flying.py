"""Flying a whole mission, to hold its budget against what happens."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from mpcc.actuators.registry import holder, stores_momentum
from mpcc.actuators.thrusters import propellant_per_impulse, thruster_propellant
from mpcc.budget import mission
from mpcc.budget.mission_manoeuvres import fire, turn
from mpcc.budget.modes import mode_result
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.schedule import unloading_interval
from mpcc.errors import Refused
from mpcc.mass.rollup import RollUp
from mpcc.mass.summary import configuration_result
from mpcc.model.progress import Progress
from mpcc.model.spacecraft import Spacecraft

AGREES_FROM = 0.98  # a design value under this share of what was flown is wrong
_ROUNDING = 1e-15  # in SI: what is left of torques that cancel
_TICKS = 100  # of progress, in each flight


@dataclass(frozen=True)
class Flown:
    """`median` is of the draws, if any, and `most` of all flights. None: the mode has none."""

    nominal: float | None = None
    median: float | None = None
    most: float | None = None
    design: float | None = None

    @classmethod
    def of(cls, flights: Sequence[float], design: float | None) -> "Flown":
        """The nominal flight comes first."""
        values = [float(each) for each in flights]
        return cls(values[0], float(np.median(values[1:] or values)), max(values), design)

    @property
    def is_covered(self) -> bool:
        return self.design is None or self.design >= AGREES_FROM * (self.most or 0.0) - _ROUNDING


@dataclass(frozen=True, eq=False)
class MissionFlight:
    """In SI. `wheel_use` is the share of the reach of the wheels or gyros, and `dipole_use` that of
    magnetorquers alone. `drift` is a spin axis's, or a bias's. `burns` have their torque, and
    `slews` their own momentum; the propellant of both is burnt at the start.

    `history` has a row for each thousandth of the mission: its `date` and `time`, then what the
    nominal flight held at most within it (`momentum`) and had burnt by its end (`propellant`). With
    draws, `most_momentum` and `most_propellant` are the most of any flight.
    """

    configuration: str
    mode: str
    draws: int
    seed: int
    epoch: datetime
    duration: float
    unloading_interval: float
    storage: Flown
    wheel_use: Flown
    propellant: Flown
    drift: Flown
    peak_torque: Flown
    missing: tuple[str, ...]
    history: pd.DataFrame = field(repr=False)
    dipole_use: Flown = Flown()
    burns: Mapping[str, Flown] = field(default_factory=dict)
    slews: Mapping[str, Flown] = field(default_factory=dict)

    def figures(self) -> dict[str, Flown]:
        return {name: value for name, value in vars(self).items() if isinstance(value, Flown)}

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        plain = {each.name: getattr(self, each.name) for each in fields(self) if each.repr}
        figures = {name: dict(vars(each)) for name, each in self.figures().items()}
        for kind in ("burns", "slews"):
            figures[kind] = {name: dict(vars(each)) for name, each in plain[kind].items()}
        return plain | figures | {"epoch": self.epoch.isoformat()}


def _require_flyable(flight: Flight, name: str, draws: int, seed: int) -> None:
    if flight.mode.control == "passive":
        cause = "a passive mode stores no momentum and burns no propellant"
        raise Refused.because(f"mode {name}", cause, "Choose another mode, or use mpcc simulate")
    if not 0 <= draws <= mission.MOST_DRAWS:
        raise Refused.because(
            "--draws", f"{draws} is out of range", f"Give 0 to {mission.MOST_DRAWS:,}"
        )
    if seed < 0:
        raise Refused.because("--seed", "it is negative", "Give zero or more")


def _logs(
    flight: Flight, drawn: list[mission.Draw], progress: Progress | None
) -> list[mission.Log]:
    logs, draws = list[mission.Log](), len(drawn) - 1

    def report(fraction: float) -> None:
        if progress:
            what = f"draw {len(logs)} of {draws}" if logs else "the nominal flight"
            progress(int((len(logs) + fraction) * _TICKS), (draws + 1) * _TICKS, what)

    for draw in drawn:
        logs.append(mission.fly(flight, draw, report))
    return logs


def fly(
    spacecraft: Spacecraft,
    configuration: str | None = None,
    mode: str | None = None,
    draws: int = 0,
    seed: int = 0,
    progress: Progress | None = None,
) -> MissionFlight:
    """Step through the whole mission with the nominal spacecraft, and then with each draw."""
    settings, rollup = spacecraft.settings, RollUp(spacecraft)
    configuration, mode = settings.flight(configuration, mode)
    flight = Flight(rollup, configuration, mode)
    _require_flyable(flight, mode, draws, seed)
    drawn = [mission.Draw.nominal(flight), *mission.draws(flight, draws, seed)]
    logs = _logs(flight, drawn, progress)
    masses = configuration_result(rollup, configuration, rollup.placed_whole(configuration))
    result = mode_result(flight, masses)
    design = result.design
    assert design is not None

    def flown(applies: object, of: Callable[[mission.Log], float], designed: float | None) -> Flown:
        return Flown.of([of(log) for log in logs], designed) if applies else Flown()

    burns = {n: [fire(flight, d, settings.burns[n]) for d in drawn] for n in design.burns}
    slews = {n: [turn(flight, d, settings.slews[n]) for d in drawn] for n in design.slews}
    once = np.zeros(len(drawn))
    for each, steps in zip(design.manoeuvres, [*burns.values(), *slews.values()], strict=True):
        if each.propellant is not None:
            once += [one.impulse * (thruster_propellant(settings) or 0.0) for one in steps]
    rate = propellant_per_impulse(settings, flight.mode, holder(settings, flight.mode)) or 0.0
    burnt = [log.unloaded * rate + first for log, first in zip(logs, once, strict=True)]
    stores, wheels = stores_momentum(settings, flight.mode), design.momentum
    rods = design.torque if result.actuators == "magnetorquers" else None
    curves = {"momentum": [log.held for log in logs]} if stores or flight.mode.spins else {}
    if design.propellant is not None:
        curves["propellant"] = burnt
    history = pd.DataFrame(
        {
            "date": [flight.orbit.date(each) for each in logs[0].time],
            "time": logs[0].time,
            **{name: each[0] for name, each in curves.items()},
            **{f"most_{name}": np.max(each, axis=0) for name, each in curves.items() if draws},
        }
    )
    drift = result.spin.drift_between_corrections if result.spin else None
    drift = result.bias.drift if result.bias else drift
    return MissionFlight(
        configuration=configuration,
        mode=mode,
        draws=draws,
        seed=seed,
        epoch=flight.orbit.date(0.0),
        duration=flight.orbit.duration,
        unloading_interval=unloading_interval(flight) or flight.orbit.period,
        storage=flown(stores, lambda log: log.held.max(), design.storage),
        wheel_use=flown(wheels, lambda log: log.use.max(), wheels.share if wheels else None),
        propellant=Flown()
        if design.propellant is None
        else Flown.of([each[-1] for each in burnt], design.propellant),
        drift=flown(
            drift is not None and not flight.axis_circles,
            lambda log: log.held.max() / log.spin_momentum if result.spin else log.tilt,
            drift,
        ),
        peak_torque=flown(True, lambda log: log.torque.max(), design.total.peak_torque),
        missing=result.missing,
        history=history,
        dipole_use=flown(rods, lambda log: log.use.max(), rods.share if rods else None),
        burns={n: Flown.of([e.peak for e in burns[n]], b.torque) for n, b in design.burns.items()},
        slews={
            n: Flown.of([e.peak for e in slews[n]], s.momentum) for n, s in design.slews.items()
        },
    )
