"""The parts that carry mass, with quantity, growth, shapes and default sigmas applied."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mpcc.mass.design_groups import SHARED_TERMS, design_groups
from mpcc.mass.growth import allowance, worst_allowance
from mpcc.mass.shapes import moments_per_mass
from mpcc.model.frozen import Flags, Floats, Indices
from mpcc.model.parts import DIMENSIONS, INERTIA, POSITION, SIGMAS, Parts
from mpcc.model.policy import Policy


class Tally(IntEnum):
    """Sums kept beside the moments. Those from SIZE on count a negative mass as positive."""

    BASIC = 0
    LIQUID = 1
    WITH_MASS = 2
    WITHOUT_MASS = 3
    SIZE = 4
    ESTIMATED = 5
    CALCULATED = 6
    MEASURED = 7
    DEFAULT_SIGMAS = 8
    NO_SIGMAS = 9
    UNPLACED = 10
    SPREAD = 11  # of that, what is spread through the envelope


_BASIS = {
    Tally.ESTIMATED: ("E1", "E2", "S7"),
    Tally.CALCULATED: ("C3", "C4"),
    Tally.MEASURED: ("A5", "A6"),
}


class Sigmas(NamedTuple):
    """(10, n) standard deviations of mass, position and own inertia, which add in quadrature."""

    own: Floats  # independent from part to part
    common: Floats | None  # one error for each of the ten terms, which all the parts share
    alike: Floats | None  # (7, n), of `SHARED_TERMS`: errors that are the same in a design group


def zero_blanks(values: Floats) -> Floats:
    """In place. Callers account for the blanks apart, so that they never pass for zeros."""
    np.copyto(values, 0.0, where=np.isnan(values))
    return values


@dataclass(frozen=True, eq=False)
class Leaves:
    """Arrays whose last axis runs over `rows` of `parts`."""

    parts: Parts
    policy: Policy
    rows: Indices

    @classmethod
    def of(cls, parts: Parts, policy: Policy) -> "Leaves":
        return cls(parts, policy, np.flatnonzero(~parts.tree.is_assembly))

    @cached_property
    def pick(self) -> Indices | slice:
        """`rows`, as an index that copies nothing where every row is a leaf."""
        return slice(None) if len(self.rows) == len(self.parts) else self.rows

    def _column(self, name: str) -> Floats:
        return self.parts[name][self.pick]

    @cached_property
    def quantity(self) -> Floats:
        if "qty" not in self.parts.columns:
            return np.broadcast_to(1.0, len(self.rows))
        return np.where(np.isnan(self._column("qty")), 1.0, self._column("qty"))

    @cached_property
    def has_mass(self) -> Flags:
        return ~np.isnan(self._column("mass"))

    @cached_property
    def is_zero(self) -> Flags:
        return np.equal(self.basic_mass, 0) & self.has_mass

    @cached_property
    def growth(self) -> Floats:
        return allowance(self.parts, self.policy)[self.pick]

    @cached_property
    def doubtful_growth(self) -> Floats:
        """How much more a growth that is unknown, or negative, could be: a fraction of `mass`."""
        stated = zero_blanks(self.growth.copy())
        most = (1 + worst_allowance(self.parts, self.policy)[self.pick]) / (1 + stated) - 1
        return np.where(self.growth >= 0, 0.0, most)

    @cached_property
    def _scale(self) -> Floats:
        if not {"mga", "maturity"} & set(self.parts.columns):
            return self.quantity
        return self.quantity * (1 + zero_blanks(self.growth.copy()))

    @cached_property
    def basic_mass(self) -> Floats:
        return zero_blanks(self._column("mass") * self.quantity)

    @cached_property
    def mass(self) -> Floats:
        if self._scale is self.quantity:
            return self.basic_mass
        return zero_blanks(self._column("mass") * self._scale)

    @cached_property
    def placed(self) -> Flags:
        x, y, z = (np.isnan(self._column(name)) for name in POSITION)
        return ~(x | y | z)

    @cached_property
    def position(self) -> Floats:
        position = self.parts.stack(POSITION, self.pick)
        position[:, ~self.placed] = 0.0
        return position

    @cached_property
    def inertia(self) -> Floats:
        inertia = np.empty((len(INERTIA), len(self.rows)))
        for name, term in zip(INERTIA, inertia, strict=True):
            zero_blanks(np.multiply(self._column(name), self._scale, out=term))
        shapes, shape = self.parts.coded("shape")
        for code, name in enumerate(shapes):
            if name:
                chosen = np.flatnonzero((shape[self.pick] == code) & np.isnan(self._column("ixx")))
                per_mass = moments_per_mass(name, self.parts.stack(DIMENSIONS, self.rows[chosen]))
                inertia[:3, chosen] = zero_blanks(per_mass * self.mass[chosen])
        return inertia

    @cached_property
    def rounding(self) -> Floats:
        return zero_blanks(self._column("inertia_rounding") * self._scale)

    def _by_maturity(self, values: Mapping[str, float], otherwise: float) -> Floats:
        codes, maturity = self.parts.coded("maturity")
        return np.array([values.get(code, otherwise) for code in codes])[maturity[self.pick]]

    @cached_property
    def _has_maturity(self) -> Flags:
        return self.parts.given("maturity")[self.pick]

    @cached_property
    def _states_a_sigma(self) -> Flags:
        return self.parts.any_given(SIGMAS)[self.pick]

    @cached_property
    def sigma(self) -> Floats | None:
        """(10, n): as stated, else the default for the part's maturity. None if there is none."""
        if not (self._states_a_sigma | self._has_maturity).any():
            return None
        return self._sigmas(cautious=False)

    @cached_property
    def cautious_sigma(self) -> Floats | None:
        """As `sigma`, with each blank maturity and each unknown growth at its worst."""
        return self._sigmas(cautious=True) if self.sigma_is_unknown.any() else self.sigma

    @cached_property
    def is_as_stated(self) -> Flags:
        """Whether a part states a sigma, in a table where none has a category, maturity or mga."""
        keeps_growth = self.parts.any_given(("category", "maturity", "mga"))[self.pick].any()
        return self._states_a_sigma & ~keeps_growth

    @cached_property
    def sigma_is_unknown(self) -> Flags:
        """Whether a default rests on a blank maturity, or any sigma's effect on a blank growth."""
        is_stated = np.logical_and.reduce([self.parts.given(name) for name in SIGMAS])[self.pick]
        is_grown = (self.growth >= 0) | self.is_as_stated
        unknown: Flags = ~((is_stated | self._has_maturity) & is_grown) & (self.mass != 0)
        return unknown

    @cached_property
    def groups(self) -> Indices | None:
        return design_groups(self.parts, self.rows)

    def split(self, sigma: Floats) -> Sigmas:
        own, common = self._own_and_common(sigma)
        if self.groups is None:
            return Sigmas(own, common, None)
        own, alike = own.copy(), own[SHARED_TERMS] * (self.groups >= 0)
        own[SHARED_TERMS] -= alike
        return Sigmas(own, common, alike)

    def _own_and_common(self, sigma: Floats) -> tuple[Floats, Floats | None]:
        """Stated sigmas are independent; the defaults are guesses, and partly err together."""
        shared = self.policy.correlation
        is_default = np.array([~self.parts.given(name)[self.pick] for name in SIGMAS])
        if not shared or not sigma.any(where=is_default):
            return sigma, None
        common = sigma * is_default
        own = sigma - common * (1 - (1 - shared) ** 0.5)
        common *= shared**0.5
        if (is_negative := self.mass < 0).any():  # a correction errs with what it corrects
            common[:, is_negative] *= np.repeat([-1, 1, -1], [1, 3, 6])[:, None]
        return own, common

    def _sigmas(self, *, cautious: bool) -> Floats:
        sigma = self.parts.stack(SIGMAS, self.pick)
        sigma[0] *= self.quantity
        sigma[4:] *= self.quantity
        if cautious:  # a misplaced part weighs in with its growth
            sigma[1:4] *= 1 + self.doubtful_growth * ~self.is_as_stated
        blank = np.isnan(sigma)
        if not blank.any():
            return sigma

        def default(table: Mapping[str, float]) -> Floats:
            if cautious:
                return self._by_maturity(table, max(table.values())) * (1 + self.doubtful_growth)
            return self._by_maturity(table, 0.0)

        np.copyto(sigma[0], default(self.policy.sigma_mass) * np.abs(self.mass), where=blank[0])
        np.copyto(sigma[1:4], default(self.policy.sigma_position), where=blank[1:4])
        moments = np.abs(self.inertia[:3]) * default(self.policy.sigma_inertia)
        np.copyto(sigma[4:7], moments, where=blank[4:7])
        # A product is as uncertain as the mass distribution allows, however small it is itself.
        products = np.minimum(moments[[0, 0, 1]], moments[[1, 2, 2]]) / 2
        np.copyto(sigma[7:], products, where=blank[7:])
        return sigma

    @cached_property
    def tallies(self) -> dict[Tally, Floats | Flags]:
        """Those left out are zero for every part."""
        size = np.abs(self.mass)
        tallies: dict[Tally, Floats | Flags] = {
            Tally.BASIC: self.basic_mass,
            Tally.WITH_MASS: self.has_mass,
            Tally.SIZE: size,
        }
        if not self.has_mass.all():
            tallies[Tally.WITHOUT_MASS] = ~self.has_mass
        shares = {
            Tally.NO_SIGMAS: ~(self._has_maturity | self._states_a_sigma),
            Tally.UNPLACED: ~self.placed,
        }
        if self._has_maturity.any():
            for tally, codes in _BASIS.items():
                shares[tally] = self._by_maturity(dict.fromkeys(codes, 1.0), 0.0) > 0
            complete = np.logical_and.reduce([self.parts.given(name) for name in SIGMAS[:4]])
            shares[Tally.DEFAULT_SIGMAS] = self._has_maturity & ~complete[self.pick]
        for tally, counts in shares.items():
            if counts.any():
                tallies[tally] = size if counts.all() else size * counts
        return tallies
