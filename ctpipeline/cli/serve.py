"""`ctpipeline serve`."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from ctpipeline.cli.messages import say
from ctpipeline.errors import ModelError
from ctpipeline.flows import DEFAULT_NIGHTLY
from ctpipeline.store.store import DEFAULT_STORE, Store

if TYPE_CHECKING:
    from ctpipeline.flows.nightly_file import Nightly
    from ctpipeline.flows.server import Server

_HOST, _PORT = "127.0.0.1", 4200
_PASSWORD = "PREFECT_API_AUTH_STRING"


def serve(
    *,
    nightly: str | None = None,
    store: str = DEFAULT_STORE,
    host: str | None = None,
    port: int | None = None,
    verbose: Annotated[bool, Parameter(show_default=False)] = False,
) -> None:
    """Start the web UI, where studies are launched and refreshed on a schedule.

    It starts a Prefect server, or joins the one in `PREFECT_API_URL`. Ctrl-C stops it.

    Args:
        nightly: The file that lists the studies to refresh, and when. Unless given, the one of
            last time, or else deployments/nightly.yaml if that is there.
        store: The folder that keeps the studies, and the server's runs and schedules.
        host: The address to listen on. It is 127.0.0.1 unless given. Any that other machines can
            reach needs a password, as NAME:PASSWORD in the variable `PREFECT_API_AUTH_STRING`.
        port: It is 4200 unless given. With 0, any that is free.
        verbose: Show the logs of all runs, and not only their warnings.
    """
    from ctpipeline.flows.nightly_file import read_nightly

    if not verbose:
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "WARNING")
    listed = read_nightly(nightly) if nightly else None
    with suppress(KeyboardInterrupt), _server(store, host, port) as own:
        from ctpipeline.flows.deployments import close_abandoned_runs, deployments
        from ctpipeline.flows.serving import carry_out

        if own:
            close_abandoned_runs()
        opened, listed = Store.create(store), listed or _usual_nightly()
        carry_out(
            deployments(opened, listed),
            when_ready=lambda: _announce(own, opened, listed),
            watch=own.raise_if_ended if own else lambda: None,
        )
    say("Stopped. Runs and schedules are kept.")


@contextmanager
def _server(store: str, host: str | None, port: int | None) -> Iterator[Server | None]:
    """None stands for the user's own."""
    from ctpipeline.flows.server import lasting_server, reporting_to, users_server
    from ctpipeline.flows.server_process import is_loopback

    if url := users_server():
        if host is not None or port is not None:
            raise ModelError(
                f"Prefect is set to use the server at {url}, so none is started. Leave out --host "
                "and --port, or unset PREFECT_API_URL."
            )
        yield None
        return
    host, port = _HOST if host is None else host, _PORT if port is None else port
    password = os.environ.get("PREFECT_SERVER_API_AUTH_STRING") or os.environ.get(_PASSWORD, "")
    if not 0 <= port < 2**16:
        raise ModelError(f"--port {port}: give a number up to 65535, such as {_PORT}.")
    if not (password or is_loopback(host)):
        raise ModelError(
            f"--host {host} lets other machines in, and whoever reaches the server can run code as "
            f"you. Set a password first: export {_PASSWORD}=NAME:PASSWORD"
        )
    if password and not (password.isascii() and password.partition(":")[2]):
        raise ModelError(f"{_PASSWORD}: write it as NAME:PASSWORD, in ASCII characters.")
    with lasting_server(Store.create(store), host, port, password) as server:
        import_module("ctpipeline.flows.loop")  # While the server starts.
        server.wait_until_ready()
        with reporting_to(server):
            yield server


def _usual_nightly() -> Nightly | None:
    """A fault in a file that was not asked for must not keep the UI down."""
    from ctpipeline.flows.deployments import remembered_nightly
    from ctpipeline.flows.nightly_file import read_nightly

    file = remembered_nightly()
    try:
        if file or Path(DEFAULT_NIGHTLY).exists():
            return read_nightly(file or DEFAULT_NIGHTLY)
    except ModelError as error:
        say(f"Warning: the refresh will fail until this is mended. {error}", "yellow")
    return None


def _announce(own: Server | None, store: Store, nightly: Nightly | None) -> None:
    from prefect.settings import get_current_settings

    if nightly is None:
        say("To refresh studies on a schedule, list them in a file and name it with --nightly.")
    else:
        when = f'at "{nightly.cron}" in {nightly.timezone}' if nightly.cron else "has no cron"
        say(f"Nightly refresh: {nightly.file} {when}.")
        for entry in nightly.entries:
            try:
                entry.request()
            except ModelError as error:
                say(f"Warning: the refresh of {entry.name} will fail. {error}", "yellow")
    say(f"Results go to {store.folder}. Ctrl-C stops.")
    say("To launch a study, choose Deployments, its kind, Run, and Custom run at:")
    print(own.api_url.removesuffix("/api") if own else get_current_settings().ui_url, flush=True)
