"""Passive verdicts in air against the simulation: python tests/random_passive.py FIRST LAST."""

import sys

import numpy as np
from support import AS_PLANNED, EXACT, NADIR, RADIUS, craft, flown, in_orbit, part

import mpcc

SIGMA = 0.002  # m, of the centre of mass along each axis


def in_air(inertia, mode, surface, density, errors=(), **settings):
    """Under gravity and the air on one surface alone. Body axes are yaw, roll and pitch."""
    more = f"""[environment]
    air_density = "{density} kg/m^3"
    [surfaces.s]
    {surface}
    specular = 0"""
    toml = in_orbit(mode, more=more, **settings)
    toml = toml.replace('near = "earth"', 'sun_direction = [1, 0, 0]\nsun_distance = "1e4 au"')
    toml = toml.replace("normal = [1, 0, 0]", "normal = [1, 0, 0]\ndrag_coefficient = 2")
    return craft([part("A", 100, inertia=inertia, **EXACT | dict(errors))], toml)


def spacecraft(seed, errors):
    """A lopsided body in a box that is off its centre. Gravity alone would hold the odd seeds."""
    random, moments = np.random.default_rng(seed), np.eye(3)[0]
    while 2 * moments.max() >= moments.sum():
        moments = random.uniform(20, 120, 3)
    products = np.triu(random.normal(0, 0.15, (3, 3)), 1)
    inertia = np.diag(np.sort(moments) if seed % 2 else moments) + products + products.T
    if inertia[2, 2] < inertia[0, 0]:
        inertia = inertia[::-1, ::-1]
    e, density = random.choice([0, 0, 0.004, 0.015]), 10 ** random.uniform(-12.3, -10.5)
    ahead = random.choice([-1, 1] if seed % 2 else [-1, -1, 1]) * random.uniform(0.1, 0.8)
    damping = random.choice([0.004, 0.02])
    mode = f'control = "passive"\n{NADIR}\nerror = "8 deg"\ndamping = "{damping} N m s"'
    centre = f"[{random.normal(0, 0.01)}, {ahead}, {random.normal(0, 0.01)}] m"
    box = f'box = "[0.8, 1.3, 0.6] m"\ncenter = "{centre}"\ndrag_coefficient = 2.2'
    top = 7e6 * (1 + (0.3 * e if e > 0.01 else 0.1)) - RADIUS  # the most eccentric leave the air
    body = f'air_height = "{top} m"\nrotation_rate = "7.29e-5 rad/s"'
    return in_air(inertia, mode, box, density, errors, e=e, orbit=AS_PLANNED, body=body)


if __name__ == "__main__":
    run = mpcc.Run(orbits=10, offset=(0.01, 0.01, 0.01), sources=["gravity", "aero"], points=600)
    for seed in range(*map(int, sys.argv[1:])):
        analysis = mpcc.analyse(spacecraft(seed, {f"sigma_{axis}": SIGMA for axis in "xyz"}))
        # It is flown with the centre at 3σ, across the wind.
        way = np.random.default_rng(seed).uniform(0, 2 * np.pi)
        each = spacecraft(seed, {"x": 3 * SIGMA * np.cos(way), "z": 3 * SIGMA * np.sin(way)})
        found = [f for f in analysis.findings if f.rule == "passive-stability"]
        predicted = np.degrees(next((f.value for f in found if f.item), np.nan))
        error = np.degrees(mpcc.simulate(each, run=run)["pointing_error"].to_numpy())
        print(
            seed,
            flown(analysis).passive.region,
            *(f.status for f in found),
            f"predicted {predicted:.2f}, settled {error[-100:].max():.2f}, most {error.max():.1f}",
        )
