"""Measurements beside what the roll-up predicts for them."""

from collections.abc import Collection, Iterator

import numpy as np

from mpcc.mass.bodies import Totals
from mpcc.mass.rollup import RollUp
from mpcc.mass.summary import known_terms
from mpcc.mass.tensors import to_matrix
from mpcc.model.assurance import TERM_UNITS, TERMS, Measurement, Pendulum
from mpcc.model.frozen import Floats, unit
from mpcc.model.results import Comparison


def _predicted(rollup: RollUp, measurement: Measurement) -> Totals:
    settings = rollup.settings
    configuration = settings.configuration(measurement.configuration or settings.sequence[0])
    if measurement.item is None:
        return rollup.whole(configuration, frame=measurement.frame)
    if measurement.configuration is None:
        configuration = configuration.model_copy(update={"without": ()})
    return rollup.item(configuration, measurement.item, measurement.frame)


def _about_wire(pendulum: Pendulum, values: Floats) -> tuple[float, Floats]:
    """The moment about the pendulum's axis, and its slope with each of the ten terms."""
    axis = unit(pendulum.axis)
    offset = np.zeros(3) if pendulum.through is None else values[1:4] - pendulum.through
    across = offset - axis * (axis @ offset)
    by_entry = to_matrix(np.eye(6)) @ axis @ axis
    slope = np.concatenate([[across @ across], 2 * values[0] * across, by_entry])
    return float(by_entry @ values[4:] + values[0] * slope[0]), slope


def compare(rollup: RollUp, stale: Collection[str]) -> Iterator[Comparison]:
    for name, measurement in rollup.settings.measurements.items():
        totals = _predicted(rollup, measurement)
        (values,), (sigmas,) = known_terms(totals)
        rows = [
            (term, TERM_UNITS[term], *read, values[TERMS.index(term)], sigmas[TERMS.index(term)])
            for term, read in measurement.readings().items()
        ]
        if pendulum := measurement.pendulum:
            moment, slope = _about_wire(pendulum, values)
            variance = np.maximum(slope @ totals.covariance[0] @ slope, 0.0)
            sigma = np.nan if np.isnan(sigmas[4]) else np.sqrt(variance)
            rows.append(("pendulum", "kg m^2", *pendulum.moment(), moment, sigma))
        for term, term_unit, measured, sigma_measured, predicted, sigma_predicted in rows:
            yield Comparison(
                measurement=name,
                term=term,
                unit=term_unit,
                date=measurement.date,
                reference=measurement.reference,
                measured=measured,
                sigma_measured=sigma_measured,
                predicted=None if np.isnan(predicted) else predicted,
                sigma_predicted=None if np.isnan(sigma_predicted) else sigma_predicted,
                stale=name in stale,
            )
