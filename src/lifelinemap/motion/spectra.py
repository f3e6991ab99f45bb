"""How a motion's power is spread over frequency."""

from dataclasses import dataclass

import numpy as np

from lifelinemap.messages import InputError
from lifelinemap.motion.soil_layer import layer_powers
from lifelinemap.motion.wind import wind_density

SPECTRA: dict[str, dict[str, float]] = {
    "observed": {},
    "kameda": {"period_s": 0.5, "bandwidth": 0.1},
    "kanai-tajimi": {"ground_hz": 2.5, "damping": 0.6},
    "harada": {"natural_hz": 2.0, "input_hz": 2.0, "scatter": 0.05},
    "wind": {"speed_ms": 1.0, "exponent": 0.25},
}
"""Each model's parameters, with the values used when none is given or fitted."""


def kameda(frequency_hz: np.ndarray, period_s: float, bandwidth: float) -> np.ndarray:
    """One-sided density per hertz with unit area: 4βT/π · x² / ((1 − x²)² + 4β²x²), where x = fT."""
    x2 = (frequency_hz * period_s) ** 2
    return 4 * bandwidth * period_s / np.pi * x2 / ((1 - x2) ** 2 + 4 * bandwidth**2 * x2)


def kanai_tajimi(frequency_hz: np.ndarray, ground_hz: float, damping: float) -> np.ndarray:
    """(1 + 4ζ²x²) / ((1 − x²)² + 4ζ²x²), where x = f / ground frequency."""
    x2 = (frequency_hz / ground_hz) ** 2
    return (1 + 4 * damping**2 * x2) / ((1 - x2) ** 2 + 4 * damping**2 * x2)


def harada(frequency_hz: np.ndarray, natural_hz: float, input_hz: float, scatter: float) -> np.ndarray:
    """The soil layer's gain times a bedrock spectrum x⁴·exp(−4x) that peaks at `input_hz`."""
    x = frequency_hz / input_hz
    shared, varying = layer_powers(frequency_hz, natural_hz, scatter)
    return x**4 * np.exp(-4 * x) * (shared + varying)


_DENSITIES = {"kameda": kameda, "kanai-tajimi": kanai_tajimi, "harada": harada}


@dataclass(frozen=True)
class Spectrum:
    """The shape of a power spectrum. Its strength belongs to the site."""

    name: str
    parameters: dict[str, float]
    cutoff_hz: float | None = None
    """No power above this. Without it the spectrum ends at half the sampling rate."""
    curve: np.ndarray | None = None
    """For "observed": frequencies in the first row, density in the second."""

    def shares(self, frequency_hz: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The share of the variance at each frequency: one row per point, or a single row if all points are alike.

        The first and last frequencies get none: they may have no phase, and the first is the record's mean.
        """
        density = np.array(self._density(frequency_hz, points), ndmin=2)
        density[:, [0, -1]] = 0
        if self.cutoff_hz is not None:
            density[:, frequency_hz > self.cutoff_hz] = 0
        total = density.sum(axis=1, keepdims=True)
        if not np.all(total > 0):
            raise InputError("The spectrum has no power at the records' frequencies. Check its settings and cut-off.")
        return density / total

    def _density(self, frequency_hz: np.ndarray, points: np.ndarray) -> np.ndarray:
        if self.curve is not None:
            return np.interp(frequency_hz, self.curve[0], self.curve[1])
        if self.name == "wind":
            return wind_density(frequency_hz, points, **self.parameters)
        return _DENSITIES[self.name](frequency_hz, **self.parameters)  # type: ignore[operator]
