"""The moves that the sequential design needs, against ten loads with equal effort."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

import ctpipeline as ct
from benchmarks.validation.repeats import quietly, repeat

GRID_LOADS = 10


def _moves(case: str, seed: int) -> tuple[int, int]:
    """The grid gives every load what its worst one needs: the highest, in each of these cases."""
    curve = quietly(ct.estimate_curve, case, seed, loads=(0.7, 0.95), precision=0.05)
    return curve.moves, GRID_LOADS * quietly(
        ct.simulate, case, seed, load=0.95, precision=0.05
    ).moves


def against_grid(cases: Sequence[str], repeats: int) -> None:
    print(f"\nMoves for precision 5% on loads 0.7 to 0.95, {repeats} repeats")
    for case in cases:
        ours, grid = np.mean(repeat(partial(_moves, case), repeats), axis=0) / 1e6
        print(
            f"  {case:9} {ours:.1f} million, the grid {grid:.1f} million: {ours / grid:.2f}",
            flush=True,
        )
