"""The experiments of the papers whose methods are built here."""

from __future__ import annotations

import pandas as pd

import ctpipeline as ct
from benchmarks.validation.repeats import beside_truth, curves, quietly

LOADS = [0.7, 0.75, 0.8, 0.85, 0.9, 0.95]

# Yang, Ankenman and Nelson (2008), tables 1 and 2, for p85: the deviation of 100 estimates, and
# the average of their standard errors.
YANG = {
    "M/M/1": (
        [0.055, 0.056, 0.070, 0.110, 0.225, 0.759],
        [0.053, 0.053, 0.064, 0.100, 0.213, 0.734],
    ),
    "D/M/1": (
        [0.028, 0.035, 0.060, 0.090, 0.144, 0.399],
        [0.024, 0.026, 0.042, 0.065, 0.105, 0.373],
    ),
}
# What the expansion gives from the exact cumulants of an exponential, against its percentiles.
CORNISH_FISHER = {"p30": -0.069, "p50": -0.038, "p70": -0.016, "p90": 0.001, "p97": 0.011}


def percentile_curves(repeats: int) -> None:
    for case, (deviations, errors) in YANG.items():
        rows = curves(case, LOADS, repeats, method="moments", percentiles=[85, 90, 95])
        rows = rows[rows["statistic"] != "mean"]
        within = (rows["error"].abs() <= 0.05).mean()
        print(
            f"\nThe 2008 experiment on {case}, {repeats} repeats: "
            f"{within:.1%} of the estimates are within 5%"
        )
        p85 = rows[rows["statistic"] == "p85"]
        standard_error = ((p85["upper"] - p85["estimate"]) / 1.96).groupby(p85["load"]).mean()
        deviation = p85.groupby("load")["estimate"].std()
        table = {
            "deviation of p85": deviation,
            "the paper's": deviations,
            "standard error over deviation": standard_error / deviation,
            "the paper's ratio": pd.Series(errors, LOADS) / deviations,
        }
        print(pd.DataFrame(table).round(3).to_string(), flush=True)


def cornish_fisher() -> None:
    print("\nCornish-Fisher on M/M/1 at load 0.7, precision 0.5%")
    percentiles = [float(name[1:]) for name in CORNISH_FISHER]
    point = quietly(
        ct.simulate,
        "M/M/1",
        1,
        load=0.7,
        percentiles=percentiles,
        precision=0.005,
        method="cornish-fisher",
    )
    rows = beside_truth(point.table(statistics=list(CORNISH_FISHER)), "M/M/1")
    for name, error in zip(rows["statistic"], rows["error"], strict=True):
        print(f"  {name} is off by {error:+.1%}; in theory by {CORNISH_FISHER[name]:+.1%}")
