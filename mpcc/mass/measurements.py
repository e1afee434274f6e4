"""Readings beside their predictions, carried forward from revision to revision."""

import datetime
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mpcc.mass.ground import FlightHardware
from mpcc.mass.growth import most_growth
from mpcc.mass.leaves import Tally
from mpcc.mass.rollup import RollUp
from mpcc.mass.specimen import Specimen, on_the_stand, readings
from mpcc.mass.tensors import NOISE
from mpcc.mass.uncertainty import SIGMAS
from mpcc.model.assurance import TERM_UNITS, Measurement
from mpcc.model.frozen import EMPTY, Floats
from mpcc.model.hardware import ROOT_FRAME
from mpcc.model.mission import Configuration
from mpcc.model.parts import SIGMAS as SIGMA_COLUMNS
from mpcc.model.parts import Parts
from mpcc.model.results import Anchor, Comparison
from mpcc.model.spacecraft import Settings, Spacecraft

COARSER_REPEAT = 2  # times the first one's sigma, which a repeat may have


@dataclass(frozen=True)
class Past:
    """What a database knows of the measurements, and files do not.

    `changed` gives, for one that is entered late, the spacecraft on its date and before its entry.
    """

    earlier: Sequence[Comparison] = ()
    revision: int = 0
    changed: Mapping[str, tuple[Spacecraft, Spacecraft]] = field(default=EMPTY)

    def of(self, name: str, measurement: Measurement) -> dict[str, Comparison]:
        """By term, the same test in the revision before, under any name."""
        read = readings(measurement)
        same = [
            each
            for each in self.earlier
            if each.anchor
            and (each.date, each.item, each.frame, each.explanation)
            == (measurement.date, measurement.item, measurement.frame, measurement.explanation)
            and each.term in read
        ]
        renamed = [each for each in same if each.measured == read[each.term][0]]
        edited = [
            each
            for each in same
            if (each.measurement, each.configuration) == (name, measurement.configuration)
        ]
        return {each.term: each for each in (*renamed, *edited)}


def _without_growth(spacecraft: Spacecraft) -> RollUp:
    parts, unwanted = spacecraft.parts, {"mga", "maturity", *SIGMA_COLUMNS}
    kept = {name: column for name, column in parts.columns.items() if name not in unwanted}
    return RollUp(Spacecraft(spacecraft.settings, Parts(parts.ids, kept)))


def _figures(grown: RollUp, basic: RollUp, measurement: Measurement) -> dict[str, Floats]:
    """By term, the basic and the predicted value. What is unknown is zero, until it is known."""
    a, b = (Specimen(each, measurement).predicted for each in (basic, grown))
    return {term: np.nan_to_num([a[term][0], b[term][0]]) for term in a}


def _figures_in(old: Spacecraft, now: Settings, measurement: Measurement) -> dict[str, Floats]:
    """Of an older spacecraft, set up as nearly as it can be as the measurement has it now."""
    settings, ids = old.settings, old.parts.index
    wanted, usual = on_the_stand(now, measurement), settings.configuration(settings.sequence[0])
    states = {
        name: state
        for name, state in wanted.states.items()
        if name in usual.states
        and (not isinstance(state, str) or state in settings.frames[name].states)
    }
    stand = Configuration(
        states={**usual.states, **states},
        fill={name: wanted.fill.get(name, fill) for name, fill in usual.fill.items()},
        without=tuple(part for part in wanted.without if part in ids),
        stowed_booms=wanted.stowed_booms,
    )
    frame = measurement.frame if measurement.frame in settings.frames else ROOT_FRAME
    measurement = measurement.model_copy(update={"configuration": "stand", "frame": frame})
    settings = settings.model_copy(
        update={"configurations": {"stand": stand}, "measurements": {"": measurement}}
    )
    old = Spacecraft(settings, old.parts)
    return _figures(RollUp(old), _without_growth(old), measurement)


def _carried(term: str, since: Floats, growth: float) -> float:
    """The change in the hardware, from that in the basic and the predicted value.

    It takes along its own growth, up to `growth`; more growth on the same hardware is no change.
    Mass that is taken off does not, since its growth may never have been real.
    """
    basic, predicted = since.tolist()
    most = growth * (max(basic, 0.0) if term == "mass" else basic)
    return float(basic + np.clip(predicted - basic, *sorted([0.0, most])))


def _compared(
    specimen: Specimen, basic: RollUp, flight: FlightHardware, name: str, is_stale: bool, past: Past
) -> Iterator[Comparison]:
    rollup, measurement = specimen.rollup, specimen.measurement
    earlier, now = past.of(name, measurement), _figures(rollup, basic, measurement)
    as_measured = now
    if name in past.changed:
        then, later = (
            _figures_in(each, rollup.settings, measurement) for each in past.changed[name]
        )
        as_measured = {term: now[term] - (later[term] - then[term]) for term in now}
    policy, share = rollup.settings.policy, specimen.share(flight)
    growth = most_growth(policy)
    today = max(datetime.date.today(), datetime.datetime.now(datetime.UTC).date())
    tallies = specimen.totals.tallies[0]
    for term, (measured, sigma) in readings(measurement).items():
        before = earlier.get(term)
        anchor = before.anchor if before else None
        anchor = anchor or Anchor(
            revision=past.revision, entered=today, values=as_measured[term], stale=is_stale
        )
        since, size = now[term] - anchor.values, specimen.size(term, flight)
        since *= abs(since[0]) > NOISE * size
        predicted, sigma_predicted = (None if np.isnan(v) else v for v in specimen.predicted[term])
        found = Comparison(
            measurement=name,
            **measurement.model_dump(include=set(Comparison.model_fields)),
            term=term,
            unit=TERM_UNITS.get(term, "kg m^2"),
            measured=measured,
            sigma_measured=sigma,
            predicted=predicted,
            sigma_predicted=sigma_predicted,
            stale=is_stale or bool(since[0]),
            carried=_carried(term, since, growth),
            share=share,
            whole=share >= policy.measured_share,
            coarse=SIGMAS * sigma > policy.measured_within * size,
            partial=bool(tallies[Tally.WITHOUT_MASS]),
            failure=before.failure if before and before.measured == measured else None,
            anchor=anchor,
        )
        # What was carried is itself no better known than a first estimate.
        doubt = (growth + SIGMAS * max(policy.sigma_mass.values())) * abs(found.carried)
        misses = abs(found.residual or 0.0) > (found.allowed + doubt) * (1 + 1e-9)
        if misses and not found.failure and not found.is_future:
            found = found.model_copy(update={"failure": (found.residual, found.allowed)})
        yield found.model_copy(update={"replaces": _replaced(found, past.earlier)})


def _as_it_stood(now: Comparison, is_stale: bool, past: Past) -> Comparison:
    """The parts no longer predict a piece, so its reading keeps the standing that it had."""
    same = ("measurement", "term", "date", "measured", "sigma_measured")
    for then in past.earlier:
        if all(getattr(then, key) == getattr(now, key) for key in same) and not then.deleted:
            stated = now.model_dump(include={"item", "piece", "withdrawn", "reference"})
            return then.model_copy(update={**stated, "stale": then.stale or is_stale})
    unknown = dict.fromkeys(("predicted", "sigma_predicted", "failure", "replaces"))
    return now.model_copy(update={**unknown, "whole": False})


def _replaced(now: Comparison, earlier: Sequence[Comparison]) -> str | None:
    """A failed entry may be retyped, as a slip of the pen, but never without trace."""
    for first in (each for each in earlier if _is_kept(each, now)):
        was, is_now = ((e.measured, e.item or e.configuration) for e in (first, now))
        if first.failure and was != is_now:
            return f"{first.measured:.6g} {first.unit} for {was[1]}"
        if first.replaces:
            return first.replaces
    return None


def _repeats(later: Comparison, first: Comparison) -> bool:
    """Whether a valid reading takes the place of an earlier one."""
    if not (later.anchor and first.anchor and (later.term, later.item) == (first.term, first.item)):
        return False
    is_alike = (later.configuration, later.frame) == (first.configuration, first.frame)
    is_weighed_again = later.term == "mass" and (
        later.item is not None or later.share >= first.share * (1 - 1e-9)
    )
    could_tell = max(COARSER_REPEAT * first.sigma_measured, abs(first.residual or 0) / 2 / SIGMAS)
    return (
        (is_alike or is_weighed_again)
        and (later.date, later.anchor.revision) > (first.date, first.anchor.revision)
        and later.sigma_measured <= could_tell
    )


def _is_kept(first: Comparison, now: Comparison) -> bool:
    """Whether an earlier reading is still in the settings, if perhaps corrected or renamed."""
    same = [first.measurement == now.measurement, first.date == now.date]
    same.append(first.measured == now.measured)
    return first.term == now.term and sum(same) >= 2 and not now.is_future


def compare(rollup: RollUp, stale: Collection[str], past: Past) -> tuple[Comparison, ...]:
    """Every reading, and then each deleted one that told against the record."""
    measurements, found = rollup.settings.measurements, list[Comparison]()
    if not measurements and not past.earlier:
        return ()
    basic = _without_growth(Spacecraft(rollup.settings, rollup.parts))
    flight = FlightHardware.of(rollup)
    for name, measurement in measurements.items():
        rows = _compared(Specimen(rollup, measurement), basic, flight, name, name in stale, past)
        found += (_as_it_stood(e, name in stale, past) if e.piece else e for e in rows)
    valid = [each for each in found if each.counts and not (each.coarse or each.piece)]

    def repeated_by(first: Comparison) -> str | None:
        return next((each.measurement for each in valid if _repeats(each, first)), None)

    deleted = [
        first.model_copy(update={"deleted": True})
        for first in past.earlier
        if first.counts and (first.failure or first.is_heavier)
        if not any(_is_kept(first, each) for each in found) and not repeated_by(first)
    ]
    # Measurements of a part with several copies are of one copy each.
    marked = (
        each
        if each.item and rollup.copies(each.item) > 1
        else each.model_copy(update={"repeated_by": repeated_by(each)})
        for each in found
    )
    return (*marked, *deleted)
