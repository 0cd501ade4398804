import multiprocessing
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import ctpipeline as ct
from ctpipeline.runner.direct import drive
from ctpipeline.runner.inputs import Inputs
from ctpipeline.runner.run import Run
from ctpipeline.runner.status import watching
from ctpipeline.runner.workers import workers_of
from tests.runner.toy import ToyRequest, queue, run_toy


@pytest.fixture(scope="module")
def undisturbed():
    return run_toy()[0]


def stored(store):
    rows = pd.read_parquet(store / "replications")
    assert not rows.duplicated(["point", "replication", "product"]).any()
    return rows


def test_the_loop_reaches_the_exact_means(undisturbed):
    assert undisturbed.converged
    for mean, error, load in zip(undisturbed.means, undisturbed.errors, (0.5, 0.7), strict=True):
        assert mean == pytest.approx(1 / (1 - load), abs=4 * error)


@pytest.mark.parametrize("threads", [1, 7])
def test_numbers_do_not_depend_on_the_threads(undisturbed, threads):
    with ThreadPoolExecutor(threads) as pool:
        assert run_toy(executor=pool)[0] == undisturbed
        assert pool.submit(int).result() == 0, "the caller's executor stays open"


def test_processes_give_the_same_numbers_for_more_models_than_they_keep():
    asked = {"variants": 40, "precision": 0.15, "loads": (0.5,)}
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert run_toy(executor=pool, **asked)[0] == run_toy(**asked)[0]


def test_running_again_simulates_nothing_and_starts_no_workers(undisturbed, tmp_path):
    first, overview = run_toy(store=tmp_path)
    assert first == undisturbed
    assert overview.simulated_moves == first.moves == stored(tmp_path).moves.sum()

    run = Run(Inputs(ToyRequest(), [queue()]), tmp_path, lambda: pytest.fail("workers started"))
    assert drive(run) == undisturbed
    assert run.study.overview.simulated_moves == 0


def test_a_tighter_precision_pays_only_for_the_difference(undisturbed, tmp_path):
    rough, _ = run_toy(store=tmp_path, precision=0.1)
    fine, overview = run_toy(store=tmp_path)
    assert fine == undisturbed
    assert 0 < overview.simulated_moves == fine.moves - rough.moves
    assert run_toy(store=tmp_path, precision=0.1)[0] == rough, "a fuller store changes nothing"


def test_a_study_of_two_models_reuses_what_a_study_of_one_stored(tmp_path):
    alone, _ = run_toy(queue(2.0), store=tmp_path, precision=0.9)
    both, overview = run_toy(queue(), queue(2.0), store=tmp_path, precision=0.9)
    assert overview.simulated_moves == both.moves - alone.moves
    assert set(stored(tmp_path).model) == {queue().digest, queue(2.0).digest}


def test_many_derived_models_share_a_few_files(tmp_path):
    run_toy(store=tmp_path, variants=200, precision=0.9, loads=(0.5,), length=500)
    assert stored(tmp_path).variant.nunique() == 201
    assert len([path for path in tmp_path.rglob("*") if path.is_file()]) < 50


def test_two_studies_at_once_store_each_replication_once(undisturbed, tmp_path):
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda _: run_toy(store=tmp_path)[0], range(3)))
    assert results == [undisturbed] * 3
    assert stored(tmp_path).moves.sum() == undisturbed.moves


def test_an_exhausted_budget_gives_the_result_with_a_warning():
    with pytest.warns(ct.StudyWarning, match="budget ran out"):
        result, _ = run_toy(precision=1e-6, max_moves=100_000)
    assert not result.converged


def test_an_interrupt_stops_replications_that_would_take_hours():
    start = time.monotonic()

    def interrupt(status):
        if time.monotonic() - start > 1:
            raise KeyboardInterrupt

    with watching(interrupt), pytest.raises(KeyboardInterrupt):
        run_toy(length=1e11)
    assert not [each for each in threading.enumerate() if each.name.startswith("ctpipeline")]


def test_a_stage_that_failed_carries_on_when_called_again(undisturbed):
    failures = [OSError()]

    def fail_once(status):
        if status.share > 0 and failures:
            raise failures.pop()

    with ThreadPoolExecutor(1) as pool:
        inputs = Inputs(ToyRequest(length=200_000, precision=0.9), [queue()])
        with Run(inputs, None, lambda: workers_of(pool)) as run, watching(fail_once):
            run.pilot()
            with pytest.raises(OSError):
                run.simulate()
            run.simulate()
            run.fit()
            assert run.conclude() == run_toy(length=200_000, precision=0.9)[0]


def test_blas_has_one_thread_during_a_study_and_its_own_number_after():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    seen = set()
    with threadpool_limits(2, "blas"), watching(lambda _: seen.update(threads())):
        before = threads()
        run_toy(precision=0.9)
        assert threads() == before
    assert seen == {1}
