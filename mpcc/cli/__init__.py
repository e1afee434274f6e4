"""The command line's entry point, and what it says when a command does not end as planned."""

import gc
import io
import os
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress

from mpcc import __version__
from mpcc.errors import Refused
from mpcc.store.address import without_password
from mpcc.store.receipts import Receipt, collected, notices, uninterrupted

REFUSED, FAULT, INTERRUPTED, PIPE_CLOSED = 2, 3, 130, 141


def __getattr__(name: str) -> object:
    """`app` loads on first use, so that `main` can answer Ctrl-C while it does."""
    if name != "app":
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    from mpcc.cli.commands import app

    return app


def _tell(*lines: str) -> None:
    from mpcc.cli.terminal import tell

    tell(*lines)


def _status(error: BaseException) -> int | None:
    """None if the command chose its own. Typer hides these three behind exits, mostly of 1."""
    hidden = {KeyboardInterrupt: INTERRUPTED, BrokenPipeError: PIPE_CLOSED, EOFError: FAULT}
    cause = None if isinstance(error, Refused) else error
    while cause:
        if status := hidden.get(type(cause)):
            return status
        cause = cause.__context__
    if isinstance(error, SystemExit):
        return None
    return REFUSED if isinstance(error, Refused | OSError) else FAULT


def _explain(error: BaseException, status: int, receipts: Sequence[Receipt]) -> None:
    recorded = [str(receipt) for receipt in receipts if receipt.matters]
    if status == INTERRUPTED:
        _tell("Interrupted.", *recorded or ["Nothing was recorded."])
    elif isinstance(error, Refused):
        _tell(*(f"error: {fault}" for fault in error.faults), *recorded or ["Nothing was changed."])
    elif status == REFUSED and isinstance(error, OSError):
        place, remedy = str(error.filename or "output"), "Check the path and your access to it"
        _explain(Refused.because(place, str(error.strerror), remedy), status, receipts)
    elif status == FAULT:
        _tell(
            *map(without_password, "".join(traceback.format_exception(error)).splitlines()),
            f"error: this is a fault in mpcc {__version__}. Please report the lines above.",
            *recorded or ["Nothing was recorded."],
        )


def main(arguments: list[str] | None = None) -> None:
    # The matrices are small, so more threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # a command is brief, and makes few cycles among its many objects
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    with collected() as receipts, notices(_tell):
        try:
            from mpcc.cli.commands import app

            app(arguments, prog_name="mpcc")
        except BaseException as error:
            if (status := _status(error)) is None:
                raise
            with suppress(KeyboardInterrupt), uninterrupted():
                _explain(error, status, receipts)
            raise SystemExit(status) from None
