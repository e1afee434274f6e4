"""How mpcc says no: every fault at once, each with its place, cause and remedy."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Self

MOST_CHOICES_SHOWN = 15
MOST_NAMES_SEARCHED = 5000


@dataclass(frozen=True)
class Fault:
    place: str
    cause: str
    remedy: str

    def __str__(self) -> str:
        stop = "" if self.cause.endswith((".", "?", ".)")) else "."
        return f"{self.place}: {self.cause}{stop} {self.remedy}."


class Refused(Exception):
    """The request was not carried out, and nothing was changed."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))

    @classmethod
    def because(cls, place: str, cause: str, remedy: str) -> Self:
        return cls([Fault(place, cause, remedy)])


def refuse_if_any(faults: Iterable[Fault]) -> None:
    if found := list(faults):
        raise Refused(found)


def choices(given: str, valid: Iterable[str]) -> str:
    """A remedy for an unknown name: the near one, and the valid ones if they are few."""
    names = list(valid)
    if not names:
        return "None is defined; define it first"
    by_folded = {name.casefold(): name for name in names[:MOST_NAMES_SEARCHED]}
    near = get_close_matches(given.casefold(), by_folded, n=1)
    hint = f"Did you mean '{by_folded[near[0]]}'? " if near else ""
    return f"{hint}Choose from: {listed(names, MOST_CHOICES_SHOWN)}"


def listed(names: Sequence[str], most: int = 5, *, of: int | None = None) -> str:
    """`of` is how many there are in all, where `names` are only the first `most`."""
    count = len(names) if of is None else of
    more = f" and {count - most:,} more" if count > most else ""
    return ", ".join(names[:most]) + more


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(names: Sequence[str], most: int = 8) -> str:
    return listed([f"'{name}'" for name in names], most)
