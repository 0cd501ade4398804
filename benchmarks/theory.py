"""Small factories whose steady-state cycle times are known exactly.

With phase-type process times and renewal releases, a lot's wait at one tool is phase-type too
(the GI/PH/1 queue), and so is its cycle time.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm
from scipy.optimize import brentq

from ctpipeline.model.factory import Factory

PLANNED_LOAD = 0.8

_Release = Literal["poisson", "constant"]


@dataclass(frozen=True, eq=False)
class PhaseType:
    """The time until a Markov chain leaves its phases."""

    start: NDArray[np.float64]
    """The chance of starting in each phase. What is missing from 1 is the chance of no time."""
    rates: NDArray[np.float64]

    @property
    def exits(self) -> NDArray[np.float64]:
        return np.asarray(-self.rates.sum(axis=1))

    def then(self, other: PhaseType) -> PhaseType:
        """The sum of this time and an independent other."""
        start = np.concatenate([self.start, (1 - self.start.sum()) * other.start])
        onward = np.outer(self.exits, other.start)
        rates = np.block([[self.rates, onward], [np.zeros_like(onward.T), other.rates]])
        return PhaseType(start, rates)

    def moment(self, order: int) -> float:
        powered = np.linalg.matrix_power(-self.rates, -order)
        return math.factorial(order) * float((self.start @ powered).sum())

    def survival(self, time: float) -> float:
        return float((self.start @ expm(self.rates * time)).sum())

    def quantile(self, probability: float) -> float:
        markov_bound = self.moment(1) / (1 - probability)
        return float(brentq(lambda time: self.survival(time) - (1 - probability), 0, markov_bound))


@dataclass(frozen=True, eq=False)
class Case:
    """A factory with one product, "A", whose steps take 1 on average, planned at load 0.8."""

    name: str
    factory: Factory
    cycle_time: Callable[[float], PhaseType]
    """Its distribution at a load."""

    def exact(self, load: float, statistic: str) -> float:
        """The cycle time's "mean", its "std", or a percentile such as "p95" or "p99.9"."""
        return _exact(self, float(load), statistic)


@cache
def _exact(case: Case, load: float, statistic: str) -> float:
    if not 0 < load < 1:
        raise ValueError(f"load {load:g} has no steady state; give one between 0 and 1")
    time = case.cycle_time(load)
    if statistic == "mean":
        return time.moment(1)
    if statistic == "std":
        return math.sqrt(time.moment(2) - time.moment(1) ** 2)
    return time.quantile(float(statistic.removeprefix("p")) / 100)


def _erlang(shape: int, mean: float = 1.0) -> PhaseType:
    return PhaseType(np.eye(shape)[0], (np.eye(shape, k=1) - np.eye(shape)) * shape / mean)


def _hyperexponential(cv_squared: float) -> PhaseType:
    """With mean 1, to which each branch gives half."""
    first = (1 + math.sqrt((cv_squared - 1) / (cv_squared + 1))) / 2
    start = np.array([first, 1 - first])
    return PhaseType(start, np.diag(-2 * start))


def _interrupted_exponential(between: float, repair: float) -> PhaseType:
    """The time for which a lot holds its tool: the phases are running, and under repair."""
    rates = np.array([[-1 - 1 / between, 1 / between], [1 / repair, -1 / repair]])
    return PhaseType(np.array([1.0, 0.0]), rates)


@cache
def _time_in_queue(service: PhaseType, release: _Release, load: float) -> PhaseType:
    """Wait and service at one FIFO tool."""
    gap = service.moment(1) / load

    def wait(start: NDArray[np.float64]) -> PhaseType:
        return PhaseType(start, service.rates + np.outer(service.exits, start))

    if release == "poisson":
        return wait(service.start @ np.linalg.inv(-service.rates) / gap).then(service)
    start = np.zeros_like(service.start)
    while True:
        last, start = start, service.start @ expm(wait(start).rates * gap)
        if np.abs(start - last).max() < 1e-14:
            return wait(start).then(service)


def _line(
    name: str,
    time: dict[str, Any],
    *,
    release: _Release = "poisson",
    capacity: float = 1.0,
    steps: int = 1,
    outages: tuple[dict[str, Any], ...] = (),
) -> Factory:
    tools = [f"Tool{number}" for number in range(1, steps + 1)]
    product = {
        "name": "A",
        "start_rate": PLANNED_LOAD * capacity,
        "release": release,
        "route": [{"tool_group": tool, "time": time} for tool in tools],
    }
    groups = [{"name": tool, "outages": outages} for tool in tools]
    return Factory.model_validate({"name": name, "tool_groups": groups, "products": [product]})


def _queue(
    name: str,
    release: _Release,
    time: dict[str, Any],
    service: PhaseType,
    *outages: dict[str, Any],
) -> Case:
    factory = _line(name, time, release=release, capacity=1 / service.moment(1), outages=outages)
    return Case(name, factory, partial(_time_in_queue, service, release))


_EXPONENTIAL = {"distribution": "exponential", "mean": 1}
_ERLANG = {"distribution": "erlang", "mean": 1, "shape": 2}
_HYPEREXPONENTIAL = {"distribution": "hyperexponential", "mean": 1, "cv": math.sqrt(8)}
_FAILURE = {
    "name": "failure",
    "clock": "busy",
    "interrupts": True,
    "between": {"distribution": "exponential", "mean": 100},
    "duration": {"distribution": "exponential", "mean": 10},
}

CASES = {
    case.name: case
    for case in (
        _queue("M/M/1", "poisson", _EXPONENTIAL, _erlang(1)),
        _queue("M/E2/1", "poisson", _ERLANG, _erlang(2)),
        _queue("D/E2/1", "constant", _ERLANG, _erlang(2)),
        _queue("D/M/1", "constant", _EXPONENTIAL, _erlang(1)),
        _queue("M/H2/1", "poisson", _HYPEREXPONENTIAL, _hyperexponential(8)),
        _queue("failures", "poisson", _EXPONENTIAL, _interrupted_exponential(100, 10), _FAILURE),
        Case(
            "tandem",
            _line("tandem", _EXPONENTIAL, steps=3),
            lambda load: _erlang(3, mean=3 / (1 - load)),
        ),
    )
}
