"""All that a guess may go by, besides the cells."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace

from mpcc.formats.options import ReadOptions
from mpcc.formats.questions import Interview, is_choice_of_mass
from mpcc.formats.sheets.reading import MASS_ROLES
from mpcc.model.policy import Policy
from mpcc.model.spacecraft import Spacecraft


def categories_of(policy: Policy) -> Collection[str] | None:
    table = policy.growth_by_category()
    return None if table is None else list(table)


@dataclass(frozen=True)
class Given:
    options: ReadOptions = field(default_factory=ReadOptions)
    interview: Interview = field(default_factory=Interview)
    exported: bool = False  # mpcc wrote it
    in_project: bool = False
    is_partial: bool = False  # there are other parts, so it need not hold a mass or a whole tree
    # Those of the growth table; None where any will do.
    categories: Collection[str] | None = field(default_factory=lambda: categories_of(Policy()))
    head: Callable[[], Spacecraft] | None = None  # that the file updates
    is_shown: bool = True  # else the questions about matching can wait until it is applied
    replacing: bool = False  # the parts that it lacks are to be dropped
    prefix: str = ""  # of a row's key, where a file has several tables

    @property
    def mass_answers(self) -> list[str]:
        """The headings that answers name as the mass."""
        if set(self.options.columns) & set(MASS_ROLES):
            return []  # a flag overrides them
        answers = (a for key, a in self.interview.answers.items() if is_choice_of_mass(key))
        return [heading for answer in answers for heading in answer.split(", else ")]

    def trial(self, answers: Mapping[str, str] | None = None) -> "Given":
        return replace(self, interview=self.interview.trial(answers))
