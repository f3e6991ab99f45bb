import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from lifelinemap import Covariance, krige
from lifelinemap.geostat.covariance import MODELS
from lifelinemap.messages import InputError

COVARIANCE = Covariance("exponential", range=300, sill=0.15, nugget=0.05)
EITHER_WAY = pytest.mark.parametrize("neighbours", [None, 12])


def survey(seed=0, size=60):
    rng = np.random.default_rng(seed)
    return rng.uniform(0, 1000, (size, 2)), rng.normal(size=size), rng.uniform(0, 1000, (70, 2))


def by_lagrange_multipliers(points, values, target, covariance, terms, target_terms):
    system = np.block([[covariance.matrix(points), terms], [terms.T, np.zeros((terms.shape[1],) * 2)]])
    side = np.r_[covariance(cdist([target], points)[0]), target_terms]
    weights = np.linalg.solve(system, side)
    return weights[: len(points)] @ values, covariance.variance - weights @ side


@pytest.mark.parametrize("case", ["ordinary", "regression", "spherical"])
def test_meuse_matches_gstat(case, validation_data, reference_values):
    soil, grid = (pd.read_csv(validation_data / "geostat" / name) for name in ("meuse.csv", "meuse_grid.csv"))
    expected = pd.read_csv(reference_values / "kriging-meuse.csv")
    covariance = Covariance("spherical", 900, 0.59, 0.05) if case == "spherical" else COVARIANCE
    trends = (np.sqrt(soil["dist"]), np.sqrt(grid["dist"])) if case == "regression" else ()
    axes = ["x", "y"]
    estimate = krige(soil[axes], np.log(soil["zinc"]), grid[axes], covariance, *trends)
    np.testing.assert_allclose(estimate.mean, expected[case], atol=1e-8, rtol=0)
    np.testing.assert_allclose(estimate.variance, expected[f"{case}_variance"], atol=1e-8, rtol=0)


@given(st.sampled_from(MODELS), st.integers(0, 99), st.integers(6, 70), st.integers(0, 2))
def test_agrees_with_the_textbook_system(model, seed, count, columns):
    points, values, targets = survey(seed)
    covariance = Covariance(model, 250, 2.0, 0.1)
    terms, target_terms = (np.c_[np.ones(len(each)), np.sin(each[:, :columns] / 40)] for each in (points, targets))
    estimate = krige(points, values, targets, covariance, terms[:, 1:], target_terms[:, 1:], count)
    for index in (0, 1, 2, 3, 63, 69):
        rows = np.argsort(cdist(targets, points)[index])[:count]
        expected = by_lagrange_multipliers(
            points[rows], values[rows], targets[index], covariance, terms[rows], target_terms[index]
        )
        np.testing.assert_allclose((estimate.mean[index], estimate.variance[index]), expected, atol=1e-8)


@pytest.mark.parametrize(("count", "smoothness"), [(1, 0.5), (32, 0.8), (33, 2.5), (400, 1.5), (401, 1.5)])
def test_close_targets_among_clustered_points_agree_with_the_textbook_system(count, smoothness):
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 1000, (6, 1, 2)) + rng.normal(0, 60, (6, 80, 2))
    points, values = np.vstack([*points, [9000, 9000]]), rng.normal(size=481)
    targets, covariance = (
        points[0] + np.outer(range(1, 12), [3, 2]),
        Covariance("matern", 90, 2, 0.1, smoothness=smoothness),
    )
    # The term varies only at the far point, so no neighbourhood can fit it.
    estimate = krige(points, values, targets, covariance, points[:, 0] > 8000, np.zeros(len(targets)), count)
    for target, *found in zip(targets, estimate.mean, estimate.variance, strict=True):
        rows = np.argsort(cdist([target], points)[0])[:count]
        expected = by_lagrange_multipliers(points[rows], values[rows], target, covariance, np.ones((count, 1)), 1)
        np.testing.assert_allclose(found, expected, atol=1e-8)


@EITHER_WAY
@pytest.mark.parametrize("nugget", [0, 0.3])
def test_a_target_on_a_point_gets_its_value(neighbours, nugget):
    points, values, _ = survey()
    estimate = krige(points, values, points, Covariance("spherical", 400, 1, nugget), neighbours=neighbours)
    np.testing.assert_allclose(estimate.mean, values, atol=1e-7)
    np.testing.assert_allclose(estimate.variance, 0, atol=1e-7)


@EITHER_WAY
@pytest.mark.parametrize("nugget", [0, 0.3])
def test_points_at_one_position_are_averaged(neighbours, nugget):
    points, values, _ = survey()
    points[1] = points[0]
    estimate = krige(points, values, points[:1], Covariance("exponential", 300, 1, nugget), neighbours=neighbours)
    np.testing.assert_allclose([estimate.mean[0], estimate.variance[0]], [values[:2].mean(), nugget / 2], atol=1e-7)


@EITHER_WAY
def test_constant_and_collinear_trend_columns_change_nothing(neighbours):
    points, values, targets = survey()
    plain = krige(points, values, targets, COVARIANCE, points[:, 0], targets[:, 0], neighbours)
    padded = [np.c_[np.full(len(each), 0.1), each[:, 0], 7 - 3 * each[:, 0]] for each in (points, targets)]
    estimate = krige(points, values, targets, COVARIANCE, *padded, neighbours)
    np.testing.assert_allclose([estimate.mean, estimate.variance], [plain.mean, plain.variance], atol=1e-9)


def test_a_term_missing_from_the_neighbourhood_takes_its_effect_from_all_points():
    points, _, _ = survey()
    is_clay = points[:, 0] > 800
    estimate = krige(points, 1 + 5.0 * is_clay, [[0, 500]] * 2, COVARIANCE, is_clay, [0, 1], neighbours=8)
    np.testing.assert_allclose(estimate.mean, [1, 6])


@EITHER_WAY
def test_a_smooth_model_without_a_nugget_stays_solvable(neighbours):
    points, _, targets = survey(size=400)
    estimate = krige(points, np.sin(points[:, 0] / 300), targets, Covariance("gaussian", 900), neighbours=neighbours)
    np.testing.assert_allclose(estimate.mean, np.sin(targets[:, 0] / 300), atol=0.01)


def test_many_targets_come_back_in_their_own_order():
    points, values, _ = survey()
    targets = np.random.default_rng(1).uniform(0, 1000, (9000, 2))
    together = krige(points, values, targets, COVARIANCE, neighbours=8)
    alone = krige(points, values, targets[::1000], COVARIANCE, neighbours=8)
    np.testing.assert_allclose(together.mean[::1000], alone.mean)


@EITHER_WAY
def test_no_targets_give_an_empty_estimate(neighbours):
    points, values, _ = survey()
    assert krige(points, values, [], COVARIANCE, neighbours=neighbours).mean.shape == (0,)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"values": [1, np.nan]}, "values is blank or infinite .* index 1"),
        ({"values": [1, 2, 3]}, "one row for each position"),
        ({"values": ["a", "b"]}, "array of numbers"),
        ({"points": [], "values": []}, "at least one point"),
        ({"targets": [[1, 2, 3]]}, "two columns"),
        ({"trend": [1, 2]}, "together"),
        ({"neighbours": 0}, "neighbours"),
        ({"points": np.zeros((15_001, 2)), "values": np.zeros(15_001)}, "Set neighbours"),
    ],
)
def test_bad_arguments_are_refused_by_name(change, cause):
    good = {"points": [[0, 0], [1, 1]], "values": [1, 2], "targets": [[0, 1]], "covariance": COVARIANCE}
    with pytest.raises(InputError, match=cause):
        krige(**good | change)
