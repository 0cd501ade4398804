from pathlib import Path
from typing import NamedTuple

import pytest

from ctpipeline.engine.cache import cache_folder
from ctpipeline.runner.workers import ensure_compiled
from tests.flows.processes import IMPRECISE, STUDY, Process, stored_moves
from tests.flows.served import Served

NIGHTLY = """
cron: "* * * * *"
timezone: Asia/Tokyo
cluster: {workers: 1}
studies:
  - {model: broken.yaml}
  - {name: queue, model: queue.yaml, loads: [50%, 70%]}
"""


class Undisturbed(NamedTuple):
    csv: str
    moves: int
    store: Path


@pytest.fixture(scope="session")
def start_in(tmp_path_factory):
    """Starts `python -m ...` in a folder, which also holds its home and its temporary files."""
    ensure_compiled()
    caches = {"XDG_CACHE_HOME": str(tmp_path_factory.mktemp("cache"))}
    if compiled := cache_folder():
        caches["NUMBA_CACHE_DIR"] = str(compiled.parent)

    def start_in(folder, line, *more, **environment):
        own = {"HOME": folder / "home", "TMPDIR": folder / "tmp"}
        for each in own.values():
            each.mkdir(exist_ok=True)
        settings = {**caches, **own, "PWD": folder, "DO_NOT_TRACK": "1", **environment}
        return Process([*line.split(), *more], folder, settings)

    return start_in


@pytest.fixture
def start(start_in, tmp_path):
    started = []

    def start(line, *more, **environment):
        started.append(start_in(tmp_path, line, *more, **environment))
        return started[-1]

    yield start
    for process in started:
        process.end()


@pytest.fixture(scope="session")
def served(start_in, tmp_path_factory):
    """The one server that the tests share. Its schedule is paused until a test wants it."""
    folder, password = tmp_path_factory.mktemp("served"), "planner:secret"
    (folder / "deployments").mkdir()
    (folder / "deployments/nightly.yaml").write_text(NIGHTLY)
    process = start_in(folder, "ctpipeline serve --port 0", PREFECT_API_AUTH_STRING=password)
    try:
        server = Served(process, password)
        server.set_paused("nightly-refresh", True)
        yield server
    finally:
        process.end()


@pytest.fixture(scope="session")
def joined(served, tmp_path_factory):
    """The environment of a command that reports to the shared server."""
    return {
        "PREFECT_API_URL": f"{served.address}/api",
        "PREFECT_API_AUTH_STRING": served.password,
        "PREFECT_HOME": str(tmp_path_factory.mktemp("prefect")),
    }


@pytest.fixture(scope="session")
def undisturbed(start_in, tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    study = start_in(folder, f"ctpipeline {STUDY} --direct")
    try:
        assert study.finish() == IMPRECISE, study.stderr
    finally:
        study.end()
    return Undisturbed(study.stdout, stored_moves(folder), folder / "ctpipeline-results")


@pytest.fixture
def assert_resumes(start, tmp_path, undisturbed):
    def assert_resumes(kept=None):
        kept = stored_moves(tmp_path) if kept is None else kept
        assert 0 < kept < undisturbed.moves
        again = start(f"ctpipeline {STUDY} --direct")
        assert again.finish() == IMPRECISE
        assert again.stdout == undisturbed.csv
        assert f"simulated {undisturbed.moves - kept:,} moves and reused {kept:,}" in again.stderr
        assert stored_moves(tmp_path) == undisturbed.moves
        return again

    return assert_resumes
