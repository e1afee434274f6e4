"""What a STEP model holds, in SI: products, their bodies, and their uses of one another."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mpcc.editing.cautions import Caution
from mpcc.errors import Fault, Refused, quoted
from mpcc.formats.geometry.step.units import Context
from mpcc.model.frozen import Floats, Vector

DEEPEST = 100  # levels of assembly


@dataclass
class Stated:
    """What the file says of a product, a solid or an instance, in the axes of its geometry."""

    density: float | None = None  # NaN where the file's cannot be trusted
    mass: float | None = None  # likewise
    centre_of_mass: Vector | None = None
    volume: float | None = None
    centroids: list[Vector] | None = None  # one point, in each unit that it may be in
    children: float | None = None

    def fill_from(self, other: "Stated") -> None:
        vars(self).update({k: v for k, v in vars(other).items() if getattr(self, k) is None})


class Shape(NamedTuple):
    """A solid or a surface body, as Open CASCADE is asked for it."""

    file: int  # its place among the model's files
    item: int  # its entity number
    context: Context
    is_solid: bool
    is_faceted: bool  # AP242 tessellated geometry
    shells: int  # of a solid: one, and one more for each void


class Body(NamedTuple):
    shape: Shape
    name: str
    holder: int  # its representation
    placement: Floats  # in its product
    stated: Stated


@dataclass(eq=False)
class Usage:
    product: "Product"
    name: str  # "" where the exporter made one up
    placement: Floats | None
    place: str
    stated: Stated = field(default_factory=Stated)


@dataclass(eq=False)
class Product:
    part_number: str
    name: str
    place: str
    bodies: list[Body] = field(default_factory=list)
    usages: list[Usage] = field(default_factory=list)
    references: list[str] = field(default_factory=list)  # names of the files that may define it
    stated: Stated = field(default_factory=Stated)

    @property
    def label(self) -> str:
        return self.part_number or self.name


class Remarks:
    """Notes, each written once for all the parts that it concerns, and faults."""

    def __init__(self) -> None:
        self._names: dict[tuple[str, type[str]], set[str]] = defaultdict(set)
        self.faults: list[Fault] = []

    def note(self, sentence: str, name: str, kind: type[str] = Caution) -> None:
        """`sentence` has {} where the names go."""
        self._names[sentence, kind].add(name)

    def notes(self) -> list[str]:
        return sorted(
            kind(text.replace("{}", quoted(sorted(names))))
            for (text, kind), names in self._names.items()
        )


def children_first(roots: Iterable[Product]) -> list[Product]:
    """Each product once, after all that it uses."""
    depths: dict[Product, int] = {}

    def visit(product: Product, above: tuple[Product, ...]) -> int:
        if product in above:
            cause = f"the assembly '{product.label}' contains itself"
            raise Refused.because(product.place, cause, "Export the model again")
        if len(above) + depths.get(product, 0) > DEEPEST:
            cause = f"its assemblies are nested more than {DEEPEST} deep"
            raise Refused.because(product.place, cause, "Flatten the model")
        if product not in depths:
            used = dict.fromkeys(usage.product for usage in product.usages)
            depths[product] = 1 + max((visit(p, (*above, product)) for p in used), default=-1)
        return depths[product]

    for root in roots:
        visit(root, ())
    return list(depths)


def placements_in(product: Product) -> Floats:
    """(usages, 4, 4). Only an instance with no geometry may lack one."""
    return np.array([np.eye(4) if u.placement is None else u.placement for u in product.usages])
