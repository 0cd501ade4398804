"""A study's report on disk."""

from __future__ import annotations

import uuid
from dataclasses import dataclass
from pathlib import Path

from ctpipeline.procedures.result import Result
from ctpipeline.report import exports
from ctpipeline.report.kinds import describe
from ctpipeline.report.page import page
from ctpipeline.report.parts.history import with_history
from ctpipeline.report.provenance import Provenance

PAGE, CHART = "report.html", "chart.png"


@dataclass(frozen=True)
class ReportFiles:
    chart: Path | None
    page: Path | None


def write_report(result: Result, folder: Path, provenance: Provenance | None) -> ReportFiles:
    """Writes the page and, where the result has one, the main chart."""
    document = describe(result)
    cover = document.cover
    return ReportFiles(
        chart=_write(folder / CHART, exports.png(cover)) if cover else None,
        page=_write(folder / PAGE, page(with_history(document, provenance)).encode()),
    )


def _write(path: Path, content: bytes) -> Path:
    """Whole or not at all, so that a full disk leaves the earlier report as it was."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return path
