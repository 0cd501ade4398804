"""The design points of a surface: one pilot, and a run length for every mix and load from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.engine.point import Point
from ctpipeline.errors import UnstableError
from ctpipeline.model.factory import Factory
from ctpipeline.model.workload import workload
from ctpipeline.procedures.budget import PILOT_SHARE, left_after_pilots
from ctpipeline.procedures.pilot import Pilot, RunLength
from ctpipeline.procedures.procedure import Evidence, Plan
from ctpipeline.procedures.series import Series, lengthened
from ctpipeline.procedures.stability import traces_of
from ctpipeline.procedures.surface.space import Space
from ctpipeline.procedures.time_scales import time_scales
from ctpipeline.stats.warm_up import growth

STREAM = "surface"
# The fit pools the variances of all points, so each needs few replications.
FIRST_REPLICATIONS = 4
# Theory may miss what makes a factory slow, so it cuts the pilot's runs only so far.
_SHORTEST = 0.4
_FEW_OUTAGES, _MANY_OUTAGES = 2, 11
# In standard errors. Four runs are too few for the test of drift that a series makes.
_GROWING = 4.0


@dataclass(frozen=True)
class Site:
    """A mix and a load that have been simulated."""

    number: int
    """Its row in the experiment's `starts`."""
    series: Series

    @property
    def replications(self) -> int:
        return self.series.observation.replications


class Experiment:
    """`starts` has a row for each site that may be simulated. `first` are those to begin with."""

    def __init__(
        self,
        factory: Factory,
        space: Space,
        starts: Floats,
        first: list[int],
        seed: int,
        max_moves: int,
    ) -> None:
        self._factory, self._space, self._first = factory, space, first
        self._seed, self._max_moves = seed, max_moves
        self.starts = starts
        busiest = starts[first][np.isclose(space.load(starts[first]), space.loads[1])]
        self._slowest = max(busiest, key=lambda each: float(f"{self._slowness(each):.9g}"))
        self._pilot = Pilot(factory, self._rates(self._slowest), seed, PILOT_SHARE * max_moves)
        # These follow from the evidence alone, and are kept only to save time.
        self._base: RunLength | None = None
        self._points: dict[int, Point] = {}
        self._sites: dict[tuple[int, int], Site] = {}

    def pilot(self, evidence: Evidence) -> Plan:
        try:
            plan = self._pilot.plan(evidence)
        except UnstableError as error:
            raise self._at(self._slowest, error) from None
        first = (self.point(evidence, number) for number in self._first)
        return plan or evidence.missing(dict.fromkeys(first, FIRST_REPLICATIONS))

    def run_length(self, evidence: Evidence, starts: Floats) -> RunLength:
        """Once the pilot is over."""
        if self._base is None:
            found = self._pooled(self._pilot.run_length(evidence))
            moves = (
                self.starts[self._first]
                @ self._space.families.composition
                @ workload(self._factory).moves
            )
            totals = [self._carried(found, each).total for each in self.starts[self._first]]
            left = left_after_pilots(evidence, self._max_moves)
            self._base = found.shortened(left / (FIRST_REPLICATIONS * float(moves @ totals)))
        return self._carried(self._base, starts)

    def point(self, evidence: Evidence, number: int) -> Point:
        """Where a site's replications begin."""
        if number not in self._points:
            starts = self.starts[number]
            run = self.run_length(evidence, starts)
            self._points[number] = run.point(self._factory, self._rates(starts), self._seed, STREAM)
        return self._points[number]

    def sites(self, evidence: Evidence) -> list[Site]:
        """Raises `UnstableError`."""
        rates = self.starts @ self._space.families.composition
        counts: dict[int, int] = {}
        for point in evidence:
            if point.stream == STREAM:
                number = int(np.abs(rates - point.start_rates).sum(axis=1).argmin())
                counts[number] = counts.get(number, 0) + len(evidence[point])
        self._sites = {
            key: self._sites.get(key) or self._site(evidence, key[0])
            for key in sorted(counts.items())
        }
        return list(self._sites.values())

    def wanting(self, evidence: Evidence, replications: Mapping[int, int]) -> dict[Point, int]:
        """So many replications by site, or a new start with longer runs where WIP still moves."""
        sites = {site.number: site.series for site in self.sites(evidence)}
        if drifting := [series for series in sites.values() if series.drifting]:
            return {lengthened(series.point): FIRST_REPLICATIONS for series in drifting}
        return {
            sites[number].point if number in sites else self.point(evidence, number): count
            for number, count in replications.items()
        }

    def series(self, evidence: Evidence, starts: Floats, first: Point) -> Series:
        """Raises `UnstableError`, which names the mix."""
        try:
            series = Series.of(evidence, first, self.run_length(evidence, starts).settled)
        except UnstableError as error:
            raise self._at(starts, error) from None
        if growth(traces_of(evidence[series.point])).score < _GROWING:
            return series
        return Series(series.point, True, series.observation.model_copy(update={"settled": False}))

    def _site(self, evidence: Evidence, number: int) -> Site:
        return Site(
            number, self.series(evidence, self.starts[number], self.point(evidence, number))
        )

    def _rates(self, starts: Floats) -> list[float]:
        return list(np.maximum(starts @ self._space.families.composition, 0).round(14).tolist())

    def _slowness(self, starts: Floats) -> float:
        scales = time_scales(self._factory, self._rates(starts))
        return scales.passage + scales.relaxation

    def _pooled(self, run: RunLength) -> RunLength:
        """A lone point needs many rare outages in each run. Here all points' runs pool theirs."""
        scales = time_scales(self._factory, self._rates(self._slowest))
        if run.length > _MANY_OUTAGES * scales.rarest:
            return run
        needed = max(_FEW_OUTAGES * scales.rarest, scales.calendar, 3 * run.warm_up)
        return replace(run, length=min(run.length, needed))

    def _carried(self, run: RunLength, starts: Floats) -> RunLength:
        """From the pilot's mix and load to others, by how slowly theory says that each settles."""
        return run.scaled(max(self._slowness(starts) / self._slowness(self._slowest), _SHORTEST))

    def _at(self, starts: Floats, error: UnstableError) -> UnstableError:
        mix = self._space.families.words(starts / starts.sum())
        return UnstableError(f"At the mix {mix}: {error} Or keep that mix out with shares.")
