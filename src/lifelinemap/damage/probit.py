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
from numba import njit

# A doubtful report can widen the field, which no observation can do; it then only moves the mean.
_LEAST_CURVATURE = 1e-6
_FAR_TAIL = -30.0


@njit(nogil=True, cache=True)
def match(level: float, variance: float, sign: float, error: float) -> tuple[float, float, float]:
    """P(report), slope and curvature, from level = threshold + m and variance = v + o."""
    scale = math.sqrt(variance)
    z = max(sign * level / scale, _FAR_TAIL)
    chance = error + (1 - 2 * error) * 0.5 * math.erfc(-z / math.sqrt(2))
    ratio = (1 - 2 * error) * math.exp(-0.5 * z * z) / math.sqrt(2 * math.pi) / chance
    return chance, sign * ratio / scale, max(ratio * (ratio + z) / variance, _LEAST_CURVATURE)


@njit(nogil=True, cache=True)
def stand_ins(
    mean: np.ndarray, variance: np.ndarray, own: float, thresholds: np.ndarray, signs: np.ndarray, error: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each report, the value and noise of the Gaussian observation that has the same effect."""
    values, noise = np.empty(len(mean)), np.empty(len(mean))
    for i in range(len(mean)):
        _, slope, curvature = match(thresholds[i] + mean[i], variance[i] + own, signs[i], error[i])
        values[i], noise[i] = mean[i] + slope / curvature, 1 / curvature - variance[i]
    return values, noise


@njit(nogil=True, cache=True, fastmath=True)
def log_evidence(
    correlation: np.ndarray,
    spatial: np.ndarray,
    event: np.ndarray,
    thresholds: np.ndarray,
    signs: np.ndarray,
    error: np.ndarray,
) -> np.ndarray:
    """Σ log P(report | those before it) under each setting's covariance, event + spatial × `correlation`."""
    count = len(thresholds)
    totals = np.zeros(len(spatial))
    # Row i is the covariance with report i when its turn came, times √curvature: a Cholesky factor in all but name.
    rows = np.zeros((count, count), dtype=np.float32)
    for setting in range(len(spatial)):
        levels = thresholds.copy()
        for i in range(count):
            row = rows[i, i:]
            for j in range(len(row)):
                row[j] = event[setting] + spatial[setting] * correlation[i, i + j]
            row[0] = 1.0
            for k in range(0, i - i % 4, 4):
                a, b, c, d = rows[k, i:], rows[k + 1, i:], rows[k + 2, i:], rows[k + 3, i:]
                wa, wb, wc, wd = a[0], b[0], c[0], d[0]
                for j in range(len(row)):
                    row[j] -= wa * a[j] + wb * b[j] + wc * c[j] + wd * d[j]
            for k in range(i - i % 4, i):
                a = rows[k, i:]
                wa = a[0]
                for j in range(len(row)):
                    row[j] -= wa * a[j]
            chance, slope, curvature = match(levels[i], np.float64(row[0]), signs[i], error[i])
            totals[setting] += math.log(chance)
            later, root = levels[i:], np.float32(math.sqrt(curvature))
            for j in range(len(row)):
                later[j] += slope * row[j]
                row[j] *= root
    return totals
