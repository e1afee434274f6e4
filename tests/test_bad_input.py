"""Bad input is refused with every fault at once: place, cause and remedy, and nothing written."""

import pytest
from support import CASES, NADIR, craft, in_orbit, part, project, refusal, run

ONE = [part("A", 1)]
TANK = '[tanks.t]\ncenter = "[0, 0, 0] m"\nradius = "0.1 m"\ndensity = "1000 kg/m^3"\n'
HINGE = '[frames.f]\nhinge = { axis = [0, 0, 1] }\nstates = { open = "90 deg" }\n'
ORBIT = '[orbits.o]\naltitude = "500 km"\n'
MEASURED = '[measurements.m]\ndate = 2026-01-01\nreference = "r"\n'


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (
            [{"id": "BUS"}, part("A", 1, parent="BSU")],
            ["parts.csv, row 3", "unknown parent 'BSU'", "Did you mean 'BUS'"],
        ),
        ([part("A", 1, frame="wing")], ["row 2", "unknown frame 'wing'"]),
        (
            [{"id": "A", "parent": "B"}, {"id": "B", "parent": "A"}, part("C", 1, parent="A")],
            ["cycle: A, B"],
        ),
        ([part("A", 1, parent="A")], ["cycle: A"]),
        ([part("A", 1), part("A", 2)], ["duplicate id", "row 2", "row 3"]),
        ("id,mass\nA,1", ["mass has no unit", "--mass-unit"]),
        ("id,mass [m]\nA,1", ["not a unit of a mass"]),
        ("id,mass [kgg]\nA,1", ["'kgg' is no known unit"]),
        ("id,mass [ton]\nA,1", ["more than one meaning"]),
        ("id,mass [kg],x\nA,1,2 kg", ["row 2", "not a unit of a length"]),
        *(
            ([part("A", bad)], ["row 2", f"'{bad}'"])
            for bad in ("nan", "inf", "-Infinity", "1e999", "1e200", "heavy", "1..2", "#REF!")
        ),
        (
            [part("A", 1, inertia=[[2, 1, 0], [1, 2, 0], [0, 0, 3]], products="")],
            ["row 2", "no sign convention"],
        ),
        ([part("A", 1, inertia=[1, 2, 2], products="sae")], ["'sae'", "tensor, integral"]),
        ([part("A", 1, ixx=3)], ["only part of the inertia"]),
        ([part("A", 1, (), [1, 2, 2], about="origin")], ["about the origin"]),
        ([part("A", 1, category="harnes")], ["Did you mean 'harness'", "solar array"]),
        ([part("A", 1, maturity="Z9")], ["E1, E2, C3, C4, A5, A6, S7"]),
        ([part("A", 1, sigma_x=-1)], ["sigma_x is negative"]),
        ([part("A", 1, qty=-1)], ["qty is negative"]),
        ([part("A", 1, qty="TBD")], ["quantity is not known"]),
        ([part("A", 1, shape="cylinder", radius=1)], ["one of dx, dy, dz"]),
        ([part("A", 1, shape="tube", radius=1, wall=2, dz=1)], ["wall exceeds radius"]),
        ([{"id": "G", "qty": 2}, part("A", 1, parent="G")], ["assembly has a qty"]),
        ("id,mass [kg]\nA,1,5", ["row 2", "more cells than the header"]),
        ('id,name,mass [kg]\nA,"open,1\nB,b,2', ["line 2", "bad quoting"]),
        ("id,mass [kg]\n", ["no part"]),
        ("", ["no parts table"]),
    ],
)
def test_bad_table(rows, words):
    said = refusal(craft, rows)
    assert [word for word in words if word not in said] == []


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ('nmae = "x"', ["spacecraft.toml, nmae", "Did you mean 'name'"]),
        ('[frames.f]\norigen = "[0, 0, 0] m"', ["frames.f.origen", "Did you mean 'origin'"]),
        ("[frames.f]\nhinge = { axis = [1, 0, 0], thru = 1 }", ["Did you mean 'through'"]),
        ('milestone = "FRR"', ["SRR, PDR, CDR, SIR, PSR"]),
        ("name = ", ["not valid TOML"]),
        ("frames = 3", ["should be a table"]),
        ("configurations = [1]", ["should be a table"]),
        ('parts = ["lost.csv"]', ["lost.csv", "cannot be read"]),
        ('parts = [{ file = "parts.csv", mass_units = "kg" }]', ["Did you mean 'mass_unit'"]),
        ("[frames.f]\norigin = [0, 0, 1]", ["frames.f.origin", "unit is missing"]),
        ('[frames.f]\norigin = "[0, 0, 1] kg"', ["not a unit of a length"]),
        ('[frames.f]\norigin = "[0, 1] m"', ["wrong length"]),
        ('[frames.f]\norigin = "1 m"', ["where a list belongs"]),
        ('[frames.f]\norigin = "[0, nan, 1] m"', ["not a finite number"]),
        ("[frames.f]\nx_axis = [1, 0, inf]\ny_axis = [0, 1, 0]", ["finite"]),
        ("[frames.f]\nx_axis = [0, 0, 0]\ny_axis = [0, 1, 0]", ["no usable length"]),
        ("[frames.f]\nx_axis = [1, 0, 0]\ny_axis = [0.1, 1, 0]", ["skewed", "84.29 deg"]),
        (
            "[frames.f]\nx_axis = [1, 0, 0]\ny_axis = [0, 1, 0]\nz_axis = [0, 0, -1]",
            ["left-handed"],
        ),
        ('[frames.f]\nparent = "g"\n[frames.g]\nparent = "f"', ["cycle: f, g"]),
        (HINGE, ["joint 'f' has no state", "open"]),
        (HINGE + '[configurations.c]\nstates = { f = "opne" }', ["Did you mean 'open'"]),
        (HINGE + '[configurations.c]\nstates = { f = "1 m" }', ["wrong kind of unit"]),
        (HINGE + '[configurations.c]\nsweep = ["f"]', ["no range"]),
        (TANK, ["tank 't' has no fill"]),
        (
            TANK + '[configurations.c]\nfill = { t = "4.2 kg" }',
            ["configurations.c.fill.t", "overfilled", "4.18879"],
        ),
        (TANK + '[configurations.c]\nfill = { t = "101 %" }', ["overfilled"]),
        (TANK + '[configurations.c]\nfill = { t = "1,5 kg" }', ["comma"]),
        ('[configurations.c]\nextends = "c"', ["cycle"]),
        ('[configurations.c]\nwithout = ["a"]', ["unknown part 'a'", "Did you mean 'A'"]),
        ('[configurations.c]\nwithout = ["A"]', ["no part is left"]),
        ('[orbits.o]\naltitude = "-10 km"', ["passes through the central body"]),
        (ORBIT + 'dispersion = { altitude = "600 km" }', ["passes through"]),
        (ORBIT + 'body = "erth"', ["Did you mean 'earth'"]),
        (ORBIT + 'inclination = "0.9"', ["no unit"]),
        ('[orbits.o]\ntle = "1 a\\n2 b"', ["TLE cannot be read"]),
        (in_orbit(NADIR.replace("orbit_normal", "nadir")), ["always parallel"]),
        (in_orbit(NADIR.replace("zenith", "zenit")), ["Did you mean 'zenith'"]),
        (in_orbit(NADIR.replace('"zenith"', "[1, 2]")), ["modes.m.point.at"]),
        (in_orbit(f'control = "spin"\n{NADIR}'), ["needs its rate"]),
        (in_orbit(f'control = "spin"\nspin_rate = "1 Hz"\n{NADIR}'), ["rpm"]),
        (
            in_orbit(f'control = "dual_spin"\nspin_rate = "1 rpm"\nrotor = "r"\n{NADIR}'),
            ["unknown frame 'r'"],
        ),
        (
            in_orbit().replace("specular = 0", "specular = 0.7\ndiffuse = 0.4"),
            ["surfaces.speck", "sum to 1.1"],
        ),
        (
            '[limits.l]\nconfiguration = "defualt"\nmass = { max = "1 kg" }',
            ["Choose from: default"],
        ),
        (
            '[limits.l]\nconfiguration = "default"\nixy = { max = "1 kg m^2" }',
            ["no sign convention"],
        ),
        ('[limits.l]\nconfiguration = "default"\nmass = { most = "1 kg" }', ["min, max"]),
        (MEASURED + 'item = "A"\nmass = "1 kg"', ["no uncertainty"]),
        (
            MEASURED + 'item = "A"\nmass = "1 kg"\nsigma_mass = "-1 kg"',
            ["sigma_mass", "greater than or equal to 0"],
        ),
        ('[policy]\naccuracy = { PRD = "9 %" }', ["'PRD' is unknown", "SRR, PDR"]),
    ],
)
def test_bad_settings(toml, words):
    said = refusal(craft, ONE, toml)
    assert [word for word in words if word not in said] == []


def test_every_fault_at_once_and_nothing_written(tmp_path):
    rows = [
        part("A", 1, parent="X"),
        part("B", "lots", frame="f"),
        part("C", 1, frame="g"),
        part("C", 2),
    ]
    toml = (
        f'{TANK}[frames.f]\nx_axis = [1, 0, 0]\ny_axis = [1, 1, 0]\n[orbits.o]\naltitude = "-1 '
        f'km"\n[configurations.c]\nfill = {{ t = "9 kg" }}'
    )
    done = run("commit", project(tmp_path / "p", rows, toml), "-m", "bad", "--json")
    assert (done.status, done.out) == (2, "")
    assert done.err.count("error:") == 7  # and frame f, whose own fault is told, is not "unknown"
    assert [path.name for path in tmp_path.iterdir()] == ["p"]


def test_no_mangling_of_a_project_ends_in_a_traceback(tmp_path):
    lines = (
        (CASES / "four_torques" / "spacecraft.toml")
        .read_text()
        .replace(', "vendor.csv"', "")
        .replace('modes = ["science", "safe"]', "")
        .splitlines()
    )
    rows = (CASES / "four_torques" / "parts.csv").read_text()
    values = ("0", "true", '""', "[]", "{}", '"1e400 m"', "[[1]]", '["a"]', "2020-01-01")
    outcomes = set()
    for index, line in enumerate(lines):
        if " = " in line:
            mangled = [
                *lines[:index],
                f"{line.split(' = ')[0]} = {values[index % len(values)]}",
                *lines[index + 1 :],
            ]
            outcomes.add(run("check", project(tmp_path, rows, "\n".join(mangled)), "--json").status)
    assert outcomes == {0, 2}


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"\x00\x01\x02\xff" * 99, "error"),
        (b"PK\x03\x04junk", "workbook cannot be read"),
        (b"\xd0\xcf\x11\xe0junk", "workbook cannot be read"),
    ],
)
def test_files_that_are_no_tables(sheet, data, words):
    done = run("check", sheet(data))
    assert (done.status, words in done.err) == (2, True)


def test_a_faulty_configuration_brings_no_faults_of_a_default_one():
    toml = '[frames.f]\nhinge = { axis = [1, 0, 0] }\n[configurations.c]\nstates = { f = "5" }'
    assert "default" not in refusal(craft, [part("A", 1)], toml)
