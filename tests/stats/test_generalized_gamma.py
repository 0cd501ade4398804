import numpy as np
import pytest
from scipy import stats
from scipy.special import gammaln

from ctpipeline.stats import log_gamma
from ctpipeline.stats.generalized_gamma import GeneralizedGamma

pytestmark = pytest.mark.filterwarnings("error")

PROBABILITIES = np.array([0.01, 0.5, 0.95, 0.9999])
MEMBERS = {
    "exponential": stats.expon(scale=20),
    "gamma, cv 0.01": stats.gamma(10_000),
    "gamma, cv 5": stats.gamma(0.04),
    "lognormal": stats.lognorm(0.5, scale=700),
    "lognormal, cv 5": stats.lognorm(1.805),
    "Weibull, skewed to the left": stats.weibull_min(12),
    "inverse gamma": stats.invgamma(3.5),
    "negative exponent": stats.gengamma(0.5, -9),
}


def moments_of(member):
    return np.array([member.moment(order) for order in (1, 2, 3)])


def moments_with(cv, skewness):
    return np.stack(np.broadcast_arrays(1.0, 1 + cv**2, 1 + 3 * cv**2 + skewness * cv**3), axis=-1)


@pytest.mark.parametrize("name", MEMBERS)
def test_a_member_is_found_from_its_moments(name):
    member = MEMBERS[name]
    found = GeneralizedGamma.match(moments_of(member))
    times = member.ppf(PROBABILITIES)
    assert found.matched
    assert found.quantile(PROBABILITIES) == pytest.approx(times, rel=1e-6)
    assert found.cdf(times) == pytest.approx(PROBABILITIES, rel=1e-6)


def test_members_are_found_all_over_the_family():
    rng = np.random.default_rng(1)
    shape, spread = rng.uniform(-5.5, 5.5, 1500), np.exp(rng.uniform(-4.6, 1, 1500))
    exists = (1 + 3 * shape * spread > 1e-3) & (np.abs(shape) > 0.1)
    a, k = shape[exists, None] ** -2, (shape / spread)[exists, None]
    found = GeneralizedGamma.match(np.exp(gammaln(a + np.arange(1, 4) / k) - gammaln(a)))
    assert found.matched.all()
    assert found.shape == pytest.approx(shape[exists], rel=1e-3)


@pytest.mark.parametrize("edge", [-0.005, 0.005])
def test_the_series_near_the_lognormal_joins_the_exact_form(edge):
    shapes = edge * np.array([[1 - 1e-9], [1 + 1e-9]])
    series, exact = log_gamma.quantile(shapes, PROBABILITIES)
    assert series == pytest.approx(exact, abs=1e-8)
    assert log_gamma.survival(shapes, exact) == pytest.approx(np.tile(1 - PROBABILITIES, (2, 1)))


@pytest.mark.parametrize(
    "moments",
    [moments_with(cv, skewness) for cv, skewness in [(1, 2), (0.5, 1.625), (0.2, -0.7), (3, 20)]]
    + [moments_with(0.2, 9), moments_with(0.3, -3)],
)
def test_gradients_agree_with_finite_differences(moments):
    moments = moments * 7.0 ** np.arange(1, 4)
    steps = 1e-7 * np.diag(moments)
    here, above, below = map(GeneralizedGamma.match, (moments, moments + steps, moments - steps))
    for probability in (0.3, 0.95):
        time = here.quantile(probability)
        for name, argument in (("quantile", probability), ("survival", time)):
            change = getattr(above, name)(argument) - getattr(below, name)(argument)
            gradient = getattr(here, f"{name}_gradient")(argument)
            assert gradient * moments == pytest.approx(change / 2e-7, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("cv, skewness", [(0.05, 6), (0.05, -6), (2, 0), (1e-5, 0)])
def test_a_stand_in_is_flagged_and_keeps_mean_and_variance(cv, skewness):
    found = GeneralizedGamma.match(moments_with(cv, skewness))
    times = found.quantile((np.arange(20_000) + 0.5) / 20_000)
    assert not found.matched
    assert (times.mean(), times.std()) == pytest.approx((1, cv), rel=5e-3)


def test_a_constant_is_matched():
    found = GeneralizedGamma.match([7.3, 7.3**2, 7.3**3])
    assert found.matched
    assert found.quantile(PROBABILITIES) == pytest.approx(7.3)
    assert found.quantile_gradient(0.95) == pytest.approx([1, 0, 0])
    assert found.survival([-1, 7.2, 7.3, 7.4]).tolist() == [1, 1, 0, 0]


def test_times_beyond_either_end_are_certain():
    found = GeneralizedGamma.match([1, 2, 6])
    assert found.survival([-1, 0, 1e300, np.inf]).tolist() == [1, 1, 0, 0]


def test_no_moments_give_nan():
    rng = np.random.default_rng(1)
    odd = [[0, 0, 0], [-1, 2, 3], [1, 0.5, 1], [1, 2, -5], [1, -1, 0]]
    wild = moments_with(np.exp(rng.uniform(-9, 3, 500)), np.sinh(rng.uniform(-4, 10, 500)))
    found = GeneralizedGamma.match(np.vstack([odd, wild]))
    assert found.matched[:5].tolist() == [True, False, False, False, False]
    for values in (found.quantile(0.99), found.quantile_gradient(0.01), found.survival_gradient(1)):
        assert np.isfinite(values).all()
