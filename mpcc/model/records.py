"""What the database records besides spacecraft: who did what, and what was agreed."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal, get_args

from mpcc.model.findings import Finding, Status

Role = Literal["editor", "reviewer", "auditor", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)
REASONS = (
    "better definition",
    "scope change",
    "redesign",
    "maturing design",
    "estimate error",
    "vendor change",
    "mass reduction",
    "measured",
    "cost reduction",
)


@dataclass(frozen=True)
class SourceFile:
    """A file that a change was read from. `note` says how its products' sign was known.

    `reading` is how it was read, as `mpcc read --save` writes it.
    """

    name: str
    digest: str
    note: str | None = None
    reading: str | None = None


@dataclass(frozen=True)
class Revision:
    revision: int
    author: str
    time: datetime
    message: str
    digest: str
    verdict: Status
    reason: str | None = None
    approver: str | None = None
    proposal: int | None = None
    baselines: tuple[str, ...] = ()
    as_of: date | None = None  # the date that its figures describe, if not that of its `time`

    @property
    def day(self) -> date:
        return self.as_of or self.time.date()


@dataclass(frozen=True)
class Remark:
    author: str
    time: datetime
    action: str
    message: str


@dataclass(frozen=True)
class Proposal:
    """`mass_change` is of the predicted dry mass that flies: against the head while it is open."""

    proposal: int
    author: str
    time: datetime
    message: str
    reason: str | None
    base: int | None
    status: Literal["open", "approved", "rejected", "withdrawn"]
    revision: int | None
    mass_change: float | None
    remarks: tuple[Remark, ...]
    as_of: date | None = None


@dataclass(frozen=True)
class Baseline:
    """`verdict` is as it stood when the baseline was set, whatever is waived or withdrawn later."""

    name: str
    milestone: str
    revision: int
    author: str
    time: datetime
    digest: str
    justification: str | None
    sign_offs: tuple[Remark, ...]
    verdict: Status
    judged_at: str | None = None  # the verdict's milestone: its own, unless set before 0.4.0


@dataclass(frozen=True)
class Waiver:
    """Holds from `revision` on, for as long as the findings are no worse than `accepted`."""

    waiver: int
    rule: str
    approver: str
    time: datetime
    rationale: str
    revision: int
    accepted: tuple[Finding, ...]
    withdrawn_at: int | None = None  # the first revision for which it does not hold
