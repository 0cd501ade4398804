"""What the report of every study says, whatever its kind."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import pandas as pd

from ctpipeline.procedures.result import Result
from ctpipeline.report import wording
from ctpipeline.report.document import Document, Section
from ctpipeline.report.units import Units

NOT_CONVERGED = "The study did not converge, so these figures are provisional."


def study_document(
    result: Result,
    units: Units,
    *,
    title: str,
    answer: str,
    sections: Sequence[Section],
    sheets: Mapping[str, Callable[[], pd.DataFrame]],
    facts: Mapping[str, str] | None = None,
) -> Document:
    """Adds the factory's name and capacity, the precision, and the study's warnings and notes."""
    capacity = result.capacity
    return Document(
        title=f"{capacity.name}: {title}",
        answer=answer if result.converged else f"{answer} {NOT_CONVERGED}",
        facts={
            "Capacity": wording.starts(1, units, wording.down),
            "Bottleneck": capacity.bottleneck,
            "Planned load": wording.load(capacity.load),
            **(facts or {}),
            "Worst precision": wording.precision(result.precision, result.converged),
            "Simulated": f"{result.moves:,} moves",
        },
        sections=sections,
        sheets=sheets,
        warnings=result.warnings,
        notes=result.notes,
    )
