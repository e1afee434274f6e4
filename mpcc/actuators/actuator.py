"""What a kind of actuator declares: the loads that it takes, and its reach for each."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Literal

from mpcc.model.frozen import Floats
from mpcc.model.mission import Mode
from mpcc.model.spacecraft import Settings

Holder = str | None  # the actuators that hold a mode, by their name in the registry


@dataclass(frozen=True, eq=False)
class Envelope:
    """Where x lies within reach, |face · x| ≤ 1 for every face, in body axes.

    `failed` names, for each face, the unit whose loss brings it nearest.
    """

    faces: Floats
    failed: tuple[str, ...] | None = None


@dataclass(frozen=True, eq=False)
class FieldEnvelope:
    """The impulse within reach over an orbit, where that depends on the surroundings.

    `faces` takes the attitude (3, 3, passes, samples), the ambient vector of `source` in body axes,
    the seconds that each sample stands for, and a number of faces. It gives (passes, faces, 3), in
    inertial axes. `settings` are all else that it depends on.
    """

    source: str
    faces: Callable[[Floats, Floats, Floats, int], Floats]
    settings: object


@dataclass(frozen=True, eq=False)
class FieldLaw:
    """For actuators that push against the ambient vector of `source`, and so never along it.

    `command` takes a torque and that vector, in body axes, and gives what they must be set to in
    order to meet its part across. It is linear in the torque, and `faces` bound it.
    """

    source: str
    command: Callable[[Floats, Floats], Floats]
    faces: Floats


@dataclass(frozen=True)
class Sizing:
    """One margin, which is reported as that `field` of the design.

    | load | what is held against the reach |
    |---|---|
    | torque | the disturbances, and what following the command takes |
    | motor_torque | the same, less what turns the stored momentum |
    | command | the setting that gives `torque`, by a `FieldLaw` |
    | momentum | what is stored between unloadings |
    | unloading | what must be removed in an orbit |
    """

    field: str
    load: Literal["torque", "motor_torque", "command", "momentum", "unloading"]
    reach: Envelope | FieldEnvelope | FieldLaw | float  # a number is a sphere's radius
    lost_with: str | None = None  # the unit whose failure leaves no reach along some axis


@dataclass(frozen=True, kw_only=True)
class Actuator:
    # Whether a three-axis mode that names no actuators can be held by these.
    can_hold: Callable[[Settings], bool]
    # Whether, when they hold it, they store momentum rather than remove it all the time.
    stores: bool
    # From the settings, the mode, the actuators that hold it and the sources that act.
    sizings: Callable[[Settings, Mode, Holder, Collection[str]], Iterable[Sizing]]
