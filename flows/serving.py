"""Carries out the runs of deployments, each in a process of its own, until it is interrupted."""

from __future__ import annotations

import asyncio
import contextvars
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait

from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner

from ctpipeline.errors import Error

_POLL_SECONDS = 2


def carry_out(
    deployments: Sequence[RunnerDeployment],
    when_ready: Callable[[], None],
    watch: Callable[[], None],
) -> None:
    """Ctrl-C cancels the runs under way, and is then raised. So is what `watch` raises."""
    runner = Runner(
        "ctpipeline", query_seconds=_POLL_SECONDS, prefetch_seconds=0, pause_on_shutdown=False
    )
    for deployment in deployments:
        runner.add_deployment(deployment)
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(contextvars.copy_context().run, _run, runner)
        try:
            while not (runner.started or running.done()):
                wait([running], timeout=0.05)
            when_ready()
            while not wait([running], timeout=1).done:
                watch()
        finally:
            while not running.done():
                if runner.started:
                    runner.execute_in_background(runner.astop)
                wait([running], timeout=1)
    raise Error(
        f"The Prefect server stopped answering ({running.exception()!r}). Once it is back, start "
        "`ctpipeline serve` again."
    )


def _run(runner: Runner) -> None:
    # The runs' processes inherit this, so that Ctrl-C cancels them instead of crashing them.
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    asyncio.run(runner.start())
