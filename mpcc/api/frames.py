"""Values as pandas frames, in SI."""

from typing import Any, Literal

import pandas as pd

from mpcc.advice.centre_travel import centre_travel
from mpcc.analysis import analyse
from mpcc.disturbances.registry import SOURCES
from mpcc.editing.impact import terms
from mpcc.errors import Refused, choices
from mpcc.mass.rollup import RollUp
from mpcc.mass.travel import along
from mpcc.model.assurance import TERMS
from mpcc.model.findings import Finding
from mpcc.model.parts import COLUMNS, EXTRA, Parts
from mpcc.model.results import Analysis, Comparison, MassProperties
from mpcc.model.spacecraft import Spacecraft

_MASSES = {"basic_mass", "growth", "dry_mass", "allowable", "margin", "margin_fraction"}
_LOADS = {"peak_torque", "secular_momentum", "cyclic_momentum"}


def parts_frame(parts: Parts) -> pd.DataFrame:
    def label(name: str) -> str:
        bare = name.removeprefix(EXTRA)
        return name if bare in ("id", *COLUMNS) else bare

    return pd.DataFrame({"id": parts.ids, **{label(n): v for n, v in parts.columns.items()}})


def _mass_row(result: MassProperties) -> dict[str, Any]:
    return {**terms(result), **result.model_dump(include=_MASSES), "sigma_mass": result.sigma.mass}


def _rows(analysis: Analysis, what: str) -> list[dict[str, Any]] | None:
    results = analysis.configurations.items()
    if what == "configurations":
        return [{"configuration": name, **_mass_row(result)} for name, result in results]
    if what == "assemblies":
        if any(result.assemblies is None for _, result in results):
            raise Refused.because(
                "assemblies", "the analysis has none", "Ask for it with tree=True"
            )
        return [
            {"configuration": name, "assembly": key, **_mass_row(each)}
            for name, result in results
            for key, each in (result.assemblies or {}).items()
        ]
    if what == "budgets":
        return [
            {
                "configuration": name,
                "mode": mode,
                "basis": basis,
                "source": source,
                **load.model_dump(include=_LOADS),
            }
            for name, result in results
            for mode, flown in result.modes.items()
            for basis in ("nominal", "design")
            for source in (*SOURCES, "total")
            if (load := getattr(getattr(flown, basis), source, None))
        ]
    return None


def to_frame(
    value: Analysis | Spacecraft,
    what: Literal[
        "configurations", "assemblies", "budgets", "findings", "measurements"
    ] = "configurations",
) -> pd.DataFrame:
    """A spacecraft's parts, or one of an analysis's tables. Configurations are in mission order."""
    if isinstance(value, Spacecraft):
        return parts_frame(value.parts)
    listed = {"findings": Finding, "measurements": Comparison}
    if what in listed:
        rows = [each.model_dump() for each in getattr(value, what)]
        return pd.DataFrame(rows, columns=list(listed[what].model_fields))  # type: ignore[attr-defined]
    if (found := _rows(value, what)) is None:
        valid = ["configurations", "assemblies", "budgets", *listed]
        raise Refused.because("to_frame", f"there is no table '{what}'", choices(what, valid))
    return pd.DataFrame(found)


def travel(
    spacecraft: Spacecraft, item: str, configuration: str | None = None, points: int = 21
) -> pd.DataFrame:
    """Mass, centre and tensor along a tank's fill or a joint's travel.

    The first column is "fill" in kg, "angle" in radians or "extension" in metres.
    """
    if not 2 <= points <= 10_000:
        raise Refused.because("--points", f"{points} is out of range", "Give 2 to 10,000")
    name = configuration or spacecraft.settings.sequence[0]
    values, unit, properties = along(RollUp(spacecraft), name, item, points)
    frame = pd.DataFrame(properties, columns=list(TERMS))
    frame.insert(0, {"kg": "fill", "rad": "angle", "m": "extension"}[unit], values)
    return frame


def burn_travel(
    spacecraft: Spacecraft, burn: str, analysis: Analysis | None = None
) -> pd.DataFrame:
    """The centre's offset from a burn's thrust line through the mission, and what it can bear.

    The columns are those of `centre_travel.Place`. `analysis` spares computing it again.
    """
    places = list(centre_travel(RollUp(spacecraft), analysis or analyse(spacecraft), burn))
    if not places:
        raise Refused.because(burn, "the centre of mass is not known", "Give the parts positions")
    return pd.DataFrame(places).astype({"bearable": float})
