"""Starting the Streamlit report."""

import os
import socket
from typing import Annotated

from mpcc.cli import common as use
from mpcc.cli.common import flag
from mpcc.errors import Refused

Port = Annotated[
    int | None, flag("--port", "Default 8501, or the next free one.", min=1, max=65535)
]
Host = Annotated[
    str,
    flag("--host --address", "Default 127.0.0.1. On any other it is read-only without sign-in."),
]
_USUAL_PORTS = range(8501, 8600)
_STREAMLIT = {
    "server.headless": "true",
    "server.fileWatcherType": "none",
    "server.maxUploadSize": "1024",  # MiB, as for a file on disk
    "browser.gatherUsageStats": "false",
    "client.toolbarMode": "minimal",
    "client.showErrorDetails": "none",
    "logger.hideWelcomeMessage": "true",
    "theme.base": "light",
    "theme.primaryColor": "#1F4E79",
    "theme.textColor": "#1F2933",
    "theme.baseFontSize": "15",
}


def _free_port(host: str, port: int | None) -> int:
    for each in [port] if port else _USUAL_PORTS:
        try:
            with socket.create_server(
                (host, each), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            ):
                return each
        except OSError as error:
            problem = error.strerror
    raise Refused.because(
        f"{host}:{port or _USUAL_PORTS[0]}",
        f"it cannot be listened on ({problem})",
        "Give another --port or --host",
    )


def serve(
    port: Port = None, host: Host = "127.0.0.1", db: use.Db = None, user: use.User = None
) -> None:
    """Serve the report, until Ctrl-C.

    Example: `mpcc serve --port 8600`
    """
    from streamlit import get_option
    from streamlit.web.cli import main as streamlit

    from mpcc.cli import terminal
    from mpcc.cli.sign_in import checked_sign_in
    from mpcc.present.access import SIGN_IN_REQUIRED
    from mpcc.resources import shipped_folder

    database = use.database(db, user)
    users = database.users() if database.state() else {}  # a wrong file is refused here
    sign_in = checked_sign_in(get_option("secrets.files"))
    port = _free_port(host, port)
    # The address may hold a password, so it goes by the environment and not as an argument.
    os.environ.update(
        {name: value for name, value in (("MPCC_DB", db), ("MPCC_USER", user)) if value}
    )
    options = {**_STREAMLIT, "server.address": host, "server.port": port}
    print(
        f"The report is at http://{f'[{host}]' if ':' in host else host}:{port} (Ctrl-C stops it).",
        flush=True,
    )
    if sign_in:
        os.environ[SIGN_IN_REQUIRED] = "1"
        terminal.tell(*sign_in.notes(users, port))
    streamlit(
        [
            "run",
            str(shipped_folder("reports") / "app.py"),
            *(f"--{key}={value}" for key, value in options.items()),
        ]
    )


def demo(
    no_serve: Annotated[bool, flag("--no-serve", "Only build the database.")] = False,
    port: Port = None,
    db: use.Db = None,
    user: use.User = None,
    as_json: use.Json = False,
) -> None:
    """Build the database of Heron, a made-up Earth observer, and serve its report.

    Example: `mpcc demo --db demo.db`
    """
    from mpcc.cli import terminal
    from mpcc.examples.demo import build_demo

    with terminal.progress() as progress:
        built = build_demo(db, progress)
    database = use.database(db, user)
    count = database.revision().revision
    said = (
        f"{'Built' if built else 'Found'} the made-up example in {database.location}: {count} "
        "revisions."
    )
    terminal.done(said, as_json, {"built": built, "revisions": count})
    if not no_serve:
        serve(port, db=db, user=user)
