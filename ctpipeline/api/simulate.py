"""One operating point."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

from ctpipeline.api.studying import AnyExecutor, Folder, run_study
from ctpipeline.procedures.operating_point.request import SimulateRequest
from ctpipeline.procedures.operating_point.result import OperatingPoint
from ctpipeline.runner.inputs import Model


def simulate(
    factory: Model,
    *,
    load: float | None = None,
    percentiles: Sequence[float] = (50, 85, 95),
    precision: float = 0.02,
    method: str = "histogram",
    products: Sequence[str] | None = None,
    seed: int = 1,
    max_moves: int | None = None,
    store: Folder | None = None,
    executor: AnyExecutor | None = None,
) -> OperatingPoint:
    """Cycle times at one load, simulated until they are precise enough.

    Args:
        factory: A `Factory`, a `Simulator`, or anything that `load_factory` takes.
        load: The start rate over the capacity. By default, the plan's.
        percentiles: Those that must reach the precision, such as [50, 95].
        precision: The half-width of the 95% interval over the estimate.
        method: "histogram", "moments" or "cornish-fisher".
        products: Those that must reach it. By default, each with at least 1% of the starts.
        seed: The same seed gives the same numbers.
        max_moves: The budget in simulated lot-steps, 5e9 by default. When it runs out, the result
            so far comes with a warning.
        store: A folder that keeps the study, and whose replications are reused.
        executor: A `concurrent.futures` executor or a Dask client. By default, a thread per core.
    """
    return cast(OperatingPoint, run_study(SimulateRequest, **locals()))
