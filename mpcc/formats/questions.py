"""What a file does not say for itself, put as questions, and the answers that are known."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

from mpcc.errors import Fault, Refused, choices, listed

# The choices offered for a unit that is not stated, by SI unit. Any other unit may be typed.
USUAL_UNITS = {
    "kg": ("kg", "g", "lb", "oz", "tonne"),
    "m": ("m", "mm", "cm", "in", "ft"),
    "kg m^2": ("kg m^2", "kg mm^2", "kg cm^2", "g mm^2", "g cm^2", "lb in^2", "slug ft^2"),
}
DECIMAL_MARKS = {"point": ".", "comma": ","}
QUANTITIES = {"kg": "mass", "m": "length", "kg m^2": "inertia"}


@dataclass(frozen=True)
class Question:
    """`key` is made of headings and labels, so that its answer serves the file's next edition.

    `text` is whole sentences, and names no flag: a browser shows it too.
    """

    key: str
    place: str
    text: str
    choices: tuple[str, ...]
    hints: Mapping[str, str] = field(default_factory=dict)  # what a choice means, or comes to
    typed: str = ""  # what may be typed in place of a choice, such as "a unit"
    flag: str = ""  # how the reading flags answer it, such as "--mass-unit"
    branches: bool = False  # its answer decides which other questions arise
    only_if: str = ""  # the answers under which it arises, if not under all

    def refusal(self, path: str) -> Fault:
        """As `check` and `commit` put it."""
        offer = f"Choose from: {listed(self.choices, 15)}. " * bool(self.choices)
        flag = f", or give {self.flag}" * bool(self.flag)
        condition = f"If {self.only_if}: " * bool(self.only_if)
        return Fault(
            self.place, condition + self.text, f"{offer}Answer with mpcc read {path}{flag}"
        )


def key_of(kind: str, subject: str) -> str:
    """With no equals sign, since `--answer KEY=CHOICE` splits at the first."""
    return f"{kind}: {' '.join(subject.replace('=', ' ').split())}"


def is_choice_of_mass(key: str) -> bool:
    """Whether the key is of the question which column is the mass, in any of its forms."""
    return bool(re.match(r"mass($|[:,])", key))


@dataclass
class Interview:
    """Hands out the answers that are known, and gathers the questions that have none.

    An open question is answered for now with its first choice, so that reading goes on and every
    other question is found in the same round.
    """

    answers: Mapping[str, str] = field(default_factory=dict)
    headings: Collection[str] = ()  # of the table that `answers` were given for, if that is known
    open: dict[str, Question] = field(default_factory=dict)
    answered: dict[str, Question] = field(default_factory=dict)
    used: dict[str, str] = field(default_factory=dict)  # what was told or proven, to be remembered

    def told(self, key: str, valid: Iterable[str] | None = None) -> str | None:
        """A correction, which holds whether or not there was any doubt."""
        if (answer := self.answers.get(key)) is None:
            return None
        if valid is not None and answer not in (valid := list(valid)):
            cause = f"'{answer}' is not allowed"
            raise Refused.because(f"the answer to '{key}'", cause, choices(answer, valid))
        self.used[key] = answer
        return answer

    def ask(self, question: Question, flagged: str | None = None) -> str:
        """`flagged` is what a reading flag says, which overrides any answer."""
        given = flagged or self.answers.get(question.key)
        if given is not None:
            spelt = [each for each in question.choices if each.casefold() == given.casefold()]
            if flagged or spelt or question.typed:
                self.answered[question.key] = question
                is_exact = given in question.choices or not spelt
                self.used[question.key] = given if is_exact else spelt[0]
                return self.used[question.key]
            return self.reject(question, f"'{given}' is not among the choices")
        self.put(question)
        return question.choices[0] if question.choices else ""

    def put(self, question: Question) -> None:
        """Opens it, whatever is known: an answer that still held would have been used by now."""
        self.open.setdefault(question.key, question)

    def reject(self, question: Question, cause: str) -> str:
        """Reopens a question whose answer cannot be used."""
        self.used.pop(question.key, None)
        self.open[question.key] = replace(question, text=f"{question.text} ({cause}.)")
        return question.choices[0] if question.choices else ""

    def is_new(self, heading: str) -> bool:
        """Whether the answers were given before the table had this column."""
        return bool(self.headings) and heading not in self.headings

    def trial(self, more: Mapping[str, str] | None = None) -> "Interview":
        """For trying a reading whose questions may never be put."""
        return Interview({**self.answers, **(more or {})}, self.headings)

    def adopt(self, trial: "Interview") -> None:
        self.open |= {key: each for key, each in trial.open.items() if key not in self.open}
        self.answered |= trial.answered
        self.used |= trial.used
