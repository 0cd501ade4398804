"""What to ask of a surface."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator

from ctpipeline.model.factory import Factory
from ctpipeline.procedures.goal import PrecisionRequest
from ctpipeline.procedures.procedure import Procedure
from ctpipeline.procedures.request import LoadRange, Percentiles
from ctpipeline.procedures.result import Result
from ctpipeline.procedures.surface.calibrated import Calibrated
from ctpipeline.procedures.surface.fits import Method
from ctpipeline.procedures.surface.procedure import SurfaceProcedure
from ctpipeline.procedures.surface.published import Published
from ctpipeline.procedures.surface.result import Surface


def _entries(value: Any, prefix: str = "") -> Any:
    """Writes Python's mappings as the command line would: {"A": {"p95": 9}} is "A.p95=9"."""
    if isinstance(value, str):
        return [value]
    if not isinstance(value, Mapping):
        return value
    entries = []
    for name, each in value.items():
        if isinstance(each, Mapping):
            entries += _entries(each, f"{prefix}{name}.")
        elif isinstance(each, Sequence) and not isinstance(each, str):
            entries.append(
                f"{prefix}{name}={':'.join('' if end is None else str(end) for end in each)}"
            )
        else:
            entries.append(f"{prefix}{name}={each}")
    return entries


Entries = Annotated[tuple[str, ...], BeforeValidator(_entries)]


class SurfaceRequest(PrecisionRequest):
    """Each product's cycle time over a range of loads and of product mixes."""

    kind: ClassVar[str] = "surface"
    result_type: ClassVar[type[Result]] = Surface

    percentiles: Percentiles = (95,)
    """The percentiles of cycle time to make precise, besides the mean."""
    loads: LoadRange = (0.75, 0.85)
    """The lowest and the highest load: the start rate over the capacity at each mix."""
    vary: Entries = ()
    """Two to five products or families whose shares vary. A+B moves as one. Left empty: all."""
    shares: Entries = ()
    """The lowest and the highest share of the starts, each written like A=0.1:0.5."""
    constraints: Entries = ()
    """Linear limits on the shares, each written like A + B <= 0.6 or A >= 2*B."""
    method: Method = "calibrated"
    """calibrated gives intervals that hold. ratios is the procedure of Yang and others (2011)."""

    def procedure(self, factory: Factory) -> Procedure[Any, Result]:
        return self.surface_procedure(factory)

    def surface_procedure(self, factory: Factory) -> SurfaceProcedure:
        return (Calibrated if self.method == "calibrated" else Published)(self, factory)
