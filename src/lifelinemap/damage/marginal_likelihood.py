"""How well a latent field explains some reports: Σ log P(report | those before it), by assumed-density filtering.

Column i of the filter's factor is the covariance with report i when its turn came, times √curvature: a Cholesky factor
in all but name. Eight ranges are filtered at once, one in each lane of the processor's vectors.
"""

import math

import numpy as np

from lifelinemap.damage.evidence import Evidence
from lifelinemap.damage.probit import match
from lifelinemap.geostat.covariance import decay
from lifelinemap.geostat.lanes import WIDTH, load, splat, store
from lifelinemap.jit import njit

RANGES_AT_ONCE = WIDTH
_PANEL = 4
_SMALL_PRODUCT = 1e-100  # of chances; its logarithm is taken before it can underflow
# Correlations beyond this many ranges would make slow subnormal products.
_NO_CORRELATION = 16.0


def log_evidence(evidence: Evidence, ranges_m: np.ndarray, spatial: np.ndarray, event: np.ndarray) -> np.ndarray:
    """One row for each of `RANGES_AT_ONCE` ranges, and one column for each pair of `spatial` and `event` shares.

    The reports are taken in the order given.
    """
    correlation = _correlations(evidence.points, 1 / ranges_m.reshape(RANGES_AT_ONCE))
    return _filter(correlation, spatial, event, evidence.thresholds, evidence.signs, evidence.error).T


@njit(nogil=True, cache=True, fastmath={"contract"})
def _correlations(points: np.ndarray, per_metre: np.ndarray) -> np.ndarray:
    """(report, earlier report, range), padded to whole panels. An odd row length spreads the rows over the cache."""
    size = -(-len(points) // _PANEL) * _PANEL
    correlation = np.zeros((size, size + 1, WIDTH), dtype=np.float32)
    scaled = np.empty(size * WIDTH)
    for j in range(len(points)):
        for i in range(j):
            distance = math.sqrt((points[j, 0] - points[i, 0]) ** 2 + (points[j, 1] - points[i, 1]) ** 2)
            for lane in range(WIDTH):
                scaled[i * WIDTH + lane] = distance * per_metre[lane]
        row = correlation[j].reshape(-1)
        for at in range(j * WIDTH):
            row[at] = decay(scaled[at]) if scaled[at] < _NO_CORRELATION else 0.0
    return correlation


@njit(nogil=True, cache=True, fastmath={"contract"}, error_model="numpy")
def _filter(
    correlation: np.ndarray,
    spatial: np.ndarray,
    event: np.ndarray,
    thresholds: np.ndarray,
    signs: np.ndarray,
    error: np.ndarray,
) -> np.ndarray:
    count, stride = len(thresholds), correlation.shape[1] * WIDTH
    totals, factor = np.zeros((len(spatial), WIDTH)), np.zeros(correlation.shape, dtype=np.float32)
    means, moves = np.zeros((count, WIDTH), dtype=np.float32), np.zeros((2, WIDTH), dtype=np.float32)
    chances, variances = np.ones(correlation.shape[2]), np.empty(WIDTH, dtype=np.float32)
    for pair in range(len(spatial)):
        means.fill(0.0)
        for i in range(count):
            first = i - i % _PANEL
            if i == first:
                _start_panel(factor, correlation, np.float32(spatial[pair]), np.float32(event[pair]), first)
            # The panel's start gave the diagonal only the event's share of a variance of 1.
            variance = load(factor, (i, i)) + (1 - event[pair])
            for k in range(first, i):
                variance -= load(factor, (i, k)) * load(factor, (i, k))
            store(variances, 0, variance)
            threshold, sign, doubt = thresholds[i], signs[i], error[i]
            for lane in range(len(chances)):
                chance, slope, curvature = match(threshold + means[i, lane], np.float64(variances[lane]), sign, doubt)
                chances[lane] *= chance
                moves[0, lane], moves[1, lane] = slope, math.sqrt(curvature)
            for lane in range(WIDTH):
                if chances[lane] < _SMALL_PRODUCT or i == count - 1:
                    totals[pair, lane] += math.log(chances[lane])
                    chances[lane] = 1.0
            slopes, roots = load(moves, 0), load(moves, WIDTH)
            for j in range(i + 1, count):
                covariance = load(factor, j * stride + i * WIDTH)
                for at in range(first * WIDTH, i * WIDTH, WIDTH):
                    covariance -= load(factor, j * stride + at) * load(factor, i * stride + at)
                store(means, j * WIDTH, load(means, j * WIDTH) + slopes * covariance)
                store(factor, j * stride + i * WIDTH, roots * covariance)
    return totals


@njit(nogil=True, cache=True)
def _start_panel(
    factor: np.ndarray, correlation: np.ndarray, spatial: np.float32, event: np.float32, first: int
) -> None:
    """Four columns' covariances, less what the earlier columns explain. Two rows at a time keep eight sums going."""
    stride, column, step = factor.shape[1] * WIDTH, first * WIDTH, WIDTH
    top, share, constant = first * stride, splat(spatial), splat(event)
    for row in range(top, len(factor) * stride, 2 * stride):
        a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = splat(np.float32(0))
        for k in range(0, column, step):
            a, b = load(factor, row + k), load(factor, row + stride + k)
            c0, c1 = load(factor, top + k), load(factor, top + stride + k)
            c2, c3 = load(factor, top + 2 * stride + k), load(factor, top + 3 * stride + k)
            a0, a1, a2, a3 = a0 + a * c0, a1 + a * c1, a2 + a * c2, a3 + a * c3
            b0, b1, b2, b3 = b0 + b * c0, b1 + b * c1, b2 + b * c2, b3 + b * c3
        for at, s0, s1, s2, s3 in ((row + column, a0, a1, a2, a3), (row + stride + column, b0, b1, b2, b3)):
            store(factor, at, constant + share * load(correlation, at) - s0)
            store(factor, at + step, constant + share * load(correlation, at + step) - s1)
            store(factor, at + 2 * step, constant + share * load(correlation, at + 2 * step) - s2)
            store(factor, at + 3 * step, constant + share * load(correlation, at + 3 * step) - s3)
