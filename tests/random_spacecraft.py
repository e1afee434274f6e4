"""Random spacecraft whose limits lie close to their values, and ways to know less of them.

`python tests/random_spacecraft.py FIRST LAST` tries those seeds, and prints what improves.
"""

import re
import sys
from copy import deepcopy

import numpy as np
from scipy.spatial.transform import Rotation
from support import INERTIAL, NADIR, TERMS, analysed, part, wheels

from mpcc.model.parts import SIGMAS

CATEGORIES = ("structure", "harness", "electronics", "thermal", "brackets")
SPIN = 'point = { axis = [0, 0, 1], at = [1, 2, 3] }\nspin_rate = "3 rpm"\n'
# The mode, and how far the parts spread along each axis.
KINDS = {
    "nadir": (NADIR, (1, 0.7, 0.5)),
    "spin": (f'control = "spin"\n{SPIN}correction_every = "2 day"', (1, 1, 0.6)),
    "inertial": (INERTIAL, (0.6, 1, 0.8)),
    "passive": (f'control = "passive"\n{NADIR}', (2, 0.9, 0.3)),
    "burn": (f'{NADIR}\nburns = ["b"]', (0.6, 1, 0.8)),
    "slew": (f'{INERTIAL}\nslews = ["s"]', (1, 0.7, 0.5)),
    "bias": (NADIR, (1, 0.7, 0.5)),
    "rods": (f'{NADIR}\nactuators = "magnetorquers"', (1, 0.7, 0.5)),
}
BLANKS = {
    "mass": ("mass",),
    "position": tuple("xyz"),
    "inertia": (*TERMS, "products"),
    "category": ("category",),
    "maturity": ("maturity",),
}
DELETABLE = (
    *("allowable_dry_mass", "dispersion", "duration", "error", "every", "propellant", "isp"),
    *("residual_dipole", "air_density", "drag_coefficient", "specular", "sigma_fill", "max_drift"),
    *("correction_every", "max_ripple", "inclination", "epoch", "misalignment"),
)


def _rows(random, spread, is_balanced):
    rows, mature = [], ["A6", "A5", "C4", "C3", "E2", "E1"][: random.integers(2, 7)]
    for index in range(count := 6):
        mass = float(10 ** random.uniform(-0.7, 1.7))
        at = random.uniform(-1, 1, 3) * spread
        edges = random.uniform(0.2, 1, 3) * min(np.sqrt(mass), 1.2)
        turn = Rotation.random(random_state=random).as_matrix()
        if is_balanced:  # on the axes, so that the products are small but not zero
            at, turn = at * np.where(np.arange(3) == index % 3, 1, 0.02), np.eye(3)
            mass = 20 * random.uniform(0.9, 1.1) if index < count - 1 else mass / 10
            at[index % 3] = spread[index % 3] * (-1) ** (index // 3) * random.uniform(0.95, 1)
            edges *= min(np.sqrt(mass), 1)
        inertia = turn @ np.diag(mass * ((edges**2).sum() - edges**2) / 12) @ turn.T
        row = part(f"P{index}", mass, at, inertia, parent="AB"[index % 2])
        row |= {"category": random.choice(CATEGORIES), "maturity": random.choice(mature)}
        if random.random() < 0.4:
            sizes = [mass, 0.3, 0.3, 0.3, *[inertia.trace() / 3] * 6]
            row |= dict(zip(SIGMAS, random.uniform(0, 0.03, 10) * sizes, strict=True))
        rows.append(row)
    return rows


def _settings(random, mode):
    return f"""milestone = "{random.choice(["SRR", "PDR", "CDR", "PSR"])}"
ALLOWABLE
[tanks.t]
center = "[0, 0, 0] m"
radius = "0.12 m"
density = "1000 kg/m^3"
[configurations.c]
modes = ["m"]
fill = {{ t = "80 %" }}
sigma_fill = {{ t = "0.1 kg" }}
[bodies.b]
mu = "3.986e14 m^3/s^2"
radius = "6378 km"
near = "earth"
air_height = "1000 km"
dipole = "7.7e15 T m^3"
[orbits.o]
body = "b"
altitude = "600 km"
inclination = "50 deg"
epoch = 2028-04-10T00:00:00Z
duration = "{random.choice([20, 700])} day"
dispersion = {{ altitude = "{random.uniform(5, 40)} km" }}
[environment]
residual_dipole = "[0.1, -0.2, 0.3] A m^2"
air_density = "1e-13 kg/m^3"
[surfaces.s]
box = "[1, 1.2, 0.9] m"
center = "[0.1, -0.05, 0.2] m"
specular = {random.uniform(0, 0.8)}
drag_coefficient = {random.uniform(2, 3.5)}
[modes.m]
orbit = "o"
{mode}
error = "{random.uniform(0.5, 4.5)} deg"
DRIFT
[unloading]
every = "1 day"
arm = "1 m"
isp = "200 s"
"""


def _hardware(random, kind):
    """What the kinds after the first four need, with a word for the size that is set later."""
    if kind == "burn":
        holder = random.choice(
            ['held_by = "thrusters"', 'held_by = "wheels"', 'gimbal = "SIZE rad"']
        )
        thrust = "0.3" if "gimbal" in holder else "SIZE"
        return wheels(1, 30) + (
            f'[burns.b]\nthrust = "{thrust} N"\nposition = "[0, 0, -3] m"\ndirection = [0, 0, 1]\n'
            f'misalignment = "{random.uniform(0, 2)} deg"\nduration = "200 s"\n'
            f'isp = "60 s"\n{holder}\n'
        )
    if kind == "slew":
        axis = random.choice(["", "axis = [1, -2, 3]"])
        return wheels(0.1, 30) + f'[slews.s]\nangle = "20 deg"\nduration = "SIZE s"\n{axis}\n'
    if kind == "bias":
        return wheels(1, 200, [(0, 0, 1)]) + 'bias = "150 N m s"\n'
    rods = '[magnetorquers.r{}]\naxis = {}\ndipole = "SIZE A m^2"\n'
    return "".join(rods.format(*each) for each in enumerate(np.eye(3).tolist())) * (kind == "rods")


def _size_on_its_limit(design):
    """Of hardware that was analysed with a size of 0.5; and whether more of it helps."""
    if burn := design.burns.get("b"):
        if burn.held_by == "gimbal":
            return 0.5 / (1 + burn.margin), 1
        return 0.5 * burn.bearable_torque / burn.torque, -1
    if slew := design.slews.get("s"):
        return slew.quickest or 100, 1
    return 0.5 * (design.torque.share if design.torque else 1), 1


def spacecraft(seed):
    """Rows and settings. Most limits are just missed, and the rest are met, some by little."""
    random = np.random.default_rng(seed)
    kind = list(KINDS)[seed % len(KINDS)]
    mode, spread = KINDS[kind]
    rows, toml = (
        _rows(random, np.array(spread), kind in ("spin", "passive")),
        _settings(random, mode),
    )
    groups = [{"id": "A"}, {"id": "B"}]
    if hardware := _hardware(random, kind):
        toml = toml.replace("[unloading]", f'{hardware}[unloading]\nthrust = "1 N"')
    bare = toml.replace("ALLOWABLE", "").replace("DRIFT", "").replace("SIZE", "0.5")
    first = analysed(groups + rows, bare, tree=True)
    result = first.configurations["c"]
    design, spin = result.modes["m"].design, result.modes["m"].spin

    def near(value, scale=None):
        step = random.choice([-0.003, -0.003, -0.03, 0.01, 0.5, 20])
        return value + step * (abs(value) if scale is None else scale)

    def allowed(each):
        wanted = {"SRR": 0.15, "PDR": 0.1, "CDR": 0.05, "PSR": 0}[first.milestone]
        return near(each.dry_mass + wanted * (each.dry_mass - each.growth))

    groups[0]["allocation"] = allowed(result.assemblies["A"])
    toml = toml.replace("ALLOWABLE", f'allowable_dry_mass = "{allowed(result)} kg"')
    drift = ""
    if spin and spin.drift_between_corrections and spin.ripple:
        drift = f'max_drift = "{min(near(spin.drift_between_corrections), 3)} rad"\n'
        drift += f'max_ripple = "{100 * near(spin.ripple)} %"'
    if bias := result.modes["m"].bias:
        drift = f'max_drift = "{min(near(bias.drift + (bias.nutation_angle or 0)), 3)} rad"'
    toml = toml.replace("DRIFT", drift)
    if "SIZE" in toml:
        size, sense = _size_on_its_limit(design)
        size *= near(1.0) ** sense
        toml = toml.replace("SIZE rad", f"{min(size, 0.5)} rad").replace("SIZE", str(size))
    if design.propellant:
        toml += f'propellant = "{near(design.propellant)} kg"\n'
    if kind in ("nadir", "inertial"):
        sized = analysed(groups + rows, bare + wheels(1, 1)).configurations["c"].modes["m"].design
        toml += wheels(*(near(1 / (1 + each.margin)) for each in (sized.torque, sized.momentum)))
    toml += '[limits.l]\nconfiguration = "c"\nproducts = "tensor"\n'
    terms = {"mass": (result.mass, result.sigma.mass, "kg", None)}
    terms |= {n: (result.cg[i], result.sigma.cg[i], "m", 0.1) for i, n in enumerate("xyz")}
    for name, (i, j) in TERMS.items():
        terms[name] = (
            result.inertia[i][j],
            result.sigma.inertia[i][j],
            "kg m^2",
            result.inertia[i][i],
        )
    for name, (value, sigma, unit, scale) in terms.items():
        if random.random() < 0.7 or name in ("mass", "ixx", "iyy", "izz"):
            toml += f'{name} = {{ max = "{near(value + 3 * sigma, scale)} {unit}" }}\n'
        else:
            toml += f'{name} = {{ min = "{-near(3 * sigma - value, scale)} {unit}" }}\n'
    return groups + rows, toml


def less_known(random, rows, toml, way):
    """One blank, one deleted setting or one wider sigma, and what it was."""
    rows = deepcopy(rows)
    row = rows[random.integers(2, len(rows))]
    if way in BLANKS:
        for column in BLANKS[way]:
            row.pop(column, None)
        return rows, toml, f"{way} of {row['id']}"
    if way == "sigma":
        row = next((each for each in rows if "sigma_mass" in each), {})
        column = random.choice(SIGMAS)
        if row:
            row[column] *= random.uniform(1, 20)
        return rows, toml, f"wider {column}"
    keys = [key for key in DELETABLE if re.search(rf"(?m)^{key} =", toml)]
    # A bias with no max_drift has the mode's error as its limit.
    key = random.choice([key for key in keys if key != "max_drift" or "bias =" not in toml])
    return rows, re.sub(rf"(?m)^{key} =.*$", "", toml, count=1), f"no {key}"


def improved(before, after):
    """The findings that were fail or open, and now are pass or warn, or have silently gone."""
    now = {each.key: each.status for each in after.findings}
    unsettled = {each.rule for each in after.findings if each.status in ("fail", "open")}
    return [
        f"{each.rule} {each.scope}: {each.status} to {now.get(each.key)}"
        for each in before.findings
        if each.status in ("fail", "open") and now.get(each.key) not in ("fail", "open")
        if each.key in now or (each.rule not in unsettled and each.limit is None)
    ]


def improvements(seed, ways=(*BLANKS, "sigma", "setting", "setting")):
    """Of each way alone, and at times with a second on top; and how many findings could improve."""
    random, (rows, toml) = np.random.default_rng([seed, 1]), spacecraft(seed)
    first, found, tried = analysed(rows, toml), [], 0
    for way in ways:
        *less, what = less_known(random, rows, toml, way)
        second = analysed(*less)
        found += [f"{what}: {each}" for each in improved(first, second)]
        tried += sum(each.status in ("fail", "open") for each in first.findings)
        if random.random() < 0.3:
            *least, more = less_known(random, *less, random.choice(ways))
            found += [f"{what}, then {more}: {e}" for e in improved(second, analysed(*least))]
    return found, tried


if __name__ == "__main__":
    total = 0
    for seed in range(*map(int, sys.argv[1:3])):
        found, tried = improvements(seed)
        total += tried
        for each in found:
            print(f"seed {seed}, {each}", flush=True)
    print(f"{total} failing or open findings tried")
