"""The densities, masses, volumes and centres that a file states."""

import re
from math import isclose, isnan, nan
from typing import Any

import numpy as np

from mpcc.formats.geometry.step.part21 import Exchange
from mpcc.formats.geometry.step.products import Remarks, Stated
from mpcc.formats.geometry.step.shapes import Shapes
from mpcc.formats.geometry.step.units import DENSITY, MASS, VOLUME, Unit
from mpcc.model.frozen import as_vector

# kg/m³, up to osmium. Below 23, a metal's g/cm³ under the wrong label is likelier than a foam.
PLAUSIBLE = (23.0, 23_000.0)
HEAVIEST = 1e9  # kg
# A bare figure in this range is a solid's density in g/cm³, and in no other unit that CAD uses.
ONLY_GRAMS_PER_CM3 = (0.8, 23.0)
_MASS = re.compile(r"((pro mp|mp|sw|cad|part|total|calculated) )?(mass|weight)( measure| of .*)?")
_DENSITY = re.compile(r"((pro mp|mp|sw|material|mass) )?density( measure| of .*)?")
_CENTRE_OF_MASS = re.compile(r"cent(re|er) of (mass|gravity)")
_SPELLED = re.compile(r"(kg|g|lbm?|t|tonne) ?/ ?(mm|cm|dm|m|in|ft)(?:\^?3|³)")
_KG = {"kg": 1.0, "g": 1e-3, "lb": 0.45359237, "lbm": 0.45359237, "t": 1e3, "tonne": 1e3}
_METRES = {"mm": 1e-3, "cm": 1e-2, "dm": 0.1, "m": 1.0, "in": 0.0254, "ft": 0.3048}
_FIGURE = re.compile(r"(\d+\.?\d*(?:e[-+]?\d+)?) ?(.*)")


class Statements:
    def __init__(self, exchange: Exchange, shapes: Shapes, remarks: Remarks) -> None:
        self._exchange, self._shapes, self._remarks = exchange, shapes, remarks
        self._claimed: set[int] = set()

    def read(
        self, definition: int, representation: int, subjects: list[Stated], label: str
    ) -> None:
        """One property, in the part `label`. Of several solids, only a density is each one's."""
        exchange = self._exchange
        kind, topic = map(_words, exchange.fields(definition, "PROPERTY_DEFINITION")[:2])
        title, items = exchange.fields(representation, "REPRESENTATION")[:2]
        self._claimed.update(items or ())
        for item in items or ():
            name = _words(exchange.fields(item, "REPRESENTATION_ITEM")[0])
            # The names of the property and its representation speak only for a lone item.
            names = [name, _words(title), topic, kind] if len(items) == 1 else [name]
            key, value = self._statement(item, representation, kind, names, label)
            if value is not None and (key == "density" or len(subjects) == 1):
                for stated in subjects:
                    self._keep(stated, key, value, label)

    def note_unclaimed(self) -> None:
        for item in set(self._exchange.all("MEASURE_REPRESENTATION_ITEM")) - self._claimed:
            name = _words(self._exchange.fields(item, "REPRESENTATION_ITEM")[0])
            if _DENSITY.fullmatch(name) or _MASS.fullmatch(name):
                sentence = "A density or mass is stated for no part or solid, and not used: {}."
                self._remarks.note(sentence, self._exchange.place(item))

    def _statement(
        self, item: int, representation: int, kind: str, names: list[str], label: str
    ) -> tuple[str, Any]:
        is_geometric = kind == "geometric validation property"
        if "CARTESIAN_POINT" in self._exchange[item]:
            is_centroid = names[0] in ("centre point", "center point") or names[:2] == [
                "",
                "centroid",
            ]
            if any(map(_CENTRE_OF_MASS.fullmatch, names)):
                return "centre_of_mass", self._shapes.placements.point(item, representation)
            if is_geometric and is_centroid:
                points = [self._shapes.placements.point(item, representation)]
                if self._exchange.is_by_open_cascade:  # which writes millimetres, whatever the unit
                    points.append(as_vector(np.array(self._exchange.fields(item)[-1]) / 1e3))
                return "centroids", points
        elif figure := self._figure(item):
            value, unit, spelled = figure
            if any(map(_DENSITY.fullmatch, names)):
                return "density", self._density(value, unit, spelled or names[0], label)
            if any(map(_MASS.fullmatch, names)):
                return "mass", self._mass(value, self._shapes.units.of(unit), spelled, label)
            if is_geometric and {"volume", "volume measure"}.intersection(names):
                factor, dimension = self._shapes.units.of(unit)
                if dimension != VOLUME:
                    factor = self._shapes.units.context(representation).length ** 3
                return "volume", value * factor if value > 0 else None
            if kind == "assembly validation property" and "number of children" in names:
                return "children", value
        return "", None

    def _figure(self, item: int) -> tuple[float, int | None, str] | None:
        """An item's number, with its unit's entity or with the words after it."""
        entity = self._exchange[item]
        if "MEASURE_REPRESENTATION_ITEM" in entity:
            value, unit = self._exchange.fields(item, "MEASURE_WITH_UNIT")[-2:]
        elif len(entity) == 1 and len(fields := self._exchange.fields(item)) == 2:
            value, unit = fields[1], None
        else:
            return None
        value = value[1][0] if isinstance(value, tuple) else value
        if isinstance(value, str) and (match := _FIGURE.fullmatch(value.lower())):
            return float(match[1]), None, match[2]
        return (value, unit, "") if isinstance(value, float) else None

    def _mass(self, value: float, unit: Unit, spelled: str, label: str) -> float | None:
        factor = unit.factor if unit.dimension == MASS else _KG.get(spelled.removesuffix("s"))
        if value == 0:  # what CAD writes for none
            return None
        if factor is None or not 0 < value * factor < HEAVIEST:
            self._remarks.note(
                "The mass stated for {} is not used: it has no unit or sense.", label
            )
            return None
        return value * factor

    def _density(self, value: float, unit: int | None, spelled: str, label: str) -> float | None:
        """None where the file gives only a placeholder, and NaN where it cannot be trusted."""
        if value == 0:
            return None
        units, note = self._shapes.units, self._remarks.note
        factor, dimension = units.of(unit)
        if dimension != DENSITY:
            # Open CASCADE writes g³ cm², and Inventor g⁰ cm⁰. Both mean g/cm³, but Open CASCADE
            # passes on whatever figure its caller gave.
            in_grams = (1e-3, MASS) in [base for base, _ in units.elements(unit)]
            if match := _SPELLED.fullmatch(spelled):
                factor = _KG[match[1]] / _METRES[match[2]] ** 3
            elif in_grams and ONLY_GRAMS_PER_CM3[0] <= value <= ONLY_GRAMS_PER_CM3[1]:
                factor = 1e3
                note("The density of {} has a malformed unit, and is taken to be in g/cm³.", label)
            else:
                note(f"The density of {{}}, {value:g}, is not used: its unit is in doubt.", label)
                return None if unit is None else nan
        if PLAUSIBLE[0] <= (density := value * factor) <= PLAUSIBLE[1]:
            return density
        if value == 1:
            note("The density of {} is not used: 1 in the file's unit is a CAD default.", label)
            return None
        note(f"The density of {{}} is not used: {density:,.6g} kg/m³ is not plausible.", label)
        return nan

    def _keep(self, stated: Stated, key: str, value: Any, label: str) -> None:
        earlier = getattr(stated, key)
        if earlier is None:
            setattr(stated, key, value)
        elif key in ("density", "mass") and not isclose(earlier, value, rel_tol=1e-3):
            if not isnan(earlier + value):
                self._remarks.note(
                    f"The {key} of {{}} is not used: the file states several.", label
                )
            setattr(stated, key, nan)


def _words(text: object) -> str:
    return text.lower().replace("_", " ") if isinstance(text, str) else ""
