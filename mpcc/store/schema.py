"""The tables, as the code sees them. Only the migrations create or change them.

Everything that happens is one row of `record`. Every other table holds that record's details,
keyed by (record, line), and the record's digest covers them all. Values are SI; inertia is tensor
entries; times are UTC, in ISO 8601.
"""

from typing import Any

from sqlalchemy import (
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    select,
)

from mpcc.model.assurance import TERMS
from mpcc.model.parts import COLUMNS, is_number

metadata = MetaData()


def _columns(kind: Any, *names: str, nullable: bool = True) -> list[Column[Any]]:
    return [Column(name, kind, nullable=nullable) for name in names]


def _required(kind: Any, *names: str) -> list[Column[Any]]:
    return _columns(kind, *names, nullable=False)


def _details(name: str, *items: Any) -> Table:
    sealed_by = ForeignKey("record.number", deferrable=True, initially="DEFERRED")
    return Table(
        name,
        metadata,
        Column("record", Integer, sealed_by, primary_key=True, autoincrement=False),
        Column("line", Integer, primary_key=True, autoincrement=False),
        *items,
    )


record = Table(
    "record",
    metadata,
    Column("number", Integer, primary_key=True, autoincrement=False),
    *_required(Text, "kind", "author", "time", "message"),
    *_columns(Text, "parent_digest"),
    *_required(Text, "digest"),
    Index("record_digest", "digest", unique=True),
)
revision = _details(
    "revision",
    *_required(Integer, "number"),
    *_required(Text, "milestone"),
    *_columns(Text, "reason", "approver", "working_copy", "as_of"),
    *_columns(Integer, "proposal"),
    Index("revision_number", "number", unique=True),
)
# The `working_copy` of an entry for the history alone, and of the revision that then restores the
# head. The two cancel, so whatever follows the record's line of changes passes over both.
ASIDE = "aside"
aside = select(revision.c.number).where(revision.c.working_copy == ASIDE)
# A file's row may be followed by one whose digest is READING, and whose note is the file's reading.
READING = "reading"
source_file = _details("source_file", *_required(Text, "name", "digest"), *_columns(Text, "note"))

# In part, setting and the results, `revision` is null for what a proposal would change.
part = _details(
    "part",
    *_columns(Integer, "revision"),
    *_required(Text, "id"),
    *_required(Integer, "removed", "place"),
    *(Column(name, Double if is_number(name) else Text) for name in COLUMNS),
    *_columns(Text, "extras"),
    Index("part_history", "id", "revision"),
)
setting = _details(
    "setting",
    *_columns(Integer, "revision"),
    *_required(Text, "path", "kind"),
    *_columns(Double, "number", "x", "y", "z"),
    *_columns(Text, "text", "unit"),
    Index("setting_history", "path", "revision"),
)
# Each mesh once, in pieces, under the first record whose settings name its digest.
mesh = _details(
    "mesh",
    *_required(Text, "digest"),
    *_required(LargeBinary, "data"),
    Index("mesh_digest", "digest"),
)
# A CAD model laid beside the record. `revision` is null while it is only proposed.
reconciliation = _details(
    "reconciliation",
    *_columns(Integer, "revision"),
    *_required(Text, "model", "digest", "document"),
)

analysis = _details("analysis", *_required(Text, "computed_by", "document"))
configuration_result = _details(
    "configuration_result",
    *_columns(Integer, "revision"),
    *_required(Text, "configuration"),
    *_columns(Double, *TERMS, "basic_mass", "dry_mass", "allowable", "margin", "sigma_mass"),
)
MODE_FIGURES = (
    "gravity_bound",
    "peak_torque",
    "secular_momentum",
    "cyclic_momentum",
    "storage",
    "propellant",
    "torque_margin",
    "momentum_margin",
)
mode_result = _details(
    "mode_result",
    *_columns(Integer, "revision"),
    *_required(Text, "configuration", "mode"),
    *_columns(Double, *MODE_FIGURES),
)
# Under a waiver's record, these are the findings that it accepted.
finding = _details(
    "finding",
    *_required(Text, "rule", "clause", "status"),
    *_columns(Text, "configuration", "mode", "item"),
    *_columns(Double, "value", "limit"),
    *_columns(Text, "unit"),
    *_required(Text, "worse", "message"),
    *_columns(Text, "basis"),  # JSON; null in what was recorded before format mpcc_0002
)

proposal = _details(
    "proposal",
    *_required(Integer, "number"),
    *_columns(Integer, "base"),
    *_columns(Text, "reason", "working_copy", "as_of"),
    *_columns(Double, "mass_change"),
    Index("proposal_number", "number", unique=True),
)
review = _details(
    "review",
    *_required(Integer, "proposal"),
    *_required(Text, "action"),
    *_columns(Integer, "revision"),
)
baseline = _details(
    "baseline",
    *_required(Text, "name", "milestone"),
    *_required(Integer, "revision"),
    Index("baseline_name", "name", unique=True),
)
sign_off = _details("sign_off", *_required(Text, "baseline"))
waiver = _details(
    "waiver", *_required(Integer, "number", "revision"), *_required(Text, "rule", "action")
)
review_switch = _details("review_switch", *_required(Integer, "is_on", "revision"))
user_role = _details("user_role", *_required(Text, "name", "roles"))

# The format that brought each table, where that is not the first.
ADDED_IN = {mesh: "mpcc_0003", reconciliation: "mpcc_0003"}
DETAILS = [table for _, table in sorted(metadata.tables.items()) if table is not record]
