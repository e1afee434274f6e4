"""Each configuration's mass properties, as the tools of controls engineers want them."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from pprint import pformat
from typing import Any, cast

from mpcc.editing.impact import terms
from mpcc.errors import Refused, counted
from mpcc.formats.export.stamp import Stamp, comments, identifiers
from mpcc.formats.export.tables import csv_text
from mpcc.model.assurance import TERM_UNITS
from mpcc.model.frozen import Matrix, Vector
from mpcc.model.results import ConfigurationResult

Results = Mapping[str, ConfigurationResult]
_MATLAB_KEYWORDS = (
    "break case catch classdef continue else elseif end for function global if otherwise parfor "
    "persistent return spmd switch try while"
)


def caveat(result: ConfigurationResult) -> str:
    """What the figures leave out, if anything."""
    gaps = [f"{counted(result.parts_without_mass, 'part')} without a mass"] * bool(
        result.parts_without_mass
    )
    if result.shares and result.shares.unplaced:
        gaps.append(
            f"{100 * result.shares.unplaced:.3g} per cent of the dry mass without a position"
        )
    if result.shares and result.shares.spread:
        gaps[-1] += ", so the centre and inertia are an estimate from the envelope"
    return "incomplete: " + " and ".join(gaps) if gaps else ""


def whole_bodies(results: Results) -> Iterator[tuple[str, float, Vector, Matrix, str]]:
    for name, result in results.items():
        if result.mass is None or result.cg is None or result.inertia is None:
            cause = "its centre of mass and inertia are not known"
            raise Refused.because(f"configuration {name}", cause, "Give the parts positions first")
        yield name, result.mass, cast(Vector, result.cg), result.inertia, caveat(result)


def as_json(results: Results, stamp: Stamp) -> dict[str, str]:
    left_out = {"modes", "assemblies", "limits"}
    configurations = {
        name: r.model_dump(mode="json", exclude=left_out)
        | ({"caveat": caveat(r)} if r.shares and r.shares.spread else {})
        for name, r in results.items()
    }
    document = {**stamp.facts(), "revision": stamp.revision, "configurations": configurations}
    return {"mass_properties.json": json.dumps(document, indent=2, ensure_ascii=False) + "\n"}


def as_csv(results: Results, stamp: Stamp) -> dict[str, str]:
    """The conventions ride on every row, so that they survive a copy and paste."""
    facts = stamp.facts()
    headings = [f"{term} [{unit}]" for term, unit in TERM_UNITS.items()]
    rows: list[list[Any]] = [["configuration", *headings, "products", "caveat", *facts]]
    rows += [
        [n, *terms(r).values(), "tensor", caveat(r), *facts.values()] for n, r in results.items()
    ]
    return {"mass_properties.csv": csv_text(rows)}


def _numbers(values: Iterable[float], gap: str = " ") -> str:
    return gap.join(repr(value + 0.0) for value in values)


def _matlab_text(text: str) -> str:
    return "'" + re.sub(r"[^\w -~]", " ", text).replace("'", "''") + "'"


def as_matlab(results: Results, stamp: Stamp) -> dict[str, str]:
    fields = identifiers(results, _MATLAB_KEYWORDS.split())
    lines = [
        f"mpcc.{key} = {_matlab_text(value)};"
        for key, value in stamp.facts().items()
        if key != "revision"
    ]
    lines.append(f"mpcc.revision = {stamp.revision};")
    for name, mass, centre, inertia, note in whole_bodies(results):
        at = f"mpcc.configurations.{fields[name]}"
        lines += [
            "",
            f"{at}.name = {_matlab_text(name)};",
            f"{at}.mass = {mass!r};",
            f"{at}.cg = [{_numbers(centre, '; ')}];",
            f"{at}.inertia = [{'; '.join(map(_numbers, inertia))}];",
            *([f"{at}.caveat = {_matlab_text(note)};"] if note else []),
        ]
    return {
        "mass_properties.m": comments("%", stamp.facts())
        + "\nmpcc = struct();\n"
        + "\n".join(lines)
        + "\n"
    }


_BASILISK_SETTER = '''

def set_hub(spacecraft, configuration):
    """Give a Basilisk Spacecraft's hub the whole vehicle's mass properties.

    They include wings, wheels and liquid: take out any that are also added as state effectors.
    """
    for name in ("mHub", "r_BcB_B", "IHubPntBc_B"):
        setattr(spacecraft.hub, name, CONFIGURATIONS[configuration][name])
'''


def as_basilisk(results: Results, stamp: Stamp) -> dict[str, str]:
    hubs = {
        name: {
            "mHub": mass,
            "r_BcB_B": [[value] for value in centre],
            "IHubPntBc_B": [list(row) for row in inertia],
            **({"caveat": note} if note else {}),
        }
        for name, mass, centre, inertia, note in whole_bodies(results)
    }
    body = f"\nREVISION = {stamp.revision}\nDIGEST = {stamp.digest!r}\n"
    body += f"CONFIGURATIONS = {pformat(hubs, width=100, sort_dicts=False)}\n"
    return {"mass_properties_basilisk.py": comments("#", stamp.facts()) + body + _BASILISK_SETTER}


def as_42(results: Results, stamp: Stamp) -> dict[str, str]:
    """42 reads its files by line number, so the block to paste holds no line of ours."""
    files, stems = {}, identifiers(results)
    for name, mass, centre, inertia, note in whole_bodies(results):
        (ixx, ixy, ixz), (_, iyy, iyz), (_, _, izz) = inertia
        facts = {
            **stamp.facts("integral"),
            "configuration": name,
            **({"caveat": note} if note else {}),
        }
        facts["use"] = "paste the Body 0 block over that of a 42 spacecraft file"
        block = (
            (repr(mass), "Mass"),
            (_numbers((ixx, iyy, izz), "  "), "Moments of Inertia (kg-m^2)"),
            (_numbers((-ixy, -ixz, -iyz), "  "), "Products of Inertia (xy,xz,yz)"),
            (_numbers(centre, "  "), "Location of mass center, m"),
        )
        files[f"SC_{stems[name]}_body.txt"] = (
            comments("!", facts)
            + f"{' Body 0 ':=^72}\n"
            + "".join(f"{values:<29} ! {label}\n" for values, label in block)
        )
    return files
