import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import gamma

from ctpipeline.stats import mixture
from ctpipeline.stats.estimate import Interval

WEIGHTS = np.array([[0.7], [0.3]])
WIDE, NARROW = (
    [gamma(1, scale=2), gamma(4, scale=3)],
    [gamma(300, scale=0.1), gamma(300, scale=0.16)],
)


def exact(parts, probability):
    return brentq(lambda t: WEIGHTS[:, 0] @ [each.cdf(t) for each in parts] - probability, 0, 999)


def quantiles(parts):
    return np.array([[each.ppf(mixture.PROBABILITIES)] for each in parts])


@pytest.mark.parametrize("parts", [WIDE, NARROW])
@pytest.mark.parametrize("probability", [0.1, 0.5, 0.69, 0.71, 0.95, 0.99])
def test_a_quantile_is_that_of_the_mixed_distribution(parts, probability):
    known = quantiles(parts)
    found = mixture.quantile(WEIGHTS, Interval(known, 0.98 * known, 1.03 * known), probability)
    assert np.ravel(found) == pytest.approx(
        exact(parts, probability) * np.array([1, 0.98, 1.03]), rel=3e-3
    )


def test_a_tail_without_a_bound_never_shortens_the_interval():
    known = quantiles(WIDE)
    upper = np.where(np.array(mixture.PROBABILITIES) > 0.99, np.inf, known)
    for probability in (0.5, 0.9, 0.95, 0.97):
        bound = mixture.quantile(WEIGHTS, Interval(known, known, upper), probability).upper[0]
        assert 0.997 < bound / exact(WIDE, probability) < 1.1
    assert mixture.quantile(WEIGHTS, Interval(known, known, upper), 0.999).upper[0] == np.inf


def test_the_variance_is_that_within_the_products_and_that_between_them():
    means, deviations = (
        Interval(*[np.array([[each.moment(1) if first else each.std()] for each in WIDE])] * 3)
        for first in (True, False)
    )
    first, second = (WEIGHTS[:, 0] @ [each.moment(order) for each in WIDE] for order in (1, 2))
    assert np.ravel(mixture.mean(WEIGHTS, means)) == pytest.approx(first)
    assert np.ravel(mixture.standard_deviation(WEIGHTS, means, deviations)) == pytest.approx(
        np.sqrt(second - first**2)
    )
