"""Field types that know their SI unit.

A field takes a plain SI number or an `Amount`. When a file is read, the validation context is
the reader's function from text to `Amount`, and a bare number is refused.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
)

from mpcc.model.frozen import Vector

FRACTION = "1"
HOUR = 3600.0
DAY = 24 * HOUR
YEAR = 365.25 * DAY
# No real input comes near this, and products of a few such numbers cannot overflow.
LARGEST_INPUT = 1e30
_JOINT_UNITS = ("rad", "m")


class Amount:
    """A number, or several, in a named SI unit.

    Not a dataclass, which pydantic would flatten into a dict when dumping.
    """

    __slots__ = ("_unit", "_value")

    def __init__(self, value: Any, unit: str) -> None:
        self._value, self._unit = value, unit

    @property
    def value(self) -> Any:
        return self._value

    @property
    def unit(self) -> str:
        return self._unit

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Amount) and (self.value, self.unit) == (other.value, other.unit)

    def __hash__(self) -> int:
        return hash((self.value, self.unit))

    def __repr__(self) -> str:
        return f"Amount({self.value!r}, {self.unit!r})"


QuantityReader = Callable[[object, tuple[str, ...]], Amount]


def _amount(units: tuple[str, ...], given: object, info: ValidationInfo) -> Amount:
    read: QuantityReader | None = info.context
    if read is not None:
        return read(given, units)
    amount = given if isinstance(given, Amount) else Amount(given, units[0])
    if amount.unit not in units:
        raise ValueError(f"{amount.unit} is the wrong unit. Give it in {' or '.join(units)}")
    return amount


@dataclass(frozen=True)
class Measured:
    """Marks a type with the SI units that it may be given in, for the forms."""

    units: tuple[str, ...]


def _in(unit: str) -> tuple[BeforeValidator, PlainSerializer, Measured]:
    def magnitude(given: object, info: ValidationInfo) -> Any:
        return _amount((unit,), given, info).value

    amount = PlainSerializer(lambda value: Amount(value, unit))
    return BeforeValidator(magnitude), amount, Measured((unit,))


def _single(units: tuple[str, ...], given: object, info: ValidationInfo) -> Amount:
    amount = _amount(units, given, info)
    if not isinstance(amount.value, int | float):
        raise ValueError("a list stands where one value belongs. Give one number and its unit")
    return amount


def _in_either(*units: str) -> tuple[PlainValidator, PlainSerializer, Measured]:
    return PlainValidator(partial(_single, units)), _as_it_is, Measured(units)


def _joint_state(given: object, info: ValidationInfo) -> Amount | str:
    is_name = isinstance(given, str) and not given.strip().startswith(tuple("0123456789+-−.["))
    return str(given) if is_name else _single(_JOINT_UNITS, given, info)


def _pointing_somewhere(direction: Vector) -> Vector:
    if not 1 / LARGEST_INPUT < math.hypot(*direction) < LARGEST_INPUT:
        raise ValueError("the direction has no usable length. Give one such as [0, 0, 1]")
    return direction


_as_it_is = PlainSerializer(lambda value: value)

Number = Annotated[float, Field(strict=True, gt=-LARGEST_INPUT, lt=LARGEST_INPUT)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Triple = tuple[Number, Number, Number]
Direction = Annotated[Triple, AfterValidator(_pointing_somewhere)]

Mass = Annotated[NonNegative, *_in("kg")]
Length = Annotated[NonNegative, *_in("m")]
Size = Annotated[Positive, *_in("m")]
Coordinate = Annotated[Number, *_in("m")]
Position = Annotated[Triple, *_in("m")]
Edges2 = Annotated[tuple[Positive, Positive], *_in("m")]
Edges3 = Annotated[tuple[Positive, Positive, Positive], *_in("m")]
Area = Annotated[Positive, *_in("m^2")]
Angle = Annotated[Number, *_in("rad")]
Cone = Annotated[NonNegative, *_in("rad")]
Duration = Annotated[Positive, *_in("s")]
Durations = Annotated[tuple[Positive, ...], Field(min_length=1), *_in("s")]
Rate = Annotated[Number, *_in("rad/s")]
Fraction = Annotated[NonNegative, *_in(FRACTION)]
Density = Annotated[NonNegative, *_in("kg/m^3")]
LineDensity = Annotated[NonNegative, *_in("kg/m")]
Moment = Annotated[NonNegative, *_in("kg m^2")]
Product = Annotated[Number, *_in("kg m^2")]
Force = Annotated[Positive, *_in("N")]
Torque = Annotated[Positive, *_in("N m")]
Momentum = Annotated[Positive, *_in("N m s")]
SignedMomentum = Annotated[Number, *_in("N m s")]
TorsionStiffness = Annotated[Positive, *_in("N m/rad")]
BendingStiffness = Annotated[Positive, *_in("N m^2")]
Dipole = Annotated[Positive, *_in("A m^2")]
DipoleVector = Annotated[Triple, *_in("A m^2")]
PlanetDipole = Annotated[Number, *_in("T m^3")]
Exitance = Annotated[NonNegative, *_in("W/m^2")]
GravityConstant = Annotated[Positive, *_in("m^3/s^2")]

JointValue = Annotated[Amount, *_in_either(*_JOINT_UNITS)]
JointState = Annotated[
    Amount | str, PlainValidator(_joint_state), _as_it_is, Measured(_JOINT_UNITS)
]
Fill = Annotated[Amount, *_in_either("kg", FRACTION)]
