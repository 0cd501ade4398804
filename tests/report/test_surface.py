"""The pictures of surfaces with two, three and more families."""

import warnings

import numpy as np
import pandas as pd
import pytest

import ctpipeline as ct
from benchmarks.networks import PAPER, generated
from ctpipeline.procedures.surface.regions import regions
from ctpipeline.report import exports
from ctpipeline.report.kinds import describe
from ctpipeline.report.triangle import HEIGHT, Triangle


def rough(factory, **request):
    with warnings.catch_warnings(action="ignore", category=ct.StudyWarning):
        return ct.estimate_surface(
            factory, loads=(0.5, 0.6), percentiles=[], precision=0.3, **request
        )


def test_a_triangles_contours_lie_where_the_formula_has_their_level():
    surface = rough(PAPER.factory)
    spec = describe(surface).cover.draw()
    frame = pd.DataFrame(spec["datasets"]["frame"])
    assert set(frame.loc[frame["part"] == "region", "label"]) == {
        "station1",
        "station2",
        "station3",
    }
    assert (frame["part"] == "simulated").sum() == len(
        surface.points().filter(like="share_").drop_duplicates()
    )
    (panel,) = [each for each in spec["concat"] if each["title"]["text"] == "B"]
    levels = pd.DataFrame(panel["data"]["values"]).query("part == 'level'")
    c = levels["y"].to_numpy() / HEIGHT
    b = levels["x"].to_numpy() - c / 2
    exact = PAPER.means(PAPER.start_rates(np.column_stack([1 - b - c, b, c]), 0.6))[:, 1]
    assert len(levels) >= 3
    assert levels["label"].astype(float).to_numpy() == pytest.approx(exact, rel=0.04)


@pytest.mark.parametrize(
    ("factory", "request_", "shapes"),
    [
        (PAPER.factory, {"vary": ["A", "B"]}, ["facet"]),
        (PAPER.factory, {"constraints": ["A = 2*B"]}, ["facet"]),
        (generated(4, 3).factory, {"shares": {"A": (0.3, 0.6)}}, ["concat"] + ["facet"] * 4),
    ],
    ids=["two vary", "an equality", "four vary"],
)
def test_lines_and_slices_can_be_drawn(factory, request_, shapes):
    document = describe(rough(factory, **request_))
    assert [({"facet", "concat"} & set(each.draw())).pop() for each in document.charts] == shapes
    assert exports.png(document.cover).startswith(b"\x89PNG")
    assert all(len(sheet()) for sheet in document.sheets.values())


def test_a_triangle_leaves_out_estimates_without_a_bound():
    space = rough(PAPER.factory).space
    triangle = Triangle(space.blends, np.arange(3), regions(space.bottlenecks, space.blends))
    values = np.where(triangle.blends[:, 0] > 0.8, np.inf, 1 + triangle.blends[:, 1])
    table = pd.DataFrame({"estimate": values, "lower": 0.0, "upper": np.inf})
    panel = triangle.panel(table, ["a mix"] * len(table), {})
    assert (panel["part"] == "cell").sum() == np.isfinite(values).sum()
    assert panel.loc[panel["part"] == "level", "label"].astype(float).between(1, 2).all()


def test_the_charts_of_a_study_that_did_not_converge_say_so():
    for budget, is_provisional in ((20_000, True), (None, False)):
        charts = describe(rough(PAPER.factory, max_moves=budget)).charts
        assert {"provisional" in chart.title for chart in charts} == {is_provisional}
