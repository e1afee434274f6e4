"""Which tool wrote a file, the reports in it, and a small parser for each tool but SolidWorks."""

import re
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mpcc.formats.cad import solidworks
from mpcc.formats.cad.report import AXES, FIGURE, LINE_START, Damaged, Printed, Report, Text
from mpcc.formats.text import narrowed

_HEAD = 20_000  # characters in which a CAD report shows itself; Nastran's lies deep in its output
_GAP = r'[ \t,;"]+'
_CREO_TITLE = r"MASS PROPERTIES OF THE (?:PART|ASSEMBLY)"
_CREO_MASS = rf"^[ \t]*MASS\s*=\s*({FIGURE})[ \t]*(.*)"
_FUSION_LINE = rf'{_GAP}({FIGURE})[ \t]*([^\n,;"]*)'
_FUSION_MASS = rf"{LINE_START}Mass{_FUSION_LINE}"
_WEIGHT_GENERATOR = r"G R I D +P O I N T +W E I G H T"


def _creo(text: Text) -> Report:
    # Its "lbf*sec^2/in * INCH^2" multiplies after the slash, where any other unit would divide.
    text = Text(re.sub(r"\(([^()]*/[^()*]*) \* ([^()]*)\)", r"(\2 \1)", text.text), text.mark)
    mass = text.section("the mass", _CREO_MASS)
    three = r"\s+([-+]?[\d.,]*\d(?:e[-+]?\d+)?)" * 3
    centre = text.section("the centre of gravity", rf"^[ \t]*X\s+Y\s+Z{three}[ \t]*([a-z]*)")
    unit = r"[^\n(]*(?:\(([^)]*)\))?"
    central = text.section("the inertia at the centre", rf"INERTIA at CENTER OF GRAVITY{unit}")
    origin = text.find(rf"INERTIA with respect to{unit}")
    principal = text.find(rf"PRINCIPAL MOMENTS OF INERTIA{unit}")
    return Report(
        "Creo",
        text.name(rf"{_CREO_TITLE}[ \t]+(.+)"),
        "tensor",
        text.printed([mass[1]], mass[2]),
        text.printed(centre.groups()[:3], centre[4]),
        text.following("the inertia", 9, central.end(), central[1]),
        text.following("the inertia", 9, origin.end(), origin[1]) if origin else None,
        text.following("a principal moment", 3, principal.end(), principal[1])
        if principal
        else None,
    )


def _fusion(text: Text) -> Report:
    mass = text.section("the mass", _FUSION_MASS)
    coordinate = rf'[\s,;"]+({FIGURE})(?![.,]?\d) *([^\W\d]*)'
    centre = text.section("the centre of mass", rf"{LINE_START}Center of Mass{coordinate * 3}")
    if len(set(centre.groups()[1::2])) > 1:
        raise Damaged("its centre of mass is in several units. Save the report again, unedited")
    unit = r"[ \t]*(?:\(([^)]*)\))?"
    central = text.section("the inertia at the centre", f"Inertia at Center of Mass{unit}")
    origin = text.find(f"Inertia at Origin{unit}")
    labels = [f"I{axes}" for axes in AXES]
    return Report(
        "Fusion 360",
        text.name(r"Part Number[ \t,;]+(.*)"),
        "tensor",
        text.printed([mass[1]], mass[2]),
        text.printed(centre.groups()[::2], centre[2]),
        text.labelled("the inertia", labels, central.end(), central[1]),
        text.labelled("the inertia", labels, origin.end(), origin[1]) if origin else None,
        density=text.single(f"{LINE_START}Density{_FUSION_LINE}"),
        volume=text.single(f"{LINE_START}Volume{_FUSION_LINE}"),
    )


def _nastran(text: Text) -> Report:
    head = text.section("the mass matrix", rf"{LINE_START}M ?O\s*$")
    matrix = text.following("the mass matrix", 36, head.end(), None)

    def block(what: str, heading: str, count: int) -> Printed:
        return text.following(what, count, text.section(what, heading, head.end()).end(), None)

    def picked(source: Printed, entries: list[int]) -> Printed:
        return Printed(source.values[entries], source.rounding[entries], None)

    table = block("the centre of gravity", r"Z-C\.G\.", 12)
    if not np.allclose(table.values[::4], table.values[0], rtol=1e-5, atol=0):
        raise Damaged(
            "the mass differs by direction, as no rigid body's does. Check for scalar masses"
        )
    axes = block("the mass axes", rf"{LINE_START}S\s*$", 9).values.reshape(3, 3)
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
        has_consistent_units=True,
    )


class _Tool(NamedTuple):
    parse: Callable[[Text], Report]
    signature: str
    once: str  # what stands once in each report
    boundary: str  # between two reports, the second begins where the last of these ends


_NASTRAN = _Tool(_nastran, _WEIGHT_GENERATOR, _WEIGHT_GENERATOR, "(?!)")
_CAD_TOOLS = (
    _Tool(solidworks.parse, solidworks.SIGNATURE, solidworks.CENTRE, r"\b[LI]zz\b.*\n?"),
    _Tool(_creo, "CENTER OF GRAVITY with respect to", _CREO_MASS, f"(?={_CREO_TITLE})"),
    _Tool(
        _fusion,
        r"Moment of Inertia at (?:Center of Mass|Origin)\s*(?:\([^)]*\))?\W*\n\W*Ixx",
        _FUSION_MASS,
        r"\bIzz\b.*\n?",
    ),
)


def _split(text: str, tool: _Tool) -> list[str]:
    cuts, boundary = [0], re.compile(tool.boundary, re.I)
    for first, second in pairwise(re.finditer(tool.once, text, re.I | re.M)):
        ends = [each.end() for each in boundary.finditer(text, first.end(), second.start())]
        cuts.append(ends[-1] if ends else second.start())
    return [text[start:end] for start, end in pairwise([*cuts, len(text)])]


def find_reports(text: str) -> list[Callable[[str], Report]]:
    """For each report in the text, a function from a decimal mark to its figures."""
    head = narrowed(text[:_HEAD]).replace("−", "-")
    tools = [each for each in _CAD_TOOLS if re.search(each.signature, head, re.I | re.M)]
    tools += [_NASTRAN] if re.search(_WEIGHT_GENERATOR, text) else []
    if not tools:
        return []
    if len(tools) > 1:
        raise Damaged("it holds reports of several tools. Copy the one you want to a file")
    # A Creo assembly's report goes on to list its components, which are not wanted.
    components = rf"(?is)MASS PROPERTIES OF COMPONENTS.*?(?=\n[ \t]*{_CREO_TITLE}|\Z)"
    text = re.sub(components, "", narrowed(text).replace("−", "-"))
    return [partial(_parse, tools[0], piece) for piece in _split(text, tools[0])]


def _parse(tool: _Tool, piece: str, mark: str) -> Report:
    return tool.parse(Text(piece, mark))
