"""The best start rates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import cast

from ctpipeline.api.studying import AnyExecutor, Folder, run_study
from ctpipeline.procedures.optimum.request import OptimizeRequest
from ctpipeline.procedures.optimum.result import Optimum
from ctpipeline.runner.inputs import Model


def optimize_mix(
    factory: Model,
    *,
    limits: Mapping[str, float | str | Mapping[str, float | str]] | None = None,
    profit: Mapping[str, float] | None = None,
    confidence: float = 0.95,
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
) -> Optimum:
    """The start rates that give the most profit or throughput under limits on cycle time.

    It estimates a surface, searches it, and simulates the answer directly. Where nothing meets the
    limits it raises `ModelError`. The arguments not named below are those of `estimate_surface`,
    and with a `store`, what that has simulated is reused.

    Args:
        limits: By product or family, such as {"A": {"p95": 20, "mean": "0.5 days"}}, or for every
            product, such as {"p95": 20}. "all" limits all lots taken together.
        profit: Of a finished lot, by product or family. Left out, throughput is made largest.
        confidence: How sure it must be that each limit is met.
    """
    return cast(Optimum, run_study(OptimizeRequest, **locals()))
