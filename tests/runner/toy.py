"""A small real kind of study: a queue's mean cycle time at a few loads, or for a few variants."""

import math

import numpy as np
import pandas as pd

from ctpipeline.engine.point import Point
from ctpipeline.model.capacity import analyse
from ctpipeline.model.factory import Factory
from ctpipeline.procedures.procedure import Progress
from ctpipeline.procedures.request import Request
from ctpipeline.procedures.result import Result
from ctpipeline.runner.direct import drive
from ctpipeline.runner.inputs import Inputs
from ctpipeline.runner.run import Run
from ctpipeline.runner.workers import workers_of


def queue(time=1.0, products=("A",), name="Queue"):
    """M/M/1, whose mean cycle time is time / (1 - load)."""
    step = {"tool_group": "Tool", "time": {"distribution": "exponential", "mean": time}}
    return Factory.model_validate(
        {
            "name": name,
            "tool_groups": [{"name": "Tool"}],
            "products": [{"name": each, "start_rate": 0.2, "route": [step]} for each in products],
        }
    )


class Means(Result):
    means: tuple[float, ...]
    errors: tuple[float, ...]

    def table(self):
        return pd.DataFrame({"estimate": self.means, "error": self.errors})


class ToyRequest(Request):
    kind = "toy"
    result_type = Means

    loads: tuple[float, ...] = (0.5, 0.7)
    precision: float = 0.02
    length: float = 2000
    variants: int = 0
    """Also so many factories that are no input of the study, as draws of uncertain inputs are."""

    def procedure(self, *factories):
        return Toy(self, factories)


class Toy:
    def __init__(self, request, factories):
        self.request, self.capacity = request, analyse(factories[0])
        variants = [queue(1 + (n + 1) / 1000) for n in range(request.variants)]
        self.points = [
            Point(each, analyse(each).start_rates(load), 200, request.length, request.seed)
            for each in (*factories, *variants)
            for load in request.loads
        ]

    def pilot(self, evidence):
        return evidence.missing(dict.fromkeys(self.points, 4))

    def fit(self, evidence):
        products = [[summary.products[0] for summary in evidence[p]] for p in self.points]
        means = np.array([[p.shift + p.power_sums[0] / p.count for p in row] for row in products])
        return means.mean(axis=1), means.std(axis=1, ddof=1) / math.sqrt(means.shape[1])

    def check(self, fit):
        precision = float(max(1.96 * fit[1] / fit[0]))
        return Progress(precision, self.request.precision, precision <= self.request.precision)

    def plan(self, evidence, fit):
        if 2 * evidence.moves > self.request.max_moves:
            return {}
        return evidence.missing({point: 2 * len(evidence[point]) for point in self.points})

    def conclude(self, evidence, fit):
        progress = self.check(fit)
        return Means(
            capacity=self.capacity,
            moves=evidence.moves,
            converged=progress.done,
            precision=progress.precision,
            warnings=() if progress.done else ("The budget ran out.",),
            means=tuple(fit[0]),
            errors=tuple(fit[1]),
        )


def run_toy(*factories, store=None, executor=None, **asked):
    """The result, and the stored study's overview if there is a store."""
    inputs = Inputs(ToyRequest(**asked), factories or [queue()])
    run = Run(inputs, store, lambda: workers_of(executor))
    return drive(run), run.study and run.study.overview
