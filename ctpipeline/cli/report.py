"""`ctpipeline report`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from ctpipeline.cli.studies import StoreFlag, StudyArgument
from ctpipeline.errors import ModelError
from ctpipeline.store.store import DEFAULT_STORE, Store

if TYPE_CHECKING:
    from ctpipeline.store.studies import Study


def report(
    study: StudyArgument = "latest",
    /,
    *,
    output: Annotated[Path | None, Parameter(alias="-o")] = None,
    time_unit: str | None = None,
    rate_unit: str | None = None,
    force: Annotated[bool, Parameter(show_default=False)] = False,
    store: StoreFlag = DEFAULT_STORE,
) -> None:
    """Write a stored study's report, tables or chart, and print where it is.

    Args:
        output: Its ending chooses the form: .html for the page, .xlsx for all tables, .csv for
            the main table, .png for the main chart, .md for a summary. With none, it is a folder
            that gets the page, every table and every chart. Without this flag, the page stays in
            the store.
        time_unit: Such as hours or days. One that suits the factory unless given.
        rate_unit: Such as lots/day or wafers/week.
        force: Replace the output if it exists.
    """
    from ctpipeline.report import PAGE
    from ctpipeline.store.studies import open_study

    stored = open_study(Store(store), study)
    if output is None and (time_unit or rate_unit):
        raise ModelError(
            "A report in other units needs a file of its own. Add --output report.html."
        )
    path = output.expanduser() if output else stored.folder / PAGE
    try:
        if output and not force and (any(path.iterdir()) if path.is_dir() else path.exists()):
            raise ModelError(f"{path} exists. Choose another name, or replace it with --force.")
        if output or force or not path.exists():
            _save(stored, path, time_unit, rate_unit)
    except OSError as error:
        cause = "a file stands in its way" if isinstance(error, FileExistsError) else error.strerror
        raise ModelError(f"Cannot write {path}: {cause}. Name another --output.") from None
    print(path)


def _save(study: Study, path: Path, time_unit: str | None, rate_unit: str | None) -> None:
    from ctpipeline.report.files import save_document
    from ctpipeline.report.kinds import describe
    from ctpipeline.report.parts.history import with_history

    document = describe(study.result, time_unit, rate_unit)
    save_document(with_history(document, study.provenance), path)
