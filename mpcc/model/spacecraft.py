"""One whole spacecraft: its parts, and its settings, which are everything else."""

from dataclasses import dataclass
from typing import Any

from pydantic import model_validator

from mpcc.errors import Refused, choices
from mpcc.model import quantities as q
from mpcc.model.assurance import Limit, Measurement, Study
from mpcc.model.copies import Copy
from mpcc.model.envelope import Envelope
from mpcc.model.forecast import PossibleChange
from mpcc.model.frozen import EMPTY, Named, Value
from mpcc.model.hardware import (
    BalancePlace,
    Boom,
    Frame,
    Gyros,
    Magnetorquer,
    Surface,
    Tank,
    Unloading,
    Wheel,
)
from mpcc.model.manoeuvres import Burn, Slew
from mpcc.model.mesh import Mesh
from mpcc.model.mission import CentralBody, Configuration, Environment, Mode, Orbit
from mpcc.model.parts import Parts
from mpcc.model.policy import Milestone, Policy

DEFAULT_CONFIGURATION = "default"


class Settings(Value):
    name: str = "Spacecraft"
    """What the spacecraft is called in reports."""
    milestone: Milestone = "SRR"
    """The review being worked towards. It picks the margins that are asked for."""
    allowable_dry_mass: q.Mass | None = None
    """The dry mass not to be exceeded, which the mass margin is taken against."""
    sequence: tuple[str, ...] = ()
    """The configurations in mission order. Any left out follow in the order of writing."""
    frames: Named[Frame] = EMPTY
    """Local axes that parts are given in, and the hinges and slides that move them."""
    copies: Named[Copy] = EMPTY
    """Parts or assemblies that are defined once and placed again, turned or mirrored."""
    envelope: Envelope | None = None
    """The box that holds the spacecraft, which bounds where a part with no position can be."""
    tanks: Named[Tank] = EMPTY
    """The liquid in each tank. The shell is a part."""
    booms: Named[Boom] = EMPTY
    """Flexible cantilevers, each with a tip mass."""
    configurations: Named[Configuration] = EMPTY
    """The shapes that it takes: joint states, fills, and what has been jettisoned."""
    bodies: Named[CentralBody] = EMPTY
    """Central bodies other than the Sun, the Moon and the planets."""
    orbits: Named[Orbit] = EMPTY
    """Where it flies, from when and for how long."""
    modes: Named[Mode] = EMPTY
    """How it points in an orbit. A mode is judged in each configuration that lists it."""
    burns: Named[Burn] = EMPTY
    """Engine firings. A burn is judged in each mode that lists it."""
    slews: Named[Slew] = EMPTY
    """Turns from rest to rest. A slew is judged in each mode that lists it."""
    surfaces: Named[Surface] = EMPTY
    """The outside, on which air and sunlight press."""
    environment: Environment = Environment.model_construct()
    """The residual dipole, solar activity, and the models of field and air."""
    wheels: Named[Wheel] = EMPTY
    """Reaction wheels and momentum wheels."""
    gyros: Named[Gyros] = EMPTY
    """Clusters of control-moment gyros."""
    magnetorquers: Named[Magnetorquer] = EMPTY
    """Torque rods and coils."""
    unloading: Unloading | None = None
    """How stored momentum is dumped (desaturation)."""
    balance: Named[BalancePlace] = EMPTY
    """Places where balance mass may be added."""
    limits: Named[Limit] = EMPTY
    """Bounds on a configuration's mass, centre and inertia, as a launcher sets them."""
    measurements: Named[Measurement] = EMPTY
    """Weighings, balancings and pendulum tests, to hold the prediction against."""
    studies: Named[Study] = EMPTY
    """Recorded looks at how to lessen a dominant gravity-gradient torque."""
    threats: Named[PossibleChange] = EMPTY
    """Changes that may add mass. They are not in the predicted mass."""
    opportunities: Named[PossibleChange] = EMPTY
    """Changes that may save mass. They are not in the predicted mass."""
    policy: Policy = Policy.model_construct()
    """Margins, growth allowances and default uncertainties, where they differ from mpcc's."""
    unconfirmed: tuple[str, ...] = ()
    """The keys, as dotted paths, whose values are a template's and not yet the user's."""

    @model_validator(mode="before")
    @classmethod
    def _every_configuration_in_sequence(cls, given: Any) -> Any:
        """Mission order is the order of writing, unless `sequence` says otherwise."""
        if not isinstance(given, dict):
            return given
        configurations = given.get("configurations") or {DEFAULT_CONFIGURATION: {}}
        sequence = given.get("sequence", ())
        if isinstance(configurations, dict) and isinstance(sequence, list | tuple):
            sequence = [*sequence, *(name for name in configurations if name not in sequence)]
        return {**given, "configurations": configurations, "sequence": sequence}

    def configuration(self, name: str) -> Configuration:
        """The configuration with all that it extends folded in."""
        if name not in self.configurations:
            cause = f"there is no configuration '{name}'"
            raise Refused.because("configuration", cause, choices(name, self.sequence))
        own = self.configurations[name]
        return own.on_top_of(self.configuration(own.extends)) if own.extends else own

    def joint_values(self, configuration: Configuration) -> dict[str, float]:
        """Each joint's value. A swept joint with no state stands at the low end of its range."""
        values = {}
        for name, frame in self.frames.items():
            if frame.is_joint:
                state = configuration.states.get(name) or next(iter(frame.range or ()))
                values[name] = (frame.states[state] if isinstance(state, str) else state).value
        return values

    def flights(self) -> list[tuple[str, str]]:
        """Every configuration with each of its modes, in mission order."""
        return [
            (name, mode)
            for name in self.sequence
            for mode in dict.fromkeys(self.configuration(name).modes or ())
        ]

    def flight(self, configuration: str | None, mode: str | None) -> tuple[str, str]:
        """The first configuration and mode that fit the names given."""
        if configuration is not None:
            self.configuration(configuration)
        fitting = [pair for pair in self.flights() if configuration in (None, pair[0])]
        for pair in fitting:
            if mode in (None, pair[1]):
                return pair
        cause = f"{configuration or 'the spacecraft'} has no mode" + (f" '{mode}'" if mode else "")
        raise Refused.because(
            "mode", cause, choices(mode or "", dict.fromkeys(m for _, m in fitting))
        )

    @property
    def meshes(self) -> list[Mesh]:
        return list(dict.fromkeys(each.mesh for each in self.surfaces.values() if each.mesh))

    def frame_chain(self, name: str) -> list[str]:
        """The frame and those that carry it, up to but without the spacecraft's own."""
        chain: list[str] = []
        while name in self.frames and name not in chain:
            chain.append(name)
            name = self.frames[name].parent
        return chain


@dataclass(frozen=True)
class Spacecraft:
    settings: Settings
    parts: Parts

    def at(self, milestone: Milestone) -> "Spacecraft":
        return Spacecraft(self.settings.model_copy(update={"milestone": milestone}), self.parts)
