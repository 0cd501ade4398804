"""What to ask of one operating point."""

from __future__ import annotations

from typing import ClassVar

from ctpipeline.model.factory import Factory
from ctpipeline.procedures.goal import PrecisionRequest
from ctpipeline.procedures.operating_point.percentiles import Method
from ctpipeline.procedures.operating_point.procedure import OneLoad
from ctpipeline.procedures.operating_point.result import OperatingPoint
from ctpipeline.procedures.request import Load, Precision
from ctpipeline.procedures.result import Result


class SimulateRequest(PrecisionRequest):
    """Cycle times, throughput, WIP and the tool groups' figures at one load."""

    kind: ClassVar[str] = "simulate"
    result_type: ClassVar[type[Result]] = OperatingPoint

    load: Load | None = None
    """The start rate over the capacity. Left out: the plan's."""
    precision: Precision = 0.02
    """The half-width of each 95% interval, over its estimate."""
    method: Method = "histogram"
    """How percentiles are found. The histogram is right for any shape; the others approximate."""

    def procedure(self, factory: Factory) -> OneLoad:
        return OneLoad(self, factory)
