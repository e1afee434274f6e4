"""Units as people write them."""

import subprocess
import sys

import pint
import pytest

from mpcc.formats.units import (
    LISTED,
    AmbiguousUnit,
    UnitError,
    is_common_unit,
    parse_unit,
    read_quantity,
    unit_for,
    write_quantity,
)
from mpcc.model.quantities import Amount

POUND, INCH, LBF = 0.45359237, 0.0254, 4.4482216152605
# Listed words that pint lacks, or takes for something that no engineer means.
IN_PINT = {
    "kilogram": "kgs kgr kilo kilos kilogramme kilogrammes kilogramm kilogramo kilogramos "
    "chilogrammo chilogrammi kilogrammo kilogrammi chili кг 千克 公斤 キログラム 킬로그램",
    "gram": "gm gms gramme grammes gramm gramo gramos grammo grammi г гр 克 公克 グラム 그램",
    "milligram": "milligramme milligrammes milligramm miligramo miligramos milligrammo "
    "milligrammi мг 毫克 ミリグラム",
    "tonne": "tonnen tonelada toneladas tonnellata tonnellate т 吨 公噸 トン",
    "pound": "lbm lbmass libra libras livre livres pfund libbra libbre",
    "ounce": "ouncemass onza onzas once onces unze unzen oncia",
    "kilopound": "klbm",
    "short_ton": "shortton",
    "long_ton": "longton",
    "slinch": "slinches snail snails",
    "meter": "metro metros metri mts mtr mtrs м 米 公尺 メートル 미터",
    "millimeter": "mms milímetro milímetros millimetro millimetri мм 毫米 公釐 ミリメートル ミリ "
    "밀리미터",
    "centimeter": "cms centímetro centímetros zentimeter centimetri см 厘米 公分 センチメートル "
    "センチ 센티미터",
    "kilometer": "kms kilometros chilometri км",
    "inch": "ins pulgada pulgadas pouce pouces zoll pollice pollici",
    "foot": "pie pies pied pieds fuß piede piedi",
    "gallon": "usgal",
    "imperial_gallon": "ukgal",
    "radian": "rads",
    "ampere": "amps",
    "grade": "gradian",
    "week": "wk wks",
    "month": "mo",
    "year": "y",
    "degree/second": "dps",
    "percent": "pct",
    "dimensionless": "fraction",
    "kg/A/s^2/1e4": "gauss",  # pint's is of the Gaussian system, with other dimensions
}


def test_every_listed_unit_agrees_with_pint():
    registry = pint.UnitRegistry()
    known_as = {word: name for name, words in IN_PINT.items() for word in words.split()}
    for word, unit in LISTED.items():
        base = registry.Quantity(1.0 * registry(known_as.get(word, word))).to_base_units()
        powers = dict(base.unit_items())
        names = ("kilogram", "meter", "second", "ampere", "radian")
        assert float(unit.size) == pytest.approx(base.magnitude, rel=1e-12), word
        assert unit.powers == tuple(powers.get(name, 0) for name in names), word
        assert parse_unit(word) == unit, word


@pytest.mark.parametrize(
    ("si", "size", "texts"),
    [
        ("kg", 1000, "mt, MT, mT, T, Mg, metric ton, Metric Tons, metric tonnes, Tonnen"),
        ("kg", 1, "KG, Kgs., kilos, КГ, ㎏, ｋｇ, 公斤, kgf"),
        ("kg", 0.001, "G, gms, Gramm, gramos, г"),
        ("kg", POUND, "LBS, lbf, pounds mass, libras"),
        ("kg", 2000 * POUND, "short tons"),
        ("kg", LBF / INCH, "lbf s^2/in, lb-sec^2/in, slinch"),
        ("m", 0.001, "MM, millimètres, milimetros, мм"),
        ("m", INCH, '″, ", Zoll'),
        ("m", 1852, "NM, nautical miles"),
        ("m", 100, "hectometer, Hectometres"),
        ("m", 201.168, "furlong"),
        ("rad", 4.84813681e-6, "″, arcsec"),
        ("N m", 1, "NM, Nm, nm, N-M, N·m, newton metres"),
        ("N m", 0.001, "mNm, mN-m, mnm, Nmm, millinewton meters"),
        ("N m s", 1, "NMS, Nms, N ms, N-m-sec, J s"),
        ("N m s", 0.001, "mNms, mN·m·s"),
        ("N m^2", 1, "Nm2, Nm², Pa m^4"),
        ("N m^2", LBF * INCH**2, "lb in^2, psi in^4"),
        ("N m/rad", 1000, "kNm/rad"),
        ("N", 1e-6, "µN, μN, uN"),
        ("A m^2", 1, "Am2, AM^2, J/T"),
        ("T m^3", 0.001, "mT m^3"),
        ("T m^3", 1e-10, "G cm^3"),
        ("kg/m^3", 1000, "g/cc, kg/L, grams per cubic centimeter, Gramm pro Kubikzentimeter"),
        ("kg m^2", 1e-9, "gramos * milímetros cuadrados, Gramm *  QuadratMillimeter"),
        ("kg m^2", 1e-9, "grammes * millimètres carrés, grammi * millimetri quadrati, 克*平方毫米"),
        ("kg m^2", POUND * INCH**2, "lb-in2, libras * pulgadas cuadradas, lb sq in, lb in sq."),
        ("kg m^2", LBF / 16 * INCH, "oz-in-s^2"),
    ],
)
def test_what_engineers_mean(si, size, texts):
    for text in texts.split(", "):
        assert float(unit_for(text, si).size) == pytest.approx(size, rel=1e-5), text


@pytest.mark.parametrize(
    ("text", "si", "sizes"),
    [
        ("grs", "kg", [0.001, 64.79891e-6]),
        ("GR", "kg", [0.001, 64.79891e-6]),
        ("gr mm^2", "kg m^2", [1e-9, 64.79891e-12]),
        ("Tons", "kg", [1000, 907.18474, 1016.0469088]),
        ("MG", "kg", [1e-6, 1000]),
        ("MN-M", "N m", [0.001, 1e6]),
        ("MNMS", "N m s", [0.001, 1e6]),
        ("mil", "m", [25.4e-6, 0.001]),
        ("Mm", "m", [0.001, 1e6]),
        ("nm", "m", [1852, 1e-9]),
        ("lb/gal", "kg/m^3", [119.826427, 99.776373]),
    ],
)
def test_two_meanings_are_offered_and_each_can_be_written(text, si, sizes):
    with pytest.raises(AmbiguousUnit, match="more than one meaning") as caught:
        read_quantity(f"25 {text}", (si,))
    meanings = caught.value.meanings
    assert [float(unit_for(each, si).size) for each in meanings] == pytest.approx(sizes)
    assert all(each in str(caught.value) for each in meanings)


def test_a_mark_that_fits_two_accepted_kinds_is_ambiguous():
    with pytest.raises(AmbiguousUnit):
        read_quantity("5″", ("rad", "m"))


@pytest.mark.parametrize(
    ("si", "texts"),
    [
        ("kg", "kt, ct, dr, Gg, pg, mlb, kiloton, bags, quarter, mm, grams per cubic millimeter"),
        ("m", "Nm, pc, pm, fm, hm, pt, rods, links, degC, {}, " + "lb " * 25),
    ],
)
def test_abbreviations_off_the_list_and_everyday_words_are_no_units(si, texts):
    for text in texts.split(", "):
        with pytest.raises(UnitError) as caught:
            unit_for(text, si)
        assert not isinstance(caught.value, AmbiguousUnit), text


def test_words_of_a_heading():
    assert all(is_common_unit(text, "kg") for text in ("grs", "ton", "mt", "gramos", "кг", "T"))
    assert is_common_unit("milímetros", "m")
    assert not is_common_unit("grs", "m")
    words = ("a", "n", "d", "y", "L", "us", "once", "mas", "second", "per kg", "furlong", "")
    assert [word for word in words if is_common_unit(word)] == []


def test_headings_and_listed_units_do_not_load_pint():
    code = (
        "import sys; from mpcc.formats.units import *; is_common_unit('furlong', 'm'); "
        "is_common_unit('Ms'); unit_for('mt', 'kg'); sys.exit('pint' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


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
