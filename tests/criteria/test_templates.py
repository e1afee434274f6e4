"""Values from a template earn no pass until they are confirmed."""

import json

import pytest
from support import AS_PLANNED, EXACT, LOPSIDED, NADIR, analysed, in_orbit, part, wheels

from mpcc.criteria.catalogue import RULES
from mpcc.criteria.gaps_in_templates import Subject, template_gap
from mpcc.criteria.standing import is_no_worse
from mpcc.model.spacecraft import Settings

SECOND = f"""
[configurations.d]
modes = ["high"]
[orbits."very high"]
body = "bare"
altitude = "9000 km"
inclination = "10 deg"
epoch = 2028-04-10T00:00:00Z
{AS_PLANNED}
[modes.high]
orbit = "very high"
error = "1 deg"
{NADIR}
[unloading]
every = "1 day"
[limits.heavy]
configuration = "c"
mass = {{ max = "200 kg" }}
[envelope]
box = "[1, 2, 3] m"
"""


def findings(*paths, momentum=100.0):
    top = f'allowable_dry_mass = "150 kg"\nunconfirmed = {json.dumps(paths)}'
    more = wheels(momentum=momentum) + SECOND
    toml = in_orbit(NADIR + '\nerror = "1 deg"', orbit=AS_PLANNED, top=top, more=more)
    analysis = analysed([part("A", 100, inertia=LOPSIDED, **EXACT)], toml)
    return {(each.rule, each.mode or each.item): each for each in analysis.findings}


@pytest.fixture(scope="module")
def confirmed():
    return findings()


def test_a_pass_on_a_templates_orbit_is_open_and_names_it(confirmed):
    found = findings("orbits.o", "wheels.w1.torque")
    storage = found["momentum-storage", "m"]
    assert confirmed["momentum-storage", "m"].status == "pass"
    assert (storage.status, storage.as_given) == ("open", "pass")
    assert storage.value == confirmed["momentum-storage", "m"].value
    (gap,) = storage.missing
    assert gap.need == "template values"
    assert "orbits.o, wheels.w1.torque" in gap.text
    assert gap.text in storage.message
    assert "orbits.o" not in found["momentum-storage", "high"].message


@pytest.mark.parametrize(
    ("path", "opened", "left"),
    [
        ("orbits.o", ("orbit-dispersion", "o"), ("orbit-dispersion", "very high")),
        ('orbits."very high".altitude', ("peak-torque", "high"), ("peak-torque", "m")),
        ("orbits", ("all-disturbances", "m"), ("mass-margin", None)),
        ("modes.m.control", ("orientation", "m"), ("orientation", "high")),
        ("wheels", ("peak-torque", "m"), ("all-disturbances", "m")),
        ("configurations.c", ("peak-torque", "m"), ("mass-margin", None)),
        ("configurations.c", ("momentum-storage", "m"), ("momentum-storage", "high")),
        ("allowable_dry_mass", ("mass-margin", None), ("peak-torque", "m")),
        ("milestone", ("mass-margin", None), ("data-complete", None)),
        ("limits.heavy", ("limits", "heavy mass"), ("mass-margin", None)),
    ],
)
def test_only_what_rests_on_the_value_is_opened(confirmed, path, opened, left):
    found = findings(path)
    assert (confirmed[opened].status, found[opened].status) == ("pass", "open")
    assert found[left] == confirmed[left]
    assert found[left].status == "pass"


def test_a_path_that_names_nothing_in_use_is_harmless(confirmed):
    idle = ("", ".", '"', "nonsense", "orbits.gone", "orbits.o.raan", "gyros", "environment")
    assert findings(*idle, "orbits.o.body.x", "name", "envelope") == confirmed


def test_a_failure_stays_and_says_what_it_rests_on():
    storage = findings("wheels", momentum=1e-3)["momentum-storage", "m"]
    assert (storage.status, storage.as_given) == ("fail", None)
    assert "unconfirmed for wheels" in storage.message


def test_a_waiver_lapses_when_more_is_unconfirmed():
    few, many = (findings(path)["peak-torque", "m"] for path in ("wheels.w0", "wheels"))
    assert is_no_worse(few, many)
    assert not is_no_worse(many, few)


def test_a_new_section_is_read_by_every_rule_and_a_new_rule_reads_every_section():
    settings = Settings()
    for rule in RULES:
        assert template_gap(settings, {"sails": [("sails", "area")]}, Subject(rule))
    for section in ("wheels", "limits", "surfaces", "allowable_dry_mass"):
        assert template_gap(settings, {section: [(section, "x")]}, Subject("new rule"))
