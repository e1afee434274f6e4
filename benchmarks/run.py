"""Every speed figure of docs/performance.md. Name some benchmarks to run only those."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command line does

import compileall
import importlib.util
import json
import subprocess
import sys
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import peers
from browser import browser
from made_up import best, heron, made_up_parts, one_part
from step import step

import mpcc
from mpcc.environment.cache import forget
from mpcc.environment.orbits import elements
from mpcc.examples import FOLDER
from mpcc.mass.rollup import RollUp
from mpcc.model.mesh import Mesh
from mpcc.model.parts import COLUMNS, INERTIA
from mpcc.model.spacecraft import Settings

ROOT = Path(__file__).resolve().parents[1]
SUMMED = ("mass", "x", "y", "z", *INERTIA)
TIMER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""
MPCC = [sys.executable, "-m", "mpcc"]


def process(*command):
    """Seconds and peak MB. A child inherits its parent's peak, so a small process starts it."""
    said = subprocess.run([sys.executable, "-c", TIMER, *command], capture_output=True, check=True)
    return tuple(map(float, said.stdout.split()))


def written(parts, path):
    named = {
        f"{name} [{COLUMNS[name]}]" if COLUMNS[name] else name: values
        for name, values in parts.columns.items()
    }
    pd.DataFrame({"id": parts.ids, **named, "products": "tensor"}).to_csv(
        path, index=False, float_format="%.6g"
    )
    return path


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
    commands = {"this release": MPCC, "0.1.0": ["env", f"PYTHONPATH={earlier()}", *MPCC]}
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


@cache
def earlier():
    """Release 0.1.0, from this repository's history."""
    folder = Path(tempfile.mkdtemp(dir=".")).resolve()
    archive = subprocess.run(
        ["git", "-C", ROOT, "archive", "eaa6756"], capture_output=True, check=True
    )
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    compileall.compile_dir(folder / "mpcc", quiet=1)
    return folder


def made_up_command(work):
    """On 0.1.0's own example, which both releases read."""
    return [
        sys.executable,
        ROOT / "benchmarks" / "made_up.py",
        work,
        earlier() / "mpcc/examples/heron",
    ]


def in_both(work):
    """The timings of this release and of 0.1.0, each in a new process and folder."""
    for release in (ROOT, earlier()):
        said = subprocess.run(
            made_up_command(work),
            env=os.environ | {"PYTHONPATH": str(release)},
            cwd=tempfile.mkdtemp(dir="."),
            capture_output=True,
            check=True,
        )
        yield json.loads(said.stdout)


def year():
    spacecraft = heron(FOLDER / "heron", 1, ["science"], made_up_parts(60, sigmas=True))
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
    runs = [list(in_both("updates")) for _ in range(2)]
    print("10,000 parts, 30 budgets, in a running process (target 5× for an update)")
    for name in runs[0][0]:
        ours, theirs = np.min([[each[name] for each in run] for run in runs], axis=0)
        what = "first commit" if name == "first" else f"one part changed by {name}"
        print(f"  {what}: {ours:.2f} s; 0.1.0 {theirs:.2f} s; {theirs / ours:.1f}× faster")


def manoeuvres():
    def timings(work):
        folder = tempfile.mkdtemp(dir=".")
        return json.loads(subprocess.check_output(made_up_command(work), cwd=folder))

    runs = [[timings(work) for work in ("manoeuvre_updates", "updates")] for _ in range(3)]
    print("the same updates, with a burn and a slew in each mode (target 1.2× as long)")
    for name in ("10 g", "1 kg"):
        ours, plain = np.min([[each[name] for each in run] for run in runs], axis=0)
        print(f"  {name}: {ours:.2f} s; without {plain:.2f} s; {ours / plain:.2f}×")


def tracking():
    ours, theirs = np.min([list(in_both("tracking")) for _ in range(3)], axis=0)
    print(
        f"first analysis with two tracking wings: {ours:.2f} s; 0.1.0 {theirs:.2f} s; "
        f"{theirs / ours:.1f}× faster (target 3×)"
    )


def mesh():
    """A lopsided cluster of spheres for a body, in the example's three modes."""
    import trimesh

    ball = trimesh.creation.icosphere(5, 0.5).triangles
    places = [(0, 0, 0), (0.4, 0.1, 0.5), (-0.3, 0.5, 0.2), (0.1, -0.6, -0.3), (0.7, 0, -0.4)]
    shapes = {
        "box": {"box": (1.7, 2.1, 1.9)},
        "mesh": {"mesh": Mesh.of(np.vstack([ball + place for place in places])[:100_000])},
    }
    base = heron(FOLDER / "heron", 1, ["science", "safe", "stare"], made_up_parts(60, sigmas=True))
    timings, masses = {}, iter(np.linspace(5, 9, 100))
    for name, shape in shapes.items():
        settings = base.settings.model_dump(exclude_defaults=True)
        settings["surfaces"] = {"body": {"center": (0, 0, 0), **shape}}
        spacecraft = mpcc.Spacecraft(Settings.model_validate(settings), base.parts)
        timings[name] = [best(partial(mpcc.Database(f"{name}.db").commit, spacecraft, "all"), 1)]
    for name in [*shapes] * 5:
        db, mass = mpcc.Database(f"{name}.db"), masses.__next__
        timings[name] += [
            best(lambda db=db, mass=mass: db.commit(one_part(mass()), "one"), 1),
            process(*MPCC, "commit", one_part(mass()), "-m", "one", "--db", db.location)[0],
        ]
    print("a mesh of 100,000 triangles, against a lone box (target 1.5× for an update)")
    kinds = {"first commit": slice(1), "update": slice(1, None, 2), "command": slice(2, None, 2)}
    for what, rows in kinds.items():
        box, ours = (min(timings[name][rows]) for name in shapes)
        print(f"  {what}: {ours:.2f} s; box {box:.2f} s; {ours / box:.2f}×")


def long_mission():
    seconds, megabytes = process(*made_up_command("long_mission"))
    print(f"three 15-year budgets in low orbit: {seconds:.1f} s, {megabytes:.0f} MB (target 1,000)")


def fly():
    spacecraft = heron(FOLDER / "heron", 1, ["science"], made_up_parts(60, sigmas=True))
    seconds = best(lambda: mpcc.fly(spacecraft), 1)
    print(f"a nominal year flown in low orbit: {seconds:.1f} s (target 60)")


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
            manoeuvres,
            tracking,
            mesh,
            step,
            long_mission,
            fly,
            storage,
            history,
            browser,
        )
    }
    compileall.compile_dir(ROOT / "mpcc", quiet=1)  # as pip does, and did for the peers
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["MPCC_CACHE"] = folder
        for name in sys.argv[1:] or benchmarks:
            benchmarks[name]()
