"""Every kind of actuator. A mode that names none is held by the first that can."""

from collections.abc import Collection

import numpy as np

from mpcc.actuators.actuator import Holder, Sizing
from mpcc.actuators.magnetorquers import MAGNETORQUERS
from mpcc.actuators.reaction_wheels import REACTION_WHEELS
from mpcc.actuators.thrusters import THRUSTERS
from mpcc.model.frozen import Floats, unit
from mpcc.model.hardware import SQUARENESS
from mpcc.model.mission import Mode
from mpcc.model.spacecraft import Settings

ACTUATORS = {
    "wheels": REACTION_WHEELS,
    "thrusters": THRUSTERS,
    "magnetorquers": MAGNETORQUERS,
}


def holder(settings: Settings, mode: Mode) -> Holder:
    """What holds the attitude of a three-axis mode."""
    if mode.control != "three_axis":
        return None
    fitted = (name for name, each in ACTUATORS.items() if each.can_hold(settings))
    return mode.actuators or next(fitted, None)


def stores_momentum(settings: Settings, mode: Mode) -> bool:
    """A three-axis mode with no actuators yet is taken to, so that they can be sized."""
    name = holder(settings, mode)
    return mode.control == "three_axis" and (name is None or ACTUATORS[name].stores)


def bias_momentum(settings: Settings, mode: Mode) -> Floats:
    """N m s in body axes. Wheels that do not hold the mode are at rest."""
    wheels = settings.wheels.values() if holder(settings, mode) == "wheels" else ()
    whole: Floats = sum((unit(each.axis) * each.bias for each in wheels), np.zeros(3))
    # Direction cosines are typed to a few digits, so biases that should cancel nearly do.
    return whole * (np.linalg.norm(whole) > SQUARENESS * sum(abs(each.bias) for each in wheels))


def sizings(settings: Settings, mode: Mode, sources: Collection[str]) -> list[Sizing]:
    held_by = holder(settings, mode)
    return [
        s for each in ACTUATORS.values() for s in each.sizings(settings, mode, held_by, sources)
    ]
