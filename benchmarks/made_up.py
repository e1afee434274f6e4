"""The benchmarks' spacecraft. This also runs under release 0.1.0, to time the same work there."""

import json
import sys
import time
from pathlib import Path

import numpy as np

import mpcc
from mpcc.model.parts import INERTIA, SIGMAS, Parts
from mpcc.model.spacecraft import Settings


def best(work, runs=5):
    def once():
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(once() for _ in range(runs))


def made_up_parts(count, assemblies=0, *, sigmas=False, mass=400.0):
    """A random tree in which every assembly holds something. The mass is shared among the parts."""
    random, unit = np.random.default_rng(1), mass / count
    draws = {"mass": random.uniform(0.5, 1.5, count) * unit}
    draws |= {
        axis: random.normal(0.05, spread, count)
        for axis, spread in zip("xyz", (0.3, 0.4, 0.5), strict=True)
    }
    draws |= {
        name: random.uniform(*((0.8, 1.2) if name[1] == name[2] else (-0.1, 0.1)), count)
        * unit
        / 100
        for name in INERTIA
    }
    draws |= {name: np.full(count, unit / 100) for name in SIGMAS if sigmas}
    columns = {
        name: np.append(np.full(assemblies, np.nan), values) for name, values in draws.items()
    }
    ids = np.array(
        [*(f"A{i}" for i in range(assemblies)), *(f"P{i}" for i in range(count))], dtype=object
    )
    if assemblies:
        above = [*((np.arange(1, assemblies) - 1) // 3), *(np.arange(count) % assemblies)]
        columns["parent"] = np.append([""], ids[above]).astype(object)
    return Parts(ids, columns)


def one_part(mass):
    Path("one.csv").write_text(f"id,mass [kg]\nP1,{mass}\n")
    return "one.csv"


def heron(folder, configurations, modes, parts):
    """The example's settings, with as many configurations and modes as asked, for one year."""
    base = mpcc.load(folder).settings.model_dump(exclude_defaults=True)
    del base["orbits"]["dawn_dusk"]["duration"], base["tanks"]["hydrazine"]["parent"]
    for section in ("threats", "opportunities"):  # they name the example's own parts
        base.pop(section, None)
    stare = {
        "orbit": "dawn_dusk",
        "point": {"axis": (0, 0, 1), "at": (1, 2, 2)},
        "then": {"axis": (0, -1, 0), "at": "sun"},
        "error": 0.002,
    }
    flown = base["configurations"]["bol"] | {"without": (), "modes": modes}
    each = {f"c{i}": flown | {"fill": {"hydrazine": 50.0 - 5 * i}} for i in range(configurations)}
    changes = {
        "modes": base["modes"] | {"stare": stare},
        "configurations": each,
        "sequence": (),
        "limits": {},
    }
    return mpcc.Spacecraft(Settings.model_validate(base | changes), parts)


def manoeuvring(spacecraft):
    """With a burn that states no isp, and a slew about the worst axis, in each mode."""
    settings = spacecraft.settings.model_dump(exclude_defaults=True)
    burn = {"thrust": 22.0, "position": (0, 0, 0), "direction": (0, 0, 1), "duration": 600.0}
    settings["burns"] = {"raise": burn | {"misalignment": 0.01, "held_by": "thrusters"}}
    settings["slews"] = {"retarget": {"angle": 0.5, "duration": 600.0}}
    for mode in settings["modes"].values():
        mode |= {"burns": ("raise",), "slews": ("retarget",)}
    return mpcc.Spacecraft(Settings.model_validate(settings), spacecraft.parts)


def manoeuvre_updates(folder):
    return updates(folder, manoeuvring)


def updates(folder, changed=lambda spacecraft: spacecraft):
    """Seconds for the first commit, and the median of five one-part updates of each size."""
    db, parts = mpcc.Database("update.db"), made_up_parts(10_000, 100, sigmas=True)
    spacecraft = changed(heron(folder, 10, ["science", "safe", "stare"], parts))
    timings, mass = {"first": best(lambda: db.commit(spacecraft, "all"), 1)}, 0.04
    for size, change in (("10 g", 0.01), ("1 kg", 1.0)):
        runs = []
        for _ in range(5):
            source = one_part(mass := mass + change)
            runs.append(best(lambda source=source: db.commit(source, "one"), 1))
        timings[size] = float(np.median(runs))
    return timings


def tracking(folder):
    """Seconds for a first analysis, once the libraries have been loaded by another."""
    parts = made_up_parts(60, sigmas=True)
    wings = np.array(["wing_fore"] * 3 + ["wing_aft"] * 3 + [""] * 54, dtype=object)
    settings = heron(folder, 1, ["science"], parts).settings.model_dump(exclude_defaults=True)
    settings["orbits"]["dawn_dusk"] |= {"inclination": 0.9, "raan": 0.3}
    for wing in ("wing_fore", "wing_aft"):
        settings["frames"][wing]["hinge"] = {"axis": (1, 0, 0)}
    track = {wing: {"face": (0, -1, 0), "at": "sun"} for wing in ("wing_fore", "wing_aft")}
    settings["modes"]["science"]["track"] = track
    mpcc.analyse(heron(folder, 1, ["science"], parts))
    spacecraft = mpcc.Spacecraft(
        Settings.model_validate(settings), parts.with_columns({"frame": wings})
    )
    return best(lambda: mpcc.analyse(spacecraft), 1)


def long_mission(folder):
    spacecraft = heron(folder, 1, ["science", "safe", "stare"], made_up_parts(60, sigmas=True))
    settings = spacecraft.settings.model_dump(exclude_defaults=True)
    settings["orbits"]["dawn_dusk"]["duration"] = 15 * 365.25 * 86400
    return best(
        lambda: mpcc.analyse(mpcc.Spacecraft(Settings.model_validate(settings), spacecraft.parts)),
        1,
    )


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](Path(sys.argv[2]))))
