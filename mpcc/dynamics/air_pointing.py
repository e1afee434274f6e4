"""The pointing error of a body that gravity and air hold, about its attitudes of rest."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mpcc.dynamics import cases as layout
from mpcc.dynamics.air_survey import SLOW_GROWTH, Survey
from mpcc.dynamics.history import History, Largest
from mpcc.dynamics.small_motion import PITCH, YAW, in_orbit_axes, open_axis
from mpcc.dynamics.swing import Swing
from mpcc.dynamics.trim import LEAST_SECANT, Trial
from mpcc.model.frozen import Flags, Floats
from mpcc.model.vectors import normalised, peak

_CLIMB_STEPS = 6  # to the farthest point of an ellipsoid


def _counted(survey: Survey) -> Flags:
    """(3,): not the axes about which a turn is no pointing error, or has no bound to give."""
    mode = survey.flight.mode
    left_open = None if mode.then else open_axis(mode) or YAW
    return np.array([axis not in (survey.free, left_open) for axis in range(3)])


def _own_angles(survey: Survey, trial: Trial) -> Floats:
    """(3, 2, cases, samples): what the products, and the eccentricity, turn it by."""
    trim, torques = trial.trimmed(survey.free), trial.own_torques(trial.commanded[:, None])
    torque = np.einsum("pij,tpsj->itps", trim.attitude @ trial.commanded.mT, torques)
    angles: Floats = np.add(*trim.motion.compliance(survey.damping)(torque))
    return angles * _counted(survey)[:, None, None, None]


def _at_rest(survey: Survey, history: History) -> Trial:
    """The budget's cases, each in its nearest attitude of rest, and with no pointing error."""
    cases = history.cases.copy()
    cases[:, layout.HELD : layout.SWEEP.start] = 0.0
    flown = in_orbit_axes(history, np.eye(3)[..., None, None])[..., 0]
    rest = survey.rests[np.einsum("rij,ijp->pr", survey.rests, flown).argmax(axis=1)]
    return Trial(replace(history, cases=cases), rest, secant=survey.secant)


def _linear(survey: Survey, history: History) -> dict[str, Floats]:
    """The error in small motion, by which the worst date is found."""
    trial = _at_rest(survey, history)
    trim = trial.trimmed(survey.free)
    torque = trial.torque(trim.attitude[:, None], "errors")
    torque = np.einsum("pij,jtps->itps", trim.attitude, torque)
    torque[:, 0] += np.moveaxis(np.add(*trial.own_torques(trim.attitude[:, None])), -1, 0)
    error = np.add(*trim.motion.compliance(survey.damping)(torque))
    error[:, 0] += trim.turn.T[..., None]
    return {"error": error * _counted(survey)[:, None, None, None]}


def _swings(survey: Survey, largest: Largest) -> Iterator[Swing]:
    """With the centre and the moments where they turn it most at 3σ.

    The dates are the worst in small motion, and those of the least, the most and middling air.
    """
    sources = [name for name in survey.flight.coverage.computed if name != "gravity"]
    ((_, worst),) = largest(sources, "errors", partial(_linear, survey), ["error"]).values()
    worst_date, by_air = _at_rest(survey, worst), np.argsort(survey.weathers.mean_pressure)
    cases = np.repeat(worst_date.history.cases, 5, axis=0)
    others = survey.weathers.history.cases[by_air[np.linspace(0, len(by_air) - 1, 4, dtype=int)]]
    cases[1:, : layout.HELD] = others[:, : layout.HELD]
    count, history = len(cases), replace(survey.weathers.history, sources=sources)

    def swung(errors: Floats) -> Swing:
        """Of (tries, dates or 1, k) errors."""
        errors = np.broadcast_to(errors, (len(errors), count, errors.shape[-1]))
        tries = replace(history, cases=np.tile(cases, (len(errors), 1)))
        rests = np.repeat(worst_date.commanded, len(tries.cases), axis=0)
        trial = Trial(tries, rests, np.concatenate(errors), survey.secant, is_balanced=True)
        return Swing.of(trial, survey.free, survey.damping)

    weakening = survey.weakest[1][0, :, None]
    probes = np.eye(weakening.shape[-1])[:, None]
    yield (swing := swung(np.concatenate([0 * weakening[:1], probes, -probes])))
    if not len(probes):
        return
    # At each date's peak, the errors' ellipsoid of angles, and a climb to its farthest point.
    angles = (swing.error * _counted(survey)).reshape(-1, count, *swing.angles.shape[1:])
    sizes = np.linalg.norm(angles, axis=-1)
    peaks = angles[:, np.arange(count), sizes.max(axis=0).argmax(axis=-1)]
    half_axes = np.subtract(*np.split(peaks[1:], 2)).swapaxes(0, 1) / 2
    farthest = peaks[sizes.max(axis=-1).argmax(axis=0), np.arange(count)]
    for _ in range(_CLIMB_STEPS):
        errors = normalised(np.matvec(half_axes, farthest))
        farthest = peaks[0] + np.vecmat(errors, half_axes)
    # A weaker axis turns further under the same torque.
    yield swung(normalised(np.concatenate([errors[None], errors + weakening / 2])))


def _size(survey: Survey, angles: Floats) -> float:
    return float(np.linalg.norm(angles * _counted(survey), axis=-1).max())


def pointing_angles(survey: Survey, largest: Largest) -> tuple[dict[str, float], float]:
    """The result's angles, and the widest steady swing in yaw or pitch about the trim."""
    trial = survey.joined(survey.through(None), survey.extremes(None, survey.rests))
    own = _own_angles(survey, trial)
    products, eccentricity = peak(own).max(axis=1).round(14).tolist()
    # Products that turn the principal axes by θ give a torque of sin(2θ)/2 times the stiffness.
    products = max(math.asin(min(2 * products, 1.0)) / 2, products)
    offset = libration = steady = released = widest = 0.0
    for swing in _swings(survey, largest):
        own = _own_angles(survey, replace(swing.trial, errors=None)).sum(axis=1)
        forced = swing.error - np.moveaxis(own, 0, -1)
        mean = swing.trim.motion.mean(forced)[:, None]
        offset, libration = (
            max(offset, _size(survey, mean)),
            max(libration, _size(survey, forced - mean)),
        )
        if (is_steady := swing.is_found & (swing.growth <= SLOW_GROWTH)).all():
            steady = max(steady, _size(survey, swing.error))
            released = max(released, _size(survey, swing.after_release()))
        else:
            steady = libration = math.pi
        widest = np.abs(swing.angles[is_steady][..., [YAW, PITCH]]).max(initial=widest)
    # It can hang as far off as the secant that first holds it. The rates are those of small
    # angles, which leaves out terms of the order of the error's square.
    allowance = survey.secant * (survey.secant > LEAST_SECANT) + steady**2
    shares = {
        "product_offset": products,
        "eccentricity_libration": eccentricity,
        "torque_offset": offset,
        "torque_libration": libration,
        "steady_error": steady + allowance,
        "release_error": max(steady, released) + allowance,
    }
    return {name: min(angle, math.pi) for name, angle in shares.items()}, widest
