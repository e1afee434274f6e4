"""From a report to one part, with the sign of its products proven where the report allows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mpcc.editing.update import Table
from mpcc.errors import Fault, Refused, refuse_if_any
from mpcc.formats.cad.parsers import Incomplete, Printed, Report, parse_report
from mpcc.formats.options import ReadOptions
from mpcc.formats.units import UnitError, unit_for
from mpcc.mass.tensors import to_six, transfer
from mpcc.model.frozen import Floats
from mpcc.model.parts import INERTIA, POSITION, PRINCIPAL, Parts

_ENTRY_SIGNS = {"tensor": np.ones((3, 3)), "integral": 2 * np.eye(3) - 1}
# Beyond its printed digits, a tool's own arithmetic may differ by this much.
_SLACK = 1e-6
_COARSE = 0.01


@dataclass(frozen=True)
class ReadReport:
    table: Table
    notes: tuple[str, ...]
    how_signed: str


def _in_si(where: str, report: Report, options: ReadOptions) -> Report:
    paired = (
        options.mass_unit and options.length_unit and f"{options.mass_unit} {options.length_unit}^2"
    )
    inertia = "kg m^2", options.inertia_unit or paired, "--inertia-unit, or both the others"
    kinds = {
        "mass": ("kg", options.mass_unit, "--mass-unit"),
        "centre": ("m", options.length_unit, "--length-unit"),
        **dict.fromkeys(("central", "at_origin", "principal"), inertia),
    }
    converted, faults = {}, []
    for name, (si, told, flag) in kinds.items():
        if (printed := getattr(report, name)) is None:
            continue
        try:
            if not (unit := printed.unit or told):
                raise UnitError(
                    f"the report does not state the unit that is to become {si}. Give {flag}"
                )
            size = unit_for(unit, si)
            converted[name] = Printed(
                size.to_si(printed.values), size.to_si(printed.rounding), unit
            )
        except UnitError as error:
            faults.append(Fault(where, *str(error).split(". ", 1)))
    refuse_if_any(faults)
    return replace(report, **converted)  # type: ignore[arg-type]


def _fits_principal(report: Report, tensor: Floats, _signs: Floats) -> bool | None:
    if (stated := report.principal) is None:
        return None
    slack = np.linalg.norm(report.central.rounding) + stated.rounding.max()
    misfit = np.abs(np.linalg.eigvalsh(tensor) - np.sort(stated.values)).max()
    return bool(misfit <= slack + _SLACK * np.abs(tensor).max())


def _fits_origin(report: Report, tensor: Floats, signs: Floats) -> bool | None:
    if (stated := report.at_origin) is None:
        return None
    mass, centre = report.mass.values[0], report.centre.values
    widest = (abs(mass) + report.mass.rounding[0]) * np.abs(
        transfer(np.abs(centre) + report.centre.rounding)
    )
    slack = widest - np.abs(mass * transfer(centre)) + _SLACK * np.abs(stated.values).max()
    slack += (stated.rounding + report.central.rounding).reshape(3, 3)
    misfit = np.abs(stated.values.reshape(3, 3) * signs - tensor - mass * transfer(centre))
    return bool((misfit <= 1.001 * slack).all())


def _sign(where: str, report: Report, told: str | None) -> tuple[str, str]:
    """The convention of the printed products, and how it is known."""
    printed = report.central.values.reshape(3, 3)
    if (np.abs(printed - printed.T).ravel() > 2 * report.central.rounding).any():
        raise Refused.because(
            where, "its tensor is not symmetric", "Save the report again, unedited"
        )
    proofs: dict[str, list[str]] = {}
    for witness, fits in (
        ("its principal moments", _fits_principal),
        ("its tensor about the origin", _fits_origin),
    ):
        verdicts = {
            sign: fits(report, printed * signs, signs) for sign, signs in _ENTRY_SIGNS.items()
        }
        fitting = [sign for sign, verdict in verdicts.items() if verdict]
        if not fitting and None not in verdicts.values():
            cause = f"{witness} and its tensor about the centre disagree, whichever the sign"
            raise Refused.because(where, cause, "Save the report again, unedited, in one frame")
        if len(fitting) == 1:
            proofs.setdefault(fitting[0], []).append(witness)
    if len(proofs) > 1:
        cause = "its principal moments and its tensor about the origin prove opposite signs"
        raise Refused.because(where, cause, "Save the report again, unedited")
    for sign, witnesses in proofs.items():
        if told not in (None, sign):
            cause = f"--products says {told}, but {witnesses[0]} can fit only {sign}"
            raise Refused.because(where, cause, "Leave the flag out")
        return sign, f"proven by {' and '.join(witnesses)}"
    if told:
        return told, "as stated by --products; the report cannot prove it"
    return report.sign, f"from {report.tool}'s documentation; the report cannot prove it"


def _coarseness(report: Report) -> Iterator[str]:
    for what, printed in (("mass", report.mass), ("inertia", report.central)):
        size, rounding = np.abs(printed.values).max(), printed.rounding.max()
        if rounding > _COARSE * size:
            share = f"is good only to {100 * rounding / size:.2g} %" if size else "reads as zero"
            yield f"Its {what} {share}. Print it with more decimals, or in smaller units."


def read_report(where: str, text: str, options: ReadOptions) -> ReadReport | None:
    """None if the text is no report."""
    try:
        report = parse_report(text)
    except Incomplete as error:
        raise Refused.because(where, *str(error).split(". ", 1)) from None
    if report is None:
        return None
    if report.reference_point and not options.frame:
        cause = f"its coordinates run from {report.reference_point}, not from the model's origin"
        raise Refused.because(
            where, cause, "Name the frame whose origin is that point, with --frame"
        )
    report = _in_si(where, report, options)
    sign, how = _sign(where, report, options.products)
    tensor = report.central.values.reshape(3, 3) * _ENTRY_SIGNS[sign] + 0.0
    part = options.part or report.name or where.rpartition(".")[0] or where
    row = {"id": part, "mass": report.mass.values[0]}
    row |= dict(zip((*POSITION, *INERTIA), (*report.centre.values, *to_six(tensor)), strict=True))
    if report.principal and how.startswith("proven"):
        row |= dict(zip(PRINCIPAL, np.sort(report.principal.values), strict=True))
    notes = [
        f"{where}: read a {report.tool} report as part {part}, in {report.mass.unit}, "
        f"{report.centre.unit} and {report.central.unit}.",
        f"Its products are in the {sign} convention, {how}.",
    ]
    notes += _coarseness(report)
    if not tensor.any():  # rounded to nothing, which must not replace a shape or a recorded tensor
        row = {key: value for key, value in row.items() if key not in (*INERTIA, *PRINCIPAL)}
    if options.frame:
        row["frame"] = options.frame
    else:
        notes.append(
            "Its coordinates are taken as those of the part's frame; --frame names another."
        )
    table = replace(
        Table.exact(Parts.from_rows([row]), where),
        keyed_by_name=np.ones(1, dtype=bool),
        inertia_rounding=report.central.rounding.max(keepdims=True),
    )
    return ReadReport(table, tuple(notes), f"{report.tool}; products {sign}, {how}")
