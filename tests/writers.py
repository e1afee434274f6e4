"""What the writer processes of the store's tests run."""

import itertools
import multiprocessing
import os
import resource
import signal

from sqlalchemy import Engine, event

import mpcc
from mpcc.cli import main

# A fresh server process, not a fork of this one, whose threads might hold locks.
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(
    [
        *("mpcc.api.database", "mpcc.formats.source", "mpcc.formats.reader", "mpcc.cli.everyday"),
        *(
            "alembic.command",
            "psycopg",
            "pandas",
            "pyarrow.csv",
            "pytest",
            "scipy.spatial.transform",
        ),
        *("sqlalchemy.dialects.sqlite", "sqlalchemy.dialects.postgresql"),
    ]
)


def in_process(target, *arguments):
    process = PROCESSES.Process(target=target, args=arguments)
    process.start()
    return process


def commit_together(where, paths, gate):
    gate.wait()
    for path in paths:
        mpcc.Database(where, "writer").commit(path, "one of many")


def commit_until_killed(where, path, statements):
    counter = itertools.count(1)

    def count(connection, cursor, statement, *_):
        # A kill after a query leaves what a kill after the write before it does.
        if not statement.startswith(("SELECT", "PRAGMA")) and next(counter) == statements:
            os.kill(os.getpid(), signal.SIGKILL)

    event.listen(Engine, "after_cursor_execute", count)
    mpcc.Database(where, "writer").commit(path, "perhaps")


def upgrade_together(where, gate):
    gate.wait()
    mpcc.Database(where, "admin").comment(2, "seen")


def upgrade_until_killed(where, words):
    def die(connection, cursor, statement, *_):
        if statement.startswith(words):
            os.kill(os.getpid(), signal.SIGKILL)

    event.listen(Engine, "after_cursor_execute", die)
    mpcc.Database(where, "admin").comment(2, "seen")


def commit_within(where, path, largest_file):
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    main(["commit", str(path), "-m", "too much", "--db", where])
