"""What a caller relies on: the window, repeatable numbers, bounded memory, and stopping."""

import json
import os
import pickle
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ctpipeline.engine.point import Point
from ctpipeline.engine.replication import Stopped, replicate
from tests.engine.factories import (
    at_plan,
    cycle_times,
    delay,
    exponential,
    factory,
    mean,
    product,
    run,
    step,
)
from tests.engine.generated import Generator

QUEUE = factory(product("A", 0.5, step("tool", exponential(1))))


def numbers(summary):
    groups = summary.groups
    sums = [each for lots in summary.products for each in (lots.count, lots.wip, *lots.power_sums)]
    return [summary.moves, *sums, *groups.busy, *groups.down, *groups.queue_time]


def numbers_of_generated_factories(count, length):
    models = (Generator(seed).factory(0.4) for seed in range(count))
    return [numbers(replicate(at_plan(model, length, warm_up=20), 0)) for model in models]


def in_another_process(count, length, **environment):
    code = (
        f"import json, {__name__} as tests;"
        f"print(json.dumps(tests.numbers_of_generated_factories({count}, {length})))"
    )
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | environment,
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_lots_released_in_the_window_are_followed_out_while_releases_go_on():
    slow = product("slow", 0.1, delay(17), step("tool", 1), release="constant")
    later = product("later", 1 / 16, step("tool", 5), release="constant")
    lots = run(factory(slow, later), 5).products[0]
    assert (cycle_times(lots), lots.completions, lots.wip) == ([22], 0, 1)


def test_a_last_lot_that_leaves_just_as_the_window_ends():
    model = factory(product("A", 0.25, step("tool", 2), release="constant"))
    assert cycle_times(run(model, 10).products[0]) == [2, 2, 2]


def test_without_a_warm_up_what_starts_at_time_zero_counts():
    work = step("tool", 2, setup="a", setup_time=1)
    summary = run(factory(product("A", 0.1, work, release="constant")), 25)
    assert (summary.products[0].count, summary.groups.visits[0]) == (3, 3)
    assert summary.groups.setup[0] == pytest.approx(1 / 25)


def test_a_replication_depends_on_its_point_and_index_alone():
    point = at_plan(Generator(1).factory(0.5), 5_000, warm_up=100)
    alone = [numbers(replicate(point, index)) for index in range(4)]
    with ThreadPoolExecutor(2) as pool:
        copies = pool.map(replicate, [pickle.loads(pickle.dumps(point))] * 4, [3, 2, 1, 0])
    assert [numbers(summary) for summary in copies] == alone[::-1]


def test_index_seed_and_stream_each_give_other_numbers():
    point = at_plan(QUEUE, 1_000)
    variants = (point, 0), (point, 1), (replace(point, seed=2), 0), (replace(point, stream="x"), 0)
    assert len({mean(replicate(*each).products[0]) for each in variants}) == 4


def test_a_change_to_one_tool_group_leaves_the_others_random_numbers_alone():
    failing = {"outages": [{"between": exponential(20), "duration": exponential(2)}]}
    kept = product("A", 0.5, step("tool", exponential(1), scrap=0.1))
    before = factory(kept, product("B", 0.5, step("other", 1)), tool=failing, other={})
    after = factory(
        kept,
        product("B", 0.5, step("other", exponential(1)), delay(exponential(1))),
        tool=failing,
        other={"tools": 3, **failing},
    )
    after = after.model_copy(update={"tool_groups": after.tool_groups[::-1]})
    one, other = (run(model, 5_000, warm_up=100).products for model in (before, after))
    assert one[0].power_sums == other[0].power_sums
    assert one[1].count == other[1].count


def test_common_random_numbers_sharpen_a_comparison():
    faster = factory(product("A", 0.5, step("tool", exponential(0.95))))
    one, other = (
        [mean(replicate(at_plan(model, 2_000), index).products[0]) for index in range(20)]
        for model in (QUEUE, faster)
    )
    assert np.corrcoef(one, other)[0, 1] > 0.95


def traced(point):
    replicate(replace(point, warm_up=0, length=1), 0)
    tracemalloc.start()
    try:
        return replicate(point, 0), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_neither_memory_nor_the_summary_grows_with_the_run():
    (short, short_peak), (long, long_peak) = (traced(at_plan(QUEUE, n)) for n in (2e5, 4e6))
    assert long_peak < 1.5 * short_peak
    assert len(pickle.dumps(long)) < 1.5 * len(pickle.dumps(short))


@pytest.mark.parametrize("warm_up", [0, 1e12])
def test_an_overloaded_factory_stops_in_bounded_memory(warm_up):
    summary, peak = traced(Point(QUEUE, (50,), warm_up, 1e12, seed=1))
    assert summary.overloaded
    assert summary.elapsed < 1e6
    assert peak < 250e6


def test_an_overloaded_operator_stops_the_run_too():
    model = factory(product("A", 50, delay(1, operator_group="crew")), crews=[{"name": "crew"}])
    summary = replicate(at_plan(model, 100), 0)
    assert summary.overloaded
    assert summary.groups.queue_growth[1] > 4_000


def test_lots_that_never_leave_void_the_replication():
    hog = product("hog", 2, step("tool", 1), priority=1, release="constant")
    assert replicate(at_plan(factory(hog, product("A", 0.1, step("tool", 1))), 100), 0).overloaded


def test_should_stop_ends_an_endless_run():
    answers = iter([False, False, True])
    with pytest.raises(Stopped):
        replicate(at_plan(QUEUE, 1e15), 0, lambda: next(answers))


@pytest.mark.parametrize(
    ("rate", "warm_up", "length"), [(1, 5, 0), (1, 1e30, 1), (1, 0, np.nan), (1, -1, 5), (-1, 0, 5)]
)
def test_a_point_that_cannot_be_run_is_refused(rate, warm_up, length):
    with pytest.raises(ValueError, match=r"window|start rates"):
        Point(QUEUE, (rate,), warm_up, length, seed=1)


def test_a_product_that_is_not_started():
    model = factory(product("A", 0.5, step("tool", 1)), product("B", 0, step("tool", 1)))
    lots = run(model, 100).products[1]
    assert (lots.count, lots.wip, len(lots.bins)) == (0, 0, 0)


@pytest.mark.parametrize("scale", [2.0**-40, 2.0**40])
def test_the_scale_of_time_does_not_matter(scale):
    def scaled(by):
        work = step("tool", {"distribution": "uniform", "low": by, "high": 3 * by})
        failure = {"between": exponential(50 * by), "duration": exponential(by)}
        model = factory(product("A", 0.4 / by, work), tool={"outages": [failure]})
        lots = run(model, 100_000 * by, warm_up=1_000 * by).products[0]
        return mean(lots) / by, np.median(cycle_times(lots)) / by

    assert scaled(scale) == pytest.approx(scaled(1), rel=0.1)


def test_plain_python_gives_the_numbers_of_the_compiled_engine():
    plain = in_another_process(12, 400, NUMBA_DISABLE_JIT="1")
    for theirs, ours in zip(plain, numbers_of_generated_factories(12, 400), strict=True):
        assert theirs == pytest.approx(ours, rel=1e-9, abs=1e-9)


def test_no_index_is_out_of_bounds():
    checked = in_another_process(60, 5_000, NUMBA_BOUNDSCHECK="1")
    assert checked == numbers_of_generated_factories(60, 5_000)
