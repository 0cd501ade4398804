from dataclasses import replace

import numpy as np
import pytest

from ctpipeline.stats.polytope import Polytope, maximin
from ctpipeline.stats.ratio_models import fit_ratios

# Where station 1 is the bottleneck of the paper's network.
DEMAND = np.array([[1, 2, 3], [3, 2, 1], [2, 1, 1]]) / np.array([4, 3, 2.8])
REGION = Polytope.simplex(3).cut(DEMAND.T - DEMAND.T[0])
DESIGN = maximin(REGION.vertices, REGION.scattered(200), 14)
GRID = REGION.scattered(300, seed=1)


def fitted(values, error):
    spread = REGION.rounded(np.vstack([REGION.vertices, GRID]))
    return fit_ratios(REGION.rounded(DESIGN), values, (error * values) ** 2, spread)


def mean_of_a(mixes):
    used = mixes @ DEMAND
    return (DEMAND[0] / (1 - 0.8 * used / used[:, :1])).sum(axis=1)


def test_it_follows_the_papers_surface_as_well_as_the_paper_did():
    random, errors = np.random.default_rng(1), []
    for _ in range(20):
        model = fitted(random.normal(mean_of_a(DESIGN), 0.07), 0.01)
        errors.append(np.abs(model.at(REGION.rounded(GRID))[0] / mean_of_a(GRID) - 1).max())
    assert np.median(errors) < 0.04


def test_a_second_ratio_is_added_only_where_the_data_need_it():
    assert len(fitted(mean_of_a(DESIGN), 0.001).bends) > 1
    random = np.random.default_rng(1)
    planes = [fitted(random.normal(5 + DESIGN[:, 0], 0.05), 0.01) for _ in range(40)]
    assert np.mean([len(each.bends) == 1 for each in planes]) > 0.85


def test_the_gradients_are_those_of_finite_differences():
    model, points = fitted(mean_of_a(DESIGN), 0.001), REGION.rounded(GRID[:5])
    size = len(model.coefficients)
    for column, step in enumerate(1e-7 * np.eye(size + len(model.bends))):
        moved = replace(
            model, coefficients=model.coefficients + step[:size], bends=model.bends + step[size:]
        )
        slope = (moved.at(points)[0] - model.at(points)[0]) / 1e-7
        assert model.gradients(points)[:, column] == pytest.approx(slope, rel=1e-4, abs=1e-6)
