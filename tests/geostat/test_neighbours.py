import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from lifelinemap.geostat.neighbours import PointTree, nearest, nearest_earlier, nearest_others, spatial_order, tiles


@st.composite
def layouts(draw):
    """Scattered, gridded with repeats, in a line, all at one spot, or with a far outlier."""
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    points = rng.uniform(0, 1000, (draw(st.integers(1, 300)), 2))
    outlying = np.vstack([points, [1e9, -1e9]])
    return draw(st.sampled_from([points, points.round(-2), points * [1, 0], points * 0, outlying])) + 4e6


@given(layouts(), layouts(), st.integers(1, 40))
def test_nearest_agrees_with_sorting_every_distance(points, targets, count):
    distances, found = cdist(targets, points), nearest(points, targets, count)
    np.testing.assert_allclose(np.take_along_axis(distances, found, 1), np.sort(distances)[:, :count])
    assert all(len(set(row)) == len(row) for row in found)


@given(layouts(), st.sampled_from([1, 30, 300, 5000]), st.integers(1, 40))
def test_neighbourhoods_hold_the_nearest_points_however_close_the_targets_lie(points, spread_m, count):
    targets = points[0] + np.random.default_rng(0).normal(0, spread_m, (300, 2)).round()
    targets = np.vstack([targets[spatial_order(targets)], points[:20]])
    tree = PointTree(points)
    distances, found = cdist(targets, points), tree.order[tree.neighbourhoods(targets, count)]
    np.testing.assert_allclose(np.sort(np.take_along_axis(distances, found, 1)), np.sort(distances)[:, :count])
    np.testing.assert_array_equal(np.sort(found), np.sort(nearest(points, targets, count)))  # ties fall the same way


@given(layouts(), st.integers(1, 20))
def test_earlier_neighbours_are_the_nearest_rows_above(points, count):
    distances = cdist(points, points)
    for row, found in enumerate(nearest_earlier(points, count)):
        assert (found < row).all()
        np.testing.assert_allclose(distances[row, found[found >= 0]], np.sort(distances[row, :row])[:count])


@given(layouts(), st.integers(1, 20))
def test_other_neighbours_never_include_the_row_itself(points, count):
    distances, found = cdist(points, points), nearest_others(points, count)
    assert (found != np.arange(len(points))[:, None]).all()
    np.testing.assert_allclose(np.take_along_axis(distances, found, 1), np.sort(distances)[:, 1 : count + 1])


def test_the_curve_crosses_a_grid_in_single_steps():
    grid = np.indices((16, 16)).reshape(2, -1).T.astype(float)
    assert (np.abs(np.diff(grid[spatial_order(grid)], axis=0)).sum(axis=1) == 1).all()


def test_points_at_one_position_keep_their_order_on_the_curve():
    order = spatial_order(np.tile([[0.0, 0.0], [5.0, 0.0]], (200, 1)))
    np.testing.assert_array_equal(order, np.r_[0:400:2, 1:400:2])


@given(layouts(), st.integers(1, 50))
def test_tiles_hold_every_row_once(points, size):
    groups = tiles(points, size)
    assert max(map(len, groups)) <= size
    assert sorted(np.concatenate(groups)) == list(range(len(points)))
