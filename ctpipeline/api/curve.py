"""Percentile curves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

from ctpipeline.api.studying import AnyExecutor, Folder, run_study
from ctpipeline.procedures.curve.request import CurveRequest
from ctpipeline.procedures.curve.result import Curve
from ctpipeline.runner.inputs import Model


def estimate_curve(
    factory: Model,
    *,
    loads: Sequence[float] = (0.7, 0.95),
    percentiles: Sequence[float] = (50, 85, 95),
    precision: float = 0.05,
    method: str = "calibrated",
    products: Sequence[str] | None = None,
    seed: int = 1,
    max_moves: int | None = None,
    store: Folder | None = None,
    executor: AnyExecutor | None = None,
) -> Curve:
    """Cycle-time percentiles over a range of loads, simulated until they are precise enough.

    Args:
        factory: A `Factory`, a `Simulator`, or anything that `load_factory` takes.
        loads: The lowest and the highest load, as start rate over capacity.
        percentiles: Those that must reach the precision, such as [50, 95].
        precision: The half-width of the 95% interval over the estimate.
        method: "calibrated", or "moments" for the procedure as published.
        products: Those that must reach it. By default, each with at least 1% of the starts.
        seed: The same seed gives the same numbers.
        max_moves: The budget in simulated lot-steps, 5e9 by default. When it runs out, the result
            so far comes with a warning.
        store: A folder that keeps the study, and whose replications are reused.
        executor: A `concurrent.futures` executor or a Dask client. By default, a thread per core.
    """
    return cast(Curve, run_study(CurveRequest, **locals()))
