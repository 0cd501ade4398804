"""Faults between the parts of a model are refused with their place and their cure."""

import pytest

from ctpipeline.errors import ModelProblems
from tests.engine.factories import delay, factory, product, step

WORK = step("tool", 1)
END = step("tool", 1, name="end")
TRIP = {"origin": "bay", "destination": "bay", "time": 1}


def refusal(*products, **keys):
    with pytest.raises(ModelProblems) as caught:
        factory(*(products or [product("A", 1, WORK)]), **keys)
    return str(caught.value)


@pytest.mark.parametrize(
    ("first", "place", "words"),
    [
        (step("tol", 1), "tool_group", "no tool group 'tol'. Did you mean 'tool'?"),
        (WORK | {"operator_group": "x"}, "operator_group", "no operator group 'x'"),
        (WORK | {"travel": 1, "travel_operator_group": "x"}, "travel_operator_group", "'x'"),
        (WORK | {"travel_operator_group": "crew"}, "travel_operator_group", "Add travel"),
        (delay(1, batch={"max": 2}), "batch", "needs a tool_group"),
        (delay(1, setup="a"), "setup", "needs a tool_group"),
        (WORK | {"lot_interval": 2}, "lot_interval", "longer than time"),
        (WORK | {"wafer_interval": 2}, "wafer_interval", "longer than time_per_wafer"),
        (WORK | {"setup_time": 2}, "setup_time", "name the state"),
        (WORK | {"same_tool_at": "ned"}, "same_tool_at", "no step 'ned'"),
        (WORK | {"name": "me", "same_tool_at": "me"}, "same_tool_at", "does not come later"),
        (step("other", 1, same_tool_at="end"), "same_tool_at", "the same tool group"),
        (
            WORK | {"same_tool_at": "end", "alternatives": [step("other", 1)]},
            "same_tool_at",
            "Remove",
        ),
        (WORK | {"queue_limit": {"until": "x", "time": 1}}, "queue_limit", "no step 'x'"),
        (WORK | {"queue_limit": {"until": "rest", "time": 1}}, "queue_limit", "has no queue"),
        (WORK | {"alternatives": [WORK]}, "alternatives", "a tool group of its own"),
        (WORK | {"alternatives": [step("lifo", 1)]}, "alternatives", "one dispatch rule"),
        (WORK | {"alternatives": [step("x", 1)]}, "alternatives[0].tool_group", "'x'"),
        (WORK | {"rework": {"resume_at": "x"}}, "rework.resume_at", "no step 'x'"),
        (WORK | {"rework": {"route": "x"}}, "rework.route", "no route 'x'"),
        (WORK | {"rework": {"route": [WORK | {"rework": {}}]}}, "rework.route[0].rework", "Remove"),
        (
            WORK | {"rework": {"wafer_probability": 0.1, "resume_at": "end"}},
            "rework.resume_at",
            "skip",
        ),
    ],
)
def test_a_fault_in_a_step(first, place, words):
    lots = product("A", 1, first, delay(1, name="rest"), END)
    message = refusal(lots, other={}, lifo={"dispatch": "lifo"}, crews=[{"name": "crew"}])
    assert message.startswith(f"products[0].route[0].{place}: ")
    assert words in message


@pytest.mark.parametrize(
    ("products", "expected"),
    [
        ([product("A", 1, WORK)] * 2, "products[1].name: the name 'A' appears twice"),
        ([product("A", 1, END, END)], "products[0].route[1].name: the step 'end' appears twice"),
        ([product("all", 1, WORK), product("B", 1, WORK)], "products[0].name: 'all' stands for"),
        ([product("A", 0, WORK)], "products[0].start_rate: every start rate is 0"),
        ([product("A", 1, WORK, release=0)], "products[0].release: gaps between starts"),
        ([product("A", 1) | {"route": "x"}], "products[0].route: there is no route 'x'"),
        ([product("A", 1, END, initial_wip=[{"step": "x"}])], "products[0].initial_wip[0].step"),
    ],
)
def test_a_fault_in_a_product(products, expected):
    assert refusal(*products).startswith(expected)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"tool": {"dispatch": "critical_ratio"}}, "products[0]: 'tool' dispatches by"),
        ({"tool": {"outages": [{"between": 1, "duration": 1}] * 2}}, "tool_groups[0].outages: "),
        (
            {"tool": {"outages": [{"between": 9, "duration": 1, "operator_group": "x"}]}},
            "tool_groups[0].outages[0].operator_group: ",
        ),
        ({"tool": {"setups": [{"state": "a", "time": 1}] * 2}}, "tool_groups[0].setups[1].state: "),
        ({"crews": [{"name": "tool"}]}, "operator_groups[0].name: a tool group is called"),
        (
            {"crews": [{"name": "x", "breaks": [{"between": 1, "duration": 1}] * 2}]},
            "operator_groups[0].breaks: ",
        ),
        ({"transports": [TRIP]}, "transports[0].origin: there is no location 'bay'"),
        ({"transports": [TRIP] * 2, "tool": {"location": "bay"}}, "transports[1].origin: the trip"),
    ],
)
def test_a_fault_in_the_resources(keys, expected):
    assert refusal(**keys).startswith(expected)


def test_operators_who_cannot_keep_up_with_the_repairs_are_refused():
    group = {"tools": 10, "outages": [{"between": 8, "duration": 2, "operator_group": "crew"}]}
    assert refusal(tool=group, crews=[{"name": "crew"}]).startswith("operator_groups[0].operators")


def test_random_dispatch_is_refused_with_alternatives():
    lots = product("A", 1, WORK | {"alternatives": [step("other", 1)]})
    assert "random" in refusal(lots, tool={"dispatch": "random"}, other={"dispatch": "random"})


@pytest.mark.parametrize("users", [0, 1, 2])
def test_a_fault_in_a_named_route_is_told_once_however_many_use_it(users):
    products = [product(f"P{n}", 1) | {"route": "main"} for n in range(users)]
    message = refusal(*products, routes=[{"name": "main", "steps": [step("x", 1)]}])
    assert message == "routes[0].steps[0].tool_group: there is no tool group 'x'. Use one of: tool."


def test_every_fault_is_told_together():
    assert len(refusal(product("A", 0, step("x", 1), step("y", 1))).splitlines()) == 3


def test_a_misspelt_setup_is_refused_since_the_change_would_be_free():
    lots = product("A", 1, WORK | {"setup": "red"}, WORK | {"setup": "blue"})
    setups = [{"state": "red", "time": 1}, {"state": "bleu", "time": 1}]
    message = refusal(lots, tool={"setups": setups})
    assert message.startswith("tool_groups[0].setups[1].state: no step here needs 'bleu'")
    assert "'blue'" in message


def test_setups_that_no_step_asks_for_are_refused():
    message = refusal(tool={"setups": [{"state": "red", "time": 1}, {"state": "blue", "time": 1}]})
    assert message == (
        "tool_groups[0].setups: no step here has a setup. Give steps one, or remove these."
    )


def test_a_setup_to_spare_is_accepted_where_every_needed_one_has_a_time():
    setups = [{"state": "red", "time": 1}, {"state": "discontinued", "time": 1}]
    model = factory(product("A", 1, WORK | {"setup": "red"}), tool={"setups": setups})
    assert len(model.tool_groups[0].setups) == 2
