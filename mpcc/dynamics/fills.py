"""What the tanks hold during a burn, and where that puts the centre of mass."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from mpcc.actuators.thrusters import STANDARD_GRAVITY
from mpcc.dynamics.errors import Stance, joined
from mpcc.dynamics.vehicle import Vehicle
from mpcc.mass.ground import where_it_is
from mpcc.mass.liquid import liquid_moments
from mpcc.mass.rollup import RollUp
from mpcc.model.frozen import Floats, read_only
from mpcc.model.hardware import Tank
from mpcc.model.manoeuvres import Burn

Fill = Mapping[str, float]  # kg in each tank that is aboard
STEPS = 6  # from one fill to another; settled liquid does not move the centre in a straight line


def between(first: Fill, last: Fill, steps: int = STEPS) -> list[Fill]:
    """Without the first. A tank that the last lacks is emptied."""
    shares = [(step + 1) / steps for step in range(steps)]
    return [{t: (1 - s) * kg + s * last.get(t, 0.0) for t, kg in first.items()} for s in shares]


def next_fill(rollup: RollUp, configuration: str) -> tuple[str, Fill] | None:
    """Of the first later configuration in flight that has less in some tank."""
    settings = rollup.settings
    now = rollup.liquid(settings.configuration(configuration))
    for name in settings.sequence[settings.sequence.index(configuration) + 1 :]:
        later = rollup.liquid(settings.configuration(name))
        has_less = any(later.get(tank, 0.0) < kg for tank, kg in now.items())
        if has_less and where_it_is(settings, name) != "ground":
            return name, later
    return None


def drawn_by(burns: Sequence[Burn], fill: Fill, unstated_isp: float) -> Fill:
    """Once they have all been fired. Each draws on its tanks in proportion, until they are dry."""
    left = dict(fill)
    for burn in burns:
        feeding = [tank for tank in left if burn.tanks is None or tank in burn.tanks]
        drawn = burn.count * burn.thrust * burn.duration / STANDARD_GRAVITY
        if held := sum(left[tank] for tank in feeding):
            share = max(1 - drawn / (burn.isp or unstated_isp) / held, 0.0)
            left |= {tank: left[tank] * share for tank in feeding}
    return left


class Drain:
    """How a configuration's tanks can empty: by its own burns, or down to the next one's fills."""

    def __init__(self, rollup: RollUp, configuration: str) -> None:
        settings, stated = rollup.settings, rollup.settings.configuration(configuration)
        modes = (settings.modes[name] for name in dict.fromkeys(stated.modes or ()))
        self._burns = [settings.burns[name] for mode in modes for name in dict.fromkeys(mode.burns)]
        self._before, self._later = rollup.liquid(stated), next_fill(rollup, configuration)

    def fills(self, unstated_isp: float = np.inf, steps: int = STEPS) -> list[Fill]:
        """The configuration's own comes first."""
        before = self._before
        ends = [
            drawn_by(self._burns, before, unstated_isp),
            self._later[1] if self._later else before,
        ]
        return [
            before,
            *(at for end in ends if end != before for at in between(before, end, steps)),
        ]


@lru_cache(maxsize=256)
def _first_moments(tank: Tank, masses: tuple[float, ...]) -> Floats:
    """(fills, 4): the mass, and its moment about the tank's centre, beyond the first fill's."""
    moments = np.array([liquid_moments(tank, each)[:4] for each in masses])
    return read_only(moments - moments[0])


def centre_terms(vehicle: Vehicle, stance: Stance, fills: Sequence[Fill]) -> Floats:
    """(3, terms, postures, fills): the centre, then its error along each half-axis.

    The first fill is the vehicle's own. An error in a fill is taken to stay where it lay then.
    """
    mass, moment = np.full(len(fills), vehicle.mass), vehicle.mass * stance.centre
    for name in fills[0]:
        tank = vehicle.settings.tanks[name]
        added = _first_moments(tank, tuple(each[name] for each in fills))
        pose = stance.poses[tank.frame]
        moment = moment + added[:, :1] * pose.place(np.array(tank.center))
        mass, moment = mass + added[:, 0], moment + np.matvec(pose.rotation, added[:, 1:])
    moved = Stance(stance.poses, moment / mass[:, None], stance.inertia)
    errors = [each * vehicle.mass / mass for each in vehicle.errors.centres(moved)]
    return joined([moved.centre_term, *errors])
