"""A reading with the questions about which parts its rows mean, and the answers that it keeps."""

from collections.abc import Mapping
from dataclasses import replace

from mpcc.formats.answers import Answers
from mpcc.formats.matching.asking import WITHIN, Terms, is_about_matching
from mpcc.formats.matching.record import Record
from mpcc.formats.matching.scope import ALL_OF, PART_OF, assembly_called
from mpcc.formats.matching.update import match
from mpcc.formats.reading import Reading
from mpcc.formats.sheets.guess.given import Given
from mpcc.formats.sheets.words import compact, has


def _scope_named(answer: str) -> str:
    return answer.removeprefix(ALL_OF).removeprefix(PART_OF)


def own_rows(reading: Reading, given: Given) -> dict[str, str]:
    """Answers for the rows that might be subtotals, and bear the name of the table's assembly."""
    waiting = [each.key for each in reading.questions if "subtotal" in each.choices]
    if not (waiting and (within := given.options.within)):
        return {}
    names = {within}
    if given.head:
        record = Record(given.head().parts)
        row = assembly_called(record, within)
        names |= {record.parts.ids[row], record.name(row)}
    keys = {compact(f"row: {name}") for name in names}
    return {key: "subtotal" for key in waiting if compact(key) in keys}


def _terms(reading: Reading, given: Given, known: Answers, told: Mapping[str, str]) -> Terms:
    """A saved reading speaks for a sheet with the very names that it was saved for.

    Any other was of another edition at best. Two suppliers may well share a harness and a total,
    so its answers about rows need most names in common, and the same assembly.
    """
    answers = {k: a for k, a in given.interview.answers.items() if is_about_matching(k)}
    old, new = ({n for n in each.names if not has("total", n)} for each in (known, reading.answers))
    if given.options.reading and old in (set(), new):
        return Terms(answers)
    is_same_list = 2 * len(old & new) > len(new) or not old
    if WITHIN in told and WITHIN in known.answers and given.head:
        record, was = Record(given.head().parts), _scope_named(known.answers[WITHIN])
        now = record.named(_scope_named(told[WITHIN]))
        is_same_list = record.parts.index.get(was) in now
    answers = {k: a for k, a in answers.items() if is_same_list or k in told or k == WITHIN}
    return Terms(answers, answers.keys() - told)


def with_matching(
    reading: Reading, given: Given, known: Answers, told: Mapping[str, str]
) -> Reading:
    """`known` was saved or kept, and `told` is said now. The rows must be read first."""
    reading = replace(reading, terms=_terms(reading, given, known, told))
    if reading.questions or not (reading.parts and given.head):
        return reading
    if not (given.is_shown or reading.terms.answers):
        return reading
    pairing = match(reading.parts, given.head(), reading.terms, replacing=given.replacing).pairing
    questions, interview = pairing.asking.questions(), pairing.asking.interview
    asked = {each.key for each in questions}
    used = {key: answer for key, answer in interview.used.items() if key not in asked}
    return replace(
        reading,
        answers=replace(reading.answers, answers={**reading.answers.answers, **used}),
        questions=questions,
        answered=(*reading.answered, *(q for key, q in interview.answered.items() if key in used)),
        awaits_matching=bool(questions),
    )
