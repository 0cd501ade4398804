"""Lines of equal value on a triangle, by marching triangles."""

from __future__ import annotations

import numpy as np

from ctpipeline.arrays import Floats, Ints


def lattice(steps: int) -> tuple[Floats, Ints]:
    """Even mixes of three things, and the three of them at the corners of each small triangle."""
    counts = [(a, b) for a in range(steps + 1) for b in range(steps + 1 - a)]
    rows = {each: row for row, each in enumerate(counts)}
    cells = [
        [rows[corner], rows[a + 1, b], rows[a, b + 1]]
        for a, b in counts
        for corner in ((a, b), (a + 1, b + 1))
        if a + b < steps and corner in rows
    ]
    return np.array([(a, b, steps - a - b) for a, b in counts]) / steps, np.array(cells)


def contour(places: Floats, cells: Ints, values: Floats, level: float) -> Floats:
    """Strokes, by stroke, end and coordinate. Cells with a value that is not known have none."""
    starts = cells[np.isfinite(values[cells]).all(axis=1)]
    ends = np.roll(starts, 1, axis=1)
    crossed = (values[starts] > level) != (values[ends] > level)
    starts, ends = starts[crossed], ends[crossed]
    along = (level - values[starts]) / (values[ends] - values[starts])
    crossings = places[starts] + along[:, None] * (places[ends] - places[starts])
    return np.asarray(crossings.reshape(-1, 2, places.shape[1]))
