"""What wheels and magnetorquers can reach, against linear programmes."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_missions import mission
from support import (
    LOPSIDED,
    close,
    craft,
    finding,
    flown,
    flying,
    in_orbit,
    part,
    share_of_reach,
    wheels,
)

import mpcc
from mpcc.actuators.actuator import Actuator, Sizing
from mpcc.actuators.magnetorquers import impulse_faces
from mpcc.actuators.reaction_wheels import MOST_WHEELS, envelope
from mpcc.actuators.registry import ACTUATORS
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.history import History
from mpcc.mass.rollup import RollUp
from mpcc.model.hardware import Magnetorquer, Wheel


@given(st.integers(0, 2**32))
def test_envelope_equals_a_linear_programme(seed):
    random = np.random.default_rng(seed)
    axes, ratings, wanted = (
        random.normal(size=(5, 3)),
        random.uniform(1, 3, 5),
        random.normal(size=3),
    )
    fitted = {
        str(i): Wheel(axis=tuple(a), torque=1.0, momentum=r)
        for i, (a, r) in enumerate(zip(axes.tolist(), ratings.tolist(), strict=True))
    }

    generators = (axes / np.linalg.norm(axes, axis=1, keepdims=True)).T * ratings
    whole, failed = (envelope(fitted, "momentum", one_failed=each) for each in (False, True))
    without = [share_of_reach(np.delete(generators, i, axis=1), wanted) for i in range(5)]
    close(np.abs(whole.faces @ wanted).max(), share_of_reach(generators, wanted), 1e-6)
    close(np.abs(failed.faces @ wanted).max(), max(without), 1e-6)
    close(without[int(failed.failed[np.abs(failed.faces @ wanted).argmax()])], max(without), 1e-6)


@pytest.mark.parametrize("seed", [0, 1, 13])
def test_magnetorquer_capacity_equals_a_linear_programme(seed):
    history = History.nominal(Flight(RollUp(mission(seed)), "c", "m"))
    dipoles, field, seconds = (
        np.diag([5.0, 9, 3]),
        history.ambient("magnetic"),
        history.arc.seconds[:1],
    )
    rods = {
        str(i): Magnetorquer(axis=tuple(m), dipole=sum(m)) for i, m in enumerate(dipoles.tolist())
    }
    impulses = [
        np.einsum("ijs,sj->is", history.attitude[:, :, 0], np.cross(m, field[:, 0].T)) * seconds
        for m in dipoles
    ]
    wanted = np.array([0.02, -0.05, 0.03])
    use = np.abs(impulse_faces(rods, history.attitude, field, seconds, 2000)[0] @ wanted).max()
    assert use == pytest.approx(share_of_reach(np.hstack(impulses), wanted), rel=2e-3)


def many_wheels(count):
    axes = np.random.default_rng(3).normal(size=(count, 3))
    return axes, flying(LOPSIDED, more=wheels(axes=axes.tolist(), momentum=2))


def test_forty_wheels_take_little_memory():
    tracemalloc.start()
    axes, analysis = many_wheels(40)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert most < 200e6
    # The momentum gathers along the orbit normal, with a little turning across it.
    generators = 2 * (axes / np.linalg.norm(axes, axis=1, keepdims=True)).T
    reach = 1 / share_of_reach(generators, np.array([0, 0, 1.0]))
    assert flown(analysis).design.momentum.capacity == pytest.approx(reach, rel=0.05)


def test_more_wheels_than_the_limit_are_left_open():
    found = finding(many_wheels(MOST_WHEELS + 1)[1], "peak-torque")
    assert (found.status, f"{MOST_WHEELS} is the most" in found.message) == ("open", True)


def test_a_new_actuator_takes_one_entry_in_the_registry(monkeypatch):
    def sizings(_settings, _mode, held_by, _sources):
        if held_by == "spheres":
            yield from (Sizing("torque", "torque", 0.5), Sizing("momentum", "momentum", 2.0))

    monkeypatch.setitem(
        ACTUATORS, "spheres", Actuator(can_hold=lambda _: True, stores=True, sizings=sizings)
    )
    toml = in_orbit(orbit='duration = "2 day"', more='[unloading]\nevery = "1 day"')
    analysis = mpcc.analyse(spacecraft := craft([part("A", 9, inertia=LOPSIDED)], toml))
    stored, flight = finding(analysis, "momentum-storage"), mpcc.fly(spacecraft)
    assert (finding(analysis, "peak-torque").limit, stored.limit) == pytest.approx((0.5, 2))
    assert stored.value == pytest.approx(flown(analysis).design.storage)
    assert flight.wheel_use.nominal == pytest.approx(flight.storage.nominal / 2)
