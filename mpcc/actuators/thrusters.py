"""Thrusters, which hold an attitude or unload the wheels."""

from collections.abc import Collection, Iterator

from mpcc.actuators.actuator import Actuator, Holder, Sizing
from mpcc.model.mission import Mode
from mpcc.model.spacecraft import Settings

STANDARD_GRAVITY = 9.80665


def propellant_per_impulse(settings: Settings, mode: Mode, held_by: Holder) -> float | None:
    """kg for each N m s, times the mode's share of the time. None if no thrusters are described."""
    unloading = settings.unloading
    if mode.control == "passive" or not (unloading and unloading.arm and unloading.isp):
        return None
    if "thrusters" not in (unloading.by, held_by):
        return None
    share = 1.0 if mode.share is None else mode.share
    return share / (unloading.arm * unloading.isp * STANDARD_GRAVITY)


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
