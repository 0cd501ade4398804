"""Which Prefect server a flow reports to: the user's, or one of our own.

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
from typing import NamedTuple
from urllib.parse import urlsplit

from filelock import FileLock, Timeout
from platformdirs import user_cache_path

from ctpipeline.errors import Error
from ctpipeline.store.store import Store

log = logging.getLogger(__name__)


class Server(NamedTuple):
    api_url: str
    password: str
    wait_until_ready: Callable[[], None]
    raise_if_ended: Callable[[], None]


@contextmanager
def prefect_server(meanwhile: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Flows that run inside report to a server. `meanwhile` runs first, while that starts."""
    if users_server():
        meanwhile()
        yield
        return
    with temporary_server() as server:
        meanwhile()
        server.wait_until_ready()
        with reporting_to(server):
            yield


def users_server() -> str | None:
    """The API of the server that the user has configured, if any. Prefect may be imported after."""
    if not _has_own_setup():
        os.environ["PREFECT_HOME"] = str(_home())
        return None
    import distributed  # noqa: F401 - after Prefect, its logs would flood the terminal
    from prefect.settings import get_current_settings

    if url := get_current_settings().api.url:
        _require_answer(url)
    return url


@contextmanager
def temporary_server() -> Iterator[Server]:
    """A server on 127.0.0.1 with a database of its own. It ends with this process, come what may.

    Prefect's own temporary server outlives a killed driver, has no password, and shares its
    database with every other study.
    """
    log.info("Starting a temporary Prefect server: about %s. --direct needs none.", _wait())
    failure = "The temporary Prefect server did not start. --direct needs none."
    with _started([], "127.0.0.1", f"ctpipeline:{secrets.token_hex(16)}", failure) as server:
        yield server


@contextmanager
def lasting_server(store: Store, host: str, port: int, password: str) -> Iterator[Server]:
    """A server with a UI, whose runs and schedules stay in the store. It ends with this process."""
    home = store.folder / ".ctpipeline-server"
    lock = FileLock(home / "lock", blocking=False)
    with store.explained(), suppress(Timeout):
        home.mkdir(mode=0o700, exist_ok=True)
        lock.acquire()
    if not lock.is_locked:
        raise Error(
            f"Another `ctpipeline serve` is running on the store {store.folder}. Use that one, "
            "stop it, or name another --store."
        )
    log.info("Starting the Prefect server: about %s.", _wait())
    failure = f"Cannot serve on {host}, port {port}. If it is in use, choose another --port."
    reached_at = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    try:
        with _started([str(home), host, str(port)], reached_at, password, failure) as server:
            yield server
    finally:
        lock.release()


@contextmanager
def _started(arguments: list[str], host: str, password: str, failure: str) -> Iterator[Server]:
    environment = {key: value for key, value in os.environ.items() if "PREFECT_" not in key}
    if password:
        environment["PREFECT_SERVER_API_AUTH_STRING"] = password
    script = Path(__file__).with_name("server_process.py")
    with tempfile.TemporaryFile("a+") as errors:
        process = subprocess.Popen(
            [sys.executable, "-P", script, _template(), *arguments],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            # Ctrl-C must not reach it before the flow has reported its end.
            start_new_session=True,
        )

        def ended(message: str) -> Error:
            errors.seek(0)
            return Error(f"{message}\n{''.join(errors.readlines()[-5:])}".strip())

        def next_line() -> str:
            if process.stdout and (line := process.stdout.readline()):
                return str(line).strip()
            process.wait()
            raise ended(failure)

        def raise_if_ended() -> None:
            if process.poll() is not None:
                raise ended("The Prefect server ended unexpectedly. Start it again.")

        def wait_until_ready() -> None:
            next_line()

        try:
            address = f"[{host}]:{next_line()}" if ":" in host else f"{host}:{next_line()}"
            yield Server(f"http://{address}/api", password, wait_until_ready, raise_if_ended)
        finally:
            try:
                process.communicate(timeout=10)
            except subprocess.TimeoutExpired:
                process.kill()
                process.communicate()


def _template() -> Path:
    return _home() / f"empty-{metadata.version('prefect')}.db"


def _wait() -> str:
    return "ten seconds" if _template().exists() else "half a minute the first time"


@contextmanager
def reporting_to(server: Server) -> Iterator[None]:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import temporary_settings

    host = urlsplit(server.api_url).hostname or ""
    for name in ("NO_PROXY", "no_proxy"):
        listed = os.environ.get(name) or os.environ.get(name.swapcase())
        os.environ[name] = f"{listed},{host}" if listed else host
    password = server.password or None
    with temporary_settings({"api.url": server.api_url, "api.auth_string": password}):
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
            "Check PREFECT_API_URL and the password in PREFECT_API_AUTH_STRING, or unset them for "
            "a server of ctpipeline's own."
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
