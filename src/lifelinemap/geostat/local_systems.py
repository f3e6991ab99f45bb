"""Many small kriging systems at once: the kernel under neighbourhood kriging and Vecchia factors.

One system is too small for vector instructions, so a batch is solved side by side, one system per lane. A batch is
an array of (row, column, lane): the lower triangle of the matrix, then right-hand sides as further rows.
"""

import numpy as np
from numba import njit

from lifelinemap.geostat.covariance import Covariance, closed_form, correlation, has_closed_form
from lifelinemap.geostat.lanes import WIDTH, Lanes, if_positive, load, root, splat, store, zeros

SMALLEST_NUGGET = 1e-10
"""As a share of the variance. It keeps smooth models and coincident points solvable."""

Shape = tuple[int, float, float, float]
"""A covariance's code, smoothness, range and sill."""

_SPARE_ROWS = 3  # of zeros, so that `_eliminate` can always take four
_FAR = 1000.0  # ranges
_COLLINEAR = 1e-14
_EAST, _NORTH, _NOISE = range(3)


def local_weights(
    points: np.ndarray, targets: np.ndarray, neighbours: np.ndarray, covariance: Covariance, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Simple-kriging weights w = C⁻¹c on each target's neighbours, and the sill − cᵀw that they leave unexplained.

    `noise` is each point's own variance, nugget included. A neighbour of −1 is none, and gets no weight.
    """
    points, targets, noise = (np.require(each, float, ["C", "W"]) for each in (points, targets, noise))
    batch, neighbours = _empty_batch(neighbours.shape[1], 1), np.require(neighbours, np.int32, ["C", "W"])
    return _weigh_batches(batch, points, targets, neighbours, noise, _shape(covariance))


def local_estimates(
    points: np.ndarray,
    known: np.ndarray,
    targets: np.ndarray,
    target_trend: np.ndarray,
    neighbours: np.ndarray,
    covariance: Covariance,
) -> np.ndarray:
    """Universal-kriging mean and variance, as (target, 2). `known` holds each point's trend terms, then its value."""
    batch, noise = _empty_batch(neighbours.shape[1], known.shape[1] + 1), np.full(len(points), covariance.nugget)
    return _estimate_batches(batch, points, known, targets, target_trend, neighbours, noise, _shape(covariance))


def _shape(covariance: Covariance) -> Shape:
    return covariance.code, covariance.smoothness, covariance.range, covariance.sill


def _empty_batch(count: int, sides: int) -> np.ndarray:
    return zeros(count + sides + _SPARE_ROWS, count | 1)  # rows of even length would crowd into a few cache sets


@njit(nogil=True, cache=True)
def _weigh_batches(
    batch: np.ndarray, points: np.ndarray, targets: np.ndarray, neighbours: np.ndarray, noise: np.ndarray, shape: Shape
) -> tuple[np.ndarray, np.ndarray]:
    """With a = L⁻¹c: the variance left is sill − aᵀa, and back-substitution gives w = L⁻ᵀa."""
    weights, unexplained, count = np.empty(neighbours.shape), np.empty(len(targets)), neighbours.shape[1]
    for start in range(0, len(targets), WIDTH):
        _fill(batch, points, targets, neighbours, start, noise, shape)
        _eliminate(batch, count)
        left = shape[3] - _dot(batch, count, count, count)
        for i in range(count - 1, -1, -1):
            weight = load(batch, (count, i)) * load(batch, (i, i))
            store(batch, (count, i), weight)
            for j in range(i):
                store(batch, (count, j), load(batch, (count, j)) - load(batch, (i, j)) * weight)
        for lane in range(min(WIDTH, len(targets) - start)):
            unexplained[start + lane] = left[lane]
            for i in range(count):
                weights[start + lane, i] = batch[count, i, lane]
    return weights, unexplained


@njit(nogil=True, cache=True)
def _estimate_batches(
    batch: np.ndarray,
    points: np.ndarray,
    known: np.ndarray,
    targets: np.ndarray,
    trend: np.ndarray,
    neighbours: np.ndarray,
    noise: np.ndarray,
    shape: Shape,
) -> np.ndarray:
    count, terms, nugget = neighbours.shape[1], trend.shape[1], noise[0]
    estimates, by_term = np.empty((len(targets), 2)), np.empty((2, terms, WIDTH))
    for start in range(0, len(targets), WIDTH):
        _fill(batch, points, targets, neighbours, start, noise, shape)
        for lane in range(WIDTH):
            target = min(start + lane, len(targets) - 1)
            x, y, coincident = targets[target, 0], targets[target, 1], 0
            for term in range(terms):
                by_term[0, term, lane] = trend[target, term]
            for i in range(count):
                point = np.uint32(neighbours[target, i])
                coincident += points[point, 0] == x and points[point, 1] == y
                for term in range(terms + 1):
                    batch[np.uint64(count + 1 + term), i, lane] = known[point, term]
            for i in range(count if coincident else 0):  # a target on top of points shares the nugget among them
                if points[neighbours[target, i], 0] == x and points[neighbours[target, i], 1] == y:
                    batch[count, i, lane] += nugget / coincident
        _eliminate(batch, count)
        mean, explained = _solve_trend(batch, count, by_term)
        for lane in range(min(WIDTH, len(targets) - start)):
            estimates[start + lane, 0] = mean[lane]
            estimates[start + lane, 1] = max(shape[3] + nugget - explained[lane], 0.0)
    return estimates


@njit(nogil=True, cache=True)
def _fill(
    batch: np.ndarray,
    points: np.ndarray,
    targets: np.ndarray,
    neighbours: np.ndarray,
    start: int,
    noise: np.ndarray,
    shape: Shape,
) -> None:
    """The covariances C among the neighbours, and as the first right-hand side their covariances c with the target."""
    code, smoothness, range_m, sill = shape
    count, per_range = neighbours.shape[1], 1.0 / range_m
    places = np.zeros((count + 1, 3, WIDTH))  # in ranges from the target, which comes last
    for lane in range(WIDTH):
        target = min(start + lane, len(targets) - 1)  # spare lanes repeat the last system
        x, y = targets[target, 0], targets[target, 1]
        for i in range(count):
            point = neighbours[target, i]
            if point < 0:
                places[i, _EAST, lane], places[i, _NOISE, lane] = _FAR * (i + 1), 1.0
            else:
                places[i, _EAST, lane] = (points[point, 0] - x) * per_range
                places[i, _NORTH, lane] = (points[point, 1] - y) * per_range
                places[i, _NOISE, lane] = max(noise[point], SMALLEST_NUGGET * sill)
    for i in range(count + 1):
        for j in range(i):
            across = load(places, (i, _EAST)) - load(places, (j, _EAST))
            up = load(places, (i, _NORTH)) - load(places, (j, _NORTH))
            store(batch, (i, j), across * across + up * up)
        if has_closed_form(code, smoothness):
            for j in range(i):
                store(batch, (i, j), sill * closed_form(code, root(load(batch, (i, j))), smoothness))
        else:
            for j in range(i):
                for lane in range(WIDTH):
                    batch[i, j, lane] = sill * correlation(code, np.sqrt(batch[i, j, lane]), smoothness)
        if i < count:
            store(batch, (i, i), sill + load(places, (i, _NOISE)))


@njit(nogil=True, cache=True)
def _eliminate(batch: np.ndarray, count: int) -> None:
    """Cholesky's Lᵢⱼ = (Cᵢⱼ − Σₖ LᵢₖLⱼₖ) / Lⱼⱼ, which also turns each side b into L⁻¹b. The diagonal keeps 1 / Lⱼⱼ.

    Four rows go together, so that they share the loads of row j, and no sum waits for another.
    """
    for j in range(count):
        scale = splat(1.0)
        for i in range(j, len(batch) - _SPARE_ROWS, 4):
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
def _solve_trend(batch: np.ndarray, count: int, by_term: np.ndarray) -> tuple[Lanes, Lanes]:
    """With a = L⁻¹c, z = L⁻¹y, orthogonal trend terms g = L⁻¹f and u = f₀ − gᵀa for each term:

    the mean is aᵀz + Σ u·gᵀz / gᵀg, and the variance explained aᵀa − Σ u² / gᵀg.
    Gram–Schmidt makes the terms orthogonal, and leaves out one that these neighbours cannot tell from the others.
    The first row of `by_term` brings f₀ and becomes u; the second takes each gᵀg before Gram–Schmidt.
    """
    terms, target, first = by_term.shape[1], count, count + 1
    mean, explained = _dot(batch, target, first + terms, count), _dot(batch, target, target, count)
    for term in range(terms):
        store(by_term, (0, term), load(by_term, (0, term)) - _dot(batch, target, first + term, count))
        store(by_term, (1, term), _dot(batch, first + term, first + term, count))
    for term in range(terms):
        own, gap = first + term, load(by_term, (0, term))
        size = _dot(batch, own, own, count)
        per_size = if_positive(size - _COLLINEAR * load(by_term, (1, term)), 1.0 / size)
        mean += gap * _dot(batch, own, first + terms, count) * per_size
        explained -= gap * gap * per_size
        for later in range(term + 1, terms):
            overlap = _dot(batch, own, first + later, count) * per_size
            store(by_term, (0, later), load(by_term, (0, later)) - overlap * gap)
            for i in range(count):
                store(batch, (first + later, i), load(batch, (first + later, i)) - overlap * load(batch, (own, i)))
    return mean, explained


@njit(nogil=True, cache=True)
def _dot(batch: np.ndarray, row: int, other: int, count: int) -> Lanes:
    total = splat(0.0)
    for i in range(count):
        total += load(batch, (row, i)) * load(batch, (other, i))
    return total
