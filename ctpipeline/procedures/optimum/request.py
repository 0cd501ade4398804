"""What to ask of the optimiser."""

from __future__ import annotations

from typing import Annotated, ClassVar

from pydantic import AfterValidator, BeforeValidator

from ctpipeline.model.factory import Factory
from ctpipeline.procedures.optimum.procedure import BestMix
from ctpipeline.procedures.optimum.result import Optimum
from ctpipeline.procedures.request import parse_share
from ctpipeline.procedures.result import Result
from ctpipeline.procedures.surface.request import Entries, SurfaceRequest


def _check_confidence(confidence: float) -> float:
    if not 0.5 <= confidence < 1:
        raise ValueError(f"it must lie from 0.5 up to 1, which {confidence:g} does not. Try 0.95.")
    return confidence


Confidence = Annotated[float, BeforeValidator(parse_share), AfterValidator(_check_confidence)]


class OptimizeRequest(SurfaceRequest):
    """The start rates that give the most profit or throughput under limits on cycle time."""

    kind: ClassVar[str] = "optimize"
    result_type: ClassVar[type[Result]] = Optimum

    limits: Entries = ()
    """Each written like A.p95=20 or A.mean=12days, or like p95=20 for every product."""
    profit: Entries = ()
    """Of a finished lot, by product or family, each written like A=3.5. Left empty: throughput."""
    confidence: Confidence = 0.95
    """How sure it must be that each limit is met."""

    def procedure(self, factory: Factory) -> BestMix:
        return BestMix(self, factory)
