"""The one neighbour search: points sorted along a Hilbert curve, under a binary tree of bounding boxes.

SciPy's k-d tree cannot search among earlier points only, nor start from the last target's answer, and on 32
neighbours it would take longer than the kriging itself.
"""

import numpy as np

from lifelinemap.geostat.tree_search import LEAF, search_in_order, search_unordered
from lifelinemap.jit import njit
from lifelinemap.tasks import run_tasks

_PIECE = 8192
_CURVE_BITS = 30


def spatial_order(points: np.ndarray) -> np.ndarray:
    """Row numbers along a Hilbert curve, so that consecutive rows are close together."""
    if len(points) == 0:
        return np.empty(0, dtype=np.int64)
    offsets = np.array([axis - axis.min() for axis in np.asarray(points, dtype=float).T])
    cells = (offsets * ((2**_CURVE_BITS - 1) / max(offsets.max(), 1e-200))).astype(np.int64)
    positions = _curve_positions(cells[0], cells[1])
    order = np.argsort(positions)  # several times faster than a stable sort, and the same unless points coincide
    return order if np.diff(positions[order]).all() else np.argsort(positions, kind="stable")


def tiles(points: np.ndarray, size: int) -> list[np.ndarray]:
    """Row numbers in compact groups of at most `size`, made by halving across the longer side."""
    finished, pending = [], [np.arange(len(points))]
    while pending:
        rows = pending.pop()
        if len(rows) <= size:
            finished.append(rows)
        else:
            longer_side = np.argmax(np.ptp(points[rows], axis=0))
            pending += np.array_split(rows[np.argsort(points[rows, longer_side], kind="stable")], 2)
    return finished


def cell_keys(cells: np.ndarray) -> np.ndarray:
    """One integer for each row of whole-numbered cell coordinates, equal only where the rows are."""
    east, north = np.clip(cells, -(2**30), 2**30).astype(np.int64).T
    return east * 2**32 + north


def nearest(points: np.ndarray, targets: np.ndarray, count: int) -> np.ndarray:
    """For each target, the rows of its `count` nearest points (all, if there are fewer), nearest first."""
    return _search_in_pieces(points, targets, min(count, len(points)), np.full(len(targets), len(points)))


def nearest_earlier(points: np.ndarray, count: int) -> np.ndarray:
    """For each point, the `count` nearest of the rows above it, nearest first, padded with −1."""
    return _search_in_pieces(points, points, count, np.arange(len(points)))


def nearest_others(points: np.ndarray, count: int) -> np.ndarray:
    """For each point, the `count` nearest of the other rows (all, if there are fewer), nearest first."""
    found = nearest(points, points, count + 1)
    is_own = found == np.arange(len(points))[:, None]
    is_own[~is_own.any(axis=1), -1:] = True  # among many at one position, a row may not have found itself
    return found[~is_own].reshape(len(points), max(found.shape[1] - 1, 0))


class PointTree:
    """Points prepared for searching. Searches are fastest when the targets come in `spatial_order`."""

    def __init__(self, points: np.ndarray) -> None:
        self.order = spatial_order(points)
        """The points' rows, along the curve."""
        placed = np.take(np.asarray(points, dtype=float), self.order, axis=0)
        starts = np.arange(0, len(points), LEAF)
        level = np.full((1 << (len(starts) - 1).bit_length(), 4), np.inf)  # west, south, −east, −north
        level[: len(starts)] = np.minimum.reduceat(np.hstack([placed, -placed]), starts)
        levels = [level]
        while len(levels[0]) > 1:
            levels.insert(0, np.minimum(levels[0][::2], levels[0][1::2]))
        self._tree = np.ascontiguousarray(placed.T), self.order, np.vstack([levels[0], *levels])

    def search(self, targets: np.ndarray, count: int, before: np.ndarray) -> np.ndarray:
        """Rows of the nearest points in order, padded with −1. A target sees only rows below its entry in `before`."""
        return search_in_order(self._tree, np.array(targets, dtype=float, order="C"), before, int(count))

    def neighbourhoods(self, targets: np.ndarray, count: int) -> np.ndarray:
        """The points that `nearest` finds, unsorted, as places in `order`. Much faster for targets close together."""
        return search_unordered(self._tree, np.array(targets, dtype=float, order="C"), min(int(count), len(self.order)))


def _search_in_pieces(points: np.ndarray, targets: np.ndarray, count: int, before: np.ndarray) -> np.ndarray:
    found = np.full((len(targets), count), -1, dtype=np.int32)
    if found.size:
        tree, order = PointTree(points), spatial_order(targets)

        def search(start: int) -> None:
            rows = order[start : start + _PIECE]
            found[rows] = tree.search(targets[rows], count, before[rows])

        run_tasks(search, range(0, len(targets), _PIECE), local=True)
    return found


@njit(nogil=True, cache=True)
def _curve_positions(columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """How far along the curve each cell lies: at each halving, number the quadrant, then turn it upright."""
    positions, xs, ys = np.zeros_like(columns), columns.astype(np.int32), rows.astype(np.int32)
    for bit in range(_CURVE_BITS - 1, -1, -1):
        for i in range(len(positions)):
            x, y = xs[i], ys[i]
            east, north = (x >> bit) & 1, (y >> bit) & 1
            positions[i] = 4 * positions[i] + ((3 * east) ^ north)
            mirror = -(east & ~north)
            swap = (x ^ y) & (north - 1)
            xs[i], ys[i] = x ^ swap ^ mirror, y ^ swap ^ mirror
    return positions
