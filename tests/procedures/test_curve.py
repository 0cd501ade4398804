import numpy as np
import pytest

import ctpipeline as ct
from benchmarks.theory import CASES
from ctpipeline.procedures.curve.result import Curve
from tests.procedures.factories import assert_holds, half_widths, mm1, one_tool, product

UNSIMULATED = [0.733, 0.812, 0.901, 0.941]


@pytest.fixture(scope="module")
def curve():
    return ct.estimate_curve(one_tool(), loads=(0.7, 0.95), percentiles=[50, 95], precision=0.05)


@pytest.mark.parametrize("method", ["calibrated", "moments"])
@pytest.mark.parametrize("name", ["M/M/1", "M/E2/1", "D/E2/1", "D/M/1"])
def test_the_papers_queues_agree_with_theory(name, method):
    case = CASES[name]
    found = ct.estimate_curve(case.factory, percentiles=[85, 95], precision=0.05, method=method)
    assert found.converged
    simulated = found.points()["load"].unique()
    assert len(simulated) >= 5
    assert not set(simulated) & set(UNSIMULATED)
    for row in found.table([0.7, *UNSIMULATED, 0.95], ["p85", "p95"]).itertuples():
        # Twice the precision is four standard errors.
        assert row.estimate == pytest.approx(case.exact(row.load, row.statistic), rel=0.1)


@pytest.mark.parametrize("method", ["calibrated", "moments"])
def test_effort_goes_where_the_noise_is(method):
    found = ct.estimate_curve(one_tool(), precision=0.05, method=method)
    effort = [each.replications * each.length * each.load for each in found.observations]
    assert sum(effort[-2:]) > 2 * sum(effort[:2])


def test_the_precision_holds_over_the_whole_range(curve):
    assert half_widths(curve.table(np.linspace(0.7, 0.95, 501))).max() <= 0.05
    assert curve.precision <= 0.05


def test_any_statistic_at_any_load_needs_no_new_simulation(curve):
    statistics = ["mean", "std", "p10", "p72.5", "p99"]
    assert_holds(
        curve, lambda row: mm1(row.load, row.statistic), loads=UNSIMULATED, statistics=statistics
    )


def test_the_table_is_tidy(curve):
    table = curve.table(["80%", 0.9], ["mean", "p99.5"])
    assert list(table) == [
        "product",
        "load",
        "start_rate",
        "statistic",
        "estimate",
        "lower",
        "upper",
    ]
    assert table[["load", "statistic"]].to_numpy().tolist() == [
        [0.8, "mean"],
        [0.8, "p99.5"],
        [0.9, "mean"],
        [0.9, "p99.5"],
    ]
    assert table["start_rate"].tolist() == pytest.approx(table["load"].tolist())


def test_percentiles_never_cross(curve):
    names = [f"p{percentile:g}" for percentile in np.arange(1, 99.9, 0.7)]
    for _, rows in curve.table(UNSIMULATED, names).groupby("load"):
        assert rows["estimate"].is_monotonic_increasing


def test_wip_and_throughput_follow_littles_law(curve):
    for row in curve.flow(UNSIMULATED).itertuples():
        exact = row.load if row.measure == "throughput" else row.load * mm1(row.load, "mean")
        assert abs(row.estimate - exact) < 2 * (row.upper - row.lower) / 2


def test_the_share_on_time_is_the_distribution_function(curve):
    for row in curve.on_time(12.0, UNSIMULATED).itertuples():
        assert abs(row.estimate - (1 - np.exp(-12 * (1 - row.load)))) < row.upper - row.lower < 0.05


def test_max_load_is_near_the_exact_inverse_and_cautious(curve):
    exact = 1 - np.log(20) / 25
    even, sure, surer = (
        curve.max_load("p95", 25, confidence=level) for level in (0.5, 0.95, 0.9999)
    )
    assert surer < sure < even
    assert surer < exact
    assert even == pytest.approx(exact, abs=0.1 * (1 - exact))


def test_max_load_says_when_the_range_does_not_decide(curve):
    with pytest.raises(ct.ModelError, match=r"No load from 0\.7 to 0\.95"):
        curve.max_load("p95", 5)
    with pytest.warns(ct.StudyWarning, match="highest load studied"):
        assert curve.max_load("p95", 500) == 0.95


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ({"loads": [0.96]}, "not extrapolated"),
        ({"loads": [float("nan")]}, "outside the range"),
        ({"loads": ["high"]}, "must be numbers"),
        ({"statistics": ["p0.95"]}, "p1 to p99.99"),
        ({"statistics": ["median"]}, "no statistic 'median'"),
        ({"products": ["a"]}, "Did you mean 'A'"),
        ({"confidence": 95}, "between 0 and 1"),
    ],
)
def test_a_bad_query_is_refused(curve, query, words):
    with pytest.raises(ct.ModelError, match=words):
        curve.table(**query)


def test_it_answers_the_same_after_a_trip_through_json(curve):
    again = Curve.model_validate_json(curve.model_dump_json())
    assert again.table(UNSIMULATED, ["std", "p97"]).equals(curve.table(UNSIMULATED, ["std", "p97"]))


def test_a_tighter_study_keeps_the_runs_of_a_looser_one():
    loose, tight = (
        ct.estimate_curve(one_tool(), loads=(0.5, 0.8), precision=each) for each in (0.1, 0.02)
    )
    for before, after in zip(loose.observations, tight.observations, strict=True):
        assert (before.load, before.warm_up, before.length) == (
            after.load,
            after.warm_up,
            after.length,
        )
        assert before.replications <= after.replications
    assert tight.moves > 1.5 * loose.moves


def test_the_default_is_right_where_three_moments_are_not():
    case, asked = CASES["M/H2/1"], {"loads": (0.5, 0.7), "percentiles": [50], "precision": 0.05}
    assert_holds(
        ct.estimate_curve(case.factory, **asked), lambda row: case.exact(row.load, row.statistic)
    )
    with pytest.warns(ct.StudyWarning) as caught:
        published = ct.estimate_curve(case.factory, method="moments", max_moves=20_000_000, **asked)
    assert any("does not suit" in str(each.message) for each in caught)
    assert published.table(0.7, "p50")["estimate"].item() > 1.1 * case.exact(0.7, "p50")


def test_the_whole_factory_is_the_mixture_of_its_products():
    factory = one_tool(product("hot", 0.2, priority=1), product("regular", 0.6))
    found = ct.estimate_curve(factory, loads=(0.6, 0.8), percentiles=[], precision=0.03)

    def cobham(row):
        wait = row.load / (1 - row.load / 4)
        return {
            "hot": 1 + wait,
            "regular": 1 + wait / (1 - row.load),
            "all": mm1(row.load, "mean"),
        }[row.product]

    assert_holds(found, cobham)
