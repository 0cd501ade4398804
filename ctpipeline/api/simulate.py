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
    percentiles: Sequence[float] | None = None,
    precision: float | None = None,
    method: str | None = None,
    products: Sequence[str] | None = None,
    seed: int | None = None,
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
        max_moves: The budget. When it runs out, the result so far comes with a warning.
        store: A folder that keeps the study, and whose replications are reused.
        executor: A `concurrent.futures` executor or a Dask client. By default, a thread per core.
    """
    request = SimulateRequest.checked(
        load=load,
        percentiles=percentiles,
        precision=precision,
        method=method,
        products=products,
        seed=seed,
        max_moves=max_moves,
    )
    return cast(OperatingPoint, run_study(request, factory, store=store, executor=executor))
