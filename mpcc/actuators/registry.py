"""Every kind of actuator. A mode that names none is held by the first that can."""

from collections.abc import Collection

from mpcc.actuators.actuator import Holder, Sizing
from mpcc.actuators.control_moment_gyros import CONTROL_MOMENT_GYROS
from mpcc.actuators.magnetorquers import MAGNETORQUERS
from mpcc.actuators.momentum_bias import MOMENTUM_BIAS, net_bias, rests_on_bias
from mpcc.actuators.reaction_wheels import REACTION_WHEELS
from mpcc.actuators.thrusters import THRUSTERS
from mpcc.model.frozen import Floats
from mpcc.model.mission import Mode
from mpcc.model.spacecraft import Settings

ACTUATORS = {
    "wheels": REACTION_WHEELS,
    "bias": MOMENTUM_BIAS,
    "gyros": CONTROL_MOMENT_GYROS,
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
    return net_bias(settings.wheels if holder(settings, mode) == "wheels" else {})


def drifts_on_bias(settings: Settings, mode: Mode) -> bool:
    """Whether only the stiffness of a momentum bias holds two of the axes."""
    return holder(settings, mode) == "wheels" and rests_on_bias(settings.wheels)


def sizings(
    settings: Settings, mode: Mode, sources: Collection[str], held_by: Holder = None
) -> list[Sizing]:
    """`held_by` stands in for the mode's own actuators."""
    held_by = held_by or holder(settings, mode)
    return [
        s for each in ACTUATORS.values() for s in each.sizings(settings, mode, held_by, sources)
    ]
