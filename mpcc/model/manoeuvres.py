"""Burns and slews: brief events that a mode lists. Validators raise "cause. Remedy"."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from mpcc.model import quantities as q
from mpcc.model.frozen import Value
from mpcc.model.hardware import ROOT_FRAME

WIDEST_CONE = math.radians(30)


def _whole(given: Any) -> int:
    """The record keeps every number as a float."""
    if isinstance(given, bool) or not isinstance(given, int | float) or given % 1:
        raise ValueError("this should be a whole number. Write it with no quotes and no unit")
    return int(given)


Count = Annotated[int, BeforeValidator(_whole), Field(ge=1, le=10**9)]


class Burn(Value):
    """`direction` is that of the force on the spacecraft. `isp` and `tanks` say what it draws."""

    frame: str = ROOT_FRAME
    """The axes that the engine is given in."""
    thrust: q.Force
    """The engine's force."""
    position: q.Position
    """Where the force acts."""
    direction: q.Direction
    """Of the force on the spacecraft."""
    misalignment: q.Cone | None = None
    """How far the thrust may be off that direction."""
    duration: q.Duration
    """Of one firing."""
    held_by: Literal["thrusters", "wheels", "gyros", "gimbal"] | None = None
    """What holds the attitude meanwhile; by default the mode's actuators."""
    gimbal: q.Cone | None = None
    """The half-angle of the engine's gimbal, if that holds it."""
    isp: q.Duration | None = None
    """The specific impulse, which gives the fills after it."""
    tanks: tuple[str, ...] | None = None
    """The tanks that feed it; by default all."""
    count: Count = 1
    """How often it is fired over the mission."""

    @property
    def total_impulse(self) -> float:
        """N s, of all its firings."""
        return self.count * self.thrust * self.duration

    @field_validator("misalignment", "gimbal")
    @classmethod
    def _is_a_narrow_cone(cls, angle: float | None) -> float | None:
        if angle is not None and angle > WIDEST_CONE * (1 + 1e-9):
            raise ValueError(f"{math.degrees(angle):g} deg is out of range. Give at most 30 deg")
        return angle

    @model_validator(mode="after")
    def _is_held_one_way(self) -> Self:
        if self.gimbal == 0:
            raise ValueError("the gimbal has no travel. Give its half-angle, or held_by instead")
        if self.gimbal and self.held_by not in (None, "gimbal"):
            raise ValueError(f"both a gimbal and {self.held_by} hold the burn. Keep one of them")
        if self.held_by == "gimbal" and not self.gimbal:
            raise ValueError('the gimbal has no travel. Add its half-angle, as gimbal = "5 deg"')
        if self.tanks == ():
            raise ValueError("tanks is empty. Name those that feed the burn, or remove the key")
        return self


class Slew(Value):
    """From rest to rest, at a constant acceleration each way. `axis` is in spacecraft axes."""

    angle: q.Angle
    """How far it turns."""
    duration: q.Duration
    """From rest to rest."""
    axis: q.Direction | None = None
    """In spacecraft axes. With none, the worst is taken."""
    held_by: Literal["thrusters", "wheels", "gyros"] | None = None
    """What makes the turn; by default the mode's actuators."""
    count: Count = 1
    """How often it is flown over the mission."""

    @property
    def acceleration(self) -> float:
        return 4 * abs(self.angle) / self.duration**2

    @property
    def peak_rate(self) -> float:
        return 2 * abs(self.angle) / self.duration

    @field_validator("angle")
    @classmethod
    def _turns(cls, angle: float) -> float:
        if not 0 < abs(angle) <= 2 * math.pi * (1 + 1e-9):
            raise ValueError(
                f"{math.degrees(angle):g} deg is out of range. Give a turn, of at most 360 deg"
            )
        return angle

    @field_validator("duration")
    @classmethod
    def _takes_time(cls, duration: float) -> float:
        if duration < 1e-3:
            raise ValueError("no slew is so quick. Give the time from rest to rest")
        return duration
