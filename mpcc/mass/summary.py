"""From array totals to the reported values, with None for whatever is not known."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mpcc.mass.bodies import Totals
from mpcc.mass.frames import sweep_grid
from mpcc.mass.leaves import Tally
from mpcc.mass.rollup import RollUp
from mpcc.mass.tensors import principal, to_matrix
from mpcc.mass.uncertainty import (
    SIGMAS,
    chance_outside,
    deviations,
    moment_accuracy,
    principal_sigmas,
)
from mpcc.model.assurance import TERMS
from mpcc.model.frozen import Floats, FrozenDict, as_matrix, as_vector
from mpcc.model.mission import Configuration
from mpcc.model.parts import POSITION
from mpcc.model.quantities import Amount
from mpcc.model.results import ConfigurationResult, LimitResult, MassProperties, MassShares, Sigma
from mpcc.model.spacecraft import Settings

Result = TypeVar("Result", bound=MassProperties)


class Correction(NamedTuple):
    """What some measurements make of a configuration's ten terms."""

    measurements: tuple[str, ...]
    change: Floats
    replaced: Floats  # the variance of the predictions that the readings replace
    variance: Floats  # and that of the readings


Corrections = Callable[[Configuration], Sequence[Correction]]


def known_terms(totals: Totals) -> tuple[Floats, Floats]:
    """Values and sigmas of mass, centre and tensor, a row a total, NaN where unknown."""
    values, tallies = totals.values.copy(), totals.tallies.T
    values[np.isnan(values[:, 1]), 4:] = np.nan
    values[(tallies[Tally.WITH_MASS] == 0) & (tallies[Tally.WITHOUT_MASS] > 0)] = np.nan
    sigma = deviations(totals.covariance)
    stated = (tallies[Tally.NO_SIGMAS] < tallies[Tally.SIZE] * (1 - 1e-12)) | sigma.any(axis=1)
    return values, np.where(stated[:, None] & ~np.isnan(values), sigma, np.nan)


def _shares(tallies: Floats) -> MassShares | None:
    if not tallies[Tally.SIZE]:
        return None
    share = tallies / tallies[Tally.SIZE]
    classified = share[Tally.ESTIMATED] + share[Tally.CALCULATED] + share[Tally.MEASURED]
    return MassShares(
        estimated=share[Tally.ESTIMATED],
        calculated=share[Tally.CALCULATED],
        measured=share[Tally.MEASURED],
        unclassified=max(round(1 - classified, 12), 0.0),
        default_sigmas=share[Tally.DEFAULT_SIGMAS],
        no_sigmas=share[Tally.NO_SIGMAS],
        unplaced=share[Tally.UNPLACED],
        spread=share[Tally.SPREAD],
    )


def _fields(values: Floats, sigma: Floats, tallies: Floats, allowable: float) -> dict[str, Any]:
    dry = values[0] - tallies[Tally.LIQUID]
    growth = dry - tallies[Tally.BASIC]
    if abs(growth) < 1e-12 * (tallies[Tally.SIZE] + tallies[Tally.LIQUID]):
        growth = 0.0
    numbers = {
        "mass": values[0],
        "basic_mass": values[0] - growth,
        "dry_mass": dry,
        "growth": growth,
        "allowable": allowable,
        "margin": allowable - dry,
        "margin_fraction": (allowable - dry) / (tallies[Tally.BASIC] or np.nan),
    }
    return {
        **{name: None if np.isnan(value) else value for name, value in numbers.items()},
        **_centre_and_tensor(values),
        "sigma": Sigma(mass=None if np.isnan(sigma[0]) else sigma[0], **_centre_and_tensor(sigma)),
        "shares": _shares(tallies),
        "parts_without_mass": round(tallies[Tally.WITHOUT_MASS]),
    }


def _centre_and_tensor(terms: Floats) -> dict[str, Any]:
    if np.isnan(terms[1]):
        return {"cg": None, "inertia": None}
    return {"cg": as_vector(terms[1:4]), "inertia": as_matrix(to_matrix(terms[4:]))}


def less_unexplained(result: Result, mass: float) -> Result:
    """With that much less margin."""
    if mass <= 1e-12 * abs(result.mass or 0.0):
        return result
    fields = {"unexplained": mass}
    if result.margin is not None and result.dry_mass is not None:
        fields["margin"] = result.margin - mass
        if basic := result.dry_mass - (result.growth or 0.0):
            fields["margin_fraction"] = fields["margin"] / basic
    return result.model_copy(update=fields)


def assembly_results(
    rollup: RollUp, configuration: Configuration, rows: set[int] | None = None
) -> dict[str, MassProperties]:
    """Every assembly that is aboard, or only those of `rows`, in outline order."""
    totals, parts = rollup.assemblies(configuration), rollup.parts
    values, sigma = known_terms(totals)
    order = parts.tree.outline_order()
    order = order[parts.tree.is_assembly[order] & ~rollup.absent(configuration)[order]]
    allocation = parts["allocation"]
    return {
        parts.ids[row]: MassProperties(
            **_fields(values[node], sigma[node], totals.tallies[node], allocation[row])
        )
        for row, node in zip(order, np.searchsorted(rollup.assembly_rows, order), strict=True)
        if rows is None or row in rows
    }


def postures(settings: Settings, stated: Configuration) -> Iterator[Configuration]:
    """The configuration as stated, then over a grid of its swept joints."""
    yield stated
    swept = {name: settings.frames[name] for name in stated.sweep or ()}
    for fractions in sweep_grid(len(swept)).tolist():
        values = {
            name: Amount(low.value + (high.value - low.value) * fraction, frame.joint_unit)
            for (name, frame), fraction in zip(swept.items(), fractions, strict=True)
            for low, high in filter(None, [frame.range])
        }
        states = FrozenDict({**stated.states, **values})
        yield stated.model_copy(update={"states": states})


def _limits(rollup: RollUp, name: str, measured: Corrections) -> Iterator[LimitResult]:
    """Each where it has the least room: over the swept joints, as predicted and as measured."""
    settings = rollup.settings
    limits = {key: each for key, each in settings.limits.items() if each.configuration == name}
    if not limits:
        return
    found: list[tuple[Floats, Floats, tuple[str, ...]]] = []
    is_estimate = rollup.is_estimate(settings.configuration(name))
    for posture in postures(settings, settings.configuration(name)):
        (predicted,), (spread,) = known_terms(rollup.whole(posture))
        found.append((predicted, spread, ()))
        for each in measured(posture):
            variance = np.maximum(spread**2 - each.replaced, 0) + each.variance
            found.append((predicted + each.change, np.sqrt(variance), each.measurements))
    values, sigmas = (np.array([each[index] for each in found]).T for index in (0, 1))
    for key, limit in limits.items():
        for term, bound in limit.bounds().items():
            along, errors = values[TERMS.index(term)], sigmas[TERMS.index(term)]
            low = -np.inf if bound.min is None else bound.min
            high = np.inf if bound.max is None else bound.max
            room = np.minimum(along - low, high - along) - SIGMAS * np.nan_to_num(errors)
            worst = int(np.argmin(room))
            value, sigma = (
                None if np.isnan(e[worst]) else float(e[worst]) for e in (along, errors)
            )
            chance = None
            if value is not None and sigma is not None and (term == "mass" or not is_estimate):
                chance = chance_outside(value, sigma, bound.min, bound.max)
            yield LimitResult(
                limit=key,
                term=term,
                value=value,
                sigma=sigma,
                min=bound.min,
                max=bound.max,
                probability=chance,
                measurements=found[worst][2],
            )


def mass_properties(settings: Settings, totals: Totals) -> MassProperties:
    (values,), (sigma,) = known_terms(totals)
    allowable = np.nan if settings.allowable_dry_mass is None else settings.allowable_dry_mass
    return MassProperties(**_fields(values, sigma, totals.tallies[0], allowable))


def configuration_result(
    rollup: RollUp, name: str, totals: Totals, measured: Corrections = lambda _: ()
) -> ConfigurationResult:
    settings = rollup.settings
    fields = dict(mass_properties(settings, totals))
    fields |= {"principal_moments": None, "principal_axes": None}
    if rollup.is_estimate(settings.configuration(name)):  # no sigma says how far off that is
        fields["sigma"] = Sigma(mass=fields["sigma"].mass)
    if fields["inertia"]:
        inertia = np.array(fields["inertia"])
        moments, axes = principal(inertia)
        fields |= {"principal_moments": as_vector(moments), "principal_axes": as_matrix(axes)}
        if fields["sigma"].inertia:
            of_moments, of_axes = principal_sigmas(inertia, totals.covariance[0, 4:, 4:])
            fields["moment_accuracy"] = moment_accuracy(inertia, totals.covariance[0, 4:, 4:])
            fields["sigma"] = fields["sigma"].model_copy(
                update={
                    "principal_moments": as_vector(of_moments),
                    "principal_axes": as_vector(of_axes),
                }
            )
    elif rollup.parts.any_given(POSITION).any():
        centre = rollup.centre_by_axis(settings.configuration(name))
        if not np.isnan(centre).all():
            fields["cg"] = tuple(None if np.isnan(each) else float(each) for each in centre)
    on_top = settings.policy.margin_on_top
    if on_top is not None and fields["dry_mass"] is not None:
        fields["with_system_margin"] = fields["dry_mass"] * (1 + on_top)
    return ConfigurationResult(
        **fields,
        liquid=rollup.liquid(settings.configuration(name)),
        limits=tuple(_limits(rollup, name, measured)),
    )
