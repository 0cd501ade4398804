"""The names of statistics: `mean`, `std`, and percentiles such as `p95` or `p99.5`."""

from __future__ import annotations

from collections.abc import Iterable

from ctpipeline.errors import ModelError
from ctpipeline.stats.moments import Statistic

__all__ = ["Statistic", "name_of", "parse", "requested"]


def name_of(statistic: Statistic) -> str:
    return statistic if isinstance(statistic, str) else f"p{100 * statistic:.10g}"


def parse(name: str) -> Statistic:
    """Raises `ModelError` for a name that is none of them."""
    text = str(name).strip().lower()
    if text == "mean":
        return "mean"
    if text == "std":
        return "std"
    try:
        percentile = float(text.removeprefix("p"))
    except ValueError:
        raise ModelError(
            f"There is no statistic {name!r}. Use mean, std, or a percentile such as p95."
        ) from None
    if not 1 <= percentile <= 99.99:
        raise ModelError(f"Percentiles run from p1 to p99.99, and {name!r} does not. Try p95.")
    return percentile / 100


def requested(percentiles: Iterable[float]) -> list[Statistic]:
    """What a study makes precise: the mean, and its percentiles."""
    return ["mean", *(percentile / 100 for percentile in percentiles)]
