from __future__ import annotations

import os
from typing import Annotated, Literal, get_args

import cyclopts

from benchmarks.theory import CASES
from benchmarks.validation import coverage, effort, papers
from benchmarks.validation.repeats import BY_RECURSION

Part = Literal["curves", "fine", "points", "moments", "max-load", "papers", "effort"]


def main(
    *parts: Part,
    cases: Annotated[tuple[str, ...], cyclopts.Parameter(consume_multiple=True)] = tuple(CASES),
    repeats: int | None = None,
    recursion: bool = False,
) -> None:
    """Repeats whole studies on cases with known answers. All of it takes some CPU-hours.

    Args:
        parts: Those to run. By default, all.
        cases: Those to run them on.
        repeats: In place of each part's own number.
        recursion: Simulate by Lindley's recursion, which is several times as fast as the engine.
    """
    if recursion:
        os.environ[BY_RECURSION] = "1"
    for part in parts or get_args(Part):
        match part:
            case "curves":
                coverage.of_curves(cases, "calibrated", repeats or 200)
            case "fine":
                fine = [case for case in cases if case in coverage.FINE_CASES]
                coverage.of_curves(fine, "calibrated", repeats or 100, fine=True)
            case "points":
                for method in ("histogram", "moments", "cornish-fisher"):
                    coverage.of_points(cases, method, repeats or 100)
            case "moments":
                coverage.of_curves(cases, "moments", repeats or 20)
            case "max-load":
                coverage.of_max_load(repeats or 200)
            case "papers":
                papers.percentile_curves(repeats or 100)
                papers.cornish_fisher()
            case "effort":
                effort.against_grid(cases, repeats or 10)


if __name__ == "__main__":
    cyclopts.run(main)
