"""Σⱼ weightⱼ·exp(−distance(target, sourceⱼ)/range) at every target: the work of one kriging update.

The sum is bound by memory if the correlations are stored, and by arithmetic if they are not. Kriging weights are
nearly all tiny, so each source's correlations are stored in 16 bits, which serves for the tiny weights, and the few
large weights get theirs computed afresh in full precision. Targets are taken in compact tiles, and a source is
skipped where it is too light and too far to matter.
"""

import math
from functools import partial

import numpy as np

from lifelinemap.geostat.covariance import decay
from lifelinemap.geostat.neighbours import spatial_order
from lifelinemap.jit import njit
from lifelinemap.tasks import share_out

_STEPS = 65535
_ROUNDS_TO_ZERO = 12.0  # ranges
# A stored correlation is off by under 8e-6, so one term moves a result by under 3e-7.
_LARGEST_STORED_EFFECT = 0.04
_SKIPPED_EFFECT = 4e-6  # a bound on all skipped terms together
_TILE = 1024
_TERMS_PER_SHARE = 2_000_000  # enough to be worth waking a thread
_SPARE_ROWS = 128
_NOT_STORED = -1


class CorrelationSums:
    """Sums over a changing list of sources. Sources that do not fit in `memory_bytes` are computed every time."""

    def __init__(self, targets: np.ndarray, range_m: float, sources: np.ndarray, memory_bytes: int) -> None:
        self._origin, self._range_m = targets[0], range_m
        order = spatial_order(targets)
        self._place = np.argsort(order)
        self._targets = np.ascontiguousarray(self._scaled(targets)[order].T)
        starts = np.arange(0, len(targets), _TILE)
        self._boxes = np.hstack([edge.reduceat(self._targets.T, starts) for edge in (np.minimum, np.maximum)])
        self._sources = self._scaled(sources)
        self._row_limit = memory_bytes // (2 * len(targets))
        self._stored = np.empty((min(len(sources) + _SPARE_ROWS, self._row_limit), len(targets)), dtype=np.uint16)
        self._free_rows = list(range(len(self._stored) - 1, -1, -1))
        self._row_of = np.array([self._store(source) for source in self._sources], dtype=np.int64)

    def append(self, source: np.ndarray) -> None:
        scaled = self._scaled(source)
        self._sources = np.concatenate([self._sources, [scaled]])
        self._row_of = np.append(self._row_of, self._store(scaled))

    def delete(self, position: int) -> None:
        if self._row_of[position] != _NOT_STORED:
            self._free_rows.append(int(self._row_of[position]))
        self._sources = np.delete(self._sources, position, axis=0)
        self._row_of = np.delete(self._row_of, position)

    def total(self, weights: np.ndarray, magnification: float = 1.0) -> np.ndarray:
        """The sum at every target, precise enough to be multiplied by `magnification`."""
        effect = np.abs(weights) * magnification
        rows = np.where(effect < _LARGEST_STORED_EFFECT, self._row_of, _NOT_STORED)
        sums = np.empty(len(self._place))
        terms = self._targets, self._boxes, self._sources, weights, effect, rows, self._stored
        share_out(partial(_total, *terms, sums), len(sums) * len(weights) // _TERMS_PER_SHARE)
        return sums.take(self._place)

    def _scaled(self, points: np.ndarray) -> np.ndarray:
        """In ranges from one of the targets, since map coordinates of millions of metres would cost digits."""
        return np.ascontiguousarray((points - self._origin) / self._range_m)

    def _store(self, source: np.ndarray) -> int:
        held = len(self._stored)
        if not self._free_rows and held < self._row_limit:
            grown = np.empty((min(2 * held, self._row_limit), self._stored.shape[1]), dtype=np.uint16)
            grown[:held] = self._stored
            self._stored = grown
            self._free_rows = list(range(len(grown) - 1, held - 1, -1))
        if not self._free_rows:
            return _NOT_STORED
        row = self._free_rows.pop()
        _fill_row(self._targets, self._boxes, source[0], source[1], self._stored[row])
        return row


@njit(nogil=True, cache=True, fastmath=True)
def _gap(west: float, south: float, east: float, north: float, easting: float, northing: float) -> float:
    across = max(west - easting, easting - east, 0.0)
    up = max(south - northing, northing - north, 0.0)
    return math.sqrt(across * across + up * up)


@njit(nogil=True, cache=True, fastmath={"contract"})
def _fill_row(targets: np.ndarray, boxes: np.ndarray, easting: float, northing: float, row: np.ndarray) -> None:
    """round(65535·exp(−distance)) to every target."""
    for tile in range(len(boxes)):
        start, stop = tile * _TILE, min((tile + 1) * _TILE, targets.shape[1])
        eastings, northings, part = targets[0, start:stop], targets[1, start:stop], row[start:stop]
        west, south, east, north = boxes[tile]
        if _gap(west, south, east, north, easting, northing) < _ROUNDS_TO_ZERO:
            for i in range(len(part)):
                distance = math.sqrt((eastings[i] - easting) ** 2 + (northings[i] - northing) ** 2)
                part[i] = np.int32(decay(distance) * _STEPS + 0.5)
        else:
            part[:] = 0


@njit(nogil=True, cache=True, fastmath={"contract"})
def _total(
    targets: np.ndarray,
    boxes: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    effect: np.ndarray,
    rows: np.ndarray,
    stored: np.ndarray,
    sums: np.ndarray,
    share: int,
    shares: int,
) -> None:
    """Σⱼ weightⱼ·exp(−distance) over the sources that matter in each tile, from `stored` for those that have a row."""
    largest = np.empty(len(weights))
    eastings_of, northings_of = sources[:, 0].copy(), sources[:, 1].copy()
    used_rows, used_weights = np.empty(len(rows), dtype=np.int64), np.empty(len(rows), dtype=np.float32)
    for tile in range(share, len(boxes), shares):
        start, stop = tile * _TILE, min((tile + 1) * _TILE, targets.shape[1])
        eastings, northings, part = targets[0, start:stop], targets[1, start:stop], np.zeros(stop - start)
        west, south, east, north = boxes[tile]
        for j in range(len(weights)):
            largest[j] = effect[j] * decay(_gap(west, south, east, north, eastings_of[j], northings_of[j]))
        used, negligible = 0, _negligible(largest)
        for j in range(len(weights)):
            if rows[j] != _NOT_STORED:
                used_rows[used], used_weights[used] = rows[j], weights[j] * (1 / _STEPS)
                used += largest[j] > negligible  # with no branch, which could not be predicted
            elif largest[j] > negligible:
                easting, northing, weight = eastings_of[j], northings_of[j], weights[j]
                for i in range(len(part)):
                    part[i] += weight * decay(math.sqrt((eastings[i] - easting) ** 2 + (northings[i] - northing) ** 2))
        from_store = _sum_stored(stored, used_rows[:used], used_weights[:used], start, stop)
        for i in range(len(part)):
            sums[start + i] = part[i] + from_store[i]


@njit(nogil=True, cache=True, fastmath=True)
def _negligible(terms: np.ndarray) -> float:
    """A size such that all the terms up to it add to no more than `_SKIPPED_EFFECT`."""
    size = _SKIPPED_EFFECT / 4
    while True:
        total = 0.0
        for term in terms:
            total += term if term <= size else 0.0
        if total <= _SKIPPED_EFFECT:
            return size
        size *= 0.6


@njit(nogil=True, cache=True, fastmath=True)
def _sum_stored(stored: np.ndarray, rows: np.ndarray, weights: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Σⱼ weightⱼ·stored[rowⱼ, start:stop], four rows to each pass over the running sums."""
    sums = np.zeros(stop - start, dtype=np.float32)
    in_fours = len(rows) - len(rows) % 4
    for j in range(0, in_fours, 4):
        a, b = stored[rows[j], start:stop], stored[rows[j + 1], start:stop]
        c, d = stored[rows[j + 2], start:stop], stored[rows[j + 3], start:stop]
        wa, wb, wc, wd = weights[j], weights[j + 1], weights[j + 2], weights[j + 3]
        for i in range(len(sums)):
            sums[i] += wa * np.float32(a[i]) + wb * np.float32(b[i]) + wc * np.float32(c[i]) + wd * np.float32(d[i])
    for j in range(in_fours, len(rows)):
        a, wa = stored[rows[j], start:stop], weights[j]
        for i in range(len(sums)):
            sums[i] += wa * np.float32(a[i])
    return sums
