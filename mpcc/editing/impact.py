"""What a change does to the numbers and the findings."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from mpcc.editing.changes import Change, Delta, same_setting
from mpcc.editing.lineage import Succession
from mpcc.model.assurance import TERM_UNITS, TERMS
from mpcc.model.findings import AS_GIVEN, STATUSES, Finding
from mpcc.model.results import Analysis, MassProperties

_ENTRIES = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
# The rules that hold a value against a limit or a capacity that the settings state.
HOLD_LIMITS = (
    *("mass-margin", "limits", "peak-torque", "momentum-storage", "momentum-transfer"),
    *("boom-deflection", "spin-axis", "spin-ratio", "spin-precession", "spin-ripple"),
    *("gyrostat", "passive-stability", "burn-torque", "slew", "momentum-bias", "magnetic-pointing"),
)
_MARGINS = ("torque", "momentum", "magnetorquers")


@dataclass(frozen=True)
class Movement:
    configuration: str
    mode: str | None
    quantity: str
    old: float | None
    new: float | None
    unit: str


@dataclass(frozen=True)
class Impact:
    """`appeared` are new troubles, or old ones of another status.

    `eased` were `fail` or `open` and now only warn. `cleared` are as they were. So are `dropped`,
    whose limit is no longer judged; those that were troubles are among the cleared too.
    """

    changes: tuple[Change, ...]  # may be cut short; the counts are whole
    parts_added: int
    parts_changed: int
    parts_removed: int
    moved: tuple[Movement, ...]
    appeared: tuple[Finding, ...]
    eased: tuple[Finding, ...]
    cleared: tuple[Finding, ...]
    dropped: tuple[Finding, ...] = ()
    successions: tuple[Succession, ...] = ()  # whose parts count as neither added nor removed


def terms(result: MassProperties) -> dict[str, float | None]:
    inertia = [result.inertia[i][j] if result.inertia else None for i, j in _ENTRIES]
    return dict(zip(TERMS, [result.mass, *(result.cg or [None] * 3), *inertia], strict=True))


def figures(
    analysis: Analysis | None,
) -> dict[tuple[str, str | None, str], tuple[float | None, str]]:
    """The headline numbers by configuration, mode and name, each with its unit."""
    found: dict[tuple[str, str | None, str], tuple[float | None, str]] = {}
    for name, result in analysis.configurations.items() if analysis else ():
        for term, value in terms(result).items():
            found[name, None, term] = value, TERM_UNITS[term]
        found[name, None, "unexplained mass"] = result.unexplained or None, "kg"
        found[name, None, "mass margin"] = result.margin, "kg"
        for mode, flown in result.modes.items():
            if design := flown.design:
                found[name, mode, "peak torque"] = design.total.peak_torque, "N m"
                found[name, mode, "impulse per orbit"] = design.total.secular_momentum, "N m s"
                found[name, mode, "storage"] = design.storage, "N m s"
                found[name, mode, "propellant"] = design.propellant, "kg"
                for key in _MARGINS:
                    if demand := getattr(design, key):
                        found[name, mode, f"{key} margin"] = demand.margin, "fraction"
                for key, burn in design.burns.items():
                    found[name, mode, f"burn {key} torque"] = burn.torque, "N m"
                    found[name, mode, f"burn {key} margin"] = burn.margin, "fraction"
                for key, slew in design.slews.items():
                    found[name, mode, f"slew {key} margin"] = slew.margin, "fraction"
                    found[name, mode, f"quickest slew {key}"] = slew.quickest, "s"
            if flown.bias:
                found[name, mode, "bias drift"] = flown.bias.drift, "rad"
            if flown.spin:
                found[name, mode, "spin ratio"] = flown.spin.ratio, "ratio"
    return found


def movements(old: Analysis | None, new: Analysis) -> Iterator[Movement]:
    before, after = figures(old), figures(new)
    for key, (_, unit) in {**after, **before}.items():
        a, b = (side.get(key, (None, unit))[0] for side in (before, after))
        if (a is None) != (b is None) or (
            a is not None and b is not None and abs(a - b) > 1e-9 * abs(a) + 1e-13
        ):
            yield Movement(*key, a, b, unit)


def dropped(earlier: Iterable[Finding], now: Analysis) -> Iterator[Finding]:
    """Those whose limit is no longer judged. A remark goes with its cause."""
    judged = {each.key for each in now.findings}
    for finding in earlier:
        if finding.rule not in HOLD_LIMITS or finding.limit is None or finding.rests_on == AS_GIVEN:
            continue
        if not (_is_bounded(finding, now) if finding.rule == "limits" else finding.key in judged):
            yield finding


def _is_bounded(finding: Finding, now: Analysis) -> bool:
    """On the side that the finding was of."""
    result = now.configurations.get(finding.configuration or "")
    return any(
        (each.max if finding.worse == "higher" else each.min) is not None
        for each in (result.limits if result else ())
        if f"{each.limit} {each.term}" == finding.item
    )


def _changes(delta: Delta, regrouped: Mapping[str, Succession]) -> Iterator[Change]:
    """What came or went by a split or a merge is told as that, and its mass as one figure."""
    for each in delta.successions:
        old, new = ", ".join(each.old), ", ".join(each.new)
        yield Change(
            "part", each.action, old if each.action == "split" else new, "id", old, new, None
        )
        if each.action != "renamed" and not same_setting(each.old_mass, each.new_mass):
            yield Change("part", "changed", new, "mass", each.old_mass, each.new_mass, "kg")
    heirs = {key for each in delta.successions for key in each.new}
    for change in delta.followed.changes():
        if change.kind == "part" and change.item in regrouped:
            if change.new is not None and change.field != "former_ids":
                yield replace(change, action=regrouped[change.item].action)
        elif not (change.field == "former_ids" and change.item in heirs):
            yield change


def impact(delta: Delta, old: Analysis | None, new: Analysis, most: int | None = None) -> Impact:
    before = {f.key: f for f in (old.findings if old else ()) if f.needs_attention}
    after = {f.key: f for f in new.findings if f.needs_attention}
    altered = [f for key, f in after.items() if key not in before or before[key].status != f.status]
    eased = {f.key: f for f in altered if f.key in before and f.status == "warn"}
    appeared = [f for f in altered if f.key not in eased]
    regrouped = {
        key: each
        for each in delta.successions
        for key in (*each.old, *each.new)
        if each.action != "renamed"
    }
    rows = delta.followed
    altered_rows = [flags for name, flags in rows.by_column.items() if name != "former_ids"]
    added, changed, removed = (
        sum(key not in regrouped for key in ids)
        for ids in (
            rows.new.parts.ids[rows.added],
            rows.new.parts.ids[np.logical_or.reduce([rows.added & False, *altered_rows])],
            rows.old_parts.ids[rows.removed],
        )
    )
    return Impact(
        tuple(islice(_changes(delta, regrouped), most)),
        added,
        changed,
        removed,
        tuple(movements(old, new)),
        tuple(sorted(appeared, key=lambda finding: STATUSES.index(finding.status))),
        tuple(eased.values()),
        tuple(finding for key, finding in before.items() if key not in after),
        tuple(dropped(old.findings if old else (), new)),
        tuple(delta.successions),
    )
