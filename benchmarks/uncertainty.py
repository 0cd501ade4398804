"""Input uncertainty beside known answers: `python -m benchmarks.uncertainty COMMAND`.

The cases are those of Biller and Mokashi (2018). Their exact answers come from the formulas of
M/M/1 queues in series, over two million draws.
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from cyclopts import App

import ctpipeline as ct
from ctpipeline.arrays import Floats
from ctpipeline.engine.point import Point
from ctpipeline.engine.replication import replicate
from ctpipeline.procedures.observation import Observation
from ctpipeline.procedures.uncertainty.demand import DemandModel
from ctpipeline.procedures.uncertainty.draws import Lottery
from ctpipeline.procedures.uncertainty.inputs import UncertainInputs
from ctpipeline.procedures.uncertainty.result import Uncertainty
from ctpipeline.stats.spread import LEVELS, quantiles, share_interval

app = App(help=__doc__)

Row = tuple[str, str]
_EXACT_DRAWS = 2_000_000


def line(start_rate: float, times: Sequence[Any], scrap: float = 0.0) -> ct.Factory:
    """Single tools in series, with scrap after the last. A number is an exponential's mean."""
    route: list[dict[str, Any]] = [
        {
            "tool_group": f"step {number}",
            "time": each
            if isinstance(each, dict)
            else {"distribution": "exponential", "mean": each},
        }
        for number, each in enumerate(times, start=1)
    ]
    route[-1]["scrap"] = scrap
    return ct.Factory.model_validate(
        {
            "tool_groups": [{"name": step["tool_group"]} for step in route],
            "products": [{"name": "A", "start_rate": start_rate, "route": route}],
        }
    )


@dataclass(frozen=True)
class Case:
    name: str
    start_rate: float
    times: tuple[float, ...]
    observations: int
    scrap: float = 0.0

    @property
    def factory(self) -> ct.Factory:
        return line(self.start_rate, self.times, self.scrap)

    @cached_property
    def exact(self) -> tuple[float, dict[Row, Floats]]:
        """The unstable share, and each measure in the stable draws."""
        random, count = np.random.default_rng(0), self.observations
        rate = self.start_rate / random.gamma(count, 1 / count, _EXACT_DRAWS)
        times = random.gamma(count, np.array(self.times) / count, (_EXACT_DRAWS, len(self.times)))
        stable = rate * times.max(axis=1) < 1
        rate, times = rate[stable], times[stable]
        loads = rate[:, None] * times
        cycle_time = (times / (1 - loads)).sum(axis=1)
        kept = 1 - random.binomial(count, self.scrap, len(rate)) / count
        values = {
            ("utilization", f"step {number + 1}"): loads[:, number]
            for number in np.argsort(self.times)[-2:]
        }
        values |= {
            ("cycle_time", "A"): cycle_time,
            ("wip", "all"): rate * cycle_time,
            ("throughput", "all"): rate * kept,
        }
        if len(self.times) == 1:
            values["cycle_time_p95", "A"] = np.log(20) * cycle_time
        return float(1 - stable.mean()), values

    def scores(self, result: Uncertainty) -> dict[Row, Floats]:
        """How far each quantile is from the exact one, in standard errors of the draws alone."""
        unstable, exact = self.exact
        found = rows_of(result)
        error = np.sqrt(LEVELS * (1 - LEVELS) / (result.draws * (1 - unstable)))
        return {
            row: (np.mean(values[:, None] <= found[row], axis=0) - LEVELS) / error
            for row, values in exact.items()
        }


def rows_of(result: Uncertainty) -> dict[Row, Floats]:
    """The median, the lower end and the upper end."""
    return {(row[0], row[1]): np.array(row[2:]) for row in result.table().itertuples(index=False)}


BUSY = Case("λ 14, μ 20, N 100", 14, (1 / 20,), 100)
WELL_KNOWN = Case("λ 16, μ 20, N 1000", 16, (1 / 20,), 1000)
YIELD_LOSS = Case("λ 16, μ 20, N 100, 10% loss", 16, (1 / 20,), 100, scrap=0.1)
TEN_STATIONS = Case(
    "Ten stations, N 50", 1 / 200, (160, 0.8, 0.87, 0.8, 0.85, 45, 170, 45, 55, 67.5), 50
)


@contextmanager
def timed() -> Iterator[None]:
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    print(f"  {time.perf_counter() - wall:.0f} s, {time.process_time() - cpu:.0f} CPU-s")


def _ends(values: Floats, form: str = ".4g") -> str:
    return ", ".join(format(each, form) for each in values[[1, 0, 2]])


def _headline(name: str, result: Uncertainty) -> None:
    print(
        f"{name}: {result.moves:,} moves, {result.simulated_draws} draws simulated, converged: "
        f"{result.converged}, unstable: {result.unstable_probability:.1%}"
    )


@app.command
def paper(draws: int = 1000, seed: int = 1) -> None:
    """The paper's cases: each quantile, the exact one, and the gap in standard errors."""
    for case in (BUSY, WELL_KNOWN, YIELD_LOSS, TEN_STATIONS):
        with timed():
            result = ct.propagate_uncertainty(
                case.factory, observations=case.observations, draws=draws, seed=seed
            )
            _headline(case.name, result)
        unstable, exact = case.exact
        print(f"  exactly unstable: {unstable:.1%}")
        for row, scores in case.scores(result).items():
            found, true = _ends(rows_of(result)[row]), _ends(quantiles(exact[row]))
            print(f"  {' '.join(row):20} {found:30} exact {true:30} {_ends(scores, '+.1f')}")
    print(result.contributions("tool_group").head(3), result.bottlenecks().head(3), sep="\n")


@app.command
def coverage(sets: int = 100, first: int = 0, observations: int = 100) -> None:
    """How often the interval holds the true mean cycle time, over data sets from a known queue."""
    case, held = replace(BUSY, observations=observations), 0
    truth = 1 / (1 / case.times[0] - case.start_rate)
    with timed(), warnings.catch_warnings(action="ignore", category=ct.StudyWarning):
        for seed in range(first, first + sets):
            random = np.random.default_rng(seed)
            gaps = random.exponential(1 / case.start_rate, observations)
            times = random.exponential(case.times[0], observations)
            fitted = {
                "distribution": "exponential",
                "mean": times.mean(),
                "observations": list(times),
            }
            model = line(1 / gaps.mean(), [fitted]).model_dump()
            model["products"][0]["start_rate_observations"] = list(gaps)
            result = ct.propagate_uncertainty(
                ct.Factory.model_validate(model),
                draws=1000,
                percentiles=[],
                seed=seed,
                max_moves=4_000_000,
            )
            _, lower, upper = rows_of(result)["cycle_time", "A"]
            held += lower <= truth <= upper < np.inf
            if (done := seed - first + 1) % 10 == 0 or done == sets:
                least, most = share_interval(held, done)
                print(f"Held in {held} of {done}: {held / done:.1%} ({least:.1%} to {most:.1%})")


@app.command
def direct(model: str, observations: int, length: float, draws: int = 200, seed: int = 1) -> None:
    """The metamodel beside the paper's way: every draw simulated, for so long a time.

    Choose enough observations that no draw comes near capacity. The direct ends include the noise
    of single runs.
    """
    factory = ct.load_factory(model)
    with timed(), warnings.catch_warnings(action="ignore", category=ct.StudyWarning):
        result = ct.propagate_uncertainty(
            factory, observations=observations, draws=draws, seed=seed
        )
        _headline(factory.name, result)
    inputs = UncertainInputs(factory, observations)
    drawn, whole = Lottery(inputs, draws, seed).draws(), result.capacity.products[-1]
    planned = np.array([product.start_rate for product in factory.products])
    values = []
    for row, rates in enumerate(DemandModel(inputs).start_rates(drawn, planned)):
        point = Point(
            drawn.take([row]).factory(inputs), tuple(rates), length / 10, length, seed, str(row)
        )
        sample = Observation.of(point, [replicate(point, 0)], settled=True).samples[whole]
        values.append([sample.values("mean")[0], sample.values(0.95)[0]])
    for measure, true in zip(
        ("cycle_time", "cycle_time_p95"), quantiles(np.array(values)).T, strict=True
    ):
        print(f"  {measure:16} {_ends(rows_of(result)[measure, whole]):26} direct {_ends(true)}")


@app.command
def fab(model: str, observations: int = 50, store: str | None = None) -> None:
    """The time that a study with its defaults takes."""
    with timed():
        result = ct.propagate_uncertainty(model, observations=observations, store=store)
        _headline(result.capacity.name, result)
    whole = result.capacity.products[-1]
    for measure in ("cycle_time", "cycle_time_p95"):
        print(f"  {measure:16} {_ends(rows_of(result)[measure, whole])}")
    print(result.contributions().head(3), result.bottlenecks().head(3), sep="\n")


if __name__ == "__main__":
    app()
