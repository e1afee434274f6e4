"""Trying each choice of a reading's open questions, so that one round of answers is enough."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from mpcc.errors import Refused
from mpcc.formats.questions import Question
from mpcc.formats.reading import Reading
from mpcc.formats.sheets.reading import TEXT

MOST_TRIALS, MOST_ROWS_TRIED = 60, 200_000  # beyond these, a question may wait for the next round
Outcomes = Mapping[str, Reading]  # by choice


def _outcomes(question: Question, read: Callable[[Mapping[str, str]], Reading]) -> Outcomes:
    found = {}
    for choice in question.choices:
        try:
            found[choice] = read({question.key: choice})
        except Refused:
            continue  # it is refused again, with the reason, if it is chosen
    return found


def _with_sums(question: Question, outcomes: Outcomes) -> Question:
    if len({each.sum for each in outcomes.values()}) < 2:
        return question
    hints = {
        choice: "; ".join(filter(None, (question.hints.get(choice), f"sum {each.sum_in_words}")))
        for choice, each in outcomes.items()
    }
    return replace(question, hints=hints)


def looking_ahead(
    reading: Reading, read: Callable[[Mapping[str, str]], Reading]
) -> tuple[Question, ...]:
    """The open questions with what each choice comes to, and those that a choice would raise.

    `read` reads the file again with more answers.
    """
    rows = sum(len(table.amounts.cells) for table in reading.tables)
    budget = min(MOST_TRIALS, MOST_ROWS_TRIED // max(rows, 1))
    questions, raised = {each.key: each for each in reading.questions}, dict[str, list[str]]()
    # What the arithmetic has proven comes into doubt only under a choice that it speaks against.
    proven = {c.key for c in reading.columns if c.role not in (TEXT, "mass", "fallback_mass")}
    for place, question in enumerate(reading.questions):
        if not question.branches or len(question.choices) > budget:
            continue
        budget -= len(question.choices)
        outcomes = _outcomes(question, read)
        for choice, outcome in outcomes.items():
            for each in (each for each in outcome.questions if each.key not in proven):
                if each.key not in questions or each.key in raised:
                    raised.setdefault(each.key, []).append(f"'{question.key}' is {choice}")
                known = questions.setdefault(each.key, each)
                if each.key.startswith("column: "):
                    roles = dict.fromkeys((*known.choices, *each.choices))
                    questions[each.key] = replace(known, choices=tuple(roles))
        still_open = {c: {q.key for q in each.questions} for c, each in outcomes.items()}
        for later in reading.questions[place + 1 :]:
            needless = [choice for choice, keys in still_open.items() if later.key not in keys]
            if needless and not questions[later.key].only_if:
                only_if = f"'{question.key}' is not {' or '.join(needless)}"
                questions[later.key] = replace(questions[later.key], only_if=only_if)
        if not reading.is_report:
            questions[question.key] = _with_sums(questions[question.key], outcomes)
    return tuple(
        replace(each, only_if=" or ".join(raised[key][:3])) if key in raised else each
        for key, each in questions.items()
    )
