"""Seeded lopsided missions of every kind, each flown against its budget.

`python tests/random_missions.py 1000 1120` prints design over flown for those seeds, and a summary.
"""

import sys
import tomllib

import numpy as np

import mpcc
from mpcc.budget import mission as referee
from mpcc.budget.design import unloaded_impulse
from mpcc.budget.worst_case import WorstCases
from mpcc.dynamics import cases as layout
from mpcc.dynamics.flight import Flight
from mpcc.formats.units import read_quantity
from mpcc.mass.rollup import RollUp
from mpcc.mass.tensors import rotation
from mpcc.model.parts import Parts
from mpcc.model.spacecraft import Settings, Spacecraft

NADIR = 'point = { axis = [0, 0, 1], at = "nadir" }'
SUN = 'point = { axis = [0, 1, 0], at = "sun" }'
ALONG = 'then = { axis = [1, 0, 0], at = "along_track" }'
STARS = "point = { axis = [1, 0, 0], at = [2, 1, 3] }\nthen = { axis = [0, 1, 0], at = [0, 0, 1] }"
SPIN = 'control = "spin"\nspin_rate = "4 rpm"\npoint = {{ axis = [0, 0, 1], at = {} }}'
FIXED = {
    "nadir": f"{NADIR}\n{ALONG}",
    "sun": f'{SUN}\nthen = {{ axis = [0, 0, 1], at = "orbit_normal" }}',
    "stars": STARS,
    "tracking": f'{NADIR}\n{ALONG}\ntrack = {{ wing = {{ face = [0, 0, 1], at = "sun" }} }}',
    "yaw steering": f'{NADIR}\nthen = {{ axis = [1, 0, 0], at = "sun" }}',
    "thrusters": f'{NADIR}\n{ALONG}\nactuators = "thrusters"',
    "spin on the stars": SPIN.format("[1, -2, 2]"),
    "spin on the sun": SPIN.format('"sun"'),
}
POINTINGS = FIXED | {"open roll": NADIR, "open": "", "swept": FIXED["nadir"]}
# Body, altitudes in km, inclination in degrees, and durations in days.
ORBITS = {
    "station": ("earth", 410, 430, 51.6, (30, 90, 200)),
    "sun-synchronous": ("earth", 690, 710, 98.2, (30, 90, 365)),
    "elliptic": ("earth", 300, 2500, 28.5, (30, 90, 200)),
    "low equatorial": ("earth", 550, 550, 3, (30, 90)),
    "transfer": ("earth", 250, 35786, 27, (60, 365, 700)),
    "navigation": ("earth", 20182, 20182, 55, (365, 1500)),
    "geostationary": ("earth", 35786, 35786, 0.1, (365, 2000, 5479)),
    "lunar": ("moon", 90, 130, 85, (30, 200, 400)),
    "far": ("earth", 100_000, 370_000, 37, (365, 1500)),
    "heliocentric": ("sun", 1.2e8, 2.3e8, 9, (200, 1500, 4000)),
}


def kind(seed):
    """Each orbit meets each pointing once in 110 seeds."""
    return list(ORBITS)[seed % len(ORBITS)], list(POINTINGS)[seed % len(POINTINGS)]


def has_small_errors(seed):
    return seed % 3 != 0


def _hardware(random):
    text = ""
    for index, axis in enumerate([[1, 1, 0.8], [-1, 1, 1], [-1, -1, 1.2], [1, -0.9, 1]]):
        text += f'[wheels.w{index}]\naxis = {axis}\ntorque = "0.1 N m"\nmomentum = "9 N m s"\n'
    shapes = {
        "bus": f'box = "{random.uniform(0.8, 2, 3).tolist()} m"\n'
        f'center = "{random.normal(0, 0.2, 3).tolist()} m"',
        "wing": f'panel = "{random.uniform(0.5, 2.5, 2).tolist()} m"\nframe = "wing"\n'
        'center = "[0.3, 1.5, 0] m"\nnormal = [0, 0, 1]',
    }
    for name, shape in shapes.items():
        text += f"""
        [surfaces.{name}]
        {shape}
        specular = {random.uniform(0, 0.5)}
        diffuse = {random.uniform(0, 0.4)}
        drag_coefficient = 2.2
        """
    return text


def mission(seed, days=None):
    random, (orbit, pointing), is_small = (
        np.random.default_rng(seed),
        kind(seed),
        has_small_errors(seed),
    )
    body, low, high, inclination, durations = ORBITS[orbit]
    steering = POINTINGS[pointing]
    if body == "sun" and pointing in ("yaw steering", "tracking"):
        steering = FIXED["stars"]
    duration = random.choice(durations)
    days, scatter = days or duration, low * (0.004 if is_small else 0.025)
    # From a seventh of a low orbit to four hundred of them, and round figures as teams choose.
    hours = random.choice(
        [np.exp(random.uniform(np.log(0.25), np.log(700))), random.choice([1, 6, 12, 24, 168])]
    )
    every = f'"{np.clip(hours, days / 2000, 24 * days / 3)} h"'
    text = f"""
    [frames.wing]
    origin = "[0.1, 0.9, 0.2] m"
    hinge = {{ axis = [0, 1, 0] }}
    {'range = ["-170 deg", "170 deg"]' * (pointing == "swept" or seed % 2)}
    [configurations.c]
    states = {{ wing = "20 deg" }}
    sweep = {["wing"] * (pointing == "swept")}
    modes = ["m"]
    [orbits.o]
    body = "{body}"
    periapsis_altitude = "{low} km"
    apoapsis_altitude = "{high} km"
    inclination = "{inclination} deg"
    raan = "{random.uniform(0, 360)} deg"
    argument_of_periapsis = "{random.uniform(0, 360)} deg"
    epoch = 2027-0{random.integers(1, 10)}-05T00:00:00Z
    duration = "{days} day"
    dispersion = {{ periapsis_altitude = "{scatter} km", apoapsis_altitude = "{1.5 * scatter} km" }}
    [modes.m]
    orbit = "o"
    error = "{random.choice([0.02, 0.1] if is_small else [1, 3, 12])} deg"
    {steering}
    {f"correction_every = {every}" * ("spin" in pointing)}
    [environment]
    residual_dipole = "{(random.normal(size=3) * random.choice([0.1, 1, 10])).tolist()} A m^2"
    f107 = 170
    ap = 12
    [unloading]
    every = {every}
    arm = "1 m"
    isp = "200 s"
    thrust = "1 N"
    {_hardware(random)}
    """
    rows = [
        {
            "id": f"p{index}",
            "frame": "wing" if index < 2 else "",
            "mass": random.uniform(5, 40),
            **dict(zip("xyz", random.normal(0, [0.3, 0.5, 0.7]), strict=True)),
            "maturity": "A6" if is_small else random.choice(["E2", "C3"]),
        }
        for index in range(10)
    ]
    settings = Settings.model_validate(tomllib.loads(text), context=read_quantity)
    return Spacecraft(settings, Parts.from_rows(rows))


def ratios(spacecraft, draws):
    """Design over the most that was flown, for each figure that the mode has."""
    figures = mpcc.fly(spacecraft, draws=draws).figures()
    return {name: each.design / each.most for name, each in figures.items() if each.most}


def at_worst(spacecraft):
    """Design over what is flown with the very errors that the budget found worst.

    Random draws seldom come near those, so this is the sharper check of its sums.
    """
    found, ratios = WorstCases(flight := Flight(RollUp(spacecraft), "c", "m")), {}
    for name in ("storage", "unloaded"):
        if worst := found.per_interval.get(name):
            case, error = worst.circumstances, flight.mode.error
            draw = referee.Draw(
                flight.corners[int(case[layout.CORNER])],
                list(flight.steerings.values())[int(case[layout.HELD])],
                rotation(case[layout.TURN]) @ rotation(case[layout.ERROR] * error),
                case[layout.SWEEP],
                worst.extreme.mix[1:],
            )
            log = referee.fly(flight, draw, lambda _: None)
            designed = worst.value if name == "storage" else unloaded_impulse(found)
            ratios[f"{name} at worst"] = designed / (
                log.held.max() if name == "storage" else log.unloaded[-1]
            )
    return ratios


if __name__ == "__main__":
    found = {}
    for seed in range(*map(int, sys.argv[1:])):
        spacecraft = mission(seed)
        found[seed], settings = ratios(spacecraft, 8) | at_worst(spacecraft), spacecraft.settings
        hours, size = (
            settings.unloading.every / 3600,
            "small" if has_small_errors(seed) else "large",
        )
        figures = (f"{name} {ratio:.3f}" for name, ratio in found[seed].items())
        print(seed, *kind(seed), f"{hours:.3g} h", size, *figures, sep="; ", flush=True)
    close = [seed for seed in found if has_small_errors(seed) and kind(seed)[1] in FIXED]
    for name in dict.fromkeys(name for each in found.values() for name in each):
        every, tight = (
            [found[s][name] for s in seeds if name in found[s]] for seeds in (found, close)
        )
        print(
            f"{name}: least {min(every):.3f} of {len(every)}; fixed pointing, small errors: "
            f"median {np.median(tight):.3f} and most {max(tight):.3f} of {len(tight)}"
        )
