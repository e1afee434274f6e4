"""Mass growth allowance."""

import numpy as np

from mpcc.model.frozen import Floats
from mpcc.model.parts import Parts
from mpcc.model.policy import EUROPEAN_GROWTH, GROWING, GrowthRow, Policy


def allowance(parts: Parts, policy: Policy) -> Floats:
    """Each row's growth as a fraction: `mga` if given, else the table's; NaN if neither says."""
    if "maturity" not in parts.columns:
        return parts["mga"]
    maturities, maturity = parts.coded("maturity")

    def of(row: GrowthRow) -> Floats:
        return np.array([getattr(row, code) if code in GROWING else np.nan for code in maturities])

    table = policy.growth_by_category()
    if table is None:
        growth = of(EUROPEAN_GROWTH)[maturity]
    else:
        growth = np.full(len(parts), np.nan)
        names, category = parts.coded("category")
        for code, name in enumerate(names):
            for row in reversed(table.get(name, [])):
                too_heavy = np.abs(parts["mass"]) > (row.up_to or np.inf) * (1 + 1e-12)
                rows = (category == code) & ~too_heavy
                growth[rows] = of(row)[maturity[rows]]
    growth[np.array([code not in ("", *GROWING) for code in maturities], bool)[maturity]] = 0.0
    return np.where(parts.given("mga"), parts["mga"], growth)


def _most(policy: Policy, category: str, maturity: str) -> float:
    table = policy.growth_by_category() or {"": [EUROPEAN_GROWTH]}
    rows = table.get(category) or [row for rows in table.values() for row in rows]
    codes = [code for code in GROWING if maturity in ("", code)]
    return max((getattr(row, code) for row in rows for code in codes), default=0.0)


def most_growth(policy: Policy) -> float:
    return _most(policy, "", "")


def worst_allowance(parts: Parts, policy: Policy) -> Floats:
    """The most that the table could give each row, given any category or maturity that it has."""
    (names, category), (codes, maturity) = parts.coded("category"), parts.coded("maturity")
    worst: Floats = np.array([[_most(policy, name, code) for code in codes] for name in names])
    return worst[category, maturity]
