"""One running simulation: its tables, and the room that they need."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, get_args

import numpy as np

from ctpipeline.engine.kernel import records
from ctpipeline.engine.kernel.instructions import CACHE_LINE
from ctpipeline.engine.kernel.loop import advance
from ctpipeline.engine.kernel.records import Event, Lot, Note, Sim, Task
from ctpipeline.engine.kernel.tables import pack
from ctpipeline.engine.layout.blueprint import blueprint
from ctpipeline.engine.layout.keys import stream_key
from ctpipeline.engine.point import Point
from ctpipeline.engine.summary import TRACE_SLICES
from ctpipeline.model.meters import paces
from ctpipeline.model.resources import Clock
from ctpipeline.model.workload import workload

MEMORY_FOR_LOTS = 100e6  # Bytes. A factory that needs more is taken to be overloaded.
_EVENTS_PER_SLICE = 1_000_000  # About a tenth of a second, after which Ctrl-C gets its turn.
_CYCLES_OF_DATES = 120  # Of the run or the longest period: enough for calendars to drift apart.
_TOOLS_IN_CACHE = 1_000  # With more, it pays to fetch rows from memory ahead of their events.
_BLANKS = {
    "lots": pack(Lot, [Lot(0)]),
    "events": pack(Event, [Event(0, 0, records.ARRIVAL)]),
    "tasks": pack(Task, [Task()]),
    "notes": pack(Note, [Note()]),
    "heap": np.zeros(1, dtype=np.uint32),
}


class Stopped(Exception):
    """The caller no longer wants the replication."""


class Simulation:
    """`tables` holds the fields of `Sim` as numpy arrays, for Python to read."""

    def __init__(self, point: Point, index: int, should_stop: Callable[[], bool] | None) -> None:
        plan = blueprint(point.factory)
        self._should_stop = should_stop
        self.tables: dict[str, Any] = {
            **{name: blank[:0] for name, blank in _BLANKS.items()},
            **plan.fixed,
            **{name: _resized(table, len(table)) for name, table in plan.initial.items()},
            "initial_lots": _thinned(plan.initial_lots, point),
            "trace": np.full(TRACE_SLICES, np.nan),
        }
        self.status = self.tables["status"][0]
        rates = [f"{rate:.9g}" for rate in point.start_rates]
        self.status.seed = stream_key(int(point.seed), point.stream, rates, int(index))
        self.status.trace_step = (point.warm_up + point.length) / TRACE_SLICES * (1 - 1e-12)
        for row, rate, gap in zip(
            self.tables["products"], point.start_rates, plan.mean_gaps, strict=True
        ):
            row.gap_scale = row.lots_per_release / (rate * gap) if rate else 0.0
        if point.warm_up > 0:
            self._choose_date(point, stream_key("date", int(self.status.seed)) / 2**64)
        self._add_wheel(float(workload(point.factory).moves @ point.start_rates))
        self._add_lots(256 + 2 * (len(self.tables["initial_lots"]) + self.status.reserve))

    def run_until(self, time: float) -> int:
        """Returns why it halted. `NEEDS_ROOM` means that there is no more room to give."""
        while True:
            if self.status.free < self.status.reserve:
                used = sum(self.tables[name].nbytes for name in _BLANKS)
                if 2 * used > MEMORY_FOR_LOTS:
                    return records.NEEDS_ROOM
                self._add_lots(len(self.tables["lots"]))
            if self._should_stop and self._should_stop():
                raise Stopped
            with np.errstate(over="ignore"):  # Seeds wrap round, which uncompiled code reports.
                advance(Sim(**self.tables), time, _EVENTS_PER_SLICE)
            if self.status.halt in (records.ALARM_RANG, records.ALL_LEFT):
                return int(self.status.halt)

    def _choose_date(self, point: Point, chance: float) -> None:
        """Enters the regular releases and outages at a random date, with tools worn as by then.

        Otherwise every replication would meet the same stretch of them, and their agreement would
        hide the error that this makes.
        """
        products, clocks = (np.asarray(self.tables[name]) for name in ("products", "clocks"))
        calendars = clocks["period"][clocks["kind"] == records.CALENDAR]
        periods = [*calendars, *products["gap_scale"][products["periodic"]]]
        self.status.date = chance * _CYCLES_OF_DATES * max([point.warm_up + point.length, *periods])
        clocks["head_start"] = self.status.date
        if np.any(metered := (clocks["kind"] != records.CALENDAR) & (clocks["period"] > 0)):
            by_kind = paces(point.factory, point.start_rates)
            pace = np.array([by_kind[kind] for kind in get_args(Clock)])
            groups = np.asarray(self.tables["tools"])["group"][clocks["tool"][metered]]
            clocks["head_start"][metered] *= pace[clocks["kind"][metered], groups]

    def _add_wheel(self, moves_per_time: float) -> None:
        """Most slots are empty, and a turn of the wheel outlasts most runs."""
        slots = 1 << max(11, (32 * len(self.tables["tools"])).bit_length())
        self.status.tick_rate = (16 if slots == 1 << 11 else 8) * moves_per_time
        self.status.looks_ahead = len(self.tables["tools"]) > _TOOLS_IN_CACHE
        self.tables["wheel"] = np.zeros(slots, dtype=np.uint32)
        self.tables["occupied"] = np.zeros(slots // 64, dtype=np.uint64)

    def _add_lots(self, more: int) -> None:
        status, tables = self.status, self.tables
        old, first_event = len(tables["lots"]), int(status.first_lot_event)
        sizes = dict.fromkeys(("events", "tasks", "heap"), first_event + old + more)
        sizes |= {"lots": old + more, "notes": (old + more) * int(status.notes_per_lot)}
        for name, size in sizes.items():
            tables[name] = _resized(tables[name], size, _BLANKS[name])
        rows = np.arange(old, old + more)
        tables["lots"]["id"][old:] = tables["events"]["owner"][-more:] = rows
        tables["events"]["id"][-more:] = first_event + rows
        tables["lots"]["next"][old:] = np.append(rows[1:], status.first_free)
        status.first_free = old
        status.free += more


def _resized(table: Any, size: int, blank: Any = None) -> Any:
    """A copy that starts a cache line, filled up with blank rows. Numpy copies bytes far faster."""
    space = np.empty(size * table.itemsize + CACHE_LINE, dtype=np.uint8)
    start = -space.ctypes.data % CACHE_LINE
    data = space[start : start + size * table.itemsize].reshape(size, table.itemsize)
    data[: len(table)] = np.frombuffer(table, dtype=np.uint8).reshape(-1, table.itemsize)
    if blank is not None:
        data[len(table) :] = np.frombuffer(blank, dtype=np.uint8)
    return np.ndarray.__new__(type(table), (size,), table.dtype, data)


def _thinned(initial_lots: Any, point: Point) -> Any:
    """The initial WIP is the plan's. Below the planned rate, a product gets that much less."""
    if len(initial_lots) == 0:
        return initial_lots
    planned = np.array([product.start_rate for product in point.factory.products])
    shares = np.minimum(np.array(point.start_rates) / np.maximum(planned, 1e-300), 1)
    kept = np.floor(np.cumsum(shares[initial_lots["product"]]) + 1e-6)
    return initial_lots[np.diff(kept, prepend=0) > 0]
