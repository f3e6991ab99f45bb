"""Σⱼ weightⱼ·exp(−distance(target, sourceⱼ)/range) at every target: the work of one kriging update.

The sum is bound by memory if the correlations are stored, and by arithmetic if they are not. Kriging weights are
nearly all tiny, so each source's correlations are stored in 16 bits, which serves for the tiny weights, and the few
large weights get theirs computed afresh in full precision.
"""

import math

import numpy as np
from numba import njit

from lifelinemap.geostat.covariance import decay

_STEPS = 65535
# A stored correlation is off by under 8e-6, so one term moves a result by under 3e-7.
_LARGEST_STORED_EFFECT = 0.04
_NEGLIGIBLE_EFFECT = 1e-10
_STRETCH = 8192  # targets whose running sums stay in the first-level cache
_SPARE_ROWS = 128
_NOT_STORED = -1


class CorrelationSums:
    """Sums over a changing list of sources. Sources that do not fit in `memory_bytes` are computed every time."""

    def __init__(self, targets: np.ndarray, range_m: float, sources: np.ndarray, memory_bytes: int) -> None:
        # Centred, since map coordinates of millions of metres would cost digits.
        self._origin = targets[0] if len(targets) else np.zeros(2)
        self._range_m = range_m
        self._targets = np.ascontiguousarray(self._scaled(targets).T)
        self._sources = self._scaled(sources)
        self._row_limit = memory_bytes // (2 * max(len(targets), 1))
        self._stored = np.empty((min(len(sources) + _SPARE_ROWS, self._row_limit), len(targets)), dtype=np.uint16)
        self._free_rows = list(range(len(self._stored) - 1, -1, -1))
        self._row_of = np.array([self._store(source) for source in self._sources], dtype=np.int64)

    def append(self, source: np.ndarray) -> None:
        scaled = self._scaled(source)
        self._sources = np.vstack([self._sources, scaled])
        self._row_of = np.append(self._row_of, self._store(scaled))

    def delete(self, position: int) -> None:
        if self._row_of[position] != _NOT_STORED:
            self._free_rows.append(int(self._row_of[position]))
        self._sources = np.delete(self._sources, position, axis=0)
        self._row_of = np.delete(self._row_of, position)

    def total(self, weights: np.ndarray, magnification: float = 1.0) -> np.ndarray:
        """The sum at every target, precise enough to be multiplied by `magnification`."""
        effect = np.abs(weights) * magnification
        matters = effect > _NEGLIGIBLE_EFFECT
        from_store = matters & (effect < _LARGEST_STORED_EFFECT) & (self._row_of != _NOT_STORED)
        afresh = matters & ~from_store
        stored_weights = (weights[from_store] / _STEPS).astype(np.float32)
        sums = _sum_stored(self._stored, self._row_of[from_store], stored_weights)
        _add_afresh(self._targets, self._sources[afresh], weights[afresh], sums)
        return sums

    def _scaled(self, points: np.ndarray) -> np.ndarray:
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
        _fill_row(self._targets, source[0], source[1], self._stored[row])
        return row


@njit(nogil=True, cache=True, fastmath={"contract"})
def _fill_row(targets: np.ndarray, easting: float, northing: float, row: np.ndarray) -> None:
    """round(65535·exp(−distance)) to every target."""
    for i in range(len(row)):
        distance = math.sqrt((targets[0, i] - easting) ** 2 + (targets[1, i] - northing) ** 2)
        row[i] = np.int32(decay(distance) * _STEPS + 0.5)


@njit(nogil=True, cache=True, fastmath={"contract"})
def _add_afresh(targets: np.ndarray, sources: np.ndarray, weights: np.ndarray, sums: np.ndarray) -> None:
    """sums += Σⱼ weightⱼ·exp(−distance to sourceⱼ)."""
    for start in range(0, len(sums), _STRETCH):
        stop = start + _STRETCH
        eastings, northings, part = targets[0, start:stop], targets[1, start:stop], sums[start:stop]
        for j in range(len(weights)):
            easting, northing, weight = sources[j, 0], sources[j, 1], weights[j]
            for i in range(len(part)):
                part[i] += weight * decay(math.sqrt((eastings[i] - easting) ** 2 + (northings[i] - northing) ** 2))


@njit(nogil=True, cache=True, fastmath=True)
def _sum_stored(stored: np.ndarray, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Σⱼ weightⱼ·stored[rowⱼ], four rows to each pass over the running sums."""
    sums = np.zeros(stored.shape[1], dtype=np.float32)
    in_fours = len(rows) - len(rows) % 4
    for start in range(0, len(sums), _STRETCH):
        stop = start + _STRETCH
        part = sums[start:stop]
        for j in range(0, in_fours, 4):
            a, b = stored[rows[j], start:stop], stored[rows[j + 1], start:stop]
            c, d = stored[rows[j + 2], start:stop], stored[rows[j + 3], start:stop]
            wa, wb, wc, wd = weights[j], weights[j + 1], weights[j + 2], weights[j + 3]
            for i in range(len(part)):
                part[i] += wa * np.float32(a[i]) + wb * np.float32(b[i]) + wc * np.float32(c[i]) + wd * np.float32(d[i])
        for j in range(in_fours, len(rows)):
            a, wa = stored[rows[j], start:stop], weights[j]
            for i in range(len(part)):
                part[i] += wa * np.float32(a[i])
    return sums.astype(np.float64)
