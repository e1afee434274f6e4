"""What each finding rests on, and triggers against SQLite's REPLACE.

REPLACE deletes the rows in its way without firing their delete triggers, so an insertion that
would collide is refused beforehand. PostgreSQL needs nothing: its upserts fire update triggers.
"""

import sqlalchemy as sa
from alembic import op

revision = "mpcc_0002"
down_revision = "mpcc_0001"

# Each table's unique columns. The `sealed` triggers already guard the primary keys.
_UNIQUE = {
    "analysis": (),
    "baseline": ("name",),
    "configuration_result": (),
    "finding": (),
    "mode_result": (),
    "part": (),
    "proposal": ("number",),
    "record": ("digest",),
    "review": (),
    "review_switch": (),
    "revision": ("number",),
    "setting": (),
    "sign_off": (),
    "source_file": (),
    "user_role": (),
    "waiver": (),
}


def upgrade() -> None:
    op.add_column("finding", sa.Column("basis", sa.Text))
    if op.get_bind().dialect.name != "sqlite":
        return
    for table, unique in _UNIQUE.items():
        # A rowid that SQLite has yet to choose reads as -1, which no row of ours has.
        collides = " OR ".join(
            f"EXISTS (SELECT 1 FROM {table} WHERE {key} = NEW.{key})" for key in ("rowid", *unique)
        )
        op.execute(
            f"CREATE TRIGGER {table}_no_replace BEFORE INSERT ON {table} WHEN {collides} "
            "BEGIN SELECT RAISE(ABORT, 'mpcc history is append-only'); END"
        )
