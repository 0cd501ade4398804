"""The temporary Prefect server, as a script: `python server_process.py TEMPLATE`.

It prints its port, then "ready". It ends when its standard input closes, which the operating
system sees to even if the driver is killed. TEMPLATE keeps an empty database for the next time,
since making one takes longer than all the rest.
"""

from __future__ import annotations

import os
import shutil
import socket
import sqlite3
import sys
import tempfile
import threading
from contextlib import closing, suppress
from pathlib import Path


def main(template: Path) -> None:
    home = Path(tempfile.mkdtemp(prefix="ctpipeline-prefect-"))
    threading.Thread(target=_end_with_driver, args=(home,), daemon=True).start()
    try:
        _serve(home, template)
    finally:
        shutil.rmtree(home, ignore_errors=True)


def _end_with_driver(home: Path) -> None:
    os.read(sys.stdin.fileno(), 1)
    shutil.rmtree(home, ignore_errors=True)
    os._exit(0)


def _serve(home: Path, template: Path) -> None:
    listener = socket.create_server(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)
    database = home / "prefect.db"
    if is_migrated := _is_sound(template):
        shutil.copyfile(template, database)
    os.chdir(home)  # Away from any .env or prefect.toml of the user's.
    os.environ.update(
        PREFECT_HOME=str(home),
        PREFECT_UI_ENABLED="false",
        PREFECT_SERVER_ANALYTICS_ENABLED="false",
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
        PREFECT_SERVER_DATABASE_MIGRATE_ON_START=str(not is_migrated),
        DO_NOT_TRACK="1",
    )
    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                if not is_migrated:
                    _keep(database, template)
                print("ready", flush=True)

    app = create_app(ephemeral=True, final=True)
    Server(uvicorn.Config(app, log_level="error", lifespan="on")).run([listener])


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
    main(Path(sys.argv[1]))
