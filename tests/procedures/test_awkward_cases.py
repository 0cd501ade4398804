import numpy as np
import pytest

import ctpipeline as ct
from ctpipeline.engine.point import Point
from ctpipeline.engine.replication import replicate
from tests.procedures.factories import assert_holds, half_widths, mm1, one_tool, product


def exact_mm1(row):
    return mm1(row.load, row.statistic)


@pytest.mark.parametrize("method", ["calibrated", "moments"])
def test_a_factory_with_no_randomness_has_one_cycle_time(method):
    curve = ct.estimate_curve(
        one_tool(product(step={"time": 3}, release="constant")), method=method
    )
    assert curve.converged
    assert curve.table(0.77)[["estimate", "lower", "upper"]].to_numpy() == pytest.approx(
        3, rel=1e-6
    )
    assert curve.table(0.77, "std")["estimate"].item() == pytest.approx(0, abs=1e-6)


def test_regular_releases_that_coincide_keep_their_order():
    # In every 6 / load, A starts at 0 and 3 / load, and B at 0, ahead of A since its gap is longer.
    factory = one_tool(
        product("A", 2, step={"time": 2}, release="constant"),
        product("B", 1, step={"time": 2}, release="constant"),
    )
    curve = ct.estimate_curve(factory, loads=(0.5, 0.7), percentiles=[], max_moves=20_000_000)
    assert curve.converged
    assert curve.table(0.62)["estimate"].tolist() == pytest.approx([3, 2, 8 / 3], rel=1e-4)


@pytest.mark.parametrize("length", [1e3, 1e5, 3e6])
def test_they_keep_it_at_any_date_of_entry(length):
    factory = one_tool(*(product(name, 1, step={"time": 2}, release="constant") for name in "AB"))
    for index in range(4):
        _, of_b = replicate(Point(factory, (1 / 6, 1 / 12), 100, length, seed=1), index).products
        assert of_b.maximum == pytest.approx(2)


@pytest.mark.parametrize("method", ["calibrated", "moments"])
@pytest.mark.parametrize("loads", [(0.8, 0.81), (0.8, 0.801)])
def test_a_narrow_range(loads, method):
    curve = ct.estimate_curve(one_tool(), loads=loads, method=method)
    assert curve.converged
    assert_holds(curve, exact_mm1, loads=np.linspace(*loads, 4))


def test_loads_from_a_fifth_to_99_percent():
    curve = ct.estimate_curve(one_tool(), loads=(0.2, 0.99), percentiles=[50], precision=0.25)
    assert curve.converged
    assert_holds(curve, exact_mm1, loads=[0.2, 0.26, 0.55, 0.83, 0.975, 0.99])


def test_the_far_tails():
    curve = ct.estimate_curve(one_tool(), loads=(0.5, 0.7), percentiles=[1, 99.9])
    assert curve.converged
    assert_holds(curve, exact_mm1)


def test_lots_that_never_wait_make_a_percentile_exact():
    point = ct.simulate(
        one_tool(product(step={"time": 1})), load=0.3, percentiles=[50], precision=0.01
    )
    assert point.table(statistics="p50")["estimate"].item() == pytest.approx(1, rel=1e-4)


def test_a_precision_finer_than_the_histogram_ends_at_once():
    with pytest.warns(ct.StudyWarning, match="exactly the same time"):
        point = ct.simulate(
            one_tool(product(step={"time": 1})), load=0.3, percentiles=[50], precision=0.001
        )
    assert not point.converged
    assert point.moves < 10_000_000


def test_a_rare_product_does_not_hold_the_study_up_unless_it_is_named():
    factory = one_tool(
        product(), product("rare", 0.004), product("unseen", 1e-9), product("idle", 0)
    )
    usual = ct.estimate_curve(factory, loads=(0.5, 0.7))
    assert usual.converged
    assert "rare, unseen" in usual.notes[0]
    assert "idle" not in set(usual.table()["product"])
    assert_holds(usual, exact_mm1, products=["A", "rare"])
    assert half_widths(usual.table(products="rare")).max() > 0.05
    unseen = usual.table(products="unseen")
    assert unseen["estimate"].isna().all()
    assert np.isinf(unseen["upper"]).all()

    named = ct.estimate_curve(factory, loads=(0.5, 0.7), products=["rare"])
    assert half_widths(named.table(products="rare")).max() <= 0.05


def test_a_rare_long_outage_is_not_missed():
    between, repair = {"distribution": "exponential", "mean": 2e5}, 300
    factory = one_tool(outages=[{"clock": "busy", "between": between, "duration": repair}])
    point = ct.simulate(factory, load=0.5, percentiles=[], precision=0.1)
    # Pollaczek and Khinchine, for a service that includes its repairs.
    mean = 1 + repair / 2e5
    second = 2 * mean**2 + repair**2 / 2e5
    assert_holds(point, lambda row: mean + 0.5 / mean * second / (2 * 0.5))


@pytest.mark.parametrize(
    "clock",
    [{"between": 2e6, "start_to_start": True}, {"clock": "runs", "between": 1e6}],
    ids=["calendar", "meter"],
)
def test_a_regular_shutdown_that_short_runs_would_all_miss_is_not_missed(clock):
    work = {"tool_group": "tool", "time": 1}
    lots = {"name": "A", "start_rate": 0.5, "release": "constant", "route": [work]}
    shutdown = {"duration": 200, "interrupts": False, **clock}
    groups = [{"name": "tool", "outages": [shutdown]}]
    factory = ct.Factory(tool_groups=groups, products=[lots])
    point = ct.simulate(factory, percentiles=[], precision=0.02)
    # A queue that fills for 200 drains in 200 more. Its 200 lots, of a million, wait 100 each.
    assert point.table()["estimate"].item() == pytest.approx(1 + 200 * 100 / 1e6, rel=0.003)


def test_a_rare_product_that_blocks_the_tool_for_long_is_not_missed():
    exponential = {"distribution": "exponential", "mean": 1}
    products = [
        {"name": name, "start_rate": rate, "route": [{"tool_group": "tool", "time": time}]}
        for name, rate, time in (("A", 0.5, exponential), ("qualification", 3e-6, 300))
    ]
    factory = ct.Factory(tool_groups=[{"name": "tool"}], products=products)
    point = ct.simulate(factory, percentiles=[], precision=0.03)
    assert point.observation.length > 9 / 3e-6
    # Pollaczek and Khinchine. Without the rare product it would be 2.
    exact = 1 + (0.5 * 2 + 3e-6 * 300**2) / (2 * (1 - 0.5 - 3e-6 * 300))
    assert point.table(products="A")["estimate"].item() == pytest.approx(exact, rel=0.05)


def test_a_u_shaped_curve_and_its_highest_safe_load():
    factory = one_tool(product(step={"time": 4, "batch": {"min": 5, "max": 5}}))
    curve = ct.estimate_curve(factory, loads=(0.2, 0.9), percentiles=[], precision=0.02)
    low, middle, high = curve.table([0.23, 0.68, 0.9])["estimate"]
    assert low > middle < high
    # At low load no batch waits for the tool: a lot waits for two more, on average, then runs.
    assert low == pytest.approx(4 + 2 / (0.23 * 1.25), rel=0.01)
    load = curve.max_load("mean", 8.0)
    assert load > 0.8
    direct = ct.simulate(factory, load=load, percentiles=[], precision=0.005, seed=2)
    assert direct.table()["estimate"].item() == pytest.approx(8.0, rel=0.04)


def test_a_kink_draws_more_loads():
    # The median of M/D/1 is the process time up to load 0.5, and rises steeply from there.
    factory = one_tool(product(step={"time": 1}))
    curve = ct.estimate_curve(factory, loads=(0.35, 0.65), percentiles=[50], precision=0.02)
    assert curve.converged
    assert len(curve.observations) > 6

    def erlangs_formula(row):
        return 1 + max(-np.log(2 * (1 - row.load)) / row.load, 0)

    assert_holds(curve, erlangs_formula, loads=np.linspace(0.35, 0.65, 41), statistics="p50")


def test_low_priority_lots_with_a_heavy_tail():
    factory = one_tool(product("high", 0.7, priority=1), product("low", 0.1))
    point = ct.simulate(factory, load=0.8, percentiles=[99])
    low = point.table(products="low", statistics=["mean", "std"], confidence=0.9999)
    # The wait is a busy period of the high class that starts with the work found (Takács 1964).
    work, second = 0.8 / 0.2, 2 * 0.8 / 0.2**2
    wait = work / 0.3
    variance = second / 0.3**2 + work * 0.7 * 2 / 0.3**3 - wait**2 + 1
    assert (low["lower"] <= [1 + wait, variance**0.5]).all()
    assert (low["upper"] >= [1 + wait, variance**0.5]).all()
