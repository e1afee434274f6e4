"""A part or an assembly that is defined once, and placed again."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from mpcc.model.frozen import EMPTY, Named, Value


def _one_or_more(given: Any) -> Any:
    return (given,) if isinstance(given, str) else given


class Copy(Value):
    """Each row of the original appears again as `ID@NAME`, in another frame."""

    of: Annotated[tuple[str, ...], BeforeValidator(_one_or_more), Field(min_length=1)]
    """The parts or assemblies that are copied."""
    frame: str | None = None
    """The frame that the copy stands in, where all of the original is in one."""
    frames: Named[str] = EMPTY
    """For each of the original's frames, the copy's."""
    parent: str | None = None
    """The assembly that holds the copy, if not the original's."""


def copy_id(original: str, copy: str) -> str:
    return f"{original}@{copy}"
