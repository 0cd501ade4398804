"""Operators: their share of a run, their breaks, and their other duties."""

import pytest

from tests.engine.factories import (
    TRACED,
    assert_agrees,
    delay,
    exponential,
    factory,
    figures,
    finishes,
    means,
    once,
    product,
    run,
    runs,
    step,
)

CREW = [{"name": "crew"}]


def attended(time, tool_group="tool", **keys):
    return step(tool_group, time, operator_group="crew", **keys)


@pytest.mark.parametrize(
    ("attendance", "times", "work", "blocked"),
    [
        ({}, [14, 28], 28, 14),
        ({"process": 0}, [14, 18], 12, 4),
        ({"process": 0, "unload": 0}, [14, 16], 4, 2),
        ({"process": 0.5, "unload": 0}, [14, 20], 12, 6),
        ({"load": 0, "process": 0, "unload": 0.5}, [14, 16], 4, 2),
        ({"load": 0, "process": 0, "unload": 0}, [14, 14], 0, 0),
    ],
)
def test_one_operator_for_two_tools(attendance, times, work, blocked):
    group = {"tools": 2, "load_time": 2, "unload_time": 4, "attendance": attendance}
    model = factory(once("A", attended(8), lots=2), tool=group, crews=CREW)
    assert finishes(model) == {"A": times}
    groups = run(model, TRACED).groups
    assert groups.busy[1] * TRACED == pytest.approx(work)
    assert groups.blocked[0] * 2 * TRACED == pytest.approx(blocked)


def test_an_operator_attends_a_setup():
    group = {"tools": 2, "attendance": {"process": 0}}
    lots = once("A", attended(10, setup="a", setup_time=3), lots=2)
    assert finishes(factory(lots, tool=group, crews=CREW)) == {"A": [13, 16]}


@pytest.mark.parametrize("tool_group", ["tool", None])
def test_operators_are_servers_when_tools_are_plenty(tool_group):
    lots = product("A", 1.2, attended(exponential(1), tool_group))
    model = factory(lots, tool={"tools": 6}, crews=[{"name": "crew", "operators": 2}])
    summaries = runs(model, 20_000)
    assert_agrees(means(summaries), 1 / (1 - 0.6**2))
    assert_agrees(figures(summaries, "busy", "crew"), 0.6)


def test_a_break_waits_for_the_task_in_hand():
    crew = {"name": "crew", "breaks": [{"between": 6, "duration": 3}]}
    assert finishes(factory(once("A", attended(4), lots=3), crews=[crew])) == {"A": [4, 8, 15]}


def test_breaks_keep_their_share_of_time_under_load():
    crew = {"name": "crew", "operators": 2, "breaks": [{"between": 7, "duration": exponential(1)}]}
    model = factory(product("A", 0.5, attended(exponential(3))), tool={"tools": 4}, crews=[crew])
    assert_agrees(figures(runs(model, 10_000), "down", "crew"), 1 / 8)


def test_an_idle_operator_stands_in_for_one_whose_break_falls_due_as_the_call_comes():
    # One is away from 2, 7 and 12, and the other from 4, 9 and 14.
    crew = {"name": "crew", "operators": 2, "breaks": [{"between": 4, "duration": 1}]}
    assert finishes(factory(once("A", attended(0.5), after=12), crews=[crew])) == {"A": [12.5]}


def test_repairs_go_first_and_then_lots_by_priority():
    repair = {"between": 400, "first": 3, "duration": 20, "operator_group": "crew"}
    model = factory(
        once("busy", attended(10, None)),
        once("cold", attended(1, None), after=1),
        once("hot", attended(2, None), after=2, priority=1),
        once("held up", step("tool", 5)),
        tool={"outages": [repair]},
        crews=CREW,
    )
    assert finishes(model) == {"busy": [10], "cold": [33], "hot": [32], "held up": [32]}


def test_an_operator_carries_one_lot_at_a_time():
    route = step("tool", 1, travel=5, travel_operator_group="crew"), delay(1)
    assert finishes(factory(once("A", *route, lots=3), crews=CREW)) == {"A": [7, 12, 17]}
