"""One replication, from its point to its summary."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from copy import copy
from functools import cache
from typing import Any

import numpy as np
from filelock import FileLock

from ctpipeline.engine.cache import cache_folder
from ctpipeline.engine.kernel.lots import BINS
from ctpipeline.engine.kernel.records import ALARM_RANG, ALL_LEFT
from ctpipeline.engine.point import Point
from ctpipeline.engine.simulation import Simulation, Stopped
from ctpipeline.engine.summary import GroupSummary, ProductSummary, Summary
from ctpipeline.model.factory import Factory
from ctpipeline.model.workload import workload

__all__ = ["Stopped", "compile_engine", "is_compiled", "replicate"]


def replicate(point: Point, index: int, should_stop: Callable[[], bool] | None = None) -> Summary:
    """Raises `Stopped` soon after `should_stop` returns true."""
    compile_engine()
    return _replicate(point, index, should_stop)


def is_compiled() -> bool:
    """Whether `compile_engine` will find its work done."""
    folder = cache_folder()
    return compile_engine.cache_info().currsize > 0 or bool(folder and any(folder.glob("*/*.nbc")))


@cache
def compile_engine() -> None:
    """Compiles the kernel or loads it from disk. Processes that start together compile it once."""
    route = [{"tool_group": "tool", "time": 1}]
    factory = Factory.model_validate(
        {
            "tool_groups": [{"name": "tool"}],
            "products": [{"name": "lot", "start_rate": 0.5, "route": route}],
        }
    )
    folder = cache_folder()
    with FileLock(folder / "compiling.lock") if folder else nullcontext():
        _replicate(Point(factory, (0.5,), warm_up=1, length=1, seed=0), 0, None)


def _replicate(point: Point, index: int, should_stop: Callable[[], bool] | None) -> Summary:
    simulation = Simulation(point, index, should_stop)
    status, tables = simulation.status, simulation.tables
    start = status.window_start = point.warm_up
    end = status.window_end = start + point.length

    halt = simulation.run_until(start) if start > 0 else ALARM_RANG
    before = _Tallies(tables, status.now) if halt == ALARM_RANG else None
    if before:
        halt = simulation.run_until(end)
    after = _Tallies(tables, status.now)
    if halt == ALARM_RANG and status.counted_inside > 0:
        patience = 2 * end + 20 * tables["products"]["shift"].max()
        finished = simulation.run_until(end + patience) == ALL_LEFT
    else:
        finished = halt == ALARM_RANG

    window = after.since(before)
    return Summary(
        index=index,
        moves=int(status.moves),
        overloaded=not finished,
        elapsed=point.length if after.time == end else (window.time if before else 0.0),
        products=_products(point.factory, tables, window),
        groups=_groups(point.factory, tables, window),
        wip_trace=np.diff(tables["trace"], prepend=0.0) / status.trace_step,
    )


class _Tallies:
    """The running totals at one moment."""

    _COLUMNS = (
        ("products", ("wip_area", "completions")),
        ("groups", ("busy", "setup", "down", "blocked", "visits", "queue_time", "waiting")),
        ("groups", ("limit_checks", "limit_violations")),
    )

    def __init__(self, tables: dict[str, Any], time: float) -> None:
        self.time = float(time)
        self.totals = {
            column: np.asarray(tables[table])[column].copy()
            for table, columns in self._COLUMNS
            for column in columns
        }

    def since(self, earlier: _Tallies | None) -> _Tallies:
        """Takes away what had been counted by an earlier moment."""
        window = copy(self)
        if earlier:
            window.time -= earlier.time
            window.totals = {name: now - earlier.totals[name] for name, now in self.totals.items()}
        return window


def _products(
    factory: Factory, tables: dict[str, Any], window: _Tallies
) -> tuple[ProductSummary, ...]:
    summaries = []
    histograms = tables["histogram"].reshape(-1, BINS)
    for number, row in enumerate(np.asarray(tables["products"])):
        used = np.flatnonzero(histograms[number] != 0)
        summaries.append(
            ProductSummary(
                name=factory.products[number].name,
                count=int(row["lots"]),
                shift=float(row["shift"]),
                power_sums=(
                    float(row["sum1"]),
                    float(row["sum2"]),
                    float(row["sum3"]),
                    float(row["sum4"]),
                ),
                minimum=float(row["minimum"]),
                maximum=float(row["maximum"]),
                bins=(used + row["first_bin"]).astype(np.int32),
                bin_counts=histograms[number, used],
                completions=int(window.totals["completions"][number]),
                scrapped=int(row["scrapped"]),
                wip=float(window.totals["wip_area"][number] / (window.time or 1)),
            )
        )
    return tuple(summaries)


def _groups(factory: Factory, tables: dict[str, Any], window: _Tallies) -> GroupSummary:
    totals = window.totals
    time = np.asarray(tables["groups"])["tools"] * (window.time or 1)
    in_runs, down, blocked = totals["busy"] / time, totals["down"] / time, totals["blocked"] / time
    setup = np.minimum(totals["setup"] / time, in_runs)  # A setup is booked whole as it starts.
    return GroupSummary(
        names=workload(factory).resources,
        busy=in_runs - setup,
        setup=setup,
        down=down,
        blocked=blocked,
        idle=np.maximum(1 - in_runs - down - blocked, 0.0),
        visits=totals["visits"],
        queue_time=totals["queue_time"],
        queue_limit_checks=totals["limit_checks"],
        queue_limit_violations=totals["limit_violations"],
        queue_growth=totals["waiting"],
    )
