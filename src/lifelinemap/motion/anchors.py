"""The few frequencies at which matrices are factorised. Between them, coherence is interpolated linearly."""

from dataclasses import dataclass

import numpy as np

from lifelinemap.motion.coherence import Coherence

TOLERANCE = 0.004
_PROBES = 16
_REACHES = np.geomspace(0.02, 1, 18)  # steps to try, as shares of an octave
_ALONG = np.array([0.25, 0.5, 0.75])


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
        others = origin + np.concatenate([np.outer(np.geomspace(1e-3, 1, _PROBES), side) for side in sides])
        probed = coherence.between(origin, others)(frequency_hz[:, None])
        # Between close sites it is the small shortfall from one that sets the variance.
        bins = _corners(probed, tolerance * np.clip(3 * (1 - np.abs(probed)), 0.01, 1))
    edges = [0, 0, *bins[1:-1].tolist(), count, count]
    odd = np.interp(np.arange(count), bins, np.arange(len(bins)) % 2)
    spans = [slice(edges[index], edges[index + 2]) for index in range(len(bins))]
    return Anchors(frequency_hz[bins], spans, np.stack([1 - odd, odd]))


def _corners(curves: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Rows, from the second to the last, between which straight lines stay within `allowed` of the curves."""

    corners, end = [1], len(curves) - 1
    while (first := corners[-1]) < end:
        reaches = np.unique(np.ceil(_REACHES * min(first, end - first)).astype(int))
        steps = np.round(_ALONG * reaches[:, None]).astype(int)
        slopes = (curves[first + reaches] - curves[first]) / reaches[:, None]
        errors = np.abs(curves[first] + steps[..., None] * slopes[:, None] - curves[first + steps])
        fits = np.all(errors <= allowed[first + steps], axis=(1, 2))
        corners.append(first + int(reaches[np.logical_and.accumulate(fits)].max(initial=1)))
    return np.array(corners)
