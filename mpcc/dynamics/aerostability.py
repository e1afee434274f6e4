"""Passive stability under gravity and air together, at the worst of masses, orbit and date."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations, product
from typing import Literal, NamedTuple

import numpy as np

from mpcc.disturbances.registry import SOURCES
from mpcc.disturbances.source import Situation
from mpcc.dynamics import cases as layout
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.history import History, Largest, nominal_cases, one_orbit
from mpcc.dynamics.small_motion import (
    PITCH,
    REGIONS,
    ROLL,
    YAW,
    floquet_growth,
    in_orbit_axes,
    open_axis,
)
from mpcc.dynamics.swing import Swing
from mpcc.dynamics.trim import AIR, LEAST_SECANT, MOST_TRIM, Trial, Trim
from mpcc.mass.frames import sweep_grid
from mpcc.mass.tensors import NOISE, rotation
from mpcc.mass.uncertainty import RIGID_FLOOR
from mpcc.model.dynamics import AirResult, Region
from mpcc.model.frozen import Flags, Floats, Indices
from mpcc.model.quantities import HOUR
from mpcc.model.vectors import normalised, peak, spread

# Of libration in an orbit. Under the first it counts as none. Up to the second, damping that the
# mode does not state may well stop it.
NO_GROWTH, SLOW_GROWTH = 0.01, 0.1
# Where the air is away for a stretch, its return undoes a runaway by more than e only if timed to a
# nicety. Such a narrow band of stability does not count.
MOST_DIVERGENCE = 1.0
_STEPS, _DATES = 72, 24  # round the orbit, and through the mission
_TURNS = 24  # tried about an open axis
_WEAKEST = 4  # cases for each axis, in which the masses' worst errors are sought
_CLIMB_STEPS = 6  # to the farthest point of an ellipsoid
_BETWEEN = 128  # cases between the extremes, where a band of parametric resonance can lie
# The angles within which it may first be held. Short of that it hangs to one side or the other.
_HOLDS_WITHIN = (LEAST_SECANT, *np.radians([0.5, 1.5, 3, 6, 10, 15, 20]).tolist())
_AXES: tuple[Literal["yaw", "roll", "pitch"], ...] = ("yaw", "roll", "pitch")


def _among(count: int, fractions: Floats) -> Indices:
    return (count * fractions).astype(np.intp)


def _firmness(trim: Trim) -> Floats:
    """(cases, 3): each axis's mean stiffness on its weaker side, as the other two give way."""
    stiffness = trim.motion.mean(trim.motion.stiffness)
    own, after = np.einsum("pii->pi", stiffness), np.array([1, 2, 0])
    i, j = after, after[after]
    minors = own[:, i] * own[:, j] - stiffness[:, i, j] * stiffness[:, j, i]
    yielding = np.linalg.det(stiffness)[:, None] / np.where(minors > 0, minors, 1.0)
    firmness: Floats = np.where(minors > 0, np.minimum(own, yielding), own) - trim.one_sided
    return firmness


class Judged(NamedTuple):
    """Some cases, a row each. An axis that is free counts as infinitely firm."""

    trial: Trial
    trim: Trim
    firmness: Floats
    growth: Floats
    region: Region  # the worst of them

    @property
    def air(self) -> Floats:
        """(cases, 3): its mean stiffness about each axis."""
        air: Floats = np.einsum("pii->pi", self.trim.motion.mean(self.trim.air))
        return air


@dataclass(frozen=True, eq=False)
class Survey:
    """`axes` is the attitude that is commanded, or in which gravity alone would settle.

    A turn about the orbit axis `free` is not judged. The air's stiffness is taken over `secant`.
    """

    flight: Flight
    axes: Floats
    free: int | None
    secant: float = LEAST_SECANT

    def _trial(self, cases: Floats, attitudes: Floats, errors: Floats | None = None) -> Trial:
        arc = one_orbit(self.flight, _STEPS, frozen=True)
        return Trial(History(self.flight, arc, cases, [AIR]), attitudes, errors, self.secant)

    @cached_property
    def weathers(self) -> Trial:
        """Each corner of the dispersion on each date, the nominal orbit's first."""
        flight = self.flight
        hours = np.append(0, spread(_DATES - 1, 1) * flight.orbit.duration // HOUR)
        cases = nominal_cases(flight, _DATES * len(flight.corners))
        cases[:, [layout.CORNER, layout.HOUR]] = list(product(range(len(flight.corners)), hours))
        return self._trial(cases, self.axes[None])

    def _extremes(self, count: int | None, attitudes: Floats) -> Trial:
        """The least and most air of the first `count` weathers, in every posture and attitude."""
        vehicle, pressure = self.flight.vehicle, self.weathers.mean_pressure[:count]
        postures = np.vstack([vehicle.stated_sweep, sweep_grid(len(vehicle.swept))])
        ends = self.weathers.history.cases[[pressure.argmin(), pressure.argmax()]]
        end, posture, attitude = np.indices((2, len(postures), len(attitudes))).reshape(3, -1)
        cases = ends[end]
        cases[:, layout.SWEEP] = postures[posture]
        return self._trial(cases, attitudes[attitude])

    @cached_property
    def rests(self) -> Floats:
        """(n, 3, 3): the attitudes in which it can come to rest, of those that the mode allows."""
        if self.free is not None:
            angles = np.arange(_TURNS)[:, None] * 2 * np.pi / _TURNS
            turned = rotation(angles * np.eye(3)[self.free]) @ self.axes
            if self.free == ROLL:  # the air prefers none, and the least torque can turn it
                return turned[::2]
            trial = self._extremes(None, turned)
            torque = trial.trimmed(self.free).unbalanced[:, self.free].reshape(-1, _TURNS)
            ahead, noise = np.roll(torque, -1, axis=1), NOISE * trial.inertia.max()
            row, before = np.nonzero((torque > -noise) & (ahead < noise))
            nearer = (before + (np.abs(ahead) < np.abs(torque))[row, before]) % _TURNS
            return turned[np.unique(nearer)] if len(nearer) else turned
        if self.flight.mode.point is None:
            ways = product(permutations(range(3)), product((1, -1), repeat=3))
            every: Floats = np.array(
                [np.diag(signs) @ self.axes[list(order)] for order, signs in ways]
            )
            turned = np.compress(np.linalg.det(every) > 0, every, axis=0)
            trial = self._extremes(None, turned)
            is_held = _firmness(trial.trimmed(None)) > -NOISE * trial.inertia.max()
            if (can := is_held.reshape(-1, len(turned), 3).all(axis=(0, 2))).any():
                return turned.compress(can, axis=0)
        return self.axes[None]

    def _through(self, count: int | None) -> Trial:
        """The first `count` weathers, with the attitudes of rest in turn."""
        cases = self.weathers.history.cases[:count]
        return self._trial(cases, self.rests[np.arange(len(cases)) % len(self.rests)])

    def _joined(self, *parts: Trial) -> Trial:
        errors = [each.errors for each in parts if each.errors is not None]
        return self._trial(
            np.vstack([each.history.cases for each in parts]),
            np.vstack([each.commanded for each in parts]),
            np.vstack(errors) if errors else None,
        )

    def _judged(self, *parts: Trial) -> Judged:
        trial = self._joined(*parts)
        trim = trial.trimmed(self.free)
        firmness = np.where(np.arange(3) == self.free, np.inf, _firmness(trim))
        is_lost = firmness <= NOISE * trim.motion.inertia.max(axis=(1, 2))[:, None]
        is_held = ~is_lost.any(axis=1)
        growth = floquet_growth(trim.motion.steps(is_held * self._damping))
        divergence = trim.motion.divergence() * is_held
        growth = np.where(divergence > MOST_DIVERGENCE, np.maximum(growth, divergence), growth)
        # Gyroscopic coupling can hold two axes that have no stiffness, until energy is lost.
        is_pushed = np.einsum("pii->pi", trim.motion.mean(trim.motion.stiffness)) < 0
        is_coupled = (is_lost.sum(axis=1) == 2) & (is_lost == is_pushed).all(axis=1)
        allowed = np.where(is_held & (not self._damping), SLOW_GROWTH, NO_GROWTH)
        region: Region = "stable" if is_held.all() else "undamped_only"
        if not ((is_held | is_coupled) & (growth <= allowed)).all():
            region = "unstable"
        return Judged(trial, trim, firmness, growth, region)

    @cached_property
    def nominal(self) -> Judged:
        """The nominal masses and orbit, through the mission."""
        return self._judged(self._through(_DATES), self._extremes(_DATES, self.rests))

    def _worst_errors(self, cases: Floats, attitudes: Floats) -> Floats:
        """(cases, 3, k): for each axis, the point at 3σ that takes most from its stiffness."""
        count = self.flight.vehicle.posture_errors().shape[1]
        if not count:
            return np.zeros((len(cases), 3, 0))
        steps = np.vstack([np.eye(count), -np.eye(count)])
        case, step = np.indices((len(cases), len(steps))).reshape(2, -1)
        trim = self._trial(cases[case], attitudes[case], steps[step]).trimmed(self.free)
        up, down = _firmness(trim).reshape(len(cases), 2, count, 3).transpose(1, 0, 3, 2)
        # Measured from the middle, so that what weakens it either way, as a product does, counts.
        middle = _firmness(self._trial(cases, attitudes).trimmed(self.free))[..., None]
        loss = np.maximum(middle - np.minimum(up, down), 0.0) * np.where(up < down, 1, -1)
        return normalised(loss)

    @cached_property
    def _weakest(self) -> tuple[Trial, Floats, Trial]:
        """The extremes; the worst errors of the weakest few; and those few with those errors."""
        ends = self._extremes(None, self.rests)
        ranked = np.argsort(_firmness(ends.trimmed(self.free)), axis=0, kind="stable")
        weak = np.unique(ranked[:_WEAKEST])
        cases, attitudes = ends.history.cases[weak], ends.commanded[weak]
        errors = self._worst_errors(cases, attitudes)
        case, axis = np.indices(errors.shape[:2]).reshape(2, -1)
        return ends, errors, self._trial(cases[case], attitudes[case], errors[case, axis])

    @cached_property
    def lost(self) -> Flags:
        """(3,): the axes that have no mean stiffness, somewhere within 3σ and the dispersion."""
        pressed = self._weakest[2]
        firmness = _firmness(pressed.trimmed(self.free)).min(axis=0)
        lost: Flags = (firmness <= NOISE * pressed.inertia.max()) & (np.arange(3) != self.free)
        return lost

    @cached_property
    def worst(self) -> Judged:
        """Within 3σ and the dispersion: where each axis is weakest, and a spread between."""
        ends, errors, pressed = self._weakest
        cube, weathers = spread(_BETWEEN, 5), self.weathers.history.cases
        end = _among(len(ends.commanded), cube[:, 0])
        mixed = weathers[_among(len(weathers), cube[:, 1])]
        mixed[:, layout.SWEEP] = ends.history.cases[end, layout.SWEEP]
        within = np.vecmat(2 * cube[:, 2:] - 1, errors[_among(len(errors), cube[:, 0])])
        within /= np.maximum(np.linalg.norm(within, axis=1, keepdims=True), 1.0)
        return self._judged(pressed, self._trial(mixed, ends.commanded[end], within))

    @property
    def regions(self) -> tuple[Region, Region]:
        """Nominal, and at worst."""
        return self.nominal.region, max(self.nominal.region, self.worst.region, key=REGIONS.index)

    @property
    def _damping(self) -> float:
        return (self.flight.mode.damping or 0.0) / self.flight.orbit.mean_motion

    @property
    def _counted(self) -> Flags:
        """(3,): not the axes about which a turn is no pointing error, or has no bound to give."""
        mode = self.flight.mode
        left_open = None if mode.then else open_axis(mode) or YAW
        return np.array([axis not in (self.free, left_open) for axis in range(3)])

    def _own_angles(self, trial: Trial) -> Floats:
        """(3, 2, cases, samples): what the products, and the eccentricity, turn it by."""
        trim, torques = trial.trimmed(self.free), trial.own_torques(trial.commanded[:, None])
        torque = np.einsum("pij,tpsj->itps", trim.attitude @ trial.commanded.mT, torques)
        angles: Floats = np.add(*trim.motion.compliance(self._damping)(torque))
        return angles * self._counted[:, None, None, None]

    def _at_rest(self, history: History) -> Trial:
        """The budget's cases, each in its nearest attitude of rest, and with no pointing error."""
        cases = history.cases.copy()
        cases[:, layout.HELD : layout.SWEEP.start] = 0.0
        flown = in_orbit_axes(history, np.eye(3)[..., None, None])[..., 0]
        rest = self.rests[np.einsum("rij,ijp->pr", self.rests, flown).argmax(axis=1)]
        return Trial(replace(history, cases=cases), rest, secant=self.secant)

    def _linear(self, history: History) -> dict[str, Floats]:
        """The error in small motion, by which the worst date is found."""
        trial = self._at_rest(history)
        trim = trial.trimmed(self.free)
        torque = trial.torque(trim.attitude[:, None], "errors")
        torque = np.einsum("pij,jtps->itps", trim.attitude, torque)
        torque[:, 0] += np.moveaxis(np.add(*trial.own_torques(trim.attitude[:, None])), -1, 0)
        error = np.add(*trim.motion.compliance(self._damping)(torque))
        error[:, 0] += trim.turn.T[..., None]
        return {"error": error * self._counted[:, None, None, None]}

    def _swings(self, largest: Largest) -> Iterator[Swing]:
        """With the centre and the moments where they turn it most at 3σ.

        The dates are the worst in small motion, and those of the least, the most and middling air.
        """
        sources = [name for name in self.flight.coverage.computed if name != "gravity"]
        ((_, worst),) = largest(sources, "errors", self._linear, ["error"]).values()
        worst_date, by_air = self._at_rest(worst), np.argsort(self.weathers.mean_pressure)
        cases = np.repeat(worst_date.history.cases, 5, axis=0)
        others = self.weathers.history.cases[by_air[np.linspace(0, len(by_air) - 1, 4, dtype=int)]]
        cases[1:, : layout.HELD] = others[:, : layout.HELD]
        count, history = len(cases), replace(self.weathers.history, sources=sources)

        def swung(errors: Floats) -> Swing:
            """Of (tries, dates or 1, k) errors."""
            errors = np.broadcast_to(errors, (len(errors), count, errors.shape[-1]))
            tries = replace(history, cases=np.tile(cases, (len(errors), 1)))
            rests = np.repeat(worst_date.commanded, len(tries.cases), axis=0)
            trial = Trial(tries, rests, np.concatenate(errors), self.secant, is_balanced=True)
            return Swing.of(trial, self.free, self._damping)

        weakening = self._weakest[1][0, :, None]
        probes = np.eye(weakening.shape[-1])[:, None]
        yield (swing := swung(np.concatenate([0 * weakening[:1], probes, -probes])))
        if not len(probes):
            return
        # At each date's peak, the errors' ellipsoid of angles, and a climb to its farthest point.
        angles = (swing.error * self._counted).reshape(-1, count, *swing.angles.shape[1:])
        sizes = np.linalg.norm(angles, axis=-1)
        peaks = angles[:, np.arange(count), sizes.max(axis=0).argmax(axis=-1)]
        half_axes = np.subtract(*np.split(peaks[1:], 2)).swapaxes(0, 1) / 2
        farthest = peaks[sizes.max(axis=-1).argmax(axis=0), np.arange(count)]
        for _ in range(_CLIMB_STEPS):
            errors = normalised(np.matvec(half_axes, farthest))
            farthest = peaks[0] + np.vecmat(errors, half_axes)
        # A weaker axis turns further under the same torque.
        yield swung(normalised(np.concatenate([errors[None], errors + weakening / 2])))

    def _size(self, angles: Floats) -> float:
        return float(np.linalg.norm(angles * self._counted, axis=-1).max())

    def pointing(self, largest: Largest) -> tuple[dict[str, float], float]:
        """The result's angles, and the widest steady swing in yaw or pitch about the trim."""
        own = self._own_angles(self._joined(self._through(None), self._extremes(None, self.rests)))
        products, eccentricity = peak(own).max(axis=1).round(14).tolist()
        # Products that turn the principal axes by θ give a torque of sin(2θ)/2 times the stiffness.
        products = max(math.asin(min(2 * products, 1.0)) / 2, products)
        offset = libration = steady = released = widest = 0.0
        for swing in self._swings(largest):
            own = self._own_angles(replace(swing.trial, errors=None)).sum(axis=1)
            forced = swing.error - np.moveaxis(own, 0, -1)
            mean = swing.trim.motion.mean(forced)[:, None]
            offset, libration = (
                max(offset, self._size(mean)),
                max(libration, self._size(forced - mean)),
            )
            if (is_steady := swing.is_found & (swing.growth <= SLOW_GROWTH)).all():
                steady = max(steady, self._size(swing.error))
                released = max(released, self._size(swing.after_release()))
            else:
                steady = libration = math.pi
            widest = np.abs(swing.angles[is_steady][..., [YAW, PITCH]]).max(initial=widest)
        # It can hang as far off as the secant that first holds it. The rates are those of small
        # angles, which leaves out terms of the order of the error's square.
        allowance = self.secant * (self.secant > LEAST_SECANT) + steady**2
        shares = {
            "product_offset": products,
            "eccentricity_libration": eccentricity,
            "torque_offset": offset,
            "torque_libration": libration,
            "steady_error": steady + allowance,
            "release_error": max(steady, released) + allowance,
        }
        return {name: min(angle, math.pi) for name, angle in shares.items()}, widest


def _with_roll_free(survey: Survey) -> tuple[Survey, Region, Region]:
    """The survey that stands, and its regions: "neutral" if all that is lost is the roll.

    The air has no stiffness in roll. Nor, to speak of, has gravity, if the pitch and yaw moments
    differ by less than any moment is known. Pitch and yaw must then hold at every roll.
    """
    nominal, (region, worst) = survey.nominal, survey.regions
    if survey.free == ROLL:
        return survey, region, worst
    inertia = nominal.trial.inertia.max()
    roll = nominal.trim.motion.mean(nominal.trim.motion.stiffness)[:, ROLL, ROLL].min()
    is_lost = min(roll, survey.worst.firmness[:, ROLL].min()) <= NOISE * inertia
    leading = survey.rests[:, ROLL]  # the body's direction that goes first, in each
    is_weathervane = (leading @ leading[0]).min() > 0.9
    if not (is_lost and is_weathervane) or roll < -4 * RIGID_FLOOR * inertia:
        return survey, region, worst
    rolling = replace(survey, axes=survey.rests[0], free=ROLL)
    if rolling.nominal.region != "stable":
        return (rolling if region == "unstable" else survey), region, worst
    region = "stable" if region == "stable" else "neutral"
    return rolling, region, "neutral" if rolling.worst.region == "stable" else "unstable"


def _air_result(survey: Survey) -> tuple[AirResult, float]:
    """With the least of its `difference`, within 3σ."""
    flight, nominal, both = survey.flight, survey.nominal, (survey.nominal, survey.worst)
    tide = flight.orbit.tide
    per_difference = np.array([1, 1 + 3 * tide, 3 * tide])  # gravity's stiffness about each axis
    firmness = np.vstack([each.firmness for each in both])
    least = (firmness / per_difference).min(axis=0)
    blamed = (nominal.firmness / per_difference).min(axis=0)
    firmness = np.maximum(firmness, NOISE * nominal.trial.inertia.max())
    air = np.vstack([each.air for each in both])
    one_sided = np.vstack([each.trim.one_sided for each in both])
    # A metre's shift of the centre changes a stiffness by at most the drag on half the area.
    area = sum(plates.area @ plates.drag for plates in flight.vehicle.plates.values()) / 2
    drag = area * np.concatenate([each.trial.mean_pressure for each in both])
    stiffness = nominal.air * flight.orbit.mean_motion**2
    situation = Situation(
        flight.settings.environment, flight.weather, flight.corners, flight.vehicle.surfaces
    )
    inputs = SOURCES[AIR].inputs(situation)
    result = AirResult(
        assumed=tuple(inputs.assumed) if inputs else (),
        yaw_stiffness=(stiffness[:, YAW].min(), stiffness[:, YAW].max()),
        pitch_stiffness=(stiffness[:, PITCH].min(), stiffness[:, PITCH].max()),
        difference=blamed.min(),
        weakest_axis=_AXES[(blamed if nominal.region == "unstable" else least).argmin()],
        growth=max(0.0, *(each.growth.max() for each in both)),
        steadying_share=max((air / firmness).max(), 0.0),
        upsetting_share=max(((one_sided - air) / firmness).max(), 0.0),
        centre_margin=1 / max((drag[:, None] / firmness[:, [YAW, PITCH]]).max(), NOISE),
    )
    return result, float(least.min())


def _nearest_resonance(frequencies: Floats) -> Floats:
    """Of each column's range, in orbit rates, the point that is nearest to one or two."""
    forcing = np.array([[1.0], [2.0]])
    nearest = forcing.clip(frequencies.min(axis=0), frequencies.max(axis=0))
    chosen: Floats = nearest[np.abs(nearest / forcing - 1).argmin(axis=0), range(3)]
    return chosen


def _first_held(survey: Survey) -> Survey | None:
    """Over the least angle at which yaw and pitch are held, if there is one."""
    for secant in _HOLDS_WITHIN:
        wider = survey if secant == survey.secant else replace(survey, secant=secant)
        if not wider.lost[[YAW, PITCH]].any():
            return wider
    return None


class InAir(NamedTuple):
    fields: dict[str, object]  # of the `PassiveResult`
    attitude: Floats  # of those in which it rests, the least firm
    stiffness: Floats  # (3,): the least about each axis within 3σ, over n²


def with_air(flight: Flight, largest: Largest, axes: Floats) -> InAir | None:
    """None where no air is known to act. `axes` are the orbit's, as rows in body axes.

    The mode's `error` does not enter: the air's stiffness is taken over the swing that is reached.
    """
    start = Survey(flight, axes, open_axis(flight.mode))
    if AIR not in flight.coverage.computed or not start.weathers.pressure.any():
        return None
    held = _first_held(start)
    survey, region, worst = _with_roll_free(held or start)
    angles: dict[str, float] = {}
    if region != "unstable" or (held and not survey.lost.any()):
        angles, widest = survey.pointing(largest)
        if widest > survey.secant:
            survey, region, worst = _with_roll_free(replace(start, secant=min(widest, MOST_TRIM)))
    air, least = _air_result(survey)
    found: dict[str, object] = {
        "region": region,
        "worst_region": worst,
        "least_difference": least,
        "air": air,
    }
    if region != "unstable":
        in_orbit_rates = _nearest_resonance(survey.nominal.trim.motion.frequencies())
        pitch, slow, fast = (
            in_orbit_rates * (in_orbit_rates > 1e-3) * flight.orbit.mean_motion
        ).tolist()
        found |= angles | {"pitch_frequency": pitch, "roll_yaw_frequencies": (slow, fast)}
    nominal = survey.nominal
    stiffness = np.vstack([nominal.firmness, survey.worst.firmness]).min(axis=0)
    return InAir(found, nominal.trial.commanded[nominal.firmness.min(axis=1).argmin()], stiffness)
