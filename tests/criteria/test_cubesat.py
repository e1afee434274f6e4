"""A limit that names a CubeSat's size."""

import pytest
from support import EXACT, analysed, craft, part, refusal

CENTRE = 'center = "[50, -10, 170] mm"'


def limit(keys):
    return f'[configurations.launch]\n[limits.pod]\nconfiguration = "launch"\n{keys}'


def failed(mass, at, keys):
    analysis = analysed([part("A", mass, at, [0.03] * 3, **EXACT)], limit(f"{CENTRE}\n{keys}"))
    found = {f.item: f.status for f in analysis.findings if f.rule == "limits"}
    assert len(found) == 4
    return "".join(item[4] for item, status in sorted(found.items()) if status != "pass")


@pytest.mark.parametrize(
    ("mass", "at", "keys", "terms"),
    [
        (6, (0.07, -0.03, 0.24), 'cubesat = "3U"', ""),
        (6.1, (0.071, -0.031, 0.099), 'cubesat = "3U"', "mxyz"),
        (11, (0.09, 0.03, 0.11), 'cubesat = "6U"', "y"),
        (3.5, (0.05, -0.01, 0.21), 'cubesat = "1.5U"', "mz"),
        (7, (0.05, 0, 0.2), 'cubesat = "3U"\nmass = { max = "8 kg" }', ""),
        (7, (0.05, 0, 0.2), 'cubesat = "3U"\nmass = { min = "1 kg" }', "m"),
        (5, (0.08, 0, 0.2), 'cubesat = "3U"\nx = { max = "1 m" }\nz = { max = "19 cm" }', "xz"),
    ],
)
def test_the_bounds_are_about_the_geometric_centre(mass, at, keys, terms):
    assert failed(mass, at, keys) == terms


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('cubesat = "3U"', "center ="),
        (f'{CENTRE}\nmass = {{ max = "4 kg" }}', "Add cubesat"),
        (f'cubesat = "4U"\n{CENTRE}', "1.5U"),
        (f'cubesat = "3U"\n{CENTRE}\nz = {{ max = "7 cm" }}', "z leaves no room"),
    ],
)
def test_a_limit_that_cannot_be_judged_is_refused(keys, words):
    assert words in refusal(craft, [part("A", 1)], limit(keys))
