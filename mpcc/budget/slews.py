"""A slew from rest to rest, at a constant acceleration each way: α = 4θ/T², and ω = 2θ/T at most.

It needs the torque I ê α and the momentum I ê ω, with I at the worst of its 3σ ellipsoid and
wherever the swept and tracking joints stand. On each face of the actuators' reach, the share that
is used is a/T² + b/T + c, which gives the quickest slew too.
"""

import math
from functools import cached_property, partial

import numpy as np

from mpcc.actuators.momentum_bias import net_bias, rests_on_bias
from mpcc.budget.ellipsoid import Ellipsoids, Extreme, first_best
from mpcc.budget.manoeuvres import ONE_FAILED, Hold, Reach, margins, shared
from mpcc.dynamics.schedule import fastest_rate
from mpcc.dynamics.vehicle import Vehicle
from mpcc.mass.tensors import ENTRY
from mpcc.model.frozen import Floats, as_vector, unit
from mpcc.model.manoeuvres import Slew
from mpcc.model.sizing import SlewResult
from mpcc.model.vectors import apply, column, hemisphere

# In principal axes, least moment first. Errors can make any axis between equal moments the worst.
_RING = np.linspace(0, np.pi, 12, endpoint=False)
_AXES_TRIED = np.hstack([[0 * _RING, np.sin(_RING), np.cos(_RING)], hemisphere(40).T])
_ALONG_BIAS = math.radians(1)


class Turning:
    """The moments that a vehicle has about a stated axis or, with none, about the worst."""

    def __init__(self, vehicle: Vehicle, axis: Floats | None) -> None:
        self.axis, self.inertia = axis, vehicle.inertia_terms(*vehicle.any_posture)[ENTRY]
        self.moments, self._frames = np.linalg.eigh(self.inertia[:, :, 0, :, 0].T)

    @cached_property
    def spread(self) -> float:
        """From the least principal moment to the largest."""
        return float(np.ptp(self.moments, axis=1).max())

    @cached_property
    def momenta(self) -> Floats:
        """(3, terms, postures, axes): I ê."""
        if self.axis is not None:
            return apply(self.inertia, column(self.axis))
        return apply(self.inertia, (self._frames @ _AXES_TRIED).swapaxes(0, 1))

    @cached_property
    def largest(self) -> Extreme:
        return Ellipsoids(self.momenta).extreme(None)

    def along(self, faces: Floats) -> Floats:
        """For each face f, the most of |f · I ê|. Over all axes it is |I f|, as I is symmetric."""
        if self.axis is None:
            sizes = Ellipsoids(apply(self.inertia, faces.T[:, None])).magnitudes()
        else:
            terms = np.einsum("fi,itp->tpf", faces, self.momenta[..., 0])
            sizes = np.abs(terms[0]) + np.linalg.norm(terms[1:], axis=0)
        most: Floats = sizes.max(axis=0)
        return most

    def across(self, vectors: Floats) -> Floats:
        """The size of what each of (n, 3) has across the axis."""
        sizes: Floats = np.linalg.norm(
            vectors if self.axis is None else np.cross(vectors, self.axis), axis=-1
        )
        return sizes


def _bias_passed(reach: Reach, bias: Floats, angle: float) -> Floats:
    """The most that a turn about any axis adds to the bias's share of each face.

    The wheels' range is counted from their bias, so what that takes of a face is paid for already,
    and turning it round costs nothing more. A failed wheel may have lost its part of it.
    """
    if reach.faces is None or not bias.any():
        return reach.slopes * np.linalg.norm(bias) * 2
    own, most = np.abs(reach.faces @ bias), reach.slopes * np.linalg.norm(bias)
    apart = np.arccos(np.minimum(own / most, 1.0))
    passed: Floats = most * np.cos(np.maximum(apart - angle, 0.0)) - own * (reach.failed is None)
    return passed


def _shares(slew: Slew, turning: Turning, hold: Hold, reach: Reach) -> Floats:
    """(3, faces): the a, b and c of each face."""
    angle, slopes, flight = abs(slew.angle), reach.slopes, hold.flight
    if reach.faces is None:
        moments, sideways = turning.largest.value * slopes, slopes
    else:
        moments, sideways = turning.along(reach.faces), turning.across(reach.faces)
    bias = turning.across(flight.bias)
    # The mode's own turning has another momentum about each axis that the slew brings into line.
    carried = slopes * turning.spread * fastest_rate(flight)
    if reach.load == "momentum":
        # The stored momentum and the bias stay among the stars, and so pass from wheel to wheel.
        chord = 2 * math.sin(min(angle, math.pi) / 2)
        stored = reach.taken + chord * sideways * reach.stored
        if reach.stored:
            stored = np.minimum(stored, slopes * reach.stored)
        passed = np.minimum(chord * sideways * bias, _bias_passed(reach, flight.bias, angle))
        rest = stored + passed + min(chord, 1) * carried
        # The torque steps by four times itself in all, and each step sets off a nutation.
        return np.array([16 * angle * moments * reach.ringing, 2 * angle * moments, rest])
    # That takes ω × H. Thrusters, unlike wheels, leave the body's own I ω in H.
    turned = sideways * ((hold.design.storage or 0.0) + bias) + carried
    own = 0.0 if hold.stores else sideways * turning.spread / 2 * angle
    return np.array([4 * angle * (moments + own), 2 * angle * turned, reach.taken + 0 * slopes])


def _quickest(shares: Floats) -> float:
    a, b, c = shares
    if c.max() >= 1:
        return math.inf
    return float(((b + np.sqrt(b**2 + 4 * a * (1 - c))) / (2 * (1 - c))).max())


def thruster_impulse(slew: Slew, turning: Turning, hold: Hold) -> float:
    """N m s: to start and to stop, and meanwhile to turn the momentum that is aboard."""
    angle, flight = abs(slew.angle), hold.flight
    aboard = (hold.design.storage or 0.0) + float(turning.across(flight.bias))
    aboard += turning.spread * (fastest_rate(flight) + slew.peak_rate / 3)
    return 2 * turning.largest.value * slew.peak_rate + aboard * angle


def _can_turn(slew: Slew, hold: Hold) -> bool:
    """Wheels that rest on a bias turn the body only about that."""
    wheels = hold.flight.settings.wheels
    if hold.name != "wheels" or not rests_on_bias(wheels):
        return not hold.flight.mode.spins
    is_along = slew.axis and abs(unit(slew.axis) @ unit(net_bias(wheels))) > math.cos(_ALONG_BIAS)
    return bool(is_along) and not hold.flight.mode.spins


def slew_result(slew: Slew, hold: Hold) -> SlewResult:
    axis = unit(slew.axis) if slew.axis else None
    turning = shared(hold.flight, slew.axis, partial(Turning, hold.flight.vehicle, axis))
    uses, quickest, largest = {}, dict[str, float](), turning.largest
    reaches = dict(hold.reaches()) if _can_turn(slew, hold) else {}
    for name, reach in reaches.items():
        shares = _shares(slew, turning, hold, reach)
        face = first_best(now := slew.duration ** np.array([-2.0, -1, 0]) @ shares)
        uses[name] = reach.use(float(now[face]), face)
        key = "quickest" + ONE_FAILED * name.endswith(ONE_FAILED)
        soonest = math.inf if reach.lost_with else _quickest(shares)
        quickest[key] = max(quickest.get(key, 0.0), soonest)
    spent = slew.count * thruster_impulse(slew, turning, hold)
    major = largest.vector if largest.value else np.eye(3)[0]
    return SlewResult(
        torque=largest.value * slew.acceleration,
        momentum=largest.value * slew.peak_rate,
        axis=as_vector(unit(slew.axis or major)),
        held_by=hold.name,
        ringing=reaches["tilt"].ringing if "tilt" in reaches else 0.0,
        propellant=None if hold.stores else hold.propellant(spent),
        **{key: seconds for key, seconds in quickest.items() if seconds < math.inf},
        **margins(uses),
    )
