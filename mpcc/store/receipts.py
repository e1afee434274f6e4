"""What this process has recorded, so that a command which is cut short can say so truthfully."""

import logging
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal


@dataclass(eq=False)
class Receipt:
    """One transaction's. `kept` is "perhaps" from the request to commit until its answer."""

    place: str
    path: Path | None
    changes: list[str] = field(default_factory=list)
    kept: Literal["no", "perhaps", "yes"] = "no"
    backup: Path | None = None  # made before an upgrade, and removed if the upgrade is not kept

    def issue(self) -> None:
        for receipts in _collectors:
            receipts.append(self)

    @property
    def matters(self) -> bool:
        """Not if it was for a scratch file, which has gone."""
        return bool(self.changes) and self.kept != "no" and (not self.path or self.path.exists())

    def __str__(self) -> str:
        what = f"{self.place}: {', '.join(self.changes)}."
        return f"Recorded in {what}" if self.kept == "yes" else f"Perhaps recorded in {what}"


_collectors: list[list[Receipt]] = []


@contextmanager
def collected() -> Iterator[list[Receipt]]:
    _collectors.append(receipts := list[Receipt]())
    try:
        yield receipts
    finally:
        _collectors.pop()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Holds Ctrl-C back until the block ends. A second one gets through, in case it hangs."""
    usual, held = signal.getsignal(signal.SIGINT), False
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return

    def hold(*_: object) -> None:
        nonlocal held
        held = True
        signal.signal(signal.SIGINT, usual)

    signal.signal(signal.SIGINT, hold)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if held:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def notices(hear: Callable[[str], None], source: str = "mpcc") -> Iterator[None]:
    """Passes on what the store logs for its user: a wait for a lock, or an upgrade."""

    class Listener(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            hear(record.getMessage())

    logging.getLogger(source).addHandler(listener := Listener(logging.WARNING))
    try:
        yield
    finally:
        logging.getLogger(source).removeHandler(listener)
