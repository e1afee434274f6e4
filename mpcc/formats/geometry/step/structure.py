"""One file's product structure: which products there are, and where each uses another."""

import re
from collections import defaultdict
from pathlib import PurePath

import numpy as np

from mpcc.errors import Fault, counted
from mpcc.formats.geometry.step.names import instance_name, product_name
from mpcc.formats.geometry.step.part21 import EXPORT_AGAIN, Exchange
from mpcc.formats.geometry.step.placements import IDENTITY, inverse
from mpcc.formats.geometry.step.products import Body, Product, Remarks, Usage, children_first
from mpcc.formats.geometry.step.shapes import SOLIDS, Shapes
from mpcc.formats.geometry.step.statements import Statements
from mpcc.model.frozen import Floats

_WITH_DOCUMENTS = "PRODUCT_DEFINITION_WITH_ASSOCIATED_DOCUMENTS"
_QUANTIFIED = "QUANTIFIED_ASSEMBLY_COMPONENT_USAGE"
_PROPERTIES = ("SHAPE_DEFINITION_REPRESENTATION", "PROPERTY_DEFINITION_REPRESENTATION")
_SHAPE_REPRESENTATION = re.compile(r"\w*SHAPE_REPRESENTATION")


class Structure:
    """`products` are all that the file defines, and `roots` those that nothing in it uses."""

    def __init__(self, exchange: Exchange, file: int, remarks: Remarks) -> None:
        self._exchange, self._remarks = exchange, remarks
        self._products: dict[int, Product] = {}
        self._usages: dict[int, Usage] = {}
        self._parents: dict[int, Product] = {}  # by usage
        self._own: dict[int, list[int]] = defaultdict(list)  # representations, by what they show
        self._aspects: dict[int, dict[int, int]] = defaultdict(dict)  # each solid's representation
        self._found: set[int] = set()  # solids
        with exchange.trusting():
            placed = [
                exchange.fields(n) for n in exchange.all("CONTEXT_DEPENDENT_SHAPE_REPRESENTATION")
            ]
            self._shapes = Shapes(exchange, file, {relationship for relationship, _ in placed})
            self._read_products()
            self._read_usages()
            properties = [exchange.fields(n) for n in exchange.all(*_PROPERTIES)]
            self._read_representations(properties)
            self._read_aspects()
            for relationship, definition in placed:
                self._place(relationship, self._subject(definition))
            self._read_bodies()
            self._read_references(properties)
            materials = self._read_statements(properties)
            self._require_every_solid()
        self.products = list(self._products.values())
        children_first(self.products)
        used = {usage.product for product in self.products for usage in product.usages}
        self.roots = [
            product
            for number, product in self._products.items()
            if product not in used
            and number not in materials
            and (number in self._own or product.usages or product.references)
        ]

    def _read_products(self) -> None:
        exchange = self._exchange
        for number in exchange.all("PRODUCT_DEFINITION", _WITH_DOCUMENTS):
            formation = exchange.fields(number, "PRODUCT_DEFINITION")[2]
            product = exchange.fields(formation, "PRODUCT_DEFINITION_FORMATION")[2]
            part_number, name = map(product_name, exchange.fields(product, "PRODUCT")[:2])
            self._products[number] = Product(
                part_number, name or part_number, exchange.place(number)
            )

    def _read_usages(self) -> None:
        exchange = self._exchange
        for number in exchange.all("NEXT_ASSEMBLY_USAGE_OCCURRENCE", _QUANTIFIED):
            entity = exchange[number]
            fields = exchange.fields(number, "PRODUCT_DEFINITION_RELATIONSHIP")
            key, name, description, parent, child, *rest = fields
            if (
                _QUANTIFIED in entity
                and self._shapes.units.measure(entity[_QUANTIFIED][-1])[0] != 1
            ):
                cause = "this gives a quantity of a part, and not a place for each"
                raise exchange.refusal(number, cause, "Export each instance by itself")
            product = self._products[child]
            designator = (rest or entity.get("ASSEMBLY_COMPONENT_USAGE") or [None])[0]
            name = instance_name(product, (designator, name), (key, description))
            self._usages[number] = Usage(product, name, None, exchange.place(number))
            self._parents[number] = self._products[parent]
            self._products[parent].usages.append(self._usages[number])

    def _subject(self, definition: int) -> int:
        """What a property is of: a product, a usage, a shape aspect or a document."""
        subject: int = self._exchange.fields(definition, "PROPERTY_DEFINITION")[2]
        is_shape = subject is not None and "PRODUCT_DEFINITION_SHAPE" in self._exchange[subject]
        return self._subject(subject) if is_shape else subject

    def _read_representations(self, properties: list[list[int]]) -> None:
        exchange = self._exchange
        for definition, representation in properties:
            if definition is None or not any(
                map(_SHAPE_REPRESENTATION.fullmatch, exchange[representation])
            ):
                continue
            subject = self._subject(definition)
            if subject not in self._products or "PRODUCT_DEFINITION_SHAPE" in exchange[definition]:
                self._own[subject].append(representation)
        self._owners = {r: self._products[n] for n in self._products for r in self._own.get(n, ())}
        self._joined: dict[Product, dict[int, list[Floats]]] = {}
        owned = set(self._owners)
        for number, product in self._products.items():
            self._joined[product] = self._shapes.joined(self._own.get(number, []), owned)

    def _read_aspects(self) -> None:
        """The solids that a shape aspect, or its like, singles out."""
        exchange, solids = self._exchange, set(self._exchange.all(*SOLIDS))
        for subject, representations in self._own.items():
            if subject is not None and "SHAPE_ASPECT" in exchange[subject]:
                for held in representations:
                    self._aspects[subject] |= dict.fromkeys(
                        solids & {*self._shapes.items(held)}, held
                    )
        for number in exchange.all(
            "GEOMETRIC_ITEM_SPECIFIC_USAGE",
            "ITEM_IDENTIFIED_REPRESENTATION_USAGE",
            "CHARACTERIZED_ITEM_WITHIN_REPRESENTATION",
        ):
            *aspect, held, item = exchange.fields(number)[2:]
            if not aspect:
                aspect, held, item = [number], item, held
            if isinstance(item, int) and item in solids:
                self._aspects[aspect[0]][item] = held

    def _place(self, relationship: int, number: int) -> None:
        if number not in self._usages or self._usages[number].placement is not None:
            cause = "this moves a part within one instance of its assembly, or places it twice"
            raise self._exchange.refusal(relationship, cause, "Export flexible assemblies as rigid")
        usage = self._usages[number]
        inner, outer = self._joined[usage.product], self._joined[self._parents[number]]
        first, second = self._exchange.fields(relationship, "REPRESENTATION_RELATIONSHIP")[2:4]
        step = self._shapes.placements.related(relationship)
        if first not in inner and second not in outer and (first in outer or second in inner):
            first, second, step = second, first, inverse(step)  # the parent was put first
        if (within := inner.get(first, [IDENTITY])[0]) is not IDENTITY:
            step = step @ inverse(within)
        usage.placement = outer.get(second, [IDENTITY])[0] @ step

    def _read_bodies(self) -> None:
        shapes, exchange = self._shapes, self._exchange
        mapped = set(exchange.all("MAPPED_ITEM"))
        named = {  # mapped items that the file ties to a usage
            item: usage
            for number, usage in self._usages.items()
            for representation in self._own.get(number, ())
            for item in mapped.intersection(shapes.items(representation))
        }
        owners = {r: product for product, joined in self._joined.items() for r in joined}
        used = {usage.product for usage in self._usages.values()}
        for product, joined in self._joined.items():
            unplaced: dict[Product, list[Usage]] = {u.product: [] for u in product.usages}
            tied = set(named.values()) if product.usages else set()
            for usage in reversed(product.usages):
                if usage.placement is None and usage not in tied:
                    unplaced[usage.product].append(usage)
            for representation, places in joined.items():
                for item, place in ((i, p) for i in shapes.items(representation) for p in places):
                    shown, step = (
                        shapes.placements.mapped(item, representation)
                        if item in mapped
                        else (0, place)
                    )
                    child = owners.get(shown, product)
                    if child is product or (child in used and child not in unplaced):
                        product.bodies += shapes.bodies(item, representation, place)
                    elif child not in used:  # an assembly made of mapped items alone
                        product.usages.append(Usage(child, "", place @ step, exchange.place(item)))
                    elif item in named or unplaced[child]:
                        usage = named.get(item) or unplaced[child].pop()
                        usage.placement = (
                            place @ step if usage.placement is None else usage.placement
                        )
                    elif not any(_is_at(usage, child, place @ step) for usage in product.usages):
                        product.usages.append(Usage(child, "", place @ step, exchange.place(item)))
        self._found = {body.shape.item for p in self._products.values() for body in p.bodies}
        for aspect, solids in self._aspects.items():  # some give a part's bodies only in this way
            if "SHAPE_ASPECT" in exchange[aspect]:
                of_shape = exchange.fields(aspect, "SHAPE_ASPECT")[2]
                for item in solids.keys() - self._found:
                    if owner := self._products.get(self._subject(of_shape)):
                        owner.bodies += shapes.bodies(item, solids[item], IDENTITY)
                        self._found.add(item)
        for product in self._products.values():
            product.bodies = self._without_previews(product)
            if not product.label:
                lone = product_name(product.bodies[0].name) if len(product.bodies) == 1 else ""
                stem = PurePath(exchange.name).stem
                product.name = lone or (
                    ("assembly" if product.usages else "part") if product in used else stem
                )

    def _without_previews(self, product: Product) -> list[Body]:
        """AP242 may give each body twice: exactly, and as triangles."""
        exact = [body for body in product.bodies if not body.shape.is_faceted]
        solids = sum(body.shape.is_solid for body in exact)
        faceted = sum(body.shape.is_solid for body in product.bodies) - solids
        if not exact or (faceted and not solids):
            return product.bodies
        if faceted > solids:
            sentence = (
                "Only the exact solids of {} are counted, not the more numerous tessellated ones."
            )
            self._remarks.note(sentence, product.label)
        return exact

    def _read_references(self, properties: list[list[int]]) -> None:
        """The forms of the CAx-IF's recommended practices for external references."""
        exchange = self._exchange
        links: list[tuple[int, Product | None]] = []
        for number in exchange.all(_WITH_DOCUMENTS):
            links += [(d, self._products[number]) for d in exchange[number][_WITH_DOCUMENTS][-1]]
        for number in exchange.all("APPLIED_DOCUMENT_REFERENCE"):
            document, _, items = exchange.fields(number)
            links += [(document, self._products.get(item)) for item in items]
        files = set(exchange.all("DOCUMENT_FILE"))
        for definition, representation in properties if files else ():
            if (document := self._subject(definition)) in files:
                links.append((document, self._owners.get(representation)))
        names: dict[int, list[str]] = defaultdict(list)
        for number in exchange.all("APPLIED_EXTERNAL_IDENTIFICATION_ASSIGNMENT"):
            name, _, source, documents = exchange.fields(number)
            where = exchange.fields(source)[0]
            where = (where[1][0] if isinstance(where, tuple) else where) or ""
            for document in documents:
                names[document] += [f"{where}/{name}" if where and name else "", name, where]
        for document, product in links:
            if product:
                own = exchange.fields(document, "DOCUMENT")[:2]
                product.references += filter(None, [*names[document], *own])

    def _read_statements(self, properties: list[list[int]]) -> set[int]:
        """Gives each subject what is stated of it. Returns the products that are materials."""
        statements = Statements(self._exchange, self._shapes, self._remarks)
        labels = {body.shape.item: p.label for p in self._products.values() for body in p.bodies}
        for definition, representation in properties:
            if definition is None or "PRODUCT_DEFINITION_SHAPE" in self._exchange[definition]:
                continue
            subject = self._subject(definition)
            if product := self._products.get(subject):
                statements.read(definition, representation, [product.stated], product.label)
            elif usage := self._usages.get(subject):
                statements.read(definition, representation, [usage.stated], usage.product.label)
            elif solids := self._aspects.get(subject):
                each = [self._shapes.stated[solid] for solid in solids]
                statements.read(definition, representation, each, labels.get(min(solids), ""))
        materials = set()
        for number in self._exchange.all("MAKE_FROM_USAGE_OPTION"):
            part, material = self._exchange.fields(number)[3:5]
            materials.add(material)
            stated, density = self._products[part].stated, self._products[material].stated.density
            stated.density = density if stated.density is None else stated.density
        return materials

    def _require_every_solid(self) -> None:
        if lost := sorted(set(self._exchange.all(*SOLIDS)) - self._found):
            cause = f"the file holds {counted(len(lost), 'solid')} that no part has, such as this"
            self._remarks.faults.append(Fault(self._exchange.place(lost[0]), cause, EXPORT_AGAIN))


def _is_at(usage: Usage, product: Product, placement: Floats) -> bool:
    return (
        usage.product is product
        and usage.placement is not None
        and np.allclose(usage.placement, placement)
    )
