import numpy as np
import pytest

from lifelinemap import Covariance
from lifelinemap.geostat.regression import fit_trend
from lifelinemap.geostat.vecchia import vecchia_factor, vecchia_graph

COVARIANCE = Covariance("exponential", range=200, sill=1.5, nugget=0.2)
POINTS = np.random.default_rng(0).uniform(0, 1000, (300, 2))
NOISE = np.linspace(0, 1, 300)
MATRIX = COVARIANCE.matrix(POINTS) + np.diag(NOISE)


def test_with_all_neighbours_the_factor_is_exact():
    factor = vecchia_factor(vecchia_graph(POINTS, 300), COVARIANCE, NOISE)
    upper = factor.sparse().toarray()
    np.testing.assert_allclose(upper.T @ upper, np.linalg.inv(MATRIX), atol=1e-10)
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(MATRIX)[1])


def test_each_row_is_the_conditional_on_its_neighbours():
    graph = vecchia_graph(POINTS, 10)
    factor = vecchia_factor(graph, COVARIANCE, NOISE)
    for row, neighbours in enumerate(graph.neighbours):
        near = neighbours[neighbours >= 0]
        weights = np.linalg.solve(MATRIX[np.ix_(near, near)], MATRIX[near, row])
        np.testing.assert_allclose(factor.weights[row, : len(near)], weights, atol=1e-10)
        assert factor.sd[row] ** 2 == pytest.approx(MATRIX[row, row] - weights @ MATRIX[near, row])


def test_twenty_neighbours_lose_almost_nothing():
    factor = vecchia_factor(vecchia_graph(POINTS, 20), COVARIANCE, NOISE)
    divergence = (factor.log_determinant - np.linalg.slogdet(MATRIX)[1]) / 2
    assert 0 < divergence < 0.002 * len(POINTS)


def test_colouring_undoes_whitening():
    factor = vecchia_factor(vecchia_graph(POINTS, 10), COVARIANCE)
    values = np.random.default_rng(1).normal(size=(300, 3))
    np.testing.assert_allclose(factor.whiten(values), factor.sparse() @ values, atol=1e-12)
    np.testing.assert_allclose(factor.colour(factor.whiten(values[:, 0])), values[:, 0])


@pytest.mark.parametrize("count", [10, 300])
def test_rows_that_come_first_or_have_no_position_keep_to_themselves(count):
    points, first = POINTS.copy(), np.arange(300) % 3 == 0
    points[5] = np.nan
    graph = vecchia_graph(points, count, first=first)
    used = graph.neighbours[first]
    assert first[used[used >= 0]].all()
    assert 5 not in graph.neighbours
    assert vecchia_factor(graph, COVARIANCE).sd[5] ** 2 == pytest.approx(COVARIANCE.variance)


def test_the_trend_is_the_generalised_least_squares_one():
    trend, values = np.c_[np.ones(300), POINTS], np.random.default_rng(2).normal(size=300)
    coefficients, covariance = fit_trend(POINTS, values, trend, COVARIANCE, NOISE)
    expected = np.linalg.inv(trend.T @ np.linalg.solve(MATRIX, trend))
    np.testing.assert_allclose(covariance, expected)
    np.testing.assert_allclose(coefficients, expected @ trend.T @ np.linalg.solve(MATRIX, values))
