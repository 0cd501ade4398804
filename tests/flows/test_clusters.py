import json
import shutil
import socket
from pathlib import Path

import pytest
from distributed import Client, Security

import ctpipeline as ct
from tests.flows.processes import IMPRECISE, STUDY, stored_files
from tests.runner.toy import run_toy

QUICK = "ctpipeline simulate example:single-queue --precision 5% --format csv --direct"
ON_LOOPBACK = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"


@pytest.fixture
def start_scheduler(start, tmp_path):
    def start_scheduler(*flags):
        file = tmp_path / "scheduler.json"
        line = f"dask scheduler {ON_LOOPBACK} --port 0 --scheduler-file {file}"
        scheduler = start(line, *flags)
        scheduler.until(lambda: file.exists() and file.read_text().endswith("}"))
        scheduler.address = json.loads(file.read_text())["address"]
        return scheduler

    return start_scheduler


@pytest.fixture
def start_worker(start):
    def start_worker(scheduler, *flags, **environment):
        line = f"dask worker {scheduler.address} {ON_LOOPBACK} --nthreads 1 --no-nanny"
        worker = start(line, *flags, **environment)
        worker.until(lambda: "Registered to" in worker.stderr)
        return worker

    return start_worker


def test_a_separate_scheduler_with_two_workers(
    start, start_scheduler, start_worker, joined, undisturbed
):
    scheduler = start_scheduler()
    for _ in range(2):
        start_worker(scheduler)
    study = start(f"ctpipeline {STUDY} --scheduler {scheduler.address}", **joined)
    assert study.finish() == IMPRECISE
    assert study.stdout == undisturbed.csv

    with Client(scheduler.address, set_as_default=False) as client:
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
        assert [count > 2 for count in done.values()] == [True, True]
        asked = {"variants": 40, "precision": 0.15, "loads": (0.5,)}
        assert run_toy(executor=client, **asked)[0] == run_toy(**asked)[0]


def test_workers_join_and_leave(start, start_scheduler, start_worker, undisturbed, tmp_path):
    scheduler = start_scheduler()
    study = start(f"ctpipeline {STUDY} --direct --wait 300 --scheduler {scheduler.address}")
    study.until(lambda: "for a worker to join" in study.stderr)
    first = start_worker(scheduler)
    study.until(lambda: stored_files(tmp_path))
    first.end()
    start_worker(scheduler)
    assert study.finish() == IMPRECISE
    assert study.stdout == undisturbed.csv


def test_a_scheduler_without_workers(start, start_scheduler):
    study = start(f"{QUICK} --wait 3 --scheduler {start_scheduler().address}")
    assert study.finish() == 1
    assert "has had no workers for 3 s" in study.stderr


def test_an_unreachable_scheduler(start):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        study = start(f"{QUICK} --wait 1 --scheduler {address}")
        assert study.finish() == 1
    assert f"Cannot reach the Dask scheduler at {address}" in study.stderr


def test_a_scheduler_that_dies(start, start_scheduler, start_worker, tmp_path):
    scheduler = start_scheduler()
    start_worker(scheduler)
    study = start(f"ctpipeline {STUDY} --direct --wait 5 --scheduler {scheduler.address}")
    study.until(lambda: stored_files(tmp_path))
    scheduler.end()
    assert study.finish() == 1
    assert "was lost" in study.stderr


def test_a_worker_with_another_engine(start, start_scheduler, start_worker, tmp_path):
    other = tmp_path / "other"
    shutil.copytree(Path(ct.__file__).parent, other / "ctpipeline")
    with (other / "ctpipeline/engine/point.py").open("a") as source:
        source.write("# A later version.\n")
    scheduler = start_scheduler()
    start_worker(scheduler, PYTHONPATH=str(other))
    study = start(f"{QUICK} --scheduler {scheduler.address}")
    assert study.finish() == 1
    assert "Install the same ctpipeline on every worker" in study.stderr
    assert not stored_files(tmp_path)


def test_tls(start, start_scheduler, start_worker, tmp_path):
    security = Security.temporary()
    (tmp_path / "cert.pem").write_text(security.tls_client_cert)
    (tmp_path / "key.pem").write_text(security.tls_client_key)
    tls = ["--tls-ca-file", "cert.pem", "--tls-cert", "cert.pem", "--tls-key", "key.pem"]
    scheduler = start_scheduler(*tls)
    assert scheduler.address.startswith("tls://")
    start_worker(scheduler, *tls)

    (tmp_path / "stranger.pem").write_text(Security.temporary().tls_client_cert)
    wary = start(f"{QUICK} --scheduler {scheduler.address}", tls[0], "stranger.pem", *tls[2:])
    assert wary.finish() == 1
    assert "--tls-ca-file" in wary.stderr
    study, direct = (
        start(f"{QUICK} --scheduler {scheduler.address}", *tls),
        start(f"{QUICK} --store b"),
    )
    assert (study.finish(), direct.finish()) == (0, 0)
    assert study.stdout == direct.stdout


def test_a_cluster_class_with_options(start):
    options = "--cluster-option threads_per_worker=2 --cluster-option memory_limit=2GB"
    study = start(f"{QUICK} --cluster-class distributed.LocalCluster --workers 1 {options}")
    direct = start(f"{QUICK} --store b")
    assert (study.finish(), direct.finish()) == (0, 0)
    assert study.stdout == direct.stdout
    assert study.descendants


def test_a_cluster_of_dask_jobqueue(start):
    """Its `LocalCluster` has all the machinery of the others, and runs each job on this machine."""
    options = {
        "cores": 1,
        "memory": "2GB",
        "nanny": False,
        "scheduler_options": {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"},
        "worker_extra_args": ON_LOOPBACK.split(),
    }
    flags = (f"--cluster-option={name}={json.dumps(value)}" for name, value in options.items())
    study = start(f"{QUICK} --cluster-class dask_jobqueue.local.LocalCluster --workers 1", *flags)
    direct = start(f"{QUICK} --store b")
    assert (study.finish(), direct.finish()) == (0, 0), study.stderr
    assert study.stdout == direct.stdout
    assert study.descendants
