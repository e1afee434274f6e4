"""A STEP file's units, as factors to SI."""

from math import inf, isclose, pi
from typing import NamedTuple

from mpcc.formats.geometry.step.part21 import Exchange

_PREFIXES = {
    None: 1.0,
    "MEGA": 1e6,
    "KILO": 1e3,
    "HECTO": 1e2,
    "DECA": 1e1,
    "DECI": 1e-1,
    "CENTI": 1e-2,
    "MILLI": 1e-3,
    "MICRO": 1e-6,
    "NANO": 1e-9,
}


class Dimension(NamedTuple):
    mass: float = 0
    length: float = 0
    angle: float = 0


MASS, LENGTH, ANGLE = Dimension(mass=1), Dimension(length=1), Dimension(angle=1)
VOLUME, DENSITY = Dimension(length=3), Dimension(mass=1, length=-3)


class Unit(NamedTuple):
    factor: float
    dimension: Dimension | None  # None: of no concern here, or malformed


class Context(NamedTuple):
    """What a representation's numbers are in."""

    length: float  # m
    angle: float  # rad
    uncertainty: float | None  # m: points this near each other coincide


_UNKNOWN = Unit(1.0, None)
_SI = {"METRE": Unit(1.0, LENGTH), "GRAM": Unit(1e-3, MASS), "RADIAN": Unit(1.0, ANGLE)}
# Exporters round these, as I-DEAS does a pound to 0.4536 kg.
_EXACT = {"INCH": 0.0254, "FOOT": 0.3048, "POUND": 0.45359237, "DEGREE": pi / 180}


class Units:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._contexts: dict[int, Context] = {}

    def of(self, number: int | None) -> Unit:
        entity = self._exchange[number] if number is not None else {}
        if "CONVERSION_BASED_UNIT" in entity:
            name, conversion = entity["CONVERSION_BASED_UNIT"][-2:]
            value, base = self.measure(conversion)
            factor = value * base.factor
            exact = _EXACT.get(str(name).upper(), factor)
            if isclose(factor, exact, rel_tol=1e-3):
                factor = exact
            elif base.dimension == LENGTH:
                cause = f"the unit '{name}' is defined as {factor:g} m, so the scale is in doubt"
                raise self._exchange.refusal(conversion, cause, "Export the model in millimetres")
            return Unit(factor, base.dimension)
        if "SI_UNIT" in entity:
            prefix, name = entity["SI_UNIT"][-2:]
            if name in _SI:
                return Unit(_PREFIXES[prefix] * _SI[name].factor, _SI[name].dimension)
        if not (elements := self.elements(number)):
            return _UNKNOWN
        factor, powers = 1.0, [0.0, 0.0, 0.0]
        for base, exponent in elements:
            if base.dimension is None:
                return _UNKNOWN
            factor *= base.factor**exponent
            powers = [p + exponent * own for p, own in zip(powers, base.dimension, strict=True)]
        return Unit(factor, Dimension(*powers))

    def elements(self, number: int | None) -> list[tuple[Unit, float]]:
        """A derived unit's bases, each with its exponent."""
        entity = self._exchange[number] if number is not None else {}
        for name in ("DERIVED_UNIT", "VOLUME_UNIT", "AREA_UNIT"):
            if entity.get(name) and isinstance(entity[name][0], list):
                pairs = map(self._exchange.fields, entity[name][0])
                return [(self.of(base), exponent) for base, exponent in pairs]
        return []

    def measure(self, number: int) -> tuple[float, Unit]:
        value, unit = self._exchange.fields(number, "MEASURE_WITH_UNIT")[:2]
        return float(value[1][0] if isinstance(value, tuple) else value), self.of(unit)

    def context(self, representation: int) -> Context:
        number = self._exchange.fields(representation, "REPRESENTATION")[2]
        if number not in self._contexts:
            self._contexts[number] = self._context(number)
        return self._contexts[number]

    def _context(self, number: int) -> Context:
        entity = self._exchange[number]
        units = [self.of(unit) for unit in entity.get("GLOBAL_UNIT_ASSIGNED_CONTEXT", [[]])[-1]]
        lengths = {unit.factor for unit in units if unit.dimension == LENGTH}
        if len(lengths) != 1 or not 0 < min(lengths) < inf:
            cause = "the geometry has no length unit, or has several"
            raise self._exchange.refusal(number, cause, "Export the model again, with its units")
        margins = map(self.measure, entity.get("GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT", [[]])[-1])
        return Context(
            lengths.pop(),
            next((unit.factor for unit in units if unit.dimension == ANGLE), 1.0),
            next((size * unit.factor for size, unit in margins if unit.dimension == LENGTH), None),
        )
