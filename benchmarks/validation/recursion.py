"""Lindley's recursion in place of the engine, for the cases that take the engine hours.

A line of single FIFO tools needs no event calendar. The procedures, which are what the validation
is about, get the same kind of summaries and run unchanged.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np

from ctpipeline.arrays import BIN_SHIFT, Floats
from ctpipeline.engine.layout.keys import stream_key
from ctpipeline.engine.point import Point
from ctpipeline.engine.summary import TRACE_SLICES, GroupSummary, ProductSummary, Summary
from ctpipeline.model.distributions import Distribution, Erlang, Exponential, Hyperexponential
from ctpipeline.model.factory import Factory
from ctpipeline.procedures.procedure import Evidence, Plan
from ctpipeline.procedures.request import Request

_FIRST_BIN, _BINS = (1023 - 24) * 256, 48 * 256


def study(request: Request, factory: Factory) -> Any:
    procedure, evidence = request.procedure(factory), Evidence()

    def extended(plan: Plan) -> Evidence:
        return evidence.extended(
            {point: [replicate(point, i) for i in each] for point, each in plan.items()}
        )

    while plan := procedure.pilot(evidence):
        evidence = extended(plan)
    while not procedure.check(fit := procedure.fit(evidence)).done and (
        plan := procedure.plan(evidence, fit)
    ):
        evidence = extended(plan)
    return procedure.conclude(evidence, fit)


def replicate(point: Point, index: int) -> Summary:
    factory, (rate,) = point.factory, point.start_rates
    (product,) = factory.products
    random = np.random.Generator(np.random.SFC64(stream_key(point.seed, point.stream, rate, index)))
    end = point.warm_up + point.length
    lots = int(rate * end + 7 * np.sqrt(rate * end) + 20)
    gaps = random.standard_exponential(lots) if product.release == "poisson" else np.ones(lots)
    steps = factory.steps(product.route)
    services = np.array([_draw(random, step.time, lots) for step in steps])
    for service, group in zip(services, factory.tool_groups, strict=True):
        for outage in group.outages:
            # Failures without memory, on the busy clock, lengthen the lots that they strike.
            assert outage.clock == "busy" and isinstance(outage.between, Exponential)
            work = np.cumsum(service)
            failures = random.uniform(0, work[-1], random.poisson(work[-1] / outage.between.mean))
            np.add.at(
                service, work.searchsorted(failures), _draw(random, outage.duration, len(failures))
            )

    shift = float(len(steps))
    started, sums, extremes, histogram, area = _line(
        gaps / rate, services, point.warm_up, end, shift
    )
    used, count = np.flatnonzero(histogram != 0), int(histogram.sum())
    cycle_times = ProductSummary(
        name=product.name,
        count=count,
        shift=shift,
        power_sums=sums,
        minimum=extremes[0],
        maximum=extremes[1],
        bins=(used + _FIRST_BIN).astype(np.int32),
        bin_counts=histogram[used],
        completions=count,
        scrapped=0,
        wip=(sums[0] + count * shift) / point.length,
    )
    unknown: Any = np.zeros(len(steps))
    groups = GroupSummary(tuple(group.name for group in factory.tool_groups), *10 * [unknown])
    return Summary(
        index,
        started * len(steps),
        False,
        point.length,
        (cycle_times,),
        groups,
        area * TRACE_SLICES / end,
    )


def _draw(random: np.random.Generator, time: Distribution | None, size: int) -> Floats:
    match time:
        case Exponential(mean=mean):
            return mean * random.standard_exponential(size)
        case Erlang(mean=mean, shape=shape):
            return np.asarray(random.standard_exponential((shape, size)).sum(axis=0) * mean / shape)
        case Hyperexponential(mean=mean, cv=cv):
            rare = (1 - np.sqrt((cv**2 - 1) / (cv**2 + 1))) / 2
            times = random.standard_exponential(size) * (mean / 2 / (1 - rare))
            times[random.random(size) < rare] *= (1 - rare) / rare
            return np.asarray(times)
    raise NotImplementedError(f"the recursion does not draw from {time!r}")


@numba.njit
def _line(gaps: Floats, services: Floats, warm_up: float, end: float, shift: float) -> Any:
    free, area = np.zeros(len(services)), np.zeros(TRACE_SLICES)
    histogram, width = np.zeros(_BINS, dtype=np.int64), end / TRACE_SLICES
    first = second = third = fourth = released = most = 0.0
    least, lot, current = np.inf, 0, 0
    while released < end:
        done = released
        for tool in range(len(free)):
            done = free[tool] = max(done, free[tool]) + services[tool, lot]
        while released >= (current + 1) * width and current < TRACE_SLICES - 1:
            current += 1
        since, part = released, current
        while part < TRACE_SLICES and since < done:
            area[part] += min(done, (part + 1) * width) - since
            part += 1
            since = part * width
        if released >= warm_up:
            time = done - released
            beyond = time - shift
            first, second = first + beyond, second + beyond**2
            third, fourth = third + beyond**3, fourth + beyond**4
            least, most = min(least, time), max(most, time)
            bits: Any = np.float64(time).view(np.int64)
            histogram[max((bits >> BIN_SHIFT) - _FIRST_BIN, 0)] += 1
        released += gaps[lot]
        lot += 1
    return lot, (first, second, third, fourth), (least, most), histogram, area
