"""Input uncertainty."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

from ctpipeline.api.studying import AnyExecutor, Folder, run_study
from ctpipeline.procedures.uncertainty.request import UncertaintyRequest
from ctpipeline.procedures.uncertainty.result import Uncertainty
from ctpipeline.runner.inputs import Model


def propagate_uncertainty(
    factory: Model,
    *,
    observations: int | None = None,
    draws: int = 4000,
    load: float | None = None,
    percentiles: Sequence[float] = (95,),
    sweep: Sequence[int] | None = None,
    loads: Sequence[float] | None = None,
    precision: float = 0.1,
    products: Sequence[str] | None = None,
    seed: int = 1,
    max_moves: int | None = None,
    store: Folder | None = None,
    executor: AnyExecutor | None = None,
) -> Uncertainty:
    """How far the limited data behind a model leave its answers open, and what to measure next.

    Args:
        factory: A `Factory`, or anything that `load_factory` takes.
        observations: The count behind each random time, random start rate and scrap that states
            none in the model.
        draws: How often the inputs are drawn again. More draws cost no more simulation.
        load: The start rate over the capacity. By default, the plan's.
        percentiles: Those of cycle time to report besides the mean, such as [50, 95].
        sweep: Numbers of observations to try, such as [10, 100, 1000].
        loads: The lowest and the highest load of a curve, to put a band around.
        precision: The simulation error allowed in each quantile of cycle time, as a share of it.
        products: Those that must reach it. By default, each with at least 1% of the starts.
        seed: The same seed gives the same numbers.
        max_moves: The budget in simulated lot-steps, 5e9 by default. When it runs out, the result
            so far comes with a warning.
        store: A folder that keeps the study, and whose replications are reused.
        executor: A `concurrent.futures` executor or a Dask client. By default, a thread per core.
    """
    return cast(Uncertainty, run_study(UncertaintyRequest, **locals()))
