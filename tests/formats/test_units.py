"""Units as people write them."""

import pint
import pytest

from mpcc.formats.units import COMMON, parse_unit, read_quantity, write_quantity
from mpcc.model.quantities import Amount


def test_short_table_of_units_agrees_with_pint():
    registry = pint.UnitRegistry()
    for name, unit in COMMON.items():
        if name in registry and name not in ("pct",):
            assert float(unit.size) == pytest.approx(
                registry.Quantity(1.0, name).to_base_units().magnitude
            ), name


@pytest.mark.parametrize(
    "text",
    [
        "kg m^2",
        "kg m2",
        "kg·m²",
        "KG-M^2",
        "kgm2",
        "kg*m**2",
        "kg_m2",
        "kilograms * square meters",
        "N m s^2",
    ],
)
def test_spellings_of_one_unit(text):
    assert parse_unit(text) == parse_unit("kg m^2")


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("50 mNm", "N m", 0.05),
        ("4 Nms", "N m s", 4),
        ("2 ft lbf", "N m", 2.7116358966628),
        ("1 Mg", "kg", 1000),
        ("100 nmi", "m", 185200),
        ("30 rpm", "rad/s", 3.14159265358979),
        ("60 arcmin", "rad", 0.01745329251994),
        ("1.008 g/cm3", "kg/m^3", 1008),
    ],
)
def test_quantities(text, unit, value):
    amount = read_quantity(text, (unit,))
    assert amount.value == pytest.approx(value, rel=1e-12)
    assert read_quantity(write_quantity(amount), (unit,)) == amount


def test_an_awkward_share_is_written_exactly():
    assert read_quantity(write_quantity(Amount(1 / 3, "1")), ("1",)).value == 1 / 3


@pytest.mark.parametrize(
    ("text", "si", "value"),
    [
        ("10 oz-in", "N m", 0.0706155),
        ("2 ft-lb-s", "N m s", 2.711636),
        ("0.5 rev/s", "rad/s", 3.141593),
    ],
)
def test_units_of_data_sheets(text, si, value):
    assert read_quantity(text, (si,)).value == pytest.approx(value, rel=1e-6)
