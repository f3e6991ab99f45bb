"""Measures of several components at once: the larger horizontal, the geometric mean, RotD50 and JMA intensity."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from lifelinemap.jit import njit
from lifelinemap.motion.intensity import PHYSICAL_UNITS, converted, oscillators, table_periods
from lifelinemap.motion.records import ACCELERATION, VELOCITY

COMBINATIONS = ("larger", "geomean", "rotd50")
_ANGLES = np.radians(np.arange(180))
_COSINES, _SINES = np.cos(_ANGLES).astype(np.float32), np.sin(_ANGLES).astype(np.float32)
_JMA_SECONDS = 0.3
_JMA_HIGH_CUT = (0.000155, 0.00134, 0.009664, 0.0557, 0.241, 0.694, 1.0)


def combined_measures(motions: Sequence[np.ndarray], step_s: float, unit: str) -> dict[tuple[str, str], np.ndarray]:
    """By name and unit, for two horizontals at right angles and perhaps the vertical, each as (record, time)."""
    if unit not in PHYSICAL_UNITS:
        pairs = {("peak", ""): horizontal_peaks(*motions[:2])}
    else:
        accelerations = [converted(each, step_s, unit, ACCELERATION).astype(np.float32, copy=False) for each in motions]
        velocities = [converted(each, step_s, unit, VELOCITY) for each in motions[:2]]
        pairs = {("pga", "cms2"): horizontal_peaks(*accelerations[:2]), ("pgv", "cms"): horizontal_peaks(*velocities)}
        periods = table_periods(step_s)
        steps, scale = oscillators(step_s, np.array(list(periods.values())))
        for name, step, factor in zip(periods, steps.T, scale, strict=True):
            pairs[name, "cms2"] = factor * _response_peaks(*map(_single, accelerations[:2]), np.array(step))
    measures = {}
    for (name, symbol), (one, other, rotd50) in pairs.items():
        for way, values in zip(COMBINATIONS, (np.maximum(one, other), np.sqrt(one * other), rotd50), strict=True):
            measures[f"{name}_{way}", symbol] = values
    if unit in PHYSICAL_UNITS and _JMA_SECONDS / 2 >= step_s >= _JMA_SECONDS / motions[0].shape[-1]:
        measures["jma_intensity", ""] = jma_intensity(accelerations, step_s)
    return measures


def horizontal_peaks(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """(3, record): each one's peak, and RotD50, the median peak over all directions in steps of 1° (Boore 2010)."""
    return _series_peaks(_single(one), _single(other))


def jma_intensity(accelerations: Sequence[np.ndarray], step_s: float) -> np.ndarray:
    """The instrumental intensity before rounding: 2·log₁₀ a + 0.94, where the filtered vector exceeds a for 0.3 s."""
    length = accelerations[0].shape[-1]
    padded = fft.next_fast_len(length, real=True)
    frequency_hz = np.fft.rfftfreq(padded, step_s).clip(1e-9)
    low_cut, high_cut = -np.expm1(-((frequency_hz / 0.5) ** 3)), np.polyval(_JMA_HIGH_CUT, (frequency_hz / 10) ** 2)
    gain = np.sqrt(low_cut / (high_cut * frequency_hz)).astype(np.float32)
    squares = np.zeros(accelerations[0].shape, np.float32)
    for each in accelerations:
        coefficients = fft.rfft(each - each.mean(axis=-1, keepdims=True), padded)
        coefficients *= gain
        squares += np.square(fft.irfft(coefficients, padded)[..., :length])
    rank = length - round(_JMA_SECONDS / step_s)
    squares.partition(rank)
    return np.log10(squares[..., rank].astype(float)) + 0.94


def _single(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, np.float32)


@njit(nogil=True, cache=True, fastmath=True)
def _pair_peaks(one: np.ndarray, other: np.ndarray, peaks: np.ndarray) -> None:
    first = second = farthest = np.float32(0)
    for sample in range(len(one)):
        x, y = one[sample], other[sample]
        first, second, farthest = max(first, abs(x)), max(second, abs(y)), max(farthest, x * x + y * y)
    # The farthest point alone lifts half the directions to 0.7 of its distance, so nearer ones cannot move the median.
    reach, along = np.float32(0.49) * farthest, np.zeros(len(_COSINES), np.float32)
    for sample in range(len(one)):
        x, y = one[sample], other[sample]
        if x * x + y * y >= reach:
            for angle in range(len(along)):
                along[angle] = max(along[angle], abs(x * _COSINES[angle] + y * _SINES[angle]))
    peaks[0], peaks[1], peaks[2] = first, second, np.median(along)


@njit(nogil=True, cache=True)
def _series_peaks(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    peaks = np.empty((len(one), 3))
    for record in range(len(one)):
        _pair_peaks(one[record], other[record], peaks[record])
    return peaks.T


@njit(nogil=True, cache=True, fastmath={"contract"})
def _response_peaks(one: np.ndarray, other: np.ndarray, step: np.ndarray) -> np.ndarray:
    """As `_series_peaks`, for the oscillator of `intensity.peak_responses`."""
    peaks, swings = np.empty((len(one), 3)), np.zeros((2, one.shape[1]), np.float32)
    # Im q alone obeys a real recurrence, in which each step waits for one product and not for three.
    decay, before, now = complex(step[0], step[1]), complex(step[2], step[3]), complex(step[4], step[5])
    back, further = 2 * decay.real, -(abs(decay) ** 2)
    taps = now.imag, before.imag - (decay.conjugate() * now).imag, -(decay.conjugate() * before).imag
    for record in range(len(one)):
        x, y = one[record], other[record]
        p, q, last_p, last_q = (before * x[0] + now * x[1]).imag, (before * y[0] + now * y[1]).imag, 0.0, 0.0
        swings[0, 1], swings[1, 1] = p, q
        for at in range(2, len(x)):
            p, last_p = taps[0] * x[at] + taps[1] * x[at - 1] + taps[2] * x[at - 2] + further * last_p + back * p, p
            q, last_q = taps[0] * y[at] + taps[1] * y[at - 1] + taps[2] * y[at - 2] + further * last_q + back * q, q
            swings[0, at], swings[1, at] = p, q
        _pair_peaks(swings[0], swings[1], peaks[record])
    return peaks.T
