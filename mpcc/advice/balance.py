"""The least added mass that meets the goals, by successive linear programmes (HiGHS).

Added mass moves the centre, which makes the tensor nonlinear in it. So the problem is linearised
again about each answer, from several starts. Each step first makes the misses as small as they can
be, and then the mass as small as it can be with those misses.

Where a goal is only to be approached (gravity, or any that cannot be reached), mass that does under
a hundredth of the good that it does at the best place is left off.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from mpcc.advice.goals import GOALS, Aim, Aims
from mpcc.analysis import analyse
from mpcc.criteria.registry import exceeds, percent
from mpcc.editing.apply import apply_update
from mpcc.editing.changes import Delta
from mpcc.editing.impact import Impact, impact
from mpcc.editing.update import Table, Update
from mpcc.errors import Refused, choices, counted
from mpcc.mass.rollup import RollUp
from mpcc.mass.tensors import to_matrix, transfer
from mpcc.model.frozen import Floats, FrozenDict
from mpcc.model.parts import POSITION, SIGMAS, Parts
from mpcc.model.results import Analysis, MassProperties
from mpcc.model.spacecraft import Settings, Spacecraft

STEEL_DENSITY = 7900.0  # kg/m³
MET_WITHIN = 1e-6  # of a goal's scale
WORTH_ADDING = 0.01
GRAVITY_MET_AT = 0.01  # of what it was
_MUST_BE_MET = 1e4  # the weight of such a miss against one that is only approached
_STEPS = 40
_PRECISE = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


@dataclass(frozen=True)
class GoalResult:
    """How far from the goal the full analysis is, before and after."""

    goal: str
    configuration: str
    unit: str
    before: float
    after: float
    met: bool


@dataclass(frozen=True)
class Balance:
    """`parts` is the table to propose; `analysis` and `impact` are of the spacecraft with it.

    Nothing is `reached` while `missing` names data. `kept` is earlier balance mass, left as it is.
    """

    masses: Mapping[str, float]
    total: float
    reached: bool
    goals: tuple[GoalResult, ...]
    impact: Impact
    parts: Parts
    analysis: Analysis
    missing: tuple[str, ...]
    kept: float


def ballast_id(place: str) -> str:
    return f"BALANCE-{place}"


class _Goal:
    """One goal in one configuration, as a function of the added masses."""

    def __init__(self, name: str, aims: Aims) -> None:
        self.name, self.configuration = name, aims.configuration
        self.aims: list[Aim] = list(GOALS[name](aims))
        rollup, values = aims.rollup, aims.totals.values[0]
        poses = rollup.poses(rollup.settings.configuration(aims.configuration))
        places = rollup.settings.balance.values()
        self._mass, self._centre, self._inertia = (
            aims.totals.placed_mass[0],
            values[1:4],
            to_matrix(values[4:]),
        )
        self._offsets = (
            np.array([poses[p.frame].place(np.array(p.position)) for p in places]) - self._centre
        )
        self._transfers = transfer(self._offsets).reshape(-1, 9)

    def properties(self, masses: Floats) -> tuple[Floats, Floats]:
        total = self._mass + masses.sum()
        moved = masses @ self._offsets / total
        added = (masses @ self._transfers).reshape(3, 3)
        return self._centre + moved, self._inertia + added - total * transfer(moved)

    def miss(self, centre: Floats, inertia: Floats) -> tuple[float, Aim]:
        return max(
            ((aim.miss(centre, inertia), aim) for aim in self.aims), key=lambda m: m[0] / m[1].scale
        )

    def scaled_miss(self, masses: Floats) -> float:
        miss, aim = self.miss(*self.properties(masses))
        return miss / aim.scale

    def rows(self, masses: Floats, tried: Sequence[Floats]) -> tuple[Floats, Floats]:
        """Values and slopes that the goal's scaled miss is at least, near `masses`.

        A vector's length is at least its part along any direction: here each axis, and the way that
        it pointed at each answer `tried` so far.
        """
        step = 1e-6 * self._mass
        here = self.properties(masses)
        ahead, behind = (
            [self.properties(masses + s * e) for e in np.eye(len(masses))] for s in (step, -step)
        )
        earlier = [self.properties(each) for each in tried]
        values, slopes = [], []
        for aim in self.aims:
            value = aim.measure(*here)
            slope = np.array(
                [aim.measure(*a) - aim.measure(*b) for a, b in zip(ahead, behind, strict=True)]
            ).T / (2 * step)
            ways = np.eye(len(value))
            if not aim.one_sided:
                past = np.array([aim.measure(*each) for each in earlier])
                ways = np.vstack(
                    [ways, -ways, past / (np.linalg.norm(past, axis=1, keepdims=True) + 1e-300)]
                )
            values.append(ways @ value / aim.scale)
            slopes.append(ways @ slope / aim.scale)
        return np.concatenate(values), np.vstack(slopes)


def _prices(goals: Sequence[_Goal], approached: Sequence[bool], places: int) -> Floats:
    """The cost of a kilogram at each place, and then of each goal's scaled miss."""
    nothing = np.zeros(places)
    good = [
        np.abs(g.rows(nothing, [nothing])[1]).max()
        for g, soft in zip(goals, approached, strict=True)
        if soft
    ]
    of_misses = np.where(approached, 1.0, _MUST_BE_MET if good else 1.0)
    return np.append(nothing + WORTH_ADDING * min(good, default=0.0), of_misses)


def _step(
    goals: Sequence[_Goal], prices: Floats, tried: Sequence[Floats], low: Floats, high: Floats
) -> Floats:
    masses, blocks, limits = tried[-1], [], []
    for index, goal in enumerate(goals):
        values, slopes = goal.rows(masses, tried[-12:])
        blocks.append(np.hstack([slopes, np.tile(-np.eye(len(goals))[index], (len(values), 1))]))
        limits.append(slopes @ masses - values)
    # Masses are solved for as fractions of their ranges, which keeps the programme well scaled.
    scale = np.append(np.full(len(masses), max(high.max(), 1e-12)), np.ones(len(goals)))
    matrix, limit = np.vstack(blocks) * scale, np.concatenate(limits)
    bounds = [*zip(low / scale[0], high / scale[0], strict=True), *[(0.0, np.inf)] * len(goals)]
    cost, is_mass = prices * scale, (np.arange(len(scale)) < len(masses)).astype(float)
    nearest = linprog(cost, matrix, limit, bounds=bounds, options=_PRECISE)  # type: ignore[call-overload]
    if not nearest.success:
        return masses
    no_worse = np.vstack([matrix, cost]), np.append(limit, nearest.fun + 1e-10)
    lightest = linprog(is_mass, *no_worse, bounds=bounds, options=_PRECISE)  # type: ignore[call-overload]
    answer: Floats = (lightest if lightest.success else nearest).x * scale
    return np.clip(answer[: len(masses)], low, high)


def _cheapest(goals: Sequence[_Goal], approached: Sequence[bool], room: Floats) -> Floats:
    found, prices = [0 * room], _prices(goals, approached, len(room))
    for start in (0 * room, room / 2, *(room * np.random.default_rng(0).random((2, len(room))))):
        tried, reach = [start], float(room.max())
        for _ in range(_STEPS):
            last = tried[-1]
            tried.append(
                _step(
                    goals,
                    prices,
                    tried,
                    np.maximum(last - reach, 0),
                    np.minimum(last + reach, room),
                )
            )
            moved = np.abs(tried[-1] - last).max()
            if moved <= 1e-9 * room.max():
                break
            if len(tried) > 3 and (tried[-1] - last) @ (last - tried[-3]) < 0:
                reach = min(reach, moved) * 0.7  # it is hopping to and fro between corners
        found += tried[-3:]
    costs = (
        np.array([[*masses, *(goal.scaled_miss(masses) for goal in goals)] for masses in found])
        @ prices
    )
    near_best = costs <= costs.min() * (1 + 1e-6) + 1e-9 * prices.max()
    best = min((m for m, is_near in zip(found, near_best, strict=True) if is_near), key=np.sum)
    return np.where(best > 1e-8 * room.max(), best, 0.0)


def _least_mass(goals: Sequence[_Goal], room: Floats) -> Floats:
    masses = _cheapest(goals, [goal.name == "gravity" for goal in goals], room)
    approached = [goal.name == "gravity" or goal.scaled_miss(masses) > MET_WITHIN for goal in goals]
    if any(soft and goal.name != "gravity" for goal, soft in zip(goals, approached, strict=True)):
        return _cheapest(goals, approached, room)
    return masses


def _ballast(spacecraft: Spacecraft) -> dict[str, float]:
    parts, places = spacecraft.parts, spacecraft.settings.balance
    masses = np.append(parts["mass"], 0)[parts.rows_of([ballast_id(name) for name in places])]
    return dict(zip(places, np.nan_to_num(masses).tolist(), strict=True))


def _gaps(settings: Settings, result: MassProperties) -> Iterator[str]:
    """What keeps a balance from being believed."""
    if result.parts_without_mass:
        yield f"there is no mass for {counted(result.parts_without_mass, 'part')}"
    unplaced = result.shares.unplaced if result.shares else 1.0
    if exceeds(unplaced, settings.policy.unplaced_mass):
        yield f"{percent(unplaced)} of the mass has no position"


def _with(spacecraft: Spacecraft, table: Parts) -> Spacecraft:
    if not len(table):
        return spacecraft
    return apply_update(Update("balance", Table.exact(table, "balance")), spacecraft)[0]


def _steel_ball(mass: float) -> dict[str, object]:
    """A size for a balance mass, since a point of unknown size could leave rules open."""
    radius = (3 * mass / (4 * np.pi * STEEL_DENSITY)) ** (1 / 3)
    return {"shape": "sphere", "radius": radius} if mass > 0 else {}


def _table(
    spacecraft: Spacecraft, masses: Mapping[str, float], aboard: Mapping[str, float]
) -> Parts:
    places, known, recorded = (
        spacecraft.settings.balance,
        spacecraft.parts.index,
        _ballast(spacecraft),
    )
    # A maturity brings default sigmas, without which the added mass would leave limits open.
    is_classed = (
        {"maturity": "S7"} if spacecraft.parts.any_given(("maturity", *SIGMAS)).any() else {}
    )
    tree = spacecraft.parts.tree
    sized = set(spacecraft.parts.ids[spacecraft.parts.any_given(("shape", "ixx"))])
    tops = spacecraft.parts.ids[tree.is_assembly & (tree.parent < 0)]
    is_whole = len(tops) == 1 and not any(
        tops[0] in c.without for c in spacecraft.settings.configurations.values()
    )
    return Parts.from_rows(
        [
            {
                "id": ballast_id(name),
                "name": f"Balance mass at {name}",
                **({"parent": tops[0]} if is_whole and ballast_id(name) not in known else {}),
                "frame": places[name].frame,
                "mass": aboard[name] + mass,
                **dict(zip(POSITION, places[name].position, strict=True)),
                "mga": 0.0,
                **is_classed,
                **({} if ballast_id(name) in sized else _steel_ball(aboard[name] + mass)),
            }
            for name, mass in masses.items()
            if mass or aboard[name] != recorded[name]
        ]
    )


def balance(
    spacecraft: Spacecraft,
    goals: Sequence[str],
    configurations: Sequence[str] = (),
    centre: Mapping[str, float] | None = None,
    *,
    afresh: bool = False,
) -> Balance:
    """The least mass, over the `[balance]` places, that meets every goal in every configuration.

    `centre` gives the goal `cg` its place, in metres, for any of x, y and z. Earlier balance mass
    may serve other goals, so it stays unless `afresh` takes it off first.
    """
    settings = spacecraft.settings
    goals, configurations = (
        [each] if isinstance(each, str) else each for each in (goals, configurations)
    )
    for kind, names, valid in (("--goal", goals or [""], GOALS), ("--cg", centre or (), POSITION)):
        for name in (each for each in names if each not in valid):
            raise Refused.because(kind, f"'{name}' is unknown", choices(name, valid))
    if not settings.balance:
        remedy = "Add [balance.NAME] tables, each with position and max_mass"
        raise Refused.because("balance", "there is no place to add mass", remedy)
    nothing = dict.fromkeys(settings.balance, 0.0)
    aboard = nothing if afresh else _ballast(spacecraft)
    rollup = RollUp(_with(spacecraft, _table(spacecraft, nothing, aboard)))
    chosen = [
        Aims(rollup, name, centre or {})
        for name in dict.fromkeys(configurations or settings.sequence)
    ]
    # Of all the configurations, those that fire no burn have no thrust line to meet.
    skipped = {"thrust"} if not configurations and any(aims.burns for aims in chosen) else set()
    wanted = [
        _Goal(goal, aims)
        for aims in chosen
        for goal in dict.fromkeys(goals)
        if aims.burns or goal not in skipped
    ]

    whole = float(chosen[0].totals.values[0, 0])
    room = np.array(
        [
            (whole if p.max_mass is None else p.max_mass) - aboard[n]
            for n, p in settings.balance.items()
        ]
    )
    masses = FrozenDict(
        zip(settings.balance, _least_mass(wanted, np.maximum(room, 0)).tolist(), strict=True)
    )

    table, before = _table(spacecraft, masses, aboard), analyse(spacecraft)
    balanced = _with(spacecraft, table)
    after = analyse(balanced) if len(table) else before
    # The goals were sought with points, and are held to them. The balls add next to nothing.
    points = Parts(
        table.ids, {n: v for n, v in table.columns.items() if n not in ("shape", "radius")}
    )
    rollups, results = (RollUp(spacecraft), RollUp(_with(spacecraft, points))), []
    for goal in wanted:
        (was, _), (now, aim) = (
            goal.miss(values[1:4], to_matrix(values[4:]))
            for values in (each.placed_whole(goal.configuration).values[0] for each in rollups)
        )
        enough = max(MET_WITHIN * aim.scale, GRAVITY_MET_AT * was * (goal.name == "gravity"))
        results.append(GoalResult(goal.name, goal.configuration, aim.unit, was, now, now <= enough))
    results_after = [after.configurations[each.configuration] for each in chosen]
    missing = tuple(dict.fromkeys(gap for each in results_after for gap in _gaps(settings, each)))
    effect = impact(Delta(spacecraft, balanced), before, after)
    return Balance(
        masses,
        sum(masses.values()),
        all(r.met for r in results) and not missing,
        tuple(results),
        effect,
        table,
        after,
        missing,
        sum(aboard.values()),
    )
