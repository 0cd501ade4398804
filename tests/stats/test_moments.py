import numpy as np
import pytest
from scipy.stats import kstat

from ctpipeline.stats import moments

pytestmark = pytest.mark.filterwarnings("error")

SHIFT = 550.0
TIMES = 700 + np.random.default_rng(1).gamma(4, 10, size=(2, 3, 50))
COUNTS = np.full((2, 3), 50)


def power_sums(times):
    return ((np.asarray(times)[..., None] - SHIFT) ** np.arange(1, 5)).sum(axis=-2)


def test_moments_about_another_origin_are_those_of_the_values():
    origins = np.array([0.0, 600.0, 700.0])
    direct = ((TIMES - origins[:, None])[..., None] ** np.arange(1, 5)).mean(axis=-2)
    assert moments.raw_moments(COUNTS, power_sums(TIMES), SHIFT, origins) == pytest.approx(direct)


def test_mean_and_standard_deviation_agree_with_numpy():
    sums = power_sums(TIMES)
    assert moments.mean(COUNTS, sums, SHIFT) == pytest.approx(TIMES.mean(axis=-1))
    assert moments.standard_deviation(COUNTS, sums) == pytest.approx(TIMES.std(axis=-1, ddof=1))


def test_k_statistics_agree_with_scipy():
    expected = np.stack([kstat(TIMES - 740, order, axis=-1) for order in range(1, 5)], axis=-1)
    expected[..., 0] += 740
    assert moments.k_statistics(COUNTS, power_sums(TIMES), SHIFT) == pytest.approx(expected)


def test_constant_times_have_no_spread_at_all():
    cumulants = moments.k_statistics(1000, power_sums(np.full(1000, 700.1)), SHIFT)
    assert cumulants[0] == pytest.approx(700.1)
    assert not cumulants[1:].any()


@pytest.mark.parametrize("count", range(5))
def test_each_cumulant_needs_as_many_lots_as_its_order(count):
    cumulants = moments.k_statistics(count, power_sums(TIMES[0, 0, :count]), SHIFT)
    assert np.isfinite(cumulants).tolist() == [order <= count for order in range(1, 5)]
