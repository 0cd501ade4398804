"""A surface at one mix, which answers the questions that a curve does."""

from __future__ import annotations

from typing import Self

from ctpipeline.arrays import Floats
from ctpipeline.errors import ModelError
from ctpipeline.model.capacity import Capacity
from ctpipeline.procedures.curve.result import Curve
from ctpipeline.procedures.sample import Measure
from ctpipeline.procedures.statistic import Statistic
from ctpipeline.procedures.surface.fits import Fits
from ctpipeline.procedures.surface.result import Surface
from ctpipeline.stats.estimate import Interval


def capacity_at(surface: Surface, blend: Floats) -> Capacity:
    """With the mix, the start rate and the bottleneck of that blend. The load stays the plan's."""
    space, blend = surface.space, blend / blend.sum()
    mix = (blend @ space.families.composition).round(12).tolist()
    at_mix = {
        "mix": dict(zip(space.families.products, mix, strict=True)),
        "start_rate": 1 / float(space.load(blend)),
        "bottleneck": space.bottleneck(blend[None])[0],
    }
    return surface.capacity.model_copy(update=at_mix)


class MixCurve(Curve):
    """It has no observations of its own."""

    fits: Fits
    blend: Floats

    @classmethod
    def of(cls, surface: Surface, blend: Floats) -> Self:
        return cls(
            **{**dict(surface), "capacity": capacity_at(surface, blend)},
            loads=surface.loads,
            method="calibrated",
            observations=(),
            moment_curves={},
            blend=blend,
        )

    def _interval(
        self, product: str, statistic: Statistic, loads: Floats, confidence: float
    ) -> Interval:
        starts = self.fits.space.starts(self.blend[None], loads)
        return self.fits.interval(product, statistic, starts, confidence)

    def _rate(self, product: str, measure: Measure, loads: Floats) -> Interval:
        raise ModelError("A surface has cycle times only. For WIP, run a curve at that mix.")
