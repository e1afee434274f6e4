"""What a report's redundant figures prove, within their rounding. All are in SI here."""

from contextlib import suppress

import numpy as np

from mpcc.formats.cad.report import Damaged, Report
from mpcc.formats.units import UnitError, unit_for
from mpcc.mass.tensors import transfer
from mpcc.model.frozen import Floats

# What the printed entries are multiplied by to give the tensor's, by convention.
ENTRY_SIGNS = {"tensor": np.ones((3, 3)), "integral": 2 * np.eye(3) - 1}
# Beyond its printed digits, a tool's own arithmetic may differ by this much.
_SLACK = 1e-6


def _fits_principal(report: Report, signs: Floats) -> bool | None:
    if (stated := report.principal) is None:
        return None
    tensor = report.central.values.reshape(3, 3) * signs
    slack = np.linalg.norm(report.central.rounding) + stated.rounding.max()
    misfit = np.abs(np.linalg.eigvalsh(tensor) - np.sort(stated.values)).max()
    return bool(misfit <= slack + _SLACK * np.abs(tensor).max())


def _fits_origin(report: Report, signs: Floats) -> bool | None:
    if (stated := report.at_origin) is None:
        return None
    tensor = report.central.values.reshape(3, 3) * signs
    mass, centre = report.mass.values[0], report.centre.values
    # The transfer term is as uncertain as the rounded mass and centre make it.
    widest = (abs(mass) + report.mass.rounding[0]) * np.abs(
        transfer(np.abs(centre) + report.centre.rounding)
    )
    slack = widest - np.abs(mass * transfer(centre)) + _SLACK * np.abs(stated.values).max()
    slack += (stated.rounding + report.central.rounding).reshape(3, 3)
    misfit = np.abs(stated.values.reshape(3, 3) * signs - tensor - mass * transfer(centre))
    return bool((misfit <= 1.001 * slack).all())


def proven_sign(report: Report) -> tuple[str, list[str]] | None:
    """The only convention that fits, and its witnesses. Raises Damaged if neither does."""
    printed = report.central.values.reshape(3, 3)
    if (np.abs(printed - printed.T).ravel() > 2 * report.central.rounding).any():
        raise Damaged("its tensor is not symmetric. Save the report again, unedited")
    proofs: dict[str, list[str]] = {}
    for witness, fits in (
        ("its principal moments", _fits_principal),
        ("its tensor about the origin", _fits_origin),
    ):
        verdicts = {sign: fits(report, signs) for sign, signs in ENTRY_SIGNS.items()}
        fitting = [sign for sign, verdict in verdicts.items() if verdict]
        if not fitting and None not in verdicts.values():
            raise Damaged(
                f"{witness} and its tensor about the centre disagree, whichever the sign. "
                "Save the report again, unedited, in one frame"
            )
        if len(fitting) == 1:
            proofs.setdefault(fitting[0], []).append(witness)
    if len(proofs) > 1:
        raise Damaged(
            "its principal moments and its tensor about the origin prove opposite signs. "
            "Save the report again, unedited"
        )
    return next(iter(proofs.items()), None)


def is_consistent(report: Report) -> bool:
    try:
        proven_sign(report)
    except Damaged:
        return False
    return True


def mass_is_density_times_volume(report: Report) -> bool:
    """False is no fault in itself, since a user may override the mass."""
    density, volume, mass = report.density, report.volume, report.mass
    if density and volume and density.unit and volume.unit:
        with suppress(UnitError):
            size = unit_for(density.unit, "kg/m^3").size * unit_for(volume.unit, "m^3").size
            either_way = np.array([-1, 1])
            low, high = (
                float(size)
                * (density.values + either_way * density.rounding)
                * (volume.values + either_way * volume.rounding)
            )
            slack = mass.rounding[0] + _SLACK * abs(mass.values[0])
            return bool(low - slack <= mass.values[0] <= high + slack)
    return False
