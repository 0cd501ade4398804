"""Curves of the public fabs, and their checks: `python -m benchmarks.fab_curves`."""

from __future__ import annotations

import time
from pathlib import Path

import cyclopts
import pandas as pd

import ctpipeline as ct
from benchmarks.fabs import SHARED, fab

# The percentiles and the precision of each curve, and the precision of the direct runs.
STUDIES = {
    "set 7": ([50, 85, 95], 0.01, 0.003),
    "HVLM": ([50, 95], 0.02, 0.01),
    "LVHM": ([50, 95], 0.02, 0.01),
}
UNSIMULATED = (0.755, 0.84, 0.9)
REFERENCE_WIP = 2265


def against_direct_runs(name: str, store: Path | None, *, check: bool) -> None:
    percentiles, precision, direct_precision = STUDIES[name]
    factory, wall, cpu = fab(name), time.perf_counter(), time.process_time()
    curve = ct.estimate_curve(
        factory, loads=(0.7, 0.95), percentiles=percentiles, precision=precision, store=store
    )
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"{curve}, precision {curve.precision:.2%}, {wall:.0f} s, {cpu:.0f} CPU-s")
    print(
        "  replications:", {each.load: each.replications for each in curve.observations}, flush=True
    )
    for load in UNSIMULATED if check else ():
        direct = ct.simulate(
            factory,
            load=load,
            percentiles=percentiles,
            precision=direct_precision,
            seed=2,
            store=store,
        )
        products = [
            each for each in curve.capacity.products if curve.capacity.mix.get(each, 1) >= 0.01
        ]
        ours, theirs = curve.table(load, products=products), direct.table(products=products)
        deviation = (ours["estimate"] / theirs["estimate"] - 1).abs().max()
        inside = theirs["estimate"].between(ours["lower"], ours["upper"]).sum()
        overlap = ((theirs["lower"] <= ours["upper"]) & (ours["lower"] <= theirs["upper"])).sum()
        print(
            f"  load {load}: largest deviation {deviation:.2%}; of {len(ours)} direct estimates, "
            f"{inside} lie in the curve's interval, and {overlap} intervals overlap it",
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


def main(*names: str, checks: bool = True, store: Path | None = None) -> None:
    """Times each fab's curve, and compares it with direct runs at loads that it did not simulate.

    Args:
        names: Of the fabs. By default, all. "plan" is HVLM at its plan, beside the reference.
        checks: Whether to make the direct runs.
        store: Keeps the replications. The times then leave out what was there already.
    """
    for name in names or (*STUDIES, "plan"):
        if name == "plan":
            against_reference(store)
        else:
            against_direct_runs(name, store, check=checks)


if __name__ == "__main__":
    cyclopts.run(main)
