from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import f as fisher
from scipy.stats import gamma, qmc

import ctpipeline as ct
from benchmarks.uncertainty import BUSY, TEN_STATIONS, WELL_KNOWN, YIELD_LOSS, line, rows_of
from ctpipeline.engine.point import Point
from ctpipeline.engine.replication import replicate
from ctpipeline.procedures.uncertainty.result import Uncertainty
from ctpipeline.stats.spread import LEVELS, quantiles

pytestmark = pytest.mark.filterwarnings("ignore::ctpipeline.errors.StudyWarning")

QUICK = {"draws": 1000, "max_moves": 12_000_000}
EXPONENTIAL = {"distribution": "exponential", "mean": 1}


@cache
def studied(case):
    moves = 40_000_000 if case is TEN_STATIONS else QUICK["max_moves"]
    return ct.propagate_uncertainty(
        case.factory, observations=case.observations, draws=1000, max_moves=moves
    )


def one_tool(*products, **group):
    return ct.Factory.model_validate(
        {"tool_groups": [{"name": "tool", **group}], "products": products}
    )


def product(name, start_rate, step=None, **more):
    route = [{"tool_group": "tool", "time": EXPONENTIAL, **(step or {})}]
    return {"name": name, "start_rate": start_rate, "route": route, **more}


def assert_matches(result, row, exact):
    """Within three standard errors, by what the result itself states."""
    errors = result.errors().set_index(["measure", "subject", "quantile"])
    errors = errors.sort_index().loc[row].loc[LEVELS]
    allowed = 1.5 * np.hypot(errors["simulation_error"], errors["sampling_error"]).to_numpy()
    assert allowed[0] < 0.15
    assert np.all(np.abs(rows_of(result)[row] / exact - 1) <= allowed), (errors, exact)


@pytest.mark.parametrize("case", [BUSY, WELL_KNOWN, YIELD_LOSS, TEN_STATIONS], ids=lambda c: c.name)
def test_the_cases_of_the_paper(case):
    result, (unstable, exact) = studied(case), case.exact
    assert result.moves > 1e6
    assert abs(result.unstable_probability - unstable) <= 3 * np.sqrt(
        unstable * (1 - unstable) / 1000
    )
    assert list(result.table().columns) == ["measure", "subject", "estimate", "lower", "upper"]
    for row, values in exact.items():
        assert_matches(result, row, quantiles(values))


def test_the_yield_loss_gives_the_annual_throughput_of_the_paper():
    annual = 50 * rows_of(studied(YIELD_LOSS))["throughput", "all"]
    assert annual == pytest.approx([720, 590, 857], rel=0.025)


def test_on_the_ten_station_line_the_bottleneck_is_open_between_steps_7_and_1():
    result = studied(TEN_STATIONS)
    assert list(result.contributions("tool_group")["tool_group"][:2]) == ["step 7", "step 1"]
    seventh = fisher.cdf(170 / 160, 100, 100)
    shares = dict(result.bottlenecks().to_numpy()[:2])
    assert shares == pytest.approx({"step 7": seventh, "step 1": 1 - seventh}, abs=0.045)
    steps = [name for name in result.contributions()["input"] if name.startswith("process")]
    assert ["step 7" in steps[0], "step 1," in steps[1]] == [True, True]


def test_shares_and_narrowing_are_those_of_the_formula():
    # The elasticities of 1 / (μ - λ) to the process time and the start rate are 5 and 4.
    table = studied(WELL_KNOWN).contributions()
    assert table["share"].tolist() == pytest.approx([25 / 41, 16 / 41], abs=0.02)

    def width(*counts):
        time, gap = (
            np.random.default_rng(at).gamma(n, 1 / n, 10**6) for at, n in enumerate(counts)
        )
        return np.ptp(quantiles(1 / (20 / time - 16 / gap)))

    exact = [1 - width(*counts) / width(1000, 1000) for counts in ((4000, 1000), (1000, 4000))]
    assert table["narrowing"].tolist() == pytest.approx(exact, abs=0.02)


def test_the_sweep_reaches_fewer_observations_and_more():
    result = ct.propagate_uncertainty(
        BUSY.factory, observations=100, sweep=[10, 100, 1000], **QUICK
    )
    rows = result.sweep().query("measure == 'utilization'")
    for count, lower, unstable in rows[
        ["observations", "lower", "unstable_probability"]
    ].to_numpy():
        stable = fisher.cdf(1 / 0.7, 2 * count, 2 * count)
        assert unstable == pytest.approx(1 - stable, abs=0.02)
        assert lower == pytest.approx(
            0.7 * fisher.ppf(0.025 * stable, 2 * count, 2 * count), rel=0.05
        )


def test_simulation_bends_the_formula_where_it_is_wrong():
    # For D/M/1 at load 0.6, Kingman's wait is half as long again as the true one.
    result = ct.propagate_uncertainty(
        one_tool(product("A", 0.6, release="constant")), observations=50, **QUICK
    )
    times = gamma.ppf(LEVELS, 50, scale=1 / 50)
    roots = np.array(
        [brentq(lambda s, t=t: s - np.exp((s - 1) / 0.6 / t), 0, 0.999) for t in times]
    )
    assert rows_of(result)["cycle_time", "A"] == pytest.approx(times / (1 - roots), rel=0.03)
    assert_matches(result, ("cycle_time_p95", "A"), np.log(20) * times / (1 - roots))


def test_a_high_priority_is_spared_the_spread_of_a_low_one():
    factory = one_tool(product("hot", 0.2, priority=1), product("cold", 0.6))
    result = ct.propagate_uncertainty(factory, observations=300, **QUICK)
    time, *gaps = np.random.default_rng(0).gamma(300, 1 / 300, (3, 500_000))
    hot, both = 0.2 / gaps[0] * time, (0.2 / gaps[0] + 0.6 / gaps[1]) * time
    wait, stable = both * time / (1 - hot), both < 1
    assert_matches(result, ("cycle_time", "hot"), quantiles((time + wait)[stable]))
    assert_matches(result, ("cycle_time", "cold"), quantiles((time + wait / (1 - both))[stable]))


@pytest.mark.parametrize("rate", [0.35, 0.42])
def test_setups_make_draws_unstable_that_static_capacity_allows(rate):
    # In order of arrival, every other lot needs a setup, so a lot takes 1.25 on average.
    factory = one_tool(
        *(product(n, rate, {"time": 1, "setup": n, "setup_time": 0.5}) for n in "AB")
    )
    result = ct.propagate_uncertainty(factory, observations=50, draws=1000, max_moves=15_000_000)
    one, other = rate / np.random.default_rng(0).gamma(50, 1 / 50, (2, 500_000))
    unstable = np.mean(one + other + one * other / (one + other) >= 1)
    assert result.unstable_probability == pytest.approx(unstable, abs=0.045)


@pytest.mark.parametrize("key", ["setup_time", "step_setup_time", "setups"])
def test_setups_do_not_shrink_with_the_process_time(key):
    rates, random = np.array([0.45, 0.15]), np.random.default_rng(0)
    steps = {
        "setup_time": lambda name: {"setup": name, "setup_time": 1},
        "step_setup_time": lambda name: {"step_setup_time": 1},
        "setups": lambda name: {"setup": name},
    }
    group = {"setups": [{"state": name, "time": 1} for name in "AB"]} if key == "setups" else {}
    factory = one_tool(*map(product, "AB", rates, map(steps[key], "AB")), **group)
    result = ct.propagate_uncertainty(factory, observations=50, draws=2000, max_moves=20_000_000)
    one, other = rates[:, None] / random.gamma(50, 1 / 50, (2, 500_000))
    load = (one + other) * random.gamma(50, 1 / 50, 500_000) + 2 * one * other / (one + other)
    assert result.unstable_probability == pytest.approx(np.mean(load >= 1), abs=0.02)
    assert rows_of(result)["cycle_time", "all"][2] < np.inf


def sharing_an_operator(first, second):
    """The first tool needs the operator to load, and the second all the time."""
    groups = [{"name": "A", "load_time": 0.3, "attendance": {"process": 0}}, {"name": "B"}]
    steps = [
        {"tool_group": name, "time": {**EXPONENTIAL, "mean": mean}, "operator_group": "crew"}
        for name, mean in zip("AB", (first, second), strict=True)
    ]
    products = [product("A", 0.55, steps[0]), product("B", 0.3, steps[1])]
    return ct.Factory.model_validate(
        {"tool_groups": groups, "operator_groups": [{"name": "crew"}], "products": products}
    )


def test_waits_for_an_operator_grow_with_the_work_of_other_tools():
    result = ct.propagate_uncertainty(
        sharing_an_operator(1, 1), observations=50, draws=2000, max_moves=30_000_000
    )
    # Directly: a draw is unstable if it starts more of A than the first tool makes when swamped.
    ratios = gamma.ppf(qmc.Sobol(4, rng=0).random(256), 50) / 50
    unstable = []
    for first, second, gap_of_a, gap_of_b in ratios:
        swamped = Point(sharing_an_operator(first, second), (1.5, 0.3 / gap_of_b), 100, 10_000, 1)
        summary = replicate(swamped, len(unstable))
        unstable.append(0.55 / gap_of_a > summary.products[0].completions / summary.elapsed)
    assert result.unstable_probability == pytest.approx(np.mean(unstable), abs=0.04)
    assert rows_of(result)["cycle_time", "all"][2] < np.inf


def test_instability_that_nothing_foretold_leaves_no_upper_bound(monkeypatch):
    monkeypatch.setattr(
        "ctpipeline.procedures.uncertainty.baseline.overhead", lambda *_: np.zeros((1, 2))
    )
    step = {"time": 1, "setup_time": 0.5}
    factory = one_tool(*(product(name, 0.36, {**step, "setup": name}) for name in "AB"))
    result = ct.propagate_uncertainty(factory, observations=50, **QUICK)
    assert not result.converged
    assert "piled up" in result.warnings[0]
    assert result.unstable_probability > 0.05  # Static capacity alone gives 0.2%.
    assert rows_of(result)["cycle_time", "all"][2] == np.inf


def test_the_band_lies_around_the_curve_and_holds_the_start_rate_fixed():
    result = ct.propagate_uncertainty(line(0.8, [1]), observations=200, loads=(0.5, 0.8))
    assert result.converged  # Otherwise its ends are moved out.
    band = result.band().query("statistic == 'p95'")
    load = band["load"].to_numpy()
    for column, time in zip(
        ("input_lower", "input_upper"), gamma.ppf(LEVELS[1:], 200) / 200, strict=True
    ):
        exact = time * (1 - load) / (1 - load * time)
        assert (band[column] / band["estimate"]).to_numpy() == pytest.approx(exact, rel=0.08)
    assert band["estimate"].to_numpy() == pytest.approx(np.log(20) / (1 - load), rel=0.08)
    assert Uncertainty.model_validate_json(result.model_dump_json()).band().equals(result.band())


def test_noise_is_most_of_the_spread_only_where_the_inputs_are_all_but_known():
    known = ct.propagate_uncertainty(BUSY.factory, observations=10**9, **QUICK)
    shares = [
        r.noise().set_index("measure").loc["cycle_time", "inputs"] for r in (known, studied(BUSY))
    ]
    assert shares[0] < 0.05 < 0.99 < shares[1]
    _, lower, upper = rows_of(known)["cycle_time", "A"]
    assert upper / lower > 1.002


def test_where_most_draws_are_unstable_it_says_that_first():
    with pytest.warns(ct.StudyWarning) as raised:
        result = ct.propagate_uncertainty(line(1.1, [1]), observations=100, **QUICK)
    assert str(raised[0].message).startswith("Most draws are unstable")
    assert result.unstable_probability == pytest.approx(fisher.sf(1 / 1.1, 200, 200), abs=0.04)


def test_a_plan_that_no_draw_can_carry_is_refused():
    with pytest.raises(ct.UnstableError, match="'step 1' would need about 200%"):
        ct.propagate_uncertainty(line(2, [1]), observations=1000)


@pytest.mark.parametrize("moves", [1, 20_000])
def test_a_starved_study_gives_no_upper_bound(moves):
    result = ct.propagate_uncertainty(line(0.9, [1]), observations=100, draws=400, max_moves=moves)
    assert not result.converged
    assert result.moves < 1.2 * moves + 5_000
    assert rows_of(result)["cycle_time", "A"][2] == np.inf
    assert "Raise max_moves" in result.warnings[0]


def test_a_study_that_misses_its_precision_errs_on_the_wide_side():
    result = ct.propagate_uncertainty(
        WELL_KNOWN.factory, observations=1000, precision=0.01, max_moves=300_000
    )
    _, lower, upper = rows_of(result)["cycle_time", "A"]
    _, least, most = quantiles(WELL_KNOWN.exact[1]["cycle_time", "A"])
    assert not result.converged
    assert lower < least < most < upper
    assert "moved out" in result.warnings[0]


def test_a_stored_study_is_not_simulated_again_and_workers_change_nothing(tmp_path):
    asked = {"observations": 100, **QUICK, "store": tmp_path}
    with ThreadPoolExecutor(1) as alone:
        first = ct.propagate_uncertainty(BUSY.factory, executor=alone, **asked)
    again = ct.propagate_uncertainty(BUSY.factory, executor=alone, **asked)  # It is shut down.
    for result in (first, again, ct.load_study(store=tmp_path)):
        assert result.table().equals(studied(BUSY).table())
        assert result.contributions().equals(studied(BUSY).contributions())


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({}, "Nothing in 'Factory' is uncertain"),
        ({"observations": 1}, "too few"),
        ({"observations": -50}, "too few"),
        ({"observations": "many"}, "no such count"),
        ({"observations": 10.5}, "no such count"),
        ({"observations": 50, "draws": 0}, "draws"),
        ({"observations": 50, "sweep": [2]}, "sweep: 2 is too few"),
    ],
)
def test_bad_arguments(asked, message):
    with pytest.raises(ct.ModelError, match=message):
        ct.propagate_uncertainty(BUSY.factory, **asked)


def test_bad_models():
    with pytest.raises(ct.ModelError, match="step 1 of A has 3 observations"):
        ct.propagate_uncertainty(line(0.5, [{**EXPONENTIAL, "observations": [1, 2, 3]}]))
    clockwork = one_tool(product("A", 0.5, {"time": 1}, release="constant"))
    with pytest.raises(ct.ModelError, match="constant"):
        ct.propagate_uncertainty(clockwork, observations=100)
    with pytest.raises(ct.ModelError, match="loads"):
        studied(BUSY).band()


def test_a_wait_that_no_queueing_formula_has_is_traced_to_its_input():
    # Batches of 5 on idle tools: a lot waits for two more of its own product, on average.
    step = {"time": 1, "batch": {"min": 5, "max": 5}}
    factory = one_tool(product("rare", 0.05, step), product("common", 1, step), tools=20)
    result = ct.propagate_uncertainty(factory, observations=50, **QUICK)
    assert_matches(result, ("cycle_time", "rare"), 1 + 2 / 0.05 * gamma.ppf(LEVELS, 50) / 50)
    assert result.noise().query("subject == 'rare'")["unexplained"].max() < 0.1
