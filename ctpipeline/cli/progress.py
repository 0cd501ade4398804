"""A study's progress: a line for each iteration, and on a terminal a bar for the one under way."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, Progress, SpinnerColumn, TimeElapsedColumn

from ctpipeline.cli.messages import say, stderr
from ctpipeline.runner.status import Status, watching

# In a log file, a long iteration shows that it is alive this often.
_QUIET_SECONDS = 30


@contextmanager
def showing_progress() -> Iterator[None]:
    bar = Progress(
        SpinnerColumn(),
        TimeElapsedColumn(),
        BarColumn(bar_width=16),
        "{task.description}",
        console=stderr,
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
        disable=not stderr.is_interactive,
    )
    task = bar.add_task("Starting", total=None)
    spoke_at = time.monotonic()

    def show(status: Status) -> None:
        nonlocal spoke_at
        # A full bar would stop rich's clock.
        done = min(status.share, 0.999)
        bar.update(task, description=f"{status.stage}: {status.precision}", completed=done, total=1)
        if status.checked:
            say(str(status), "dim")
        elif bar.disable and status.share and time.monotonic() - spoke_at > _QUIET_SECONDS:
            say(f"{status.stage}: {status.share:.0%} simulated", "dim")
        else:
            return
        spoke_at = time.monotonic()

    with watching(show):
        if bar.disable:
            yield
        else:
            with bar:
                yield
