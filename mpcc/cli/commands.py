"""The commands, in the groups of `--help`. Each imports what it needs only when it runs."""

from collections.abc import Callable
from typing import Annotated

import typer

from mpcc import __version__
from mpcc.cli import advice, audit, control, everyday, forecast, reading, serving, structure
from mpcc.cli.common import flag

_GROUPS: dict[str, list[Callable[..., None]]] = {
    "Start": [serving.demo, everyday.new, serving.serve],
    "Every day": [
        reading.read,
        everyday.check,
        everyday.commit,
        everyday.reconcile,
        everyday.show,
        everyday.log,
        everyday.diff,
        everyday.history,
        everyday.export,
    ],
    "The breakdown": [
        structure.rename,
        structure.move,
        structure.split,
        structure.merge,
        structure.copy,
        structure.detach,
    ],
    "Threats and opportunities": forecast.COMMANDS,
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
        advice.surfaces,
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
