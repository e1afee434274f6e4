"""The centre of mass against a burn's thrust line, through the mission's sequence."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mpcc.budget.burns import ThrustLine
from mpcc.dynamics.fills import STEPS, Fill, between, next_fill
from mpcc.dynamics.vehicle import Vehicle
from mpcc.errors import Refused, choices
from mpcc.mass.ground import FlightHardware
from mpcc.mass.rollup import RollUp
from mpcc.model.mission import Mode
from mpcc.model.results import Analysis
from mpcc.model.vectors import norm

_AT_REST = Mode.model_construct(orbit="")


class Place(NamedTuple):
    """`stage` counts the configurations, with a fraction while the tanks drain towards the next.

    Offsets are from the thrust line, in metres. `bearable` is what the misalignment leaves, in the
    actuators' weakest direction and with no margin.
    """

    stage: float
    configuration: str
    fires: bool
    liquid: float
    offset: float
    offset_at_3_sigma: float
    bearable: float | None


def centre_travel(rollup: RollUp, analysis: Analysis, name: str) -> Iterator[Place]:
    settings = rollup.settings
    if name not in settings.burns:
        raise Refused.because("burn", f"there is no burn '{name}'", choices(name, settings.burns))
    burn, modes, torques = settings.burns[name], dict[str, Mode](), []
    for configuration, mode in settings.flights():
        design = analysis.configurations[configuration].modes[mode].design
        if design and name in design.burns:
            modes.setdefault(configuration, settings.modes[mode])
            torques += [each for each in [design.burns[name].bearable_torque] if each is not None]
    flown = FlightHardware.of(rollup).configurations
    for stage, configuration in enumerate(flown):
        if analysis.configurations[configuration].inertia is None:
            continue
        stated = settings.configuration(configuration)
        fills: list[Fill] = [rollup.liquid(stated)]
        later = next_fill(rollup, configuration)
        if later and later[0] in flown[stage + 1 : stage + 2]:
            fills += between(fills[0], later[1])
        line = ThrustLine(burn, Vehicle(rollup, stated, modes.get(configuration, _AT_REST)), fills)
        nominal, worst, lengths = (
            each.reshape(-1, len(fills)).max(axis=0)
            for each in (norm(line.misses.signal[:, 0]), line.misses.magnitudes(), line.lengths)
        )
        bearable = min(torques, default=np.nan) / burn.thrust - lengths * math.sin(line.cone)
        if burn.gimbal:
            arms = line.least_arms.reshape(-1, len(fills)).min(axis=0)
            bearable = arms * math.tan(burn.gimbal - line.cone)
        for step, fill in enumerate(fills):
            yield Place(
                stage + step / (STEPS + 1),
                configuration,
                configuration in modes,
                sum(fill.values()),
                float(nominal[step]),
                float(worst[step]),
                None if np.isnan(bearable[step]) else max(float(bearable[step]), 0.0),
            )
