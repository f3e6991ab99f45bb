"""Many small kriging systems at once: the kernel under neighbourhood kriging and Vecchia factors.

One system is too small for vector instructions, so a batch is solved side by side, one system per lane. A batch
is an array of (entry, lane). Its entries are the rows of a lower triangle, then right-hand sides as further rows.
"""

import numpy as np
from numba import njit

from lifelinemap.geostat.covariance import Covariance, correlate_in_place

SMALLEST_NUGGET = 1e-10
"""As a share of the variance. It keeps smooth models and coincident points solvable."""

Shape = tuple[int, float, float, float]
"""A covariance's code, smoothness, range and sill."""

_LANES = 72  # not a power of two, which would crowd a system's entries into a few cache sets
_BATCH_ENTRIES = 1 << 21
_FAR = 1000.0  # ranges
_COLLINEAR = 1e-14


def local_weights(
    points: np.ndarray, targets: np.ndarray, neighbours: np.ndarray, covariance: Covariance, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Simple-kriging weights w = C⁻¹c on each target's neighbours, and the sill − cᵀw that they leave unexplained.

    `noise` is each point's own variance, nugget included. A neighbour of −1 is none, and gets no weight.
    """
    points, targets, noise = (np.require(each, float, ["C", "W"]) for each in (points, targets, noise))
    weights, unexplained = np.empty(neighbours.shape), np.empty(len(targets))
    batch, neighbours = _empty_batch(neighbours.shape[1], 1), np.require(neighbours, np.int32, ["C", "W"])
    _weigh_batches(batch, points, targets, neighbours, noise, _shape(covariance), weights, unexplained)
    return weights, unexplained


def local_estimates(
    points: np.ndarray,
    known: np.ndarray,
    targets: np.ndarray,
    target_trend: np.ndarray,
    neighbours: np.ndarray,
    covariance: Covariance,
) -> np.ndarray:
    """Universal-kriging mean and variance, as (target, 2). `known` holds each point's trend terms, then its value."""
    estimates = np.empty((len(targets), 2))
    batch, shape = _empty_batch(neighbours.shape[1], known.shape[1] + 1), _shape(covariance)
    noise = np.full(len(points), covariance.nugget)
    _estimate_batches(batch, points, known, targets, target_trend, neighbours, shape, noise, estimates)
    return estimates


def _shape(covariance: Covariance) -> Shape:
    return covariance.code, covariance.smoothness, covariance.range, covariance.sill


def _empty_batch(count: int, sides: int) -> np.ndarray:
    """Starts on a cache line, since vector loads that straddle two are half as fast."""
    entries = count * (count + 1) // 2 + sides * count
    lanes = min(_LANES, max(1, _BATCH_ENTRIES // max(entries, 1)))
    memory = np.zeros(entries * lanes + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + entries * lanes].reshape(entries, lanes)


@njit(nogil=True, cache=True)
def _weigh_batches(
    batch: np.ndarray,
    points: np.ndarray,
    targets: np.ndarray,
    neighbours: np.ndarray,
    noise: np.ndarray,
    shape: Shape,
    weights: np.ndarray,
    unexplained: np.ndarray,
) -> None:
    for start in range(0, len(targets), batch.shape[1]):
        end = start + batch.shape[1]
        _fill(batch, points, targets[start:end], neighbours[start:end], noise, shape)
        _eliminate(batch, neighbours.shape[1])
        _solve_weights(batch, shape[3], weights[start:end], unexplained[start:end])


@njit(nogil=True, cache=True)
def _estimate_batches(
    batch: np.ndarray,
    points: np.ndarray,
    known: np.ndarray,
    targets: np.ndarray,
    trend: np.ndarray,
    neighbours: np.ndarray,
    shape: Shape,
    noise: np.ndarray,
    estimates: np.ndarray,
) -> None:
    for start in range(0, len(targets), batch.shape[1]):
        end = start + batch.shape[1]
        _fill(batch, points, targets[start:end], neighbours[start:end], noise, shape)
        _add_sides(batch, points, known, targets[start:end], neighbours[start:end], noise[0])
        _eliminate(batch, neighbours.shape[1])
        _solve_trend(batch, neighbours.shape[1], trend[start:end], shape[3] + noise[0], estimates[start:end])


@njit(nogil=True, cache=True)
def _row_start(row: int, count: int) -> int:
    return row * (row + 1) // 2 if row < count else count * (count + 1) // 2 + (row - count) * count


@njit(nogil=True, cache=True, fastmath={"contract"})
def _fill(
    batch: np.ndarray, points: np.ndarray, targets: np.ndarray, neighbours: np.ndarray, noise: np.ndarray, shape: Shape
) -> None:
    """The covariances C among the neighbours, and as the first right-hand side their covariances c with the target."""
    code, smoothness, range_m, sill = shape
    count, lanes = neighbours.shape[1], batch.shape[1]
    east, north, own = np.empty((count + 1, lanes)), np.empty((count + 1, lanes)), np.empty((count + 1, lanes))
    per_range = 1.0 / range_m
    for lane in range(lanes):
        target = min(lane, len(targets) - 1)  # spare lanes repeat the last system
        east[count, lane] = north[count, lane] = 0.0
        for i in range(count):
            point = neighbours[target, i]
            if point < 0:
                east[i, lane], north[i, lane], own[i, lane] = _FAR * (i + 1), 0.0, 1.0
            else:
                east[i, lane] = (points[point, 0] - targets[target, 0]) * per_range
                north[i, lane] = (points[point, 1] - targets[target, 1]) * per_range
                own[i, lane] = max(noise[point], SMALLEST_NUGGET * sill)
    flat = batch.reshape(-1)
    for i in range(count + 1):
        start = _row_start(i, count)
        for j in range(i):
            for lane in range(lanes):
                across, up = east[i, lane] - east[j, lane], north[i, lane] - north[j, lane]
                batch[start + j, lane] = np.sqrt(across * across + up * up)
        row = flat[start * lanes : (start + i) * lanes]
        correlate_in_place(code, row, smoothness)
        for entry in range(len(row)):
            row[entry] *= sill
        if i < count:
            for lane in range(lanes):
                batch[start + i, lane] = sill + own[i, lane]


@njit(nogil=True, cache=True, fastmath={"contract"}, error_model="numpy")
def _eliminate(batch: np.ndarray, count: int) -> None:
    """Cholesky's Lᵢⱼ = (Cᵢⱼ − Σₖ LᵢₖLⱼₖ) / Lⱼⱼ, which also turns each side b into L⁻¹b. The diagonal keeps 1 / Lⱼⱼ."""
    lanes = batch.shape[1]
    sides = (len(batch) - _row_start(count, count)) // max(count, 1)
    for i in range(count + sides):
        row = _row_start(i, count)
        for j in range(min(i + 1, count)):
            above = _row_start(j, count)
            entry = batch[row + j]
            for k in range(0, j - 3, 4):  # four terms to a store
                a, b = batch[row + k : row + k + 4], batch[above + k : above + k + 4]
                for lane in range(lanes):
                    entry[lane] -= (a[0, lane] * b[0, lane] + a[1, lane] * b[1, lane]) + (
                        a[2, lane] * b[2, lane] + a[3, lane] * b[3, lane]
                    )
            for k in range(j - j % 4, j):
                for lane in range(lanes):
                    entry[lane] -= batch[row + k, lane] * batch[above + k, lane]
            if i == j:
                for lane in range(lanes):
                    entry[lane] = 1.0 / np.sqrt(entry[lane])
            else:
                for lane in range(lanes):
                    entry[lane] *= batch[above + j, lane]


@njit(nogil=True, cache=True, fastmath={"contract"})
def _solve_weights(batch: np.ndarray, sill: float, weights: np.ndarray, unexplained: np.ndarray) -> None:
    """With a = L⁻¹c: the variance left is sill − aᵀa, and back-substitution gives w = L⁻ᵀa."""
    systems, count = weights.shape
    side = batch[_row_start(count, count) :]
    for lane in range(systems):
        unexplained[lane] = sill
    for i in range(count):
        for lane in range(systems):
            unexplained[lane] -= side[i, lane] * side[i, lane]
    for i in range(count - 1, -1, -1):
        row = _row_start(i, count)
        for lane in range(systems):
            side[i, lane] *= batch[row + i, lane]
            weights[lane, i] = side[i, lane]
        for j in range(i):
            for lane in range(systems):
                side[j, lane] -= batch[row + j, lane] * side[i, lane]


@njit(nogil=True, cache=True)
def _add_sides(
    batch: np.ndarray, points: np.ndarray, known: np.ndarray, targets: np.ndarray, neighbours: np.ndarray, nugget: float
) -> None:
    """Append the neighbours' trend terms and values. A target on top of points shares the nugget among them."""
    count = neighbours.shape[1]
    first = _row_start(count, count)
    for term in range(known.shape[1]):
        for i in range(count):
            side = batch[first + (term + 1) * count + i]
            for lane in range(len(targets)):
                side[lane] = known[np.uint32(neighbours[lane, i]), term]
            side[len(targets) :] = 0.0
    for lane in range(len(targets)):
        coincident = 0
        for point in neighbours[lane]:  # they come nearest first
            if points[point, 0] != targets[lane, 0] or points[point, 1] != targets[lane, 1]:
                break
            coincident += 1
        for i in range(coincident):
            batch[first + i, lane] += nugget / coincident


@njit(nogil=True, cache=True, fastmath={"contract"})
def _solve_trend(batch: np.ndarray, count: int, trend: np.ndarray, variance: float, estimates: np.ndarray) -> None:
    """With a = L⁻¹c, z = L⁻¹y, orthogonal trend terms g = L⁻¹f and u = f₀ − gᵀa for each term:

    mean = aᵀz + Σ u·gᵀz / gᵀg, and variance = C(0) − aᵀa + Σ u² / gᵀg.
    Gram–Schmidt makes the terms orthogonal, and leaves out one that these neighbours cannot tell from the others.
    """
    systems, terms = trend.shape
    sides = batch[_row_start(count, count) :].reshape(terms + 2, count, -1)
    target, values = sides[0], sides[-1]
    mean, explained = _dots(target, values), _dots(target, target)
    gaps, sizes = np.empty((terms, systems)), np.empty((terms, systems))
    for term in range(terms):
        shared, size = _dots(target, sides[term + 1]), _dots(sides[term + 1], sides[term + 1])
        for lane in range(systems):
            gaps[term, lane], sizes[term, lane] = trend[lane, term] - shared[lane], size[lane]
    for term in range(terms):
        own = sides[term + 1]
        per_size, fitted = _dots(own, own), _dots(own, values)
        for lane in range(systems):
            per_size[lane] = 1 / per_size[lane] if per_size[lane] > _COLLINEAR * sizes[term, lane] else 0.0
            mean[lane] += gaps[term, lane] * fitted[lane] * per_size[lane]
            explained[lane] -= gaps[term, lane] ** 2 * per_size[lane]
        for later in range(term + 1, terms):
            other = sides[later + 1]
            overlap = _dots(own, other)
            for lane in range(systems):
                overlap[lane] *= per_size[lane]
                gaps[later, lane] -= overlap[lane] * gaps[term, lane]
            for i in range(count):
                for lane in range(systems):
                    other[i, lane] -= overlap[lane] * own[i, lane]
    for lane in range(systems):
        estimates[lane, 0], estimates[lane, 1] = mean[lane], max(variance - explained[lane], 0.0)


@njit(nogil=True, cache=True, fastmath={"contract"})
def _dots(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Each lane's dot product of two sides."""
    totals = np.zeros(one.shape[1])
    for i in range(len(one)):
        for lane in range(len(totals)):
            totals[lane] += one[i, lane] * other[i, lane]
    return totals
