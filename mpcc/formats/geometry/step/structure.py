"""One file's product structure: which products there are, and where each uses another."""

from collections import defaultdict
from pathlib import PurePath

from mpcc.errors import Fault, counted
from mpcc.formats.geometry.step.definitions import Definitions
from mpcc.formats.geometry.step.names import instance_name, product_name
from mpcc.formats.geometry.step.part21 import EXPORT_AGAIN, Exchange
from mpcc.formats.geometry.step.placements import IDENTITY, inverse
from mpcc.formats.geometry.step.products import Body, Product, Remarks, Usage, children_first
from mpcc.formats.geometry.step.shapes import SOLIDS, Shapes
from mpcc.formats.geometry.step.statements import Statements

USAGE = "NEXT_ASSEMBLY_USAGE_OCCURRENCE"
_QUANTIFIED = "QUANTIFIED_ASSEMBLY_COMPONENT_USAGE"


class Structure:
    """`products` are all that the file defines, and `roots` those that nothing in it uses."""

    def __init__(self, exchange: Exchange, file: int, remarks: Remarks) -> None:
        self._exchange, self._remarks = exchange, remarks
        self._usages: dict[int, Usage] = {}
        self._parents: dict[Usage, Product] = {}
        with exchange.trusting():
            placed = [*map(exchange.fields, exchange.all("CONTEXT_DEPENDENT_SHAPE_REPRESENTATION"))]
            self._shapes = Shapes(exchange, file, {relationship for relationship, _ in placed})
            self._definitions = Definitions(exchange, self._shapes)
            self._aspects = self._definitions.aspects()
            self._products = {n: self._product(n) for n in self._definitions.products}
            own = {p: self._definitions.shapes.get(n, []) for n, p in self._products.items()}
            owned = {shown for each in own.values() for shown in each}
            self._joined = {p: self._shapes.joined(each, owned) for p, each in own.items()}
            for number in exchange.all(USAGE, _QUANTIFIED):
                self._use(number)
            for relationship, definition in placed:
                self._place(relationship, self._definitions.subject(definition))
            self._read_items()
            self._account_for_solids()
            used = {usage.product for product in own for usage in product.usages}
            references = self._definitions.references()
            for number, product in self._products.items():
                product.name = product.name or self._stand_in_name(product, product in used)
                product.references = references.get(number, [])
                product.bodies = self._distinct_bodies(product, len(set(own[product])))
            materials = self._read_statements()
        self.products = children_first(own)
        # Drawings and materials are products too, but have no shape.
        shaped = (p for p, each in own.items() if each or p.usages or p.references)
        self.roots = [p for p in shaped if p not in used and p not in materials]

    def _product(self, number: int) -> Product:
        exchange = self._exchange
        formation = exchange.fields(number, "PRODUCT_DEFINITION")[2]
        product = exchange.fields(formation, "PRODUCT_DEFINITION_FORMATION")[2]
        part_number, name = map(product_name, exchange.fields(product, "PRODUCT")[:2])
        return Product(part_number, name or part_number, exchange.place(number))

    def _stand_in_name(self, product: Product, is_used: bool) -> str:
        if len(product.bodies) == 1 and (name := product_name(product.bodies[0].name)):
            return name
        if not is_used:
            return PurePath(self._exchange.name).stem
        return "assembly" if product.usages else "part"

    def _use(self, number: int) -> None:
        exchange, entity = self._exchange, self._exchange[number]
        fields = exchange.fields(number, "PRODUCT_DEFINITION_RELATIONSHIP")
        key, name, description, parent, child, *rest = fields
        if _QUANTIFIED in entity and self._shapes.units.measure(entity[_QUANTIFIED][-1])[0] != 1:
            cause = "this gives a quantity of a part, and not a place for each"
            raise exchange.refusal(number, cause, "Export each instance by itself")
        designator = (rest or entity.get("ASSEMBLY_COMPONENT_USAGE") or [None])[0]
        name = instance_name(self._products[child], (designator, name), (key, description))
        usage = Usage(self._products[child], name, None, exchange.place(number))
        self._usages[number], self._parents[usage] = usage, self._products[parent]
        self._products[parent].usages.append(usage)

    def _place(self, relationship: int, number: int) -> None:
        if number not in self._usages or self._usages[number].placement is not None:
            cause = "this moves a part within one instance of its assembly, or places it twice"
            raise self._exchange.refusal(relationship, cause, "Export flexible assemblies as rigid")
        usage = self._usages[number]
        inner, outer = self._joined[usage.product], self._joined[self._parents[usage]]
        first, second = self._exchange.fields(relationship, "REPRESENTATION_RELATIONSHIP")[2:4]
        step = self._shapes.placements.related(relationship)
        if first not in inner and second not in outer and (first in outer or second in inner):
            first, second, step = second, first, inverse(step)  # the parent was put first
        if first not in inner and second not in outer:
            raise self._exchange.refusal(relationship, "this places some other part")
        if (within := inner.get(first, [IDENTITY])[0]) is not IDENTITY:
            step = step @ inverse(within)
        usage.placement = outer.get(second, [IDENTITY])[0] @ step

    def _read_items(self) -> None:
        """Gives each product its bodies, and places the instances that are mapped items.

        A mapped item may also copy into a part the shape of one that is used elsewhere.
        """
        shapes, mapped = self._shapes, set(self._exchange.all("MAPPED_ITEM"))
        tied = {
            item: usage
            for number, usage in self._usages.items()
            for shown in self._definitions.shapes.get(number, ())
            for item in mapped.intersection(shapes.items(shown))
        }
        # The usages that an item with no tie may stand for; the next to be taken is last.
        free: dict[tuple[Product, Product], list[Usage]] = defaultdict(list)
        taken = set(tied.values())
        for usage in sorted(self._parents, key=lambda usage: usage.placement is not None)[::-1]:
            free[self._parents[usage], usage.product] += [] if usage in taken else [usage]
        owners = {shown: product for product, joined in self._joined.items() for shown in joined}
        used = {usage.product for usage in self._parents}
        for product, joined in self._joined.items():
            for item, holder, place in shapes.placed_items(joined):
                shown, step = (
                    shapes.placements.mapped(item, holder) if item in mapped else (0, place)
                )
                child = owners.get(shown, product)
                if child is product or (child in used and (product, child) not in free):
                    product.bodies += shapes.bodies(item, holder, place)
                elif item in tied or free.get((product, child)):
                    usage = tied.get(item) or free[product, child].pop()
                    if usage.placement is None:
                        usage.placement = place @ step
                else:
                    product.usages.append(
                        Usage(child, "", place @ step, self._exchange.place(item))
                    )

    def _account_for_solids(self) -> None:
        """Some exporters give a part's solids only as its shape aspects. Any other is lost."""
        exchange = self._exchange
        lost = set(exchange.all(*SOLIDS))
        lost -= {body.shape.item for product in self._joined for body in product.bodies}
        for aspect in exchange.all("SHAPE_ASPECT"):
            for item, holder in self._aspects.get(aspect, {}).items():
                subject = self._definitions.subject(exchange.fields(aspect, "SHAPE_ASPECT")[2])
                if item in lost and subject in self._products:
                    self._products[subject].bodies += self._shapes.bodies(item, holder, IDENTITY)
                    lost.remove(item)
        if lost:
            cause = f"the file holds {counted(len(lost), 'solid')} that no part has, such as this"
            self._remarks.faults.append(Fault(exchange.place(min(lost)), cause, EXPORT_AGAIN))

    def _distinct_bodies(self, product: Product, shapes: int) -> list[Body]:
        """A body may be in several representations, and AP242 may give it as triangles too."""
        bodies = [*{(b.shape.item, b.placement.tobytes()): b for b in product.bodies}.values()]
        exact = [body for body in bodies if not body.shape.is_faceted]
        solids = [body for body in exact if body.shape.is_solid]
        faceted = sum(body.shape.is_solid for body in bodies) - len(solids)
        if shapes > 1 and len({body.holder for body in solids}) > 1:
            sentence = "The file gives {} several shapes. Where they differ, they are added up."
            self._remarks.note(sentence, product.label)
        if faceted > len(solids) > 0:
            sentence = "Only the exact solids of {} are counted, though more are tessellated."
            self._remarks.note(sentence, product.label)
        return exact if solids or (exact and not faceted) else bodies

    def _read_statements(self) -> set[Product]:
        """Gives each subject what is stated of it. Returns the products that are materials."""
        statements = Statements(self._exchange, self._shapes, self._remarks)
        labels = {body.shape.item: p.label for p in self._joined for body in p.bodies}
        for subject, definition, shown in self._definitions.properties:
            if product := self._products.get(subject):
                statements.read(definition, shown, [product.stated], product.label)
            elif usage := self._usages.get(subject):
                statements.read(definition, shown, [usage.stated], usage.product.label)
            elif solids := self._aspects.get(subject):
                each = [self._shapes.stated[solid] for solid in solids]
                statements.read(definition, shown, each, labels.get(min(solids), ""))
        statements.note_unclaimed()
        materials = set()
        for number in self._exchange.all("MAKE_FROM_USAGE_OPTION"):
            part, material = (self._products[n] for n in self._exchange.fields(number)[3:5])
            materials.add(material)
            if part.stated.density is None:
                part.stated.density = material.stated.density
        return materials
