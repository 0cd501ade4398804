import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from ctpipeline.stats.cornish_fisher import is_monotone, quantile

pytestmark = pytest.mark.filterwarnings("error")


def test_errors_on_an_exponential_are_the_known_ones():
    probabilities = np.array([0.3, 0.5, 0.7, 0.9, 0.97])
    found = quantile([5, 5**2, 2 * 5**3, 6 * 5**4], probabilities)
    errors = 100 * (found / (-5 * np.log1p(-probabilities)) - 1)
    assert errors == pytest.approx([-6.9, -3.8, -1.6, 0.1, 1.1], abs=0.05)


def test_a_normal_and_a_constant_are_exact():
    cumulants = [[10, 4, 0, 0], [10, 0, 0, 0]]
    assert quantile(cumulants, 0.95) == pytest.approx([10 + 2 * ndtri(0.95), 10])
    assert is_monotone(cumulants, 0.95).all()


@pytest.mark.parametrize("probability", [0.01, 0.3, 0.95, 0.9999])
def test_monotone_means_rising_on_a_fine_grid(probability):
    rng = np.random.default_rng(1)
    cumulants = rng.uniform([1, 1, -3, -1], [1, 1, 5, 30], size=(300, 4))
    grid = ndtr(np.sort(np.linspace(0, ndtri(probability), 2000)))
    rising = (np.diff(quantile(cumulants[:, None], grid)) > 0).all(axis=1)
    assert 0 < rising.sum() < 300
    assert is_monotone(cumulants, probability).tolist() == rising.tolist()
