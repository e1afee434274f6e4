"""From a product's shape representations to its bodies, each found once."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import product

from mpcc.formats.geometry.step.part21 import Exchange
from mpcc.formats.geometry.step.placements import IDENTITY, Placements, inverse
from mpcc.formats.geometry.step.products import Body, Shape, Stated
from mpcc.formats.geometry.step.units import Context, Units
from mpcc.model.frozen import Floats

SOLIDS = ("MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS", "FACETED_BREP", "TESSELLATED_SOLID")
MOST_BODIES = 100_000  # in one product, where mapped items can multiply them
_SURFACE = re.compile(r"\w+_(SHELL|FACE|SURFACE(_MODEL|_SET|_WITH_KNOTS)?)")
_FACETED = re.compile("TESSELLATED|TRIANGULATED")
_OTHER_SOLID = re.compile(r"\w+_SOLID|SOLID_\w+|BOOLEAN_RESULT|BLOCK|SPHERE|TORUS|RIGHT_\w+")
_MOVED = "REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION"


class Shapes:
    def __init__(self, exchange: Exchange, file: int, assembling: set[int]) -> None:
        """`assembling` are the relationships that place one product in another."""
        self._exchange, self._file = exchange, file
        self.units = Units(exchange)
        self.placements = Placements(exchange, self.units)
        self.stated: dict[int, Stated] = defaultdict(Stated)  # by solid
        self._contexts: dict[int, Context] = {}  # by body
        self._links: dict[int, list[tuple[int, int, bool]]] = defaultdict(list)
        for link in exchange.all("SHAPE_REPRESENTATION_RELATIONSHIP", _MOVED):
            if link not in assembling:
                first, second = exchange.fields(link, "REPRESENTATION_RELATIONSHIP")[2:4]
                self._links[second].append((first, link, True))
                self._links[first].append((second, link, False))

    def joined(self, own: list[int], owned: set[int]) -> dict[int, list[Floats]]:
        """`own` and the representations related to them, short of other products' `owned` ones.

        Each comes with its placements: one, unless several transformations lead to it.
        """
        found = {representation: [IDENTITY] for representation in own}
        for current in (pending := list(found)):
            new: dict[int, list[Floats]] = defaultdict(list)
            for other, link, is_first in self._links.get(current, ()):
                if other not in found and other not in owned:
                    step = self.placements.related(link)
                    step = step if is_first else inverse(step)
                    new[other] += [placement @ step for placement in found[current]]
                    self._limit(len(new[other]), link)
            found |= new
            pending += new
        return found

    def items(self, representation: int) -> list[int]:
        return list(dict.fromkeys(self._exchange.fields(representation, "REPRESENTATION")[1] or ()))

    def placed_items(self, joined: dict[int, list[Floats]]) -> Iterator[tuple[int, int, Floats]]:
        """Each item, with its representation and that one's placement."""
        for holder, places in joined.items():
            yield from product(self.items(holder), [holder], places)

    def bodies(self, item: int, holder: int, placement: Floats) -> Iterator[Body]:
        """The bodies that one item of the representation `holder` amounts to."""
        entity = self._exchange[item]
        types = " ".join(entity)
        if "MAPPED_ITEM" in entity:
            shown, step = self.placements.mapped(item, holder)
            count = 0
            for inner, within, place in self.placed_items(self.joined([shown], {holder})):
                for body in self.bodies(inner, within, placement @ step @ place):
                    self._limit(count := count + 1, item)
                    yield body
        elif (is_solid := any(name in entity for name in SOLIDS)) or self._is_surface(item):
            name = self._exchange.fields(item, "REPRESENTATION_ITEM")[0] or ""
            shells = 1 + len(entity.get("BREP_WITH_VOIDS", [[]])[-1])
            context = self._contexts.setdefault(item, self.units.context(holder))
            if context.length != self.units.context(holder).length:
                raise self._exchange.refusal(item, "this body is given in two length units")
            shape = Shape(self._file, item, context, is_solid, bool(_FACETED.search(types)), shells)
            yield Body(shape, name, holder, placement, self.stated[item])
        elif any(map(_OTHER_SOLID.fullmatch, entity)) or self._has_shell(item):
            cause = f"a solid given as {types} cannot be read"
            raise self._exchange.refusal(item, cause, "Export solids as B-reps")

    def _has_shell(self, item: int) -> bool:
        fields = (field for own in self._exchange[item].values() for field in own)
        return any(isinstance(f, int) and "CLOSED_SHELL" in self._exchange[f] for f in fields)

    def _is_surface(self, item: int) -> bool:
        entity = self._exchange[item]
        if "GEOMETRIC_SET" in entity:
            return any(map(self._is_surface, entity["GEOMETRIC_SET"][-1]))
        return any(map(_SURFACE.fullmatch, entity))

    def _limit(self, count: int, number: int) -> None:
        if count > MOST_BODIES:
            cause = f"this makes a part of over {MOST_BODIES:,} bodies"
            raise self._exchange.refusal(number, cause, "Export a simplified model")
