"""Changes that may come: threats add mass, and opportunities save it."""

import datetime
from typing import Literal, Self

from pydantic import field_validator, model_validator

from mpcc.model import quantities as q
from mpcc.model.frozen import Value
from mpcc.model.hardware import ROOT_FRAME

Kind = Literal["threat", "opportunity"]
SECTIONS: dict[Kind, str] = {"threat": "threats", "opportunity": "opportunities"}
OF_A_NEW_PART = ("parent", "frame", "position", "category", "maturity", "mga")


class PossibleChange(Value):
    """It is in no predicted mass, and changes no finding, until it comes true."""

    mass: q.Mass
    """The basic mass that it would add or save, in all: a quantity and copies share it."""
    likelihood: q.Fraction
    """The chance that it comes true, from 0 to 100 %."""
    owner: str
    """Who follows it up."""
    due: datetime.date
    """When it is to be decided."""
    description: str = ""
    """What would happen, and why."""
    part: str | None = None
    """The existing part that would gain or lose the mass. Leave it out for a new part."""
    parent: str | None = None
    """The assembly that would hold a new part."""
    frame: str = ROOT_FRAME
    """The frame that a new part would ride on."""
    position: q.Position | None = None
    """A new part's centre of mass, in its frame."""
    category: str | None = None
    """A new part's category, which with its maturity gives its growth allowance."""
    maturity: str | None = None
    """A new part's maturity, such as E1."""
    mga: q.Fraction | None = None
    """A new part's mass growth allowance, in place of the growth table's."""

    @field_validator("mass")
    @classmethod
    def _is_something(cls, mass: float) -> float:
        if not mass:
            raise ValueError("it is zero. Give what would be added or saved, above zero")
        return mass

    @field_validator("likelihood")
    @classmethod
    def _at_most_certain(cls, chance: float) -> float:
        if chance > 1:
            raise ValueError(f"{100 * chance:g} % is more than certain. Give 0 to 100 %")
        return chance

    @field_validator("owner")
    @classmethod
    def _is_someone(cls, owner: str) -> str:
        if not owner.strip():
            raise ValueError("it names nobody. Say who follows it up")
        return owner

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        fields = type(self).model_fields
        stated = [key for key in OF_A_NEW_PART if getattr(self, key) != fields[key].default]
        if self.part is not None and stated:
            raise ValueError(
                f"an existing part has its own {' and '.join(stated)}. Name the part that would "
                "change, or describe a new one, but not both"
            )
        return self
