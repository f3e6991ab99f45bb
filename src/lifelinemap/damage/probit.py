"""One report's effect on a Gaussian field, by matching moments.

A link is damaged when threshold + field + own part > 0. With the field at the link N(m, v), the own part's variance o,
s = ±1 for a report of damaged or intact and ε its chance of being wrong:

    z = s·(threshold + m)/√(v + o)        P(report) = ε + (1 − 2ε)·Φ(z)        r = (1 − 2ε)·φ(z)/P(report)
    slope = s·r/√(v + o)                  curvature = r·(r + z)/(v + o)

The field's mean moves by slope × covariance and its variance falls by curvature × covariance², just as if the value
m + slope/curvature had been observed with noise 1/curvature − v.
"""

import math

import numpy as np
from numpy.polynomial.chebyshev import cheb2poly, chebfit, chebpts1
from scipy.special import erfcx

from lifelinemap.geostat.covariance import decay
from lifelinemap.jit import njit

# A doubtful report can widen the field, which no observation can do; it then only moves the mean.
_LEAST_CURVATURE = 1e-6
_FAR_TAIL = 30.0
_PEAK = 1 / math.sqrt(2 * math.pi)
_BEND = 4.0


def _scaled_mills_ratio(t: np.ndarray) -> np.ndarray:
    """(x + bend)·Φ(−x)/φ(x), which is nearly straight in t = (x − bend)/(x + bend)."""
    x = _BEND * (1 + t) / (1 - t)
    return (x + _BEND) * erfcx(x / math.sqrt(2)) / (2 * _PEAK)


_MILLS_SERIES = tuple(cheb2poly(chebfit(chebpts1(16), _scaled_mills_ratio(chebpts1(16)), 15)).tolist())


@njit(nogil=True, cache=True, fastmath={"contract"}, error_model="numpy", forceinline=True)
def _normal(z: float) -> tuple[float, float]:
    """Φ(z) and φ(z), to 10 digits down to 1e-130. Unlike the C library's, a loop over it vectorises."""
    x = _FAR_TAIL if abs(z) > _FAR_TAIL else abs(z)
    density, share, c = _PEAK * decay(0.5 * x * x), 1 / (x + _BEND), _MILLS_SERIES
    t = (x - _BEND) * share
    square = t * t
    even = odd = 0.0
    for power in range(len(c) - 2, -1, -2):
        even, odd = even * square + c[power], odd * square + c[power + 1]
    tail = density * share * (even + t * odd)
    return (tail if z < 0 else 1 - tail), density


@njit(nogil=True, cache=True, fastmath={"contract"}, error_model="numpy", forceinline=True)
def match(level: float, variance: float, sign: float, error: float) -> tuple[float, float, float]:
    """P(report), slope and curvature, from level = threshold + m and variance = v + o."""
    per_sd = 1 / math.sqrt(variance)
    z = sign * level * per_sd
    z = -_FAR_TAIL if z < -_FAR_TAIL else z
    below, density = _normal(z)
    chance = error + (1 - 2 * error) * below
    ratio = (1 - 2 * error) * density / chance
    curvature = ratio * (ratio + z) * per_sd * per_sd
    return chance, sign * ratio * per_sd, curvature if curvature > _LEAST_CURVATURE else _LEAST_CURVATURE


@njit(nogil=True, cache=True, fastmath={"contract"}, error_model="numpy")
def chances(thresholds: np.ndarray, mean: np.ndarray, variance: np.ndarray, own: float) -> np.ndarray:
    """Each link's chance of damage."""
    found = np.empty(len(mean))
    for i in range(len(mean)):
        z = (thresholds[i] + mean[i]) / math.sqrt(variance[i] + own)
        found[i] = 0.0 if z < -_FAR_TAIL else _normal(z)[0]
    return found


@njit(nogil=True, cache=True)
def ep_sites(
    mean: np.ndarray, variance: np.ndarray, own: float, thresholds: np.ndarray, signs: np.ndarray, error: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each report, the value and noise of the Gaussian observation that has the same effect."""
    values, noise = np.empty(len(mean)), np.empty(len(mean))
    for i in range(len(mean)):
        _, slope, curvature = match(thresholds[i] + mean[i], variance[i] + own, signs[i], error[i])
        values[i], noise[i] = mean[i] + slope / curvature, 1 / curvature - variance[i]
    return values, noise
