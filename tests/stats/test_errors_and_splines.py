import numpy as np
import pytest
from scipy import stats

from ctpipeline.stats.allocation import allocate
from ctpipeline.stats.estimate import Estimate, and_without_each, jackknife
from ctpipeline.stats.histogram import Histograms, bin_of
from ctpipeline.stats.interpolation import Spline, evenly_spaced


def jackknifed_mean(values):
    ones = np.ones(len(values))
    return jackknife(and_without_each(values) / and_without_each(ones), ones)


def test_the_jackknife_of_a_mean_is_its_standard_error():
    values = np.random.default_rng(1).normal(10, 2, 25)
    assert jackknifed_mean(values).variance == pytest.approx(stats.sem(values) ** 2)


def test_one_wild_group_leaves_few_degrees_of_freedom():
    calm = np.tile([9.0, 11.0], 20)
    assert jackknifed_mean(calm).freedom == 39
    assert jackknifed_mean(np.append(calm, 500)).freedom < 3


def test_a_histograms_percentiles_are_those_of_its_values():
    values = np.random.default_rng(1).lognormal(3, 1, 200_000)
    bins, counts = np.unique(bin_of(values), return_counts=True)
    histograms = Histograms(bins, counts[None], values.min(), values.max())
    for probability in (0.01, 0.5, 0.95):
        assert histograms.quantile(probability)[0] == pytest.approx(
            np.quantile(values, probability), rel=5e-4
        )


def exact_spline(function, design):
    return Spline(tuple(design), Estimate.stack([Estimate(function(x), 0.0, 9) for x in design]))


@pytest.mark.parametrize("function", [lambda x: 1 / (1 - x), lambda x: 2 / x + x / (1 - x)])
def test_a_splines_allowance_covers_its_misfit_on_a_smooth_curve(function):
    loads = np.linspace(0.301, 0.899, 200)
    _, lower, upper = exact_spline(function, evenly_spaced(0.3, 0.9, 7)).at(loads).interval()
    assert np.all((lower <= function(loads)) & (function(loads) <= upper))


@pytest.mark.parametrize("kink", [0.36, 0.45, 0.55, 0.62, 0.68, 0.75, 0.87])
def test_a_kink_anywhere_shows_as_a_misfit_of_its_own_size(kink):
    def function(x):
        return 1 + 5 * np.maximum(x - kink, 0)

    loads, spline = np.linspace(0.3, 0.9, 200), exact_spline(function, evenly_spaced(0.3, 0.9, 7))
    assert spline.misfits.max() > 0.7 * np.abs(spline.at(loads).value / function(loads) - 1).max()


@pytest.mark.parametrize("kink", np.arange(0.32, 0.79, 0.02).round(2))
def test_intervals_hold_around_the_load_where_a_percentile_leaves_a_shared_time(kink):
    def function(x):
        return 1 + np.maximum(x - kink, 0)

    def estimate(x):
        # The noise hides small misses. The bin's width shows where the percentile rests.
        if x <= kink:
            return Estimate(1.0, 0.0, 9, 1e-4, 1e-4)
        return Estimate(function(x), 0.004**2, 1e6)

    design, loads = evenly_spaced(0.3, 0.9, 9), np.linspace(0.3, 0.9, 200)
    spline = Spline(tuple(design), Estimate.stack([estimate(x) for x in design]))
    _, lower, upper = spline.at(loads).interval()
    assert np.all((lower <= function(loads)) & (function(loads) <= upper))


def test_a_splines_variance_is_that_of_its_values():
    random, design = np.random.default_rng(1), tuple(evenly_spaced(0.7, 0.95, 5))
    noise = np.array([0.01, 0.02, 0.01, 0.03, 0.02])
    found = [
        Spline(
            design,
            Estimate(values, (noise * values) ** 2, np.full(5, 9.0), np.zeros(5), np.zeros(5)),
        ).at(np.array([0.76, 0.94]))
        for values in np.exp(random.normal(0, noise, (1000, 5)))
    ]
    scatter = np.var([each.value for each in found], axis=0)
    assert np.mean([each.variance for each in found], axis=0) == pytest.approx(scatter, rel=0.15)


def test_replications_for_one_sum_follow_neymans_allocation():
    counts, costs, deviations = np.array([200, 200]), np.array([1.0, 4.0]), np.array([1.0, 3.0])
    variances, freedoms = (deviations**2 / counts)[None], np.full((1, 2), 199.0)
    wanted = allocate(counts, costs, variances, freedoms, np.ones((1, 2)), np.array([[0.27]]))
    assert wanted[1] / wanted[0] == pytest.approx(3 / np.sqrt(4), rel=0.1)
    assert 0.9 * 0.27 < 2.02 * np.sqrt(np.sum(deviations**2 / wanted)) <= 0.27
