"""The few frequencies at which matrices are factorised. Coherence changes little from one to the next."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lifelinemap.motion.coherence import Coherence

COHERENCE_STEP = 0.02
_LOG_FREQUENCY_PER_COHERENCE = 4.0  # between close sites it is 1 − coherence that matters, and it grows with frequency
_PROBES = 12


@dataclass(frozen=True)
class Anchors:
    """Rising bin numbers, from the first bin with a frequency to the last."""

    bins: np.ndarray
    frequency_hz: np.ndarray

    def hats(self) -> list[tuple[slice, np.ndarray]]:
        """For each anchor, the bins between its two neighbours, and its weight there in linear interpolation."""
        hats = []
        for index, centre in enumerate(self.bins):
            around = self.bins[max(index - 1, 0) : index + 2]
            span = np.arange(around[0] if index else 0, around[-1] + 1)
            hats.append((slice(span[0], span[-1] + 1), np.interp(span, around, (around == centre).astype(float))))
        return hats

    def bands(self) -> list[slice]:
        """For each anchor, the bins that are nearer to it than to any other."""
        edges = [0, *((self.bins[:-1] + self.bins[1:]) // 2 + 1).tolist(), int(self.bins[-1]) + 1]
        return [slice(start, end) for start, end in pairwise(edges)]


def choose_anchors(coherence: Coherence, frequency_hz: np.ndarray, points: np.ndarray, step: float) -> Anchors:
    """Anchors about `step` apart in the coherence of any two of `points`. A step of zero takes every bin."""
    bins = np.arange(1, len(frequency_hz))
    if step > 0:
        # Pairs at all distances from the lowest point, where wind changes fastest.
        origin = points[[np.argmin(points[:, 1])]]
        others = origin + np.concatenate(
            [np.outer(np.geomspace(1e-3, 1, _PROBES), side) for side in np.diag(np.ptp(points, axis=0))]
        )
        probed = coherence.between(origin, others)(frequency_hz[1:, None])
        change = np.abs(np.diff(probed, axis=0)).max(axis=1)
        change = np.maximum(change, np.diff(np.log(bins)) / _LOG_FREQUENCY_PER_COHERENCE)
        travelled = np.concatenate([[0], np.cumsum(np.minimum(change / step, 1.0))])
        bins = np.union1d(bins[np.unique(np.floor(travelled + 1e-9), return_index=True)[1]], bins[-1])
    return Anchors(bins, frequency_hz[bins])
