"""The command line. Each command imports what it needs when it runs, so `--help` is instant."""

import gc
import io
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from mpcc import __version__
from mpcc.cli import advice, audit, control, everyday, reading, serving
from mpcc.cli.common import flag
from mpcc.errors import Refused

REFUSED = 2
_GROUPS: dict[str, list[Callable[..., None]]] = {
    "Start": [serving.demo, everyday.new, serving.serve],
    "Every day": [
        reading.read,
        everyday.check,
        everyday.commit,
        everyday.show,
        everyday.log,
        everyday.diff,
        everyday.history,
        everyday.export,
    ],
    "Change control": [
        control.propose,
        control.proposals,
        control.comment,
        control.approve,
        control.reject,
        control.revert,
        control.review,
    ],
    "Milestones and audit": [
        audit.baseline,
        audit.baselines,
        audit.sign,
        audit.waive,
        audit.waivers,
        audit.report,
        audit.verify,
        audit.backup,
        audit.upgrade,
        audit.users,
    ],
    "Advice and dynamics": [
        advice.explain,
        advice.measure_next,
        advice.balance,
        advice.mitigate,
        advice.travel,
        advice.simulate,
        advice.fly,
    ],
}

app = typer.Typer(
    help="Mass-properties configuration control for spacecraft, checked against NASA SP-8024.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _group, _commands in _GROUPS.items():
    for _command in _commands:
        app.command(rich_help_panel=_group)(_command)


@app.callback(invoke_without_command=True)
def _options(version: Annotated[bool, flag("--version", "Print the version.")] = False) -> None:
    if version:
        print(f"mpcc {__version__}")
        raise typer.Exit


def main(arguments: list[str] | None = None) -> None:
    # The matrices are small, so more threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # a command is brief, and makes few cycles among its many objects
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="mpcc")
    except BrokenPipeError:  # the reader, such as head, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (Refused, OSError) as error:
        from mpcc.cli.terminal import refuse

        refuse(error)
        raise SystemExit(REFUSED) from None
