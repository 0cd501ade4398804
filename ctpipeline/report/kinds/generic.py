"""A result of a kind that has no module of its own: its table, as it stands."""

from __future__ import annotations

from ctpipeline.procedures.result import Result
from ctpipeline.report import wording
from ctpipeline.report.document import Document, Section, Table
from ctpipeline.report.parts.study import of_factory, study_document
from ctpipeline.report.units import Units


def describe(result: Result, units: Units) -> Document:
    frame = result.table()
    rows = [
        [wording.number(cell, digits=4) if isinstance(cell, float) else str(cell) for cell in row]
        for row in frame.itertuples(index=False)
    ]
    return study_document(
        result,
        title="estimates",
        answer=f"The table has {len(rows)} estimates, each with its 95% interval.",
        facts=of_factory(units),
        sections=[
            Section("Estimates", tables=[Table("Estimates", list(frame.columns), rows, brief=60)])
        ],
        sheets={"estimates": result.table},
    )
