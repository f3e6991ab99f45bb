"""The spectrum that the records show, and the named model nearest to it."""

import numpy as np

from lifelinemap.motion.spectra import SPECTRA, Spectrum

_SMOOTHING = 0.06  # half-width, as a share of the frequency
_FREE = {
    "kameda": ("period_s", "bandwidth"),
    "kanai-tajimi": ("ground_hz", "damping"),
    "harada": ("natural_hz", "input_hz"),
}


def tapered_coefficients(values: np.ndarray) -> np.ndarray:
    """Fourier coefficients of the records scaled to unit variance, their ends softened so that no power leaks."""
    from scipy import fft

    centred = values - values.mean(axis=1, keepdims=True)
    to_end = np.minimum(np.arange(values.shape[1]), np.arange(values.shape[1])[::-1]) + 1.0
    centred *= np.sin(np.pi / 2 * np.minimum(to_end / (0.03 * values.shape[1]), 1.0)) ** 2
    return fft.rfft(centred / centred.std(axis=1, keepdims=True), norm="forward")


def smoothed(series: np.ndarray, share: float = _SMOOTHING, fewest: int = 1) -> np.ndarray:
    """Two passes of a running mean along the last axis, whose half-width is `share` of the bin number."""
    bins = np.arange(series.shape[-1])
    half = np.maximum(np.round(share * bins).astype(int), fewest)
    start, end = np.maximum(bins - half, 0), np.minimum(bins + half + 1, len(bins))
    for _ in range(2):
        # Summed from the top, where spectra are weak, so that their tail is not lost to rounding.
        above = np.cumsum(np.insert(series[..., ::-1], 0, 0, axis=-1), axis=-1)[..., ::-1]
        series = (above[..., start] - above[..., end]) / (end - start)
    return series


def observed_shares(coefficients: np.ndarray) -> np.ndarray:
    """The stations' average share of variance at each frequency, smoothed."""
    power = smoothed(np.mean(np.abs(coefficients) ** 2, axis=0)).clip(0)
    return power / power.sum()


def fit_spectrum(
    name: str, given: dict[str, float], frequency_hz: np.ndarray, shares: np.ndarray, cutoff_hz: float | None
) -> Spectrum:
    """Parameters not `given` are chosen to bring the model's amplitude spectrum closest to the observed one."""
    if name == "observed":
        return Spectrum(name, {}, cutoff_hz, np.stack([frequency_hz, shares]))
    free = [key for key in _FREE.get(name, ()) if key not in given]
    if not free:
        return Spectrum(name, SPECTRA[name] | given, cutoff_hz)
    from scipy.optimize import least_squares

    peak_hz = max(float(frequency_hz[np.argmax(shares * frequency_hz**0.5)]), float(frequency_hz[1]))
    start = SPECTRA[name] | {"period_s": 1 / peak_hz, "ground_hz": peak_hz, "natural_hz": peak_hz, "input_hz": peak_hz}

    def spectrum(logs: np.ndarray) -> Spectrum:
        return Spectrum(name, SPECTRA[name] | given | dict(zip(free, np.exp(logs).tolist(), strict=True)), cutoff_hz)

    def misfit(logs: np.ndarray) -> np.ndarray:
        return np.sqrt(spectrum(logs).shares(frequency_hz, np.zeros((1, 2)))[0]) - np.sqrt(shares)

    first = np.log([start[key] for key in free])
    return spectrum(least_squares(misfit, first, bounds=(first - 3, first + 3)).x)
