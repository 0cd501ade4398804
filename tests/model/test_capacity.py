"""The static analysis, on factories whose work can be added up by hand."""

import pytest

from ctpipeline.errors import ModelError
from ctpipeline.model.capacity import analyse
from ctpipeline.model.routing import flow
from tests.engine.factories import assert_agrees, delay, factory, figures, product, runs, step

HANDLING = {"load_time": 1, "unload_time": 2}


def outage(clock, **keys):
    return {"outages": [{"clock": clock, "between": 20, "duration": 5, **keys}]}


@pytest.mark.parametrize(
    ("keys", "group", "work", "raw_process_time"),
    [
        ({"time": 4}, {"tools": 2}, 2, 4),
        ({"time": 1, "time_per_wafer": 2}, HANDLING, 14, 14),
        ({"time": 4}, {**HANDLING, "cascading": True}, 4, 7),
        ({"time_per_wafer": 6, "wafer_interval": 2}, {}, 10, 14),
        ({"time": 9, "lot_interval": 2, "wafer_travel": 1}, {}, 2, 10),
        ({"time": 12, "batch": {"max": 17}}, HANDLING, 5, 15),
        ({"time": 12, "time_per_lot": 1, "batch": {"max": 15}}, {}, 5, 13),
        ({"time": 12, "batch": {"max": 2}}, {}, 36, 36),
        ({"time": 4, "sampling": 0.25}, {}, 1, 1),
        ({"time": 4, "setup": "a", "setup_time": 9, "travel": 9}, {}, 4, 4),
        ({"time": 4}, outage("calendar"), 4 / 0.8, 4),
        ({"time": 4}, outage("calendar", start_to_start=True), 4 / 0.75, 4),
        ({"time": 4}, outage("busy"), 5, 4),
        ({"time": 4}, outage("wafers"), 5.25, 4),
        ({"time": 4}, outage("runs"), 4.25, 4),
        ({"time": 3, "rework": {"probability": 0.25}}, {}, 4, 3),
        ({"time": 3, "rework": {"probability": 0.25, "route": [step("tool", 6)]}}, {}, 6, 3),
        ({"time": 3, "scrap": 0.5, "rework": {"probability": 0.5}}, {}, 4, 3),
        ({"time_per_wafer": 3, "rework": {"wafer_probability": 0.25}}, {}, 20, 15),
    ],
)
def test_one_step_for_lots_of_five_wafers(keys, group, work, raw_process_time):
    capacity = analyse(factory(product("A", 0.01, step("tool", **keys), lot_size=5), tool=group))
    assert (capacity.start_rate, capacity.load) == pytest.approx((1 / work, 0.01 * work))
    assert capacity.raw_process_time["A"] == pytest.approx(raw_process_time)


@pytest.mark.parametrize(
    ("loss", "later", "work"),
    [
        ({"scrap": 0.2}, {"time": 1}, 0.8),
        ({"scrap": 0.2, "sampling": 0.5}, {"time": 1}, 0.9),
        ({"wafer_scrap": 0.2}, {"time_per_wafer": 1}, 1.6),
        ({"wafer_scrap": 0.2}, {"time": 1}, 1 - 0.2**2),
        ({"wafer_scrap": 0.5, "sampling": 0.5}, {"time": 1}, 1 - 0.5 * 0.5**2),
    ],
)
def test_scrap_spares_later_steps(loss, later, work):
    model = factory(product("A", 1, delay(1, **loss), step("tool", **later), lot_size=2))
    assert analyse(model).load == pytest.approx(work)


def test_scrap_of_reworked_wafers_leaves_the_rest_of_their_lot_to_go_on():
    rework = {"wafer_probability": 0.1, "route": [delay(1, scrap=0.2)], "resume_at": "on"}
    route = delay(1, rework=rework), step("tool", 1, name="on")
    assert analyse(factory(product("A", 1, *route, lot_size=25))).load == pytest.approx(1)


@pytest.mark.parametrize("lot_size", [1, 4, 25, 1000])
@pytest.mark.parametrize(
    ("inner", "outer"),
    [
        ({}, {"rework": {"probability": 0.3, "wafer_probability": 0.1}}),
        ({}, {"sampling": 0.5, "rework": {"wafer_probability": 0.3, "resume_at": "inner"}}),
        (
            {"rework": {"wafer_probability": 0.2}},
            {"rework": {"wafer_probability": 0.05, "resume_at": "inner"}},
        ),
        (
            {"scrap": 0.1, "wafer_scrap": 0.1},
            {"rework": {"wafer_probability": 0.2, "route": [step("fix", 1)], "resume_at": "inner"}},
        ),
    ],
    ids=["with lot rework", "sampled", "nested", "with scrap"],
)
def test_wafer_rework_brings_the_work_that_the_engine_does(inner, outer, lot_size):
    route = step("tool", 1, name="inner", **inner), step("check", 1, **outer)
    groups = {name: {"tools": 20} for name in ("tool", "check", "fix")}
    model = factory(product("A", 1, *route, release="constant", lot_size=lot_size), **groups)
    summaries = runs(model, 6000)
    for name, utilization in analyse(model).utilization.items():
        assert_agrees(figures(summaries, "busy", name), utilization)
    finished = [each.products[0].completions / each.elapsed for each in summaries]
    assert_agrees(finished, flow(model, model.products[0]).finished, 0.01)


def test_the_bottleneck_moves_with_the_mix():
    model = factory(product("A", 0.3, step("tool", 2)), product("B", 0.1, step("b", 4)), b={})
    plan, other = analyse(model), analyse(model, [0.1, 0.1])
    assert (plan.bottleneck, plan.start_rate) == ("tool", pytest.approx(0.4 / 0.6))
    assert (other.bottleneck, other.start_rate) == ("b", pytest.approx(0.5))
    assert plan.start_rates(0.9) == pytest.approx((0.45, 0.15))
    assert list(plan.table()["tool_group"]) == ["tool", "b"]


@pytest.mark.parametrize(("own_work", "load"), [(0, 2 / 3), (1, 1), (4, 4)])
def test_alternatives_share_the_work_so_as_to_carry_the_most(own_work, load):
    route = step("tool", 1, alternatives=[step("slow", 2)]), step("slow", own_work)
    assert analyse(factory(product("A", 1, *route), slow={})).load == pytest.approx(load)


def test_operators_can_be_the_bottleneck():
    crew = {"name": "crew", "operators": 2, "breaks": [{"between": 9, "duration": 1}]}
    work = step("tool", 8, operator_group="crew", travel=3, travel_operator_group="crew")
    repairs = [
        {"clock": clock, "between": 19, "duration": 1, "operator_group": "crew"}
        for clock in ("calendar", "runs")
    ]
    group = {"tools": 8, **HANDLING, "attendance": {"process": 0.25}, "outages": repairs}
    capacity = analyse(factory(product("A", 0.1, work), tool=group, crews=[crew]))
    left = 2 * 0.9 - 8 * 0.05
    assert capacity.bottleneck == "crew"
    assert capacity.start_rate == pytest.approx(left / (1 + 2 + 2 + 3 + 1 / 19))


def test_a_factory_with_no_work_for_its_tools_has_no_capacity():
    with pytest.raises(ModelError, match="tool_group and a time above 0"):
        analyse(factory(product("A", 1, delay(1), step("tool", 0))))
