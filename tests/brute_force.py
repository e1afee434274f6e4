"""A search for the worst cases that shares nothing with mpcc's but the cases' own values.

`python tests/brute_force.py 1000 1055` runs those seeds at full density and prints the shortfalls.
"""

import sys

import numpy as np
from random_missions import kind, mission
from scipy.spatial.transform import Rotation

from mpcc.budget.measures import Worst
from mpcc.budget.propellant import Summed
from mpcc.budget.worst_case import WorstCases
from mpcc.dynamics import cases as layout
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.history import nominal_cases
from mpcc.mass.rollup import RollUp


def _random_cases(flight, random, count):
    cases, mode = nominal_cases(flight, count), flight.mode
    cases[:, layout.HOUR] = random.integers(0, flight.orbit.duration // 3600 + 1, count)
    cases[:, layout.CORNER] = random.integers(0, len(flight.corners), count)
    cases[:, layout.HELD] = random.integers(0, len(flight.steerings), count)
    cases[:, layout.SWEEP] = random.random((count, len(flight.vehicle.swept)))
    if mode.point is None:
        cases[:, layout.TURN] = Rotation.random(count, rng=random).as_rotvec()
    else:
        depth, heading = (
            np.minimum(1.5 * random.random((count, 1)) ** (1 / 3), 1),
            random.normal(size=(count, 3)),
        )
        cases[:, layout.ERROR] = heading / np.linalg.norm(heading, axis=1, keepdims=True) * depth
        cases[:, layout.TURN] = random.uniform(-np.pi, np.pi, (count, 1)) * mode.point.axis
    return cases


def _bred(flight, random, parents, count, spread):
    """Each circumstance is kept, nudged or drawn afresh, at random."""
    cases = parents[random.integers(0, len(parents), count)]
    fresh = _random_cases(flight, random, count)
    for columns in ([layout.HOUR], [layout.CORNER], layout.TURN, layout.ERROR, layout.SWEEP):
        choice, old, new = random.random((count, 1)), cases[:, columns], fresh[:, columns]
        nudged = old + spread * (new - fresh[::-1, columns])
        if columns == [layout.HOUR]:
            hours = random.integers(-12, 13, (count, 1)) + 24 * random.integers(-2, 3, (count, 1))
            nudged = np.clip(old + hours, 0, flight.orbit.duration // 3600)
        elif columns == [layout.CORNER]:
            nudged = old
        elif columns == layout.ERROR:
            nudged /= np.maximum(np.linalg.norm(nudged, axis=1, keepdims=True), 1)
        elif columns == layout.SWEEP:
            nudged = np.clip(nudged, 0, 1)
        cases[:, columns] = np.where(choice < 0.1, new, np.where(choice < 0.5, nudged, old))
    return cases


def designed(spacecraft):
    found = WorstCases(Flight(RollUp(spacecraft), "c", "m"))
    per_orbit = {f"{source or 'total'} {name}": w for (source, name), w in found.per_orbit.items()}
    return {**per_orbit, **found.per_interval}


def brute_force(worst, count, generations):
    """The most that is found of each figure. Intervals cost more, so they get fewer cases."""
    random, most = np.random.default_rng(1), {}
    for name, each in worst.items():
        measure, table = each.measure, each.measure.table
        if isinstance(measure, Summed) or getattr(table, "frozen", False) or "motor" in name:
            continue
        first = count // table.arc(fine=False).laps.shape[1]
        cases = _random_cases(table.flight, np.random.default_rng(0), first)
        for generation in range(generations + 1):
            best = cases[np.argsort(-measure.values(table.rows(cases, fine=False)))[:6]]
            cases = np.vstack([best, _bred(table.flight, random, best, 40, 0.4 * 0.85**generation)])
        most[name] = Worst.among(measure, best).value
    return most


def shortfalls(spacecraft, count, generations):
    """For each figure, how far mpcc's design value lies under the brute force's."""
    worst = designed(spacecraft)
    most = brute_force(worst, count, generations)
    return {name: 1 - worst[name].value / value for name, value in most.items() if value}


if __name__ == "__main__":
    for seed in range(*map(int, sys.argv[1:])):
        found = shortfalls(mission(seed), 3000, 14)
        names = sorted(found, key=found.get, reverse=True)[:3]
        print(
            seed, *kind(seed), *(f"{n} {100 * found[n]:.2f} %" for n in names), sep="; ", flush=True
        )
