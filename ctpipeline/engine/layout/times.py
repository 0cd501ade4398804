"""The table of distributions."""

from __future__ import annotations

import math

from ctpipeline.engine.kernel import records
from ctpipeline.engine.kernel.records import Time
from ctpipeline.engine.kernel.tables import NONE
from ctpipeline.model import distributions
from ctpipeline.model.distributions import Distribution

_MOST_ERLANG_STAGES = 6  # Beyond this, drawing a gamma is quicker.


class Times:
    """Collects distributions, each once."""

    def __init__(self) -> None:
        self.rows: list[Time] = []
        self.values: list[float] = []
        self._known: dict[Distribution, int] = {}

    def add(self, time: Distribution | None) -> int:
        if time is None:
            return NONE
        row = self._known.setdefault(time, len(self.rows))
        if row == len(self.rows):
            self.rows.append(self._row(time))
        return row

    def _row(self, time: Distribution) -> Time:
        mean, cv = time.mean, time.cv
        match time:
            case _ if cv == 0:
                return Time(records.CONSTANT, mean)
            case distributions.Exponential():
                return Time(records.EXPONENTIAL, mean)
            case distributions.Erlang(shape=shape) if shape <= _MOST_ERLANG_STAGES:
                return Time(records.ERLANG, mean / shape, shape)
            case distributions.Erlang() | distributions.Gamma():
                return Time(records.GAMMA, mean * cv**2, cv**-2)
            case distributions.Lognormal():
                variance = math.log1p(cv**2)
                return Time(records.LOGNORMAL, math.log(mean) - variance / 2, math.sqrt(variance))
            case distributions.Weibull():
                power = 1 / distributions.weibull_shape(cv)
                return Time(records.WEIBULL, mean / math.gamma(1 + power), power)
            case distributions.Hyperexponential():
                chance = (1 + math.sqrt((cv**2 - 1) / (cv**2 + 1))) / 2
                return Time(
                    records.HYPEREXPONENTIAL, mean / 2 / chance, mean / 2 / (1 - chance), chance
                )
            case distributions.Uniform(low=low, high=high):
                return Time(records.UNIFORM, low, high - low)
            case distributions.Triangular(low=low, mode=mode, high=high):
                return Time(records.TRIANGULAR, low, high - low, (mode - low) / (high - low))
            case distributions.Empirical(values=values):
                self.values += values
                return Time(records.EMPIRICAL, len(self.values) - len(values), len(values))
        raise TypeError(f"the engine cannot draw from {time!r}")
