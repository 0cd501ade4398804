import numpy as np
import pytest

from ctpipeline.stats.kriging import Kriging, Outlook, Sites
from ctpipeline.stats.pooled_variance import moderated

DESIGN, GRID = np.linspace(0, 1, 15), np.linspace(0, 1, 60)
NOISE = np.full(len(DESIGN), 0.02**2)


def sites(places):
    column = places[:, None]
    return Sites(
        np.zeros(len(places)), np.hstack([np.ones_like(column), column]), 0 * column, column
    )


@pytest.mark.parametrize(
    "truth",
    [lambda x: 0.5 * x, lambda x: 0.5 * x + 0.02 * np.sin(7 * x), lambda x: -np.log(1.15 - x)],
    ids=["the trend", "a ripple as small as the noise", "a pole nearby"],
)
def test_intervals_hold_whether_or_not_the_trend_is_right(truth):
    random, covered = np.random.default_rng(1), []
    for _ in range(60):
        values, variances = Kriging(sites(DESIGN), random.normal(truth(DESIGN), 0.02), NOISE).at(
            sites(GRID)
        )
        covered.append(np.abs(values - truth(GRID)) <= 1.96 * np.sqrt(variances))
        assert np.median(variances) < NOISE[0]
    assert np.mean(covered) > 0.92


def test_an_outlook_combines_variances_as_independent_measurements_do():
    outlook = Outlook(Kriging(sites(DESIGN), 0.5 * DESIGN, NOISE), sites(GRID))
    before = outlook.variances[7]
    outlook.observe(7, 1e-4)
    outlook.observe(7, 2e-4)
    assert 1 / outlook.variances[7] == pytest.approx(1 / before + 1e4 + 5e3, rel=1e-3)


def test_moderated_variances_are_far_nearer_the_truth_than_those_of_four_runs():
    places = np.linspace(0, 3, 90)
    truth = 0.01 * np.exp(places)
    raw = truth * np.random.default_rng(1).chisquare(3, len(places)) / 3
    ratios = moderated(raw, np.full(len(places), 3.0), places[:, None]) / truth
    assert (raw / truth).min() < 0.1
    assert ratios.min() > 0.65 and ratios.max() < 1.8
