"""Peak ground acceleration, peak ground velocity and response spectra."""

import numpy as np
from scipy import fft

from lifelinemap.jit import njit
from lifelinemap.motion.records import ACCELERATION, DISPLACEMENT, VELOCITY

PHYSICAL_UNITS = (DISPLACEMENT, VELOCITY, ACCELERATION)
"""In order of differentiation."""
DAMPING = 0.05
LOW_CUT_HZ = 0.1
_PERIODS_S = np.array([0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5])
_TABLE_PERIODS_S = {"sa03": 0.3, "sa10": 1.0, "sa30": 3.0}


def converted(values: np.ndarray, step_s: float, unit: str, wanted: str) -> np.ndarray:
    """Differentiated or integrated along the last axis. Integrating drops what is slower than `LOW_CUT_HZ`."""
    order = PHYSICAL_UNITS.index(wanted) - PHYSICAL_UNITS.index(unit)
    if order >= 0:
        for _ in range(order):
            values = _derivative(values, step_s)
        return values
    length = values.shape[-1]
    padded = fft.next_fast_len(length + min(length, round(1 / (LOW_CUT_HZ * step_s))), real=True)
    frequency_hz = np.maximum(np.fft.rfftfreq(padded, step_s), 1e-3 * LOW_CUT_HZ)
    response = (2j * np.pi * frequency_hz) ** order / (1 + (LOW_CUT_HZ / frequency_hz) ** 8)
    coefficients = fft.rfft(values - values.mean(axis=-1, keepdims=True), padded)
    coefficients *= response.astype(coefficients.dtype)
    return fft.irfft(coefficients, padded)[..., :length]


def _derivative(values: np.ndarray, step_s: float) -> np.ndarray:
    """Exact for sinusoids. The record is mirrored first, so that its two ends do not make a jump."""
    mirrored = np.concatenate([values, values[..., -2:0:-1]], axis=-1)
    omega = 2 * np.pi * np.fft.rfftfreq(mirrored.shape[-1], step_s)
    return fft.irfft(1j * omega * fft.rfft(mirrored), mirrored.shape[-1])[..., : values.shape[-1]]


def largest(values: np.ndarray) -> np.ndarray:
    """The largest absolute value along the last axis."""
    return np.maximum(values.max(axis=-1), -values.min(axis=-1))


def table_periods(step_s: float) -> dict[str, float]:
    """The periods that tables give, by the name of their column."""
    return {name: period for name, period in _TABLE_PERIODS_S.items() if period in periods_for(step_s)}


def periods_for(step_s: float) -> np.ndarray:
    """The usual oscillator periods, without those too short for this time step."""
    return _PERIODS_S[5 * step_s <= _PERIODS_S + 1e-9]


def response_spectra(acceleration: np.ndarray, step_s: float, periods_s: np.ndarray) -> np.ndarray:
    """(record, period): ω² × the peak displacement of an oscillator with 5% damping that starts at rest."""
    steps, scale = oscillators(step_s, periods_s)
    return peak_responses(np.ascontiguousarray(acceleration.T, dtype=np.float32), steps).T * scale


def oscillators(step_s: float, periods_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The `steps` of `peak_responses`, and the factor from its result to spectral acceleration."""
    omega = 2 * np.pi / periods_s
    pole = omega * (-DAMPING + 1j * np.sqrt(1 - DAMPING**2))
    decay = np.exp(pole * step_s)
    constant, ramp = (decay - 1) / pole, (decay - 1 - pole * step_s) / (pole**2 * step_s)
    steps = np.array([part for factor in (decay, constant - ramp, ramp) for part in (factor.real, factor.imag)])
    return steps, omega**2 / pole.imag


@njit(nogil=True, cache=True, fastmath=True)
def peak_responses(by_time: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """max |Im q| for each period and record, where q ← d·q + b·a(t) + c·a(t + Δt) from q = 0.

    `steps` holds the real and imaginary parts of d, b and c. For an acceleration that is linear between samples this
    solves q̇ = pq + a exactly, and the oscillator's displacement is −Im q / Im p. Records run side by side in the
    inner loop, which vectorises.
    """
    peaks = np.zeros((steps.shape[1], by_time.shape[1]))
    for period in range(steps.shape[1]):
        d_re, d_im, b_re, b_im, c_re, c_im = steps[:, period]
        real, imag, peak = np.zeros(by_time.shape[1]), np.zeros(by_time.shape[1]), peaks[period]
        for sample in range(1, by_time.shape[0]):
            before, now = by_time[sample - 1], by_time[sample]
            for record in range(by_time.shape[1]):
                re, im = real[record], imag[record]
                real[record] = d_re * re - d_im * im + b_re * before[record] + c_re * now[record]
                im = d_re * im + d_im * re + b_im * before[record] + c_im * now[record]
                imag[record] = im
                peak[record] = max(peak[record], abs(im))
    return peaks
