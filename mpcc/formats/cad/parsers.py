"""One small parser for each tool's report. Figures stay in the report's own units and sign."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mpcc.formats.sheets.numbers import parse_number
from mpcc.model.frozen import Floats

_NUMBER = r"[-+]?\d+(?:[.,]\d+)*(?:[eE][-+]?\d+)?"
_AXES = [a + b for a in "xyz" for b in "xyz"]


class Incomplete(ValueError):
    """Worded as "cause. Remedy"."""


@dataclass(frozen=True, eq=False)
class Printed:
    values: Floats
    rounding: Floats
    unit: str | None


@dataclass(frozen=True, eq=False)
class Report:
    """Tensors are nine numbers, by rows. `sign` is what the tool is documented to print."""

    tool: str
    name: str | None
    sign: str
    mass: Printed
    centre: Printed
    central: Printed
    at_origin: Printed | None = None
    principal: Printed | None = None
    reference_point: str | None = None  # where coordinates run from, if not the model's origin


class _Text:
    def __init__(self, text: str) -> None:
        self.text = text
        self.mark = (
            ","
            if re.search(r"\d,(\d{1,2}|\d{4,})\b|\b0,\d", text)
            and not re.search(r"\d\.\d+,\d+\.", text)
            else "."
        )

    def section(self, what: str, pattern: str, *, start: int = 0) -> re.Match[str]:
        if match := re.compile(pattern, re.I | re.M).search(self.text, start):
            return match
        raise Incomplete(f"{what} is missing. Save the whole report, in English")

    def mass(self, pattern: str) -> re.Match[str]:
        first = self.section("the mass", pattern)
        if any(each[1] != first[1] for each in re.finditer(pattern, self.text, re.I | re.M)):
            raise Incomplete("it holds several reports. Copy the one you want to a file")
        return first

    def printed(self, numbers: list[str], unit: str | None) -> Printed:
        parsed = [parse_number(number, self.mark) for number in numbers]
        if not all(each and abs(each[0]) < 1e30 for each in parsed):
            raise Incomplete(
                f"'{' '.join(numbers)}' holds a figure that is no number. Save the report again"
            )
        values, rounding = np.array([each[:2] for each in parsed if each]).T
        return Printed(values, rounding, unit.strip() if unit else None)

    def labelled(self, what: str, labels: list[str], start: int, unit: str | None) -> Printed:
        """The first figure after each label, within the block that begins at `start`."""
        block = _Text(self.text[start : start + 900])
        found = [block.section(what, rf'\b{label}[\s=,;"]+({_NUMBER})')[1] for label in labels]
        return self.printed(found, unit)

    def following(self, what: str, count: int, start: int, unit: str | None) -> Printed:
        numbers = re.findall(
            r"[-+]?\d*\.\d+(?:[eE][-+]?\d+)?", self.text[start : start + 250 * count]
        )
        if len(numbers) < count:
            raise Incomplete(f"{what} is cut short. Save the whole report")
        return self.printed(numbers[:count], unit)

    def name(self, pattern: str) -> str | None:
        match = re.search(pattern, self.text, re.I | re.M)
        return match[1].strip(' \t"') or None if match else None


def _solidworks(text: _Text) -> Report:
    unit = r"\(\s*([^)]*?)\s*\)"
    mass = text.mass(rf"^\W*Mass(?: \(user-overridden\))?\s*=\s*({_NUMBER})\s*([a-z]+)")
    centre = text.section(
        "the centre of mass", rf"Center of mass(?: \(user-overridden\))?\s*:\s*{unit}"
    )
    moments = rf"^\W*Moments of inertia(?: \(user-overridden\))?\s*:\s*{unit}\W*Taken at the "
    central = text.section("the inertia at the centre of mass", moments + r"center of mass([^\n]*)")
    origin = re.search(moments + "output coordinate", text.text, re.I | re.M)
    principal = re.search(rf"principal moments of inertia\s*:\s*{unit}", text.text, re.I)
    return Report(
        "SolidWorks",
        text.name(r"Mass properties of (.+)"),
        "tensor" if "negative tensor notation" in text.text.casefold() else "integral",
        text.printed([mass[1]], mass[2]),
        text.labelled("the centre of mass", list("XYZ"), centre.end(), centre[1]),
        text.labelled("the inertia", [f"L{axes}" for axes in _AXES], central.end(), central[1]),
        text.labelled("the inertia", [f"I{a}" for a in _AXES], origin.end(), origin[1])
        if origin
        else None,
        text.labelled("a principal moment", ["Px", "Py", "Pz"], principal.end(), principal[1])
        if principal
        else None,
    )


def _creo(text: _Text) -> Report:
    # Its "lbf*sec^2/in * INCH^2" multiplies after the slash, where any other unit would divide.
    text = _Text(re.sub(r"\(([^()]*/[^()*]*) \* ([^()]*)\)", r"(\2 \1)", text.text))
    # An assembly's report goes on to list its components, which are not wanted.
    text = _Text(re.split(r"(?i)MASS PROPERTIES OF COMPONENTS", text.text)[0])
    mass = text.mass(rf"^\s*MASS\s*=\s*({_NUMBER})\s*([a-z].*)")
    three = rf"\s+({_NUMBER})" * 3
    centre = text.section("the centre of gravity", rf"^\s*X\s+Y\s+Z{three}\s+([a-z]+)")
    unit = r"[^\n(]*\(([^)]*)\)"
    central = text.section("the inertia at the centre", rf"INERTIA at CENTER OF GRAVITY{unit}")
    origin = re.search(rf"(?i)INERTIA with respect to{unit}", text.text)
    principal = re.search(rf"(?i)PRINCIPAL MOMENTS OF INERTIA{unit}", text.text)
    return Report(
        "Creo",
        text.name(r"MASS PROPERTIES OF THE (?:PART|ASSEMBLY)\s+(.+)"),
        "tensor",
        text.printed([mass[1]], mass[2]),
        text.printed(list(centre.groups()[:3]), centre[4]),
        text.following("the inertia", 9, central.end(), central[1]),
        text.following("the inertia", 9, origin.end(), origin[1]) if origin else None,
        text.following("a principal moment", 3, principal.end(), principal[1])
        if principal
        else None,
    )


def _fusion(text: _Text) -> Report:
    gap = r'[\s,;"]+'
    mass = text.mass(rf"^\W*Mass{gap}({_NUMBER})\s*([a-z]+)")
    centre = text.section(
        "the centre of mass", r"^\W*Center of Mass" + rf"{gap}({_NUMBER})\s*([a-z]+)" * 3
    )
    central = text.section(
        "the inertia at the centre", r"Moment of Inertia at Center of Mass\s*\(([^)]*)\)"
    )
    origin = re.search(r"(?i)Moment of Inertia at Origin\s*\(([^)]*)\)", text.text)
    labels = [f"I{axes}" for axes in _AXES]
    return Report(
        "Fusion 360",
        text.name(r"Part Number[ \t,;]+(.*)"),
        "tensor",
        text.printed([mass[1]], mass[2]),
        text.printed(list(centre.groups()[::2]), centre[2]),
        text.labelled("the inertia", labels, central.end(), central[1]),
        text.labelled("the inertia", labels, origin.end(), origin[1]) if origin else None,
    )


_WEIGHT_GENERATOR = r"G R I D +P O I N T +W E I G H T"


def _nastran(text: _Text) -> Report:
    starts = [match.end() for match in re.finditer(_WEIGHT_GENERATOR, text.text)]
    heads = (text.section("the mass matrix", r"^\W*M ?O\s*$", start=start) for start in starts)
    matrix, *others = (text.following("the mass matrix", 36, head.end(), None) for head in heads)
    if any((other.values != matrix.values).any() for other in others):
        raise Incomplete(
            "it holds several different weight tables. Copy the one you want to a file"
        )

    def block(what: str, heading: str, count: int) -> Printed:
        return text.following(what, count, text.section(what, heading, start=starts[0]).end(), None)

    def picked(source: Printed, entries: list[int]) -> Printed:
        return Printed(source.values[entries], source.rounding[entries], None)

    table = block("the centre of gravity", r"Z-C\.G\.", 12)
    if not np.allclose(table.values[::4], table.values[0], rtol=1e-5, atol=0):
        raise Incomplete(
            "the mass differs by direction, as no rigid body's does. Check for scalar masses"
        )
    axes = block("the mass axes", r"^\W*S\s*$", 9).values.reshape(3, 3)
    central = block("the inertia I(S)", r"I\(S\)", 9)
    centre = picked(table, [5, 2, 3])
    integral = 2 * np.eye(3) - 1  # I(S) lists +∫xy dm, while MO holds tensor entries
    if not np.allclose(axes, np.eye(3), atol=1e-7):
        turned = axes @ (central.values.reshape(3, 3) * integral) @ axes.T * integral
        central = Printed(turned.ravel(), np.full(9, 4 * central.rounding.max()), None)
        centre = Printed(axes @ centre.values, np.full(3, 4 * centre.rounding.max()), None)
    at_origin = picked(matrix, [6 * row + column for row in (3, 4, 5) for column in (3, 4, 5)])
    point = text.name(r"REFERENCE POINT\s*=\s*(-?\d+)")
    return Report(
        "Nastran",
        None,
        "integral",
        picked(table, [0]),
        centre,
        central,
        Printed(at_origin.values * integral.ravel(), at_origin.rounding, None),
        block("the inertia I(Q)", r"I\(Q\)", 3),
        f"grid point {point}" if point and int(point) > 0 else None,
    )


_PARSERS: tuple[tuple[str, Callable[[_Text], Report]], ...] = (
    (_WEIGHT_GENERATOR, _nastran),
    (r"(?i)Taken at the (?:center of mass|output coordinate)|Center of mass:\s*\(", _solidworks),
    (r"(?i)CENTER OF GRAVITY with respect to", _creo),
    (r"(?i)Moment of Inertia at (?:Center of Mass|Origin)\s*\([^)]*\)\W*\n\W*Ixx", _fusion),
)


def parse_report(text: str) -> Report | None:
    """None if the text is no report of a known tool."""
    for signature, parser in _PARSERS:
        if re.search(signature, text if parser is _nastran else text[:20_000]):
            return parser(_Text(text))
    return None
