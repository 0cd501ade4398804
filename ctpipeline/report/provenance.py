"""What regenerates a study, and how it converged."""

from __future__ import annotations

import platform
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from typing import TYPE_CHECKING, Self

from pydantic import Field

from ctpipeline.arrays import Record
from ctpipeline.engine.version import engine_version

if TYPE_CHECKING:
    from ctpipeline.procedures.procedure import Evidence, Progress


def current_versions() -> dict[str, str]:
    """The versions of the code that decides a study's numbers."""
    versions = {}
    for package in ("ctpipeline", "numpy", "scipy", "numba"):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return {**versions, "engine": engine_version(), "python": platform.python_version()}


class Allocation(Record):
    """The effort spent at one load."""

    load: float
    replications: int
    moves: int


class Iteration(Record):
    """Where a study stood when its stopping rule was checked. Counts run from its start."""

    moves: int
    precision: float
    target: float
    worst: str = ""
    allocation: tuple[Allocation, ...] = ()

    @classmethod
    def of(cls, evidence: Evidence, progress: Progress) -> Self:
        by_load: dict[float, list[int]] = {}
        for point, summaries in evidence.items():
            by_load.setdefault(point.load, []).extend(summary.moves for summary in summaries)
        return cls(
            moves=evidence.moves,
            precision=progress.precision,
            target=progress.target,
            worst=progress.worst,
            allocation=tuple(
                Allocation(load=load, replications=len(moves), moves=sum(moves))
                for load, moves in sorted(by_load.items())
            ),
        )


class Provenance(Record):
    seed: int
    model_digest: str
    command: str = ""
    """The command line, or the Python call, that gives the same numbers."""
    study: str = ""
    """Its name in the store."""
    versions: dict[str, str] = Field(default_factory=current_versions)
    finished: datetime = Field(default_factory=lambda: datetime.now(UTC))
    iterations: tuple[Iteration, ...] = ()
