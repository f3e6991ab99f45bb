"""The few frequencies at which matrices are factorised. Between them, coherence is interpolated linearly."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lifelinemap.jit import njit
from lifelinemap.motion.coherence import Coherence

TOLERANCE = 0.004
_PROBES = np.geomspace(1e-3, 1, 16)  # shares of the area's sides
_REACHES = np.geomspace(0.02, 1, 18)  # steps to try, as shares of an octave
_ALONG = (0.25, 0.5, 0.75)


@dataclass(frozen=True)
class Anchors:
    """Every frequency lies between an even-numbered anchor and an odd-numbered one.

    To draw noise, each parity gets a sheet of its own with one column per bin, correlated at that parity's nearest
    anchor. Adding the sheets with weights √hat gives exactly the interpolated correlation, and unit variance.
    """

    frequency_hz: np.ndarray
    spans: list[slice]
    """For each anchor, the bins between its two neighbours."""
    hats: np.ndarray
    """(parity, bin): the weight of that parity's anchor."""

    def segments(self) -> Iterator[tuple[slice, np.ndarray]]:
        """From each anchor to the next: the bins, and the two anchors' weights there."""
        for index, (span, following) in enumerate(pairwise(self.spans)):
            bins = slice(following.start, span.stop)
            yield bins, self.hats[:: -1 if index % 2 else 1, bins]

    def at_bins(self, values: np.ndarray) -> np.ndarray:
        """(row, bin), interpolated from (row, anchor)."""
        weights = np.zeros((len(self.spans), self.hats.shape[1]))
        for index, span in enumerate(self.spans):
            weights[index, span] = self.hats[index % 2, span]
        return values @ weights

    def sheet_columns(self) -> list[slice]:
        """Each anchor's columns when the two sheets lie side by side."""
        offsets = np.arange(len(self.spans)) % 2 * self.hats.shape[1]
        return [
            slice(span.start + offset, span.stop + offset) for span, offset in zip(self.spans, offsets, strict=True)
        ]


def choose_anchors(coherence: Coherence, frequency_hz: np.ndarray, points: np.ndarray, tolerance: float) -> Anchors:
    """Few enough to be quick, and close enough that coherence among `points` is out by about `tolerance` at most.

    A tolerance of zero takes every bin.
    """
    count = len(frequency_hz)
    bins = np.arange(1, count)
    if tolerance > 0:
        # Pairs at all distances from the lowest point, where wind changes fastest.
        origin = points[[np.argmin(points[:, 1])]]
        sides = np.diag(np.maximum(np.ptp(points, axis=0), 1e-3))
        others = origin + np.concatenate([np.outer(_PROBES, side) for side in sides])
        probed = coherence.between(origin, others)(frequency_hz[:, None])
        # Between close sites it is the small shortfall from one that sets the variance.
        bins = _corners(probed.astype(complex), tolerance * np.clip(3 * (1 - np.abs(probed)), 0.01, 1))
    edges = [0, 0, *bins[1:-1].tolist(), count, count]
    odd = np.interp(np.arange(count), bins, np.arange(len(bins)) % 2)
    spans = [slice(edges[index], edges[index + 2]) for index in range(len(bins))]
    return Anchors(frequency_hz[bins], spans, np.stack([1 - odd, odd]))


@njit(nogil=True, cache=True)
def _corners(curves: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Rows, from the second to the last, between which straight lines stay within `allowed` of the curves."""
    corners, count, end = np.ones(len(curves), np.int64), 1, len(curves) - 1
    while corners[count - 1] < end:
        first, longest = corners[count - 1], 1
        for share in _REACHES:
            reach = math.ceil(share * min(first, end - first))
            if reach > longest and not _is_straight(curves, allowed, first, reach):
                break
            longest = reach
        corners[count] = first + longest
        count += 1
    return corners[:count]


@njit(nogil=True, cache=True)
def _is_straight(curves: np.ndarray, allowed: np.ndarray, first: int, reach: int) -> bool:
    for along in _ALONG:
        step = round(along * reach)
        for curve in range(curves.shape[1]):
            slope = (curves[first + reach, curve] - curves[first, curve]) / reach
            if abs(curves[first, curve] + step * slope - curves[first + step, curve]) > allowed[first + step, curve]:
                return False
    return True
