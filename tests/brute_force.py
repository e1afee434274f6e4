"""Seeded lopsided missions, and a search for their worst cases that shares nothing with mpcc's.

`python tests/brute_force.py 800 900` runs those seeds at full density and prints the shortfalls.
"""

import sys
import tomllib

import numpy as np
from scipy.spatial.transform import Rotation

from mpcc.dynamics import cases as layout
from mpcc.attitude.budget import LOAD_QUANTITIES, evaluate, total_quantities, worst_of_each
from mpcc.dynamics.flight import COARSE, FINE, Flight
from mpcc.formats.units import read_quantity
from mpcc.mass.rollup import RollUp
from mpcc.model.parts import Parts
from mpcc.model.spacecraft import Settings, Spacecraft

NADIR = 'point = { axis = [0, 0, 1], at = "nadir" }'
SUN = 'point = { axis = [0, 1, 0], at = "sun" }'
ALONG = 'then = { axis = [1, 0, 0], at = "along_track" }'
POINTINGS = [
    f"{NADIR}\n{ALONG}",
    f'{SUN}\nthen = {{ axis = [0, 0, 1], at = "orbit_normal" }}',
    "point = { axis = [1, 0, 0], at = [2, 1, 3] }\nthen = { axis = [0, 1, 0], at = [0, 0, 1] }",
    NADIR,
    "",
    SUN,
    f'{NADIR}\n{ALONG}\ntrack = {{ wing = {{ face = [0, 0, 1], at = "sun" }} }}',
]
ORBITS = [(420, 440, 51.6), (690, 710, 98.2), (300, 2500, 28.5), (550, 550, 74), (400, 35786, 27)]


def mission(seed):
    random = np.random.default_rng(seed)
    low, high, inclination = ORBITS[seed % len(ORBITS)]
    text = f"""
    [frames.wing]
    origin = "[0.1, 0.9, 0.2] m"
    hinge = {{ axis = [0, 1, 0] }}
    range = ["-170 deg", "170 deg"]
    [configurations.c]
    states = {{ wing = "20 deg" }}
    sweep = {["wing"] if seed % 3 == 2 else []}
    modes = ["m"]
    [orbits.o]
    periapsis_altitude = "{low} km"
    apoapsis_altitude = "{high} km"
    inclination = "{inclination} deg"
    raan = "{random.uniform(0, 360)} deg"
    argument_of_periapsis = "{random.uniform(0, 360)} deg"
    epoch = 2027-0{random.integers(1, 10)}-05T00:00:00Z
    duration = "{random.choice([0.3, 1, 3])} year"
    dispersion = {{ periapsis_altitude = "12 km", apoapsis_altitude = "20 km" }}
    [modes.m]
    orbit = "o"
    error = "{random.choice([0.1, 1, 3, 12])} deg"
    {POINTINGS[seed % len(POINTINGS)]}
    [environment]
    residual_dipole = "{(random.normal(size=3) * random.choice([0.3, 2])).tolist()} A m^2"
    f107 = 170
    ap = 12
    [unloading]
    every = "{random.choice([0.1, 1])} day"
    arm = "1 m"
    isp = "200 s"
    """
    for index, normal in enumerate([*np.eye(3), *-np.eye(3), [0, 0, 1], [0, 0, -1]]):
        centre = [0.3, 1.5, 0] if index > 5 else (0.6 * normal + random.normal(0, 0.2, 3)).tolist()
        text += f"""
        [surfaces.s{index}]
        frame = "{"wing" if index > 5 else "spacecraft"}"
        area = "{random.uniform(1, 3)} m^2"
        center = "{centre} m"
        normal = {[float(each) for each in normal]}
        specular = {random.uniform(0, 0.5)}
        diffuse = {random.uniform(0, 0.4)}
        drag_coefficient = 2.2
        """
    for index, axis in enumerate([[1, 1, 0.8], [-1, 1, 1], [-1, -1, 1.2], [1, -0.9, 1]]):
        text += f'[wheels.w{index}]\naxis = {axis}\ntorque = "0.1 N m"\nmomentum = "9 N m s"\n'
    rows = [
        {
            "id": f"p{index}",
            "frame": "wing" if index < 2 else "",
            "mass": random.uniform(5, 40),
            **dict(zip("xyz", random.normal(0, [0.3, 0.5, 0.7]), strict=True)),
            "maturity": "C3",
        }
        for index in range(10)
    ]
    settings = Settings.model_validate(tomllib.loads(text), context=read_quantity)
    return Flight(RollUp(Spacecraft(settings, Parts.from_rows(rows))), "c", "m")


def _on_sphere(random, count, size):
    points = random.normal(size=(count, size))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def _random_cases(flight, random, count):
    cases, mode = flight.nominal_cases(count), flight.mode
    cases[:, layout.HOUR] = random.integers(0, flight.orbit.duration // 3600 + 1, count)
    cases[:, layout.CORNER] = random.integers(0, len(flight.corners), count)
    cases[:, layout.HELD] = random.integers(0, len(flight.steerings), count)
    cases[:, layout.START] = random.random(count)
    cases[:, layout.INERTIA] = _on_sphere(random, count, 6)
    cases[:, layout.SWEEP] = random.random((count, len(flight.vehicle.swept)))
    if mode.point is None:
        cases[:, layout.TURN] = Rotation.random(count, rng=random).as_rotvec()
    else:
        depth = np.minimum(1.5 * random.random((count, 1)) ** (1 / 3), 1)
        cases[:, layout.ERROR] = _on_sphere(random, count, 3) * depth
        cases[:, layout.TURN] = random.uniform(-np.pi, np.pi, (count, 1)) * mode.point.axis
    return cases


def _bred(flight, random, parents, count, spread):
    """Each circumstance is kept, nudged or drawn afresh, at random."""
    cases = parents[random.integers(0, len(parents), count)]
    fresh = _random_cases(flight, random, count)
    days = layout.HOUR, layout.CORNER, layout.START
    for columns in (
        *([each] for each in days),
        layout.TURN,
        layout.ERROR,
        layout.INERTIA,
        layout.SWEEP,
    ):
        choice, old, new = random.random((count, 1)), cases[:, columns], fresh[:, columns]
        nudged = old + spread * (new - fresh[::-1, columns])
        if columns == [layout.HOUR]:
            hours = random.integers(-12, 13, (count, 1)) + 24 * random.integers(-2, 3, (count, 1))
            nudged = np.clip(old + hours, 0, flight.orbit.duration // 3600)
        elif columns == [layout.CORNER]:
            nudged = old
        elif columns in (layout.ERROR, layout.INERTIA):
            nudged /= np.maximum(np.linalg.norm(nudged, axis=1, keepdims=True), 1)
        elif columns != layout.TURN:
            nudged = np.clip(nudged, 0, 1)
        cases[:, columns] = np.where(choice < 0.1, new, np.where(choice < 0.5, nudged, old))
    return cases


def shortfalls(flight, count, generations):
    """For each source and quantity, how far mpcc's design value lies under the brute force's."""
    random, (alone, total), found = np.random.default_rng(1), worst_of_each(flight), {}
    for name, worst in {**alone, "total": total}.items():
        sources = flight.coverage.computed if name == "total" else [name]
        quantities = total_quantities(flight) if name == "total" else LOAD_QUANTITIES
        cases = _random_cases(flight, random, count)
        for generation in range(generations + 1):
            ranks = np.argsort(-evaluate(flight, sources, quantities, COARSE, cases), axis=0)
            best = cases[np.unique(ranks[:8])]
            cases = np.vstack(
                [best, _bred(flight, random, best, 15 * len(best), 0.4 * 0.85**generation)]
            )
        most = evaluate(flight, sources, quantities, FINE, best).max(axis=0)
        for key, value in zip(quantities, most, strict=True):
            found[name, key] = 1 - worst[key].value / value
    return found


if __name__ == "__main__":
    for seed in range(*map(int, sys.argv[1:])):
        found = shortfalls(mission(seed), 12_000, 16)
        worst = sorted(found, key=found.get, reverse=True)[:3]
        print(seed, *(f"{' '.join(key)} {100 * found[key]:.2f} %;" for key in worst), flush=True)
