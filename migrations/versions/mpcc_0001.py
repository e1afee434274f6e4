"""The ledger, its detail tables, and the triggers that keep them append-only.

A migration that rebuilds a SQLite table drops that table's triggers, and must make them again.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "mpcc_0001"
down_revision = None

_REFUSAL = "mpcc history is append-only"


def _required(kind: Any, names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names.split()]


def _optional(kind: Any, names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names.split()]


def _guard(table: str, key: str) -> None:
    """No update or deletion, and no insertion under a record that has been written."""
    is_sealed = f"EXISTS (SELECT 1 FROM record WHERE number = NEW.{key})"
    if op.get_bind().dialect.name == "sqlite":
        refuse = f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
        triggers = {
            "no_update": f"UPDATE ON {table} {refuse}",
            "no_delete": f"DELETE ON {table} {refuse}",
            "sealed": f"INSERT ON {table} WHEN {is_sealed} {refuse}",
        }
    else:
        check = "mpcc_refuse" if table == "record" else "mpcc_refuse_if_sealed"
        triggers = {
            "no_update": f"UPDATE ON {table} EXECUTE FUNCTION mpcc_refuse()",
            "no_delete": f"DELETE OR TRUNCATE ON {table} EXECUTE FUNCTION mpcc_refuse()",
            "sealed": f"INSERT ON {table} FOR EACH ROW "
            + "WHEN (NEW.number < 1) " * (table == "record")
            + f"EXECUTE FUNCTION {check}()",
        }
    for name, action in triggers.items():
        op.execute(f"CREATE TRIGGER {table}_{name} BEFORE {action}")


def _details(table: str, *items: Any) -> None:
    sealed_by = sa.ForeignKey("record.number", deferrable=True, initially="DEFERRED")
    op.create_table(
        table,
        sa.Column("record", sa.Integer, sealed_by, primary_key=True, autoincrement=False),
        sa.Column("line", sa.Integer, primary_key=True, autoincrement=False),
        *items,
    )
    _guard(table, "record")


def upgrade() -> None:
    op.create_table(
        "record",
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        *_required(sa.Text, "kind author time message"),
        *_optional(sa.Text, "parent_digest"),
        *_required(sa.Text, "digest"),
        sa.Index("record_digest", "digest", unique=True),
    )
    if op.get_bind().dialect.name == "postgresql":
        refuse = f"RAISE integrity_constraint_violation USING MESSAGE = '{_REFUSAL}';"
        is_sealed = "EXISTS (SELECT 1 FROM record WHERE number = NEW.record)"
        for name, body in (
            ("mpcc_refuse", refuse),
            ("mpcc_refuse_if_sealed", f"IF {is_sealed} THEN {refuse} END IF; RETURN NEW;"),
        ):
            op.execute(
                f"CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql "
                f"SET search_path FROM CURRENT AS $$ BEGIN {body} END $$"
            )
    _guard("record", "number")
    _details("analysis", *_required(sa.Text, "computed_by document"))
    _details(
        "baseline",
        *_required(sa.Text, "name milestone"),
        *_required(sa.Integer, "revision"),
        sa.Index("baseline_name", "name", unique=True),
    )
    _details(
        "configuration_result",
        *_optional(sa.Integer, "revision"),
        *_required(sa.Text, "configuration"),
        *_optional(
            sa.Double,
            "mass x y z ixx iyy izz ixy ixz iyz basic_mass dry_mass allowable margin sigma_mass",
        ),
    )
    _details(
        "finding",
        *_required(sa.Text, "rule clause status"),
        *_optional(sa.Text, "configuration mode item"),
        *_optional(sa.Double, "value limit"),
        *_optional(sa.Text, "unit"),
        *_required(sa.Text, "worse message"),
    )
    _details(
        "mode_result",
        *_optional(sa.Integer, "revision"),
        *_required(sa.Text, "configuration mode"),
        *_optional(
            sa.Double,
            "gravity_bound peak_torque secular_momentum cyclic_momentum storage propellant "
            "torque_margin momentum_margin",
        ),
    )
    _details(
        "part",
        *_optional(sa.Integer, "revision"),
        *_required(sa.Text, "id"),
        *_required(sa.Integer, "removed place"),
        *_optional(sa.Text, "name parent frame"),
        *_optional(sa.Double, "qty mass x y z ixx iyy izz ixy ixz iyz i1 i2 i3 inertia_rounding"),
        *_optional(sa.Text, "shape"),
        *_optional(sa.Double, "dx dy dz radius wall"),
        *_optional(sa.Text, "category maturity"),
        *_optional(
            sa.Double,
            "mga allocation sigma_mass sigma_x sigma_y sigma_z sigma_ixx sigma_iyy sigma_izz "
            "sigma_ixy sigma_ixz sigma_iyz",
        ),
        *_optional(sa.Text, "extras"),
        sa.Index("part_history", "id", "revision"),
    )
    _details(
        "proposal",
        *_required(sa.Integer, "number"),
        *_optional(sa.Integer, "base"),
        *_optional(sa.Text, "reason working_copy"),
        *_optional(sa.Double, "mass_change"),
        sa.Index("proposal_number", "number", unique=True),
    )
    _details(
        "review",
        *_required(sa.Integer, "proposal"),
        *_required(sa.Text, "action"),
        *_optional(sa.Integer, "revision"),
    )
    _details("review_switch", *_required(sa.Integer, "is_on revision"))
    _details(
        "revision",
        *_required(sa.Integer, "number"),
        *_required(sa.Text, "milestone"),
        *_optional(sa.Text, "reason approver working_copy"),
        *_optional(sa.Integer, "proposal"),
        sa.Index("revision_number", "number", unique=True),
    )
    _details(
        "setting",
        *_optional(sa.Integer, "revision"),
        *_required(sa.Text, "path kind"),
        *_optional(sa.Double, "number x y z"),
        *_optional(sa.Text, "text unit"),
        sa.Index("setting_history", "path", "revision"),
    )
    _details("sign_off", *_required(sa.Text, "baseline"))
    _details("source_file", *_required(sa.Text, "name digest"), *_optional(sa.Text, "note"))
    _details("user_role", *_required(sa.Text, "name roles"))
    _details(
        "waiver", *_required(sa.Integer, "number revision"), *_required(sa.Text, "rule action")
    )
