import numpy as np
from numba import njit

from lifelinemap.geostat.covariance import decay
from lifelinemap.geostat.lanes import WIDTH, at_most, if_positive, load, root, splat, store, zeros


@njit
def work_out(array):
    x, y = load(array, (0, 1)), load(array, (1, 0))
    total = splat(0.5)
    total += x * y
    total -= 2 / y
    store(array, (2, 0), total)
    store(array, (2, 1), if_positive(x - 1.0, root(y)))
    store(array, (3, 0), at_most(x, 1.5))
    store(array, (3, 1), decay(x * 40))
    return x[WIDTH - 1]


def test_each_lane_gets_what_numpy_gives():
    array = zeros(4, 2)
    x, y = np.linspace(0, 2, WIDTH), np.linspace(7, 3, WIDTH)
    array[0, 1], array[1, 0] = x, y
    assert work_out(array) == 2
    expected = [0.5 + x * y - 2 / y, np.sqrt(y) * (x > 1), np.minimum(x, 1.5), np.exp(-40 * x)]
    np.testing.assert_allclose(array[2:].reshape(4, -1), expected, rtol=1e-13)
    assert not array[0, 0].any() and not array[1, 1].any()


def test_single_precision_from_a_flat_position():
    numbers = np.arange(3 * WIDTH, dtype=np.float32)
    njit(lambda array: store(array, 1, root(load(array, 2 * WIDTH)) * 0.5 + splat(np.float32(1))))(numbers)
    halves = np.sqrt(np.arange(2 * WIDTH, 3 * WIDTH)) / 2 + 1
    np.testing.assert_allclose(numbers, np.r_[0, halves, WIDTH + 1 : 3 * WIDTH], rtol=1e-6)
