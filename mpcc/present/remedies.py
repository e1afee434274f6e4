"""Where each finding is closed: from its rule, its gaps and its scope to places in the report."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from mpcc.model.findings import Finding, Gap
from mpcc.model.spacecraft import Settings
from mpcc.present import places as at
from mpcc.present.places import Place
from mpcc.present.wording import for_browser

_ASPECT = re.compile(r" \((mass|principal moments|negative growth|qty)\)$")
_SECTION_OF_RULE = {"burn-torque": "burns", "slew": "slews", "boom-deflection": "booms"}


@dataclass(frozen=True)
class _Case:
    """A finding, or one `gap` of it. An item that the settings lack leads to its section."""

    finding: Finding
    settings: Settings
    gap: Gap | None = None

    def form(self, section: str, item: str | None) -> Place:
        return at.form(section, item if item in getattr(self.settings, section) else None)

    def named(self, section: str) -> Place:
        """A finding's item is a name, and then perhaps an aspect of it."""
        item = f"{self.finding.item} "
        names = (n for n in getattr(self.settings, section) if item.startswith((f"{n} ", f"{n},")))
        return at.form(section, max(names, key=len, default=None))

    def mentioned(self, section: str, noun: str) -> list[Place]:
        """The items that the gap calls by that noun, as in "orbit leo has no duration"."""
        said = f"{self.gap.text} {self.gap.remedy}" if self.gap else ""
        return [
            at.form(section, name)
            for name in getattr(self.settings, section)
            if re.search(rf"\b{noun} (?:\S+, )*{re.escape(name)}(?=[ ,]|$)", said)
        ]


Finder = Callable[[_Case], Iterable[Place]]


def _to(*places: Place) -> Finder:
    return lambda case: (
        each.of(case.finding.configuration, case.finding.mode)
        if each.page in ("torque", "mass")
        else each
        for each in places
    )


def _by_rule(case: _Case) -> list[Place]:
    return [place for find in OF_RULES.get(case.finding.rule, ()) for place in find(case)]


def _spoken(case: _Case, text: str) -> list[Place]:
    return list(_to(*for_browser(text).places)(case))


def _named(section: str) -> Finder:
    return lambda case: [case.named(section)]


def _part(case: _Case) -> list[Place]:
    """The item is a part's id, perhaps with an aspect of it, or else stands for several parts."""
    item = case.finding.item or ""
    copies = [at.COPIES] * (item.endswith(" (qty)") or item == "more parts qty")
    if item in ("", "masses", "zero masses") or item.startswith("more parts"):
        return [*copies, at.grid()]
    return [*copies, at.grid(_ASPECT.sub("", item))]


def _parts(case: _Case) -> list[Place]:
    return [at.grid(), at.UPLOAD]


def _mode(case: _Case) -> list[Place]:
    return [case.form("modes", case.finding.mode)]


def _orbit(case: _Case) -> list[Place]:
    mode = case.settings.modes.get(case.finding.mode or "")
    own = case.form("orbits", mode.orbit if mode else case.finding.item)
    return case.mentioned("orbits", "orbit") or [own]


def _first_flight(case: _Case) -> list[Place]:
    """The next of the three things that a flight takes."""
    settings = case.settings
    lacking = [name for name in ("orbits", "modes") if not getattr(settings, name)]
    return [at.form(name) for name in (*lacking, "configurations")]


def _actuators(case: _Case) -> list[Place]:
    """Those that the mode flies on or, failing its word, the first kind that there is."""
    settings, mode = case.settings, case.settings.modes.get(case.finding.mode or "")
    kinds = (kind for kind in ("wheels", "gyros") if getattr(settings, kind))
    usual = next(kinds, "thrusters" if settings.unloading else "wheels")
    kind = mode.actuators if mode and mode.actuators else usual
    return [at.form("unloading" if kind == "thrusters" else kind)]


def _unloading(case: _Case) -> list[Place]:
    unloading = case.settings.unloading
    by_rods = bool(unloading and unloading.by == "magnetorquers")
    return [at.form("unloading"), *[at.form("magnetorquers")] * by_rods]


def _subject(case: _Case) -> list[Place]:
    """The burn, slew or boom that is judged, or else the mode."""
    section = _SECTION_OF_RULE.get(case.finding.rule)
    return [case.named(section)] if section else _mode(case)


def _holder(case: _Case) -> list[Place]:
    return _subject(case) if case.finding.rule in _SECTION_OF_RULE else _actuators(case)


def _burns(case: _Case) -> list[Place]:
    return case.mentioned("burns", "burn") or [case.named("burns")]


def _sigmas(case: _Case) -> list[Place]:
    remedy = case.gap.remedy if case.gap else ""
    found = [case.form("configurations", case.finding.configuration)] * ("sigma_fill" in remedy)
    found += case.mentioned("booms", "boom")
    return found if found and "each part" not in remedy else [*_parts(case), *found]


def _grounded(case: _Case) -> list[Place]:
    return case.mentioned("configurations", "configuration") or [at.form("configurations")]


def _contrary(case: _Case) -> list[Place]:
    return case.mentioned("measurements", "measurement") or [at.form("measurements")]


def _sign(case: _Case) -> list[Place]:
    measured = case.named("measurements")
    return _part(case) if measured == at.form("measurements") else [measured, at.grid()]


def _allowance(case: _Case) -> list[Place]:
    """An assembly's allocation and a part's growth are in the parts."""
    return _part(case) if case.finding.item else [at.grid(), at.GENERAL_FORM]


def _unconfirmed(case: _Case) -> list[Place]:
    said = f"{case.gap.text}," if case.gap else ""
    paths = [path for path in case.settings.unconfirmed if f" {path}," in said]
    return list(filter(None, map(at.form_of, paths))) or [at.GENERAL_FORM]


def _control(case: _Case) -> list[Place]:
    """Its message says which of the two steps are still to take."""
    return _spoken(case, case.finding.message) or [at.BASELINES, at.REVIEW_SWITCH]


def _limit(case: _Case) -> list[Place]:
    return _subject(case) if case.finding.rule == "boom-deflection" else _mode(case)


_UNLOADING, _MEASUREMENTS = _to(at.form("unloading")), _to(at.form("measurements"))
_AIR_AND_LIGHT = _to(at.form("surfaces"), at.form("environment"))
_GRID = _to(at.grid())

# For a finding that fails or warns, or is open with no gap on record.
OF_RULES: dict[str, tuple[Finder, ...]] = {
    "inertia-physical": (_part,),
    "inertia-origin": (_part,),
    "product-sign": (_sign,),
    "products-matter": (_to(Place("Hand over the tensor", "torque")),),
    "data-complete": (_part,),
    "accuracy": (_to(at.WHAT_TO_MEASURE), _GRID),
    "accuracy-claim": (_part, _MEASUREMENTS),
    "field-model": (_GRID, _orbit),
    "orbit-dispersion": (_orbit,),
    "mass-variation": (_to(at.form("configurations")),),
    "orientation": (lambda case: _mode(case) if case.finding.mode else _first_flight(case),),
    "all-disturbances": (_AIR_AND_LIGHT,),
    "peak-torque": (_actuators,),
    "momentum-storage": (_actuators, _UNLOADING),
    "momentum-transfer": (_unloading,),
    "burn-torque": (_subject, _mode),
    "slew": (_subject, _mode),
    "momentum-bias": (_to(at.form("wheels")), _mode),
    "magnetic-pointing": (_to(at.form("magnetorquers")), _mode),
    "boom-deflection": (_subject,),
    "resonance": (_mode,),
    "spin-axis": (_to(at.BALANCE), _mode),
    "spin-ratio": (_to(at.BALANCE), _mode),
    "spin-precession": (_mode,),
    "spin-ripple": (_mode, _to(at.BALANCE)),
    "gyrostat": (_mode,),
    "passive-stability": (_mode, _GRID),
    "gravity-dominant": (_to(at.STUDY),),
    "mass-control": (_control,),
    "measured": (_named("measurements"),),
    "mass-margin": (_allowance,),
    "limits": (_named("limits"), _GRID),
}

OF_NEEDS: dict[str, tuple[Finder, ...]] = {
    **dict.fromkeys(("masses", "zero masses", "mass to judge", "growth", "maturities"), (_parts,)),
    **dict.fromkeys(("sizes", "inertia", "prediction"), (_parts,)),
    "positions": (_parts, _to(at.form("envelope"))),
    "sigmas": (_sigmas,),
    "flight hardware": (_grounded,),
    "allowable": (_to(at.GENERAL_FORM),),
    "template values": (_unconfirmed,),
    "mode": (_first_flight,),
    **dict.fromkeys(("dispersion", "duration"), (_orbit,)),
    **dict.fromkeys(("disturbances", "air and sunlight"), (_AIR_AND_LIGHT,)),
    **dict.fromkeys(("pointing error", "damping", "damper"), (_mode,)),
    **dict.fromkeys(("attitude", "model"), (_to(at.form("modes")),)),
    "limit": (_limit,),
    "pointing": (_mode, _to(at.form("magnetorquers"))),
    "actuators": (_holder,),
    "unloading": (_unloading,),
    **dict.fromkeys(("misalignment", "fills"), (_burns,)),
    "linear theory": (_subject,),
    "stiffness": (_by_rule,),
    "stability": (_mode, _to(at.BALANCE)),
    "balance": (_MEASUREMENTS, _to(at.BALANCE)),
    "measurements": (_contrary,),
    "whole measurement": (_MEASUREMENTS,),
    **dict.fromkeys(("the readings", "date", "accuracy of the reading"), (_named("measurements"),)),
}


def closing(gap: Gap, finding: Finding, settings: Settings) -> list[Place]:
    """Where a gap is filled. One that names the very sections that it lacks leads to just those."""
    case = _Case(finding, settings, gap)
    finders = OF_NEEDS.get(gap.need, (_by_rule,))
    found = _spoken(case, f"{gap.text}. {gap.remedy}.")
    return list(dict.fromkeys(found or (place for find in finders for place in find(case))))


def remedies(finding: Finding, settings: Settings) -> list[Place]:
    """The best first. An open finding is closed by filling its gaps."""
    case = _Case(finding, settings)
    found = [place for gap in finding.missing for place in closing(gap, finding, settings)]
    if finding.status != "open" or not found:
        found = [*_spoken(case, finding.message), *_by_rule(case), *found]
    return list(dict.fromkeys(found))
