from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import curve_fit

from ctpipeline.stats.moment_regression import MomentCurve, Observations

pytestmark = pytest.mark.filterwarnings("error")

LOADS = np.array([0.7, 0.75, 0.82, 0.9, 0.95])
BETWEEN = np.linspace(0.7, 0.95, 11)
COUNTS = np.array([10, 20, 30, 20, 10])


def observed(means, deviations):
    return Observations(LOADS, COUNTS, np.ones(5), means, deviations**2)


@pytest.mark.parametrize(
    "order, curve",
    [(0, lambda x: 6 / (1 - x) ** 3), (1, lambda x: (1 + 3.5 * x) / (1 - x))],
)
def test_forward_selection_finds_a_curve_of_the_form(order, curve):
    fit = MomentCurve.fit(observed(curve(LOADS), 1e-4 * curve(LOADS)))
    assert fit.order == order
    assert fit.at(BETWEEN) == pytest.approx(curve(BETWEEN), rel=1e-5)


def test_noise_alone_adds_a_term_about_one_time_in_twenty():
    rng = np.random.default_rng(1)
    orders = []
    for _ in range(300):
        runs = [
            rng.normal(1 / (1 - x), 0.01 / (1 - x) ** 2, n)
            for x, n in zip(LOADS, COUNTS, strict=True)
        ]
        means, deviations = np.array([(run.mean(), run.std(ddof=1)) for run in runs]).T
        orders.append(MomentCurve.fit(observed(means, deviations)).order)
    assert 0.015 < np.mean(np.array(orders) > 0) < 0.11


def test_curve_and_variance_agree_with_scipys_nonlinear_regression():
    deviations = 0.02 / (1 - LOADS) ** 2
    errors = deviations / np.sqrt(COUNTS)
    means = 1 / (1 - LOADS) + errors * [0.5, -0.5, 0.3, 0.2, -0.4]
    fit = MomentCurve.fit(observed(means, deviations))
    (scale, power), covariance = curve_fit(
        lambda x, c, p: c / (1 - x) ** p,
        LOADS,
        means,
        sigma=fit.noise / np.sqrt(COUNTS),
        absolute_sigma=True,
    )
    slopes = np.array([1 + 0 * BETWEEN, -scale * np.log(1 - BETWEEN)]) / (1 - BETWEEN) ** power
    assert fit.noise == pytest.approx(deviations, rel=0.05)
    assert fit.at(BETWEEN) == pytest.approx(scale / (1 - BETWEEN) ** power, rel=1e-4)
    assert fit.influence(BETWEEN) ** 2 @ (fit.noise**2 / COUNTS) == pytest.approx(
        np.einsum("ix,ij,jx->x", slopes, covariance, slopes), rel=1e-3
    )


def test_the_variance_model_allows_for_the_length_of_a_replication():
    lengths = np.array([1.0, 1, 1, 4, 16])
    deviations = 0.02 / (1 - LOADS) ** 2 / np.sqrt(lengths)
    fit = MomentCurve.fit(replace(observed(1 / (1 - LOADS), deviations), lengths=lengths))
    assert fit.noise == pytest.approx(deviations, rel=0.05)


def test_means_that_fit_no_smaller_model_are_interpolated_with_bounded_errors():
    means = np.array([10, 11, 10, 11, 10.0])
    fit = MomentCurve.fit(observed(means, np.full(5, 0.01)))
    assert fit.at(LOADS) == pytest.approx(means)
    assert np.abs(fit.influence(BETWEEN)).max() < 2
