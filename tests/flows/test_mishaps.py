"""After each mishap, a study ends with the numbers of an undisturbed one, and repeats nothing."""

import os
import shutil
import signal
import time

import psutil
import pytest

import ctpipeline as ct
from tests.flows.processes import (
    IMPRECISE,
    STUDY,
    dask_workers,
    is_alive,
    stored_files,
    stored_moves,
)


@pytest.fixture
def under_way(start, tmp_path):
    def under_way(*flags, workers=1, **environment):
        study = start(f"ctpipeline {STUDY} --workers {workers}", *flags, **environment)
        study.until(lambda: "Pilot:" in study.stderr and stored_files(tmp_path))
        return study

    return under_way


def test_a_killed_worker(under_way, joined, undisturbed, tmp_path):
    study = under_way(workers=2, **joined)
    workers = dask_workers(study)
    assert len(workers) == 2
    before = workers[0].cpu_times().user
    study.until(lambda: workers[0].cpu_times().user > before + 0.2)
    workers[0].kill()
    assert study.finish() == IMPRECISE
    assert study.stdout == undisturbed.csv
    assert stored_moves(tmp_path) == undisturbed.moves


def test_a_driver_killed_in_the_middle_of_a_write(under_way, assert_resumes, tmp_path):
    study = under_way()
    assert any("server_process" in " ".join(each.cmdline()) for each in study.children())
    draft = tmp_path / "ctpipeline-results/.ctpipeline-draft/draft"
    while True:
        assert is_alive(study.popen), "No write was caught."
        if draft.is_file():
            study.popen.suspend()
            study.until(lambda: study.popen.status() == psutil.STATUS_STOPPED)
            if draft.is_file():
                break
            study.popen.resume()
        time.sleep(0.0002)
    study.popen.kill()
    assert study.finish() == -signal.SIGKILL
    assert ct.studies(store=tmp_path / "ctpipeline-results").empty
    assert_resumes()
    assert not draft.exists()


@pytest.mark.parametrize("flags", [[], ["--direct"]], ids=["flow", "direct"])
def test_ctrl_c(under_way, assert_resumes, flags):
    study = under_way(*flags)
    os.killpg(study.popen.pid, signal.SIGINT)
    assert study.finish() == 1
    assert study.stderr.endswith("run it again to resume.\n")
    assert study.stdout == ""
    assert_resumes()


def test_sigterm_which_also_ends_the_flow_run(under_way, assert_resumes, joined, served):
    study = under_way(**joined)
    study.popen.terminate()
    assert study.finish() == 1
    assert served.newest_run()["state_type"] == "CRASHED"
    assert_resumes()


def test_a_disk_that_takes_no_more(under_way, assert_resumes):
    study = under_way("--direct")
    # A limit on the size of files fails a write halfway, as a full disk does, and needs no root.
    study.popen.rlimit(psutil.RLIMIT_FSIZE, (3000, 3000))
    assert study.finish() == 1
    assert "Cannot write to the store" in study.stderr
    assert_resumes()


def test_a_truncated_file(undisturbed, assert_resumes, tmp_path):
    shutil.copytree(undisturbed.store, tmp_path / "ctpipeline-results")
    path = stored_files(tmp_path)[0]
    content = path.read_bytes()
    path.unlink()
    kept = stored_moves(tmp_path)
    path.write_bytes(content[: len(content) // 2])
    assert f"{path.name} is damaged" in assert_resumes(kept).stderr


def test_two_studies_at_once_while_pandas_reads(start, joined, undisturbed, tmp_path):
    first = start(f"ctpipeline {STUDY} --workers 1", **joined)
    first.until(lambda: stored_files(tmp_path))
    second = start(f"ctpipeline {STUDY} --direct --workers 1")
    while is_alive(first.popen) or is_alive(second.popen):
        assert stored_moves(tmp_path) <= undisturbed.moves
        first.look()
        time.sleep(0.3)
    assert (first.finish(), second.finish()) == (IMPRECISE, IMPRECISE)
    assert first.stdout == second.stdout == undisturbed.csv
    assert stored_moves(tmp_path) == undisturbed.moves
    assert len(ct.studies(store=tmp_path / "ctpipeline-results")) == 2
