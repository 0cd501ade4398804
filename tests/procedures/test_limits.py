"""Loads that cannot be carried, and budgets that run out."""

import re

import numpy as np
import pytest

import ctpipeline as ct
from tests.procedures.factories import assert_holds, exponential, mm1, one_tool, product


def with_setups():
    """Half of the lots need a setup as long as themselves, so it can carry a load of 2/3."""
    step = {"tool_group": "implant", "time": exponential(1), "setup_time": 1}
    products = [
        {
            "name": name,
            "start_rate": 0.3,
            "route": [{"tool_group": "clean", "time": 0.5}, {**step, "setup": name}],
        }
        for name in "AB"
    ]
    return ct.Factory.model_validate(
        {"tool_groups": [{"name": "clean"}, {"name": "implant"}], "products": products}
    )


@pytest.mark.parametrize("load", [0.7, 0.95])
def test_a_load_under_the_static_capacity_can_be_too_much(load):
    with pytest.raises(ct.UnstableError, match="queue at 'implant' grows") as caught:
        ct.simulate(with_setups(), load=load, max_moves=20_000_000)
    carried = float(re.search(r"load of about (\d\.\d+)", str(caught.value))[1])
    assert carried == pytest.approx(2 / 3, abs=0.025)


def test_a_curve_that_reaches_too_far_is_refused():
    with pytest.raises(ct.UnstableError, match=r"load 0\.9: .*'implant'"):
        ct.estimate_curve(with_setups(), loads=(0.4, 0.9))


def test_a_load_just_under_the_true_capacity_is_not_mistaken_for_too_much():
    point = ct.simulate(with_setups(), load=0.64, percentiles=[], precision=0.1)
    # Pollaczek and Khinchine, for a service of mean 1.5 and second moment 3.5. Cleaning spaces
    # the arrivals out, which takes less than its own time off the wait.
    wait = 0.64 * 3.5 / 2 / (1 - 0.64 * 1.5)
    (row,) = point.table(products="all", confidence=0.9999).itertuples()
    assert row.lower <= wait + 2 <= row.upper


def test_a_plan_over_capacity_names_its_bottleneck():
    with pytest.raises(ct.UnstableError, match=r"'tool' would need 120\.0%"):
        ct.simulate(one_tool(product(start_rate=1.2)))


@pytest.mark.parametrize("kind", [ct.ModelError, ct.UnstableError])
def test_a_load_of_one_is_both_bad_input_and_too_much(kind):
    with pytest.raises(kind, match="between 0 and 1"):
        ct.estimate_curve(one_tool(), loads=(0.7, 1.0))


@pytest.mark.parametrize("method", ["calibrated", "moments"])
def test_a_spent_budget_leaves_a_usable_curve(method):
    with pytest.warns(ct.StudyWarning, match="budget of 3,000,000 moves ran out"):
        curve = ct.estimate_curve(one_tool(), precision=0.001, max_moves=3_000_000, method=method)
    assert not curve.converged
    assert 1_500_000 < curve.moves <= 3_100_000
    assert_holds(curve, lambda row: mm1(row.load, row.statistic))


@pytest.mark.parametrize("max_moves", [10, 5_000])
def test_without_the_moves_to_warm_up_there_is_no_upper_bound(max_moves):
    with pytest.warns(ct.StudyWarning, match="before the factory was seen to settle"):
        point = ct.simulate(one_tool(), load=0.95, max_moves=max_moves)
    assert not point.converged
    assert np.isinf(point.table()["upper"]).all()
