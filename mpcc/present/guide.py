"""The guided start: the fields that each step asks for, and the verdict beside them."""

from collections.abc import Iterator
from typing import NamedTuple

from mpcc.editing.outline import Outline, carried, leaves, table_at, value_at, with_value
from mpcc.model.document import KeyPath
from mpcc.model.findings import Finding
from mpcc.model.results import Analysis
from mpcc.present.entries import in_effect
from mpcc.present.fields import field_at
from mpcc.present.findings import worst_first
from mpcc.present.table import Badge, Cell, Table, Units

_FOREMOST = ("momentum-storage", "peak-torque", "momentum-transfer")
_AIR = ("environment", "solar_activity")
_DIPOLE = ("environment", "residual_dipole")
_BODY = ("surfaces", "body")
_EACH = {
    "wheels": ("wheel", ("momentum", "torque")),
    "gyros": ("gyro cluster", ("momentum", "torque")),
    "magnetorquers": ("magnetorquer", ("dipole",)),
}


class Row(NamedTuple):
    """One field of a form, which sets each of `paths` alike."""

    name: str
    paths: tuple[KeyPath, ...]


def first_mode(outline: Outline) -> str | None:
    """The first that a configuration flies."""
    modes = table_at(outline, ("modes",))
    for name in table_at(outline, ("configurations",)):
        listed = value_at(outline, ("configurations", name, "modes"))
        for mode in listed if isinstance(listed, list) else ():
            if str(mode) in modes:
                return str(mode)
    return None


def _rows(outline: Outline, table: KeyPath, usual: str, prefix: str = "") -> Iterator[Row]:
    """The `usual` keys of the table, and then any other that is a template's."""
    keys = [tuple(key.split(".")) for key in usual.split()]
    given = (path for path, _ in leaves(table_at(outline, table)))
    for key in dict.fromkeys([*keys, *given]):
        try:
            is_field = field_at((*table, *key)).kind not in ("group", "named")
        except StopIteration:
            is_field = False  # an unknown key, typed as TOML
        if is_field:
            yield Row(" ".join([prefix, *key]).strip(), ((*table, *key),))


def _alike(outline: Outline, name: str, paths: list[KeyPath]) -> list[Row]:
    """One row for them all, unless their values differ."""
    values = {tuple(in_effect(field_at(path), path, value_at(outline, path))) for path in paths}
    if len(values) <= 1:
        return [Row(name, tuple(paths))] if paths else []
    return [Row(" ".join(path), (path,)) for path in paths]


def _orbit(outline: Outline, mode: str) -> list[Row]:
    table = ("orbits", str(value_at(outline, ("modes", mode, "orbit"))))
    given = table_at(outline, table)
    usual = "altitude local_time inclination" * ("altitude" in given or "local_time" in given)
    return [*_rows(outline, table, usual)] + [Row("solar_activity", (_AIR,))] * ("at" not in given)


def _pointing(outline: Outline, mode: str) -> list[Row]:
    rows = _rows(outline, ("modes", mode), "point.axis point.at then.axis then.at error")
    return [row for row in rows if row.name != "orbit"]


def _size(outline: Outline, mode: str) -> list[Row]:
    """The envelope and the body's surface are one box, until someone makes them differ."""
    tables: list[KeyPath] = [_BODY, ("envelope",)] if table_at(outline, _BODY) else [("envelope",)]
    if any(key in table_at(outline, _BODY) for key in ("area", "panel", "mesh")):
        tables.remove(_BODY)
    rows = [r for k in ("box", "center") for r in _alike(outline, k, [(*t, k) for t in tables])]
    optics = (row for row in _rows(outline, _BODY, "") if row.name not in ("box", "center"))
    return [*rows, *optics, Row("residual_dipole", (_DIPOLE,))]


def _actuators(outline: Outline, mode: str) -> list[Row]:
    rows, axes = [], []
    for section, (each, keys) in _EACH.items():
        names = list(table_at(outline, (section,)))
        for key in keys:
            rows += _alike(
                outline, f"{key} of each {each}", [(section, name, key) for name in names]
            )
        if section != "gyros":
            axes += [Row(f"{section[:-1]} {n} axis", ((section, n, "axis"),)) for n in names]
    return [*rows, *_rows(outline, ("unloading",), "by" * bool(rows), "unloading"), *axes]


STEPS = {"orbit": _orbit, "pointing": _pointing, "size": _size, "actuators": _actuators}


def rows_of(step: str, outline: Outline, untouched: Outline, mode: str) -> list[Row]:
    """A key that was in `untouched` keeps its row, which would else go as its box is emptied."""
    held: Outline = {}
    for path, value in leaves(untouched):
        is_item_left = (
            path[0] in ("orbits", "modes", "surfaces") and value_at(outline, path[:2]) is not None
        )
        if is_item_left or path[0] == "unloading":
            held = with_value(held, path, value)
    return STEPS[step](carried({}, outline, held), mode)


def _status(finding: Finding) -> str:
    return str(Badge(finding.as_given)) if finding.as_given else ""


def verdict_tables(analysis: Analysis, units: Units) -> list[Table]:
    """Narrow ones: the first budget, then the findings on it, with torque and momentum first."""
    budgets = (
        (f"{name} / {mode}", flown.design)
        for name, result in analysis.configurations.items()
        for mode, flown in result.modes.items()
        if flown.design
    )
    scope, design = next(budgets, ("", None))
    figures: list[list[Cell]] = []
    if design:
        amounts = {
            "Peak torque": (design.total.peak_torque, "N m"),
            "Secular momentum, each orbit": (design.total.secular_momentum, "N m s"),
            "Momentum to store": (design.storage, "N m s"),
            "Propellant": (design.propellant, "kg"),
        }
        figures = [
            [label, units.with_unit(value, unit, 3)]
            for label, (value, unit) in amounts.items()
            if value is not None
        ]
    flown = [each for each in worst_first(analysis.findings) if each.mode]
    shown = [each for rule in _FOREMOST for each in flown if each.rule == rule]
    shown += [each for each in flown if each.rule not in _FOREMOST and each.needs_attention]
    has_several = len({(f.configuration, f.mode) for f in shown}) > 1
    rows: list[list[Cell]] = [
        [
            Badge(f.status),
            ", ".join(filter(None, (f.rule, f.scope if has_several else f.item))),
            units.with_unit(f.value, f.unit, 3),
            units.with_unit(f.limit, f.unit, 3),
            _status(f),
        ]
        for f in shown
    ]
    columns = ["Status", "Rule", "Value", "Limit", "As given"]
    note = "A finding is open while it rests on an assumed value, or on something that is missing."
    is_spread = bool((shares := analysis.heaviest.shares) and shares.spread)
    spread = (
        "These have the parts with no position spread evenly through the box. A pass must hold "
        "however they lie, which can take a hundred times the momentum: place the heaviest parts, "
        "or unload more often."
    )
    return [
        Table(
            "Torque and momentum", columns, rows, note * any(f.as_given for f in shown)
        ).without_empty_columns(),
        Table(
            f"Design values: {scope}",
            ["Quantity", "Estimate" if is_spread else "At worst"],
            figures,
            spread * is_spread,
        ),
    ]
