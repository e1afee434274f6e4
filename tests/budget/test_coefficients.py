"""The tables of coefficients: what they share, and the worst over the ellipsoid."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_missions import mission
from support import EXAMPLES, close

import mpcc
from mpcc.budget import loads, search
from mpcc.budget.ellipsoid import Ellipsoids, largest_sums
from mpcc.budget.worst_case import WorstCases
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.history import History
from mpcc.environment import cache
from mpcc.mass.rollup import RollUp


def moved(spacecraft, **changes):
    parts = spacecraft.parts
    columns = {name: parts[name] + change for name, change in changes.items()}
    return mpcc.Spacecraft(spacecraft.settings, parts.with_columns(columns))


def on_sphere(random, count, size):
    points = random.normal(size=(count, size))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@given(st.integers(0, 2**32), st.sampled_from([0.0, 0.1, 1.0, 10.0]))
def test_the_worst_over_the_ellipsoid_equals_a_search_of_its_surface(seed, nominal):
    random = np.random.default_rng(seed)
    signal, faces = random.normal(size=(3, 4, 2, 5)), random.normal(size=(6, 3))
    signal[:, 0] *= nominal
    mixes = np.column_stack([np.ones(6000), on_sphere(random, 6000, 3)])
    points = np.einsum("kt,itcs->kcsi", mixes, signal)
    sizes = np.linalg.norm(points, axis=-1)
    found = (
        Ellipsoids(signal).extreme(None).value,
        Ellipsoids(signal).extreme(faces).value,
        *largest_sums(signal, exact=True)[0],
    )
    searched = sizes.max(), np.abs(points @ faces.T).max(), *sizes.sum(axis=-1).max(axis=0)
    assert found == pytest.approx(searched, rel=5e-3)


@pytest.mark.parametrize("seed", [0, 6, 17, 23])
def test_coefficients_give_the_torques_of_any_masses(seed):
    found = WorstCases(Flight(RollUp(mission(seed)), "c", "m"))
    rows = found.nominal[None, "peak"].rows
    close(rows.signal("torque"), History.nominal(found.flight).torque, 1e-10)


def test_an_update_computes_only_the_few_cases_that_are_new(monkeypatch):
    mpcc.analyse(starter := mpcc.load(EXAMPLES / "starter"))
    built, build = [], loads.Orbits.build
    monkeypatch.setattr(
        loads.Orbits,
        "build",
        lambda self, cases, fine: built.extend(cases) or build(self, cases, fine=fine),
    )
    mpcc.analyse(moved(starter, x=np.eye(len(starter.parts))[2] * 0.05))
    update = len(built)
    cache.forget()
    mpcc.analyse(starter)
    assert update < 0.3 * (len(built) - update)


@pytest.mark.parametrize(("seed", "change"), [(11, 1e-6), (11, 0.1), (25, 0.01)])
def test_a_cached_result_equals_a_fresh_one(seed, change, monkeypatch):
    base = mission(seed, days=20)
    mpcc.analyse(base)
    cached = mpcc.analyse(spacecraft := moved(base, x=np.linspace(-change, change, 10)))
    cache.forget()
    monkeypatch.setattr(cache, "MOST_BYTES", 5e6)  # so that tables are also dropped on the way
    fresh = mpcc.analyse(spacecraft)
    figures = (
        [d.storage, d.propellant, d.momentum.margin, d.total.peak_torque, d.solar.cyclic_momentum]
        for d in (each.configurations["c"].modes["m"].design for each in (cached, fresh))
    )
    np.testing.assert_allclose(*figures, rtol=1e-10)


def test_masses_that_rounding_would_hide_get_a_search_of_their_own(monkeypatch):
    def storage():
        return (
            WorstCases(Flight(RollUp(mission(33, days=30)), "c", "m")).per_interval["storage"].value
        )

    exact = storage()
    monkeypatch.setattr("mpcc.budget.coefficients._LEAST_STEP", 3.0)
    guarded = storage()
    monkeypatch.setattr(search, "ROUNDING_MOVES", np.inf)
    assert storage() < 0.97 * exact < 0.99 * exact < guarded
