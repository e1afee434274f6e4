"""The dry mass with its threats and opportunities: weighted, at worst and at best."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from mpcc.advice.coming_true import Entry, come_true, entries, held_by, original_of
from mpcc.criteria.registry import exceeds
from mpcc.errors import Refused
from mpcc.mass.ground import FlightHardware
from mpcc.mass.growth import most_growth
from mpcc.mass.measurements import Past, compare
from mpcc.mass.rollup import RollUp
from mpcc.mass.status import MassStatus
from mpcc.model.forecast import Kind
from mpcc.model.frozen import EMPTY, Floats, Vector
from mpcc.model.policy import Milestone
from mpcc.model.results import Analysis
from mpcc.model.spacecraft import Spacecraft

Standing = Literal["met", "cannot tell", "short of the margin", "over the allowable"]
# The columns of a tally, in kg. Its rows are the configurations, without ground equipment.
PREDICTED, BASIC, UNKNOWN_GROWTH = range(3)


class Pending(NamedTuple):
    """An entry has come true, and awaits review. `spacecraft` is the head once that is approved."""

    proposal: int
    spacecraft: Spacecraft


@dataclass(frozen=True)
class Prospect:
    """One entry as it is stated, and its `effect` on the predicted dry mass, with growth, in kg.

    `weighted` is that times the likelihood, or all of it while a `proposal` awaits review.
    """

    kind: Kind
    name: str
    mass: float
    likelihood: float
    owner: str
    due: datetime.date
    description: str
    part: str | None
    parent: str | None
    frame: str
    position: Vector | None
    category: str | None
    maturity: str | None
    mga: float | None
    effect: float
    weighted: float
    overdue: bool
    proposal: int | None
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Outlook:
    """The heaviest configuration in one case. The margins are as the rule mass-margin has them.

    `spare` is the margin less what the milestone requires, in kg.
    """

    configuration: str
    dry_mass: float
    unexplained: float
    margin: float | None = None
    margin_fraction: float | None = None
    spare: float | None = None
    standing: Standing = "cannot tell"


@dataclass(frozen=True)
class Forecast:
    """`on` is the day by which an entry is overdue."""

    on: datetime.date
    milestone: Milestone
    allowable: float | None
    required_margin: float
    margin_of: Literal["basic", "predicted"]
    parts_without_mass: int
    predicted: Outlook
    weighted: Outlook
    worst: Outlook
    best: Outlook
    entries: tuple[Prospect, ...]


class _Forecasting:
    def __init__(self, spacecraft: Spacecraft, analysis: Analysis | None) -> None:
        self.spacecraft, self.settings, rollup = spacecraft, spacecraft.settings, RollUp(spacecraft)
        status = MassStatus(
            rollup, analysis.measurements if analysis else compare(rollup, (), Past())
        )
        self.flight: FlightHardware = status.flight
        # Those that fly come first, so that one of them is named in a tie.
        self.names = list(dict.fromkeys((*self.flight.configurations, *self.settings.sequence)))
        self.results = [status.as_flown[name] for name in self.names]
        self.parts_without_mass = max(each.parts_without_mass for each in self.results)
        self._of_the_parts = self._tally(rollup)
        self.now = self._of_the_parts.copy()  # and the booms, which are no parts
        self.now[:, PREDICTED] = [each.dry_mass or 0.0 for each in self.results]
        self.now[:, BASIC] = self.now[:, PREDICTED] - [each.growth or 0.0 for each in self.results]
        policy = self.settings.policy
        on_top = policy.margin_on_top
        self.required = policy.mass_margin[self.settings.milestone] if on_top is None else on_top
        self.base = BASIC if on_top is None else PREDICTED

    def _tally(self, rollup: RollUp) -> Floats:
        leaves = rollup.leaves
        unknown = np.maximum(leaves.mass * leaves.doubtful_growth, 0)
        masses = np.array([leaves.mass, leaves.basic_mass, unknown])
        flown = (self.flight.of_configuration(self.settings.configuration(n)) for n in self.names)
        return np.array([masses @ ~rollup.absent(each)[leaves.rows] for each in flown])

    def change_to(self, changed: Spacecraft) -> Floats:
        return np.round(self._tally(RollUp(changed)) - self._of_the_parts, 10) + 0.0

    def together(self, alone: Mapping[Entry, Floats]) -> Floats:
        """Those of one part are applied as one, since a part's growth depends on its mass."""
        parts, total, by_part = self.spacecraft.parts, np.zeros_like(self.now), defaultdict(list)
        for entry in alone:
            by_part[entry.stated.part and original_of(parts, entry.stated.part)].append(entry)
        for part, group in by_part.items():
            if not part or len(group) == 1:
                total += sum(alone[each] for each in group)
                continue
            mass = sum(each.stated.mass for each in group)
            if group[0].kind == "opportunity" and (held := held_by(parts, part)) >= 0:
                mass = min(mass, held)
            whole = replace(group[0], stated=group[0].stated.model_copy(update={"mass": mass}))
            total += self.change_to(come_true(self.spacecraft, whole).spacecraft)
        return total

    def outlook(self, change: Floats) -> Outlook:
        tally, allowable = self.now + change, self.settings.allowable_dry_mass
        counted = tally[:, PREDICTED] + [each.unexplained for each in self.results]
        row = int(np.argmax(np.round(counted, 9)))
        found = Outlook(
            self.names[row], float(tally[row, PREDICTED]), self.results[row].unexplained
        )
        if allowable is None:
            return found
        needed = counted + self.required * tally[:, self.base]
        growing = tally[:, UNKNOWN_GROWTH] * (1 + self.required * (self.base == PREDICTED))
        standing: Standing = "met"
        if exceeds(counted.max(), allowable):
            standing = "over the allowable"
        elif exceeds(needed.max(), allowable):
            standing = "short of the margin"
        elif self.parts_without_mass or exceeds((needed + growing).max(), allowable):
            standing = "cannot tell"
        margin, base = allowable - float(counted[row]), float(tally[row, self.base])
        return replace(
            found,
            margin=margin,
            margin_fraction=margin / base if base else None,
            spare=allowable - float(needed.max()),
            standing=standing,
        )

    def remarks(self, change: Floats, row: int) -> Iterable[str]:
        if not change.any():
            yield "It changes no hardware that flies."
        elif np.ptp(change[:, PREDICTED]) > 1e-9:
            most = int(np.abs(change[:, PREDICTED]).argmax())
            if abs(change[most, PREDICTED] - change[row, PREDICTED]) > 1e-9:
                yield f"It counts for more in {self.names[most]} than in {self.names[row]}."
        if change[row, PREDICTED] * change[row, BASIC] < 0:
            yield "The part would move to another row of the growth table, which outweighs it."
        if (change[:, UNKNOWN_GROWTH] > 0).any():
            yield "Its growth is not known."


def forecast(
    spacecraft: Spacecraft,
    analysis: Analysis | None = None,
    *,
    on: datetime.date | None = None,
    pending: Mapping[str, Pending] = EMPTY,
) -> Forecast:
    """A stored `analysis` lends its measurements. `pending` is by each entry's path."""
    work, on = _Forecasting(spacecraft, analysis), on or datetime.date.today()
    settings, nothing = spacecraft.settings, np.zeros_like(work.now)
    predicted = work.outlook(nothing)
    row, prospects = work.names.index(predicted.configuration), []
    weighted, certain, unfit = nothing.copy(), nothing.copy(), nothing.copy()
    alone: dict[Kind, dict[Entry, Floats]] = {"threat": {}, "opportunity": {}}
    for entry in entries(settings):
        chance, notes = entry.stated.likelihood, list[str]()
        if proposed := pending.get(entry.path):
            chance, change = 1.0, work.change_to(proposed.spacecraft)
            certain += change
        else:
            try:
                change = work.change_to(come_true(spacecraft, entry).spacecraft)
                for other in pending.values() if entry.kind == "opportunity" else ():
                    come_true(other.spacecraft, entry)  # refused if that saves the mass already
            except Refused as refusal:
                # The parts have changed under it. It can still cost mass, but can save none.
                mass = max(entry.basic_mass, 0.0)
                change = nothing + np.array([1, 1, most_growth(settings.policy)]) * mass
                unfit += change
                taken = "with no growth" if mass else "as nothing"
                notes = [f"It counts {taken}: {f.cause}. {f.remedy}." for f in refusal.faults]
            else:
                alone[entry.kind][entry] = change
        weighted += chance * change
        effect, is_overdue = float(change[row, PREDICTED]), entry.stated.due < on and not proposed
        prospects.append(
            Prospect(
                entry.kind,
                entry.name,
                **dict(entry.stated),
                effect=effect,
                weighted=chance * effect + 0.0,
                overdue=is_overdue,
                proposal=proposed.proposal if proposed else None,
                notes=tuple(notes or work.remarks(change, row)),
            )
        )
    return Forecast(
        on,
        settings.milestone,
        settings.allowable_dry_mass,
        work.required,
        "basic" if work.base == BASIC else "predicted",
        work.parts_without_mass,
        predicted,
        weighted=work.outlook(weighted),
        worst=work.outlook(certain + unfit + work.together(alone["threat"])),
        best=work.outlook(certain + work.together(alone["opportunity"])),
        entries=tuple(sorted(prospects, key=lambda e: (e.kind != "threat", -abs(e.weighted)))),
    )
