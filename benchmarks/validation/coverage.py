"""How often the 95% intervals hold the truth."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import ctpipeline as ct
from benchmarks.theory import CASES
from benchmarks.validation.repeats import beside_truth, curves, quietly, repeat

# Half of each are design loads of the calibrated method, and half lie between them.
LOADS = [0.7, 0.75, 0.8, 0.84, 0.87, 0.9, 0.92, 0.937, 0.95]
FINE_LOADS = [0.6, 0.65, 0.7, 0.745, 0.785, 0.82, 0.85]
FINE_CASES = ("M/E2/1", "M/H2/1")


class Coverage(NamedTuple):
    """A cell is one statistic at one load."""

    average: float
    worst_cell: float
    largest_bias: float
    """Of any cell's mean over the repeats."""
    moves: float
    converged: float

    @classmethod
    def of(cls, rows: pd.DataFrame) -> Coverage:
        cells = rows.groupby(["load", "statistic"])[["covered", "error"]].mean()
        bias = max(cells["error"], key=abs)
        return cls(
            cells["covered"].mean(),
            cells["covered"].min(),
            bias,
            rows["moves"].mean(),
            rows["converged"].mean(),
        )

    def __str__(self) -> str:
        return (
            f"covers {self.average:.1%}, worst cell {self.worst_cell:.1%}, largest bias "
            f"{self.largest_bias:+.2%}, {self.moves / 1e6:.1f} million moves, "
            f"{self.converged:.0%} converged"
        )


def of_curves(cases: Sequence[str], method: str, repeats: int, *, fine: bool = False) -> None:
    loads, precision = (FINE_LOADS, 0.01) if fine else (LOADS, 0.05)
    print(
        f"\nCurves, {method}, precision {precision:.0%}, loads {loads[0]} to {loads[-1]}, "
        f"{repeats} repeats"
    )
    for case in cases:
        rows = curves(case, loads, repeats, method=method, precision=precision)
        print(f"  {case:9} {Coverage.of(rows)}", flush=True)


def _point(case: str, method: str, seed: int) -> pd.DataFrame:
    point = quietly(ct.simulate, case, seed, load=0.8, precision=0.05, method=method)
    return beside_truth(point.table(), case).assign(moves=point.moves, converged=point.converged)


def of_points(cases: Sequence[str], method: str, repeats: int) -> None:
    print(f"\nOne load, {method}, precision 5%, load 0.8, {repeats} repeats")
    for case in cases:
        rows = pd.concat(repeat(partial(_point, case, method), repeats))
        print(f"  {case:9} {Coverage.of(rows)}", flush=True)


def _max_loads(limits: Sequence[float], seed: int) -> list[float]:
    curve = quietly(ct.estimate_curve, "M/M/1", seed, loads=(0.7, 0.9), percentiles=[95])
    return [curve.max_load("p95", limit, confidence=0.95) for limit in limits]


def of_max_load(repeats: int) -> None:
    print(f"\nmax_load on M/M/1 at confidence 95%, {repeats} repeats")
    limits = (12.0, 18.0, 26.0)
    found = np.array(repeat(partial(_max_loads, limits), repeats))
    for limit, loads in zip(limits, found.T, strict=True):
        exact = brentq(lambda load, time=limit: CASES["M/M/1"].exact(load, "p95") - time, 0.7, 0.9)
        print(
            f"  p95 within {limit:g}: exact {exact:.4f}, found {loads.mean():.4f}, "
            f"safe in {np.mean(loads <= exact):.1%}"
        )
