"""Three ways from one load's sample to a percentile."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

import numpy as np

from ctpipeline.procedures.sample import Sample
from ctpipeline.procedures.statistic import Statistic, name_of
from ctpipeline.stats import cornish_fisher, moments
from ctpipeline.stats.estimate import Estimate
from ctpipeline.stats.generalized_gamma import NEGLIGIBLE_LOCATION, GeneralizedGamma

Method = Literal["histogram", "moments", "cornish-fisher"]


def estimate(sample: Sample, statistic: Statistic, method: Method) -> Estimate:
    """The errors of the two approximations are their noise alone, as in their papers."""
    if method == "histogram" or isinstance(statistic, str) or not _has_shape(sample):
        return sample.estimate(statistic)
    if method == "moments":
        location, gamma = _generalized_gamma(sample)
        return sample.with_error(location + gamma.quantile(statistic))
    cumulants = moments.k_statistics(*sample.pooled, sample.shift)
    return sample.with_error(
        np.maximum(cornish_fisher.quantile(cumulants, statistic), sample.minimum)
    )


def reservations(
    sample: Sample, statistic: Statistic, method: Method, precision: float
) -> Iterator[str]:
    """Why an approximation should not be believed for this statistic."""
    if method == "histogram" or isinstance(statistic, str) or not _has_shape(sample):
        return
    name = name_of(statistic)
    if method == "moments" and not _generalized_gamma(sample)[1].matched[0]:
        yield f"no generalized gamma has the three moments, so {name} rests on two"
    if method == "cornish-fisher":
        cumulants = moments.k_statistics(*sample.pooled, sample.shift)[0]
        if not cornish_fisher.is_monotone(cumulants, statistic):
            yield f"the expansion is not monotone up to {name}"
    ours, counted = estimate(sample, statistic, method).value, sample.estimate(statistic)
    if abs(ours - counted.value) > precision * counted.value:
        yield f"{name} is {ours:.4g}, but the histogram gives {counted.value:.4g}"


def _has_shape(sample: Sample) -> bool:
    return bool(sample.pooled[0].min() >= 4 and sample.values("std").min() > 0)


def _generalized_gamma(sample: Sample) -> tuple[float, GeneralizedGamma]:
    """Of the time beyond a location that no lot has beaten."""
    is_far = sample.minimum > NEGLIGIBLE_LOCATION * sample.values("mean")[0]
    location = sample.minimum if is_far else 0.0
    beyond = moments.raw_moments(*sample.pooled, sample.shift, location)
    return location, GeneralizedGamma.match(beyond[:, :3])
