"""What a source of torque declares, and what it is given."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

from mpcc.disturbances.surfaces import PlateLaw
from mpcc.environment.orbits import Elements
from mpcc.environment.passes import Passes, Weather
from mpcc.model.frozen import Floats
from mpcc.model.hardware import Surface
from mpcc.model.mission import Environment


class Body(Protocol):
    """The spacecraft as a torque law sees it, in body axes.

    It may stand for several sets of mass properties at once, along an axis called `terms`.
    """

    @property
    def inertia(self) -> Floats:
        """(3, 3, terms, passes, samples), about the centre of mass."""

    @property
    def dipole(self) -> Floats:
        """(3,), in A m²."""

    def surface_torque(self, law: PlateLaw, flow: Floats) -> Floats:
        """(3, terms, passes, samples), about the centre of mass."""


@dataclass(frozen=True)
class Situation:
    """`corners` are the nominal orbit and those of its dispersion."""

    environment: Environment
    weather: Weather
    corners: Sequence[Elements]
    surfaces: Mapping[str, Surface]

    @property
    def orbit(self) -> Elements:
        return self.corners[0]


@dataclass(frozen=True)
class Inputs:
    """Without one of its `needs` a source is unknown. With a `gap` it is computed, but in doubt."""

    needs: Mapping[str, bool] = field(default_factory=dict)  # what to supply, and whether it is
    gaps: Sequence[str] = ()
    assumed: Sequence[str] = ()
    notes: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Source:
    label: str  # in lower case, as in "air torque"
    # None where the source does not act.
    inputs: Callable[[Situation], Inputs | None]
    # The vector that it acts through, (3, passes, samples), which depends on no spacecraft.
    ambient: Callable[[Passes], Floats]
    # From that vector in body axes to N m, (3, terms, passes, samples).
    torque: Callable[[Floats, Body], Floats]
    # The mass property that the torque is affine in. With none it has one term.
    affine_in: Literal["centre", "inertia"] | None
    # Whether it changes with the date, in an attitude that is fixed in the orbit.
    seasonal: bool = True
    # At Earth, about what share of it comes and goes as the planet turns.
    daily: float = 0.0
