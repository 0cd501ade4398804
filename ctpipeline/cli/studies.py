"""`ctpipeline studies`."""

from __future__ import annotations

from typing import Annotated

from cyclopts import Parameter

from ctpipeline.cli.options import FormatFlag
from ctpipeline.store.store import DEFAULT_STORE, Store

StudyArgument = Annotated[
    str, Parameter(help="Its id as `ctpipeline studies` lists it, the start of that, or latest.")
]
StoreFlag = Annotated[str, Parameter(help="The folder that holds the studies.")]


def studies(*, store: StoreFlag = DEFAULT_STORE, format: FormatFlag = "table") -> None:
    """List the studies in a store, the newest first."""
    from ctpipeline.cli.messages import say
    from ctpipeline.cli.output import print_rows
    from ctpipeline.report import terminal, wording
    from ctpipeline.report.document import Table
    from ctpipeline.store.studies import studies_table

    opened = Store(store)
    table = studies_table(opened)
    if format != "table":
        print_rows(table, format)
        return
    if table.empty:
        say(f"The store {opened.folder} holds no finished study.")
        return
    rows = [
        [
            row["study"],
            f"{row['finished'].to_pydatetime().astimezone():%Y-%m-%d %H:%M}",
            row["kind"],
            row["model"],
            wording.precision(row["precision"], row["converged"]),
        ]
        for row in table.to_dict("records")
    ]
    header = ["Study", "Finished", "Kind", "Model", "Precision"]
    listing = Table("Studies, the newest first", header, rows, names=len(header))
    terminal.console().print(terminal.render_table(listing))
