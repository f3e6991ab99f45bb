"""Kriging of Fourier coefficients: what the stations explain at each frequency, and what they leave."""

from collections.abc import Iterator

import numpy as np

from lifelinemap.motion.anchors import Anchors
from lifelinemap.motion.coherence import Coherence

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
        mean = np.zeros((len(targets), coefficients.shape[1]), complex)
        unexplained = np.zeros(mean.shape)
        for index, (bins, loadings) in enumerate(zip(anchors.spans, self._loadings(targets), strict=True)):
            hat = anchors.hats[index % 2, bins]
            whitened = self._whiteners[index] @ (coefficients[:, bins] * hat)
            mean[:, bins] += (loadings.conj().T @ whitened.view(loadings.dtype)).view(complex)
            explained = np.einsum("st,st->t", loadings, loadings.conj()).real
            unexplained[:, bins] += np.maximum(1 - explained, 0)[:, None] * hat
        return mean, unexplained

    def residual_covariances(self, targets: np.ndarray) -> Iterator[np.ndarray]:
        """The (target, target) covariance of what is left, for each frequency in turn."""
        among = self.coherence.between(targets, targets)
        for frequency, loadings in zip(self.frequency_hz, self._loadings(targets), strict=True):
            covariance = among(frequency)
            covariance -= loadings.conj().T @ loadings
            yield covariance

    def _loadings(self, targets: np.ndarray) -> Iterator[np.ndarray]:
        across = self.coherence.between(self.stations, targets)
        for frequency, whitener in zip(self.frequency_hz, self._whiteners, strict=True):
            yield whitener @ across(frequency)
