"""Made-up STEP files, written entity by entity so that each exporter's habits can be copied."""

import itertools

import numpy as np

HEADER = (
    "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\n"
    "FILE_NAME('made up','',(''),(''),'','','');\nFILE_SCHEMA(('AUTOMOTIVE_DESIGN'));\nENDSEC;\n"
)
# Of a box whose corners are numbered in binary, xyz; anticlockwise from outside.
FACES = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
X, Y, Z = np.eye(3)
CONVERTED = {"INCH": (25.4, "mm"), "FOOT": (12, "INCH"), "POUND": (0.4536, "kg")}
SI = {"mm": ".MILLI.,.METRE.", "cm": ".CENTI.,.METRE.", "m": "$,.METRE."}
SI |= {"g": "$,.GRAM.", "kg": ".KILO.,.GRAM."}


def real(number):
    return f"{number:.15E}"


def listed(items):
    return f"({','.join(map(str, items))})"


class Product:
    def __init__(self, step, name, items, unit):
        self.step, self.name = step, name
        self.context, self.origin = step.context(unit), step.axes()
        product = step.add(f"PRODUCT('{name}','{name}','',({step.mechanical}))")
        formation = step.add(f"PRODUCT_DEFINITION_FORMATION('','',{product})")
        self.definition = step.add(f"PRODUCT_DEFINITION('','',{formation},{step.design})")
        self.shape = step.add(f"PRODUCT_DEFINITION_SHAPE('','',{self.definition})")
        self.items = [self.origin, *items]
        self.representation = self.represent(self.items)

    def represent(self, items):
        shown = self.step.add(lambda: f"SHAPE_REPRESENTATION('',{listed(items)},{self.context})")
        self.step.add(f"SHAPE_DEFINITION_REPRESENTATION({self.shape},{shown})")
        return shown

    def use(self, child, target=None, name="", form="defined"):
        """`form` is how the instance is placed: defined, reversed, operator or mapped."""
        add, target = self.step.add, target or self.step.axes()
        usage = add(
            f"NEXT_ASSEMBLY_USAGE_OCCURRENCE('NAUO{len(self.step.entities)}','{name}','',"
            f"{self.definition},{child.definition},$)"
        )
        shape = add(f"PRODUCT_DEFINITION_SHAPE('','',{usage})")
        if form == "mapped":
            self.items.append(self.step.mapped(child.representation, child.origin, target))
        else:
            order = -1 if form == "reversed" else 1
            first, second = (child.representation, self.representation)[::order]
            moved = target
            if form != "operator":
                self.items.append(target)
                ends = ",".join((child.origin, target)[::order])
                moved = add(f"ITEM_DEFINED_TRANSFORMATION('','',{ends})")
            relationship = add(
                f"(REPRESENTATION_RELATIONSHIP('','',{first},{second})"
                f"REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION({moved})"
                "SHAPE_REPRESENTATION_RELATIONSHIP())"
            )
            add(f"CONTEXT_DEPENDENT_SHAPE_REPRESENTATION({relationship},{shape})")
        return self

    def state(self, kind, item, solid=None):
        add, subject = self.step.add, self.definition
        if solid:
            subject = add(f"SHAPE_ASPECT('','',{self.shape},.F.)")
            add(f"GEOMETRIC_ITEM_SPECIFIC_USAGE('','',{subject},{self.representation},{solid})")
        definition = add(f"PROPERTY_DEFINITION('{kind}','',{subject})")
        representation = add(f"REPRESENTATION('',({item}),{self.context})")
        add(f"PROPERTY_DEFINITION_REPRESENTATION({definition},{representation})")
        return self

    def density(self, value, solid=None, name="density measure", **powers):
        item = self.step.measure(name, value, powers or {"kg": 1, "m": -3})
        return self.state("material property", item, solid)

    def mass(self, value, unit="kg"):
        return self.state("material property", self.step.measure("mass measure", value, {unit: 1}))

    def validate(self, volume=None, centre=None):
        kind = "geometric validation property"
        if volume:
            self.state(kind, self.step.measure("volume measure", volume, {"mm": 3}))
        return self.state(kind, self.step.point(centre, "centre point")) if centre else self

    def refer(self, path):
        add = self.step.add
        kind = add("DOCUMENT_TYPE('')")
        document = add(f"DOCUMENT_FILE('{path}','','',{kind},'',$)")
        add(f"APPLIED_DOCUMENT_REFERENCE({document},'',({self.definition}))")
        return self


class Step:
    def __init__(self):
        self.entities, self._contexts = [], {}
        application = self.add("APPLICATION_CONTEXT('automotive design')")
        self.mechanical = self.add(f"PRODUCT_CONTEXT('',{application},'mechanical')")
        self.design = self.add(f"PRODUCT_DEFINITION_CONTEXT('part definition',{application},'')")

    def add(self, entity):
        """Its text, or a function that gives the text once the file is complete."""
        self.entities.append(entity)
        return f"#{len(self.entities)}"

    def text(self):
        lines = (f"#{n}={e() if callable(e) else e};\n" for n, e in enumerate(self.entities, 1))
        return f"{HEADER}DATA;\n{''.join(lines)}ENDSEC;\nEND-ISO-10303-21;\n"

    def product(self, name, *items, unit="mm"):
        return Product(self, name, items, unit)

    def unit(self, name):
        kind = "MASS" if name in ("g", "kg", "POUND") else "LENGTH"
        if name in SI:
            return self.add(f"({kind}_UNIT()NAMED_UNIT(*)SI_UNIT({SI[name]}))")
        size, base = CONVERTED[name]
        size = self.add(f"{kind}_MEASURE_WITH_UNIT({kind}_MEASURE({real(size)}),{self.unit(base)})")
        return self.add(f"(CONVERSION_BASED_UNIT('{name}',{size}){kind}_UNIT()NAMED_UNIT(*))")

    def measure(self, name, value, powers):
        elements = [
            self.add(f"DERIVED_UNIT_ELEMENT({self.unit(u)},{p}.)") for u, p in powers.items()
        ]
        unit = self.add(f"DERIVED_UNIT({listed(elements)})")
        return self.add(
            f"MEASURE_REPRESENTATION_ITEM('{name}',NUMERIC_MEASURE({real(value)}),{unit})"
        )

    def context(self, unit):
        if unit not in self._contexts:
            radian = self.add("(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))")
            self._contexts[unit] = self.add(
                "(GEOMETRIC_REPRESENTATION_CONTEXT(3)"
                f"GLOBAL_UNIT_ASSIGNED_CONTEXT(({self.unit(unit)},{radian}))"
                "REPRESENTATION_CONTEXT('',''))"
            )
        return self._contexts[unit]

    def point(self, at, name=""):
        return self.add(f"CARTESIAN_POINT('{name}',{listed(map(real, at))})")

    def direction(self, along):
        return self.add(f"DIRECTION('',{listed(map(real, along))})")

    def axes(self, at=(0, 0, 0), z=Z, x=X):
        return self.add(
            f"AXIS2_PLACEMENT_3D('',{self.point(at)},{self.direction(z)},{self.direction(x)})"
        )

    def operator(self, at=(0, 0, 0), x=X, y=Y, z=Z, scale=1):
        x, y, z = map(self.direction, (x, y, z))
        fields = f"'','','',{x},{y},{self.point(at)},{real(scale)},{z}"
        return self.add(f"CARTESIAN_TRANSFORMATION_OPERATOR_3D({fields})")

    def mapped(self, representation, origin, target):
        source = self.add(f"REPRESENTATION_MAP({origin},{representation})")
        return self.add(f"MAPPED_ITEM('',{source},{target})")

    def shell(self, size, at=(0, 0, 0), faces=FACES, kind="CLOSED"):
        """A box, from its least corner `at`."""
        corners = corners_of(size, at)
        points = [self.point(corner) for corner in corners]
        vertices = [self.add(f"VERTEX_POINT('',{point})") for point in points]
        edges = {}

        def edge(start, end):
            a, b = sorted((start, end))
            if (a, b) not in edges:
                vector = self.add(f"VECTOR('',{self.direction(corners[b] - corners[a])},1.)")
                line = self.add(f"LINE('',{points[a]},{vector})")
                edges[a, b] = self.add(f"EDGE_CURVE('',{vertices[a]},{vertices[b]},{line},.T.)")
            return self.add(f"ORIENTED_EDGE('',*,*,{edges[a, b]},.{'FT'[start == a]}.)")

        def face(ring):
            loop = self.add(f"EDGE_LOOP('',{listed(map(edge, ring, ring[1:] + ring[:1]))})")
            bound = self.add(f"FACE_OUTER_BOUND('',{loop},.T.)")
            a, b, c, _ = corners[list(ring)]
            plane = self.add(f"PLANE('',{self.axes(a, np.cross(b - a, c - b), b - a)})")
            return self.add(f"ADVANCED_FACE('',({bound}),{plane},.T.)")

        return self.add(f"{kind}_SHELL('',{listed(map(face, faces))})")

    def box(self, size=(10, 20, 30), at=(0, 0, 0), faces=FACES):
        return self.add(f"MANIFOLD_SOLID_BREP('',{self.shell(size, at, faces)})")

    def sheet(self, size):
        shell = self.shell((*size, 1), faces=FACES[4:5], kind="OPEN")
        return self.add(f"SHELL_BASED_SURFACE_MODEL('',({shell}))")

    def tessellated(self, size=(10, 20, 30), faces=FACES):
        rows = listed(listed(map(real, corner)) for corner in corners_of(size))
        points = self.add(f"COORDINATES_LIST('',8,{rows})")
        rings = np.array(faces) + 1
        triangles = listed(map(listed, [*rings[:, :3], *rings[:, [0, 2, 3]]]))
        face = self.add(f"TRIANGULATED_FACE('',{points},8,(),$,(),{triangles})")
        return self.add(f"TESSELLATED_SOLID('',({face}),$)")


def corners_of(size, at=(0, 0, 0)):
    return np.array(list(itertools.product((0, 1), repeat=3))) * np.array(size, float) + at
