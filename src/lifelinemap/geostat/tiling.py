"""A field's kriged mean and variance at very many targets, for a small part of the exact cost.

Targets are taken in compact tiles. The correlation with a source near a tile is computed at each of its targets. With a
distant source it is smooth across the tile, so all of those together are one low polynomial, fitted at Chebyshev nodes.
The work is in single precision, and the results are good to about 1e-3 of the field's own scale.
"""

import math
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from lifelinemap.geostat.field import FieldCovariance
from lifelinemap.geostat.neighbours import tiles
from lifelinemap.jit import njit
from lifelinemap.tasks import share_each, share_out

_NEAR = 0.75  # of a tile's longer side, from its edge
_NEAR_RANGES, _FELT_RANGES = 3.0, 5.0  # for the variance, which goes with the square of a correlation
_SKIPPED_EFFECT = 1e-6
_TERMS_PER_SHARE = 2_000_000  # enough to be worth waking a thread
_TILES_AT_ONCE = 16
_TAYLOR = tuple(np.float32(1 / math.factorial(power)) for power in range(7))
_LOG2_E, _LOG_2 = np.float32(1 / math.log(2)), np.float32(math.log(2))
_FARTHEST = np.float32(16)  # ranges; correlations of 1e-7 keep products clear of slow subnormal numbers
# Adding this rounds to a whole number, and leaves it in the low bits with the bias of an exponent.
_ROUNDER = np.float32(1.5 * 2**23 + 127)


def _terms(places: np.ndarray, degree: int) -> np.ndarray:
    """(term, place): the Chebyshev polynomials in the unit square up to this total degree, lowest first."""
    east, north = (chebvander(2 * axis - 1, degree).T for axis in places)
    return np.array([east[total - n] * north[n] for total in range(degree + 1) for n in range(total + 1)])


def _interpolation(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes in the unit square, and the matrix that turns values there into the terms' coefficients."""
    nodes = np.array(np.meshgrid(*[(chebpts1(degree + 1) + 1) / 2] * 2)).reshape(2, -1)
    return nodes, np.ascontiguousarray(np.linalg.pinv(_terms(nodes, degree)).T, dtype=np.float32)


_MEAN_DEGREE = 5
_FOR_MEAN = _interpolation(_MEAN_DEGREE)
# Distant sources have small kriging weights, so the variance hardly feels an error in their correlations.
_FOR_VARIANCE = _interpolation(2)


class _Tiles(NamedTuple):
    starts: np.ndarray
    rows: np.ndarray
    """The targets' row numbers, tile by tile, which is the order of the next two."""
    places: np.ndarray
    """From the tile's corner, since map coordinates would not fit in single precision."""
    terms: np.ndarray
    boxes: np.ndarray
    """Each tile's south-west corner, width and height."""


class Tiling:
    """Targets, prepared on first use for any sources and any covariance."""

    def __init__(self, targets: np.ndarray) -> None:
        self.targets = targets

    def sums(self, sources: np.ndarray, range_m: float, weights: np.ndarray, magnification: float) -> np.ndarray:
        """Σⱼ weightⱼ·exp(−distance/range) at every target, precise enough to be multiplied by `magnification`."""
        sums, negligible = np.empty(len(self.targets)), _SKIPPED_EFFECT / (magnification + 1e-300)
        terms = _axes(sources), 1 / range_m, weights, negligible
        share_out(partial(_sums, *self._tiles, *_FOR_MEAN, *terms, sums), len(sums) * len(weights) // _TERMS_PER_SHARE)
        return sums

    def explained_variance(self, sources: np.ndarray, covariance: FieldCovariance, precision: np.ndarray) -> np.ndarray:
        """kᵀC⁻¹k at every target, where `precision` is C⁻¹ in single precision."""
        explained, axes, (starts, rows, places, terms, boxes) = np.empty(len(self.targets)), _axes(sources), self._tiles
        per_metre, constant = 1 / covariance.range_m, covariance.constant / covariance.sill
        constant_pull = precision @ np.full(len(sources), constant, dtype=np.float32)

        def explain(first: int) -> None:
            some = slice(first, first + _TILES_AT_ONCE)
            distant, felt = _distant_terms(boxes[some], *_FOR_VARIANCE, axes, per_metre)
            felt = slice(None) if felt.mean() > 0.8 else felt  # not worth a copy
            pulls = (distant.reshape(-1, len(sources))[:, felt] @ precision[felt]).reshape(distant.shape)
            distant[:, 0] += constant
            pulls[:, 0] += constant_pull
            tiled = starts[first:], rows, places, terms, boxes[some]
            _quadratic_forms(*tiled, axes, per_metre, precision, distant, pulls, explained)

        share_each(explain, range(0, len(boxes), _TILES_AT_ONCE))
        return explained * covariance.sill**2

    @cached_property
    def _tiles(self) -> _Tiles:
        # At this size the near and the distant sources cost about the same, however many there are.
        pieces = tiles(self.targets, int(4 * len(self.targets) ** 0.5))
        sizes, rows = [len(piece) for piece in pieces], np.concatenate(pieces)
        starts, placed = np.cumsum([0, *sizes]), self.targets[rows]
        low, high = (edge.reduceat(placed, starts[:-1]) for edge in (np.minimum, np.maximum))
        sides = np.maximum(high - low, 1e-3)
        places = _axes(placed - low.repeat(sizes, axis=0)).astype(np.float32)
        terms = _terms(places / sides.repeat(sizes, axis=0).T, _MEAN_DEGREE).astype(np.float32)
        return _Tiles(starts, rows, places, terms, np.hstack([low, sides]))


def single_covariances(points: np.ndarray, covariance: FieldCovariance) -> np.ndarray:
    """The covariances among `points`, in single precision."""
    matrix = _correlations(_axes(points), 1 / covariance.range_m)
    matrix *= np.float32(covariance.sill)
    matrix += np.float32(covariance.constant)
    return matrix


def _axes(points: np.ndarray) -> np.ndarray:
    return np.array(points.T, dtype=float, order="C")


@njit(nogil=True, cache=True, fastmath={"contract"})
def _fill(out: np.ndarray, places: np.ndarray, start: int, east: float, north: float, per_metre: float) -> None:
    """The correlations of one place with `places` from column `start` on: `covariance.decay` in single precision."""
    eastings, northings, c = places[0, start:], places[1, start:], _TAYLOR
    from_east, from_north, scale = np.float32(east), np.float32(north), np.float32(per_metre)
    for i in range(len(out)):
        across, up = eastings[i] - from_east, northings[i] - from_north
        x = np.sqrt(across * across + up * up) * scale
        x = _FARTHEST if x > _FARTHEST else x
        rounded = _ROUNDER - x * _LOG2_E
        rest = (_ROUNDER - rounded) * _LOG_2 - x
        square = rest * rest
        series = (c[0] + rest) + square * ((c[2] + rest * c[3]) + square * ((c[4] + rest * c[5]) + square * c[6]))
        out[i] = series * _power_of_two(rounded)


@njit(nogil=True, cache=True)
def _seen_from(east: float, north: float, sources: np.ndarray) -> np.ndarray:
    steps = np.empty(sources.shape, dtype=np.float32)
    for j in range(sources.shape[1]):
        steps[0, j], steps[1, j] = sources[0, j] - east, sources[1, j] - north
    return steps


@njit(nogil=True, cache=True)
def _power_of_two(rounded: np.float32) -> np.float32:
    return np.int32(np.float32(rounded).view(np.int32) << 23).view(np.float32)


@njit(nogil=True, cache=True)
def _correlations(places: np.ndarray, per_metre: float) -> np.ndarray:
    matrix = np.empty((places.shape[1], places.shape[1]), dtype=np.float32)
    for i in range(len(matrix)):
        _fill(matrix[i], _seen_from(places[0, i], places[1, i], places), np.int64(0), 0.0, 0.0, per_metre)
    return matrix


@njit(nogil=True, cache=True, fastmath=True)
def _around(box: np.ndarray, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The sources from a tile's corner, their distances from the tile, and the distance under which they are near."""
    steps, gaps, width, height = _seen_from(box[0], box[1], sources), np.empty(sources.shape[1]), box[2], box[3]
    for j in range(len(gaps)):
        across, up = max(-steps[0, j], steps[0, j] - width, 0.0), max(-steps[1, j], steps[1, j] - height, 0.0)
        gaps[j] = math.sqrt(across * across + up * up)
    return steps, gaps, _NEAR * max(width, height)


@njit(nogil=True, cache=True, fastmath={"contract", "reassoc"})
def _dot(left: np.ndarray, right: np.ndarray) -> np.float32:
    total = np.float32(0)
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@njit(nogil=True, cache=True, fastmath={"contract"})
def _add_scaled(total: np.ndarray, part: np.ndarray, scale: np.float32) -> None:
    for i in range(len(total)):
        total[i] += scale * part[i]


@njit(nogil=True, cache=True)
def _sums(
    starts: np.ndarray,
    rows: np.ndarray,
    places: np.ndarray,
    terms: np.ndarray,
    boxes: np.ndarray,
    nodes: np.ndarray,
    fit: np.ndarray,
    sources: np.ndarray,
    per_metre: float,
    weights: np.ndarray,
    negligible: float,
    sums: np.ndarray,
    share: int,
    shares: int,
) -> None:
    reach = np.log(np.abs(weights) / negligible + 1e-300) / per_metre
    distant, distant_weights = np.empty(sources.shape, dtype=np.float32), np.empty(len(weights), dtype=np.float32)
    at_nodes = np.empty(nodes.shape[1], dtype=np.float32)
    for tile in range(share, len(boxes), shares):
        box, start, size = boxes[tile], starts[tile], starts[tile + 1] - starts[tile]
        total, part = np.zeros(size, dtype=np.float32), np.empty(size, dtype=np.float32)
        (steps, gaps, near), count = _around(box, sources), 0
        for j in range(len(weights)):
            if gaps[j] >= near:
                distant[0, count], distant[1, count], distant_weights[count] = steps[0, j], steps[1, j], weights[j]
                count += gaps[j] < reach[j]  # with no branch, which could not be predicted
            elif gaps[j] < reach[j]:
                _fill(part, places, start, np.float64(steps[0, j]), np.float64(steps[1, j]), per_metre)
                _add_scaled(total, part, np.float32(weights[j]))
        part = np.empty(count, dtype=np.float32)
        for node in range(len(at_nodes)):
            _fill(part, distant, np.int64(0), box[2] * nodes[0, node], box[3] * nodes[1, node], per_metre)
            at_nodes[node] = _dot(part, distant_weights)
        for term in range(len(fit)):
            _add_scaled(total, terms[term, start:], _dot(fit[term], at_nodes))
        for i in range(size):
            sums[rows[start + i]] = total[i]


@njit(nogil=True, cache=True)
def _distant_terms(
    boxes: np.ndarray, nodes: np.ndarray, fit: np.ndarray, sources: np.ndarray, per_metre: float
) -> tuple[np.ndarray, np.ndarray]:
    """(tile, term, source): the coefficients of distant sources' correlations. And whether any tile feels a source."""
    distant = np.zeros((len(boxes), len(fit), sources.shape[1]), dtype=np.float32)
    at_node, felt = np.empty(sources.shape[1], dtype=np.float32), np.zeros(sources.shape[1], dtype=np.bool_)
    counted = np.empty_like(at_node)
    for tile in range(len(boxes)):
        box = boxes[tile]
        steps, gaps, near = _around(box, sources)
        near = min(near, _NEAR_RANGES / per_metre)
        for j in range(len(gaps)):
            counted[j] = (near <= gaps[j]) & (gaps[j] < _FELT_RANGES / per_metre)
            felt[j] |= counted[j] > 0
        for node in range(nodes.shape[1]):
            _fill(at_node, steps, np.int64(0), box[2] * nodes[0, node], box[3] * nodes[1, node], per_metre)
            for j in range(len(gaps)):
                at_node[j] *= counted[j]
            for term in range(len(fit)):
                _add_scaled(distant[tile, term], at_node, fit[term, node])
    return distant, felt


@njit(nogil=True, cache=True)
def _quadratic_forms(
    starts: np.ndarray,
    rows: np.ndarray,
    places: np.ndarray,
    terms: np.ndarray,
    boxes: np.ndarray,
    sources: np.ndarray,
    per_metre: float,
    precision: np.ndarray,
    distant: np.ndarray,
    pulls: np.ndarray,
    explained: np.ndarray,
) -> None:
    """In a tile k = Gᵀz, where z is a target's terms and its correlations with the near sources. So kᵀC⁻¹k = zᵀ·form·z.

    `pulls` is `distant`·C⁻¹.
    """
    term_count = distant.shape[1]
    for tile in range(len(boxes)):
        start, size = starts[tile], starts[tile + 1] - starts[tile]
        steps, gaps, limit = _around(boxes[tile], sources)
        near = np.nonzero(gaps < min(limit, _NEAR_RANGES / per_metre))[0]
        width = term_count + len(near)
        z, form = np.zeros((width, size), dtype=np.float32), np.empty((width, width), dtype=np.float32)
        for a in range(term_count):
            _add_scaled(z[a], terms[a, start:], np.float32(1))
            for b in range(term_count):
                form[a, b] = _dot(distant[tile, a], pulls[tile, b])
            for b in range(term_count, width):
                form[a, b] = form[b, a] = pulls[tile, a, near[b - term_count]]
        for a in range(term_count, width):
            j = near[a - term_count]
            _fill(z[a], places, start, np.float64(steps[0, j]), np.float64(steps[1, j]), per_metre)
            for b in range(term_count, width):
                form[a, b] = precision[j, near[b - term_count]]
        weighed, total = np.dot(form, z), np.zeros(size, dtype=np.float32)
        for a in range(width):
            for i in range(size):
                total[i] += z[a, i] * weighed[a, i]
        for i in range(size):
            explained[rows[start + i]] = total[i]
