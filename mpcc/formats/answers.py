"""The part of a reading that outlasts its file, as TOML: a key and an answer on each line."""

import json
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from textwrap import wrap
from typing import Any

from mpcc.errors import Refused
from mpcc.formats.questions import Question


@dataclass(frozen=True)
class Answers:
    """`headings` and `names` are of the table that they were given for; a report has none.

    Those for a CAD model have its own name as `model`, and the `digest` of that export.
    """

    answers: Mapping[str, str] = field(default_factory=dict)
    headings: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
    file: str = ""
    source: str = ""  # where they were kept, such as "revision 3"
    model: str = ""
    digest: str = ""


def from_document(document: Mapping[str, Any], source: str) -> Answers:
    answers = dict(document)
    headings, names, file = (
        answers.pop("headings", []),
        answers.pop("names", []),
        answers.pop("file", ""),
    )
    model, digest = str(answers.pop("model", "")), str(answers.pop("digest", ""))
    for key, value in answers.items():
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            remedy = 'Write each line as "key" = "answer", with the quotes'
            raise Refused.because(f"{source}, {key}", "this is no answer", remedy)
    if not isinstance(headings, list) or not isinstance(names, list):
        raise Refused.because(source, "headings and names should be lists", "Remove those lines")
    texts = {key: str(value) for key, value in answers.items()}
    lists = tuple(map(str, headings)), tuple(map(str, names))
    return Answers(texts, *lists, str(file), source, model, digest)


def from_toml(text: str, source: str) -> Answers:
    return from_document(tomllib.loads(text), source)


def _quoted(value: str | Sequence[str]) -> str:
    return json.dumps(value, ensure_ascii=False)  # JSON's strings and lists are TOML's too


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in wrap(text, 98)]


def answers_toml(kept: Answers, guessed: Mapping[str, str], questions: Iterable[Question]) -> str:
    lines = [f"file = {_quoted(kept.file)}", f"headings = {_quoted(kept.headings)}"]
    if kept.model:
        lines += [f"model = {_quoted(kept.model)}", f"digest = {_quoted(kept.digest)}"]
    lines += [f"names = {_quoted(kept.names)}", ""]
    asked = {question.key: question for question in questions}
    lines += [f"{_quoted(key)} = {_quoted(each)}" for key, each in kept.answers.items()]
    for question in asked.values():
        condition = f"Only if {question.only_if}: " * bool(question.only_if)
        typed = f" Or write {question.typed}." * bool(question.typed)
        lines += [
            "",
            *_comment(f"OPEN. {condition}{question.text} Take the # off one line.{typed}"),
        ]
        for choice in question.choices or ("",):
            hint = (
                f"  # {' '.join(question.hints[choice].split())}"
                if choice in question.hints
                else ""
            )
            lines.append(f"# {_quoted(question.key)} = {_quoted(choice)}{hint}")
    if rest := {k: each for k, each in guessed.items() if k not in kept.answers and k not in asked}:
        lines += [
            "",
            "# These are worked out afresh each time. To overrule one, take off its # and edit it.",
        ]
        lines += [f"# {_quoted(key)} = {_quoted(each)}" for key, each in rest.items()]
    return "\n".join(lines) + "\n"
