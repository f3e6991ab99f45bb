"""How the strength of the shaking rises and falls, and when that pattern reaches each station."""

import numpy as np

_QUIETEST = 1e-4  # of the mean power
_EVIDENCE_NEEDED = 4.0  # in log likelihood, before the motion counts as not stationary


def fit_envelope(records: np.ndarray, memory: float) -> tuple[np.ndarray | None, np.ndarray]:
    """The common envelope of unit-variance records, or None if they look stationary; and each one's lag in samples.

    `memory` is the number of samples over which a record resembles itself. The amount of smoothing is the one that
    best predicts each moment's power from moments further away than that.
    """
    power, lags = records**2, np.zeros(len(records))
    width = _best_width(power.mean(axis=0), memory)
    if width is None:
        return None, lags
    outlines = np.sqrt([_smooth(row, 2 * width) for row in power])
    for _ in range(2):
        stack = _stack(outlines, lags)
        lags = np.array([_lag(outline, stack) for outline in outlines])
        lags -= np.round(np.median(lags))
    stack = _stack(power, lags)
    envelope = np.sqrt(_smooth(stack, _best_width(stack, memory) or width))
    return envelope / np.sqrt(np.mean(envelope**2)), lags


def _best_width(power: np.ndarray, memory: float) -> float | None:
    def score(expected: np.ndarray) -> float:
        return float(-np.sum(np.log(expected) + power / expected) / (2 * memory))

    if len(power) < 16 * memory:
        return None
    widths = np.geomspace(memory, len(power) / 4, 12)
    scores = [score(_smooth(power, width, hole=memory)) for width in widths]
    flat = score(np.full(len(power), power.mean()))
    return float(widths[np.argmax(scores)]) if max(scores) > flat + _EVIDENCE_NEEDED else None


def _smooth(power: np.ndarray, width: float, hole: float = -1.0) -> np.ndarray:
    """A Gaussian running mean that leaves out the samples within `hole` of its centre."""
    reach = int(min(4 * width, len(power) - 1))
    offsets = np.arange(-reach, reach + 1)
    kernel = np.exp(-0.5 * (offsets / width) ** 2) * (np.abs(offsets) > hole)
    total, weight = (_convolve(series, kernel)[reach : reach + len(power)] for series in (power, np.ones(len(power))))
    return np.maximum(total / weight, _QUIETEST * power.mean())


def _convolve(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    from scipy import fft

    length = len(first) + len(second) - 1
    padded = fft.next_fast_len(length, real=True)
    return fft.irfft(fft.rfft(first, padded) * fft.rfft(second, padded), padded)[:length]


def _stack(series: np.ndarray, lags: np.ndarray) -> np.ndarray:
    sample = np.arange(series.shape[1])
    return np.mean([np.interp(sample + lag, sample, row) for row, lag in zip(series, lags, strict=True)], axis=0)


def _lag(outline: np.ndarray, stack: np.ndarray) -> float:
    match = _convolve(outline - outline.min(), stack[::-1] - stack.min())
    return float(np.argmax(match) - (len(stack) - 1))
