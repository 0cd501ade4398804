"""Round numbers at which to show a curve."""

from __future__ import annotations

import math


def round_values(low: float, high: float, most: int) -> list[float]:
    """The multiples of the finest round step that cuts the range into at most `most` parts."""
    if not low < high:
        return []
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(f * power for f in (1, 2, 5, 10) if round((high - low) / (f * power), 9) <= most)
    first, last = math.ceil(round(low / step, 9)), math.floor(round(high / step, 9))
    return [round(count * step, 12) for count in range(first, last + 1)]


def round_loads(loads: tuple[float, float], most: int = 8) -> list[float]:
    """Both ends of a range, and round loads between them."""
    # Reports show a load to a tenth of a percent.
    return sorted({*loads, *(x for x in round_values(*loads, most) if x == round(x, 3))})
