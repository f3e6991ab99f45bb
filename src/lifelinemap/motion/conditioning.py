"""Kriging of Fourier coefficients: what the stations explain at each frequency, and what they leave."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from lifelinemap.motion.anchors import Anchors
from lifelinemap.motion.coherence import Coherence
from lifelinemap.motion.factors import Factor, quick_factor, safe_factor

_SMALLEST_EIGENVALUE = 1e-8


class Conditioning:
    """With C the coherence matrix and U the stations' coefficients: mean C₀ₙCₙₙ⁻¹U, covariance C₀₀ − C₀ₙCₙₙ⁻¹Cₙ₀.

    Cₙₙ⁻¹ is held as MᴴM, from an eigendecomposition with a floor, so that close stations cannot make it blow up.
    """

    def __init__(self, coherence: Coherence, stations: np.ndarray, frequency_hz: np.ndarray) -> None:
        self.coherence, self.stations, self.frequency_hz = coherence, stations, frequency_hz
        values, vectors = np.linalg.eigh(coherence.between(stations, stations)(frequency_hz[:, None, None]))
        floor = np.maximum(_SMALLEST_EIGENVALUE, -values[:, :1])
        self._whiteners = vectors.conj().transpose(0, 2, 1) / np.sqrt(np.maximum(values, floor))[:, :, None]

    def interpolate(
        self, coefficients: np.ndarray, targets: np.ndarray, anchors: Anchors
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mean coefficient, and the share of variance left unexplained, at every target and frequency."""
        mean = np.empty((len(targets), coefficients.shape[1]), complex)
        loadings = self._loadings(targets)
        conjugates = loadings.conj()
        for index, (bins, hats) in enumerate(anchors.segments()):
            pair = slice(index, index + 2)
            whitened = (self._whiteners[pair] @ coefficients[:, bins] * hats[:, None]).reshape(-1, hats.shape[1])
            both = conjugates[pair].reshape(len(whitened), -1)
            np.matmul(both.T, whitened.view(both.dtype), out=mean[:, bins].view(both.dtype))
        explained = np.einsum("ast,ast->ta", loadings, conjugates).real
        return mean, anchors.at_bins(np.maximum(1 - explained, 0))

    def residual_covariances(self, targets: np.ndarray) -> Iterator[np.ndarray]:
        """The (target, target) covariance of what is left, for each frequency in turn."""
        among = self.coherence.between(targets, targets)
        for frequency, loadings in zip(self.frequency_hz, self._loadings(targets), strict=True):
            yield _less_explained(among(frequency), loadings)

    def residual_factors(self, targets: np.ndarray) -> list[Callable[[], Factor]]:
        """For each of the `residual_covariances`, what works out the factor of its correlations."""
        from scipy.spatial.distance import pdist, squareform

        is_real = np.isrealobj(self._whiteners)  # then coherence depends on distance alone, so half the pairs will do
        among = self.coherence.at_distance(pdist(targets)) if is_real else self.coherence.between(targets, targets)

        def factor(frequency: float, loadings: np.ndarray) -> Factor:
            coherence = among(frequency)
            if is_real:
                if quick := quick_factor(coherence, loadings):
                    return quick
                coherence = squareform(coherence)
                np.fill_diagonal(coherence, 1.0)
            return safe_factor(_less_explained(coherence, loadings))

        return [partial(factor, *each) for each in zip(self.frequency_hz, self._loadings(targets), strict=True)]

    def _loadings(self, targets: np.ndarray) -> np.ndarray:
        """MCₙ₀, as (frequency, station, target)."""
        return self._whiteners @ self.coherence.between(self.stations, targets)(self.frequency_hz[:, None, None])


def _less_explained(coherence: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    coherence -= loadings.conj().T @ loadings
    return coherence
