"""Queues and networks whose steady state is known."""

import math

import pytest
from scipy import stats

from benchmarks.theory import CASES, PLANNED_LOAD
from tests.engine.factories import (
    assert_agrees,
    delay,
    exponential,
    factory,
    figures,
    means,
    product,
    queue_mean,
    runs,
    share_under,
    square,
    step,
)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_mean_and_percentiles_of_a_queue(case):
    summaries = runs(case.factory, 500_000 if case.name in ("M/H2/1", "failures") else 100_000)
    assert_agrees(means(summaries), case.exact(PLANNED_LOAD, "mean"))
    for percentile in (50, 95):
        time = case.exact(PLANNED_LOAD, f"p{percentile}")
        assert_agrees([share_under(s.products[0], time) for s in summaries], percentile / 100)


@pytest.mark.parametrize(("tools", "exact"), [(2, 1.0526), (4, 0.21168)])
def test_parallel_tools(tools, exact):
    model = factory(product("A", 9, step("tool", exponential(0.2))), tool={"tools": tools})
    summaries = runs(model, 20_000)
    assert_agrees(means(summaries), exact)
    assert_agrees(figures(summaries, "busy"), 1.8 / tools)
    assert_agrees(figures(summaries, "queue_time") / figures(summaries, "visits"), exact - 0.2, 0.1)
    assert_agrees([s.products[0].wip for s in summaries], 9 * exact)


def test_two_priorities():
    work = step("tool", exponential(1))
    model = factory(product("hot", 0.2, work, priority=1), product("cold", 0.6, work))
    summaries = runs(model, 100_000)
    assert_agrees(means(summaries, 0), 2.0)
    assert_agrees(means(summaries, 1), 6.0)


def test_jackson_network():
    times = [exponential(1 / rate) for rate in (4, 3, 2.8)]
    products = [
        product(name, 0.8 * 2.8 / 5, *(step(g, times["abc".index(g)]) for g in route))
        for name, route in (("1", "cabcbc"), ("2", "abacba"), ("3", "abac"))
    ]
    summaries = runs(factory(*products, a={}, b={}, c={}), 40_000)
    for row, exact in enumerate((8.751, 6.704, 4.626)):
        assert_agrees(means(summaries, row), exact)


def test_scrap_thins_the_stream_and_counts_in_no_cycle_time():
    route = step("tool", exponential(1), scrap=0.25), step("next", exponential(1))
    summaries = runs(factory(product("A", 0.6, *route), next={}), 40_000)
    assert_agrees(means(summaries), 1 / 0.4 + 1 / 0.55)
    assert_agrees([s.products[0].scrapped / s.elapsed for s in summaries], 0.15)
    assert_agrees([s.products[0].completions / s.elapsed for s in summaries], 0.45)
    assert_agrees(figures(summaries, "busy", "next"), 0.45)


def test_releases_in_groups():
    model = factory(product("A", 0.5, step("tool", exponential(1)), lots_per_release=3))
    assert_agrees(means(runs(model, 60_000)), (3 + 1) / (2 * (1 - 0.5)))


def test_a_release_distribution_gives_the_shape_of_the_gaps_and_not_their_mean():
    gaps = {"distribution": "erlang", "mean": 77, "shape": 2}
    model = factory(product("A", 0.5, step("tool", exponential(1)), release=gaps))
    root = (3 - math.sqrt(5)) / 2  # Of x = 1 / (2 - x)², as for any GI/M/1 queue.
    assert_agrees(means(runs(model, 40_000)), 1 / (1 - root))


class Hyperexponential:
    """With mean 2 and cv 2."""

    first = (1 + math.sqrt(3 / 5)) / 2

    def moment(self, order):
        return sum(p * math.factorial(order) / p**order for p in (self.first, 1 - self.first))

    def cdf(self, time):
        return 1 - sum(p * math.exp(-p * time) for p in (self.first, 1 - self.first))


@pytest.mark.parametrize(
    ("kind", "keys", "law"),
    [
        ("exponential", {"mean": 2}, stats.expon(scale=2)),
        ("erlang", {"mean": 2, "shape": 3}, stats.gamma(3, scale=2 / 3)),
        ("erlang", {"mean": 2, "shape": 40}, stats.gamma(40, scale=2 / 40)),
        ("gamma", {"mean": 2, "cv": 0.8}, stats.gamma(1 / 0.64, scale=1.28)),
        ("gamma", {"mean": 2, "cv": 2}, stats.gamma(0.25, scale=8)),
        ("lognormal", {"mean": 2, "cv": 0.75}, stats.lognorm(math.log(1.5625) ** 0.5, scale=1.6)),
        ("weibull", {"mean": 2, "cv": 5**0.5}, stats.weibull_min(0.5)),
        ("hyperexponential", {"mean": 2, "cv": 2}, Hyperexponential()),
        ("uniform", {"low": 1, "high": 4}, stats.uniform(1, 3)),
        ("triangular", {"low": 1, "mode": 2, "high": 5}, stats.triang(0.25, 1, 4)),
        ("triangular", {"low": 0, "mode": 0, "high": 5}, stats.triang(0, 0, 5)),
        (
            "empirical",
            {"values": [1, 1, 2, 6]},
            stats.rv_discrete(values=([1, 2, 6], [0.5, 0.25, 0.25])),
        ),
    ],
)
def test_distribution(kind, keys, law):
    model = factory(product("A", 1, delay({"distribution": kind, **keys})))
    summaries = runs(model, 30_000)
    assert_agrees(means(summaries), law.moment(1), 0.03)
    assert_agrees([square(s.products[0]) for s in summaries], law.moment(2), 0.08)
    for time in (1.75, 3.5):
        assert_agrees([share_under(s.products[0], time) for s in summaries], law.cdf(time), 0.02)
    time = model.products[0].route[0].time
    assert time.mean == pytest.approx(law.moment(1))
    assert time.cv**2 == pytest.approx(law.moment(2) / law.moment(1) ** 2 - 1)


def test_successive_steps_draw_independently():
    model = factory(product("A", 1, *[delay(exponential(1))] * 3))
    assert_agrees([square(s.products[0]) for s in runs(model, 10_000)], 3 + 3**2)


def test_rework_at_one_tool_is_a_longer_process_time():
    work = step("tool", 1, rework={"probability": 0.25})
    # The lot goes to the back of the queue, for which Takács (1963) gives the mean.
    rate, again = 0.45, 0.25
    exact = (rate + 2 * (1 - rate)) / (2 * (1 - again - rate))
    summaries = runs(factory(product("A", rate, work)), 40_000)
    assert_agrees(means(summaries), exact)
    assert_agrees(figures(summaries, "busy"), 0.6)


def test_load_and_unload_hold_the_tool():
    group = {"load_time": 0.25, "unload_time": 0.5}
    model = factory(product("A", 0.3, step("tool", exponential(1))), tool=group)
    assert_agrees(means(runs(model, 60_000)), queue_mean(0.3, 1.75, 1 + 1.75**2))
