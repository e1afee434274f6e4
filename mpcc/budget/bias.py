"""The drift and the nutation of a spacecraft with a momentum bias h."""

import math

import numpy as np

from mpcc.budget.worst_case import WorstCases
from mpcc.dynamics.schedule import correction_interval, fastest_rate
from mpcc.model.frozen import as_vector, unit
from mpcc.model.results import Design
from mpcc.model.sizing import BiasResult


def bias_result(found: WorstCases, design: Design) -> BiasResult | None:
    flight = found.flight
    if not flight.bias.any():
        return None
    size, axis = float(np.linalg.norm(flight.bias)), unit(flight.bias)
    inertias = flight.vehicle.any_posture[0].inertia.reshape(-1, 3, 3)
    moments = np.linalg.eigvalsh(inertias)
    # About a principal axis, this is h / √(I₁I₂). With joints that move, it is the slowest.
    nutation = None
    if moments.min() > 0:
        nutation = size * math.sqrt((inertias @ axis @ axis / moments.prod(axis=1)).min())
    result = BiasResult(momentum=size, axis=as_vector(axis), nutation=nutation)
    if not found.drifts or design.momentum is None:
        return result
    across = found.per_interval["drift"].value
    # Turning with the orbit, the body has a momentum of its own, which may oppose the bias.
    least = size - design.momentum.demand - fastest_rate(flight) * np.ptp(moments, axis=1).max()
    # A torque that comes on at once sets off a nutation, as when an eclipse ends.
    swing = None
    if least > 0:
        swing = min(float(2 * design.total.peak_torque * moments.max() / least**2), math.pi)
    return result.model_copy(
        update={
            "least_momentum": max(float(least), 0.0),
            "momentum_across": across,
            "drift": math.atan2(across, least) if least > 0 else math.pi,
            "nutation_angle": swing,
            "correction_interval": correction_interval(flight) or flight.orbit.period,
        }
    )
