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
    milestone: Milestone = "SRR"
    allowable_dry_mass: q.Mass | None = None
    sequence: tuple[str, ...] = ()
    frames: Named[Frame] = EMPTY
    copies: Named[Copy] = EMPTY
    envelope: Envelope | None = None
    tanks: Named[Tank] = EMPTY
    booms: Named[Boom] = EMPTY
    configurations: Named[Configuration] = EMPTY
    bodies: Named[CentralBody] = EMPTY
    orbits: Named[Orbit] = EMPTY
    modes: Named[Mode] = EMPTY
    burns: Named[Burn] = EMPTY
    slews: Named[Slew] = EMPTY
    surfaces: Named[Surface] = EMPTY
    environment: Environment = Environment.model_construct()
    wheels: Named[Wheel] = EMPTY
    gyros: Named[Gyros] = EMPTY
    magnetorquers: Named[Magnetorquer] = EMPTY
    unloading: Unloading | None = None
    balance: Named[BalancePlace] = EMPTY
    limits: Named[Limit] = EMPTY
    measurements: Named[Measurement] = EMPTY
    studies: Named[Study] = EMPTY
    threats: Named[PossibleChange] = EMPTY
    opportunities: Named[PossibleChange] = EMPTY
    policy: Policy = Policy.model_construct()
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
