"""Cycle time over load and product mix."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ctpipeline.report import sentences, wording
from ctpipeline.report.document import Document, Section
from ctpipeline.report.parts import estimates, mixes
from ctpipeline.report.parts.mix_map import MixMap
from ctpipeline.report.parts.study import of_factory, study_document
from ctpipeline.report.units import Units
from ctpipeline.stats.polytope import distinct

if TYPE_CHECKING:
    from ctpipeline.procedures.surface.result import Surface


def describe(surface: Surface, units: Units) -> Document:
    space, headline = surface.space, estimates.headline(surface.percentiles)
    blend, load = mixes.focus(surface)
    is_planned = surface.planned_blend is not None
    starts = space.starts(blend[None], np.array([load]))
    table = estimates.with_quotes(surface.table_at(starts, None, mixes.whole_first(surface)))
    table = estimates.converted(table, units)
    quotes = table[table["statistic"] == headline].to_dict("records")
    answer = sentences.lead_time(quotes, mixes.units_at(surface, blend, units))
    answer = f"For {mixes.named(surface, blend)}: {answer[0].lower()}{answer[1:]}"
    if not (is_planned and math.isclose(load, surface.capacity.load)):
        answer = f"The plan lies outside the {'loads' if is_planned else 'mixes'} studied. {answer}"

    charts = MixMap(surface, units, headline, blend, load, "plan" * is_planned).charts()
    if headline != "mean":
        charts += MixMap(surface, units, "mean", blend, load, "plan" * is_planned).charts()[:1]
    title = f"Cycle time at the {'planned' if is_planned else 'central'} mix and a load of"
    tables = [
        estimates.spread(
            table, f"{title} {wording.load(load)}, in {units.times}", units, by=["product"]
        ),
        mixes.by_mix(surface, surface.usual_blends, load, headline, units),
    ]
    known = table["estimate"].notna().any()
    simulated = distinct(surface.fits.starts / surface.fits.starts.sum(axis=1, keepdims=True))
    return study_document(
        surface,
        title="cycle time over load and product mix",
        answer=answer,
        facts={
            **of_factory(units, "at the planned mix"),
            "Loads": " to ".join(map(wording.load, surface.loads)),
            **({"Mixes": ", ".join(space.conditions)} if space.conditions else {}),
            "Method": f"{surface.fits.method}, from {len(simulated)} mixes",
        },
        sections=[
            Section("Cycle time", charts=charts if known else [], tables=tables),
            mixes.regions(surface, units),
        ],
        sheets={
            "estimates": lambda: mixes.sheet(surface.table(), units),
            "simulated-points": lambda: mixes.sheet(surface.points(), units),
            "regions": lambda: _regions(surface, units),
        },
    )


def _regions(surface: Surface, units: Units) -> pd.DataFrame:
    return mixes.sheet(surface.regions(), units).drop(columns="unit")
