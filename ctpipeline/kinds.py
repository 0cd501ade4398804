"""The kinds of study.

Each has a command `ctpipeline.cli.KIND:KIND` and a flow `ctpipeline.flows.KIND:KIND`. Names, not
imports, keep this module quick to load.
"""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING, NamedTuple, cast

if TYPE_CHECKING:
    from ctpipeline.procedures.request import Request


class Kind(NamedTuple):
    request: str
    """Where its request is, within `ctpipeline.procedures`."""
    summary: str
    """Its line in the list of commands."""

    @property
    def request_type(self) -> type[Request]:
        return cast("type[Request]", resolve_name(f"ctpipeline.procedures.{self.request}"))


KINDS = {
    "simulate": Kind("operating_point.request:SimulateRequest", "Cycle times at one load."),
    "curve": Kind("curve.request:CurveRequest", "Cycle-time percentiles over a range of loads."),
    "surface": Kind("surface.request:SurfaceRequest", "Cycle times over load and product mix."),
    "optimize": Kind(
        "optimum.request:OptimizeRequest", "The best start rates under cycle-time limits."
    ),
    "uncertainty": Kind(
        "uncertainty.request:UncertaintyRequest", "How far limited data moves the answer."
    ),
    "compare": Kind("comparison.request:CompareRequest", "What a change does to cycle times."),
}
