"""The pictures of a surface. With more than three families, each is a slice through one mix."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ctpipeline.arrays import Floats
from ctpipeline.procedures.surface.design import curve_loads
from ctpipeline.procedures.surface.regions import Region, regions
from ctpipeline.report import mix_charts, wording
from ctpipeline.report.charts import Axis
from ctpipeline.report.document import Chart, Spec
from ctpipeline.report.grid import round_values
from ctpipeline.report.parts import estimates, mixes
from ctpipeline.report.units import Units
from ctpipeline.stats.contours import contour, lattice
from ctpipeline.stats.polytope import Polytope, distinct

if TYPE_CHECKING:
    from ctpipeline.procedures.surface.result import Surface

_CORNERS = np.array([[0, 0], [1, 0], [0.5, mix_charts.HEIGHT_OF_TRIANGLE]])
_LINE_STEPS, _TRIANGLE_STEPS = 50, 36
_MOST_PANELS = 9
_MOST_LEVELS = 7
_SMALLEST_NAMED = 0.03  # Of the regions in a picture.


@dataclass(frozen=True)
class MixMap:
    surface: Surface
    units: Units
    statistic: str
    blend: Floats
    """The mix that slices go through."""
    load: float
    """That of a triangle."""
    mark: str = ""
    """The label of the blend, if it is to be shown."""

    def charts(self) -> list[Chart]:
        space, name = self.surface.space, self.surface.capacity.name
        title = f"{self.statistic} of cycle time over the mix in {name}"
        title = title[0].upper() + title[1:] if self.statistic == "mean" else title
        bands = "Bands are 95% intervals, and dotted lines the mixes where the bottleneck shifts."
        free = np.flatnonzero(np.ptp(space.blends.vertices, axis=0) > 1e-7)
        if len(space.blends.axes) == 1:
            caption = f"{bands} Circles are the direct results at the simulated mixes."
            return [Chart(title, partial(self._lines, space.blends, free[0]), caption)]
        caption = (
            "A corner is one product alone. Thin lines join mixes of equal cycle time, which is "
            "longer where the colour is darker. Thick lines bound the regions of one bottleneck"
        )
        if len(free) == 3:
            caption += ", and circles are the simulated mixes."
            return [Chart(title, partial(self._triangles, space.blends, free), caption)]
        largest = np.sort(free[np.argsort(-self.blend[free], kind="stable")[:3]])
        unit = np.eye(len(self.blend))
        plane = _equal(space.blends, np.delete(unit - self.blend[:, None], largest, axis=0))
        charts = []
        if len(plane.axes) == 2:
            caption += ". The other products keep their shares."
            charts.append(Chart(title, partial(self._triangles, plane, largest), caption))
        for family in free:
            if len((line := self._towards(family)).axes):
                varied = space.families.names[family]
                caption = f"The other products keep their proportions. {bands}"
                draw = partial(self._lines, line, family)
                charts.append(
                    Chart(f"{self.statistic} against the share of {varied}", draw, caption)
                )
        return charts

    def _towards(self, family: int) -> Polytope:
        """The mixes on the line from the blend to that family alone."""
        ends = np.array([self.blend, np.eye(len(self.blend))[family]])
        across = np.linalg.svd(ends)[2][np.linalg.matrix_rank(ends, 1e-7) :]
        return _equal(self.surface.space.blends, across)

    def _table(self, blends: Floats, loads: Floats) -> pd.DataFrame:
        products = mixes.whole_first(self.surface)[:_MOST_PANELS]
        table = self.surface.table_at(
            self.surface.space.starts(blends, loads), self.statistic, products
        )
        return estimates.converted(table, self.units)

    def _regions(self, blends: Polytope) -> list[Region]:
        return regions(self.surface.space.bottlenecks, blends)

    def _lines(self, line: Polytope, family: int) -> Spec:
        space, parts = self.surface.space, self._regions(line)
        families, name = space.families, space.families.names[family]
        shifts = distinct(np.vstack([part.blends.vertices for part in parts]))
        blends = distinct(np.vstack([np.linspace(*line.vertices, _LINE_STEPS + 1), shifts]))
        shown = curve_loads(space)[::2]
        loads = shown[[-1, len(shown) // 2, 0]]
        members = [f"share_{each}" for each in families.members[name]]

        def placed(table: pd.DataFrame) -> pd.DataFrame:
            series = [f"Load {wording.load(load)}" for load in table["load"]]
            return table.assign(share=table[members].sum(axis=1), series=series)

        table, points = (
            placed(self._table(blends, loads)),
            estimates.converted(self.surface.points(), self.units),
        )
        points = points[
            (points["statistic"] == self.statistic) & points["product"].isin(table["product"])
        ]
        on_line = line.contains(families.blends(points.filter(regex="^share_").to_numpy()))
        points = placed(points[on_line & points["load"].round(6).isin(loads.round(6))])

        ends = [(p.blends.vertices[:, family].max(), p.bottleneck) for p in parts]
        marks = [(at, label, at < line.vertices[:, family].max() - 1e-9) for at, label in ends]
        frame = pd.DataFrame(marks, columns=["share", "label", "ruled"])
        x = Axis("share", f"Share of {name} in the starts", share=True)
        y = Axis("estimate", self.units.times.capitalize())
        spec = mix_charts.lines(
            table, points, frame.assign(share=frame["share"] * families.room), x, y
        )
        return {**spec, "title": "The names at the top are the bottleneck, each up to its line."}

    def _triangles(self, plane: Polytope, corners: Floats) -> Spec:
        families = self.surface.space.families
        held = plane.centre.copy()
        held[corners] = 0
        shares, cells = lattice(_TRIANGLE_STEPS)
        blends = held + (1 - held.sum()) * shares @ np.eye(len(held))[corners]
        inside = plane.contains(blends)

        def flat(blends: Floats) -> Floats:
            return np.asarray(blends[..., corners] / (1 - held.sum()) @ _CORNERS)

        table = self._table(blends[inside], np.array([self.load]))
        words = [families.words(each) for each in blends[inside]]
        panels = {}
        for product, rows in table.groupby("product", sort=False):
            values = np.full(len(blends), np.nan)
            values[inside] = rows["estimate"]
            shown = list(map(wording.interval, rows["estimate"], rows["lower"], rows["upper"]))
            dots = _rows(
                "cell", flat(blends[inside]), estimate=values[inside], mix=words, shown=shown
            )
            drawn = pd.concat([dots.dropna(), *_contours(flat(blends), cells, values)])
            title = "All products" if product == "all" else wording.printable(str(product))
            panels[title] = drawn.assign(step=1 / _TRIANGLE_STEPS)

        simulated = self.surface.fits.starts / self.surface.fits.starts.sum(axis=1, keepdims=True)
        names = [f"Only {families.names[corner]}" for corner in corners]
        frame = [
            _strokes("edge", np.array(list(combinations(_CORNERS, 2)))),
            _rows("corner", _CORNERS + np.array([[0, -0.05], [0, -0.05], [0, 0.045]]), label=names),
            _rows("simulated", flat(distinct(simulated)[plane.contains(distinct(simulated))])),
            *_masks(),
        ]
        for bottleneck, region, size in self._regions(plane):
            outline = _around(flat(region.vertices))
            frame.append(
                _strokes("border", np.stack([outline, np.roll(outline, 1, axis=0)], axis=1))
            )
            if size >= _SMALLEST_NAMED:
                frame.append(_rows("region", flat(region.centre[None]), label=bottleneck))
        if self.mark:
            frame.append(_rows("marked", flat(self.blend[None]), label=self.mark))
        spec = mix_charts.triangles(
            panels, pd.concat(frame), Axis("estimate", self.units.times.capitalize())
        )
        kept = [
            f"{n} at {wording.load(s * families.room)}"
            for n, s in zip(families.names, held, strict=True)
            if s > 1e-9
        ]
        others = f", with {', '.join(kept)}" if kept else ""
        return {
            **spec,
            "title": wording.printable(
                f"In {self.units.times}, at a load of {wording.load(self.load)}{others}"
            ),
        }


def _equal(blends: Polytope, rows: Floats) -> Polytope:
    """Those with `rows @ blend == 0`."""
    return blends.cut(np.vstack([rows, -rows]))


def _rows(part: str, places: Floats, **columns: object) -> pd.DataFrame:
    return pd.DataFrame({"part": part, "x": places[:, 0], "y": places[:, 1], **columns})


def _strokes(part: str, ends: Floats) -> pd.DataFrame:
    return _rows(part, ends[:, 0], x2=ends[:, 1, 0], y2=ends[:, 1, 1])


def _around(places: Floats) -> Floats:
    x, y = (places - places.mean(axis=0)).T
    return places[np.argsort(np.arctan2(y, x))]


def _masks() -> Iterator[pd.DataFrame]:
    """Strips that hide what the cells spill over the triangle's sides."""
    centre = _CORNERS.mean(axis=0)
    for number, (a, b) in enumerate(combinations(_CORNERS, 2)):
        strip = np.array([a, b, centre + 1.12 * (b - centre), centre + 1.12 * (a - centre)])
        yield _rows("outside", strip, order=range(4), label=str(number))


def _contours(places: Floats, cells: Floats, values: Floats) -> Iterator[pd.DataFrame]:
    if not np.isfinite(values).any():
        return
    labelled = [np.array([9.0, 9.0])]
    for level in round_values(np.nanmin(values), np.nanmax(values), _MOST_LEVELS):
        if len(strokes := contour(places, cells, values, level)):
            yield _strokes("contour", strokes)
            middles = strokes.mean(axis=1)
            room = np.linalg.norm(middles[:, None] - labelled, axis=-1).min(axis=1)
            central = np.linalg.norm(middles - np.median(middles, axis=0), axis=1)
            labelled.append(middles[np.argmax(np.minimum(room, 0.1) - 0.1 * central)])
            yield _rows("level", labelled[-1][None], label=wording.exact(level))
