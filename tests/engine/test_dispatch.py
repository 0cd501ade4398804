"""Which lot goes next, and to which tool."""

import math

import pytest
from scipy.integrate import quad

from tests.engine.factories import (
    assert_agrees,
    delay,
    exponential,
    factory,
    figures,
    finishes,
    means,
    once,
    product,
    runs,
    square,
    step,
)


@pytest.mark.parametrize(
    ("rule", "order"),
    [
        ("fifo", "ABCD"),
        ("lifo", "DCBA"),
        ("shortest_process_time", "BDAC"),
        ("earliest_due_date", "CADB"),
        ("critical_ratio", "DCAB"),
    ],
)
def test_order(rule, order):
    """Each lot but the urgent one, which always goes first, is behind a busy tool until time 10."""
    waiting = {"A": (3, 0, 40), "B": (1, 0, 90), "C": (4, 0, 30), "D": (2, 50, 60)}
    lots = [
        once(name, step("tool", time), delay(rest), after=number + 1, due_after=due)
        for number, (name, (time, rest, due)) in enumerate(waiting.items())
    ]
    busy = once("busy", step("tool", 10), due_after=1)
    urgent = once("urgent", step("tool", 5), after=2.5, due_after=400, priority=1)
    times = finishes(factory(busy, urgent, *lots, tool={"dispatch": rule}))
    assert times["urgent"] == [15]
    assert "".join(sorted(waiting, key=lambda name: times[name][0] - waiting[name][1])) == order


@pytest.mark.parametrize("rule", ["shortest_process_time", "earliest_due_date", "critical_ratio"])
def test_ties_go_to_the_lot_that_came_first(rule):
    lots = [
        once(n, step("tool", 10), after=at, due_after=99)
        for n, at in zip("ABC", (1, 3, 2), strict=True)
    ]
    assert finishes(factory(*lots, tool={"dispatch": rule})) == {"A": [11], "B": [31], "C": [21]}


@pytest.mark.parametrize(
    ("rule", "factor"),
    [("fifo", 1), ("random", 1 / (1 - 0.6 / 2)), ("lifo", 1 / (1 - 0.6)), ("earliest_due_date", 1)],
)
def test_the_rule_changes_the_spread_of_the_wait_and_not_its_mean(rule, factor):
    """The factors on the wait's second moment are those of Takács (1963)."""
    lots = [product(name, 0.3, step("tool", exponential(1)), due_after=5) for name in "AB"]
    summaries = runs(factory(*lots, tool={"dispatch": rule}), 200_000)
    wait, wait_squared = 0.6 / 0.4, factor * 2 * 0.6 / 0.4**2
    assert_agrees(means(summaries), wait + 1)
    assert_agrees([square(s.products[0]) for s in summaries], wait_squared + 2 * wait + 2, 0.08)


def test_shortest_process_time():
    def wait(time):  # Phipps (1956).
        return 0.8 / (1 - 0.8 * (1 - math.exp(-time) * (1 + time))) ** 2

    lots = product("A", 0.8, step("tool", exponential(1)))
    summaries = runs(factory(lots, tool={"dispatch": "shortest_process_time"}), 50_000)
    assert_agrees(means(summaries), 1 + quad(lambda time: wait(time) * math.exp(-time), 0, 50)[0])


def test_a_lot_that_comes_straight_back_is_in_time_for_the_tools_choice():
    twice = once("hot", step("tool", 2), step("tool", 2), priority=1)
    assert finishes(factory(twice, once("cold", step("tool", 1), after=1))) == {
        "hot": [4],
        "cold": [5],
    }


@pytest.mark.parametrize(("keys", "finish"), [({"same_tool_at": "again"}, 24), ({}, 8)])
def test_a_dedicated_lot_waits_for_its_tool_while_another_is_idle(keys, finish):
    model = factory(
        once("A", step("tool", 2, **keys), delay(5), step("tool", 1, name="again")),
        once("short", step("tool", 4), after=1),
        once("long", step("tool", 20), after=3),
        tool={"tools": 2},
    )
    assert finishes(model)["A"] == [finish]


def test_the_first_free_alternative_takes_the_lot_for_its_own_time():
    work = step("tool", 4, alternatives=[step("slow", 9)])
    model = factory(once("A", work, lots=5), slow={"load_time": 1})
    assert finishes(model) == {"A": [4, 8, 10, 12, 20]}


def test_an_alternative_takes_its_own_lots_and_shared_ones_in_order_of_arrival():
    model = factory(
        once("busy", step("tool", 100)),
        once("first", step("other", 10)),
        once("shared", step("tool", 1, alternatives=[step("other", 5)]), after=1),
        once("last", step("other", 10), after=2),
        other={},
    )
    assert finishes(model) == {"busy": [100], "first": [10], "shared": [15], "last": [25]}


def test_an_alternative_may_batch():
    work = step("tool", 30, alternatives=[step("oven", 10, batch={"min": 2, "max": 2})])
    assert finishes(factory(once("A", work, lots=4), oven={})) == {"A": [10, 10, 30, 60]}


def test_like_alternatives_are_parallel_tools():
    work = step("tool", exponential(1), alternatives=[step("twin", exponential(1))])
    summaries = runs(factory(product("A", 1.2, work), twin={}), 20_000)
    assert_agrees(means(summaries), 1 / (1 - 0.6**2))
    assert_agrees(figures(summaries, "busy") + figures(summaries, "busy", "twin"), 1.2)
