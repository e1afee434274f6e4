"""Passive stability under gravity and air together, at the worst of masses, orbit and date."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from mpcc.disturbances.registry import SOURCES
from mpcc.disturbances.source import Situation
from mpcc.disturbances.surfaces import most_drag_area
from mpcc.dynamics.air_pointing import pointing_angles
from mpcc.dynamics.air_survey import Survey
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.history import Largest
from mpcc.dynamics.small_motion import PITCH, ROLL, YAW, open_axis
from mpcc.dynamics.trim import AIR, LEAST_SECANT, MOST_TRIM
from mpcc.mass.tensors import NOISE
from mpcc.mass.uncertainty import RIGID_FLOOR
from mpcc.model.dynamics import AirResult, Region
from mpcc.model.frozen import Floats

# The angles within which it may first be held. Short of that it hangs to one side or the other.
_HOLDS_WITHIN = (LEAST_SECANT, *np.radians([0.5, 1.5, 3, 6, 10, 15, 20]).tolist())
_AXES: tuple[Literal["yaw", "roll", "pitch"], ...] = ("yaw", "roll", "pitch")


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
    tide = flight.orbit.tidal_mu / flight.orbit.body.mu
    per_difference = np.array([1, 1 + 3 * tide, 3 * tide])  # gravity's stiffness about each axis
    firmness = np.vstack([each.firmness for each in both])
    least = (firmness / per_difference).min(axis=0)
    blamed = (nominal.firmness / per_difference).min(axis=0)
    firmness = np.maximum(firmness, NOISE * nominal.trial.inertia.max())
    air = np.vstack([each.air for each in both])
    one_sided = np.vstack([each.trim.one_sided for each in both])
    # A metre's shift of the centre changes a stiffness by at most the drag on half the area.
    area = most_drag_area(flight.vehicle.surfaces.values())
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
        angles, widest = pointing_angles(survey, largest)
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
