"""Cycle time over load and product mix."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import cast

from ctpipeline.api.studying import AnyExecutor, Folder, run_study
from ctpipeline.procedures.surface.request import SurfaceRequest
from ctpipeline.procedures.surface.result import Surface
from ctpipeline.runner.inputs import Model


def estimate_surface(
    factory: Model,
    *,
    loads: Sequence[float] = (0.75, 0.85),
    percentiles: Sequence[float] = (95,),
    precision: float = 0.05,
    vary: Sequence[str] | None = None,
    shares: Mapping[str, tuple[float, float]] | None = None,
    constraints: Sequence[str] | None = None,
    method: str = "calibrated",
    products: Sequence[str] | None = None,
    seed: int = 1,
    max_moves: int | None = None,
    store: Folder | None = None,
    executor: AnyExecutor | None = None,
) -> Surface:
    """Each product's cycle time over loads and mixes, simulated until it is precise enough.

    Args:
        factory: A `Factory`, or anything that `load_factory` takes.
        loads: The lowest and the highest load, as start rate over the capacity at each mix.
        percentiles: Those that must reach the precision besides the mean, such as [50, 95].
        precision: The half-width of the 95% interval over the estimate.
        vary: Two to five products or families whose shares vary. "A+B" moves as one. The others
            keep their planned shares. By default all vary.
        shares: The lowest and the highest share of the starts, such as {"A": (0.1, 0.5)}.
        constraints: Linear limits on the shares, such as ["A + B <= 0.6", "A >= 2*B"].
        method: "calibrated", or "ratios" for the procedure as published.
        products: Those that must reach the precision. By default, all but the rare ones.
        seed: The same seed gives the same numbers.
        max_moves: The budget in simulated lot-steps, 5e9 by default. When it runs out, the result
            so far comes with a warning.
        store: A folder that keeps the study, and whose replications are reused.
        executor: A `concurrent.futures` executor or a Dask client. By default, a thread per core.
    """
    return cast(Surface, run_study(SurfaceRequest, **locals()))
