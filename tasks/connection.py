"""Starts or joins a Dask cluster, and leaves nothing of its own running."""

from __future__ import annotations

import logging
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from pkgutil import resolve_name
from typing import Any

import dask.config
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Security
from distributed.deploy.cluster import Cluster as DaskCluster

from ctpipeline.errors import Error, ModelError
from ctpipeline.runner.workers import DaskWorkers, ensure_compiled
from ctpipeline.tasks.cluster import Cluster

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 15


@contextmanager
def connect(cluster: Cluster) -> Iterator[DaskWorkers]:
    with ExitStack() as exits:
        if cluster.scheduler:
            client = _join(cluster)
        else:
            started = _start(cluster) if cluster.cluster_class else _start_local(cluster.workers)
            exits.callback(_close, started)
            client = Client(started, set_as_default=False)
        exits.callback(_close, client)
        yield DaskWorkers(client, cluster.wait)


def check(cluster: Cluster) -> None:
    """Raises what can be known without a connection."""
    if cluster.cluster_class:
        _find_class(cluster.cluster_class)
    _security(cluster)


def _security(cluster: Cluster) -> Security | None:
    if not cluster.scheduler.startswith("tls://"):
        return None
    files = {
        "tls_ca_file": cluster.tls_ca_file,
        "tls_client_cert": cluster.tls_cert,
        "tls_client_key": cluster.tls_key or None,
    }
    security = Security(require_encryption=True, **(files if cluster.tls_cert else {}))
    try:
        context = security.get_connection_args("client")["ssl_context"]
    except OSError as error:
        raise ModelError(
            f"Cannot load the TLS files ({error}). Each must be in PEM form, and the key must "
            "be the certificate's."
        ) from None
    if context is None:
        raise ModelError(
            f"The scheduler {cluster.scheduler} needs TLS. Give --tls-ca-file, --tls-cert and "
            "--tls-key, or set them in Dask's configuration."
        )
    return security


def _find_class(name: str) -> type[DaskCluster]:
    try:
        found = resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise ModelError(
            f"Cannot load the cluster class {name!r}: {error}. Install its package, and name it "
            "in full, as in dask_jobqueue.SLURMCluster."
        ) from None
    if not (isinstance(found, type) and issubclass(found, DaskCluster)):
        raise ModelError(
            f"{name!r} is not a Dask cluster class. Name one such as dask_jobqueue.SLURMCluster."
        )
    return found


def _join(cluster: Cluster) -> Client:
    security = _security(cluster)
    timeout = min(cluster.wait, _CONNECT_SECONDS)
    try:
        return Client(cluster.scheduler, security=security, timeout=timeout, set_as_default=False)
    except (OSError, TypeError, ValueError, RuntimeError) as error:
        cure = "Check its address, and that it is running"
        if cluster.scheduler.startswith("tls://"):
            cure += " and accepts your --tls-ca-file, --tls-cert and --tls-key"
        raise Error(
            f"Cannot reach the Dask scheduler at {cluster.scheduler} "
            f"({error.__cause__ or error}). {cure}."
        ) from error


def _start(cluster: Cluster) -> Any:
    cluster_class: Any = _find_class(cluster.cluster_class)
    options = dict(cluster.cluster_options)
    if issubclass(cluster_class, LocalCluster):
        return _start_local(cluster.workers, cluster_class, **options)
    log.info("Starting a %s.", cluster_class.__name__)
    started = _construct(cluster_class, options)
    try:
        if cluster.workers:
            started.scale(cluster.workers)
    except BaseException:
        _close(started)
        raise
    return started


def _start_local(workers: int, cluster_class: Any = LocalCluster, /, **options: Any) -> Any:
    ensure_compiled()
    options = {
        "n_workers": workers or CPU_COUNT,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "silence_logs": logging.CRITICAL,
        **options,
    }
    log.info("Starting Dask workers on this machine.")
    # The profiler samples each worker a hundred times a second, and sees nothing in compiled code.
    with dask.config.set({"distributed.worker.profile.enabled": False}), _shielded_children():
        started = _construct(cluster_class, options)
    log.info("Dask's dashboard is at %s", started.dashboard_link)
    return started


def _construct(cluster_class: Any, options: dict[str, Any]) -> Any:
    name = cluster_class.__name__
    try:
        return cluster_class(**options)
    except (TypeError, ValueError) as error:
        raise ModelError(f"{name} refuses its options: {error}") from error
    except (OSError, RuntimeError) as error:
        raise Error(f"{name} did not start: {error.__cause__ or error}") from error


@contextmanager
def _shielded_children() -> Iterator[None]:
    """Processes started from here do not hear Ctrl-C, so that the driver can end them in order.

    They inherit the blocked signal through the thread that Dask starts for the cluster.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # Its start would unblock the signal.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _close(part: Any) -> None:
    # A cluster that is already gone must not hide the error that says so, or cost the result.
    with suppress(OSError, RuntimeError):
        part.close()
