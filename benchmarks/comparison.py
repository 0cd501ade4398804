"""What pairing saves, and whether the intervals hold: `python -m benchmarks.comparison`."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import cyclopts
import numpy as np
import pandas as pd

import ctpipeline as ct
from benchmarks.fabs import fab
from benchmarks.validation.repeats import repeat
from ctpipeline.formats.overrides import apply_overrides
from ctpipeline.procedures.comparison.result import Comparison

app = cyclopts.App(help=__doc__)

QUEUE = "example:single-queue"
# Start rates are part of the seed, so this gives other random numbers and changes nothing else.
_NUDGE = "*.start_rate*=1.000002"
# Changes to the M/M/1 queue at load 0.8, and the exact difference in the mean.
_QUEUES = {
    "a tool 5% faster": (["A.route.1.time*=0.95"], 0.95 / (1 - 0.76) - 5),
    "a second tool": (["tool.tools=2"], 1 / (1 - 0.4**2) - 5),
    "no change, independent": ([_NUDGE], 0.0),
}


def _compare(first: ct.Factory, changes: list[str], precision: float, seed: int) -> Comparison:
    with ThreadPoolExecutor(1) as executor:
        return ct.compare(
            first,
            apply_overrides(first, changes),
            percentiles=[95],
            precision=precision,
            start_rates="own",
            seed=seed,
            executor=executor,
        )


@app.command
def saving(*, repeats: int = 8) -> None:
    """The moves that common random numbers save on set 7."""
    print(f"Set 7 with one more PHGCA tool, mean and p95, {repeats} seeds")
    for target in (0.01, 0.005):
        moves = []
        for name, nudge in (("common random numbers", []), ("independent runs", [_NUDGE])):
            job = partial(_compare, fab("set 7"), ["PHGCA.tools+=1", *nudge], target)
            results = repeat(job, repeats)
            moves.append(np.mean([each.moves for each in results]))
            reached = np.mean([each.precision for each in results])
            print(f"  precision {target:.1%}, {name}: {moves[-1]:,.0f} moves to {reached:.2%}")
        print(f"  Independent runs need {moves[1] / moves[0]:.2f} times the moves.", flush=True)


@app.command
def coverage(*, repeats: int = 150) -> None:
    """How often the intervals hold an exact difference, and how often one is declared."""
    print(f"M/M/1 at load 0.8, precision 5%, {repeats} seeds: intervals that hold the exact value")
    for name, (changes, mean) in _QUEUES.items():
        results = repeat(partial(_compare, ct.load_factory(QUEUE), changes, 0.05), repeats)
        table = pd.concat([each.table() for each in results])
        # An exponential's p95 is a multiple of its mean, and two tools' cycle time is none.
        p95 = math.nan if "tool.tools=2" in changes else math.log(20) * mean
        table = table.assign(exact=table["statistic"].map({"mean": mean, "p95": p95})).dropna()
        held = table["exact"].between(table["lower"], table["upper"]).groupby(table["statistic"])
        shares = ", ".join(f"{statistic} {share:.3f}" for statistic, share in held.mean().items())
        found = np.mean([each.verdict != "no clear difference" for each in results])
        print(f"  {name}: {shares}; a difference was declared in {found:.3f}", flush=True)


if __name__ == "__main__":
    app()
