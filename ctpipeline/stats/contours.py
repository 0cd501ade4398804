"""Lines of equal value in a plane, by marching triangles."""

from __future__ import annotations

import numpy as np

from ctpipeline.arrays import Floats, Ints


def lattice(steps: int) -> Floats:
    """Even mixes of three things."""
    counts = [(a, b, steps - a - b) for a in range(steps + 1) for b in range(steps + 1 - a)]
    return np.asarray(np.array(counts) / steps)


def mesh(places: Floats) -> Ints:
    """The corners of small triangles that fill the space between the places."""
    from scipy.spatial import Delaunay  # Slow to import.

    return np.asarray(Delaunay(places).simplices, dtype=np.int64)


def contour(places: Floats, cells: Ints, values: Floats, level: float) -> Floats:
    """Strokes, by stroke, end and coordinate. Cells with a value that is not known have none."""
    starts = cells[np.isfinite(values[cells]).all(axis=1)]
    ends = np.roll(starts, 1, axis=1)
    crossed = (values[starts] > level) != (values[ends] > level)
    starts, ends = starts[crossed], ends[crossed]
    along = (level - values[starts]) / (values[ends] - values[starts])
    crossings = places[starts] + along[:, None] * (places[ends] - places[starts])
    return np.asarray(crossings.reshape(-1, 2, places.shape[1]))
