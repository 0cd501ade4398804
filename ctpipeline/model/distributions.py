"""Random times. Each knows its `mean`, `cv` (standard deviation over mean) and `least` value."""

from __future__ import annotations

import math
from statistics import fmean, pstdev
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_serializer, model_validator

from ctpipeline.model.fields import Count, NonNegative, Observations, Part, Positive

_Cv = Annotated[Positive, Field(ge=1e-3, le=100)]


class Constant(Part):
    """Written as a bare number."""

    distribution: Literal["constant"] = "constant"
    mean: NonNegative

    @property
    def cv(self) -> float:
        return 0.0

    @property
    def least(self) -> float:
        return self.mean

    @model_serializer
    def _as_number(self) -> float:
        return self.mean


class Random(Part):
    """What every distribution but the constant has."""

    observations: Observations | None = None
    """How many observations lie behind it, or the observations themselves."""

    @property
    def least(self) -> float:
        return 0.0


class Exponential(Random):
    distribution: Literal["exponential"]
    mean: Positive

    @property
    def cv(self) -> float:
        return 1.0


class Erlang(Random):
    distribution: Literal["erlang"]
    mean: Positive
    shape: Count

    @property
    def cv(self) -> float:
        return 1 / math.sqrt(self.shape)


class Gamma(Random):
    distribution: Literal["gamma"]
    mean: Positive
    cv: _Cv


class Lognormal(Random):
    distribution: Literal["lognormal"]
    mean: Positive
    cv: _Cv


class Weibull(Random):
    distribution: Literal["weibull"]
    mean: Positive
    cv: _Cv


class Hyperexponential(Random):
    """Two exponential branches with balanced means."""

    distribution: Literal["hyperexponential"]
    mean: Positive
    cv: Annotated[Positive, Field(ge=1, le=100)]


class Uniform(Random):
    distribution: Literal["uniform"]
    low: NonNegative
    high: Positive

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"low ({self.low:g}) is above high ({self.high:g}); swap them")
        return self

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    @property
    def cv(self) -> float:
        return (self.high - self.low) / math.sqrt(12) / self.mean

    @property
    def least(self) -> float:
        return self.low


class Triangular(Random):
    distribution: Literal["triangular"]
    low: NonNegative
    mode: NonNegative
    high: Positive

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.low <= self.mode <= self.high:
            raise ValueError("low, mode and high must not decrease; put them in that order")
        return self

    @property
    def mean(self) -> float:
        return (self.low + self.mode + self.high) / 3

    @property
    def cv(self) -> float:
        rise, fall = self.mode - self.low, self.high - self.mode
        return math.sqrt((rise**2 + rise * fall + fall**2) / 18) / self.mean

    @property
    def least(self) -> float:
        return self.low


class Empirical(Random):
    """Each of the values is equally likely."""

    distribution: Literal["empirical"]
    values: Annotated[tuple[NonNegative, ...], Field(min_length=1)]

    @property
    def mean(self) -> float:
        return fmean(self.values)

    @property
    def cv(self) -> float:
        return pstdev(self.values) / self.mean if self.mean else 0.0

    @property
    def least(self) -> float:
        return min(self.values)


def _number_as_constant(value: Any) -> Any:
    if isinstance(value, dict | Part):
        return value
    return {"distribution": "constant", "mean": value}


Distribution = Annotated[
    Constant
    | Exponential
    | Erlang
    | Gamma
    | Lognormal
    | Weibull
    | Hyperexponential
    | Uniform
    | Triangular
    | Empirical,
    Field(discriminator="distribution"),
    BeforeValidator(_number_as_constant),
]


def mean_of(time: Distribution | None) -> float:
    """The mean of a time that may be left out."""
    return 0.0 if time is None else time.mean


def weibull_shape(cv: float) -> float:
    """Of the Weibull distribution with this cv."""
    from scipy.optimize import brentq  # Slow to import, and few models need it.

    def excess(power: float) -> float:
        return math.lgamma(1 + 2 * power) - 2 * math.lgamma(1 + power) - math.log1p(cv**2)

    return 1 / float(brentq(excess, 1e-5, 20))
