"""What a rule concludes."""

from collections.abc import Iterable
from typing import Literal, get_args

from mpcc.model.frozen import Value

Status = Literal["fail", "open", "warn", "waived", "pass"]
STATUSES: tuple[Status, ...] = get_args(Status)  # worst first
AS_GIVEN = ("the data as given",)  # all that a remark on them rests on
FindingKey = tuple[str, str | None, str | None, str | None]


class Gap(Value):
    """Evidence that is not given. `extent`, in the need's own measure, grows as it weakens."""

    need: str
    text: str
    remedy: str = ""
    extent: float = 0.0


class Finding(Value):
    """Unique in an analysis by rule, configuration, mode and item.

    `worse` says which way `value` moves when things get worse, which is what a waiver holds to.
    `rests_on` is the evidence that the rule needs. Gaps in it are `missing` if they could decide
    the finding, and `assumed` if it stands whatever they hide.
    """

    rule: str
    clause: str
    status: Status
    configuration: str | None = None
    mode: str | None = None
    item: str | None = None
    value: float | None = None
    limit: float | None = None
    unit: str | None = None
    worse: Literal["higher", "lower"] = "higher"
    message: str
    rests_on: tuple[str, ...] = ()
    assumed: tuple[Gap, ...] = ()
    missing: tuple[Gap, ...] = ()
    as_given: Status | None = None  # of an open one: its status if the gaps hide nothing

    @property
    def key(self) -> FindingKey:
        return self.rule, self.configuration, self.mode, self.item

    @property
    def scope(self) -> str:
        return " / ".join(name for name in self.key[1:] if name)

    @property
    def needs_attention(self) -> bool:
        return self.status not in ("pass", "waived")


def worst(statuses: Iterable[Status]) -> Status:
    return min(statuses, key=STATUSES.index, default="pass")
