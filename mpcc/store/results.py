"""Stored analyses: whole as a document, with findings and headline figures in typed columns."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from sqlalchemy import Connection, Table, select

from mpcc.editing.impact import terms
from mpcc.model.findings import Finding
from mpcc.model.results import Analysis
from mpcc.store import schema
from mpcc.store.ledger import Columns, by_column, stored_columns

_BASIS = {"rests_on", "assumed", "missing", "as_given"}


def finding_columns(findings: Iterable[Finding]) -> Columns:
    return by_column(
        [
            {
                **finding.model_dump(exclude=_BASIS),
                "basis": finding.model_dump_json(include=_BASIS, exclude_defaults=True),
            }
            for finding in findings
        ]
    )


def finding_from(row: Any) -> Finding:
    typed = {name: getattr(row, name) for name in Finding.model_fields if name not in _BASIS}
    return Finding.model_validate(typed | json.loads(row.basis or "{}"))


def _mode_rows(analysis: Analysis) -> Iterator[dict[str, Any]]:
    for name, result in analysis.configurations.items():
        for mode, flown in result.modes.items():
            row = {"configuration": name, "mode": mode, "gravity_bound": flown.gravity_bound}
            if design := flown.design:
                row |= design.total.model_dump(include=set(schema.MODE_FIGURES))
                row |= design.model_dump(include=set(schema.MODE_FIGURES))
                row["torque_margin"] = design.torque.margin if design.torque else None
                row["momentum_margin"] = design.momentum.margin if design.momentum else None
            yield row


def analysis_details(analysis: Analysis) -> dict[Table, Columns]:
    """All that `load_analysis` reads."""
    document = analysis.model_dump_json(exclude={"findings", "revision", "digest"})
    return {
        schema.analysis: {"computed_by": [analysis.computed_by], "document": [document]},
        schema.finding: finding_columns(analysis.findings),
    }


def result_details(analysis: Analysis, revision: int | None) -> dict[Table, Columns]:
    masses = [
        {
            "revision": revision,
            "configuration": name,
            **terms(result),
            **result.model_dump(include={"basic_mass", "dry_mass", "allowable", "margin"}),
            "sigma_mass": result.sigma.mass,
        }
        for name, result in analysis.configurations.items()
    ]
    return {
        **analysis_details(analysis),
        schema.configuration_result: by_column(masses),
        schema.mode_result: by_column(
            [{"revision": revision, **row} for row in _mode_rows(analysis)]
        ),
    }


def load_findings(connection: Connection, record: int) -> tuple[Finding, ...]:
    table = schema.finding
    query = select(*stored_columns(connection, table))
    query = query.where(table.c.record == record).order_by(table.c.line)
    return tuple(map(finding_from, connection.execute(query)))


def load_analysis(connection: Connection, record: int) -> Analysis:
    """As it was computed, without waivers."""
    query = select(schema.analysis.c.document).filter_by(record=record)
    document = json.loads(connection.execute(query).scalar_one())
    return Analysis.model_validate({**document, "findings": load_findings(connection, record)})
