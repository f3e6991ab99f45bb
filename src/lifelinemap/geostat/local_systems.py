"""Many small kriging systems at once: the kernels under neighbourhood kriging and Vecchia factors.

One system is too small for vector instructions, so they are solved in `batches`.
"""

import numpy as np

from lifelinemap.geostat.batches import Shape, dot, eliminate, empty_batch, fill, place, share_nugget, solve_trend
from lifelinemap.geostat.covariance import Covariance
from lifelinemap.geostat.lanes import WIDTH, load, store
from lifelinemap.jit import njit

_GROUP = 4  # consecutive targets. More would have too few neighbours in common
_NONE_KEPT = np.int64(0)  # a plain 0 would have the steps compiled once more


def local_weights(
    points: np.ndarray, targets: np.ndarray, neighbours: np.ndarray, covariance: Covariance, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Simple-kriging weights w = C⁻¹c on each target's neighbours, and the sill − cᵀw that they leave unexplained.

    `noise` is each point's own variance, nugget included. A neighbour of −1 is none, and gets no weight.
    """
    points, targets, noise = (np.require(each, float, ["C", "W"]) for each in (points, targets, noise))
    batch, neighbours = empty_batch(neighbours.shape[1], 1), np.require(neighbours, np.int32, ["C", "W"])
    return _weigh_batches(batch, points, targets, neighbours, noise, _shape(covariance))


def local_estimates(
    points: np.ndarray,
    known: np.ndarray,
    targets: np.ndarray,
    target_trend: np.ndarray,
    neighbours: np.ndarray,
    covariance: Covariance,
) -> np.ndarray:
    """Universal-kriging mean and variance, as (target, 2). `known` holds each point's trend terms, then its value.

    It is fastest when consecutive targets lie close together.
    """
    batch, noise = empty_batch(neighbours.shape[1], known.shape[1] + 1), np.array([covariance.nugget])
    neighbours, common = _common_first(neighbours, len(points))
    # A batch shares as many rows as its poorest lane can, so like groups go together.
    groups = np.column_stack([np.arange(0, len(targets), _GROUP), common])[np.argsort(common, kind="stable")]
    return _estimate_batches(batch, points, known, targets, target_trend, neighbours, groups, noise, _shape(covariance))


def _shape(covariance: Covariance) -> Shape:
    return covariance.code, covariance.smoothness, covariance.range, covariance.sill


@njit(nogil=True, cache=True)
def _weigh_batches(
    batch: np.ndarray, points: np.ndarray, targets: np.ndarray, neighbours: np.ndarray, noise: np.ndarray, shape: Shape
) -> tuple[np.ndarray, np.ndarray]:
    """With a = L⁻¹c: the variance left is sill − aᵀa, and back-substitution gives w = L⁻ᵀa."""
    weights, unexplained, count = np.empty(neighbours.shape), np.empty(len(targets)), neighbours.shape[1]
    places, rows = np.empty((count + 1, 3, WIDTH)), np.empty(WIDTH, np.int64)
    for start in range(0, len(targets), WIDTH):
        for lane in range(WIDTH):
            rows[lane] = min(start + lane, len(targets) - 1)  # spare lanes repeat the last system
        place(places, points, targets, neighbours, rows, noise, shape, _NONE_KEPT)
        fill(batch, places, shape, _NONE_KEPT)
        eliminate(batch, count, _NONE_KEPT)
        left = shape[3] - dot(batch, count, count, count)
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
def _common_first(neighbours: np.ndarray, points: int) -> tuple[np.ndarray, np.ndarray]:
    """Reorder so that each group's rows begin with the neighbours common to all. Also gives their number by group."""
    ordered, common = np.empty_like(neighbours), np.zeros((len(neighbours) + _GROUP - 1) // _GROUP, np.int64)
    count, votes = neighbours.shape[1], np.zeros(points, np.uint8)
    for group in range(len(common)):
        first, end = group * _GROUP, min((group + 1) * _GROUP, len(neighbours))
        for row in range(first, end):
            for i in range(count):
                votes[np.uint32(neighbours[row, i])] += 1
        for row in range(first, end):
            front, back = 0, count - 1
            for i in range(count):  # writing to both ends spares a branch
                ordered[row, np.uint32(front)] = ordered[row, np.uint32(back)] = neighbours[row, i]
                is_common = votes[np.uint32(neighbours[row, i])] == end - first
                front, back = front + is_common, back - (not is_common)
            common[group] = front
            for i in range(front):
                ordered[row, i] = ordered[first, i]
        for row in range(first, end):
            for i in range(count):
                votes[np.uint32(neighbours[row, i])] = 0
    return ordered, common


@njit(nogil=True, cache=True)
def _estimate_batches(
    batch: np.ndarray,
    points: np.ndarray,
    known: np.ndarray,
    targets: np.ndarray,
    trend: np.ndarray,
    neighbours: np.ndarray,
    groups: np.ndarray,
    noise: np.ndarray,
    shape: Shape,
) -> np.ndarray:
    """Each lane goes through one of the `groups`, which are rows of its first target and its common neighbours."""
    count, terms, nugget = neighbours.shape[1], trend.shape[1], noise[0]
    estimates, by_term = np.empty((len(targets), 2)), np.empty((2, terms, WIDTH))
    places, sides, rows = (
        np.empty((count + 1, 3, WIDTH)),
        np.empty((terms + 1, count, WIDTH)),
        np.empty(WIDTH, np.int64),
    )
    for start in range(0, len(groups), WIDTH):
        for member in range(_GROUP):
            kept = groups[start, 1] if member else _NONE_KEPT
            for lane in range(WIDTH):
                rows[lane] = target = min(groups[min(start + lane, len(groups) - 1), 0] + member, len(targets) - 1)
                for term in range(terms):
                    by_term[0, term, lane] = trend[target, term]
                for term in range(terms + 1):
                    for i in range(np.uint64(kept), np.uint64(count)):
                        sides[term, i, lane] = known[np.uint32(neighbours[target, i]), term]
            for term in range(terms + 1):
                for i in range(count):
                    store(batch, (count + 1 + term, i), load(sides, (term, i)))
            place(places, points, targets, neighbours, rows, noise, shape, kept)
            fill(batch, places, shape, kept)
            share_nugget(batch, places, nugget)
            eliminate(batch, count, kept)
            mean, explained = solve_trend(batch, count, by_term)
            for lane in range(WIDTH):
                estimates[rows[lane], 0] = mean[lane]
                estimates[rows[lane], 1] = max(shape[3] + nugget - explained[lane], 0.0)
    return estimates
