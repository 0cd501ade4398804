"""What happens between steps: sampling, scrap, rework, travel, queue limits and initial WIP."""

import pytest

from ctpipeline.engine.point import Point
from ctpipeline.engine.replication import replicate
from tests.engine.factories import (
    TRACED,
    assert_agrees,
    delay,
    factory,
    figures,
    finishes,
    means,
    once,
    product,
    run,
    runs,
    share_under,
    step,
)


def unhindered(*route, **keys):
    """Replications of a route with a tool for every lot."""
    return runs(factory(product("A", 1, *route, **keys), tool={"tools": 200}), 5_000)


def test_a_delay_has_no_queue():
    assert finishes(factory(once("A", delay(7), delay(0), lots=3))) == {"A": [7, 7, 7]}


def test_sampling():
    summaries = unhindered(
        step("tool", 1, sampling=0.25), delay(2, sampling=0.5), delay(4, sampling=0)
    )
    for time, share in ((0.5, 0.375), (1.5, 0.5), (2.5, 0.875), (3.5, 1)):
        assert_agrees([share_under(s.products[0], time) for s in summaries], share)


def test_transport_and_travel():
    trips = [("here", "here", 1), ("here", "there", 10), ("there", "here", 100)]
    route = step("tool", 2), step("tool", 2, travel=20), step("far", 2), delay(2), step("tool", 2)
    model = factory(
        once("A", *route),
        tool={"location": "here"},
        far={"location": "there"},
        transports=[{"origin": a, "destination": b, "time": time} for a, b, time in trips],
    )
    assert finishes(model) == {"A": [5 * 2 + 1 + 20 + 10]}


def test_a_skipped_step_needs_no_transport():
    model = factory(
        once("A", step("tool", 2), step("tool", 2, sampling=0), step("tool", 2)),
        tool={"location": "fab"},
        transports=[{"origin": "fab", "destination": "fab", "time": 10}],
    )
    assert finishes(model) == {"A": [14]}


def test_wafer_scrap_shortens_later_steps_and_ends_a_lot_with_its_last_wafer():
    summaries = unhindered(delay(0, wafer_scrap=0.5), step("tool", time_per_wafer=1), lot_size=3)
    assert_agrees([s.products[0].scrapped / s.elapsed for s in summaries], 1 / 8)
    assert_agrees(means(summaries), 1.5 / (7 / 8), 0.01)


@pytest.mark.parametrize(
    ("rework", "extra"),
    [
        ({}, 2 / 3),
        ({"resume_at": "first"}, 3 / 3),
        ({"route": [delay(9)]}, 11 / 3),
        ({"route": [delay(4), delay(5)], "resume_at": "first"}, 12 / 3),
        ({"route": [delay(9)], "resume_at": "last"}, 9 / 4),
    ],
)
def test_lot_rework(rework, extra):
    check = step("tool", 2, rework={"probability": 0.25, **rework})
    summaries = unhindered(delay(1, name="first"), check, delay(4, name="last"))
    assert_agrees(means(summaries), 7 + extra, 0.02)


def test_rework_is_decided_after_scrap():
    summaries = unhindered(step("tool", 1, scrap=0.2, rework={"probability": 0.5}))
    assert_agrees([s.products[0].scrapped / s.elapsed for s in summaries], 0.2 / (1 - 0.8 * 0.5))


def test_a_lot_waits_for_its_reworked_wafers_and_goes_on_whole():
    rework = {
        "wafer_probability": 0.2,
        "route": [step("tool", 3, time_per_wafer=1)],
        "resume_at": "on",
    }
    summaries = unhindered(
        delay(1, rework=rework), step("tool", time_per_wafer=2, name="on"), lot_size=4
    )
    assert_agrees(means(summaries), 1 + 3 * (1 - 0.8**4) + 0.2 * 4 + 2 * 4, 0.01)


def test_reworked_wafers_may_fail_again():
    summaries = unhindered(step("tool", 1, rework={"wafer_probability": 0.3}), lot_size=4)
    assert_agrees(means(summaries), sum(1 - (1 - 0.3**n) ** 4 for n in range(40)), 0.01)


def test_scrap_in_wafer_rework_spares_the_rest_of_the_lot():
    rework = {"wafer_probability": 0.5, "route": [delay(0, scrap=0.5)], "resume_at": "on"}
    summaries = unhindered(
        delay(0, rework=rework), step("tool", time_per_wafer=1, name="on"), lot_size=2
    )
    assert_agrees([s.products[0].scrapped / s.elapsed for s in summaries], 0.25 * 0.5)
    assert_agrees(200 * figures(summaries, "busy"), 2 * 0.75)


def limited(time, **keys):
    return step("first", 1, queue_limit={"until": "end", "time": time}, **keys)


def test_queue_limits_are_counted_and_not_enforced():
    route = limited(5), delay(2), step("tool", 3, name="end")  # The lots wait 2, 4, 6 and 8.
    model = factory(once("A", *route, lots=4), first={})
    groups = run(model, TRACED).groups
    assert (groups.queue_limit_checks[0], groups.queue_limit_violations[0]) == (4, 2)
    assert finishes(model) == {"A": [6, 9, 12, 15]}


def test_the_tighter_of_two_queue_limits_holds():
    route = limited(2.5), limited(50), delay(2), step("tool", 1, name="end")
    assert run(factory(once("A", *route), first={}), TRACED).groups.queue_limit_violations[0] == 1


def test_a_queue_limit_starts_afresh_when_its_step_is_done_again():
    route = limited(0.5, rework={"probability": 0.5}), step("tool", 1, name="end")
    groups = run(
        factory(once("A", *route, lots=40), first={"tools": 40}, tool={"tools": 40}), TRACED
    ).groups
    assert (groups.queue_limit_checks[0], groups.queue_limit_violations[0]) == (40, 0)


def test_initial_wip_takes_capacity_and_its_cycle_times_never_count():
    route = delay(1), step("tool", time_per_wafer=1, name="work")
    wip = [{"step": "work"}, {"step": "work", "wafers": 2}]
    model = factory(once("A", *route, lot_size=10, initial_wip=wip))
    assert finishes(model) == {"A": [22]}
    lots = run(model, TRACED).products[0]
    assert (lots.completions, lots.wip) == (3, pytest.approx((10 + 12 + 22) / TRACED))


def test_initial_wip_is_thinned_below_the_planned_rate():
    model = factory(once("A", step("tool", 1, name="work"), initial_wip=[{"step": "work"}] * 10))
    half = Point(model, (model.products[0].start_rate / 2,), 0, TRACED, seed=1)
    assert replicate(half, 0).products[0].completions == 5 + 1
