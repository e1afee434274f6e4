"""A known parts list, dressed in a random mixture of the shapes that teams' sheets have.

`Dressed` also plays the sheet's owner, who answers any question truthfully.
"""

import csv
import io
import re
from dataclasses import dataclass, field

import xlsxwriter

# name, quantity, mass, total, growth, group, estimated, actual; and a total's label
WORDS = {
    "en": ("Component", "Qty", "Mass", "Total mass", "Margin", "Subsystem", "Estimated", "Actual"),
    "en2": ("Item", "No. off", "Unit weight", "Total", "MGA", "Group", "Est.", "Measured"),
    "es": ("Pieza", "Cant", "Peso", "Peso total", "Margen", "Subsistema", "Estimado", "Real"),
    "fr": ("Composant", "Qté", "Masse", "Masse totale", "Marge", "Groupe", "Estimée", "Mesurée"),
    "de": ("Bauteil", "Anzahl", "Masse", "Gesamtmasse", "Zuschlag", "Baugruppe", "CAD", "Ist"),
    "it": (
        "Componente",
        "Quantità",
        "Massa",
        "Massa totale",
        "Margine",
        "Gruppo",
        "Stimata",
        "Reale",
    ),
    "fi": ("Osa", "Kpl", "Paino", "Yhteensä", "Vara", "Ryhmä", "Arvio", "Punnittu"),  # not known
}
TOTALS = {"es": "Total", "fr": "Total", "de": "Summe", "it": "Totale", "fi": "Total"}
NAMES = "Deck Strut Wheel Tracker Radio Cell Panel Boom Valve Tank Lens Hinge Board Coil Loom Lid"
GROUPS = ("Structure", "Power", "Payload", "Avionics")
UNITS = {"kg": 1.0, "g": 1e-3, "lb": 0.45359237}


@dataclass
class Part:
    name: str
    group: str
    qty: int
    mass: float  # in the sheet's unit
    growth: int  # per cent
    at: tuple[int, int, int]  # mm

    @property
    def line(self):
        return round(self.qty * self.mass, 6)

    @property
    def predicted(self):
        return self.line * (1 + self.growth / 100)


@dataclass
class Sheet:
    rows: list[list] = field(default_factory=list)
    parts: set[int] = field(default_factory=set)  # row numbers, from 1
    subtotals: set[int] = field(default_factory=set)


class Dressed:
    def __init__(self, random):
        self.random, pick = random, random.choice
        self.shapes = shapes = {
            "language": pick(list(WORDS)),
            "unit": pick(list(UNITS)),
            "unit style": pick(["bracket", "bracket", "inside", "cell", "row", "above", "none"]),
            "digits": pick([0, 1, 2, 3]),
            "groups": pick([None, None, "once", "each row", "headings", "indents", "sheets"]),
            "subtotals": pick([None, None, "labelled", "unlabelled", "named", "formula"]),
            "total": pick([None, "labelled", "labelled", "unlabelled", "on top"]),
            "under": pick([None, None, "summary", "price", "wet", "end"]),
            "is book": pick([False, True]),
            "mark": pick(".,"),
        }
        often = ("qty", "line", "growth", "positions", "price", "numbered", "title")
        seldom = ("actual", "copies", "vehicles", "no header", "sizes", "x only", "category")
        often += ("of all", "predicted")
        shapes |= {name: random.random() < 0.4 for name in often}
        shapes |= {name: random.random() < 0.15 for name in seldom}
        self._drop_what_cannot_go_together()
        self.parts = self._parts()
        self.mass = sum(each.line for each in self.parts) * UNITS[shapes["unit"]]
        self.predicted = sum(each.predicted for each in self.parts) * UNITS[shapes["unit"]]
        self.roles = self._roles()
        self.sheets = self._sheets()

    def _drop_what_cannot_go_together(self):
        shapes = self.shapes
        if shapes["no header"]:
            shapes |= {"groups": None, "actual": False, "vehicles": False, "sizes": False}
            shapes |= {"unit style": self.random.choice(["cell", "none"]), "price": False}
        if shapes["vehicles"]:
            shapes |= {"groups": None, "total": None, "under": None, "language": "en"}
        if shapes["groups"] == "sheets":
            shapes |= {"is book": True, "subtotals": None, "under": None}
        if not shapes["groups"]:
            shapes["subtotals"] = None
        if shapes["subtotals"] == "formula":
            shapes["is book"] = True
        if shapes["groups"] == "indents" or shapes["subtotals"] == "named":
            shapes["digits"] = 3  # a lone subtotal among round figures is a part, for all it shows
        if shapes["total"] in (None, "on top") and shapes["under"] in ("wet", "summary"):
            shapes["under"] = None
        shapes["line"] &= shapes["qty"]
        # Only a total can show that the one mass column is of all copies.
        shapes["of all"] &= shapes["qty"] and shapes["total"] == "labelled" and not shapes["line"]
        shapes["of all"] &= not (shapes["actual"] and shapes["language"] == "en2")
        shapes["predicted"] &= shapes["growth"] and not shapes["no header"]
        shapes["copies"] &= not shapes["qty"] and not shapes["actual"]

    def _parts(self):
        random, shapes, parts = self.random, self.shapes, []
        groups = GROUPS[: random.randint(2, 4)]
        for place, name in enumerate(random.sample(NAMES.split(), random.randint(8, 14))):
            scale = 10 ** shapes["digits"]
            mass = random.randint(scale, 90 * scale) / scale * (10 if shapes["unit"] == "g" else 1)
            qty = random.choice([1, 1, 2, 3, 4, 6]) if shapes["qty"] else 1
            growth = random.choice([5, 10, 15, 20, 25]) * shapes["growth"]
            for _ in range(3 if shapes["copies"] and place == 1 else 1):
                at = tuple(random.randint(-900, 900) for _ in "xyz")
                parts.append(
                    Part(name, groups[place % len(groups)], qty, round(mass, 6), growth, at)
                )
        return sorted(parts, key=lambda each: groups.index(each.group))

    def _roles(self):
        shapes = self.shapes
        first = ["number"] * shapes["numbered"] + ["group"] * (
            shapes["groups"] in ("once", "each row")
        )
        axes = ["x"] if shapes["x only"] else list("xyz")
        blocks = [
            ["estimate", "mass"] if shapes["actual"] else ["mass"],
            *([role] for role in ("qty", "line", "growth", "price", "category") if shapes[role]),
            *([["predicted"]] * shapes["predicted"]),
            *([["vehicle"]] * shapes["vehicles"]),
            *([axes] * shapes["positions"]),
            *([["size x", "size y", "size z"]] * shapes["sizes"]),
        ]
        self.random.shuffle(blocks)
        return [*first, "name", *(role for block in blocks for role in block)]

    def _heading(self, role):
        """Its rows: one above, its own, and one of units."""
        name, qty, mass, line, growth, group, estimate, actual = WORDS[self.shapes["language"]]
        unit, style = self.shapes["unit"], self.shapes["unit style"]
        masses = {"mass": f"{mass} {actual}" if self.shapes["actual"] else mass, "line": line}
        if words := (masses | {"estimate": f"{mass} {estimate}", "predicted": "MEV"}).get(role):
            first, _, rest = words.partition(" ")
            forms = {"bracket": f"{words} ({unit})", "inside": f"{first}_{unit}_{rest}".strip("_")}
            return "", forms.get(style, words), unit * (style == "row")
        if role.startswith("size"):
            return "Size [mm]" * (role == "size x"), role[-1].upper(), ""
        plain = {"name": name, "qty": qty, "growth": f"{growth} (%)", "group": group}
        plain |= {"number": "#", "price": "Price (€)", "category": "Category", "vehicle": "Vehicle"}
        return "", plain.get(role, f"{role.upper()} (mm)"), ""

    def _figure(self, value, *, is_mass=False):
        unit = f" {self.shapes['unit']}" * (is_mass and self.shapes["unit style"] == "cell")
        if self.shapes["is book"] and not unit:
            return value
        text = f"{abs(value):.10g}".replace(".", self.shapes["mark"])
        return (
            self.random.choice([f"-{text}", f"({text})", f"{text}-"]) if value < 0 else text + unit
        )

    def _part_cells(self, part, number, vehicle="A"):
        random, value = self.random, part.line if self.shapes["of all"] else part.mass
        mass = self._figure(value, is_mass=True)
        cells = {"name": part.name, "qty": part.qty, "growth": part.growth, "mass": mass}
        cells |= {"number": number, "group": part.group, "vehicle": vehicle}
        cells |= {"line": self._figure(part.line, is_mass=True), "price": random.randint(5, 900)}
        cells |= {axis: self._figure(value) for axis, value in zip("xyz", part.at, strict=True)}
        cells |= {f"size {axis}": random.randint(5, 99) for axis in "xyz"}
        cells["category"] = random.choice(["Structure", "Bought in", "Ours"])
        cells["estimate"] = self._figure(round(value * 1.3, 6), is_mass=True)
        cells["predicted"] = self._figure(round(part.predicted, 8), is_mass=True)
        if self.shapes["actual"] and number % 3 == 0:
            cells |= {"mass": "", "estimate": mass}
        return cells

    def _sum_cells(self, label, parts):
        value = round(sum(each.line for each in parts), 6)
        return {
            "name": label,
            "line" if self.shapes["line"] else "mass": self._figure(value, is_mass=True),
        }

    def _add(self, sheet, cells, kind=None):
        sheet.rows.append([cells.get(role, "") for role in self.roles])
        if kind:
            getattr(sheet, kind).add(len(sheet.rows))

    def _add_group(self, sheet, group, parts):
        shapes, total = self.shapes, TOTALS.get(self.shapes["language"], "Total")
        if shapes["groups"] == "indents" or shapes["subtotals"] == "named":
            self._add(sheet, self._sum_cells(group, parts), "subtotals")
        elif shapes["groups"] == "headings":
            sheet.rows.append([])
            self._add(sheet, {"name": group})
        first = len(sheet.rows) + 1
        for place, part in enumerate(parts):
            cells = self._part_cells(part, self.parts.index(part) + 1)
            cells["name"] = "    " * (shapes["groups"] == "indents") + part.name
            cells["name"] *= not (place and parts[place - 1].name == part.name)
            cells["group"] *= shapes["groups"] != "once" or not place
            self._add(sheet, cells, "parts")
        if shapes["subtotals"] in ("labelled", "unlabelled", "formula"):
            label = {"labelled": f"{total} {group}", "formula": "Block"}.get(
                shapes["subtotals"], ""
            )
            cells = self._sum_cells(label, parts)
            role = list(cells)[1]
            if shapes["subtotals"] == "formula" and not isinstance(cells[role], str):
                column = chr(ord("A") + self.roles.index(role))
                cells[role] = f"=SUM({column}{first}:{column}{len(sheet.rows)})", cells[role]
            elif shapes["subtotals"] == "formula":
                cells["name"] = "Subtotal"
            self._add(sheet, cells, "subtotals")

    def _add_what_stands_under(self, sheet):
        whole, mass = (
            sum(each.line for each in self.parts),
            "line" if self.shapes["line"] else "mass",
        )
        match self.shapes["under"]:
            case "summary":
                rows = {"20% margin": whole * 1.2, "Max mass": whole * 2}
            case "price":
                rows = {"": "", "Price": 4100, "Mixture ratio": 2.5}
            case "wet":
                rows = {"Wet mass": whole + 37}
            case "end":
                for number in range(len(self.parts), len(self.parts) + 4):
                    self._add(sheet, {"number": number + 1, "line": 0})
                self._add(sheet, dict.fromkeys(self.roles, "STOP"))
                return
            case _:
                return
        for label, value in rows.items():
            self._add(sheet, {"name": label, mass: value and self._figure(round(value, 2))})

    def _sheet(self, parts):
        shapes, sheet = self.shapes, Sheet()
        if shapes["unit style"] == "above":
            sheet.rows += [[f"All masses in {shapes['unit']}"], []]
        elif shapes["title"]:
            sheet.rows += [["Mass budget, issue C"], []]
        if not shapes["no header"]:
            levels = zip(*map(self._heading, self.roles), strict=True)
            sheet.rows += [list(level) for level in levels if any(level)]
        label = TOTALS.get(shapes["language"], "TOTAL") * (shapes["total"] != "unlabelled")
        if shapes["total"] == "on top":
            self._add(sheet, self._sum_cells(label, parts), "subtotals")
        for group in dict.fromkeys(each.group for each in parts):
            self._add_group(sheet, group, [each for each in parts if each.group == group])
        for number, part in enumerate(parts[:-2] if shapes["vehicles"] else (), len(parts) + 1):
            other = Part(part.name, part.group, part.qty, part.mass + 1, part.growth, part.at)
            self._add(sheet, self._part_cells(other, number, "B"))
        if shapes["total"] in ("labelled", "unlabelled"):
            self._add(sheet, self._sum_cells(label, parts), "subtotals")
        self.last_row = len(sheet.rows)
        self._add_what_stands_under(sheet)
        return sheet

    def _sheets(self):
        if self.shapes["groups"] != "sheets":
            return {"MEL": self._sheet(self.parts)}
        groups = {g: [p for p in self.parts if p.group == g] for g in GROUPS}
        sheets = {group: self._sheet(parts) for group, parts in groups.items() if parts}
        if self.random.random() < 0.5:
            rows = [[g, round(sum(p.line for p in groups[g]), 6)] for g in sheets]
            sheets["Overview"] = Sheet([["Subsystem", f"Mass ({self.shapes['unit']})"], *rows])
        return sheets

    def data(self):
        if not self.shapes["is book"]:
            text = io.StringIO()
            csv.writer(text, delimiter=self.random.choice(",;\t")).writerows(
                self.sheets["MEL"].rows
            )
            return text.getvalue().encode()
        with xlsxwriter.Workbook(data := io.BytesIO()) as book:
            for name, sheet in self.sheets.items():
                page = book.add_worksheet(name)
                for number, row in enumerate(sheet.rows):
                    for index, cell in enumerate(row):
                        if isinstance(cell, tuple):
                            page.write_formula(number, index, cell[0], None, cell[1])
                        else:
                            page.write(number, index, cell)
        return data.getvalue()

    def answer(self, question, reading):
        """The true one, or None if the question does not apply."""
        key, choices = question.key.rpartition(", ")[2], question.choices
        roles = {c.heading: self.roles[ord(c.column) - ord("A")] for c in reading.columns}
        if match := re.search(r"(?:sheet '(\w+)', )?row (\d+)$", question.place):
            sheet, number = self.sheets[match[1] or "MEL"], int(match[2])
            if "row: " in question.key:
                is_sum = number in sheet.subtotals and "subtotal" in choices
                return "part" if number in sheet.parts else "subtotal" if is_sum else "left out"
        if question.key.startswith("column: "):
            role = roles[question.key.removeprefix("column: ")]
            role = "mass_total" if role == "mass" and self.shapes["of all"] else role
            return {"growth": "mga"}.get(role, role if role in choices else "text")
        if question.key.partition(":")[0] == "mass":
            mass, estimate = (
                {r: h for h, r in roles.items()}.get(each) for each in ("mass", "estimate")
            )
            both = [
                each
                for each in choices
                if each in ("actual, else estimate", f"{mass}, else {estimate}")
            ]
            return both[0] if both else mass
        if question.key.startswith("tables: "):
            return "all of them"
        if key == "end":
            ends = [each for each in choices if each in ("before Price", "before STOP")]
            return ends[0] if ends else "at the last row"
        return {
            "unit of mass": self.shapes["unit"],
            "unit of length": "mm",
            "decimal": {".": "point", ",": "comma"}[self.shapes["mark"]],
            "growth": "percent",
            "only": "A",
            "identical": "each counts",
            "axes": "positions",
        }.get(question.key.partition(":")[0])
