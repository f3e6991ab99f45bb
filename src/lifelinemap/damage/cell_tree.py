"""The multilevel model's pass from the smallest cells up to the event's level, on a grid of shifts in log rate.

Given the level, districts are independent. Each one's sums are remembered by the reports in it, so one more report
costs one district, and the answer is the same to the last digit however the reports arrived.
"""

from functools import lru_cache, partial
from itertools import pairwise

import numpy as np

from lifelinemap.damage.evidence import Evidence
from lifelinemap.geostat.neighbours import cell_keys

STEP = 0.25
LEVELS = np.arange(-9, 11, STEP)
"""The grid of shifts in log rate."""
OFFSETS = np.arange(-34, 18, STEP)
"""The grid of links' own log rates."""
CHANCES = -np.expm1(-np.exp(OFFSETS[:, None] + LEVELS))
_CHANCES_AND_VARIANCES = np.stack([CHANCES, CHANCES * (1 - CHANCES)])
# Side in metres and variance of the effect, smallest cell first. Each side divides the next.
_CELLS = ((250.0, 0.7), (1000.0, 0.6), (4000.0, 0.1))
_DISTRICT_LINKS = 1000
_REMEMBERED = 6  # sets of reports for each district


def _logistic_kernel(variance: float) -> np.ndarray:
    """Row: a parent's shift. Column: its child's."""
    density = np.cosh((LEVELS[:, None] - LEVELS) / (2 * np.sqrt(3 * variance) / np.pi)) ** -2.0
    return density / density.sum(axis=1, keepdims=True)


KERNELS = [_logistic_kernel(variance) for _, variance in _CELLS]


class Cells:
    """A network's nested cells. A district is some whole cells of the largest size."""

    def __init__(self, points: np.ndarray) -> None:
        keys = np.array([cell_keys(np.floor(points / side_m)) for side_m, _ in _CELLS])
        order = np.lexsort(keys)
        largest = _starts(keys[-1, order])
        self.districts = np.split(order, largest[_starts(largest // _DISTRICT_LINKS)][1:])
        """The links of each, cell by cell."""
        self.parents = [_parents(keys[:, links]) for links in self.districts]
        self.district_of, self.smallest_of = np.empty((2, len(points)), dtype=int)
        for district, links in enumerate(self.districts):
            self.district_of[links], self.smallest_of[links] = district, self.parents[district][0]

    def split(self, evidence: Evidence) -> list[Evidence]:
        """Each district's reports, cell by cell."""
        district = self.district_of[evidence.links]
        order = np.lexsort((self.smallest_of[evidence.links], district))
        bounds = np.searchsorted(district[order], np.arange(len(self.districts) + 1)).tolist()
        ordered = evidence.take(order)
        return [ordered.take(slice(start, stop)) for start, stop in pairwise(bounds)]


class CellTree:
    """Cells whose links each blend the offset `lower` with the next."""

    def __init__(self, cells: Cells, lower: np.ndarray, blend: np.ndarray) -> None:
        self._cells = cells
        self._upwards = lru_cache(_REMEMBERED * len(cells.districts))(partial(_upwards, cells, lower, blend))

    def log_likelihood(self, evidence: Evidence) -> np.ndarray:
        """Of these inspections, at each level, up to a constant."""
        parts = enumerate(self._cells.split(evidence) if len(evidence.links) else ())
        return sum((self._upwards(*part, None)[0] for part in parts if len(part[1].links)), np.zeros(len(LEVELS)))

    def sums(self, evidence: Evidence, unreported: np.ndarray) -> np.ndarray:
        """By level: `log_likelihood`; the mean, variance and own variance of the damage in the mask `unreported`."""
        parts = enumerate(zip(self._cells.split(evidence), self._cells.districts, strict=True))
        return np.sum([self._upwards(n, part, unreported[links].tobytes()) for n, (part, links) in parts], axis=0)


def offset_counts(lower: np.ndarray, blend: np.ndarray, weights: np.ndarray | float, size: int) -> np.ndarray:
    """The links' weights, shared between the entries `lower` and `lower` + 1 of an array of this `size`."""
    return np.bincount(lower, weights * (1 - blend), size) + np.bincount(lower + 1, weights * blend, size)


def _upwards(
    cells: Cells, lower: np.ndarray, blend: np.ndarray, district: int, evidence: Evidence, unreported: bytes | None
) -> np.ndarray:
    """One district's part of `CellTree.sums`; without `unreported`, only the first row."""
    links, (smallest, *parents) = cells.districts[district], cells.parents[district]
    moments = None
    if unreported is not None:
        moments = _leaves(smallest, lower[links], blend[links], np.frombuffer(unreported, dtype=bool))
    row, share = lower[evidence.links], blend[evidence.links, None]
    chance = (1 - share) * CHANCES[row] + share * CHANCES[row + 1]
    chance = np.where(evidence.damaged[:, None], chance, 1 - chance)
    error = np.maximum(evidence.error[:, None], 1e-12)
    seen, log_likelihood = _by_group(cells.smallest_of[evidence.links], np.log(error + (1 - 2 * error) * chance))
    for kernel, parent in zip(KERNELS, parents, strict=True):
        likelihood = np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
        marginal = likelihood @ kernel.T
        if moments is not None:
            moments = _into_parents(moments, kernel, _starts(parent), seen, likelihood, marginal)
        seen, log_likelihood = _by_group(parent[seen], np.log(marginal))
    return np.vstack([log_likelihood.sum(axis=0), *(() if moments is None else moments)])


def _leaves(cell: np.ndarray, lower: np.ndarray, blend: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """The mean, variance and own variance of each smallest cell's damage, at each of its shifts."""
    least, width = lower.min(), np.ptp(lower) + 2
    counts = offset_counts(cell * width + lower - least, blend, counted, (cell[-1] + 1) * width).reshape(-1, width)
    mean, own_variance = counts @ _CHANCES_AND_VARIANCES[:, least : least + width]
    return np.stack([mean, np.zeros_like(mean), own_variance])


def _into_parents(
    moments: np.ndarray,
    kernel: np.ndarray,
    starts: np.ndarray,
    seen: np.ndarray,
    likelihood: np.ndarray,
    marginal: np.ndarray,
) -> np.ndarray:
    """Average each cell's moments over its shift, given its parent's and the reports in the cells `seen`; then sum."""
    moments[1] += moments[0] ** 2
    moments[:, seen] *= likelihood
    moments = (moments.reshape(-1, len(LEVELS)) @ kernel.T).reshape(moments.shape)
    moments[:, seen] /= marginal
    moments[1] -= moments[0] ** 2
    return np.add.reduceat(moments, starts, axis=1)


def _parents(keys: np.ndarray) -> list[np.ndarray]:
    """From the links' sorted keys: each link's smallest cell, each such cell's parent, and so on up to the district."""
    parents = []
    for size in range(len(keys)):
        parents.append(np.append(0, np.cumsum(np.diff(keys[size]) != 0)))
        keys = keys[:, _starts(keys[size])]
    return [*parents, np.zeros(keys.shape[1], dtype=int)]


def _starts(groups: np.ndarray) -> np.ndarray:
    """Where each run of equal values begins."""
    is_first = np.ones(len(groups), dtype=bool)
    is_first[1:] = groups[1:] != groups[:-1]
    return is_first.nonzero()[0]


def _by_group(groups: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sorted `groups` that occur, and the sum of each one's rows."""
    starts = _starts(groups)
    return groups[starts], np.add.reduceat(rows, starts)
