import numpy as np
import pytest
from scipy.special import ndtri

from ctpipeline.stats import positive_regression
from ctpipeline.stats.positive_regression import Prior
from ctpipeline.stats.resampling import losses, strata
from ctpipeline.stats.ridge import trends
from ctpipeline.stats.spread import LEVELS, quantiles, sampling_errors, total_effect


def test_sampling_errors_hold_the_true_quantiles():
    values = np.random.default_rng(1).standard_normal((1000, 600))
    held = np.abs(quantiles(values) - ndtri(LEVELS)[:, None]) <= sampling_errors(values)
    assert np.all((held.mean(axis=1) > 0.93) & (held.mean(axis=1) < 0.995))
    assert np.isinf(sampling_errors(values[:40])[1:]).all()


def test_a_total_effect_settles_where_the_variance_is_infinite():
    large, small, again = np.random.default_rng(1).standard_normal((3, 100_000))
    # Spearman's correlation of two normal sums that share a fifth of their variance.
    exact = 1 - 6 / np.pi * np.arcsin(0.2 / 2)
    before, after = (np.exp(np.exp(2 * each + small).clip(max=700)) for each in (large, again))
    assert total_effect(before, after) == pytest.approx(exact, abs=0.01)


def test_strata_use_every_row_of_every_table_once():
    columns = strata(1000, 60, seed=1)
    assert (np.sort(columns, axis=0) == np.arange(1000)[:, None]).all()
    assert np.abs(np.corrcoef(columns.T) - np.eye(60)).max() < 0.15


def test_losses_vary_as_table_1_of_the_paper_says():
    assert losses(0.1, 50, 20_000).std() == pytest.approx(0.04243, rel=2e-3)
    assert losses(0.9, 5, 1000).max() < 1


def test_skewed_noise_does_not_pull_a_fit_down():
    random = np.random.default_rng(1)
    terms = np.column_stack([np.ones(20_000), random.uniform(0, 10, 20_000)])
    values = terms @ [2, 0.5] * random.exponential(1, 20_000)
    weights = positive_regression.fit(terms, values, np.ones(20_000), Prior(np.ones(2), np.eye(2)))
    assert weights == pytest.approx([2, 0.5], rel=0.06)


@pytest.mark.parametrize("misfit", [0.0, 0.1])
def test_misfit_is_told_from_noise(misfit):
    truth, one, other = np.random.default_rng(1).normal(0, [[misfit], [0.1], [0.1]], (3, 5000))
    misses, noise = truth + (one + other) / 2, (one - other) ** 2 / 4
    found = positive_regression.unexplained(misses, noise, np.ones(5000), 0)
    assert found == pytest.approx(misfit**2, abs=1.2e-3)


def test_trends_are_found_where_there_are_any_and_seldom_elsewhere():
    random = np.random.default_rng(1)
    variables, values = random.normal(5, 1, (150, 20)), random.normal(0, 0.1, (150, 200))
    values[:, 0] += 0.5 * (variables[:, 3] - variables[:, 3].mean())
    found = trends(variables, values, np.ones(150))
    assert found.slopes[:, 0] == pytest.approx(0.5 * np.eye(20)[3], abs=0.035)
    assert found.misses[:, 0].std() == pytest.approx(0.1, rel=0.25)
    assert found.slopes[:, 1:].any(axis=0).mean() < 0.05
