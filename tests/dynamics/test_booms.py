"""Booms, against beam theory."""

import numpy as np
import pytest
from motion import N, spin
from scipy.integrate import quad
from support import (
    AS_PLANNED,
    EXACT,
    INERTIAL,
    NADIR,
    analysed,
    close,
    finding,
    flown,
    in_orbit,
    part,
    statuses,
)


def boomed(direction, mode=NADIR, root=(0, 0, 0), stiffness=50.0, tip=2.0, limits=""):
    boom = f"""[booms.b]
    root = "{list(root)} m"
    direction = {list(direction)}
    length = "20 m"
    mass_per_length = "0.1 kg/m"
    tip_mass = "{tip} kg"
    stiffness = "{stiffness} N m^2"
    add_mass = true
    {limits}"""
    return analysed(
        [part("A", 1e9, inertia=[1e4, 1e4, 1.5e4], **EXACT)],
        in_orbit(mode, orbit=AS_PLANNED, more=boom),
    )


@pytest.mark.parametrize(
    ("mode", "direction", "field"),
    [
        (NADIR, (0.6, 0.8, 0), (3, 0, 0)),
        (NADIR, (0.6, 0, 0.8), (3, 0, -1)),
        (INERTIAL, (0.6, 0, 0.8), (2, -1, -1)),
    ],
)
def test_boom_loads_by_beam_theory(mode, direction, field):
    along, root = np.array(direction), 1.5 * np.array(direction)

    def load(s):
        pull = N**2 * np.array(field) * (root + s * along)
        return np.linalg.norm(pull - along * (along @ pull))

    def moment(at):
        return quad(lambda s: 0.1 * load(s) * (s - at), at, 20)[0] + 2 * load(20) * (20 - at)

    result = flown(boomed(direction, mode, root.tolist())).booms["b"]
    deflection = quad(lambda s: moment(s) * (20 - s) / 50, 0, 20)[0]
    if mode == INERTIAL:  # the vertical sweeps past, and the worst is at 45 deg to the boom
        assert result.root_moment == pytest.approx(moment(0) * 1.5 / 1.44, rel=0.05)
    else:
        close([result.root_moment / moment(0), result.tip_deflection / deflection], [1, 1], 1e-4)


def test_boom_frequency_and_its_effect_on_the_tensor():
    close(
        flown(boomed((1, 0, 0), tip=0)).booms["b"].bending_frequency,
        3.51602 * (50 / (0.1 * 20**4)) ** 0.5,
        1e-5,
    )
    result = flown(boomed((0.6, 0.8, 0))).booms["b"]
    close(
        result.bending_frequency, 1.24792**2 * (50 / (0.1 * 20**4)) ** 0.5, 1e-5
    )  # tip as heavy as the beam
    s = np.append((np.arange(2000) + 0.5) / 2000, 1)
    masses, straight = np.append(np.full(2000, 1e-3), 2), np.outer(20 * s, [0.6, 0.8, 0])
    bent = straight + np.outer(result.tip_deflection * (3 * s**2 - s**3) / 2, [0.8, -0.6, 0])
    change = np.einsum("n,ni,nj->ij", masses, bent, bent) - np.einsum(
        "n,ni,nj->ij", masses, straight, straight
    )
    close(result.inertia_change, np.trace(change) * np.eye(3) - change, 2e-3)


def test_a_wire_swings_like_a_pendulum_in_the_spin_plane():
    result = flown(boomed((1, 0, 0), spin(rate=2.0), (0.5, 0, 0), stiffness=1e-6, tip=1e3)).booms[
        "b"
    ]
    close(result.bending_frequency, 2 * (0.5 / 20) ** 0.5, 1e-3)
    assert statuses(boomed((0, 0, 1), spin(rate=2.0)), "boom-deflection") == {"fail"}


def test_boom_limits_and_the_end_of_linear_theory():
    result = flown(boomed((0.6, 0.8, 0))).booms["b"]
    for factor, status in ((0.99, "fail"), (1.01, "pass")):
        limits = (
            f'max_root_moment = "{result.root_moment * factor} N m"\nmax_tip_deflection = '
            f'"{result.tip_deflection * factor} m"'
        )
        assert statuses(boomed((0.6, 0.8, 0), limits=limits), "boom-deflection") == {status}
    assert statuses(boomed((0.6, 0.8, 0)), "boom-deflection") == {"open"}
    limp = finding(
        boomed((0.6, 0.8, 0), stiffness=0.05, limits='max_tip_deflection = "9 m"'),
        "boom-deflection",
        "b tip deflection",
    )
    assert (limp.status, "linear theory" in limp.message) == ("open", True)


def test_a_boom_that_disagrees_with_its_parts_is_flagged():
    boom = (
        '[booms.b]\nroot = "[0, 0, 0] m"\ndirection = [1, 0, 0]\nlength = "2 m"\nmass_per_length '
        '= "1 kg/m"\nstiffness = "1 N m^2"\nparts = ["A"]'
    )
    assert statuses(analysed([part("A", 2.4)], boom), "boom-deflection") == set()
    assert statuses(analysed([part("A", 2.6)], boom), "boom-deflection") == {"warn"}
