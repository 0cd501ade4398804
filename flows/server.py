"""Which Prefect server a flow reports to: the user's, or a temporary one of our own.

Nothing here imports Prefect until its home is settled, since the import creates that folder.
"""

from __future__ import annotations

import logging
import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import IO, NamedTuple

from platformdirs import user_cache_path

from ctpipeline.errors import Error

log = logging.getLogger(__name__)


class Server(NamedTuple):
    api_url: str
    password: str
    wait_until_ready: Callable[[], None]


@contextmanager
def prefect_server(meanwhile: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Flows that run inside report to a server. `meanwhile` runs while that is starting."""
    if _has_own_setup():
        import distributed  # noqa: F401 - after Prefect, its logs would flood the terminal
        from prefect.settings import get_current_settings

        if url := get_current_settings().api.url:
            _require_answer(url)
            yield
            return
    else:
        os.environ["PREFECT_HOME"] = str(_home())
    with temporary_server() as server:
        meanwhile()
        server.wait_until_ready()
        with _reporting_to(server):
            yield


@contextmanager
def temporary_server() -> Iterator[Server]:
    """A server on 127.0.0.1 with a database of its own. It ends with this process, come what may.

    Prefect's own temporary server outlives a killed driver, has no password, and shares its
    database with every other study.
    """
    template = _home() / f"empty-{metadata.version('prefect')}.db"
    wait = "ten seconds" if template.exists() else "half a minute the first time"
    log.info("Starting a temporary Prefect server: about %s. --direct needs none.", wait)
    password = f"ctpipeline:{secrets.token_hex(16)}"
    environment = {key: value for key, value in os.environ.items() if "PREFECT_" not in key}
    script = Path(__file__).with_name("server_process.py")
    with tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(
            [sys.executable, "-P", script, template],
            env={**environment, "PREFECT_SERVER_API_AUTH_STRING": password},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            # Ctrl-C must not reach it before the flow has reported its end.
            start_new_session=True,
        )
        try:
            port = _next_line(process, errors)

            def wait_until_ready() -> None:
                _next_line(process, errors)

            yield Server(f"http://127.0.0.1:{port}/api", password, wait_until_ready)
        finally:
            try:
                process.communicate(timeout=10)
            except subprocess.TimeoutExpired:
                process.kill()
                process.communicate()


def _next_line(process: subprocess.Popen[str], errors: IO[str]) -> str:
    if process.stdout and (line := process.stdout.readline()):
        return str(line).strip()
    errors.seek(0)
    last_words = "".join(errors.readlines()[-5:])
    raise Error(f"The temporary Prefect server did not start. --direct needs none.\n{last_words}")


@contextmanager
def _reporting_to(server: Server) -> Iterator[None]:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import temporary_settings

    for name in ("NO_PROXY", "no_proxy"):
        listed = os.environ.get(name) or os.environ.get(name.swapcase())
        os.environ[name] = f"{listed},127.0.0.1" if listed else "127.0.0.1"
    with temporary_settings({"api.url": server.api_url, "api.auth_string": server.password}):
        try:
            yield
        finally:
            # Left to the interpreter's exit, they would wait for a server that is gone.
            APILogWorker.drain_all(timeout=5)
            EventsWorker.drain_all(timeout=5)


def _require_answer(url: str) -> None:
    from prefect import get_client

    try:
        with get_client(sync_client=True) as client:
            client.read_flows(limit=1)
    except Exception as error:
        cause = str(error).partition("\n")[0] or type(error).__name__
        raise Error(
            f"Cannot use the Prefect server at {url} ({cause}). "
            "Check PREFECT_API_URL and its password, unset it for a temporary server, or use "
            "--direct."
        ) from error


def _has_own_setup() -> bool:
    """Whether any of the places that Prefect takes its settings from speaks of it."""
    variables = ("PREFECT_API_URL", "PREFECT_HOME", "PREFECT_PROFILE", "PREFECT_PROFILES_PATH")
    if any(os.environ.get(name) for name in variables):
        return True
    for name, mark in ((".env", b"PREFECT_"), ("pyproject.toml", b"[tool.prefect")):
        with suppress(OSError):
            if mark in Path(name).read_bytes():
                return True
    return Path("prefect.toml").exists() or (Path.home() / ".prefect/profiles.toml").exists()


def _home() -> Path:
    home = user_cache_path("ctpipeline") / "prefect"
    try:
        home.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise Error(
            f"Cannot create Prefect's folder {home}: {error.strerror}. Point XDG_CACHE_HOME at a "
            "folder that you can write to, or use --direct."
        ) from error
    return home
