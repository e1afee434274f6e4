"""What a measurement was taken of, and what the roll-up predicts for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpcc.mass.bodies import Totals
from mpcc.mass.ground import FlightHardware
from mpcc.mass.rollup import RollUp
from mpcc.mass.summary import known_terms
from mpcc.mass.tensors import to_matrix
from mpcc.model.assurance import TERMS, Measurement, Pendulum
from mpcc.model.frozen import Flags, Floats, unit
from mpcc.model.mission import Configuration
from mpcc.model.parts import POSITION, PRODUCTS
from mpcc.model.spacecraft import Settings

PENDULUM = "pendulum"


def readings(measurement: Measurement) -> dict[str, tuple[float, float]]:
    """Value and sigma by term, with the pendulum's."""
    swung = {PENDULUM: measurement.pendulum.moment()} if measurement.pendulum else {}
    return measurement.readings() | swung


def on_the_stand(settings: Settings, measurement: Measurement) -> Configuration:
    if measurement.configuration:
        return settings.configuration(measurement.configuration)
    return settings.configuration(settings.sequence[0]).model_copy(update={"without": ()})


@dataclass(frozen=True, eq=False)
class Specimen:
    """What was measured, as the roll-up has it, in the measurement's frame."""

    rollup: RollUp
    measurement: Measurement

    @cached_property
    def configuration(self) -> Configuration:
        return on_the_stand(self.rollup.settings, self.measurement)

    @cached_property
    def totals(self) -> Totals:
        item, frame = self.measurement.item, self.measurement.frame
        if item is None:
            return self.rollup.as_given.whole(self.configuration, frame=frame)
        return self.rollup.item(self.configuration, item, frame)

    @cached_property
    def leaves(self) -> Flags:
        return self.rollup.inside(self.configuration, self.measurement.item)[
            self.rollup.leaves.rows
        ]

    def share(self, flight: FlightHardware) -> float:
        """Of the basic mass of the heaviest configuration that flies."""
        rollup, settings = self.rollup, self.rollup.settings
        sizes = np.abs(rollup.leaves.basic_mass)
        aboard = (
            ~rollup.absent(settings.configuration(name))[rollup.leaves.rows]
            for name in flight.configurations
        )
        whole = max(aboard, key=lambda flags: sizes[flags].sum())
        return float(sizes[whole & self.leaves].sum() / (sizes[whole].sum() or 1.0))

    @cached_property
    def predicted(self) -> dict[str, tuple[float, float]]:
        """Value and sigma by term, NaN where unknown."""
        (values,), (sigmas,) = known_terms(self.totals)
        found = dict(zip(TERMS, zip(values.tolist(), sigmas.tolist(), strict=True), strict=True))
        if pendulum := self.measurement.pendulum:
            moment, slope = _about_wire(pendulum, values)
            variance = np.maximum(slope @ self.totals.covariance[0] @ slope, 0.0)
            found[PENDULUM] = moment, np.nan if np.isnan(sigmas[4]) else float(np.sqrt(variance))
        return found

    def size(self, term: str, flight: FlightHardware) -> float:
        """What a reading's error is a fraction of: not a stand, nor the arm of a pendulum."""
        rollup, item, frame = self.rollup, self.measurement.item, self.measurement.frame
        whole = rollup.whole(flight.of_configuration(self.configuration), frame=frame).values[0]
        own = self.totals.values[0] if item or not whole[0] else whole
        if term in POSITION:  # the spacecraft's radius of gyration, since a centre can be zero
            return float(np.sqrt(abs(whole[4:7].mean() / (whole[0] or 1.0))))
        if term in PRODUCTS:
            return float(abs(own[4:7].mean()))
        read = abs(readings(self.measurement)[term][0])
        if term == PENDULUM and (pendulum := self.measurement.pendulum):
            central = _about_wire(pendulum.model_copy(update={"through": None}), own)[0]
        else:
            central = own[TERMS.index(term)]
        return float(min(read, central) if central > 0 else read)


def _about_wire(pendulum: Pendulum, values: Floats) -> tuple[float, Floats]:
    """The moment about the pendulum's axis, and its slope with each of the ten terms."""
    axis = unit(pendulum.axis)
    offset = np.zeros(3) if pendulum.through is None else values[1:4] - pendulum.through
    across = offset - axis * (axis @ offset)
    by_entry = to_matrix(np.eye(6)) @ axis @ axis
    slope = np.concatenate([[across @ across], 2 * values[0] * across, by_entry])
    return float(by_entry @ values[4:] + values[0] * slope[0]), slope
