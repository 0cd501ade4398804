"""Failures and maintenance, on every clock."""

import pytest

from ctpipeline.engine.replication import replicate
from ctpipeline.model.capacity import analyse
from tests.engine.factories import (
    assert_agrees,
    at_plan,
    exponential,
    factory,
    figures,
    finishes,
    means,
    once,
    product,
    runs,
    step,
)


def test_failures_on_busy_time():
    failure = {"clock": "busy", "between": exponential(9), "duration": exponential(1)}
    model = factory(product("A", 0.225, step("tool", 2)), tool={"outages": [failure]})
    assert_agrees(means(runs(model, 150_000)), 3.4333, 0.02)


def test_failures_on_the_calendar():
    failure = {"between": exponential(10), "duration": exponential(2)}
    model = factory(product("A", 0.5, step("tool", exponential(1))), tool={"outages": [failure]})
    up = 10 / 12
    exact = (1 + up * (1 - up) * 2) / (up - 0.5)  # White and Christie (1958).
    assert_agrees(means(runs(model, 100_000)), exact, 0.03)


@pytest.mark.parametrize("interrupts", [True, False])
@pytest.mark.parametrize("between", [12, exponential(12)], ids=["constant", "exponential"])
@pytest.mark.parametrize(
    ("clock", "down"),
    [("calendar", 1.5 / 13.5), ("busy", 0.5 / 8), ("wafers", 0.75 / 8), ("runs", 0.25 / 8)],
)
def test_time_down(clock, down, between, interrupts):
    outage = {"clock": clock, "between": between, "duration": exponential(1.5)}
    group = {"tools": 2, "outages": [{**outage, "interrupts": interrupts}]}
    model = factory(product("A", 0.5, step("tool", exponential(2)), lot_size=3), tool=group)
    summaries = runs(model, 25_000)
    assert_agrees(figures(summaries, "down"), down)
    assert_agrees(figures(summaries, "busy"), 0.5)
    capacity = analyse(model)
    assert 1 - capacity.availability["tool"] * (1 - capacity.load) == pytest.approx(0.5 + down)


def test_outages_of_one_tool_never_overlap_and_lose_nothing_by_waiting():
    outages = [
        {"between": exponential(8), "duration": exponential(2)},
        {"between": 20, "duration": 3, "start_to_start": True, "interrupts": False},
        {"between": exponential(5), "duration": 1, "clock": "busy"},
    ]
    model = factory(product("A", 0.1, step("tool", exponential(4))), tool={"outages": outages})
    assert_agrees(figures(runs(model, 30_000), "down"), 0.2 + 0.15 + 0.08, 0.02)


@pytest.mark.parametrize(
    ("outage", "times"),
    [
        ({"between": 5}, [4, 11, 18]),
        ({"between": 6}, [4, 11, 15]),
        ({"between": 6, "interrupts": False}, [4, 8, 15]),
        ({"between": 6, "start_to_start": True}, [4, 11, 18]),
        ({"between": 5, "start_to_start": True}, [4, 14, 24]),
        ({"between": 100, "first": 1}, [7, 11, 15]),
        ({"between": 5, "clock": "busy"}, [4, 11, 18]),
        ({"between": 5, "clock": "busy", "interrupts": False}, [4, 8, 15]),
        ({"between": 1.5, "clock": "busy"}, [10, 23, 33]),
        ({"between": 15, "clock": "wafers"}, [4, 11, 15]),
        ({"between": 15, "clock": "wafers", "interrupts": False}, [4, 8, 15]),
        ({"between": 2, "clock": "runs"}, [4, 8, 15]),
    ],
)
def test_trace(outage, times):
    lots = once("A", step("tool", 4), lots=3, lot_size=10)
    assert finishes(factory(lots, tool={"outages": [{**outage, "duration": 3}]})) == {"A": times}


def test_an_outage_after_so_many_runs_follows_the_run_when_an_operator_starts_it():
    lots = once("A", step("tool", 4, operator_group="crew"), lots=3)
    group = {"outages": [{"between": 2, "clock": "runs", "duration": 3}]}
    assert finishes(factory(lots, tool=group, crews=[{"name": "crew"}])) == {"A": [4, 8, 15]}


def test_staggered_maintenance():
    outage = {"between": 400, "first": 30, "staggered": True, "duration": 50}
    model = factory(once("A", step("tool", 15), lots=3), tool={"tools": 3, "outages": [outage]})
    assert finishes(model) == {"A": [15, 15, 65]}


def test_an_interrupted_lot_keeps_its_tool():
    outage = {"between": 400, "first": 2, "staggered": True, "duration": 50}
    model = factory(once("A", step("tool", 1.5)), tool={"tools": 2, "outages": [outage]})
    assert finishes(model) == {"A": [51.5]}


def test_replications_meet_a_calendar_at_different_dates():
    maintenance = {"between": 1000, "duration": 250, "start_to_start": True}
    model = factory(product("A", 0.1, step("tool", 1)), tool={"outages": [maintenance]})
    down = figures(runs(model, 400), "down")
    assert down.min() == 0
    assert down.max() > 0.25


def test_replications_meet_a_regular_meter_at_different_readings():
    maintenance = {"clock": "runs", "between": 100, "duration": 50, "interrupts": False}
    model = factory(product("A", 0.1, step("tool", 1)), tool={"outages": [maintenance]})
    point = at_plan(model, length=400, warm_up=100)
    down = figures([replicate(point, index) for index in range(400)], "down")
    assert down.min() == 0
    assert_agrees(down, 0.1 * 50 / 100, sharpness=0.35)
