"""What the tests of spin, libration, booms and the simulation share."""

import numpy as np
from scipy.optimize import curve_fit
from support import (
    MU,
    NADIR,
    craft,
    in_orbit,
    part,
)

import mpcc

N = (MU / 7e6**3) ** 0.5
PASSIVE = f'control = "passive"\n{NADIR}\nerror = "5 deg"'
GRAVITY = ["gravity"]


def spin(at='"periapsis"', rate=1.0, more='error = "1 deg"'):
    return (
        f'control = "spin"\npoint = {{ axis = [0, 0, 1], at = {at} }}\nspin_rate = "{rate} '
        f'rad/s"\n{more}'
    )


def simulated(inertia, mode, run, **settings):
    return mpcc.simulate(
        craft([part("A", 100, inertia=inertia)], in_orbit(mode, **settings)), run=run
    )


def frequencies(history, column, guesses):
    """Fits a sum of sinusoids, starting 3 % off each guess."""
    time, signal = history["time"].to_numpy(), history[column].to_numpy()

    def fitted(_, *rates):
        basis = np.column_stack([f(rate * time) for rate in rates for f in (np.sin, np.cos)])
        return basis @ np.linalg.lstsq(basis, signal)[0]

    return curve_fit(fitted, time, signal, 1.03 * np.array(guesses))[0]
