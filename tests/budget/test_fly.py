"""The referee, and the budget against it."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from random_missions import FIXED, at_worst, has_small_errors, kind, mission, ratios
from support import (
    DATA,
    EXAMPLES,
    INERTIAL,
    LOPSIDED,
    MU,
    NADIR,
    close,
    craft,
    flown,
    in_orbit,
    part,
    refusal,
    run,
    wheels,
)

import mpcc
from mpcc.budget import mission as referee
from mpcc.dynamics.flight import Flight
from mpcc.mass.rollup import RollUp

N = (MU / 7e6**3) ** 0.5
THRUSTERS = '[unloading]\narm = "1 m"\nisp = "100 s"\n'


def lopsided(mode=NADIR, every="1 day", days=3, e=0.0, orbit="", **columns):
    more = f'{wheels()}{THRUSTERS}every = "{every}"'
    toml = in_orbit(mode, 8e6 if e else 7e6, e, f'duration = "{days} day"\n{orbit}', more=more)
    return craft([part("A", 100, inertia=LOPSIDED, **columns)], toml)


@pytest.mark.parametrize("seed", [1001, 1007, 1015, 1016, 1019, 1025, 1026, 1037])
def test_random_missions_lie_just_within_their_budgets(seed):
    found = ratios(
        mission(seed, days=12 if kind(seed)[0] in ("sun-synchronous", "lunar") else 100), 3
    )
    assert min(found.values()) >= 0.98
    if has_small_errors(seed) and kind(seed)[1] in FIXED:
        assert max(found.values()) <= 1.25


@pytest.mark.parametrize("mode", [NADIR, INERTIAL])
def test_what_is_held_agrees_with_the_simulated_wheels(mode):
    spacecraft = lopsided(mode, days=0.15, e=0.1)
    simulated = mpcc.simulate(spacecraft, run=mpcc.Run(seconds=0.15 * 86400, points=200))
    held, history = (
        np.linalg.norm(simulated.filter(like="wheel_momentum"), axis=1),
        mpcc.fly(spacecraft).history,
    )
    close(np.interp(simulated["time"], history["time"], history["momentum"])[1:], held[1:], 0.02)


def test_the_blocks_leave_no_trace(monkeypatch):
    whole = mpcc.fly(spacecraft := lopsided(every="7.3 h", e=0.1)).history
    monkeypatch.setattr(referee, "BLOCK", 37)
    pd.testing.assert_frame_equal(mpcc.fly(spacecraft).history, whole, rtol=1e-9)


def test_memory_does_not_grow_with_the_mission():
    def most(days):
        flight = Flight(RollUp(lopsided(days=days)), "c", "m")
        tracemalloc.start()
        referee.fly(flight, referee.Draw.nominal(flight), lambda _: None)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert most(100) < 1.2 * most(10)


def test_draws_are_seeded_and_fill_their_bounds():
    spacecraft = lopsided(
        NADIR + '\nerror = "2 deg"', orbit='dispersion = { altitude = "20 km" }', sigma_ixy=2
    )
    flight = Flight(RollUp(spacecraft), "c", "m")
    draws = list(referee.draws(flight, 300, 0))
    products = np.array([each.errors @ flight.vehicle.stated_terms[1:, 6] for each in draws])
    angles = [np.degrees(np.arccos((np.trace(each.offset) - 1) / 2)) for each in draws]
    assert (products.std(), np.abs(products).max() <= 6) == (pytest.approx(2, rel=0.1), True)
    assert 1.95 < max(angles) <= 2
    assert 19e3 < max(abs(each.orbit.periapsis - 7e6) for each in draws) <= 20e3
    first, again, other = (mpcc.fly(spacecraft, draws=2, seed=seed).storage for seed in (0, 0, 1))
    assert first == again != other


def test_the_command_prints_the_figures_and_writes_the_plot(tmp_path):
    done = run("fly", DATA / "missions" / "propellant-cancels-over-orbit", "--draws", 2, "--json")
    for name in ("storage", "propellant"):
        assert list(done.json[name]) == ["nominal", "median", "most", "design"]
    assert done.json["propellant"]["nominal"] == pytest.approx(3.98, rel=2e-3)
    assert "do not close" in done.err
    history = pd.read_csv(tmp_path / "flight" / "history.csv")
    assert history["propellant [kg]"].iloc[-1] == pytest.approx(done.json["propellant"]["nominal"])
    assert "Propellant burnt" in (tmp_path / "flight" / "plot.html").read_text()


def test_progress_runs_from_the_nominal_flight_to_the_last_draw():
    seen = []
    mpcc.fly(lopsided(days=10), draws=1, progress=lambda *said: seen.append(said))
    assert (seen[0][2], seen[-1]) == ("the nominal flight", (200, 200, "draw 1 of 1"))


def test_a_budget_under_the_flight_is_said(monkeypatch, tmp_path):
    monkeypatch.setattr("mpcc.budget.worst_case.WorstCases.allowance", lambda *_: -0.1)
    done = run("fly", DATA / "missions" / "propellant-cancels-over-orbit")
    assert "Propellant is more in flight than in the budget" in done.err


def test_what_cannot_be_flown_is_refused():
    assert "mpcc simulate" in refusal(mpcc.fly, mpcc.load(EXAMPLES / "gravity"))
    assert "0 to 10,000" in refusal(mpcc.fly, lopsided(), draws=-1)
    assert "unload less often" in refusal(mpcc.fly, lopsided(every="0.01 s", days=300))


@pytest.mark.parametrize("seed", [1005, 1017, 1035])
def test_with_large_errors_the_budgets_worst_case_flies_as_budgeted(seed):
    found = at_worst(mission(seed, days=40))
    assert 0.99 < min(found.values()) <= max(found.values()) < 1.15


def cubesat(orbit, every, dipole, days):
    """Its only torque is magnetic, which comes and goes with the day."""
    toml = f"""
    [configurations.c]
    modes = ["m"]
    [orbits.o]
    {orbit}
    raan = "55 deg"
    argument_of_periapsis = "348 deg"
    epoch = 2027-03-20T12:00:00Z
    duration = "{days} day"
    [modes.m]
    orbit = "o"
    point = {{ axis = [0, 0, 1], at = "nadir" }}
    then = {{ axis = [1, 0, 0], at = "along_track" }}
    [environment]
    residual_dipole = "{dipole} A m^2"
    {wheels()}{THRUSTERS}every = "{every}"
    """
    return craft([part("A", 4, inertia=[0.01] * 3)], toml)


@pytest.mark.parametrize(
    ("orbit", "every", "dipole", "days"),
    [
        ('altitude = "463 km"\ninclination = "97.5 deg"', "3 h", [0.012, 0.003, 0.023], 3),
        ('altitude = "799 km"\ninclination = "0 deg"', "8 h", [0.01, 0.03, -0.02], 20),
        ('altitude = "759 km"\ninclination = "70 deg"', "36 h", [0.02, 0.001, 0.03], 20),
    ],
)
def test_a_torque_that_comes_and_goes_with_the_day(orbit, every, dipole, days):
    found = ratios(cubesat(orbit, every, dipole, days), 0)
    assert 1 <= min(found.values()) <= max(found.values()) < 1.2


def test_unloadings_that_keep_step_with_an_orbit_of_the_dispersion():
    """At a quarter of an orbit over, every unloading lands on a peak of the cyclic momentum."""

    def spacecraft(radius, dispersion):
        more = f'{wheels()}{THRUSTERS}every = "{3.25 * 2 * np.pi / N} s"'
        mode = INERTIAL.replace("[1, 0, 0]", "[1, 0.02, 0]")
        toml = in_orbit(mode, radius, orbit=f'duration = "40 day"\n{dispersion}', more=more)
        return craft([part("A", 100, inertia=[100, 150, 200])], toml)

    in_step = mpcc.fly(spacecraft(7e6, "")).propellant.nominal
    nearby = mpcc.fly(spacecraft(7.005e6, 'dispersion = { altitude = "15 km" }')).propellant
    assert nearby.nominal < 0.75 * in_step < in_step <= nearby.design < 1.06 * in_step


@pytest.mark.parametrize("mode", [INERTIAL, NADIR.split("\n")[0]])
@pytest.mark.parametrize(("orbits", "every"), [(0.3, 0.03), (0.3, 1), (1.1, 0.03), (3.3, 1.001)])
def test_a_mission_of_a_few_eccentric_orbits(mode, orbits, every):
    period = 2 * np.pi * (3e7**3 / MU) ** 0.5
    more = f'{wheels()}{THRUSTERS}every = "{every * period} s"'
    toml = in_orbit(mode, 3e7, 0.75, f'duration = "{orbits * period} s"', more=more)
    assert min(ratios(craft([part("A", 100, inertia=LOPSIDED)], toml), 2).values()) >= 0.99


def test_a_yaw_flip_and_its_reverse_can_fall_in_one_interval():
    flight = Flight(RollUp(spacecraft := mission(4030)), "c", "m")
    *_, unlucky = referee.draws(flight, 7, 0)
    wheels = flown(mpcc.analyse(spacecraft)).design.momentum
    flown_use = referee.fly(flight, unlucky, lambda _: None).use.max()
    assert flown_use == pytest.approx(wheels.demand / wheels.capacity, rel=0.02)


def test_an_eclipses_edge_does_not_lure_the_search_from_the_worst_season():
    found = ratios(mission(3026), 0)
    assert min(found.values()) >= 1
