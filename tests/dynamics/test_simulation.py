"""The simulation, against conservation laws and the budget."""

import numpy as np
import pytest
from motion import GRAVITY, PASSIVE, simulated
from support import (
    CASES,
    EXAMPLES,
    INERTIAL,
    LOPSIDED,
    NADIR,
    close,
    craft,
    in_orbit,
    part,
    refusal,
    run,
    wheels,
)

import mpcc
from mpcc import Run
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.history import History
from mpcc.mass.rollup import RollUp


def test_torque_free_tumble_keeps_energy_and_momentum():
    history = simulated(
        LOPSIDED, INERTIAL, Run(seconds=3000, rate=(0.02, 0.1, -0.01), wheels=False, sources=[])
    )
    momentum = history[["momentum_x", "momentum_y", "momentum_z"]].to_numpy()
    assert history["pointing_error"].max() > 3
    close(momentum, np.broadcast_to(LOPSIDED @ [0.02, 0.1, -0.01], momentum.shape), 1e-8)
    close(history["energy"], np.full(len(history), history["energy"][0]), 1e-8)


def test_simulated_wheel_momentum_matches_the_budget():
    toml = (
        (CASES / "four_torques" / "spacecraft.toml")
        .read_text()
        .replace('"parts.csv", "vendor.csv"', '"parts.csv"')
    )
    rows = [part("A", 300, (0.2, -0.3, 0.1), 3 * LOPSIDED), {"id": "COVER", "mass": 1}]
    spacecraft = craft(rows, toml + wheels(axes=((1, 1, 1), (-1, 1, 1), (-1, -1, 1), (1, -1, 1))))

    for mode in ("science", "safe"):
        flight = Flight(RollUp(spacecraft), "bol", mode)
        budget = History.nominal(flight)
        stored = budget.to_body(budget.gathered - budget.gathered[..., :1])[:, 0, 0]
        history = mpcc.simulate(spacecraft, mode=mode, run=Run(orbits=1, points=100))
        expected = [np.interp(history["time"], budget.time[0], each) for each in stored]
        close(history.filter(like="wheel_momentum").to_numpy().T, expected, 0.02)
        assert history["pointing_error"].max() < 1e-3


def test_wheels_stay_within_their_limits_and_then_lose_the_attitude():
    history = simulated(LOPSIDED, NADIR, Run(orbits=1, sources=GRAVITY), more=wheels(momentum=0.02))
    assert history.filter(like="wheel_momentum").abs().max().max() == pytest.approx(0.02, rel=1e-4)
    assert history["pointing_error"].max() > 0.05


def test_exact_gravity_differs_only_for_a_vast_body():
    def ratio(size):
        rows = [part("A", 1, (size, size, 0), [1, 1, 1]), part("B", 9, (0, 0, 0), [size**2] * 3)]
        torques = [
            mpcc.simulate(
                craft(rows, in_orbit(PASSIVE)),
                run=Run(seconds=1, points=2, exact_gravity=exact, sources=GRAVITY),
            )["torque_z"][0]
            for exact in (True, False)
        ]
        return torques[0] / torques[1] - 1

    assert abs(ratio(1)) < 1e-6
    # To second order a mass at (x, y) feels 1 + (y² − 4x²)/2xR times the first-order torque.
    close(ratio(1e4), -1.5 * 0.8 * 1e4 / 7e6, 0.01)


@pytest.mark.parametrize(
    ("run", "words"),
    [
        (Run(orbits=201), "at most 200"),
        (Run(orbits=-1), "above zero"),
        (Run(orbits=50, rate=(1, 0, 0)), "10,000 turns"),
        (Run(wheels=True), "--free"),
        (Run(sources=["aero"]), "no aero"),
    ],
)
def test_senseless_runs_are_refused(run, words):
    assert words in refusal(simulated, LOPSIDED, PASSIVE, run)


@pytest.mark.parametrize("example", ["spinner", "gravity"])
def test_simulate_writes_a_history_and_a_plot(example, tmp_path):
    done = run(
        "simulate", EXAMPLES / example, "--duration", "30 s", "--offset", "[2, 0, 0] deg", "--json"
    )
    assert done.json["peak_pointing_error"] >= np.radians(1.99)
    assert (
        (tmp_path / "simulation" / "history.csv")
        .read_text()
        .startswith("time [s],true_anomaly [rad],q_x")
    )
    assert "Attitude error" in (tmp_path / "simulation" / "plot.html").read_text()
