"""What to ask of a curve."""

from __future__ import annotations

from typing import ClassVar

from ctpipeline.model.factory import Factory
from ctpipeline.procedures.curve.calibrated import Calibrated
from ctpipeline.procedures.curve.published import Published
from ctpipeline.procedures.curve.result import Curve, Method
from ctpipeline.procedures.goal import PrecisionRequest
from ctpipeline.procedures.request import LoadRange
from ctpipeline.procedures.result import Result


class CurveRequest(PrecisionRequest):
    """Percentiles of cycle time over a range of loads, at the planned mix."""

    kind: ClassVar[str] = "curve"
    result_type: ClassVar[type[Result]] = Curve

    loads: LoadRange = (0.7, 0.95)
    """The lowest and the highest load: the start rate over the capacity."""
    method: Method = "calibrated"
    """calibrated gives intervals that hold. moments is the procedure of Yang and others (2008)."""

    def procedure(self, factory: Factory) -> Calibrated | Published:
        return (Calibrated if self.method == "calibrated" else Published)(self, factory)
