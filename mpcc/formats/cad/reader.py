"""From a report to one part. What its own figures cannot prove is asked."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mpcc.editing.update import Table
from mpcc.errors import Refused
from mpcc.formats.cad import arithmetic
from mpcc.formats.cad.conversion import Conversion, settle_units
from mpcc.formats.cad.parsers import find_reports
from mpcc.formats.cad.report import Damaged, Printed, Report, WrongMark
from mpcc.formats.options import ReadOptions
from mpcc.formats.questions import DECIMAL_MARKS, Interview, Question
from mpcc.mass.tensors import to_six
from mpcc.model.frozen import Floats
from mpcc.model.parts import INERTIA, POSITION, PRINCIPAL, Parts

_COARSE = 0.01

ByMark = dict[str, Report]  # one report, read with each decimal mark that its figures allow


@dataclass(frozen=True)
class ReadReport:
    """Provisional while a question is open. `figures` are labels, each with a value and unit."""

    table: Table | None
    notes: tuple[str, ...]
    how_signed: str
    figures: tuple[tuple[str, str], ...]


def _shown(values: Floats, unit: str | None) -> str:
    return f"{', '.join(f'{value + 0.0:.10g}' for value in values)} {unit or ''}".rstrip()


def _mass_of(printed: Printed) -> str:
    return _shown(printed.values, printed.unit)


def _by_mark(parse: Callable[[str], Report]) -> ByMark:
    found, unreadable = {}, []
    for name, mark in DECIMAL_MARKS.items():
        try:
            found[name] = parse(mark)
        except WrongMark as figure:
            unreadable.append(f"'{figure}' cannot have a decimal {name}")
    if not found:
        raise Damaged(f"{', and '.join(unreadable)}. Save the report again, unedited")
    return found


def _fingerprint(report: Report) -> tuple[object, ...]:
    blocks = (report.mass, report.centre, report.central)
    return report.reference_point, *((*each.values.tolist(), each.unit) for each in blocks)


def _one_report(where: str, reports: list[ByMark], interview: Interview) -> ByMark:
    """A report that is merely repeated, as Nastran's often is, counts once."""
    distinct: dict[tuple[object, ...], ByMark] = {}
    for by_mark in reports:
        first = next(iter(by_mark.values()))
        distinct.setdefault((first.name, *_fingerprint(first)), by_mark)
    if len(distinct) == 1:
        return reports[0]
    names = [key[0] for key in distinct]
    labelled = {
        str(name) if name and names.count(name) == 1 else f"{name or 'report'} {number}": by_mark
        for number, (name, by_mark) in enumerate(zip(names, distinct.values(), strict=True), 1)
    }
    hints = {
        label: " or ".join(dict.fromkeys(_mass_of(each.mass) for each in by_mark.values()))
        for label, by_mark in labelled.items()
    }
    text = "The file holds several reports. Which is wanted?"
    question = Question("report", where, text, tuple(labelled), hints, branches=True)
    return labelled[interview.ask(question)]


def _with_mass_line(where: str, by_mark: ByMark, interview: Interview) -> ByMark:
    if not (lines := next(iter(by_mark.values())).mass_lines):
        return by_mark
    hints = {label: _mass_of(line) for label, line in lines.items()}
    text = "No line of the report is known to be the part's mass. Which is it?"
    label = interview.ask(Question("mass line", where, text, tuple(lines), hints, branches=True))
    return {mark: replace(each, mass=each.mass_lines[label]) for mark, each in by_mark.items()}


def _possible_marks(by_mark: ByMark, units: Conversion) -> list[str]:
    """The wrong mark makes 1,500 a thousand times too large, which products of figures betray."""
    marks = list(by_mark)
    for test in (arithmetic.is_consistent, arithmetic.mass_is_density_times_volume):
        marks = [mark for mark in marks if test(units.to_si(by_mark[mark]))] or marks
    return marks


def _decimal_mark(
    where: str, by_mark: ByMark, marks: list[str], flagged: str | None, interview: Interview
) -> str:
    if flagged and flagged not in marks:
        cause = f"its figures prove a decimal {marks[0]}, not the {flagged} that was stated"
        raise Refused.because(where, cause, "Leave the decimal mark unstated (--decimal)")
    if len({_fingerprint(by_mark[mark]) for mark in marks}) == 1:
        return marks[0]
    question = Question(
        "decimal",
        where,
        "The report's figures can be read with either decimal mark. Which does it use?",
        tuple(marks),
        {mark: f"the mass is {_mass_of(by_mark[mark].mass)}" for mark in marks},
        flag="--decimal",
    )
    return interview.ask(question, flagged)


def _sign(where: str, report: Report, flagged: str | None, interview: Interview) -> tuple[str, str]:
    """The convention of the printed products, and how it is known."""
    if proof := arithmetic.proven_sign(report):
        sign, witnesses = proof
        if flagged not in (None, sign):
            cause = f"its products were stated as {flagged}, but {witnesses[0]} can fit only {sign}"
            raise Refused.because(where, cause, "Leave the convention unstated (--products)")
        return sign, f"proven by {' and '.join(witnesses)}"
    if stated := flagged or interview.told("products", arithmetic.ENTRY_SIGNS):
        return stated, "as stated; the report cannot prove it"
    if report.sign:
        return report.sign, f"from {report.tool}'s documentation; the report cannot prove it"
    if not any(to_six(report.central.values.reshape(3, 3))[3:]):
        return "integral", "or in either, since they are zero"
    question = Question(
        "products",
        where,
        "The report's words on the sign of its products of inertia are not understood, and its "
        "figures fit either. Which convention does it use?",
        ("integral", "tensor"),
        {
            "integral": "+∫xy dm: SolidWorks's positive tensor notation, its default",
            "tensor": "−∫xy dm: SolidWorks's negative tensor notation",
        },
        flag="--products",
    )
    return interview.ask(question), "assumed until that is answered"


def _frame(where: str, report: Report, flagged: str | None, interview: Interview) -> str | None:
    if not report.reference_point:
        return flagged or interview.told("frame")
    text = (
        f"The report's coordinates run from {report.reference_point}, not from the model's "
        "origin. Which frame has its origin at that point?"
    )
    question = Question("frame", where, text, (), typed="a frame", flag="--frame")
    frame = interview.ask(question, flagged).strip()
    if not frame and question.key not in interview.open:
        interview.reject(question, "A frame must be named")
    return frame


def _coarseness(report: Report) -> Iterator[str]:
    for what, printed in (("mass", report.mass), ("inertia", report.central)):
        size, rounding = np.abs(printed.values).max(), printed.rounding.max()
        if rounding > _COARSE * size:
            share = f"is good only to {100 * rounding / size:.2g} %" if size else "reads as zero"
            yield f"Its {what} {share}. Print it with more decimals, or in smaller units."


def _table(where: str, part: str, frame: str | None, report: Report, sign: str, how: str) -> Table:
    tensor = report.central.values.reshape(3, 3) * arithmetic.ENTRY_SIGNS[sign] + 0.0
    row = {"id": part, "mass": report.mass.values[0]}
    row |= dict(zip(POSITION, report.centre.values, strict=True))
    if tensor.any():  # one that is rounded to nothing must not replace a shape or a recorded one
        row |= dict(zip(INERTIA, to_six(tensor), strict=True))
        if report.principal and how.startswith("proven"):
            row |= dict(zip(PRINCIPAL, np.sort(report.principal.values), strict=True))
    if frame:
        row["frame"] = frame
    return replace(
        Table.exact(Parts.from_rows([row]), where),
        keyed_by_name=np.ones(1, dtype=bool),
        inertia_rounding=report.central.rounding.max(keepdims=True),
    )


def _figures(part: str, report: Report, sign: str) -> tuple[tuple[str, str], ...]:
    """In SI, with the products in the report's own sign."""
    six = np.array(to_six(report.central.values.reshape(3, 3)))
    return (
        ("part", part),
        ("mass", _shown(report.mass.values, "kg")),
        ("centre", _shown(report.centre.values, "m")),
        ("moments", f"{_shown(six[:3], 'kg m^2')} (xx, yy, zz)"),
        ("products", f"{_shown(six[3:], 'kg m^2')} (xy, xz, yz; {sign} convention)"),
    )


def _read(
    where: str, reports: list[ByMark], options: ReadOptions, interview: Interview
) -> ReadReport:
    by_mark = _with_mass_line(where, _one_report(where, reports, interview), interview)
    units = settle_units(where, next(iter(by_mark.values())), options, interview)
    # Figures in a guessed unit prove nothing, unless they agree in any units as Nastran's do.
    is_guess = bool(interview.open) and not next(iter(by_mark.values())).has_consistent_units
    marks = list(by_mark) if is_guess else _possible_marks(by_mark, units)
    report = units.to_si(by_mark[_decimal_mark(where, by_mark, marks, options.decimal, interview)])
    frame = _frame(where, report, options.frame, interview)
    if is_guess and not arithmetic.is_consistent(report):
        sign, how = options.products or report.sign or "integral", "assumed for now"
    else:
        sign, how = _sign(where, report, options.products, interview)
    part = options.part or report.name or where.rpartition(".")[0] or where
    notes = [
        f"{where}: read a {report.tool} report as part {part}, in {report.mass.unit}, "
        f"{report.centre.unit} and {report.central.unit}.",
        f"Its products are in the {sign} convention, {how}.",
        *_coarseness(report),
    ]
    if not (frame or report.reference_point):
        notes.append("Its coordinates are taken as those of the part's frame (--frame).")
    return ReadReport(
        _table(where, part, frame, report, sign, how),
        tuple(notes),
        f"{report.tool}; products {sign}, {how}",
        _figures(part, report, sign),
    )


def read_report(
    where: str, text: str, options: ReadOptions, interview: Interview
) -> ReadReport | None:
    """None if the text is no report. A damaged or self-contradicting one is refused."""
    own = interview.trial()  # so that its open questions are this report's alone
    try:
        reports = [_by_mark(parse) for parse in find_reports(text)]
        return _read(where, reports, options, own) if reports else None
    except Damaged as error:
        raise Refused.because(where, *str(error).rsplit(". ", 1)) from None
    except Refused:
        if not any(question.branches for question in own.open.values()):
            raise
        return ReadReport(None, (), "", ())  # another answer may suit the flags
    finally:
        interview.adopt(own)
