"""What the writer processes of test_audit.py run."""

import itertools
import os
import resource
import signal

from sqlalchemy import Engine, event

import mpcc
from mpcc.cli import main


def commit_together(where, paths, gate):
    gate.wait()
    for path in paths:
        mpcc.Database(where, "writer").commit(path, "one of many")


def commit_until_killed(where, path, statements):
    counter = itertools.count(1)

    def count(*_):
        if next(counter) == statements:
            os.kill(os.getpid(), signal.SIGKILL)

    for moment in ("after_cursor_execute", "commit"):
        event.listen(Engine, moment, count)
    mpcc.Database(where, "writer").commit(path, "perhaps")


def commit_within(where, path, largest_file):
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    main(["commit", str(path), "-m", "too much", "--db", where])
