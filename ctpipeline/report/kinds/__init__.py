"""One module per kind of result, with a function `describe(result, units) -> Document`.

To add a kind, write its module and name it in `MODULES`. It then shows in the terminal, in
Markdown, in a notebook and on a page, and exports to PNG, CSV and xlsx.
"""

from __future__ import annotations

from importlib import import_module

from ctpipeline.model.capacity import Capacity
from ctpipeline.procedures.result import Result
from ctpipeline.report.document import Document
from ctpipeline.report.units import Units

# By the name of the result's class, so that showing one kind does not import all the others.
MODULES = {
    "Capacity": "capacity",
    "Curve": "curve",
    "OperatingPoint": "operating_point",
    "Surface": "surface",
    "Optimum": "optimum",
    "Uncertainty": "uncertainty",
    "Comparison": "comparison",
    "Result": "generic",
}


def describe(
    result: Result | Capacity, time_unit: str | None = None, rate_unit: str | None = None
) -> Document:
    """What there is to say of a result, in the units asked for or else in readable ones."""
    capacity = result if isinstance(result, Capacity) else result.capacity
    module = next(MODULES[c.__name__] for c in type(result).__mro__ if c.__name__ in MODULES)
    units = Units.readable(capacity, time_unit, rate_unit)
    document: Document = import_module(f"{__name__}.{module}").describe(result, units)
    return document
