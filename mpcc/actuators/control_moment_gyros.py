"""Control-moment gyros, by the spheres of torque and momentum that their steering guarantees."""

from collections.abc import Collection, Iterator

from mpcc.actuators.actuator import Actuator, Holder, Sizing
from mpcc.model.mission import Mode
from mpcc.model.spacecraft import Settings


def _sizings(
    settings: Settings, _mode: Mode, held_by: Holder, _sources: Collection[str]
) -> Iterator[Sizing]:
    if held_by == "gyros" and (clusters := settings.gyros.values()):
        torque = sum(each.torque for each in clusters)
        yield Sizing("motor_torque", "motor_torque", torque)
        yield Sizing("torque", "torque", torque)
        yield Sizing("momentum", "momentum", sum(each.momentum for each in clusters))


CONTROL_MOMENT_GYROS = Actuator(
    can_hold=lambda settings: bool(settings.gyros), stores=True, sizings=_sizings
)
