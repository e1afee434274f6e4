"""Questions about rows: one for all where there are many, and answers that lapse."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from mpcc.errors import listed
from mpcc.formats.questions import Interview, Question, key_of

WITHIN, EVERY = "within", "every"
KINDS = ("match", "renamed", "qty of", "mass of", "assembly", "units of")
MATCH, RENAMED, QTY, MASS_OF, ASSEMBLY, UNITS = KINDS
MOST_ASKED_SINGLY = 8  # of one kind


@dataclass(frozen=True)
class Terms:
    """The answers about a file's rows, and the keys of those given for another edition."""

    answers: Mapping[str, str] = field(default_factory=dict)
    recalled: Collection[str] = ()


def is_about_matching(key: str) -> bool:
    return key == WITHIN or (": " in key and key.partition(": ")[0] in (*KINDS, EVERY))


class Asking:
    """`recalled` are the keys of answers that were given for another edition, or another sheet."""

    def __init__(self, answers: Mapping[str, str], recalled: Collection[str] = ()) -> None:
        held = {k: a for k, a in answers.items() if not (k in recalled and k.startswith(EVERY))}
        self.answers, self.recalled = held, recalled
        self.interview = Interview(held)
        self._first: Question | None = None
        self._open = defaultdict[str, list[tuple[Question, Mapping[str, str]]]](list)

    def trial(self) -> "Asking":
        return Asking(self.answers, self.recalled)

    def put_first(self, question: Question) -> None:
        """The others depend on its answer, so they wait."""
        self._first = question

    def ask(self, question: Question, in_general: Mapping[str, str] | None = None) -> str | None:
        """None while it is open. `in_general` gives its choice for each answer to all its kind."""
        key, interview = question.key, self.interview
        general = in_general or {choice: choice for choice in question.choices}
        kind = key.partition(": ")[0]
        if key in self.recalled and not (
            question.typed or self.answers.get(key) in question.choices
        ):
            self.answers.pop(key, None)
        if key in self.answers:
            answer = interview.ask(question)
            return None if key in interview.open else answer
        if key_of(EVERY, kind) in self.answers:
            for_all = self._for_all(kind, [question], general)
            if (answer := interview.ask(for_all)) and for_all.key not in interview.open:
                interview.used[key] = general[answer]
                return general[answer]
            return None
        self._open[kind].append((question, general))
        return None

    def _for_all(self, kind: str, each: list[Question], general: Mapping[str, str]) -> Question:
        first, text = each[0], "What holds for every row of this kind?"
        if len(each) > 1:
            others = listed([question.key.partition(": ")[2] for question in each[1:]])
            text = f"The same is open for {others}. What holds for all {len(each):,}?"
        hints = {c: first.hints[own] for c, own in general.items() if c == own and c in first.hints}
        return Question(
            key_of(EVERY, kind),
            first.place,
            f"{first.text} {text} A row's own answer, as to '{first.key}', comes first.",
            tuple(general),
            hints,
        )

    def questions(self) -> tuple[Question, ...]:
        if self._first:
            return (self._first,)
        found = dict(self.interview.open)
        for kind, waiting in self._open.items():
            each = [question for question, _ in waiting]
            if len(each) > MOST_ASKED_SINGLY:
                each = [self._for_all(kind, each, waiting[0][1])]
            found |= {question.key: question for question in each}
        return tuple(
            replace(each, flag=each.flag or f'--answer "{key}=CHOICE"')
            for key, each in found.items()
        )
