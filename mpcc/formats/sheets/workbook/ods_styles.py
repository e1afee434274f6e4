"""OpenDocument's styles, conditions and formulas, put into Excel's notation."""

import re
from functools import cache
from xml.etree.ElementTree import Element

from mpcc.formats.sheets.grid import Cell, Span, letter
from mpcc.formats.sheets.workbook.page import UNKNOWN, Formula, Run, Style, comparison, span_of

_SHEET = r"\$?('(?:[^']|'')*'|[^.'\] :]*)"
_RANGE = re.compile(rf"{_SHEET}\.([$A-Z0-9]+)(?::{_SHEET}\.([$A-Z0-9]+))?")
_SYNTAX = re.compile(rf'"[^"]*"|;|\[{_RANGE.pattern}]')


class Styles:
    """From elements with local names."""

    def __init__(self, *roots: Element) -> None:
        self._named: dict[str, Element] = {}
        self._formats: dict[str, Element] = {}
        for each in (each for root in roots for group in root for each in group):
            if each.tag == "style" and each.get("family") in ("table", "table-cell", "text"):
                self._named[each.get("display-name", "")] = self._named[each.attrib["name"]] = each
            elif each.tag.endswith("-style") and each.get("name"):
                self._formats[each.attrib["name"]] = each
        self._named.pop("", None)
        self.properties = cache(self._properties)

    def _properties(self, name: str) -> dict[str, str]:
        if (style := self._named.get(name)) is None:
            return {}
        own = {key: text for each in (style, *style) for key, text in each.items()}
        # LibreOffice writes either of these without the other.
        if lines := {own.get(f"text-line-through-{key}") for key in ("style", "type")} - {None}:
            own["struck"] = "" if "none" in lines else "yes"
        return self.properties(style.get("parent-style-name", "")) | own

    def cell(self, name: str) -> Style:
        given = self.properties(name)
        size = re.fullmatch(r"([\d.]+)(in|cm|mm|pt)", given.get("margin-left", ""))
        points = (
            float(size[1]) * {"in": 72, "cm": 28.35, "mm": 2.835, "pt": 1}[size[2]] if size else 0
        )
        return Style(
            self._code(given.get("data-style-name", "")),
            bool(self.run("", name).struck),
            given.get("font-weight") in ("bold", "600", "700", "800", "900"),
            round(points / 10),  # the step of LibreOffice's indent button
        )

    def run(self, text: str, name: str, around: Run | None = None) -> Run:
        given, (_, struck, shift) = self.properties(name), around or Run("")
        if "struck" in given:
            struck = bool(given["struck"])
        if position := given.get("text-position", "").partition(" ")[0]:
            height = {"super": 1, "sub": -1}.get(position) or float(position.rstrip("%"))
            shift = (height > 0) - (height < 0)
        return Run(text, struck, shift)

    def conditions(self, name: str) -> list[Element]:
        return self._named[name].findall("map") if name in self._named else []

    def _code(self, name: str) -> str:
        if (style := self._formats.get(name)) is None:
            return ""
        sections = [
            f"[{each.attrib['condition'].removeprefix('value()').replace('!=', '<>')}]"
            + _section(self._formats[each.attrib["apply-style-name"]])
            for each in style.findall("map")
        ]
        if style.tag == "text-style" and sections:  # whose own section is the one for text
            sections[-1] = re.sub(r"^\[<=1.79\d*E\+308]", "", sections[-1])
            if "text-content" not in (each.tag for each in style):
                sections += sections[-1:] * (3 - len(sections))
        elif [section.partition("]")[0] for section in sections] == ["[>=0"]:
            sections[0] = sections[0].removeprefix("[>=0]")  # the rest is for negative numbers
        return ";".join([*sections, _section(style)])


def _section(style: Element) -> str:
    if style.tag in ("date-style", "time-style"):
        return "yyyy-mm-dd" if style.tag == "date-style" else "h:mm:ss"
    code = ""
    for each in style:
        if each.tag in ("number", "scientific-number", "fraction"):
            inside = each.find("embedded-text")
            places = (
                "" if inside is None else f'"{inside.text}"' + "0" * int(inside.attrib["position"])
            )
            thousands = each.get("display-factor", "").partition(".")[0].count("000")
            code += "0" + places + "," * thousands
        elif each.tag in ("text", "currency-symbol"):
            text = '"' + (each.text or "").replace('"', "″") + '"'
            code += text.replace("%", '"%"') if style.tag == "percentage-style" else text
        elif each.tag == "text-content":
            code += "@"
    return code or '""'


def formula_text(text: str) -> str:
    """of:=SUM([.B2:.B9];[$Power.C1]) becomes SUM(B2:B9,Power!C1)."""

    def translated(found: re.Match[str]) -> str:
        if found[2] is None:
            return "," if found[0] == ";" else found[0]
        sheet, first, last_sheet, last = found.groups()
        if last_sheet and last_sheet != sheet:
            return found[0]
        return (f"{sheet}!" if sheet else "") + first + (f":{last}" if last else "")

    return _SYNTAX.sub(translated, re.sub(r"^(\w+:)?=", "", text))


def spans_of(addresses: str) -> list[Span]:
    return [span_of(f"{m[2]}:{m[4] or m[2]}") for m in _RANGE.finditer(addresses)]


def test_of(condition: Element) -> Formula:
    """Of a style:map, or of LibreOffice's own calcext:condition."""
    bases = spans_of(condition.get("base-cell-address", ""))
    origin: Cell = bases[0][:2] if bases else (0, 0)
    subject = f"{letter(origin[1])}{origin[0] + 1}"
    text = formula_text(condition.get("condition", "")) or condition.get("value", "")
    text = text.removeprefix("cell-content()").removeprefix("cell-content-is-")
    if found := re.fullmatch(r"(?:formula-is|is-true-formula)\((.*)\)", text):
        return Formula(formula_text(found[1]), origin) if bases else UNKNOWN
    if found := re.fullmatch(r"(between|not-between)\((.*)\)", text):
        operands = formula_text(found[2]).split(",")
        return Formula(comparison(subject, found[1].replace("-", ""), operands), origin)
    if found := re.fullmatch(r"([<>!]=|[<>=])(.*)", text):
        operator = found[1].replace("!=", "<>")
        return Formula(comparison(subject, operator, [formula_text(found[2])]), origin)
    return UNKNOWN
