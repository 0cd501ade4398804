"""Surfaces beside exact formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import expon

import ctpipeline as ct
from benchmarks.networks import PAPER, PRIORITIES, Network, generated
from ctpipeline.procedures.result import COLUMNS
from ctpipeline.procedures.surface.result import Surface
from ctpipeline.stats.contours import lattice

# No lot overtakes another, so the times at its stations are independent and exponential.
FORK = Network("Fork", np.array([1.0, 1.4]), np.eye(2))
MIX = {"A": 0.2, "B": 0.3, "C": 0.5}


@pytest.fixture(scope="module")
def surface():
    return ct.estimate_surface(
        PAPER.factory, percentiles=[], precision=0.05, shares={"C": (0, 0.9)}
    )


def beside_formula(surface, network, mixes, loads):
    table = surface.table(network.named(mixes), loads, "mean", products=network.products)
    rates = table.filter(like="share_").to_numpy() * table[["start_rate"]].to_numpy()
    assert network.utilization(rates).max(axis=1) == pytest.approx(table["load"].to_numpy())
    return table, network.means(rates)[
        range(len(table)), table["product"].map(network.products.index)
    ]


def assert_agrees(table, exact, within):
    """Errors at near mixes go together, so one study's coverage says little below 99.9%."""
    assert np.abs(table["estimate"] / exact - 1).max() < within
    reach = (table["upper"] - table["lower"]) / 2
    assert np.mean(np.abs(table["estimate"] - exact) <= 1.7 * reach) > 0.97


def test_every_mean_of_the_papers_network_is_within_the_precision(surface):
    mixes = lattice(20)
    table, exact = beside_formula(surface, PAPER, mixes[mixes[:, 2] <= 0.9], [0.75, 0.79, 0.85])
    assert surface.converged
    assert_agrees(table, exact, within=0.05)
    started = table[table.filter(like="share_").min(axis=1) > 0]
    assert ((started["upper"] - started["lower"]) / 2 / started["estimate"]).max() <= 0.05


def test_five_products_on_twenty_tool_groups_converge_and_agree_with_the_formula():
    network = generated(5, 20)
    found = ct.estimate_surface(network.factory, percentiles=[])
    mixes = np.random.default_rng(1).dirichlet(np.ones(5), 500)
    assert found.converged
    assert_agrees(*beside_formula(found, network, mixes, [0.75, 0.8, 0.85]), within=0.05)


def test_intervals_hold_where_queueing_theorys_guess_is_far_out():
    found = ct.estimate_surface(
        PRIORITIES.factory, loads=(0.6, 0.75), percentiles=[], precision=0.06
    )
    assert_agrees(*beside_formula(found, PRIORITIES, lattice(15), [0.6, 0.7, 0.75]), within=0.08)


@pytest.mark.parametrize("method", ["calibrated", "ratios"])
def test_percentiles_of_each_product_and_of_all_lots_are_those_of_theory(method):
    found = ct.estimate_surface(FORK.factory, loads=(0.5, 0.65), precision=0.06, method=method)
    shares = np.linspace(0.05, 0.95, 10)
    mixes = np.column_stack([shares, 1 - shares])
    means = FORK.means(FORK.start_rates(mixes, 0.6))
    table = found.table(FORK.named(mixes), 0.6, "p95")
    assert found.converged
    assert_agrees(table[table["product"] != "all"], np.log(20) * means.T.ravel(), within=0.06)
    overall = table.loc[table["product"] == "all", ["estimate"]].to_numpy()
    assert (mixes * np.exp(-overall / means)).sum(axis=1) == pytest.approx(0.05, rel=0.15)


def fork_with(*more, **keys):
    """`FORK`, where A's step has other keys, and more steps after it."""
    model = FORK.factory.model_dump(exclude_defaults=True)
    (step,) = model["products"][0]["route"]
    model["products"][0]["route"] = [{**step, **keys}, *more]
    return ct.Factory.model_validate(model)


def test_a_percentile_of_all_lots_may_fall_on_a_lump_of_one_product():
    factory = fork_with({"time": 50, "sampling": 0.15})
    found = ct.estimate_surface(factory, loads=(0.5, 0.6), percentiles=[], precision=0.06)
    for share in (0.2, 0.45, 0.6, 0.8):
        mix = np.array([[share, 1 - share]])
        a, b = FORK.means(FORK.start_rates(mix, 0.55))[0]
        times = np.linspace(0, 80, 80_001)
        of_a = 0.85 * expon.cdf(times, 0, a) + 0.15 * expon.cdf(times, 50, a)
        exact = np.interp(0.95, share * of_a + (1 - share) * expon.cdf(times, 0, b), times)
        table = found.table(FORK.named(mix), 0.55, "p95", products="all")
        assert_agrees(table, exact, within=0.05)


def test_all_lots_are_those_that_finish_though_rework_brings_more_scrap():
    factory = fork_with(wafer_scrap=0.2, rework={"probability": 0.3})
    found = ct.estimate_surface(factory, loads=(0.5, 0.6), percentiles=[], precision=0.2)
    *means, overall = found.table({"A": 0.5, "B": 0.5}, 0.55, "mean")["estimate"]
    assert overall == pytest.approx(np.average(means, weights=[0.8 * 0.7 / (1 - 0.8 * 0.3), 1]))


def test_the_table_has_a_share_column_for_each_product(surface):
    table = surface.table(mixes=[MIX], loads=[0.8], statistics=["mean", "p50", "p95", "std"])
    assert list(table.columns) == [*COLUMNS, "share_A", "share_B", "share_C"]
    assert list(table["product"].unique()) == ["A", "B", "C", "all"]
    assert (table["lower"] < table["estimate"]).all() and (table["estimate"] < table["upper"]).all()
    means = table.loc[table["statistic"] == "mean", "estimate"].to_numpy()
    assert means[:3] @ list(MIX.values()) == pytest.approx(means[3])


def test_start_rates_give_the_same_answer_as_their_mix_and_load(surface):
    rates = PAPER.named(PAPER.start_rates(np.array([list(MIX.values())]), 0.8))
    pd.testing.assert_frame_equal(surface.table(start_rates=rates), surface.table(MIX, "80%"))
    (capacity,) = surface.capacities(MIX).to_dict("records")
    assert capacity["bottleneck"] == "station1"
    assert 0.8 * capacity["start_rate"] == pytest.approx(sum(rates[0].values()))


def test_it_answers_the_same_after_a_trip_through_json(surface):
    again = Surface.model_validate_json(surface.model_dump_json())
    pd.testing.assert_frame_equal(again.table(MIX), surface.table(MIX))


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ({"loads": 0.9}, "Load 0.9 is outside"),
        ({"mixes": {"C": 1}}, "kept to C=0:0.9"),
        ({"mixes": {"A": 20, "B": 80}}, "add up to 100"),
        ({"mixes": {"A": 1.2, "B": -0.2}}, "from 0 up"),
        ({"mixes": {"a": 1}}, "Did you mean 'A'"),
        ({"mixes": [(0.2, 0.3, 0.5)]}, "by name"),
        ({"start_rates": {"A": 1}}, "load of 1.071 on 'station3'"),
        ({"start_rates": {"A": 0}}, "starts nothing"),
        ({"start_rates": {"A": 0.75}, "loads": 0.8}, "give the mix and the load"),
        ({"products": "D"}, "no product 'D'"),
    ],
)
def test_a_query_outside_the_study_is_refused(surface, query, message):
    with pytest.raises(ct.ModelError, match=message):
        surface.table(**query)


def test_a_short_budget_gives_wide_intervals_and_a_warning():
    with pytest.warns(ct.StudyWarning, match="Raise max_moves"):
        found = ct.estimate_surface(PAPER.factory, precision=0.01, max_moves=6_000_000)
    assert not found.converged and found.moves <= 6_300_000
    assert_agrees(*beside_formula(found, PAPER, lattice(8), 0.8), within=0.1)


def test_a_budget_too_short_to_settle_gives_no_upper_bound():
    with pytest.warns(ct.StudyWarning, match="no upper bound"):
        found = ct.estimate_surface(PAPER.factory, max_moves=20_000)
    assert np.isinf(found.table(MIX)["upper"]).all()


def test_a_mix_that_setups_make_unstable_is_named():
    products = [
        {
            "name": name,
            "start_rate": 0.3,
            "route": [{"tool_group": "press", "time": 1, "setup": name, "setup_time": 1}],
        }
        for name in "AB"
    ]
    factory = ct.Factory.model_validate({"tool_groups": [{"name": "press"}], "products": products})
    with pytest.raises(ct.UnstableError, match=r"At the mix A \d+.*'press'"):
        ct.estimate_surface(factory)
