"""What a rule is given, what it gives back, and the list of them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from mpcc.criteria.catalogue import RULES
from mpcc.mass.rollup import RollUp
from mpcc.model.findings import Status
from mpcc.model.mission import Mode
from mpcc.model.results import Comparison, ConfigurationResult, ModeResult
from mpcc.model.spacecraft import Settings


@dataclass(frozen=True)
class Ruling:
    status: Status
    message: str
    value: float | None = None
    limit: float | None = None
    unit: str | None = None
    worse: Literal["higher", "lower"] = "higher"
    item: str | None = None
    configuration: str | None = None
    mode: str | None = None


class Flown(NamedTuple):
    settings: Settings
    configuration: str
    mode_name: str
    mode: Mode
    result: ModeResult


@dataclass(frozen=True)
class Evidence:
    rollup: RollUp
    configurations: Mapping[str, ConfigurationResult]
    measurements: tuple[Comparison, ...]

    @property
    def settings(self) -> Settings:
        return self.rollup.settings

    def flights(self) -> Iterator[Flown]:
        for name, configuration in self.configurations.items():
            for mode, result in configuration.modes.items():
                yield Flown(self.settings, name, mode, self.settings.modes[mode], result)


Judge = Callable[[Evidence], Iterable[Ruling]]
FlightJudge = Callable[[Flown], Iterable[Ruling]]
JUDGES: dict[str, list[Judge]] = {name: [] for name in RULES}


def rule(name: str) -> Callable[[Judge], Judge]:
    def register(judge: Judge) -> Judge:
        JUDGES[name].append(judge)
        return judge

    return register


def flight_rule(name: str) -> Callable[[FlightJudge], FlightJudge]:
    """A rule that is judged for each configuration in each of its modes."""

    def register(judge: FlightJudge) -> FlightJudge:
        @rule(name)
        def each_flight(evidence: Evidence) -> Iterator[Ruling]:
            for flown in evidence.flights():
                scope = {"configuration": flown.configuration, "mode": flown.mode_name}
                yield from (Ruling(**vars(ruling) | scope) for ruling in judge(flown))

        return judge

    return register


def percent(fraction: float) -> str:
    return f"{100 * fraction:,.3g} %" if abs(fraction) < 9.99 else f"{100 * fraction:,.0f} %"


def exceeds(value: float, limit: float) -> bool:
    """A value on its limit is within it, whichever way the last digit was rounded."""
    return value > limit + 1e-9 * abs(limit) + 1e-15
