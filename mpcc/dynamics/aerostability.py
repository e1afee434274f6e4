"""Passive stability under gravity and air together, at the worst of masses, orbit and date."""

import math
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
from mpcc.dynamics.small_motion import PITCH, REGIONS, ROLL, YAW, in_orbit_axes, open_axis
from mpcc.dynamics.trim import AIR, MOST_TRIM, Trial, Trim
from mpcc.mass.frames import sweep_grid
from mpcc.mass.tensors import NOISE, rotation
from mpcc.mass.uncertainty import RIGID_FLOOR
from mpcc.model.dynamics import AirResult, PassiveResult, Region
from mpcc.model.frozen import Floats, Indices
from mpcc.model.quantities import HOUR
from mpcc.model.vectors import peak, spread

# Of libration in an orbit. Under the first it counts as none. Up to the second, damping that the
# mode does not state may well stop it.
NO_GROWTH, SLOW_GROWTH = 0.01, 0.1
# Where the air is away for a stretch, its return undoes a runaway by more than e only if timed to a
# nicety. Such a narrow band of stability does not count.
MOST_DIVERGENCE = 1.0
_STEPS, _DATES = 72, 24  # round the orbit, and through the mission
_TURNS = 24  # tried about an open axis
_WEAKEST = 4  # cases for each axis, in which the masses' worst errors are sought
_BETWEEN = 128  # cases between the extremes, where a band of parametric resonance can lie
_FORCED = ("torque_offset", "torque_libration")
_AXES: tuple[Literal["yaw", "roll", "pitch"], ...] = ("yaw", "roll", "pitch")


def air_missing(flight: Flight) -> tuple[str, ...]:
    """Where the air acts, all that the flight lacks but for the other torques' own inputs."""
    found = flight.coverage
    if AIR not in (*found.computed, *found.unknown):
        return ()
    others = tuple(f"{source.label} torque" for name, source in SOURCES.items() if name != AIR)
    return tuple(text for text in found.missing if not text.startswith(others))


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

    A turn about the orbit axis `free` is not judged.
    """

    flight: Flight
    axes: Floats
    free: int | None

    def _trial(self, cases: Floats, attitudes: Floats, errors: Floats | None = None) -> Trial:
        arc = one_orbit(self.flight, _STEPS, frozen=True)
        return Trial(History(self.flight, arc, cases, [AIR]), attitudes, errors)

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
        growth = trim.motion.growth(is_held * self._damping)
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
        errors: Floats = loss / np.maximum(np.linalg.norm(loss, axis=-1, keepdims=True), 1e-300)
        return errors

    @cached_property
    def worst(self) -> Judged:
        """Within 3σ and the dispersion: where each axis is weakest, and a spread between."""
        ends = self._extremes(None, self.rests)
        ranked = np.argsort(_firmness(ends.trimmed(self.free)), axis=0, kind="stable")
        weak = np.unique(ranked[:_WEAKEST])
        cases, attitudes = ends.history.cases[weak], ends.commanded[weak]
        errors = self._worst_errors(cases, attitudes)
        case, axis = np.indices(errors.shape[:2]).reshape(2, -1)
        pressed = self._trial(cases[case], attitudes[case], errors[case, axis])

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

    def _counted(self, angles: Floats) -> Floats:
        """Without those that are no pointing error, or that have no bound to give."""
        mode = self.flight.mode
        left_open = None if mode.then else open_axis(mode) or YAW
        counted = np.array([axis not in (self.free, left_open) for axis in range(3)])
        return np.where(counted[:, None, None, None], angles, 0.0)

    def own_angles(self) -> dict[str, float]:
        """The most that the nominal products of inertia, and the eccentricity, turn it by."""
        trial = self._joined(self._through(None), self._extremes(None, self.rests))
        trim, torques = trial.trimmed(self.free), trial.own_torques(trial.commanded)
        torque = np.einsum("pij,tpsj->itps", trim.attitude @ trial.commanded.mT, torques)
        angles = self._counted(np.add(*trim.motion.compliance(self._damping)(torque)))
        products, eccentricity = peak(angles).max(axis=1).round(14).tolist()
        # Products that turn the principal axes by θ give a torque of sin(2θ)/2 times the stiffness.
        products = max(math.asin(min(2 * products, 1.0)) / 2, products)
        return {"product_offset": products, "eccentricity_libration": eccentricity}

    def forced(self, history: History) -> dict[str, Floats]:
        """The angles that the other torques force in the budget's cases, each at its stiffness."""
        flight, cases = self.flight, history.cases.copy()
        cases[:, layout.HELD : layout.SWEEP.start] = 0.0
        flown = in_orbit_axes(history, np.eye(3)[..., None, None])[..., 0]
        rest = self.rests[np.einsum("rij,ijp->pr", self.rests, flown).argmax(axis=1)]
        trial = Trial(replace(history, cases=cases), rest)
        trim = trial.trimmed(self.free)

        respond = trim.motion.compliance(self._damping)

        def beyond_stiffness(turn: Floats) -> Floats:
            """The air's torque at (cases, samples or 1, 3) angles, less its stiffness's part."""
            attitude = rest[:, None] @ rotation(turn @ trim.attitude)
            drag = trial.air_torque(attitude, trial.wind, "errors")
            torque: Floats = np.einsum("pij,jtps->itps", trim.attitude, drag)
            torque[:, 0] += np.moveaxis(np.matvec(trim.air, turn), -1, 0)
            return torque

        others = replace(history, sources=[name for name in history.sources if name != AIR])
        torque = in_orbit_axes(history, others.torque) / flight.orbit.mean_motion**2
        allowed = flight.mode.error or 0.0
        error = np.matvec(trim.attitude, history.cases[:, layout.ERROR] * allowed)[:, None]
        torque[[YAW, PITCH]] += beyond_stiffness(error)[[YAW, PITCH]]
        # The air rolls it only at an angle of attack, of which a weathervane has next to none. So
        # that torque is taken at the yaw and pitch that are forced, not anywhere within the error.
        turn = np.moveaxis(np.add(*respond(torque[:, :1]))[:, 0], 0, -1).clip(-MOST_TRIM, MOST_TRIM)
        turn[..., ROLL] = error[..., ROLL]
        torque[ROLL] += beyond_stiffness(turn)[ROLL]
        return dict(zip(_FORCED, map(self._counted, respond(torque)), strict=True))


def _with_roll_free(survey: Survey) -> tuple[Survey, Region, Region]:
    """The survey that stands, and its regions: "neutral" if all that is lost is the roll.

    The air has no stiffness in roll. Nor, to speak of, has gravity, if the pitch and yaw moments
    differ by less than any moment is known. Pitch and yaw must then hold at every roll.
    """
    nominal, (region, worst) = survey.nominal, survey.regions
    inertia = nominal.trial.inertia.max()
    roll = nominal.trim.motion.mean(nominal.trim.motion.stiffness)[:, ROLL, ROLL].min()
    is_lost = min(roll, survey.worst.firmness[:, ROLL].min()) <= NOISE * inertia
    leading = survey.rests[:, ROLL]  # the body's direction that goes first, in each
    is_weathervane = (leading @ leading[0]).min() > 0.9
    if not (is_lost and is_weathervane) or roll < -4 * RIGID_FLOOR * inertia:
        return survey, region, worst
    rolling = Survey(survey.flight, survey.rests[0], ROLL)
    if rolling.nominal.region != "stable":
        return (rolling if region == "unstable" else survey), region, worst
    region = "stable" if region == "stable" else "neutral"
    return rolling, region, "neutral" if rolling.worst.region == "stable" else "unstable"


def _air_result(survey: Survey) -> tuple[AirResult, float]:
    """With the least of its `difference`, within 3σ."""
    flight, nominal, both = survey.flight, survey.nominal, (survey.nominal, survey.worst)
    tide = flight.orbit.tidal_mu / flight.orbit.body.mu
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


def with_air(
    flight: Flight, largest: Largest, axes: Floats, by_gravity: PassiveResult
) -> PassiveResult | None:
    """None where no air is known to act. `axes` are the orbit's, as rows in body axes."""
    if AIR not in flight.coverage.computed or min(by_gravity.moments) <= 0:
        return None
    free = open_axis(flight.mode)
    if np.linalg.det(axes) < 0:  # an axis that the mode leaves open came with either sign
        axes = axes * np.where(np.arange(3) == (ROLL if free == YAW else YAW), -1, 1)[:, None]
    survey = Survey(flight, axes, free)
    if not survey.weathers.pressure.any():
        return None
    survey, region, worst = (survey, *survey.regions) if free == ROLL else _with_roll_free(survey)
    air, least = _air_result(survey)
    found = {"region": region, "worst_region": worst, "least_difference": least, "air": air}
    if region == "unstable":
        return by_gravity.model_copy(update=found)

    in_orbit_rates = _nearest_resonance(survey.nominal.trim.motion.frequencies())
    pitch, slow, fast = (
        in_orbit_rates * (in_orbit_rates > 1e-3) * flight.orbit.mean_motion
    ).tolist()
    others = [name for name in flight.coverage.computed if name != "gravity"]
    forced = largest(others, "errors", survey.forced, _FORCED)
    angles = survey.own_angles() | {name: forced[name][0] for name in _FORCED}
    angles = {name: min(angle, math.pi) for name, angle in angles.items()}  # at a resonance
    frequencies = {"pitch_frequency": pitch, "roll_yaw_frequencies": (slow, fast)}
    return by_gravity.model_copy(update=found | angles | frequencies)
