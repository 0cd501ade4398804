"""A Prefect server of our own, as a script.

    python server_process.py TEMPLATE                   temporary, on any port of 127.0.0.1
    python server_process.py TEMPLATE HOME HOST PORT    lasting, with its UI and its scheduler

It prints its port, then "ready". It ends when its standard input closes, which the operating
system sees to even if its parent is killed. TEMPLATE keeps an empty database for the next time,
since making one takes longer than all the rest.
"""

from __future__ import annotations

import asyncio
import os
import shutil
import socket
import sqlite3
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from ipaddress import ip_address
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4)


def run_temporary(template: Path) -> None:
    home = Path(tempfile.mkdtemp(prefix="ctpipeline-prefect-"))
    _end_with_parent(lambda: shutil.rmtree(home, ignore_errors=True))
    try:
        _serve(template, home, "127.0.0.1", 0, lasting=False)
    finally:
        shutil.rmtree(home, ignore_errors=True)


def run_lasting(template: Path, home: Path, host: str, port: int) -> None:
    _end_with_parent(lambda: None)  # SQLite loses nothing that it has confirmed.
    os.environ.update(
        # Left to itself, Prefect would unpack its UI inside its own installation.
        PREFECT_SERVER_UI_STATIC_DIRECTORY=str(template.with_name("ui")),
        # Right under whatever name or forwarded port the browser reaches us.
        PREFECT_SERVER_UI_API_URL="/api",
        PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
        PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE=(
            "prefect.server.concurrency.lease_storage.filesystem"
        ),
    )
    _serve(template, home, host, port, lasting=True)


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ip_address(host).is_loopback
    return host == "localhost"


def _end_with_parent(clean_up: Callable[[], None]) -> None:
    def wait() -> None:
        os.read(sys.stdin.fileno(), 1)
        clean_up()
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()


def _serve(template: Path, home: Path, host: str, port: int, *, lasting: bool) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        sys.exit(f"{error.strerror}.")
    print(listener.getsockname()[1], flush=True)
    database = home / "prefect.db"
    is_new = not database.exists()
    if is_copied := is_new and _is_sound(template):
        shutil.copyfile(template, home / "draft.db")
        (home / "draft.db").replace(database)
    os.chdir(home)  # Away from any .env or prefect.toml of the user's.
    os.environ.update(
        PREFECT_HOME=str(home),
        PREFECT_UI_ENABLED=str(lasting),
        PREFECT_SERVER_ANALYTICS_ENABLED="false",
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
        PREFECT_SERVER_DATABASE_MIGRATE_ON_START=str(not is_copied),
        PREFECT_SERVER_CORS_ALLOWED_ORIGINS="",
        DO_NOT_TRACK="1",
    )
    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                if is_new and not is_copied:
                    _keep(database, template)
                print("ready", flush=True)

    app = _patient(create_app(ephemeral=not lasting, final=True))
    if not os.environ.get("PREFECT_SERVER_API_AUTH_STRING"):
        app = _for_this_machine_only(app)
    Server(uvicorn.Config(app, log_level="error", lifespan="on")).run([listener])


def _patient(app: Any) -> Any:
    """Prefect answers 503 when two requests write to SQLite at once, and expects the client to
    ask again. Its UI does not, so a click on Submit would be lost.
    """

    async def patient(scope: dict[str, Any], receive: Any, send: Any) -> None:
        if scope["type"] != "http":
            await app(scope, receive, send)
            return
        request: list[Any] = []
        for pause in _PAUSES:
            if await _answered(app, scope, _replaying(request, receive), send):
                return
            await asyncio.sleep(pause)
        await app(scope, _replaying(request, receive), send)

    return patient


async def _answered(app: Any, scope: dict[str, Any], receive: Any, send: Any) -> bool:
    """Passes on any answer but a 503."""
    is_busy = False

    async def unless_busy(message: dict[str, Any]) -> None:
        nonlocal is_busy
        is_busy = is_busy or message.get("status") == 503
        if not is_busy:
            await send(message)

    try:
        await app(dict(scope), receive, unless_busy)
    except Exception:  # Starlette raises an error again after it has answered for it.
        if not is_busy:
            raise
    return not is_busy


def _replaying(received: list[Any], receive: Any) -> Any:
    """Gives the messages that an earlier try received, and then adds to them."""
    earlier = received.copy()

    async def replayed() -> Any:
        if earlier:
            return earlier.pop(0)
        received.append(message := await receive())
        return message

    return replayed


def _for_this_machine_only(app: Any) -> Any:
    """Without a password, any web page that the user opens could otherwise launch runs."""

    async def guarded(scope: dict[str, Any], receive: Any, send: Any) -> None:
        headers = {name: value.decode("latin-1") for name, value in scope.get("headers", ())}
        own = f"http://{headers.get(b'host')}"
        if scope["type"] == "lifespan" or (
            is_loopback(urlsplit(own).hostname or "") and headers.get(b"origin", own) == own
        ):
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            body = b"Without a password, this server answers only its own pages, on 127.0.0.1."
            await send({"type": "http.response.start", "status": 403})
            await send({"type": "http.response.body", "body": body})

    return guarded


def _is_sound(template: Path) -> bool:
    with suppress(sqlite3.Error):
        uri = f"{template.as_uri()}?immutable=1"
        with closing(sqlite3.connect(uri, uri=True)) as database:
            return bool(database.execute("SELECT * FROM alembic_version").fetchone())
    return False


def _keep(database: Path, template: Path) -> None:
    draft = template.with_suffix(f".{os.getpid()}")
    with suppress(OSError, sqlite3.Error), closing(sqlite3.connect(database)) as source:
        source.execute("VACUUM INTO ?", [str(draft)])
        draft.replace(template)
    draft.unlink(missing_ok=True)


if __name__ == "__main__":
    match sys.argv[1:]:
        case [template]:
            run_temporary(Path(template))
        case [template, home, host, port]:
            run_lasting(Path(template), Path(home), host, int(port))
