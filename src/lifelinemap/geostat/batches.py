"""The steps that solve a batch of small kriging systems side by side, one system per lane.

A batch is an array of (row, column, lane): the lower triangle of the matrix, then right-hand sides as further rows.
A factor's rows depend only on those above, so the first `kept` can stay from a system with the same first neighbours.
"""

import numpy as np

from lifelinemap.geostat.covariance import closed_form, correlation, has_closed_form
from lifelinemap.geostat.lanes import WIDTH, Lanes, if_positive, load, root, splat, store, zeros
from lifelinemap.jit import njit

SMALLEST_NUGGET = 1e-10
"""As a share of the variance. It keeps smooth models and coincident points solvable."""

Shape = tuple[int, float, float, float]
"""A covariance's code, smoothness, range and sill."""

_SPARE_ROWS = 3  # of zeros, so that `eliminate` can always take four
_FAR = 1000.0  # ranges
_COLLINEAR = 1e-14
_EAST, _NORTH, _NOISE = range(3)


def empty_batch(count: int, sides: int) -> np.ndarray:
    """For systems of `count` neighbours."""
    return zeros(count + sides + _SPARE_ROWS, count | 1)  # rows of even length would crowd into a few cache sets


@njit(nogil=True, cache=True)
def place(
    places: np.ndarray,
    points: np.ndarray,
    targets: np.ndarray,
    neighbours: np.ndarray,
    rows: np.ndarray,
    noise: np.ndarray,
    shape: Shape,
    kept: int,
) -> None:
    """Look up the neighbours after the first `kept`, and last the target, for each lane's entry in `rows`.

    `noise` is by point, or one for all.
    """
    count, far_m, least_noise = neighbours.shape[1], _FAR * max(shape[2], 1.0), SMALLEST_NUGGET * shape[3]
    for lane in range(WIDTH):
        x, y = targets[rows[lane], 0], targets[rows[lane], 1]
        if not np.isfinite(x + y):  # with no position it has no neighbours, so any place will do
            x = y = 0.0
        places[count, _EAST, lane], places[count, _NORTH, lane] = x, y
        for i in range(kept, count):
            point = neighbours[rows[lane], i]
            east, north, own = x + far_m * (i + 1), y, 1.0
            if point >= 0:
                east, north, own = points[point, 0], points[point, 1], noise[min(point, len(noise) - 1)]
            places[i, _EAST, lane], places[i, _NORTH, lane], places[i, _NOISE, lane] = (
                east,
                north,
                max(own, least_noise),
            )


@njit(nogil=True, cache=True, forceinline=True)
def _squared_distance(places: np.ndarray, i: int, j: int) -> Lanes:
    across = load(places, (i, _EAST)) - load(places, (j, _EAST))
    up = load(places, (i, _NORTH)) - load(places, (j, _NORTH))
    return across * across + up * up


@njit(nogil=True, cache=True)
def fill(batch: np.ndarray, places: np.ndarray, shape: Shape, kept: int) -> None:
    """The covariances C among the neighbours, and as the first right-hand side their covariances c with the target."""
    code, smoothness, range_m, sill = shape
    count, per_range = len(places) - 1, 1.0 / range_m
    for i in range(kept, count + 1):
        for j in range(i):
            store(batch, (i, j), _squared_distance(places, i, j))
        if has_closed_form(code, smoothness):
            for j in range(i):
                store(batch, (i, j), sill * closed_form(code, root(load(batch, (i, j))) * per_range, smoothness))
        else:
            for j in range(i):
                for lane in range(WIDTH):
                    batch[i, j, lane] = sill * correlation(code, np.sqrt(batch[i, j, lane]) * per_range, smoothness)
        if i < count:
            store(batch, (i, i), sill + load(places, (i, _NOISE)))


@njit(nogil=True, cache=True)
def share_nugget(batch: np.ndarray, places: np.ndarray, nugget: float) -> None:
    """A target on top of points shares the nugget among them."""
    count, one, coincident = len(places) - 1, splat(1.0), splat(0.0)
    for i in range(count):
        coincident += one - if_positive(_squared_distance(places, count, i), one)
    share = if_positive(coincident, nugget / coincident)
    for i in range(count):
        own = share - if_positive(_squared_distance(places, count, i), share)
        store(batch, (count, i), load(batch, (count, i)) + own)


@njit(nogil=True, cache=True)
def eliminate(batch: np.ndarray, count: int, kept: int) -> None:
    """Cholesky's Lᵢⱼ = (Cᵢⱼ − Σₖ LᵢₖLⱼₖ) / Lⱼⱼ, which also turns each side b into L⁻¹b. The diagonal keeps 1 / Lⱼⱼ.

    The first `kept` rows are done. Four go together, so that they share the loads of row j and no sum waits.
    """
    for j in range(count):
        scale = load(batch, (j, j))
        for i in range(max(j, kept), len(batch) - _SPARE_ROWS, 4):
            a, b = load(batch, (i, j)), load(batch, (i + 1, j))
            c, d = load(batch, (i + 2, j)), load(batch, (i + 3, j))
            for k in range(j):
                shared = load(batch, (j, k))
                a -= load(batch, (i, k)) * shared
                b -= load(batch, (i + 1, k)) * shared
                c -= load(batch, (i + 2, k)) * shared
                d -= load(batch, (i + 3, k)) * shared
            if i == j:
                scale, a = 1.0 / root(a), splat(1.0)
            store(batch, (i, j), a * scale)
            store(batch, (i + 1, j), b * scale)
            store(batch, (i + 2, j), c * scale)
            store(batch, (i + 3, j), d * scale)


@njit(nogil=True, cache=True)
def solve_trend(batch: np.ndarray, count: int, by_term: np.ndarray) -> tuple[Lanes, Lanes]:
    """With a = L⁻¹c, z = L⁻¹y, orthogonal trend terms g = L⁻¹f and u = f₀ − gᵀa for each term:

    the mean is aᵀz + Σ u·gᵀz / gᵀg, and the variance explained aᵀa − Σ u² / gᵀg.
    Gram–Schmidt makes the terms orthogonal, and leaves out one that these neighbours cannot tell from the others.
    The first row of `by_term` brings f₀ and becomes u; the second takes each gᵀg before Gram–Schmidt.
    """
    terms, target, first = by_term.shape[1], count, count + 1
    mean, explained = dot(batch, target, first + terms, count), dot(batch, target, target, count)
    for term in range(terms):
        store(by_term, (0, term), load(by_term, (0, term)) - dot(batch, target, first + term, count))
        store(by_term, (1, term), dot(batch, first + term, first + term, count))
    for term in range(terms):
        own, gap = first + term, load(by_term, (0, term))
        size = dot(batch, own, own, count)
        per_size = if_positive(size - _COLLINEAR * load(by_term, (1, term)), 1.0 / size)
        mean += gap * dot(batch, own, first + terms, count) * per_size
        explained -= gap * gap * per_size
        for later in range(term + 1, terms):
            overlap = dot(batch, own, first + later, count) * per_size
            store(by_term, (0, later), load(by_term, (0, later)) - overlap * gap)
            for i in range(count):
                store(batch, (first + later, i), load(batch, (first + later, i)) - overlap * load(batch, (own, i)))
    return mean, explained


@njit(nogil=True, cache=True)
def dot(batch: np.ndarray, row: int, other: int, count: int) -> Lanes:
    """Of two rows."""
    total = splat(0.0)
    for i in range(count):
        total += load(batch, (row, i)) * load(batch, (other, i))
    return total
