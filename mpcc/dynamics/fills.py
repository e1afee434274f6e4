"""What the tanks hold during a burn, and where that puts the centre of mass."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import combinations
from typing import TypeVar

import numpy as np

from mpcc.actuators.thrusters import STANDARD_GRAVITY
from mpcc.dynamics.errors import Stance, joined
from mpcc.dynamics.vehicle import Vehicle
from mpcc.mass.ground import where_it_is
from mpcc.mass.liquid import liquid_moments
from mpcc.mass.rollup import RollUp
from mpcc.model.frozen import Floats, Vector, as_vector, read_only, unit
from mpcc.model.hardware import Tank
from mpcc.model.manoeuvres import Burn

Fill = Mapping[str, float]  # kg in each tank that is aboard
T = TypeVar("T")
LEAST_ISP = 30.0  # s, of a poor cold gas: what is allowed for where a burn states none
_ALL_CHOICES_OF = 4  # tanks, or sets of them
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


def _drawn(fill: Fill, burn: Burn, isp: float, tanks: Collection[str] | None) -> Fill:
    """Once all its count have been fired. It draws in proportion, until its tanks are dry."""
    feeding = [tank for tank in fill if tanks is None or tank in tanks]
    held = sum(fill[tank] for tank in feeding)
    share = max(1 - mass_drawn(burn, isp) / held, 0.0) if held else 0.0
    return {tank: kg * share if tank in feeding else kg for tank, kg in fill.items()}


def mass_drawn(burn: Burn, isp: float) -> float:
    return burn.total_impulse / (isp * STANDARD_GRAVITY)


class Drain:
    """How a configuration's tanks can empty: by its own burns, or down to the next one's fills."""

    def __init__(self, rollup: RollUp, configuration: str) -> None:
        settings, stated = rollup.settings, rollup.settings.configuration(configuration)
        modes = (settings.modes[name] for name in dict.fromkeys(stated.modes or ()))
        self._burns = [settings.burns[name] for mode in modes for name in dict.fromkeys(mode.burns)]
        self._before, self._later = rollup.liquid(stated), next_fill(rollup, configuration)

    def _left(self, burns: Iterable[Burn], isp: float, tanks: Collection[str] | None) -> Fill:
        """`isp` and `tanks` serve the burns that state none."""
        fill: Fill = self._before
        for burn in burns:
            fill = _drawn(fill, burn, burn.isp or isp, burn.tanks or tanks)
        return fill

    def _ends(self, isp: float, tanks: Collection[str] | None) -> Iterator[Fill]:
        """The burns may come in any order, so those that share their tanks may all be first."""
        for feeds in _some_of(list(dict.fromkeys(burn.tanks for burn in self._burns))):
            yield self._left((burn for burn in self._burns if burn.tanks in feeds), isp, tanks)

    def fills(self, *, at_worst: bool = False, steps: int = STEPS) -> list[Fill]:
        """The configuration's own comes first.

        `at_worst`, a burn that does not say has the least isp, and draws on any of the tanks.
        """
        before = self._before
        ends = [*self._ends(np.inf, None), self._later[1] if self._later else before]
        for tanks in _some_of(list(before)) if at_worst else ():
            ends += self._ends(LEAST_ISP, tanks)
        unlike = {tuple(end.items()): end for end in ends if end != before}.values()
        return [before, *(at for end in unlike for at in between(before, end, steps))]


def _some_of(items: Sequence[T]) -> Iterator[tuple[T, ...]]:
    """Every choice of them or, of many, each alone, all but one, and all."""
    count = len(items)
    for size in range(1, count + 1) if count <= _ALL_CHOICES_OF else (1, count - 1, count):
        yield from combinations(items, size)


@lru_cache(maxsize=256)
def _moments_added(tank: Tank, masses: tuple[float, ...], down: Vector) -> Floats:
    """(2 × fills, 4): the mass, and its moment about the tank's centre, beyond the first fill's.

    The liquid lies as its tank states, and then settled towards `down`.
    """
    ways = tank, tank.model_copy(update={"settle": down})
    moments = np.array([liquid_moments(way, each)[:4] for way in ways for each in masses])
    return read_only(moments - moments[0])


def centre_terms(vehicle: Vehicle, stance: Stance, fills: Sequence[Fill], burn: Burn) -> Floats:
    """(3, terms, postures, 2 × fills): the centre, then its error along each half-axis.

    The fills come twice, the second time with the liquid settled against the thrust. The first is
    the vehicle's own, and an error in a fill is taken to stay where it lay then.
    """
    mass, moment = np.full(2 * len(fills), vehicle.mass), vehicle.mass * stance.centre
    thrust = vehicle.pose(burn.frame).rotation @ unit(burn.direction)
    for name in fills[0]:
        tank = vehicle.settings.tanks[name]
        down = as_vector(-thrust @ vehicle.pose(tank.frame).rotation)
        added = _moments_added(tank, tuple(each[name] for each in fills), down)
        pose = stance.poses[tank.frame]
        moment = moment + added[:, :1] * pose.place(np.array(tank.center))
        mass, moment = mass + added[:, 0], moment + np.matvec(pose.rotation, added[:, 1:])
    moved = Stance(stance.poses, moment / mass[:, None], stance.inertia)
    errors = [each * vehicle.mass / mass for each in vehicle.errors.centres(moved)]
    return joined([moved.centre_term, *errors])
