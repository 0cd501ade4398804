from typing import NamedTuple

import httpx
import pytest
from platformdirs import user_cache_path

from ctpipeline.flows.server import temporary_server
from tests.flows.processes import IMPRECISE, STUDY, Process, stored_moves


class Undisturbed(NamedTuple):
    csv: str
    moves: int


@pytest.fixture(scope="session")
def server():
    with temporary_server() as started:
        started.wait_until_ready()
        yield started


@pytest.fixture(scope="session")
def joined(server, tmp_path_factory):
    """The environment of a command that reports to the shared server."""
    return {
        "PREFECT_API_URL": server.api_url,
        "PREFECT_API_AUTH_STRING": server.password,
        "PREFECT_HOME": str(tmp_path_factory.mktemp("prefect")),
    }


@pytest.fixture(scope="session")
def api(server):
    """Lists what the shared server holds, such as its "flow_runs"."""
    login = tuple(server.password.split(":"))
    with httpx.Client(base_url=server.api_url, auth=login, timeout=60, trust_env=False) as client:
        yield (
            lambda what, **query: (
                client.post(f"/{what}/filter", json=query).raise_for_status().json()
            )
        )


@pytest.fixture
def start(tmp_path):
    """Starts `python -m ...` in the test's folder, with a home folder of its own."""
    (tmp_path / "home").mkdir()
    own = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(user_cache_path())}
    started = []

    def start(line, *more, **environment):
        started.append(Process([*line.split(), *more], tmp_path, {**own, **environment}))
        return started[-1]

    yield start
    for process in started:
        process.end()


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    study = Process(f"ctpipeline {STUDY} --direct".split(), folder, {})
    assert study.finish() == IMPRECISE, study.stderr
    return Undisturbed(study.stdout, stored_moves(folder))
