import pytest

import ctpipeline as ct
from benchmarks.theory import CASES
from benchmarks.validation.papers import CORNISH_FISHER
from tests.procedures.factories import assert_holds, half_widths, mm1, one_tool, product


def test_it_is_the_plans_load_by_default():
    point = ct.simulate(one_tool(product(start_rate=0.6)), precision=0.01)
    assert point.converged
    assert point.load == pytest.approx(0.6)
    assert half_widths(point.table()).max() <= 0.01
    assert_holds(
        point, lambda row: mm1(0.6, row.statistic), statistics=["mean", "std", "p50", "p95"]
    )


def test_it_gives_throughput_wip_and_where_the_time_goes():
    point = ct.simulate(one_tool(product(step={"scrap": 0.25})), load=0.6, precision=0.01)
    flow = point.flow().set_index("measure")["estimate"]
    assert flow["throughput"] == pytest.approx(0.45, rel=0.02)
    assert flow["wip"] == pytest.approx(1.5, rel=0.03)
    (tool,) = point.tool_groups().itertuples()
    assert (tool.utilization, tool.idle, tool.queue_time) == pytest.approx(
        (0.6, 0.4, 1.5), rel=0.03
    )


def test_three_moments_are_exact_for_an_exponential():
    point = ct.simulate(one_tool(), load=0.6, precision=0.01, method="moments")
    assert_holds(point, lambda row: mm1(0.6, row.statistic))


def test_cornish_fisher_makes_its_known_errors_and_says_so():
    asked = {"load": 0.4, "percentiles": [30, 50, 70, 90, 97], "precision": 0.01}
    with pytest.warns(ct.StudyWarning, match="p30 is .* but the histogram gives"):
        point = ct.simulate(one_tool(), method="cornish-fisher", **asked)
    for row in point.table(statistics=list(CORNISH_FISHER)).itertuples():
        error = row.estimate / mm1(0.4, row.statistic) - 1
        assert error == pytest.approx(CORNISH_FISHER[row.statistic], abs=0.02)


def test_cornish_fisher_warns_on_a_heavy_tail():
    with pytest.warns(ct.StudyWarning, match="not monotone"):
        ct.simulate(
            CASES["M/H2/1"].factory,
            load=0.2,
            percentiles=[5],
            precision=0.2,
            method="cornish-fisher",
        )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"load": 85}, "write 0.85 or 85%"),
        ({"load": 0}, "between 0 and 1"),
        ({"percentiles": [0.95]}, "Write 95, not 0.95"),
        ({"precision": 2}, "write 0.02 or 2%"),
        ({"precision": float("nan")}, "precision"),
        ({"method": "exact"}, "histogram"),
        ({"products": ["B"]}, "no product 'B'"),
        ({"max_moves": 0}, "max_moves"),
    ],
)
def test_a_bad_request_names_its_cure(arguments, words):
    with pytest.raises(ct.ModelError, match=words):
        ct.simulate(one_tool(), **arguments)
