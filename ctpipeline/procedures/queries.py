"""Reads and checks the arguments with which users query a result. Faults raise `ModelError`."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.errors import ModelError
from ctpipeline.procedures.request import parse_share
from ctpipeline.procedures.statistic import Statistic, parse, requested

Names = str | Iterable[str] | None
Loads = float | str | Iterable[float | str] | None


def listed(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def checked_statistics(statistics: Names, percentiles: Iterable[float]) -> list[Statistic]:
    """None stands for the mean and the study's percentiles."""
    return requested(percentiles) if statistics is None else [*map(parse, listed(statistics))]


def checked_loads(
    loads: float | str | Iterable[float | str], studied: tuple[float, float]
) -> Floats:
    low, high = studied
    several = [loads] if isinstance(loads, str) or not isinstance(loads, Iterable) else loads
    try:
        values = np.array([float(parse_share(load)) for load in several])
    except (TypeError, ValueError):
        raise ModelError(f"loads must be numbers such as 0.85 or 85%, not {loads!r}.") from None
    for load in values:
        if not low - 1e-9 <= load <= high + 1e-9:
            raise ModelError(
                f"Load {load:g} is outside the range that was studied, {low:g} to {high:g}, "
                "and results are not extrapolated. Ask within it, or study a wider range."
            )
    return values


def checked_confidence(confidence: float | str, least: float = 0.0) -> float:
    value = _number(confidence)
    if not (least <= value < 1 and value > 0):
        raise ModelError(
            f"confidence must lie between {least:g} and 1, which {confidence} does not. Try 0.95."
        )
    return value


def checked_limit(limit: float) -> float:
    if isinstance(limit, str) or not 0 < _number(limit) < np.inf:
        raise ModelError(
            f"limit is a cycle time in the model's unit, and must be a number above 0, "
            f"which {limit!r} is not."
        )
    return limit


def _number(value: float | str) -> float:
    try:
        return float(parse_share(value))
    except (TypeError, ValueError):
        return np.nan
