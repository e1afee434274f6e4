"""Meshes, and reconciliations with a CAD model, guarded as the other tables are."""

import sqlalchemy as sa
from alembic import op

revision = "mpcc_0003"
down_revision = "mpcc_0002"


def _details(table: str, *columns: sa.schema.SchemaItem) -> None:
    sealed_by = sa.ForeignKey("record.number", deferrable=True, initially="DEFERRED")
    op.create_table(
        table,
        sa.Column("record", sa.Integer, sealed_by, primary_key=True, autoincrement=False),
        sa.Column("line", sa.Integer, primary_key=True, autoincrement=False),
        *columns,
    )
    if op.get_bind().dialect.name == "sqlite":
        refuse = "BEGIN SELECT RAISE(ABORT, 'mpcc history is append-only'); END"
        triggers = {
            "no_update": f"UPDATE ON {table} {refuse}",
            "no_delete": f"DELETE ON {table} {refuse}",
            "sealed": f"INSERT ON {table} WHEN "
            f"EXISTS (SELECT 1 FROM record WHERE number = NEW.record) {refuse}",
            "no_replace": f"INSERT ON {table} WHEN "
            f"EXISTS (SELECT 1 FROM {table} WHERE rowid = NEW.rowid) {refuse}",
        }
    else:
        triggers = {
            "no_update": f"UPDATE ON {table} EXECUTE FUNCTION mpcc_refuse()",
            "no_delete": f"DELETE OR TRUNCATE ON {table} EXECUTE FUNCTION mpcc_refuse()",
            "sealed": f"INSERT ON {table} FOR EACH ROW EXECUTE FUNCTION mpcc_refuse_if_sealed()",
        }
    for name, action in triggers.items():
        op.execute(f"CREATE TRIGGER {table}_{name} BEFORE {action}")


def upgrade() -> None:
    _details(
        "mesh",
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
        sa.Index("mesh_digest", "digest"),
    )
    _details(
        "reconciliation",
        sa.Column("revision", sa.Integer),
        sa.Column("model", sa.Text, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("document", sa.Text, nullable=False),
    )
