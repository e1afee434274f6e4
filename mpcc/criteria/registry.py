"""What a rule is given, what it gives back, and the list of them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

from mpcc.criteria.catalogue import RULES
from mpcc.criteria.gaps_in_templates import Subject, template_gap, unconfirmed_keys
from mpcc.criteria.slack import Exposure, Shortfall, Slack
from mpcc.dynamics.flight import Flight
from mpcc.mass.rollup import RollUp
from mpcc.mass.status import MassStatus
from mpcc.model.document import KeyPath
from mpcc.model.findings import Gap, Status
from mpcc.model.mission import Configuration, Mode
from mpcc.model.results import Comparison, ConfigurationResult, ModeResult
from mpcc.model.spacecraft import Settings


class Scope(NamedTuple):
    """Whose evidence a ruling rests on: what is aboard, or one assembly of it, in one flight."""

    aboard: Configuration
    configuration: str | None = None
    mode: str | None = None
    item: str | None = None


@dataclass(frozen=True)
class Ruling:
    """What the data as given say. `judge.py` then holds it against the evidence.

    `bears` says whether it would stay clear of failing with so much slack; by default it bears
    none. `fails_despite` says whether a failure on the envelope's estimate would remain; by default
    it might not. `lacks` are gaps that only its judge can see. `needs` replaces the rule's,
    and `scopes` its own configuration and mode.
    """

    status: Status
    message: str
    value: float | None = None
    limit: float | None = None
    unit: str | None = None
    worse: Literal["higher", "lower"] = "higher"
    item: str | None = None
    configuration: str | None = None
    mode: str | None = None
    bears: Callable[[Slack], bool] | None = None
    fails_despite: Callable[[Slack], bool] | None = None
    lacks: tuple[Shortfall, ...] = ()
    needs: tuple[str, ...] | None = None
    scopes: tuple[Scope, ...] | None = None

    def lacking(self, need: str, text: str, remedy: str, slack: Slack | None = None) -> "Ruling":
        gap = Gap(need=need, text=text, remedy=remedy, extent=1)
        return replace(self, lacks=(*self.lacks, Shortfall(gap, slack)))


# For what cannot be worked out at all. It says why by what it lacks.
UNKNOWN = Ruling("open", "")


def bears_any(_: Slack) -> bool:
    return True


def fails_anyhow(
    message: str, value: float | None = None, limit: float | None = None, unit: str | None = None
) -> Ruling:
    """A failure that no mass properties could mend."""
    return Ruling("fail", message, value, limit, unit, fails_despite=bears_any)


class Flown(NamedTuple):
    evidence: "Evidence"
    configuration: str
    mode_name: str
    mode: Mode
    result: ModeResult

    @property
    def settings(self) -> Settings:
        return self.evidence.settings

    @property
    def masses(self) -> ConfigurationResult:
        return self.evidence.configurations[self.configuration]

    @property
    def scope(self) -> Scope:
        return self.evidence.scope(self.configuration, self.mode_name)


@dataclass(frozen=True)
class Evidence:
    status: MassStatus
    configurations: Mapping[str, ConfigurationResult]
    measurements: tuple[Comparison, ...]
    flight: Callable[[str, str], Flight]  # of a configuration and a mode
    found: dict[tuple[str, Scope], list[Shortfall]] = field(default_factory=dict)  # by need
    _exposures: dict[Scope, Exposure] = field(default_factory=dict)

    @property
    def rollup(self) -> RollUp:
        return self.status.rollup

    @property
    def settings(self) -> Settings:
        return self.rollup.settings

    @cached_property
    def _unconfirmed(self) -> dict[str, list[KeyPath]]:
        found = unconfirmed_keys(self.settings)
        if self.rollup.spread is None:  # the envelope holds nothing
            return {path: [k for k in keys if k[0] != "envelope"] for path, keys in found.items()}
        return found

    def from_template(self, subject: Subject) -> Gap | None:
        return template_gap(self.settings, self._unconfirmed, subject)

    def scope(self, configuration: str, mode: str | None = None) -> Scope:
        return Scope(self.settings.configuration(configuration), configuration, mode)

    def flown(self, configuration: str, mode: str) -> Flown:
        result = self.configurations[configuration].modes[mode]
        return Flown(self, configuration, mode, self.settings.modes[mode], result)

    def flights(self) -> Iterator[Flown]:
        return (self.flown(*pair) for pair in self.settings.flights())

    def exposure(self, scope: Scope) -> Exposure:
        assert scope.configuration is not None
        assert scope.mode is not None
        if scope not in self._exposures:
            self._exposures[scope] = Exposure.of(self.flight(scope.configuration, scope.mode))
        return self._exposures[scope]


Judge = Callable[[Evidence], Iterable[Ruling]]
FlightJudge = Callable[[Flown], Iterable[Ruling]]
JUDGES: dict[str, list[Judge]] = {name: [] for name in RULES}
# What a rule must have once it is due, by the catalogue's name for it.
MUSTS: dict[str, Judge] = {}


def rule(name: str) -> Callable[[Judge], Judge]:
    def register(judge: Judge) -> Judge:
        JUDGES[name].append(judge)
        return judge

    return register


def must(name: str) -> Callable[[Judge], Judge]:
    return lambda judge: MUSTS.setdefault(name, judge)


def flight_rule(name: str) -> Callable[[FlightJudge], FlightJudge]:
    """A rule that is judged for each configuration in each of its modes."""

    def register(judge: FlightJudge) -> FlightJudge:
        @rule(name)
        def each_flight(evidence: Evidence) -> Iterator[Ruling]:
            for flown in evidence.flights():
                for ruling in judge(flown):
                    yield replace(ruling, configuration=flown.configuration, mode=flown.mode_name)

        return judge

    return register


def percent(fraction: float) -> str:
    return f"{100 * fraction:,.3g} %" if abs(fraction) < 9.99 else f"{100 * fraction:,.0f} %"


def exceeds(value: float, limit: float) -> bool:
    """A value on its limit is within it, whichever way the last digit was rounded."""
    return value > limit + 1e-9 * abs(limit) + 1e-15
