"""Which representations a file attaches to what: products, instances, solids and documents."""

import re
from collections import defaultdict

from mpcc.formats.geometry.step.part21 import Exchange
from mpcc.formats.geometry.step.shapes import SOLIDS, Shapes

WITH_DOCUMENTS = "PRODUCT_DEFINITION_WITH_ASSOCIATED_DOCUMENTS"
_SHAPE_REPRESENTATION = re.compile(r"\w*SHAPE_REPRESENTATION")


class Definitions:
    """All by entity number. A property's subject is what it is a property of."""

    def __init__(self, exchange: Exchange, shapes: Shapes) -> None:
        self._exchange, self._shapes = exchange, shapes
        self.products = exchange.all("PRODUCT_DEFINITION", WITH_DOCUMENTS)
        self.shapes: dict[int, list[int]] = defaultdict(list)  # representations, by subject
        self.properties: list[tuple[int, int, int]] = []  # subject, definition, representation
        products = set(self.products)
        for number in exchange.all(
            "SHAPE_DEFINITION_REPRESENTATION", "PROPERTY_DEFINITION_REPRESENTATION"
        ):
            definition, shown = exchange.fields(number)
            if definition is None or (subject := self.subject(definition)) is None:
                continue
            if "PRODUCT_DEFINITION_SHAPE" in exchange[definition]:
                self.shapes[subject].append(shown)
                continue
            self.properties.append((subject, definition, shown))
            is_shape = any(map(_SHAPE_REPRESENTATION.fullmatch, exchange[shown]))
            if is_shape and subject not in products:
                self.shapes[subject].append(shown)

    def subject(self, definition: int) -> int:
        subject: int = self._exchange.fields(definition, "PROPERTY_DEFINITION")[2]
        is_shape = subject is not None and "PRODUCT_DEFINITION_SHAPE" in self._exchange[subject]
        return self.subject(subject) if is_shape else subject

    def aspects(self) -> dict[int, dict[int, int]]:
        """The solids that each shape aspect singles out, each with its representation."""
        exchange, solids = self._exchange, set(self._exchange.all(*SOLIDS))
        found = [
            (subject, item, shown)
            for subject in exchange.all("SHAPE_ASPECT")
            for shown in self.shapes.get(subject, ())
            for item in self._shapes.items(shown)
        ]
        for number in exchange.all(
            "GEOMETRIC_ITEM_SPECIFIC_USAGE", "ITEM_IDENTIFIED_REPRESENTATION_USAGE"
        ):
            subject, shown, item = exchange.fields(number)[2:]
            found.append((subject, item, shown))
        for number in exchange.all("CHARACTERIZED_ITEM_WITHIN_REPRESENTATION"):
            found.append((number, *exchange.fields(number)[2:]))
        aspects: dict[int, dict[int, int]] = defaultdict(dict)
        for subject, item, shown in found:
            if isinstance(item, int) and item in solids:
                aspects[subject][item] = shown
        return aspects

    def references(self) -> dict[int, list[str]]:
        """Each product's documents, by every name that may be a file's, the fullest first.

        Exporters tie a document to a product in several ways, and name it in either of two.
        """
        exchange = self._exchange
        links = [
            (n, d) for n in exchange.all(WITH_DOCUMENTS) for d in exchange[n][WITH_DOCUMENTS][-1]
        ]
        for number in exchange.all("APPLIED_DOCUMENT_REFERENCE"):
            document, _, items = exchange.fields(number)
            links += [(item, document) for item in items]
        links = self._through_managed_documents(links)
        owners = {shown: n for n in self.products for shown in self.shapes.get(n, ())}
        for document in exchange.all("DOCUMENT_FILE"):
            links += [(owners[s], document) for s in self.shapes.get(document, ()) if s in owners]
        names: dict[int, list[str]] = defaultdict(list)
        for number in exchange.all("APPLIED_EXTERNAL_IDENTIFICATION_ASSIGNMENT"):
            name, _, source, documents = exchange.fields(number)
            where = exchange.fields(source)[0]
            where = where[1][0] if isinstance(where, tuple) else where
            for document in documents:
                names[document] += [where and name and f"{where}/{name}", name, where]
        references: dict[int, list[str]] = defaultdict(list)
        for product, document in links:
            own = exchange.fields(document, "DOCUMENT")[:2]
            references[product] += filter(None, [*names[document], *own])
        return references

    def _through_managed_documents(self, links: list[tuple[int, int]]) -> list[tuple[int, int]]:
        """The PDM schema makes a document a product in its own right, which has the files."""
        exchange = self._exchange
        files: dict[int, list[int]] = defaultdict(list)  # by definition, and by its formation
        documents = set()
        for number in exchange.all(WITH_DOCUMENTS):
            formation, context = exchange.fields(number, "PRODUCT_DEFINITION")[2:4]
            if "document" in str(exchange.fields(context)[0]).lower():
                documents.add(number)
            for key in (number, formation):
                files[key] += exchange[number][WITH_DOCUMENTS][-1]
        equivalences = map(exchange.fields, exchange.all("DOCUMENT_PRODUCT_EQUIVALENCE"))
        managed = {document: files[product] for _, _, document, product in equivalences}
        return [
            (product, file)
            for product, document in links
            if product not in documents
            for file in managed.get(document) or [document]
        ]
