"""The needs that rules share, each with what finds the gaps in it."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from mpcc.criteria.gaps_in_envelope import turning
from mpcc.criteria.gaps_in_flight import dispersion, disturbances, flown_in, pointing_error
from mpcc.criteria.gaps_in_parts import (
    flight_hardware,
    growth,
    masses,
    maturities,
    measurements,
    positions,
    sigmas,
    sizes,
)
from mpcc.criteria.registry import Evidence, Scope
from mpcc.criteria.slack import Shortfall, Slack

Finder = Callable[[Evidence, Scope], Iterable[Shortfall]]


_OF_THE_PARTS: dict[str, Finder] = {
    "masses": masses,
    "positions": positions,
    "growth": growth,
    "growth allowances": partial(growth, of_all=True),
    "sizes": sizes,
    "sigmas": sigmas,
    "maturities": maturities,
    "no contrary measurement": measurements,
    "flight hardware": flight_hardware,
}
_OF_THE_FLIGHT: dict[str, Finder] = {
    "disturbances": disturbances,
    "dispersion": dispersion,
    "pointing error": pointing_error,
}


def _in_flight(evidence: Evidence, scope: Scope, slack: Slack | None) -> Slack | None:
    if slack is None or not (slack.at_three_sigma or slack.centre):
        return slack
    if (flown := flown_in(evidence, scope)).result.design is None:
        return slack
    if slack.rearranged:
        flight = evidence.flight(flown.configuration, flown.mode_name)
        slack = replace(slack, turning=slack.rearranged * turning(flight))
    return replace(slack, torque=evidence.exposure(scope).torque(slack))


def shortfalls(evidence: Evidence, need: str, scope: Scope) -> list[Shortfall]:
    if (need, scope) not in evidence.found:
        if need in _OF_THE_PARTS and scope.mode:
            at_rest = shortfalls(evidence, need, scope._replace(mode=None))
            found = [Shortfall(gap, _in_flight(evidence, scope, slack)) for gap, slack in at_rest]
        else:
            finder = _OF_THE_FLIGHT.get(need) if scope.mode else _OF_THE_PARTS.get(need)
            found = list(finder(evidence, scope)) if finder else []
        evidence.found[need, scope] = found
    return evidence.found[need, scope]
