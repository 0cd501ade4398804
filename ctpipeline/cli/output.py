"""Results on standard output."""

from __future__ import annotations

import json
import sys
from typing import TYPE_CHECKING

from rich.console import Console

from ctpipeline.cli.options import Format

if TYPE_CHECKING:
    import pandas as pd

    from ctpipeline.model.capacity import Capacity
    from ctpipeline.procedures.result import Result


def print_result(result: Result | Capacity, format: Format) -> None:
    if format == "table":
        from ctpipeline.report.terminal import render

        # A file or a pipe has no edge to fold a table at.
        Console(width=None if sys.stdout.isatty() else 200).print(render(result))
    else:
        print_rows(result.table(), format)


def print_rows(table: pd.DataFrame, format: Format) -> None:
    """As CSV or JSON, with every digit. In JSON, what is not a finite number is null."""
    if format == "csv":
        from ctpipeline.report.exports import csv

        sys.stdout.write(csv(table))
    else:
        text = json.dumps(table.to_dict("records"), default=str)
        print(json.dumps(json.loads(text, parse_constant=lambda _: None), indent=1))
