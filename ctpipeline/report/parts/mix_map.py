"""The pictures of a surface. With more than three families, each is a slice through one mix."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ctpipeline.arrays import Floats, Ints
from ctpipeline.model.checks import ALL
from ctpipeline.procedures.surface.design import curve_loads
from ctpipeline.procedures.surface.regions import Region, regions
from ctpipeline.report import mix_charts, wording
from ctpipeline.report.charts import Axis
from ctpipeline.report.document import Chart, Spec
from ctpipeline.report.parts import estimates, mixes
from ctpipeline.report.triangle import Triangle
from ctpipeline.report.units import Units
from ctpipeline.stats.polytope import Polytope, distinct

if TYPE_CHECKING:
    from ctpipeline.procedures.surface.result import Surface

_LINE_STEPS = 50
_MOST_PANELS = 9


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
        measure = "Mean" if self.statistic == "mean" else f"{self.statistic} of"
        title = f"{measure} cycle time over the mix in {name}"
        bands = "Bands are 95% intervals, and dotted lines the mixes where the bottleneck shifts."
        free = np.flatnonzero(np.ptp(space.blends.vertices, axis=0) > 1e-7)
        if len(space.blends.axes) == 1:
            caption = f"{bands} Circles are the direct results at the simulated mixes."
            return [Chart(title, partial(self._lines, space.blends, int(free[0])), caption)]
        caption = (
            "At a corner, one of the three is started without the other two. Thin lines join mixes "
            "of equal cycle time, which is longer where the colour is darker. Thick lines bound "
            "the regions of one bottleneck"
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
        for family in free.tolist():
            if len((line := self._towards(family)).axes):
                varied = space.families.names[family]
                caption = f"The other products keep their proportions. {bands}"
                draw = partial(self._lines, line, family)
                charts.append(
                    Chart(f"{measure} cycle time against the share of {varied}", draw, caption)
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
        blends = distinct(
            np.vstack([np.linspace(line.vertices[0], line.vertices[1], _LINE_STEPS + 1), shifts])
        )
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

        ends = sorted((p.blends.vertices[:, family].max(), p.bottleneck) for p in parts)
        x = Axis("share", f"Share of {name} in the starts", share=True)
        y = Axis("estimate", self.units.times.capitalize())
        spec = mix_charts.lines(table, points, [families.room * at for at, _ in ends[:-1]], x, y)
        order = ", from left to right" * (len(ends) > 1)
        title = f"The bottleneck{order}: {', '.join(bottleneck for _, bottleneck in ends)}"
        return {**spec, "title": wording.printable(title)}

    def _triangles(self, plane: Polytope, corners: Ints) -> Spec:
        families, triangle = (
            self.surface.space.families,
            Triangle(plane, corners, self._regions(plane)),
        )
        table = self._table(triangle.blends, np.array([self.load]))
        words = [families.words(each) for each in triangle.blends]
        marks = {self.mark: self.blend} if self.mark else {}
        panels = {
            "All products" if product == ALL else wording.printable(str(product)): triangle.panel(
                rows, words, marks
            )
            for product, rows in table.groupby("product", sort=False)
        }
        starts = self.surface.fits.starts
        most = wording.load(families.room * (1 - triangle.held.sum()))
        names = [f"{families.names[corner]} {most}" for corner in corners]
        frame = triangle.frame(names, distinct(starts / starts.sum(axis=1, keepdims=True)), marks)
        value = Axis("estimate", self.units.times.capitalize())
        held = zip(families.names, triangle.held * families.room, strict=True)
        kept = [f"{name} at {wording.load(share)}" for name, share in held if share > 1e-9]
        others = f", with {', '.join(kept)}" if kept else ""
        title = f"In {self.units.times}, at a load of {wording.load(self.load)}{others}"
        return {**mix_charts.triangles(panels, frame, value), "title": wording.printable(title)}


def _equal(blends: Polytope, rows: Floats) -> Polytope:
    """Those with `rows @ blend == 0`."""
    return blends.cut(np.vstack([rows, -rows]))
