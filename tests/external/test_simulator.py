import itertools
import math
import random
import runpy
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import ctpipeline as ct
from ctpipeline.engine.point import Point
from ctpipeline.external.replication import replicate
from ctpipeline.external.stand_in import StandIn
from ctpipeline.report.answers import Answers
from ctpipeline.report.kinds import describe
from ctpipeline.store.store import Store
from ctpipeline.store.studies import open_study
from tests.external import queues
from tests.external.queues import queue

SURE = 0.9999


def simulator(run=queue, **facts):
    given = {"name": "Mine", "version": "1", "capacity": 1, "start_rates": {"A": 0.6}}
    return ct.Simulator(run, **{**given, **facts})


def python(code):
    return [sys.executable, "-S", "-c", code]


def one_run(run, warm_up=100, length=1000, **facts):
    stand_in = StandIn.of(simulator(run, **facts))
    rates = tuple(product.start_rate for product in stand_in.products)
    return replicate(stand_in, Point(stand_in, rates, warm_up, length, seed=1), 0, None)


def assert_is_the_queue(table):
    exact = table["statistic"].map(
        lambda name: 1 if name == "mean" else -math.log(1 - float(name[1:]) / 100)
    ) / (1 - table["load"])
    assert exact.between(table["lower"], table["upper"]).all(), table


def test_a_function_gives_the_exact_curve_and_its_wip():
    curve = ct.estimate_curve(simulator(), loads=(0.5, 0.85), precision=0.03)
    assert curve.converged
    assert_is_the_queue(curve.table(confidence=SURE))
    assert curve.flow(0.75)["estimate"].tolist() == pytest.approx([0.75, 3], rel=0.03)


@pytest.mark.filterwarnings("ignore::ctpipeline.StudyWarning")
def test_the_simpy_example_gives_the_exact_curve():
    example = runpy.run_path(str(Path(__file__).parents[2] / "docs/simpy_queue.py"))
    curve = ct.estimate_curve(example["queue"], loads=(0.5, 0.7), max_moves=500_000)
    assert curve.precision < 0.15
    assert_is_the_queue(curve.table(confidence=0.999))


def test_a_summary_counts_the_lots_released_in_the_window():
    def regular(start_rates, seed, run_length):
        lots = [("B" if at % 4 else "A", at, 3 if at % 4 else 8) for at in range(0, 999, 2)]
        return [lot for lot in reversed(lots) if lot[1] + lot[2] <= run_length]

    summary = one_run(regular, 40, 160, start_rates={"A": 0.25, "B": 0.25})
    for product, cycle_time in zip(summary.products, (8, 3), strict=True):
        assert (product.count, product.completions) == (40, 40)
        assert product.shift + product.power_sums[0] / 40 == product.maximum == cycle_time
        assert product.wip == pytest.approx(0.25 * cycle_time)
    assert summary.wip_trace[:4].tolist() == pytest.approx([1, 2, 2.5, 3])


def test_slow_lots_are_waited_for():
    def slow(start_rates, seed, run_length):
        lots = [(at, 500 if at % 10 == 0 else 1) for at in range(9999)]
        return [lot for lot in lots if sum(lot) <= run_length]

    assert one_run(slow).products[0].count == 1000


def test_the_warm_up_is_found_for_a_slow_start():
    def sluggish(start_rates, seed, run_length):
        lots = queue(start_rates, seed, run_length)
        lots[:, 1] += 3000 * (1 - np.exp(-lots[:, 0] / 5000))
        return lots[lots.sum(axis=1) <= run_length]

    point = ct.simulate(simulator(sluggish), percentiles=[])
    assert point.observation.warm_up > 20_000
    assert point.table()["estimate"][0] == pytest.approx(3002.5, rel=0.002)


@pytest.mark.parametrize(
    "shape",
    [
        lambda lots: (("A", at, time) for at, time in lots),
        lambda lots: pd.DataFrame({"Cycle_Time": lots[:, 1], "released": lots[:, 0], "lot": 7}),
        lambda lots: [{"product": "A", "released": at, "cycle_time": time} for at, time in lots],
    ],
)
def test_rows_may_come_in_any_usual_shape(shape):
    summary = one_run(lambda *asked: shape(queue(*asked)))
    assert summary.products[0].power_sums == one_run(queue).products[0].power_sums


def test_a_command_gives_what_the_function_gives():
    ours, theirs = one_run(queue), one_run([sys.executable, Path(queues.__file__)])
    assert theirs.products[0].power_sums == pytest.approx(ours.products[0].power_sums, rel=1e-12)
    assert theirs.moves == ours.moves


def test_threads_do_not_mix_up_global_random_numbers():
    def seeding(start_rates, seed, run_length):
        random.seed(seed)
        time.sleep(0.002)
        return queue(start_rates, random.getrandbits(32), run_length)

    study = partial(ct.simulate, simulator(seeding), precision=0.05)
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(4) as four:
        assert study(executor=four).table().equals(study(executor=one).table())


def test_threads_processes_and_dask_agree():
    from distributed import Client

    study = partial(ct.simulate, simulator(lambda *asked: queue(*asked)), precision=0.05)
    expected = study().table()
    with ProcessPoolExecutor(1, get_context("spawn")) as processes:
        assert study(executor=processes).table().equals(expected)
        with pytest.raises(ct.ModelError, match="raised ZeroDivisionError"):
            ct.simulate(simulator(lambda *_: 1 / 0), executor=processes)
        with pytest.raises(ct.ModelError, match="cannot be sent"):
            ct.simulate(simulator(partial(queue, time=threading.Lock())), executor=processes)
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=1, threads_per_worker=2, **where) as client:
        assert study(executor=client).table().equals(expected)
        with pytest.raises(ct.ModelError, match="exited with code 3"):
            ct.simulate(simulator(python("raise SystemExit(3)")), executor=client)


def test_the_store_goes_by_name_and_version(tmp_path):
    def simulated(run, **facts):
        result = ct.simulate(simulator(run, **facts), precision=0.05, store=tmp_path)
        return result.table(), open_study(Store(tmp_path)).overview.simulated_moves

    table, moves = simulated(queue)
    again, reused = simulated(lambda *_: 1 / 0)
    assert (moves > 0, reused) == (True, 0)
    assert again.equals(table)
    assert simulated(queue, version="2")[1] == simulated(queue, name="Yours")[1] == moves

    study = open_study(Store(tmp_path))
    assert study.result.table().equals(table)
    assert (study.folder / "report.html").exists()
    assert study.provenance.command.startswith("ct.simulate(<Simulator 'Yours', version 1>, ")
    with pytest.raises(ct.ModelError, match="simulator"):
        ct.load_factory(next((tmp_path / "models").iterdir()))


def test_what_is_not_known_is_not_shown():
    point = ct.simulate(simulator(), precision=0.05)
    assert point.tool_groups().drop(columns=["tool_group", "load"]).isna().all(axis=None)
    document = describe(point)
    assert document.facts.get("Bottleneck") in (None, "not reported")
    assert not any("raw process time" in section.text for section in document.sections)
    assert "no raw process time" in Answers(point).x_factor().sentence

    given = ct.simulate(simulator(raw_process_time={"A": 1.0}), precision=0.05)
    assert given.capacity.raw_process_time == {"A": 1.0}


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda *_: {}["etch"], r"raised KeyError\('etch'\) at line \d+ of .*test_simulator.py"),
        (lambda *_: sys.exit(1), "raised SystemExit"),
        (lambda seed: [], "must take start_rates, seed and run_length"),
        (lambda *_: None, "returned None"),
        (lambda *_: "done", "returned 'done'"),
        (lambda *_: [1.5, 2.5], r"Give a row of \(product, released, cycle_time\)"),
        (lambda *_: [], "returned no lots"),
        (lambda *_: [("a", 1, 2)], "unknown product 'a'. Did you mean 'A'"),
        (lambda *_: [(1, 2), (2, math.nan)], "nan as cycle_time in row 2"),
        (lambda *_: [(1, -2)], "-2 as cycle_time"),
        (lambda *_: [("soon", 2)], "'soon' as released"),
        (lambda *_: [(1, pd.Timedelta(hours=2))], "Give numbers"),
        (lambda *_: [(1.7e9, 2)], "long after run_length"),
        (lambda *_: itertools.repeat((1, 2)), "must stop at run_length"),
        (lambda rates, seed, _: queue(rates, seed, 500), "must go on until run_length"),
        (lambda rates, _, length: queue(rates, 1, length), "same lots for 4 different seeds"),
        (lambda _, *rest: queue({"A": 0.8}, *rest), r"13\d% of the lots .* follow start_rates"),
        (lambda _, *rest: queue({"A": 0.01}, *rest), r" \d% of the lots"),
        (["no-such-simulator"], "cannot be started"),
        (python("raise SystemExit('No licence')"), "code 1. Its standard error ends:\nNo licence"),
        (python("pass"), "did not print CSV"),
        (python("print('Fab 3.1'); print('A,1,2')"), "starts with 'Fab 3.1'"),
        (python("print('released,cycle_time'); print('1,5,2')"), "decimal points"),
        (python("print('A,1,2')"), "returned the columns"),
        (python("while True: print('A,1,2' * 9999)"), "prints without end"),
    ],
)
def test_a_faulty_simulator_is_refused_in_words(run, message):
    with pytest.raises(ct.ModelError, match=f"The simulator 'Mine' .*{message}"):
        ct.simulate(simulator(run))


def test_a_function_that_hangs_is_stopped():
    threads = []

    def endless(*_):
        threads.append(threading.current_thread())
        while True:
            time.sleep(0.01)

    with pytest.raises(ct.ModelError, match=r"within 0.2 s(.|\n)*seed=\d+"):
        ct.simulate(simulator(endless, timeout=0.2))
    for thread in threads:
        thread.join(10)
        assert not thread.is_alive()


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a POSIX shell")
def test_a_command_that_hangs_is_stopped_with_its_children(tmp_path):
    with pytest.raises(ct.ModelError, match="did not finish within 1 s"):
        one_run(["sh", "-c", 'sleep 60 & echo $! > "$0"; wait', tmp_path / "pid"], timeout=1)
    pid = int((tmp_path / "pid").read_text())
    time.sleep(0.2)
    assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


@pytest.mark.parametrize("slowness", [1.8, 5, 40])
def test_a_capacity_that_was_overstated_is_found_out(slowness):
    with pytest.raises(ct.UnstableError, match="capacity may be under the 1 lots per hour"):
        ct.simulate(simulator(partial(queue, time=slowness)))


def test_lots_that_go_missing_are_warned_of():
    def lossy(*asked):
        lots = queue(*asked)
        return lots[lots[:, 1] < 6]

    with pytest.warns(ct.StudyWarning, match="reported only 9[01]% of the lots"):
        ct.simulate(simulator(lossy))


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        ({"run": "java -jar fab.jar"}, "list of words"),
        ({"capacity": 0}, "capacity"),
        ({"start_rates": {}}, "start_rates"),
        ({"start_rates": {"all": 1}}, "Rename"),
        ({"raw_process_time": {"B": 1}}, "one for each of A"),
        ({"time_unit": "fortnight"}, "time_unit"),
        ({"timeout": -1}, "timeout"),
    ],
)
def test_a_bad_description_is_refused(facts, message):
    with pytest.raises(ct.ModelError, match=message):
        simulator(**facts)


def test_what_a_simulator_cannot_answer_is_refused():
    with pytest.raises(ct.UnstableError, match=r"add up to 1\.2"):
        ct.simulate(simulator(start_rates={"A": 1.2}))
    for study in (ct.capacity, ct.estimate_surface, partial(ct.compare, "example:single-queue")):
        with pytest.raises(ct.ModelError, match="Only estimate_curve and simulate"):
            study(simulator())
