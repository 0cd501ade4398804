"""What-if comparisons."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

from ctpipeline.api.studying import AnyExecutor, Folder, run_study
from ctpipeline.procedures.comparison.request import CompareRequest
from ctpipeline.procedures.comparison.result import Comparison
from ctpipeline.runner.inputs import Model


def compare(
    factory: Model,
    other_factory: Model,
    *,
    load: float | None = None,
    percentiles: Sequence[float] = (50, 85, 95),
    precision: float = 0.02,
    start_rates: str = "auto",
    products: Sequence[str] | None = None,
    seed: int = 1,
    max_moves: int | None = None,
    store: Folder | None = None,
    executor: AnyExecutor | None = None,
) -> Comparison:
    """The other model's cycle times less the first's, on common random numbers.

    Args:
        factory: A `Factory`, or anything that `load_factory` takes.
        other_factory: The same, with the change.
        load: The start rate over the first model's capacity. By default, its plan's.
        percentiles: Those whose difference must reach the precision, such as [50, 95].
        precision: The half-width of a difference's 95% interval over the first model's value.
        start_rates: "same" runs both at the first model's, and "own" each at its plan. "auto" is
            "same", unless the models differ in nothing else or start other products.
        products: Those that must reach it. By default, each with at least 1% of the starts.
        seed: The same seed gives the same numbers.
        max_moves: The budget in simulated lot-steps, 5e9 by default. When it runs out, the result
            so far comes with a warning.
        store: A folder that keeps the study, and whose replications are reused.
        executor: A `concurrent.futures` executor or a Dask client. By default, a thread per core.
    """
    return cast(Comparison, run_study(CompareRequest, **locals()))
