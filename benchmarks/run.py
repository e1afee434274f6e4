"""Every speed figure of docs/performance.md. Name some benchmarks to run only those."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command line does

import compileall
import importlib.util
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import peers

import mpcc
from mpcc.environment.cache import forget
from mpcc.environment.orbits import elements
from mpcc.examples import FOLDER
from mpcc.mass.rollup import RollUp
from mpcc.model.parts import COLUMNS, INERTIA, SIGMAS, Parts
from mpcc.model.spacecraft import Settings

SUMMED = ("mass", "x", "y", "z", *INERTIA)
TIMER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""
MPCC = [sys.executable, "-m", "mpcc"]


def best(work, runs=5):
    def once():
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(once() for _ in range(runs))


def process(*command):
    """Seconds and peak MB. A child inherits its parent's peak, so a small process starts it."""
    said = subprocess.run([sys.executable, "-c", TIMER, *command], capture_output=True, check=True)
    return tuple(map(float, said.stdout.split()))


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


def written(parts, path):
    named = {
        f"{name} [{COLUMNS[name]}]" if COLUMNS[name] else name: values
        for name, values in parts.columns.items()
    }
    pd.DataFrame({"id": parts.ids, **named, "products": "tensor"}).to_csv(
        path, index=False, float_format="%.6g"
    )
    return path


def one_part(mass):
    Path("one.csv").write_text(f"id,mass [kg]\nP1,{mass}\n")
    return "one.csv"


def tree():
    spacecraft = mpcc.Spacecraft(Settings(), made_up_parts(1267, 498, sigmas=True))
    whole = spacecraft.settings.configuration("default")
    ours = best(lambda: RollUp(spacecraft).assemblies(whole), 30)
    print(f"1,267 parts into 498 assemblies, with uncertainty: {ours * 1e3:.2f} ms")
    if importlib.util.find_spec("aerosandbox"):
        theirs, tensor = min(
            (peers.aerosandbox_sum(spacecraft.parts) for _ in range(10)), key=lambda run: run[0]
        )
        np.testing.assert_allclose(tensor, mpcc.analyse(spacecraft).heaviest.inertia, rtol=1e-9)
        print(
            f"  AeroSandbox, one total: {theirs * 1e3:.1f} ms; {theirs / ours:.1f}× faster "
            "(target 10×)"
        )


def million():
    spacecraft = mpcc.Spacecraft(Settings(), made_up_parts(1_000_000))
    whole = spacecraft.settings.configuration("default")
    ours = best(lambda: RollUp(spacecraft).whole(whole))
    floor = best(lambda: [spacecraft.parts[name].sum() for name in SUMMED])
    print(
        f"roll-up of 1,000,000 parts: {ours * 1e3:.0f} ms; numpy {floor * 1e3:.1f} ms; "
        f"{ours / floor:.1f}× (target 10×)"
    )


def commands():
    for count, runs in ((100_000, 3), (1_000_000, 1)):
        path, db = written(made_up_parts(count, count // 100), f"{count}.csv"), f"{count}.db"
        reading = f"import pandas, sqlalchemy; pandas.read_csv('{path}')"
        floor = min(process(sys.executable, "-c", reading) for _ in range(runs))
        timings = {
            "check": min(process(*MPCC, "check", path) for _ in range(runs)),
            "first commit": process(*MPCC, "commit", path, "-m", "all", "--db", db),
            "one-part commit": min(
                process(*MPCC, "commit", one_part(k + 1), "-m", "one", "--db", db)
                for k in range(runs)
            ),
        }
        print(
            f"{count:,} parts; pandas and SQLAlchemy read them in {floor[0]:.2f} s (target 3× at "
            "100,000)"
        )
        for name, (seconds, megabytes) in timings.items():
            print(f"  {name}: {seconds:.2f} s, {megabytes:.0f} MB; {seconds / floor[0]:.1f}×")


def teams_table(count=100_000):
    """With names for ids, a group column, line totals and a grand total, which are all guessed."""
    random = np.random.default_rng(1)
    qty, mass = random.integers(1, 5, count), random.integers(10, 90_000, count) / 10
    columns = {"Subsystem": [f"Group {i // 1000}" for i in range(count)]}
    columns |= {"Component": [f"Part {i}" for i in range(count)], "Qty": qty, "Mass (g)": mass}
    columns |= {"Total mass (g)": (qty * mass).round(1), "Margin (%)": 5 * qty}
    columns |= {f"CG {axis} (mm)": random.integers(-900, 900, count) for axis in "XYZ"}
    total = {"Component": ["Total"], "Total mass (g)": [(qty * mass).sum().round(1)]}
    return pd.concat([pd.DataFrame(columns), pd.DataFrame(total)])


def team_sheet():
    teams_table().to_csv("team.csv", index=False)
    reading = "import pandas, sqlalchemy; pandas.read_csv('team.csv')"
    runs = [
        (process(sys.executable, "-c", reading)[0], process(*MPCC, "check", "team.csv")[0])
        for _ in range(5)
    ]
    floor, ours = np.min(runs, axis=0)
    print(
        f"check of a team's sheet of 100,000 parts: {ours:.2f} s; {ours / floor:.1f}× (target 3×)"
    )


def workbook():
    """Set MPCC_EARLIER to a checkout of release 0.1.0, with its libraries installed, to compare."""
    commands = {"this release": MPCC}
    if earlier := os.environ.get("MPCC_EARLIER"):
        commands["0.1.0"] = ["env", f"PYTHONPATH={earlier}", *MPCC]
    own = pd.read_csv(written(made_up_parts(100_000, 1_000), "book.csv"))
    for kind, table in (("mpcc's format", own), ("a team's", teams_table())):
        table.to_excel("book.xlsx", index=False, engine="xlsxwriter")
        runs = [
            [process(*each, "check", "book.xlsx")[0] for each in commands.values()]
            for _ in range(7)
        ]
        timings = zip(commands, np.min(runs, axis=0), strict=True)
        print(
            f"check of a 100,000-row xlsx, {kind}:", ", ".join(f"{n} {t:.2f} s" for n, t in timings)
        )


def heron(configurations, modes, parts):
    """The example's settings, with as many configurations and modes as asked, for one year."""
    base = mpcc.load(FOLDER / "heron").settings.model_dump(exclude_defaults=True)
    del base["orbits"]["dawn_dusk"]["duration"], base["tanks"]["hydrazine"]["parent"]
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


def year():
    spacecraft = heron(1, ["science"], made_up_parts(60, sigmas=True))
    inertia = mpcc.analyse(spacecraft).heaviest.inertia
    ours = best(lambda: (forget(), mpcc.analyse(spacecraft)))
    print(f"a year's design budget, four torques, nothing cached: {ours:.2f} s")
    if importlib.util.find_spec("Basilisk"):
        orbit = elements(spacecraft.settings, spacecraft.settings.orbits["dawn_dusk"])
        span = 50 * orbit.period
        theirs = (
            min(peers.Basilisk(inertia, orbit, 10).run(span) for _ in range(3))
            * orbit.duration
            / span
        )
        print(
            f"  Basilisk, 50 orbits scaled to a year: {theirs:.0f} s; {theirs / ours:.0f}× "
            "faster (target 100×)"
        )


def update():
    forget()
    db, spacecraft = (
        mpcc.Database("update.db"),
        heron(10, ["science", "safe", "stare"], made_up_parts(10_000, 100, sigmas=True)),
    )
    first = best(lambda: db.commit(spacecraft, "all"), 1)
    masses = iter((0.05, 0.06, 0.07))
    again = best(lambda: db.commit(one_part(next(masses)), "one"), 3)
    print(
        f"one-part update, 10,000 parts, 30 budgets: {again:.2f} s (target 1 s); first "
        f"{first:.2f} s; {first / again:.1f}× faster (target 3×)"
    )


def history():
    db, timings = mpcc.Database("history.db"), {}
    db.commit(mpcc.Spacecraft(Settings(), made_up_parts(1000)), "all")
    for revision in range(2, 5001):
        db.commit(one_part(revision / 1000), "one")
        if revision in (10, 5000):
            timings[revision] = min(
                process(*MPCC, "show", "--db", "history.db")[0] for _ in range(5)
            )
    print(
        f"show: {timings[10]:.2f} s after 10 revisions, {timings[5000]:.2f} s after 5,000; "
        f"{timings[5000] / timings[10]:.2f}× (target 1.5×)"
    )


def storage():
    for count in (1_000, 30_000):
        db, path = mpcc.Database(f"storage{count}.db"), Path(f"storage{count}.db")
        db.commit(mpcc.Spacecraft(Settings(), made_up_parts(count)), "all")
        before = path.stat().st_size
        for revision in range(40):
            db.commit(one_part(1 + revision), "one")
        print(
            f"a one-part revision among {count:,} parts: "
            f"{(path.stat().st_size - before) / 40:.0f} bytes"
        )


def start():
    print(f"mpcc --help: {min(process(*MPCC, '--help')[0] for _ in range(5)):.2f} s")


if __name__ == "__main__":
    benchmarks = {
        each.__name__: each
        for each in (
            start,
            commands,
            team_sheet,
            workbook,
            tree,
            million,
            year,
            update,
            storage,
            history,
        )
    }
    for root in filter(None, (Path(mpcc.__file__).parents[1], os.environ.get("MPCC_EARLIER"))):
        compileall.compile_dir(Path(root, "mpcc"), quiet=1)  # as pip does, and did for the peers
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in sys.argv[1:] or benchmarks:
            benchmarks[name]()
