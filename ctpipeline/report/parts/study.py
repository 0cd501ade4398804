"""What the report of every study says, whatever its kind."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from ctpipeline.procedures.result import Result
from ctpipeline.report import wording
from ctpipeline.report.document import Document, Section
from ctpipeline.report.units import Units

NOT_CONVERGED = "The study did not converge, so these figures are provisional."


def of_factory(units: Units, caveat: str = "") -> dict[str, str]:
    """Facts for a study's head. `caveat` says when they hold, if the study looks beyond that."""
    return {
        f"Capacity {caveat}".strip(): wording.starts(1, units, wording.down),
        f"Bottleneck {caveat}".strip(): units.capacity.bottleneck,
        "Planned load": wording.load(units.capacity.load),
    }


def study_document(
    result: Result,
    *,
    title: str,
    answer: str,
    sections: Sequence[Section],
    sheets: Mapping[str, Callable[[], pd.DataFrame]],
    facts: Mapping[str, str],
    precision: str = "Worst precision",
) -> Document:
    """Adds the factory's name, the precision under that label, and the warnings and notes."""
    return Document(
        title=f"{result.capacity.name}: {title}",
        answer=answer if result.converged else f"{answer} {NOT_CONVERGED}",
        facts={
            **facts,
            precision: wording.precision(result.precision, result.converged),
            "Simulated": f"{result.moves:,} moves",
        },
        sections=sections if result.converged else list(map(_provisional, sections)),
        sheets=sheets,
        warnings=result.warnings,
        notes=result.notes,
    )


def _provisional(section: Section) -> Section:
    """A chart may be saved and passed on without the page's warning."""
    charts = [replace(chart, title=f"{chart.title} (provisional)") for chart in section.charts]
    return replace(section, charts=charts)
