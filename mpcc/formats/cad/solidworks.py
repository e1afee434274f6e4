"""SolidWorks's report, read by the structure that it has in every language.

label = figure unit         density, mass, volume and area
heading: ( unit )           before each block, with remarks after it
X = , Y = , Z =             the centre of mass
Px = , Py = , Pz =          principal moments
Lxx = ...                   the tensor about the centre of mass
Ixx = ...                   the tensor about the origin
"""

import re

from mpcc.formats.cad.report import AXES, FIGURE, LINE_START, Damaged, Printed, Report, Text
from mpcc.formats.units import is_common_unit

_IS = r'[ \t]*[=,;][ \t,;"]*'
CENTRE = rf"\bX{_IS}{FIGURE}[^\w=]+Y{_IS}{FIGURE}[^\w=]+Z\b"
_TITLE = (
    r"(?:Mass properties of|Propiedades (?:de masa|físicas) de|Propriétés de masse de"
    r"|Massen?eigenschaften (?:von|für)|Proprietà (?:di|della) massa di|Propriedades de massa de) "
)
_MASS = "mass|masa|masse|massa|gewicht|peso|poids|масса|质量|質量|질량"
SIGNATURE = (
    r"Taken at the (?:center of mass|output coordinate)|Center of mass:\s*\("
    rf"|\bLxx *= *{FIGURE}[^\w=]+Lxy *="
    rf"|: *\([^()\n]*\)\W*\n[^\w\n]*X *= *{FIGURE}\W*\n[^\w\n]*Y *="
    rf"|\A\W*{_TITLE}(?:.*\n){{1,12}}(?:{_MASS}) *= *{FIGURE} .*\s*\Z"  # cut short
)
_BLOCKS = {
    "centre": ("the centre of mass", CENTRE, list("XYZ")),
    "principal": ("a principal moment", rf"\bPx{_IS}", ["Px", "Py", "Pz"]),
    "central": ("the inertia at the centre of mass", rf"\bLxx{_IS}", [f"L{a}" for a in AXES]),
    "at_origin": ("the inertia at the origin", rf"\bIxx{_IS}", [f"I{a}" for a in AXES]),
}
_STATEMENT = re.compile(
    rf'{LINE_START}([^\W\d][^=\n]*?)[ \t]*=[ \t]*({FIGURE})(?![\w.]*\d)[ \t]*([^\n(,;"]*)', re.M
)
_DENSITY = "density|densidad|densidade|densité|masse volumique|dichte|densità|плотность|密度"
_VOLUME = "volume|volumen|объем|体积|体積"
_AREA = r".*(?:area|área|superfic|surface|fläche).*"
_INERTIA = "inertia|inercia|inércia|inertie|inerzia|trägheit"
_NOTATION = r"\(|tens[oe]|nota[tczç]"
_SIGNS = {"tensor": "n[eé]gati|отрицательн|负|負", "integral": "positi|положительн|正"}


def _says(pattern: str, label: str) -> bool:
    """Whether the label is one of these, but for a remark such as "(user-overridden)"."""
    return bool(re.fullmatch(rf"(?:{pattern})\s*(?:\(.*\))?", label, re.I))


def _could_be_mass(label: str, line: Printed) -> bool:
    if any(_says(other, label) for other in (_DENSITY, _VOLUME, _AREA)):
        return False
    return not any(is_common_unit(line.unit or "", si) for si in ("kg/m^3", "m^3", "m^2", "m"))


def _mass_lines(
    lines: list[tuple[str, Printed]], inertia_unit: str
) -> tuple[dict[str, Printed], bool]:
    """The lines that may give the mass, likeliest first, and whether the first surely does."""
    if named := [(label, line) for label, line in lines if _says(_MASS, label)]:
        if len({(line.values[0], line.unit) for _, line in named}) > 1:
            raise Damaged("it gives two masses for one part. Save the report again, unedited")
        return dict(named[:1]), True
    # In any language, the unit of inertia begins with the unit of mass.
    factor = inertia_unit.partition("*")[0].strip()
    possible = {label: line for label, line in lines if _could_be_mass(label, line)}
    in_mass = {
        label: line
        for label, line in possible.items()
        if line.unit == factor or is_common_unit(line.unit or "", "kg")
    }
    if not possible:
        raise Damaged("the mass is missing. Save the whole report")
    # A longer label may be another mass, as "Total weld mass" is.
    return in_mass or possible, len(in_mass) == 1 and _says(r"\w+", next(iter(in_mass)))


def _sign(heading: str, remarks: str) -> str | None:
    """Unlabelled products are integrals. A remark that is not understood may say otherwise."""
    said = [sign for sign, words in _SIGNS.items() if re.search(words, remarks, re.I)]
    if said:
        return said[0] if len(said) == 1 else None
    is_known_language = re.search(_INERTIA, heading, re.I)
    return "integral" if is_known_language and not re.search(_NOTATION, remarks, re.I) else None


def parse(text: Text) -> Report:
    starts = {
        key: found.start()
        for key, (what, opening, _) in _BLOCKS.items()
        if (found := text.section(what, opening) if "centr" in key else text.find(opening))
    }
    blocks, sign, before = dict[str, Printed](), None, 0
    for key in sorted(starts, key=starts.__getitem__):
        lead_in, before = text.text[before : starts[key]], starts[key]
        headings = list(re.finditer(r"^(.*):\s*\(([^()\n]*)\)", lead_in, re.M))
        what, _, labels = _BLOCKS[key]
        blocks[key] = text.labelled(
            what, labels, starts[key], headings[-1][2] if headings else None
        )
        if key == "central":
            sign = _sign(lead_in, lead_in[headings[-1].end() if headings else 0 :])
    lines = [
        (each[1], text.printed([each[2]], each[3]))
        for each in _STATEMENT.finditer(text.text, 0, min(starts.values()))
        if not re.search(_TITLE, each[1], re.I) and ":" not in each[1]  # names may hold anything
    ]
    masses, is_sure = _mass_lines(lines, blocks["central"].unit or "")
    return Report(
        "SolidWorks",
        text.name(rf"{_TITLE}(.+)"),
        sign,
        next(iter(masses.values())),
        blocks["centre"],
        blocks["central"],
        blocks.get("at_origin"),
        blocks.get("principal"),
        density=next((line for label, line in lines if _says(_DENSITY, label)), None),
        volume=next((line for label, line in lines if _says(_VOLUME, label)), None),
        mass_lines={} if is_sure else masses,
    )
