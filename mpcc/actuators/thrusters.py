"""Thrusters, which hold an attitude or unload the wheels."""

from collections.abc import Collection, Iterator

from mpcc.actuators.actuator import Actuator, Holder, Sizing
from mpcc.model.mission import Mode
from mpcc.model.spacecraft import Settings

STANDARD_GRAVITY = 9.80665


def thruster_propellant(settings: Settings) -> float | None:
    """kg for each N m s. None if no thrusters are described."""
    unloading = settings.unloading
    if not (unloading and unloading.arm and unloading.isp):
        return None
    return 1 / (unloading.arm * unloading.isp * STANDARD_GRAVITY)


def propellant_per_impulse(settings: Settings, mode: Mode, held_by: Holder) -> float | None:
    """The same, times the mode's share of the time. None where thrusters do not unload it."""
    rate, by = thruster_propellant(settings), settings.unloading and settings.unloading.by
    if rate is None or mode.control == "passive" or held_by == "magnetorquers":
        return None
    return (
        rate * (1.0 if mode.share is None else mode.share) if "thrusters" in (by, held_by) else None
    )


def _sizings(
    settings: Settings, _mode: Mode, held_by: Holder, _sources: Collection[str]
) -> Iterator[Sizing]:
    unloading = settings.unloading
    if held_by == "thrusters" and unloading and unloading.thrust and unloading.arm:
        yield Sizing("torque", "torque", unloading.thrust * unloading.arm)


THRUSTERS = Actuator(
    can_hold=lambda settings: bool(settings.unloading and settings.unloading.thrust),
    stores=False,
    sizings=_sizings,
)
