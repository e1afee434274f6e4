"""The units of a report's figures: as it states them, or else as the user does."""

from contextlib import suppress
from dataclasses import dataclass, replace

from mpcc.formats.cad.report import Printed, Report
from mpcc.formats.options import ReadOptions
from mpcc.formats.questions import QUANTITIES, USUAL_UNITS, Interview, Question, key_of
from mpcc.formats.units import AmbiguousUnit, Unit, UnitError, parse_unit, unit_for

_INERTIA = "kg m^2"
_TENSORS = ("central", "at_origin", "principal")

Named = tuple[str, Unit]


@dataclass(frozen=True)
class Conversion:
    units: dict[str, Named]  # by field of Report

    def to_si(self, report: Report) -> Report:
        """Each block keeps the name of the unit that it was read in."""
        converted = {}
        for block, (name, unit) in self.units.items():
            printed: Printed = getattr(report, block)
            converted[block] = Printed(
                unit.to_si(printed.values), unit.to_si(printed.rounding), name
            )
        return replace(report, **converted)  # type: ignore[arg-type]


def _meaning(flagged: str | None, meanings: tuple[str, ...], si: str) -> str | None:
    """A flag is for the units that files lack, so it settles a doubt only by naming a meaning."""
    with suppress(UnitError):
        if flagged and unit_for(flagged, si) in [unit_for(each, si) for each in meanings]:
            return flagged
    return None


def _unit(
    where: str, stated: str | None, si: str, flagged: str | None, interview: Interview
) -> Named:
    quantity, choices = QUANTITIES[si], USUAL_UNITS[si]
    key, text = f"unit of {quantity}", f"The report does not state its unit of {quantity}."
    if stated:
        key = key_of(key, stated)
        try:
            return stated, unit_for(stated, si)
        except AmbiguousUnit as doubt:
            text = f"The report's unit of {quantity}, '{stated}', has more than one meaning."
            choices, flagged = doubt.meanings, _meaning(flagged, doubt.meanings, si)
        except UnitError:
            text = f"'{stated}' is not known as a unit of {quantity}."
    flag = f"--{quantity}-unit"
    question = Question(key, where, f"{text} Which is it?", choices, typed="a unit", flag=flag)
    name = interview.ask(question, flagged)
    try:
        return name, unit_for(name, si)
    except UnitError as error:
        name = interview.reject(question, str(error))
        return name, unit_for(name, si)


def _paired(mass: Named, length: Named) -> Named:
    size = mass[1].size * length[1].size ** 2
    name = f"{length[0]}^2 {mass[0]}" if "/" in mass[0] else f"{mass[0]} {length[0]}^2"
    return name, Unit(size, parse_unit(_INERTIA).powers)


def settle_units(
    where: str, report: Report, options: ReadOptions, interview: Interview
) -> Conversion:
    mass = _unit(where, report.mass.unit, "kg", options.mass_unit, interview)
    length = _unit(where, report.centre.unit, "m", options.length_unit, interview)
    units = {"mass": mass, "centre": length}
    has_no_units = not (report.mass.unit or report.centre.unit)
    are_flagged = has_no_units and options.mass_unit and options.length_unit
    is_paired = not options.inertia_unit and (report.has_consistent_units or are_flagged)
    for block in _TENSORS:
        if printed := getattr(report, block):
            units[block] = (
                _paired(mass, length)
                if is_paired and not printed.unit
                else _unit(where, printed.unit, _INERTIA, options.inertia_unit, interview)
            )
    return Conversion(units)
