"""Which findings rest on values that a template gave, and that nobody has confirmed.

The tables here only excuse. A rule that they do not name reads every section, and a section that
they do not name is read by every rule.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pydantic import BaseModel

from mpcc.model.document import TABLE, KeyPath, flatten, undotted
from mpcc.model.findings import Gap
from mpcc.model.spacecraft import Settings

TEMPLATE_VALUES = "template values"

_BUILD = {"frames", "copies", "envelope", "tanks", "booms", "configurations", "sequence", "policy"}
_AS_TESTED = _BUILD | {"measurements"}
_IN_GRAVITY = _AS_TESTED | {"bodies", "orbits", "modes"}
_DISTURBED = _IN_GRAVITY | {"surfaces", "environment"}
_HELD = _DISTURBED | {
    "milestone",
    "wheels",
    "gyros",
    "magnetorquers",
    "unloading",
    "burns",
    "slews",
}
_NOT_JUDGED = {"name", "balance", "threats", "opportunities", "unconfirmed"}
_KNOWN = _HELD | _NOT_JUDGED | {"allowable_dry_mass", "limits", "studies"}
_READS = {
    "inertia-physical": _BUILD - {"envelope"},
    "inertia-origin": {"copies"},
    "product-sign": _AS_TESTED - {"envelope"},
    "products-matter": _IN_GRAVITY,
    "data-complete": {"copies", "tanks", "configurations", "policy"},
    "accuracy": _AS_TESTED | {"milestone"},
    "accuracy-claim": _AS_TESTED,
    "field-model": _IN_GRAVITY,
    "orbit-dispersion": {"orbits"},
    "mass-variation": {"frames", "tanks", "configurations", "policy"},
    "orientation": {"modes"},
    "all-disturbances": _DISTURBED - {"envelope"},
    **dict.fromkeys(("peak-torque", "momentum-storage", "momentum-transfer"), _HELD),
    **dict.fromkeys(("burn-torque", "slew", "momentum-bias", "magnetic-pointing"), _HELD),
    **dict.fromkeys(("boom-deflection", "resonance", "gyrostat", "passive-stability"), _HELD),
    **dict.fromkeys(("spin-axis", "spin-ratio", "spin-precession", "spin-ripple"), _HELD),
    "gravity-dominant": _HELD | {"studies"},
    "mass-control": set(),  # its outcome is a fact about the database
    "measured": _AS_TESTED - {"envelope"},
    "mass-margin": _AS_TESTED - {"frames", "envelope"} | {"milestone", "allowable_dry_mass"},
    "limits": _AS_TESTED | {"limits"},
}


class Subject(NamedTuple):
    """What a finding is about. With no configuration or mode named, it is about them all."""

    rule: str
    needs: Sequence[str] = ()
    item: str | None = None
    configurations: Sequence[str] = ()
    modes: Sequence[str] = ()


def _is_a_value(settings: Settings, path: KeyPath) -> bool:
    """A template's value may happen to be the default, which no document holds."""
    found: Any = settings
    for key in path:
        found = dict(found).get(key) if isinstance(found, BaseModel | Mapping) else None
    return not isinstance(found, BaseModel | Mapping | None) and found != ()


def unconfirmed_keys(settings: Settings) -> dict[str, list[KeyPath]]:
    """The keys that each of the paths stands for."""
    if not settings.unconfirmed:
        return {}
    stated, found = [key for key, value in flatten(settings).items() if value is not TABLE], {}
    for text in settings.unconfirmed:
        try:
            path = undotted(text.strip())
        except ValueError:  # a quote that is not closed
            continue
        keys = [key for key in stated if path and key[: len(path)] == path]
        found[text] = keys or [path] * _is_a_value(settings, path)
    return found


def _extended(settings: Settings, name: str | None) -> set[str]:
    return {name, *_extended(settings, settings.configurations[name].extends)} if name else set()


def _rests_on(settings: Settings, subject: Subject, key: KeyPath) -> bool:
    section, name, field = (*key, "", "")[:3]
    reads = _READS.get(subject.rule, _KNOWN - _NOT_JUDGED)
    if section not in reads:
        return section not in _KNOWN
    configurations, modes = subject.configurations or settings.sequence, subject.modes
    # A burn draws on the tanks for every mode of its configuration.
    beside = {mode for each in configurations for mode in settings.configuration(each).modes or ()}
    match section:
        case "orbits" if subject.rule == "orbit-dispersion":
            return name == subject.item
        case "orbits" if modes:
            return any(settings.modes[mode].orbit == name for mode in modes)
        case "modes" if modes:
            return name in (beside if field == "burns" else modes)
        case "burns" if modes:
            return any(name in settings.modes[mode].burns for mode in beside)
        case "slews" if modes:
            return any(name in settings.modes[mode].slews for mode in modes)
        case "limits" if subject.rule == "limits":
            return (subject.item or "").rpartition(" ")[0] == name
        case "envelope" | "frames" if subject.rule == "limits":
            return "positions" in subject.needs
        case "configurations" if field == "modes" and "modes" not in reads:
            return False
        case "configurations":
            # A weighing, a burn's next fill and ground equipment tie configurations together.
            is_tied = settings.measurements or settings.burns or "flight hardware" in subject.needs
            return bool(is_tied) or any(name in _extended(settings, c) for c in configurations)
    return True


def template_gap(
    settings: Settings, keys: Mapping[str, Sequence[KeyPath]], subject: Subject
) -> Gap | None:
    """Nothing bounds it. Its extent is the number of values."""
    read = {
        path: found
        for path, each in keys.items()
        if (found := [key for key in each if _rests_on(settings, subject, key)])
    }
    if not read:
        return None
    return Gap(
        need=TEMPLATE_VALUES,
        text=f"the template's values are unconfirmed for {', '.join(sorted(read))}",
        remedy="Confirm or correct each",
        extent=len({key for found in read.values() for key in found}),
    )
