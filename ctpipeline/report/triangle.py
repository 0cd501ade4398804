"""Where things lie in a triangle of mixes, as rows with a `part`, an `x` and a `y`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from ctpipeline.arrays import Floats, Ints
from ctpipeline.procedures.surface.regions import Region
from ctpipeline.report import wording
from ctpipeline.report.grid import round_values
from ctpipeline.stats.contours import contour, lattice, mesh
from ctpipeline.stats.polytope import Polytope, distinct

HEIGHT = np.sqrt(3) / 2
STEPS = 36  # Cells along a side.

_CORNERS = np.array([[0, 0], [1, 0], [0.5, HEIGHT]])
_MOST_LEVELS = 7
_SMALLEST_NAMED = 0.03  # Of the regions.
# Labels keep this far apart where they can. They are wider than high.
_ELBOW_ROOM = np.array([0.2, 0.09])


class Triangle:
    """A plane of blends, in which the families at the three `corners` vary."""

    def __init__(self, plane: Polytope, corners: Ints, regions: Sequence[Region]) -> None:
        self._plane, self._corners, self._regions = plane, corners, regions
        self.held = plane.centre.copy()
        """The blend without those three."""
        self.held[corners] = 0
        even = self.held + (1 - self.held.sum()) * lattice(STEPS) @ np.eye(len(self.held))[corners]
        # Cycle time has a ridge on each border, which contours miss unless the mesh follows it.
        borders = [
            np.linspace(a, b, 2 + int(2 * STEPS * np.linalg.norm(self._flat(a) - self._flat(b))))
            for region in regions
            for a, b in self._sides(region.blends)
        ]
        self.blends = distinct(np.vstack([even[plane.contains(even)], *borders]))
        """Those at which a panel needs its estimates."""
        self._places = self._flat(self.blends)
        self._mesh = mesh(self._places)

    def panel(
        self, table: pd.DataFrame, mixes: Sequence[str], marks: Mapping[str, Floats]
    ) -> pd.DataFrame:
        """A "cell" of colour at each blend, "contour" strokes, and a "level" label on each."""
        values = table["estimate"].replace(np.inf, np.nan).to_numpy()
        shown = list(map(wording.interval, values, table["lower"], table["upper"]))
        cells = _rows("cell", self._places, estimate=values, mix=mixes, shown=shown).dropna()
        taken = [*(region.blends.centre for region in self._regions), *marks.values()]
        return pd.concat([cells, *self._contours(values, self._flat(np.array(taken)))])

    def frame(
        self, names: Sequence[str], simulated: Floats, marks: Mapping[str, Floats]
    ) -> pd.DataFrame:
        """What all panels share. "outside" are strips that hide what cells spill over the sides."""
        beside = np.array([[0, -0.05], [0, -0.05], [0, 0.045]])
        rows = [
            _strokes("edge", np.array(list(combinations(_CORNERS, 2)))),
            _rows("corner", _CORNERS + beside, label=names),
            _rows("simulated", self._flat(simulated[self._plane.contains(simulated)])),
            *(_rows("marked", self._flat(at[None]), label=label) for label, at in marks.items()),
        ]
        for number, (a, b) in enumerate(self._flat(self._sides(self._plane))):
            along = (b - a) / np.linalg.norm(b - a) / STEPS
            out = np.array([-along[1], along[0]])
            strip = np.array([a - along, b + along, b + along + out, a - along + out])
            rows.append(_rows("outside", strip, order=range(4), label=str(number)))
        for bottleneck, blends, size in self._regions:
            rows.append(_strokes("border", self._flat(self._sides(blends))))
            if size >= _SMALLEST_NAMED:
                rows.append(_rows("region", self._flat(blends.centre[None]), label=bottleneck))
        return pd.concat(rows)

    def _flat(self, blends: Floats) -> Floats:
        return np.asarray(blends[..., self._corners] / (1 - self.held.sum()) @ _CORNERS)

    def _sides(self, polygon: Polytope) -> Floats:
        """Pairs of blends, clockwise."""
        x, y = (self._flat(polygon.vertices) - self._flat(polygon.centre)).T
        around = polygon.vertices[np.argsort(-np.arctan2(y, x))]
        return np.stack([around, np.roll(around, -1, axis=0)], axis=1)

    def _contours(self, values: Floats, taken: Floats) -> Iterator[pd.DataFrame]:
        if not np.isfinite(values).any():
            return
        centre = self._flat(self._plane.centre)
        for level in round_values(np.nanmin(values), np.nanmax(values), _MOST_LEVELS):
            if len(strokes := contour(self._places, self._mesh, values, level)):
                middles = strokes.mean(axis=1)
                room = np.abs((middles[:, None] - taken) / _ELBOW_ROOM).max(axis=-1).min(axis=1)
                best = np.argmax(np.minimum(room, 1) - np.linalg.norm(middles - centre, axis=1))
                taken = np.vstack([taken, middles[best]])
                yield _strokes("contour", strokes)
                yield _rows("level", taken[-1:], label=wording.exact(level))


def _rows(part: str, places: Floats, **columns: object) -> pd.DataFrame:
    return pd.DataFrame({"part": part, "x": places[:, 0], "y": places[:, 1], **columns})


def _strokes(part: str, ends: Floats) -> pd.DataFrame:
    return _rows(part, ends[:, 0], x2=ends[:, 1, 0], y2=ends[:, 1, 1])
