"""Capacity as a function of the mix, and the regions of one bottleneck (section 5.2)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.model.workload import Workload
from ctpipeline.stats.polytope import Polytope

_SLIVER = 0.02  # Of the volume of all mixes.
_MOST_ROUNDS = 30


class Region(NamedTuple):
    bottleneck: str
    blends: Polytope
    size: float
    """Its share of all the mixes."""


def bottlenecks(work: Workload, composition: Floats, blends: Polytope) -> dict[str, Floats]:
    """What can be the bottleneck, each with the load that a unit of each family puts on it.

    Where steps have alternatives, several groups fill up together. The load is then still the
    largest of some linear functions, which are found by Kelley's cutting planes.
    """
    rows = _undominated(
        dict(zip(work.resources, work.fixed_demand @ composition.T, strict=True)), blends
    )
    for _ in range(_MOST_ROUNDS if work.choices else 0):
        known = len(rows)
        for corner in np.vstack([part.vertices for part in _parts(rows, blends).values()]):
            load = work.utilization(corner @ composition).max()
            if load > (1 + 1e-5) * max(row @ corner for row in rows.values()):
                name, row = _tangent(work, composition, corner)
                rows[name if name not in rows else f"{name} ({len(rows)})"] = row
        if len(rows) == known:
            break
    return {name: rows[name] for name in _sizes(rows, blends)}


def regions(rows: dict[str, Floats], blends: Polytope, sliver: float = _SLIVER) -> list[Region]:
    """The largest first. A sliver goes to its neighbours, as if its group were not there."""
    sizes = _sizes(rows, blends)
    while sizes[smallest := min(sizes, key=sizes.__getitem__)] < sliver:
        rows = {name: rows[name] for name in sizes if name != smallest}
        sizes = _sizes(rows, blends)
    parts = _parts(rows, blends)
    ranked = sorted(sizes, key=lambda name: -round(sizes[name], 9))
    return [Region(name, parts[name], sizes[name]) for name in ranked]


def _undominated(rows: dict[str, Floats], blends: Polytope) -> dict[str, Floats]:
    """Without the groups that another one matches or beats at every mix."""
    kept: dict[str, Floats] = {}
    for name in sorted(rows, key=lambda name: -float(f"{rows[name] @ blends.centre:.9g}")):
        loads = blends.vertices @ rows[name]
        if not any(np.all(blends.vertices @ row >= loads * (1 - 1e-9)) for row in kept.values()):
            kept[name] = rows[name]
    return kept


def _parts(rows: dict[str, Floats], blends: Polytope) -> dict[str, Polytope]:
    matrix = np.array(list(rows.values()))
    matrix = matrix / (matrix.max() or 1.0)
    return {name: blends.cut(matrix - row) for name, row in zip(rows, matrix, strict=True)}


def _sizes(rows: dict[str, Floats], blends: Polytope) -> dict[str, float]:
    sizes = {name: part.share_of(blends) for name, part in _parts(rows, blends).items()}
    return {name: size for name, size in sizes.items() if size > 0}


def _tangent(work: Workload, composition: Floats, blend: Floats) -> tuple[str, Floats]:
    """The groups that are full just beside a blend, and the slope of the load there."""
    # Irrational steps lead off every ridge.
    inside = blend + 1e-4 * np.sqrt([2, 3, 5, 7, 11][: len(blend)])
    used = work.utilization(inside @ composition)
    step = 1e-7
    beside = [
        work.utilization(each @ composition).max() for each in inside + step * np.eye(len(blend))
    ]
    full = [
        name for name, u in zip(work.resources, used, strict=True) if u > used.max() * (1 - 1e-7)
    ]
    return " + ".join(full), (np.array(beside) - used.max()) / step
