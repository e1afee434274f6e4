"""Control-moment gyros, and magnetorquers alone, against hand work."""

import numpy as np
import pytest
from support import (
    AS_PLANNED,
    EXACT,
    MU,
    NADIR,
    craft,
    finding,
    flown,
    in_orbit,
    part,
    statuses,
)

import mpcc

A, DAY = 7e6, 86400
N, FIELD = (MU / A**3) ** 0.5, 7.7e15 / A**3
PITCHED = [[100, 10, 0], [10, 150, 0], [0, 0, 200]]
PITCH, FLOOR = 3 * N**2 * 10, 1.034  # N m; and what moments that are 1 % out add to it


def spacecraft(mode, more, inclination=90, error=0, dipole=7.7e15):
    toml = in_orbit(
        f'{NADIR}\nerror = "{error} deg"\n{mode}',
        orbit=AS_PLANNED.replace("1 year", "2 day"),
        more=f'[environment]\nresidual_dipole = "[0, 0, 0] A m^2"\n{more}',
        body=f'dipole = "{dipole} T m^3"',
    )
    return craft(
        [part("A", 100, inertia=PITCHED, **EXACT)], toml.replace("30 deg", f"{inclination} deg")
    )


@pytest.mark.parametrize("mode", ["", 'actuators = "gyros"'])
def test_clusters_of_gyros_reach_the_sum_of_their_spheres(mode):
    gyros = "".join(f'[gyros.{n}]\nmomentum = "{n} N m s"\ntorque = "{n} mN m"\n' for n in (1, 3))
    held = spacecraft(mode, gyros + '[unloading]\nevery = "1 day"')
    design = flown(analysis := mpcc.analyse(held)).design
    assert (design.torque.margin, design.momentum.margin) == pytest.approx(
        (4e-3 / FLOOR / PITCH - 1, 4 / FLOOR / PITCH / DAY - 1), rel=0.01
    )
    assert design.time_to_saturation == pytest.approx(4 / FLOOR / PITCH, rel=0.01)
    assert statuses(analysis, "momentum-storage") == {"warn"}
    assert mpcc.fly(held).wheel_use.nominal == pytest.approx(PITCH * DAY / 4, rel=0.005)


def test_gyros_that_are_not_there_leave_it_open():
    found = finding(mpcc.analyse(spacecraft('actuators = "gyros"', "")), "peak-torque")
    assert (found.status, "Add [gyros]" in found.message) == ("open", True)


def on_rods(dipole=5.0, axes=((1, 0, 0), (0, 1, 0), (0, 0, 1)), more="", **orbit):
    rods = "".join(
        f'[magnetorquers.r{i}]\naxis = {list(axis)}\ndipole = "{dipole} A m^2"\n'
        for i, axis in enumerate(axes)
    )
    return spacecraft(f'actuators = "magnetorquers"\n{more}', rods + SLEW, **orbit)


SLEW = '[slews.s]\nangle = "1 deg"\nduration = "1 h"'


def test_over_the_poles_rods_hold_a_pitch_torque_where_the_field_is_weakest():
    """At the equator the field is level, and the upright rod must give it all."""
    analysis, needed = mpcc.analyse(on_rods()), PITCH / FIELD
    assert flown(analysis).design.torque.share == pytest.approx(FLOOR * needed / 5, rel=0.01)
    assert mpcc.fly(on_rods()).dipole_use.nominal == pytest.approx(needed / 5, rel=0.005)
    # Over an orbit the two rods reach the mean of |2 sin u| + |cos u| of the equator's field.
    reach = 5 * FIELD * 6 / np.pi
    assert flown(analysis).design.magnetorquers.share == pytest.approx(
        FLOOR * PITCH / reach, rel=0.01
    )
    assert statuses(analysis, "peak-torque") == statuses(analysis, "momentum-transfer") == {"pass"}
    assert statuses(analysis, "momentum-storage") == set()
    assert statuses(mpcc.analyse(on_rods(needed)), "peak-torque") == {"fail"}


def test_over_the_equator_no_rod_can_give_a_pitch_torque():
    analysis = mpcc.analyse(on_rods(1e4, inclination=0))
    assert statuses(analysis, "momentum-transfer") == {"fail"}


def test_the_torque_along_the_field_swings_the_body():
    """At 45° the pitch torque has a part along the field. It is met at 400 places here."""
    u, orders = np.linspace(0, 2 * np.pi, 400, endpoint=False), np.arange(1, 25)[:, None]
    field = np.array([2 * np.sin(u), -np.cos(u), -1 + 0 * u])  # up, ahead and normal
    x, y, z = PITCHED @ field
    inertial = [x * np.cos(u) - y * np.sin(u), x * np.sin(u) + y * np.cos(u), z]
    waves = np.vstack([np.cos(orders * u), np.sin(orders * u)])
    curved = -waves * np.vstack([orders, orders]) ** 2 * N**2
    terms = np.linalg.lstsq(np.vstack([e * curved for e in inertial]).T, field[2] * PITCH, 1e-9)[0]
    swing = np.linalg.norm(terms.reshape(3, -1) @ waves, axis=0).max()
    for error, status in ((0.9, "open"), (1.2, "warn"), (4.3, "pass")):
        analysis = mpcc.analyse(on_rods(inclination=45, error=error * np.degrees(swing)))
        assert flown(analysis).design.swing == pytest.approx(FLOOR * swing, rel=0.03)
        assert statuses(analysis, "magnetic-pointing") == {status}


@pytest.mark.parametrize(
    ("held", "rule", "said"),
    [
        ({"axes": [(1, 0, 0), (0, 1, 0)]}, "peak-torque", "do not span three axes"),
        ({"more": 'slews = ["s"]'}, "slew", "no torque along the field"),
    ],
)
def test_what_rods_cannot_do(held, rule, said):
    found = finding(mpcc.analyse(on_rods(**held)), rule, ...)
    assert (found.status, said in found.message) == ("fail", True)


def test_rods_with_no_field_fail():
    rods = '[magnetorquers.r]\naxis = [1, 0, 0]\ndipole = "5 A m^2"'
    analysis = mpcc.analyse(spacecraft('actuators = "magnetorquers"', rods, dipole=0))
    assert statuses(analysis, "peak-torque") == statuses(analysis, "momentum-transfer") == {"fail"}
