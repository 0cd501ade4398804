import numpy as np
import pytest

from benchmarks.theory import CASES
from ctpipeline.stats import moment_regression
from ctpipeline.stats.moment_curves import MomentCurves
from tests.stats.known_moments import fab_time, fit_fab, fit_queue, fit_times

pytestmark = pytest.mark.filterwarnings("error")

LOADS = [0.7, 0.74, 0.82, 0.9, 0.95]
BETWEEN = np.array([0.7, 0.78, 0.86, 0.93, 0.95])
STATISTICS = {"mean": "mean", "std": "std", "p50": 0.5, "p95": 0.95}
FABS = {
    "rising": lambda x: 620 + 60 * x + 12 / (1 - x),
    "flat": lambda x: 800 + 0 * x,
    "U-shaped": lambda x: 640 + 1500 * (x - 0.85) ** 2 + 3 / (1 - x),
}


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def exact(name, loads, statistic):
    return np.array([CASES[name].exact(load, statistic) for load in loads])


@pytest.mark.parametrize(
    "loads",
    [LOADS, [0.7, 0.95], [0.8, 0.805, 0.81], [0.2, 0.37, 0.62, 0.86, 0.99]],
    ids=["usual", "pilot", "narrow", "wide"],
)
@pytest.mark.parametrize("name", ["M/M/1", "tandem"])
def test_exact_moments_give_exact_statistics_between_the_loads(rng, name, loads):
    fit = fit_queue(rng, dict.fromkeys(loads, 3), name=name, noise=0)
    between = np.linspace(loads[0], loads[-1], 7)
    assert fit.matched(between).all()
    for label, statistic in STATISTICS.items():
        estimate, error = fit.estimate(between, statistic)
        assert estimate == pytest.approx(exact(name, between, label), rel=1e-5)
        assert not error.any()


def test_the_generalized_gamma_has_its_known_bias_on_a_heavy_tail(rng):
    fit = fit_queue(rng, dict.fromkeys(LOADS, 3), name="M/H2/1", noise=0)
    bias = [
        fit.estimate(0.7, p / 100)[0] / CASES["M/H2/1"].exact(0.7, f"p{p}") for p in (50, 85, 95)
    ]
    assert bias == pytest.approx([1.21, 0.983, 1.014], abs=0.005)


def assert_errors_match_the_scatter(fits, time):
    found = np.array(
        [
            [*(times.estimate(each) for each in STATISTICS.values()), times.survival(time)]
            for times in (fit.at(BETWEEN) for fit in fits)
        ]
    )
    # A variance, unlike its root, averages to the truth. 100 repeats give a root to within 7%.
    ratios = np.sqrt((found[:, :, 1] ** 2).mean(axis=0)) / found[:, :, 0].std(axis=0)
    assert ratios == pytest.approx(1, abs=0.3)


def test_errors_match_the_scatter_of_repeated_fits_of_a_queue(rng, monkeypatch):
    # The paper's errors take the orders as given, so no term may be added by chance.
    monkeypatch.setattr(moment_regression, "_TERM_LEVEL", 0)
    monkeypatch.setattr(moment_regression, "_LACK_OF_FIT_LEVEL", 0)
    fits = [fit_queue(rng, dict.fromkeys(LOADS, 20), noise=0.001) for _ in range(100)]
    assert_errors_match_the_scatter(fits, exact("M/M/1", BETWEEN, "p90"))


def test_errors_match_the_scatter_of_repeated_fits_of_a_fab(rng):
    fits = [fit_fab(rng, FABS["flat"], LOADS, 15, 200) for _ in range(100)]
    assert_errors_match_the_scatter(fits, fab_time(FABS["flat"], BETWEEN).ppf(0.9))


@pytest.mark.parametrize("shape", FABS)
def test_a_fab_is_accurate_between_the_loads(rng, shape):
    fit = fit_fab(rng, FABS[shape], LOADS, lots=2000)
    truth = fab_time(FABS[shape], BETWEEN)
    for probability in (0.05, 0.5, 0.95):
        estimate, _ = fit.estimate(BETWEEN, probability)
        assert estimate == pytest.approx(truth.ppf(probability), rel=0.005)
        assert fit.survival(BETWEEN, estimate)[0] == pytest.approx(1 - probability)


def test_with_lots_near_zero_the_sums_give_the_papers_fit(rng):
    times = [rng.exponential(500 / (1 - load), (8, 300)) for load in LOADS]
    paper = MomentCurves.fit(LOADS, [(t[..., None] ** [1, 2, 3]).mean(axis=1) for t in times])
    found = fit_times(LOADS, times).estimate(BETWEEN, 0.95)
    assert np.array(found) == pytest.approx(np.array(paper.estimate(BETWEEN, 0.95)), rel=1e-5)


def test_a_constant_location_is_added_back():
    moments = [np.tile([1, 2, 6] / (1 - load) ** np.arange(1, 4), (2, 1)) for load in LOADS]
    fit = MomentCurves.fit(LOADS, moments, location=100)
    assert fit.estimate(0.8, "mean")[0] == pytest.approx(105)
    assert fit.estimate(0.8, 0.5)[0] == pytest.approx(100 + 5 * np.log(2))
    assert fit.survival(0.8, [99, 105])[0] == pytest.approx([1, np.exp(-1)])


def test_a_factory_without_randomness_has_exact_answers():
    fit = fit_times(LOADS, [np.full((3, 100), 700.1)] * 5)
    assert fit.matched(BETWEEN).all()
    for statistic, value in (("mean", 700.1), ("std", 0), (0.999, 700.1)):
        estimate, error = fit.estimate(BETWEEN, statistic)
        assert estimate == pytest.approx(value)
        assert not error.any()
    assert np.array(fit.survival(0.8, [700, 700.1, 701])).tolist() == [[1, 0, 0], [0, 0, 0]]


def test_randomness_that_begins_at_a_high_load_is_followed(rng):
    times = [700 + max(x - 0.8, 0) * rng.gamma(4, 100, (10, 500)) for x in LOADS]
    estimate, error = fit_times(LOADS, times).estimate(LOADS, 0.95)
    assert estimate == pytest.approx([np.quantile(each, 0.95) for each in times], rel=0.005)
    assert 0 < error[-1] < 5


def test_a_rare_product_weighs_every_lot_alike(rng):
    sizes = [0, 1, 0, 4, 2, 0, 1]
    times = [[rng.normal(mean, 30, size) for size in sizes] for mean in (700, 900)]
    estimate, error = fit_times([0.7, 0.95], times).estimate([0.7, 0.95], "mean")
    assert estimate == pytest.approx([np.concatenate(each).mean() for each in times])
    assert np.all((error > 2) & (error < 40))


def test_very_few_lots_never_give_nan(rng):
    fits = [fit_fab(rng, FABS["rising"], LOADS, replications=4, lots=0.6) for _ in range(60)]
    assert 0 < fits.count(None) < 40
    for times in (fit.at(BETWEEN) for fit in fits if fit):
        found = [*(times.estimate(each) for each in STATISTICS.values()), times.survival(800)]
        assert not np.isnan(found).any()


def test_nothing_is_sure_beyond_the_loads_that_had_lots(rng):
    times = [rng.normal(700, 30, (4, lots)) for lots in (5, 5, 0)]
    _, error = fit_times([0.7, 0.8, 0.9], times).estimate([0.75, 0.85], 0.95)
    assert np.isfinite(error).tolist() == [True, False]


def test_a_negative_variance_has_an_infinite_error():
    fit = MomentCurves.fit([0.7, 0.9], [[[2, 3, 9], [2, 3, 9]]] * 2)
    assert not fit.matched(0.8)
    assert fit.estimate(0.8, 0.95) == pytest.approx((2, np.inf))


def test_one_load_is_refused():
    with pytest.raises(ValueError, match="two or more"):
        MomentCurves.fit([0.7], [np.ones((3, 3))])


def test_a_fit_survives_json(rng):
    for fit in (fit_queue(rng, dict.fromkeys(LOADS, 5)), fit_fab(rng, FABS["rising"], LOADS)):
        copy = MomentCurves.model_validate_json(fit.model_dump_json())
        assert np.array_equal(copy.estimate(BETWEEN, 0.95), fit.estimate(BETWEEN, 0.95))
