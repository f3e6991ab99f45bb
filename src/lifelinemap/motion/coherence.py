"""How alike the motions at two places are, at each frequency, once the wave's travel time is taken out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifelinemap.geostat.covariance import EXPONENTIAL, correlate_in_place
from lifelinemap.motion.soil_layer import layer_correlation, layer_powers
from lifelinemap.motion.wind import wind_decay_s

COHERENCES: dict[str, dict[str, float]] = {
    "harichandran-vanmarcke": {"share": 0.736, "ratio": 0.147, "scale_m": 5210.0, "corner_hz": 1.09, "power": 2.78},
    "kawakami": {"distortion": 1.9, "speed_ms": 1000.0},
    "luco-wong": {"incoherence": 0.25, "speed_ms": 1000.0},
    "harada": {"natural_hz": 2.0, "scatter": 0.05, "scale_m": 60 * 2**0.5},
    "wind": {"speed_ms": 1.0, "exponent": 0.25},
}
"""Each model's parameters, with the values used when none is given or fitted."""

AtFrequency = Callable[[np.ndarray | float], np.ndarray]


@dataclass(frozen=True)
class Coherence:
    """A named coherency model.

    - ``"kawakami"``: exp(−distortion·f·d / speed)
    - ``"luco-wong"``: exp(−(incoherence·2πf·d / speed)²)
    - ``"harichandran-vanmarcke"``: A·exp(−2Bd/(αθ)) + (1 − A)·exp(−2Bd/θ), with A the `share`, α the `ratio`,
      B = 1 − A + αA and θ = scale / √(1 + (f/corner)^power)
    - ``"harada"``: (shared + varying·R(d/scale)) / (shared + varying), from `soil_layer`
    - ``"wind"``: exp(−f·D), complex, from `wind.wind_decay_s`
    """

    name: str
    parameters: dict[str, float]

    def between(self, points: np.ndarray, others: np.ndarray) -> AtFrequency:
        """A function of frequency in hertz that gives the (points, others) matrix. Geometry is worked out once."""
        if self.name == "wind":
            decay_s = wind_decay_s(points, others, **self.parameters)
            return lambda f: _fade_and_turn(f * decay_s.real, f * decay_s.imag)
        from scipy.spatial.distance import cdist

        return self.at_distance(cdist(points, others))

    def at_distance(self, distance_m: np.ndarray) -> AtFrequency:
        """As `between`, for the models that depend on distance alone. Frequency and distance broadcast."""
        p = self.parameters
        if self.name == "kawakami":
            return lambda f: _fade(f * p["distortion"] / p["speed_ms"] * distance_m)
        if self.name == "luco-wong":
            return lambda f: _fade((2 * np.pi * f * p["incoherence"] / p["speed_ms"] * distance_m) ** 2)
        if self.name == "harada":
            unlike = 1 - layer_correlation(distance_m / p["scale_m"])
            return lambda f: 1 - _varying_share(f, p["natural_hz"], p["scatter"]) * unlike
        return lambda f: _harichandran_vanmarcke(f, distance_m, p)


def _fade(exponent: np.ndarray) -> np.ndarray:
    """exp(−x), overwriting its argument where it can."""
    result = np.asarray(exponent, dtype=float, order="C")
    correlate_in_place(EXPONENTIAL, result.reshape(-1), 0.5)
    return result


def _fade_and_turn(rate: np.ndarray, turn: np.ndarray) -> np.ndarray:
    """exp(−rate − i·turn). In single precision NumPy's sine is vectorised, and it is accurate enough."""
    size, angle = _fade(rate), turn.astype(np.float32)
    result = np.empty(size.shape, complex)
    np.multiply(size, np.cos(angle), out=result.real)
    np.multiply(size, np.sin(-angle), out=result.imag)
    return result


def _varying_share(frequency_hz: np.ndarray | float, natural_hz: float, scatter: float) -> np.ndarray:
    shared, varying = layer_powers(np.asarray(frequency_hz), natural_hz, scatter)
    # Beyond this the negative plateau would outweigh the shared part, and no field could have the correlation.
    return np.minimum(varying / (shared + varying), 0.69)


def _harichandran_vanmarcke(
    frequency_hz: np.ndarray | float, distance_m: np.ndarray, p: dict[str, float]
) -> np.ndarray:
    share, ratio = p["share"], p["ratio"]
    reach_m = p["scale_m"] / np.sqrt(1 + (frequency_hz / p["corner_hz"]) ** p["power"])
    slow = 2 * (1 - share + ratio * share) / reach_m * distance_m
    return share * _fade(slow / ratio) + (1 - share) * _fade(slow)
