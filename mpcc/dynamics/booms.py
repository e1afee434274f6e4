"""Booms as cantilevers, loaded by the gravity gradient and the turning. NASA SP-8024, 4.2.3."""

import math

import numpy as np

from mpcc.dynamics.history import History, Largest
from mpcc.model.dynamics import BoomResult
from mpcc.model.frozen import Floats, as_matrix, unit
from mpcc.model.hardware import Boom
from mpcc.model.vectors import across, column, combine, cross, dot, leading, norm

LINEAR_UP_TO = 0.1  # of the length


def bending_frequency(boom: Boom) -> float:
    """The first root of 1 + cos β cosh β + μβ(cos β sinh β − sin β cosh β), μ = tip/beam mass."""
    beam = boom.mass_per_length * boom.length
    scale = boom.stiffness / boom.length**3
    if beam < 1e-6 * boom.tip_mass:
        return math.sqrt(3 * scale / boom.tip_mass)
    low, high = 0.0, 1.9
    for _ in range(60):
        b = (low + high) / 2
        tip = b * (math.cos(b) * math.sinh(b) - math.sin(b) * math.cosh(b)) * boom.tip_mass / beam
        low, high = (b, high) if 1 + math.cos(b) * math.cosh(b) + tip > 0 else (low, b)
    return low**2 * math.sqrt(scale / beam)


def _moment_weights(boom: Boom) -> tuple[float, float]:
    """Root moment for a unit acceleration that is uniform, and for one that grows 1/m."""
    line, length, tip = boom.mass_per_length, boom.length, boom.tip_mass
    return line * length**2 / 2 + tip * length, line * length**3 / 3 + tip * length**2


def _deflection_weights(boom: Boom) -> tuple[float, float]:
    beam, flexibility = boom.mass_per_length * boom.length, boom.length**3 / boom.stiffness
    return (
        (beam / 8 + boom.tip_mass / 3) * flexibility,
        (11 * beam / 120 + boom.tip_mass / 3) * flexibility * boom.length,
    )


def _geometry(boom: Boom, history: History) -> tuple[Floats, Floats]:
    """The root from the centre of mass, and the boom's direction, in body axes."""
    pose = history.stance.poses[boom.frame]
    root = pose.place(np.array(boom.root)) - history.stance.centre
    return leading(root, 1), leading(pose.rotation @ unit(boom.direction), 1)


def _response(boom: Boom, weights: tuple[float, float], history: History) -> Floats:
    """The load across the boom, weighted along it. Spin phases follow one another as samples."""
    root, along = _geometry(boom, history)
    arm = weights[0] * root + weights[1] * along
    vehicle = history.flight.vehicle
    turns, spin = np.eye(3)[None], np.zeros(3)
    if vehicle.spin_axis is not None and vehicle.spins(boom.frame):
        turns, spin = vehicle.spin_phases, vehicle.spin_axis * (vehicle.mode.spin_rate or 0.0)
    loads, vertical = [], history.ambient("gravity")
    gradient = dot(vertical, vertical)
    for turn in turns:
        up, rate = combine(turn, vertical), combine(turn, history.rate) + column(spin)
        tidal = 3 * up * dot(up, arm) - gradient * arm
        whirl = cross(rate, cross(rate, arm)) + cross(combine(turn, history.acceleration), arm)
        loads.append(across(tidal - whirl, along))
    return np.concatenate(loads, axis=-1)


def _spin_stiffening(boom: Boom, history: History) -> float:
    """What the spin adds to the square of the lowest frequency (Southwell's lower bound).

    Tension stiffens the boom as it would a hinged rod; a swing in the spin plane softens it.
    """
    vehicle = history.flight.vehicle
    if vehicle.spin_axis is None or not vehicle.spins(boom.frame):
        return 0.0
    root, along = _geometry(boom, history)
    uniform, growing = _moment_weights(boom)
    outward = across(root * uniform / growing + along, column(vehicle.spin_axis))
    return float((dot(outward, along).min() - 1) * (vehicle.mode.spin_rate or 0.0) ** 2)


def _inertia_change(boom: Boom, history: History, deflection: Floats) -> Floats:
    """To first order, with the boom bent as under a load at its tip."""
    root, along = (each[:, 0, 0] for each in _geometry(boom, history))
    beam = boom.mass_per_length * boom.length
    arm = root * (3 / 8 * beam + boom.tip_mass)
    arm = arm + along * boom.length * (11 / 40 * beam + boom.tip_mass)
    second = np.outer(arm, deflection) + np.outer(deflection, arm)
    change: Floats = np.trace(second) * np.eye(3) - second
    return change


def boom_result(boom: Boom, largest: Largest) -> BoomResult:
    bending = _deflection_weights(boom)
    weights = {"moment": _moment_weights(boom), "deflection": bending}

    def signals(history: History) -> dict[str, Floats]:
        return {name: _response(boom, each, history)[:, None] for name, each in weights.items()}

    worst = largest(["gravity"], "nominal", signals, list(weights))
    (moment, _), (bent, history) = worst["moment"], worst["deflection"]
    at_rest = bending_frequency(boom) ** 2
    squared = at_rest + _spin_stiffening(boom, history)
    if squared <= 0:
        return BoomResult(
            root_moment=moment,
            tip_deflection=None,
            bending_frequency=0.0,
            inertia_change=None,
            is_linear=False,
        )
    softening = at_rest / squared
    deflections = _response(boom, bending, history)[:, 0] * softening
    deflection = deflections[:, np.argmax(norm(deflections).astype(np.float32))]
    return BoomResult(
        root_moment=moment * max(softening, 1.0),
        tip_deflection=bent * softening,
        bending_frequency=math.sqrt(squared),
        inertia_change=as_matrix(_inertia_change(boom, history, deflection)),
        is_linear=bent * softening <= LINEAR_UP_TO * boom.length,
    )
