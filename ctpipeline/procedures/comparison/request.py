"""What to ask of a comparison."""

from __future__ import annotations

from typing import ClassVar, Self

from ctpipeline.model.factory import Factory
from ctpipeline.procedures.comparison.pairing import StartRates, planned
from ctpipeline.procedures.comparison.procedure import Paired
from ctpipeline.procedures.comparison.result import Comparison
from ctpipeline.procedures.goal import PrecisionRequest
from ctpipeline.procedures.request import Load, Precision
from ctpipeline.procedures.result import Result


class CompareRequest(PrecisionRequest):
    """The difference between two models' cycle times."""

    kind: ClassVar[str] = "compare"
    result_type: ClassVar[type[Result]] = Comparison

    load: Load | None = None
    """The start rate over the first model's capacity. Left out: its plan's."""
    precision: Precision = 0.02
    """The half-width of each difference's 95% interval, over the first model's value."""
    start_rates: StartRates = "auto"
    """same: the first model's. own: each one's plan. auto: same, unless they are the change."""

    def minding(self, unchanged: Factory, changed: Factory) -> Self:
        """Start rates that were set for this very study are meant to be run."""
        if self.start_rates == "auto" and planned(unchanged) != planned(changed):
            return self.model_copy(update={"start_rates": "own"})
        return self

    def procedure(self, factory: Factory, other: Factory | None = None) -> Paired:
        return Paired(self, factory, factory if other is None else other)
