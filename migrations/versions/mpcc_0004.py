"""The date that a change's figures describe, and where a part came from."""

import sqlalchemy as sa
from alembic import op

revision = "mpcc_0004"
down_revision = "mpcc_0003"


def upgrade() -> None:
    for table in ("revision", "proposal"):
        op.add_column(table, sa.Column("as_of", sa.Text))
    for column in ("copy_of", "former_ids"):
        op.add_column("part", sa.Column(column, sa.Text))
