"""A study's report on disk."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ctpipeline.errors import ModelError
from ctpipeline.model.capacity import Capacity
from ctpipeline.procedures.result import Result
from ctpipeline.report import CHART, PAGE, exports, markdown
from ctpipeline.report.atomic import write
from ctpipeline.report.document import Document
from ctpipeline.report.kinds import describe
from ctpipeline.report.page import page
from ctpipeline.report.parts.history import with_history
from ctpipeline.report.provenance import Provenance

__all__ = ["CHART", "PAGE", "ReportFiles", "save_document", "save_report", "write_report"]


@dataclass(frozen=True)
class ReportFiles:
    chart: Path | None
    page: Path | None


def write_report(result: Result, folder: Path, provenance: Provenance | None) -> ReportFiles:
    """Writes the page and, where the result has one, the main chart."""
    document = describe(result)
    cover = document.cover
    return ReportFiles(
        chart=write(folder / CHART, exports.png(cover)) if cover else None,
        page=write(folder / PAGE, page(with_history(document, provenance)).encode()),
    )


def save_report(
    result: Result | Capacity,
    path: str | os.PathLike[str],
    *,
    time_unit: str | None = None,
    rate_unit: str | None = None,
) -> Path:
    """Writes a result's report, and replaces a file that is there.

    Args:
        result: What a study, `load_study` or `capacity` returned.
        path: Its ending chooses the form: .html for the page, .xlsx for all tables, .csv for the
            main table, .png for the main chart, .md for a summary. With none, a folder of them all.
        time_unit: Such as "days". By default, one that suits the factory.
        rate_unit: Such as "wafers/week". By default, lots in the time unit.
    """
    return save_document(describe(result, time_unit, rate_unit), Path(path).expanduser())


def save_document(document: Document, path: Path) -> Path:
    ending = path.suffix.casefold()
    if path.is_dir() or not ending:
        for name, content in _folder(document):
            write(path / name, content)
        return path
    if ending not in _FORMS:
        raise ModelError(
            f"{path}: a report cannot be written as {ending}. End the name in one of "
            f"{', '.join(_FORMS)}, or leave the ending off for a folder."
        )
    return write(path, _FORMS[ending](document))


def _cover(document: Document) -> bytes:
    if document.cover is None:
        raise ModelError("This result has no chart. Write its page or its tables instead.")
    return exports.png(document.cover)


_FORMS: dict[str, Callable[[Document], bytes]] = {
    ".html": lambda document: page(document).encode(),
    ".xlsx": exports.workbook,
    ".csv": lambda document: exports.csv_file(next(iter(document.sheets.values()))()),
    ".png": _cover,
    ".md": lambda document: markdown.of_document(document).encode(),
}


def _folder(document: Document) -> Iterator[tuple[str, bytes]]:
    yield PAGE, page(document).encode()
    yield from exports.table_files(document).items()
    for chart in document.charts:
        yield exports.png_name(chart), exports.png(chart)
