"""One replication by a user's simulator, from its point to its summary."""

from __future__ import annotations

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.engine.layout.keys import stream_key
from ctpipeline.engine.point import Point
from ctpipeline.engine.summary import TRACE_SLICES, GroupSummary, ProductSummary, Summary
from ctpipeline.errors import ModelError
from ctpipeline.external.call import Call, Fault, ShouldStop
from ctpipeline.external.lots import Lots, read_lots
from ctpipeline.external.stand_in import NOT_REPORTED, StandIn
from ctpipeline.stats.histogram import bin_of

_SEEDS = 2**31 - 2  # From 1 up, these suit every language's generator.
# A run must go on for this many of the longest cycle time after the last lot that counts starts.
_MARGIN = 1.5
# How long it may go on, as a multiple of its warm-up and window.
_PATIENCE = 4
# Times under this share of the gap between lots share a bin, or a 0 would stretch the histogram.
_SHORTEST = 1e-6


def replicate(stand_in: StandIn, point: Point, index: int, should_stop: ShouldStop) -> Summary:
    """Lots that are still inside when a run ends are the slow ones, and nothing tells of them.

    So the run goes on well past the window, and is made again, longer, if that was not enough.
    """
    end = point.warm_up + point.length
    rates = dict(zip(stand_in.simulator.start_rates, point.start_rates, strict=True))
    seed = 1 + stream_key(int(point.seed), point.stream, point.start_rates, int(index)) % _SEEDS
    follow, moves = max(point.warm_up, 0.1 * end), 0
    while True:
        call = Call(rates, seed, float(f"{end + follow:.6g}"))
        try:
            lots = read_lots(stand_in.code.run(call, should_stop), call)
            moves += len(lots.released)
            reached = min(float(lots.finished.max(initial=0)), call.run_length)
            lots = lots.where(lots.released < end)
            needed = _MARGIN * float(lots.cycle_times.max(initial=0))
            if (followed := reached - end >= needed) or follow >= _PATIENCE * end:
                _refuse_silence(reached, end)
                return _summary(stand_in, point, index, lots, moves, overloaded=not followed)
        except Fault as fault:
            message = f"The simulator {stand_in.name!r} {fault}\nIt was given {call}."
            raise ModelError(message) from fault.__cause__
        follow = min(2 * max(follow, needed), _PATIENCE * end)


def _refuse_silence(reached: float, end: float) -> None:
    if reached == 0:
        raise Fault("returned no lots. If they take longer than this run, give raw_process_time.")
    if reached < end:
        raise Fault(f"finished no lot after time {reached:g}. It must go on until run_length.")


def _summary(
    stand_in: StandIn, point: Point, index: int, lots: Lots, moves: int, *, overloaded: bool
) -> Summary:
    start, end = point.warm_up, point.warm_up + point.length
    held = _with_those_stuck(lots, point) if overloaded else lots
    inside = [int(np.sum((held.released < at) & (held.finished >= at))) for at in (start, end)]
    products = [
        _product(stand_in, point, name, lots.where(lots.products == number))
        for number, name in enumerate(stand_in.simulator.start_rates)
    ]
    return Summary(
        index=index,
        moves=moves,
        overloaded=overloaded,
        elapsed=point.length,
        products=tuple(products),
        groups=_unknown_group(inside[1] - inside[0]),
        wip_trace=_mean_wip(held, np.linspace(0, end, TRACE_SLICES + 1)),
    )


def _with_those_stuck(lots: Lots, point: Point) -> Lots:
    """Lots that never left are not reported, but WIP would not be seen to grow without them."""
    end, rate = point.warm_up + point.length, sum(point.start_rates)
    released = np.linspace(0, end, max(int(rate * end), len(lots.released)), endpoint=False)
    finished = np.full(len(released), 2 * end)
    finished[: len(lots.released)] = np.sort(lots.finished)
    return Lots(np.zeros(len(released), dtype=np.int64), released, finished - released)


def _product(stand_in: StandIn, point: Point, name: str, lots: Lots) -> ProductSummary:
    start, end = point.warm_up, point.warm_up + point.length
    gap = 1 / stand_in.simulator.capacity
    shift = stand_in.simulator.raw_process_time.get(name, gap)
    times = lots.cycle_times[lots.released >= start]
    bins, counts = np.unique(bin_of(np.maximum(times, _SHORTEST * gap)), return_counts=True)
    first, second, third, fourth = (float(np.sum((times - shift) ** n)) for n in range(1, 5))
    return ProductSummary(
        name=name,
        count=len(times),
        shift=shift,
        power_sums=(first, second, third, fourth),
        minimum=float(times.min(initial=np.inf)),
        maximum=float(times.max(initial=-np.inf)),
        bins=bins.astype(np.int32),
        bin_counts=counts.astype(np.int64),
        completions=int(np.sum((lots.finished >= start) & (lots.finished < end))),
        scrapped=0,
        wip=float(_mean_wip(lots, np.array([start, end]))[0]),
    )


def _mean_wip(lots: Lots, edges: Floats) -> Floats:
    """Between each edge and the next."""

    def time_since(events: Floats) -> Floats:
        events = np.sort(events)
        passed = events.searchsorted(edges)
        return np.asarray(passed * edges - np.concatenate([[0.0], events.cumsum()])[passed])

    areas = np.diff(time_since(lots.released) - time_since(lots.finished))
    return np.maximum(areas, 0.0) / np.diff(edges)


def _unknown_group(growth: int) -> GroupSummary:
    """All that is known of it is the growth of WIP, by which an unstable load is told."""
    unknown, none = np.full(1, np.nan), np.zeros(1, dtype=np.int64)
    return GroupSummary(
        names=(NOT_REPORTED,),
        busy=unknown,
        setup=unknown,
        down=unknown,
        blocked=unknown,
        idle=unknown,
        visits=none,
        queue_time=unknown,
        queue_limit_checks=none,
        queue_limit_violations=none,
        queue_growth=np.array([growth], dtype=np.int64),
    )
