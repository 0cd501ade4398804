"""Curves of the public fabs, and their checks: `python -m benchmarks.fab_curves`."""

from __future__ import annotations

import time
from collections.abc import Sequence
from pathlib import Path

import cyclopts
import numpy as np
import pandas as pd

import ctpipeline as ct
from benchmarks.fabs import SHARED, fab
from ctpipeline.procedures.curve.result import Curve

# The percentiles and the precision of each curve, and the precision of the direct runs.
STUDIES = {
    "set 7": ([50, 85, 95], 0.01, 0.001),
    "HVLM": ([50, 95], 0.02, 0.01),
    "LVHM": ([50, 95], 0.02, 0.01),
}
# Off the grid of design loads, so that no curve can simulate them.
UNSIMULATED = (0.7275, 0.8225, 0.9125)
DIRECT_SEED = 1_000_000
REFERENCE_WIP = 2265


def timed_curve(name: str, store: Path | None, seed: int) -> Curve:
    percentiles, precision, _ = STUDIES[name]
    factory, wall, cpu = fab(name), time.perf_counter(), time.process_time()
    curve = ct.estimate_curve(
        factory, percentiles=percentiles, precision=precision, seed=seed, store=store
    )
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(
        f"{curve}, precision {curve.precision:.2%}, {len(curve.observations)} loads, "
        f"{wall:.0f} s, {cpu:.0f} CPU-s",
        flush=True,
    )
    return curve


def against_direct_runs(name: str, curves: Sequence[Curve], store: Path | None) -> None:
    """For the products with 1% of the starts. The direct runs have an error of their own."""
    percentiles, _, precision = STUDIES[name]
    capacity = curves[0].capacity
    products = [each for each in capacity.products if capacity.mix.get(each, 1) >= 0.01]
    for load in UNSIMULATED:
        direct = ct.simulate(
            fab(name),
            load=load,
            percentiles=percentiles,
            precision=precision,
            seed=DIRECT_SEED,
            store=store,
        )
        ours = pd.concat(curve.table(load, products=products) for curve in curves)
        theirs = direct.table(products=products).loc[ours.index]
        gaps = (ours["estimate"] / theirs["estimate"] - 1).abs().to_numpy().reshape(len(curves), -1)
        inside = theirs["estimate"].between(ours["lower"], ours["upper"])
        widths, own = ((t["upper"] - t["lower"]) / 2 / t["estimate"] for t in (ours, theirs))
        explained = gaps.ravel() <= np.hypot(widths, own)
        print(
            f"  load {load}, direct to {direct.precision:.2%} in {direct.moves:,} moves: "
            f"{inside.sum()} of {len(inside)} estimates lie in the curves' intervals "
            f"(mean half-width {widths.mean():.2%}), and {explained.sum()} once their own error "
            f"({own.mean():.2%}) counts; largest gap {gaps[0].max():.2%} for the first "
            f"seed, {np.median(gaps.max(axis=1)):.2%} for the median and {gaps.max():.2%} in all",
            flush=True,
        )


def against_reference(store: Path | None) -> None:
    """HVLM at its plan, beside another simulator's results."""
    point = ct.simulate(fab("HVLM"), percentiles=[], precision=0.02, store=store)
    lots, groups = (
        pd.read_csv(SHARED / "reference" / f"smt2020_hvlm_{name}.txt", sep=" ", index_col=0)
        for name in ("lots", "tool_groups")
    )
    print(point)
    means = point.table().set_index("product")["estimate"]
    for name, theirs in zip(lots.index, lots["act"], strict=True):
        print(f"  {name}: {means[name]:.2f} days against {theirs}, {means[name] / theirs - 1:+.1%}")
    wip = point.flow().query("product == 'all' and measure == 'wip'")["estimate"].item()
    print(f"  WIP: {wip:.0f} against {REFERENCE_WIP}, {wip / REFERENCE_WIP - 1:+.1%}")
    gaps = (100 * point.tool_groups().set_index("tool_group")["utilization"] - groups["util"]).abs()
    print(
        f"  {(gaps <= 2).sum()} of {len(gaps)} tool groups are within 2 points; "
        f"the worst is {gaps.max():.1f} off"
    )


def main(*names: str, checks: bool = True, repeats: int = 1, store: Path | None = None) -> None:
    """Times each fab's curve, and compares it with direct runs at loads that it did not simulate.

    Args:
        names: Of the fabs. By default, all. "plan" is HVLM at its plan, beside the reference.
        checks: Whether to make the direct runs.
        repeats: How many curves to make of each fab, with seeds from 1.
        store: Keeps the replications. The times then leave out what was there already.
    """
    for name in names or (*STUDIES, "plan"):
        if name == "plan":
            against_reference(store)
        else:
            curves = [timed_curve(name, store, seed) for seed in range(1, repeats + 1)]
            if checks:
                against_direct_runs(name, curves, store)


if __name__ == "__main__":
    cyclopts.run(main)
