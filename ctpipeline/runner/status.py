"""How a running study tells those who watch it where it stands."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from ctpipeline.procedures.procedure import Progress


class Status(NamedTuple):
    iteration: int
    """The one under way. The pilot is 0."""
    share: float
    """Of that iteration's simulation, how much is done."""
    progress: Progress | None
    """The latest check."""
    moves: int
    """Simulated or reused so far."""
    checked: bool = False
    """Whether that check has only just been made."""

    @property
    def stage(self) -> str:
        return f"Iteration {self.iteration}" if self.iteration else "Pilot"

    @property
    def precision(self) -> str:
        """The precision reached so far, in words."""
        if self.progress is None or not math.isfinite(self.progress.precision):
            return "precision not yet known"
        reached, target = 100 * self.progress.precision, 100 * self.progress.target
        return f"precision ±{reached:.3g}%, target ±{target:.3g}%"

    def __str__(self) -> str:
        worst = f" (widest: {self.progress.worst})" if self.progress and self.progress.worst else ""
        return f"{self.stage}: {self.moves:,} moves, {self.precision}{worst}"


Watcher = Callable[[Status], None]

# A context variable, since a flow's parameters have no room for a function.
_watchers: ContextVar[tuple[Watcher, ...]] = ContextVar("watchers", default=())


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    token = _watchers.set((*_watchers.get(), watcher))
    try:
        yield
    finally:
        _watchers.reset(token)


def announce(status: Status) -> None:
    for watcher in _watchers.get():
        watcher(status)
