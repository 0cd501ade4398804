import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from ctpipeline.stats.contours import contour, lattice, mesh
from ctpipeline.stats.polytope import Polytope, maximin


@settings(max_examples=40)
@given(st.integers(2, 5), st.integers(0, 10_000))
def test_a_linear_program_has_its_optimum_at_one_of_the_vertices(size, seed):
    random = np.random.default_rng(seed)
    # Whole numbers make many limits meet in one vertex, which is the hard case.
    limits, cost = random.integers(-3, 3, (4, size)).astype(float), random.normal(size=size)
    solved = linprog(cost, limits, np.zeros(4), np.ones((1, size)), [1])
    vertices = Polytope.simplex(size).cut(limits).vertices
    assert bool(len(vertices)) == solved.success
    if solved.success:
        assert (vertices @ cost).min() == pytest.approx(solved.fun, abs=1e-7)


@pytest.mark.parametrize("size", [2, 3, 4, 5])
def test_the_volume_where_a_share_is_small_is_that_of_a_beta_distribution(size):
    whole = Polytope.simplex(size)
    part = whole.cut(np.eye(size)[:1] - 0.3)
    assert part.share_of(whole) == pytest.approx(1 - 0.7 ** (size - 1))
    assert part.contains(whole.scattered(4000)).mean() == pytest.approx(
        part.share_of(whole), abs=0.03
    )


def test_an_equality_takes_a_dimension_away():
    line = Polytope.simplex(3).cut(np.array([[1.0, -2, 0], [-1, 2, 0]]))
    assert len(line.axes) == 1
    assert np.array(sorted(line.vertices.tolist())) == pytest.approx(
        np.array([[0, 0, 1], [2 / 3, 1 / 3, 0]])
    )


def test_maximin_takes_the_centre_of_a_triangle_first():
    triangle = Polytope.simplex(3)
    assert maximin(triangle.vertices, triangle.centroids(), 4)[-1] == pytest.approx([1 / 3] * 3)


def test_the_contour_of_a_bowl_is_a_circle():
    places = lattice(40)[:, :2]
    strokes = contour(places, mesh(places), np.linalg.norm(places - 0.3, axis=1), 0.2)
    assert np.linalg.norm(strokes - 0.3, axis=-1) == pytest.approx(0.2, abs=1e-3)
    assert np.linalg.norm(strokes[:, 0] - strokes[:, 1], axis=1).sum() == pytest.approx(
        0.4 * np.pi, rel=0.01
    )
