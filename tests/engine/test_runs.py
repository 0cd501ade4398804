"""How long a run takes and holds its tool: times, cascading, batches and setups."""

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
    square,
    step,
)

HANDLING = {"load_time": 1, "unload_time": 2}


@pytest.mark.parametrize(
    ("keys", "group", "times"),
    [
        ({"time": 4}, {}, [4, 8]),
        ({"time_per_wafer": 2}, {}, [10, 20]),
        ({"time": 1, "time_per_lot": 3, "time_per_wafer": 2}, {}, [14, 28]),
        ({"time_per_wafer": 6, "wafer_interval": 2}, {}, [14, 24]),
        ({"time": 9, "lot_interval": 2}, {}, [9, 11]),
        ({"time": 4, "wafer_travel": 3}, {}, [7, 11]),
        ({"time": 4}, HANDLING, [7, 14]),
        ({"time": 4, "load_time": 0}, HANDLING, [6, 12]),
        ({"time": 4}, {**HANDLING, "cascading": True}, [7, 11]),
        ({"time": 9, "lot_interval": 2}, {**HANDLING, "cascading": True}, [12, 14]),
        ({"time": 4, "time_per_lot": 1, "batch": {"min": 10, "max": 10}}, HANDLING, [9, 9]),
        ({"time": 4, "time_per_wafer": 1, "batch": {"min": 10, "max": 10}}, {}, [14, 14]),
        ({"time": 4, "batch": {"max": 2}}, {}, [12, 24]),
    ],
)
def test_two_lots_of_five_wafers(keys, group, times):
    lots = once("A", step("tool", **keys), lots=2, lot_size=5)
    assert finishes(factory(lots, tool=group)) == {"A": times}


def test_a_time_per_wafer_is_drawn_once_for_the_run():
    model = factory(product("A", 1, delay(None, time_per_wafer=exponential(1)), lot_size=5))
    assert_agrees([square(s.products[0]) for s in runs(model, 10_000)], 2 * 5**2)


def test_a_batch_starts_at_its_minimum_and_is_filled_to_its_maximum():
    bake = step("tool", 10, batch={"min": 2, "max": 3, "id": "bake"})
    model = factory(
        once("first", bake, after=1),
        once("second", bake, after=4),
        once("rest", bake, after=5, lots=5),
    )
    assert finishes(model) == {"first": [14], "second": [14], "rest": [24, 24, 24, 34, 34]}


@pytest.mark.parametrize(("ids", "last"), [("xx", 20), ("xy", 30), ((None, None), 30)])
def test_only_steps_with_one_id_share_a_batch(ids, last):
    lots = [
        once(name, step("tool", 10, batch={"max": 2, "id": each}), after=1)
        for name, each in zip("AB", ids, strict=True)
    ]
    assert finishes(factory(once("busy", step("tool", 10)), *lots)) == {
        "busy": [10], "A": [20], "B": [last],
    }  # fmt: skip


def test_products_on_one_route_share_batches_whatever_their_priority_and_size():
    route = {"name": "main", "steps": [step("tool", 10, batch={"min": 5, "max": 5})]}
    hot = {**once("hot", priority=1, lot_size=2), "route": "main"}
    cold = {**once("cold", lot_size=3), "route": "main"}
    assert finishes(factory(hot, cold, routes=[route])) == {"hot": [10], "cold": [10]}


@pytest.mark.parametrize("after", [0, 5])
def test_lots_that_arrive_together_share_a_batch(after):
    lots = once("A", step("tool", 10, batch={"max": 4}), lots=4, after=after)
    assert finishes(factory(lots)) == {"A": [after + 10] * 4}


def test_a_batch_that_is_short_does_not_hold_up_other_lots():
    bake = step("tool", 10, batch={"min": 2, "max": 2, "id": "bake"})
    model = factory(once("A", bake), once("B", step("tool", 3), after=1), once("C", bake, after=9))
    assert finishes(model) == {"A": [19], "B": [4], "C": [19]}


def test_the_wait_to_fill_a_batch():
    model = factory(product("A", 2, step("tool", 1, batch={"min": 4, "max": 4})), tool={"tools": 9})
    assert_agrees(means(runs(model, 5_000)), 1 + (4 - 1) / (2 * 2), 0.01)


def in_turn(states, **keys):
    """One lot for each state, named 0, 1, ..., which arrive at times 1, 2, ..."""
    return [
        once(str(number), step("tool", 10, setup=state, **keys), after=number + 1)
        for number, state in enumerate(states)
    ]


def in_order(model):
    return [times[0] for times in finishes(model).values()]


SETUPS = [
    {"state": "a", "time": 1},
    {"state": "b", "time": 2},
    {"state": "c", "time": 3},
    {"state": "b", "after": "a", "time": 7},
]


def test_setups_depend_on_the_sequence():
    model = factory(*in_turn("aabcb"), tool={"setups": SETUPS})
    assert in_order(model) == [12, 22, 39, 52, 64]
    groups = run(model, TRACED).groups
    assert (groups.setup[0], groups.busy[0]) == pytest.approx((13 / TRACED, 50 / TRACED))


def test_a_steps_own_setup_time_comes_first():
    model = factory(*in_turn("aab", setup_time=4), tool={"setups": SETUPS})
    assert in_order(model) == [15, 25, 39]


def test_a_step_setup_follows_any_change_of_step_and_adds_to_a_change_of_state():
    work = step("tool", 10, setup="a", step_setup_time=4)
    model = factory(once("A", work, lots=2), once("B", work, after=1), tool={"setups": SETUPS})
    assert finishes(model) == {"A": [15, 25], "B": [39]}


def test_least_setup():
    model = factory(*in_turn("abca"), tool={"setups": SETUPS, "least_setup": True})
    assert in_order(model) == [12, 47, 35, 22]


def test_priority_goes_before_least_setup():
    lots = in_turn("aab")
    lots[2]["priority"] = 1
    assert in_order(factory(*lots, tool={"setups": SETUPS, "least_setup": True})) == [12, 40, 29]


@pytest.mark.parametrize(("wake_least_setup", "finish"), [(True, 60), (False, 67)])
def test_the_idle_tool_that_a_lot_takes(wake_least_setup, finish):
    late = once("late", step("tool", 10, setup="b"), after=50)
    group = {"tools": 2, "setups": SETUPS, "wake_least_setup": wake_least_setup}
    assert in_order(factory(*in_turn("ab"), late, tool=group)) == [12, 14, finish]


def test_a_cascading_tool_sets_up_while_the_lot_before_is_processed():
    assert in_order(factory(*in_turn("ab"), tool={"setups": SETUPS, "cascading": True})) == [12, 22]


def with_min_run(min_run, states="abc", **keys):
    return {"setups": [{"state": s, "time": 1, "min_run": min_run} for s in states], **keys}


def test_a_single_tool_keeps_to_its_minimum_run_while_it_has_lots_for_it():
    assert in_order(factory(*in_turn("abaaa"), tool=with_min_run(3))) == [12, 43, 22, 32, 54]


def test_a_tool_in_its_minimum_run_leaves_other_lots_to_the_tool_that_is_set_up_for_them():
    assert in_order(factory(*in_turn("abbb"), tool=with_min_run(5, tools=2))) == [12, 13, 23, 33]


@pytest.mark.parametrize("tools", [1, 2, 4])
def test_minimum_runs_do_not_deadlock_at_low_load(tools):
    route = [step("tool", 1, setup=state) for state in "abc"]
    model = factory(product("A", 0.001, *route), tool=with_min_run(50, tools=tools))
    assert run(model, 200_000).products[0].maximum < 20


def test_the_share_of_time_in_setup():
    lots = [
        product(s, rate, step("tool", 1, setup=s, setup_time=exponential(0.5)))
        for s, rate in (("a", 0.1), ("b", 0.3))
    ]
    changes = 2 * 0.25 * 0.75
    assert_agrees(figures(runs(factory(*lots), 30_000), "setup"), 0.4 * changes * 0.5)
