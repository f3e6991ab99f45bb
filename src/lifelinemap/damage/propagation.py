"""Expectation propagation: the Gaussian observations of the field, or sites, that have the same effect as the reports.

Each report's moments are matched given all the others (its cavity), until nothing moves. A sweep inverts the sites'
covariance, at O(n³). Cheap refinements with that inverse, at O(n²), then do nearly all the work of the next sweeps.
"""

import numpy as np

from lifelinemap.damage.evidence import Correlation, Evidence
from lifelinemap.damage.probit import ep_sites, match
from lifelinemap.geostat.cholesky import inverse
from lifelinemap.geostat.explained_variance import surroundings
from lifelinemap.geostat.field import Observations
from lifelinemap.geostat.neighbours import tiles
from lifelinemap.geostat.tiling import single_covariances
from lifelinemap.jit import njit
from lifelinemap.tasks import run_tasks

# The most that a mean, and in proportion a variance, may have left to move.
_MEAN_SETTLED, _VARIANCE_SETTLED, _VARIANCE_ROUGHLY_SETTLED = 3e-5, 1e-4, 3e-3
_FIRST_PASSES, _MOST_SWEEPS, _MOST_REFINEMENTS = 5, 80, 30
_WORST_SINGLE_CONDITION = 1000.0  # a bound on the condition number, past which single precision would show
_MOST_AT_ONCE = 2000
_TILE_REPORTS = 500


def settle(evidence: Evidence, correlation: Correlation, *, rough: bool = False) -> Observations:
    """The sites. `rough` ones are found in single precision where that is safe, and may bring their `precision`."""
    count = len(evidence.links)
    if 0 < count <= _MOST_AT_ONCE:
        return _propagate(evidence, correlation, rough)
    values, noise = np.empty(count), np.empty(count)

    def settle_tile(tile: np.ndarray) -> None:
        used = surroundings(evidence.points, evidence.points[tile])
        found, own = _propagate(evidence.take(used), correlation, rough), np.searchsorted(used, tile)
        values[tile], noise[tile] = found.values[own], found.noise[own]

    run_tasks(settle_tile, tiles(evidence.points, _TILE_REPORTS) if count else [], local=True)
    return Observations(evidence.points, values, noise)


def _propagate(evidence: Evidence, correlation: Correlation, rough: bool) -> Observations:
    shared, points = correlation.shared, evidence.points
    covariances = single_covariances(points, shared) if rough else shared.between(points, points)
    facts = correlation.nugget, evidence.thresholds, evidence.signs, evidence.error
    values, noise = ep_sites(*_first_cavities(covariances, *facts), *facts)
    step, last_move = 1.0, np.inf
    for sweeps_left in range(_MOST_SWEEPS, -1, -1):
        if rough and (covariances @ (1 / noise).astype(np.float32)).max() > _WORST_SINGLE_CONDITION:
            return _propagate(evidence, correlation, rough=False)
        matrix = covariances.copy()
        matrix[np.diag_indices_from(matrix)] += noise
        precision = inverse(matrix)
        swept = _cavity_variances(precision, covariances)
        mean, variance, refined, move = _refine(precision, swept, values, noise, *facts)
        new_values, new_noise = ep_sites(mean, variance, *facts)
        # The inverse serves for the map once the new sites would hardly change the field's variance.
        stale = np.abs(1 / (1 / new_noise + 1 / (variance + 1e-12)) - swept * noise / (swept + noise))
        stale = np.max(stale / np.minimum(variance + correlation.nugget, shared.variance + 1e-9))
        is_settled = move < _MEAN_SETTLED and stale < (_VARIANCE_ROUGHLY_SETTLED if rough else _VARIANCE_SETTLED)
        if is_settled or not sweeps_left:
            break
        # All reports move at once, so they can overshoot together; shorter steps calm that.
        step = max(0.7 * step, 0.2) if move + stale > last_move else step
        last_move = move + stale
        kept, taken = (1 - step) / noise, step / new_noise
        values, noise = (kept * values + taken * new_values) / (kept + taken), 1 / (kept + taken)
    return Observations(points, refined, noise, precision if rough else None)


@njit(nogil=True, cache=True, fastmath=True, error_model="numpy")
def _first_cavities(
    covariances: np.ndarray, own_variance: float, thresholds: np.ndarray, signs: np.ndarray, error: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Means and variances to start from, with no inverse. Often they leave only one sweep to do.

    The means come by Gauss–Seidel steps. A variance takes the other sites as independent, given the field at its own.
    """
    count, kind, prior = len(thresholds), covariances.dtype.type, np.float64(covariances[0, 0])
    means, variances, per_prior = np.zeros(count), np.full(count, prior), kind(1 / (prior + 1e-20))
    slopes, spreads = np.zeros(count, dtype=covariances.dtype), np.full(count, 1e9, dtype=covariances.dtype)
    for _ in range(_FIRST_PASSES):
        for i in range(count):
            row, last_slope, field, explained = covariances[i], slopes[i], kind(0), kind(0)
            spreads[i] = 1e9
            for j in range(count):
                field += row[j] * slopes[j]
                explained += row[j] * row[j] / (spreads[j] - row[j] * row[j] * per_prior)
            variances[i] = prior / (1 + explained * per_prior)
            means[i] = field - variances[i] * last_slope
            _, slope, curvature = match(thresholds[i] + means[i], variances[i] + own_variance, signs[i], error[i])
            slopes[i] += (slope - last_slope) / (1 + curvature * (prior - variances[i]))
            spreads[i] = prior + 1 / curvature - variances[i]
    return means, variances


@njit(nogil=True, cache=True, fastmath=True)
def _cavity_variances(precision: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """By the kriging weights −Pᵢⱼ/Pᵢᵢ, since 1/Pᵢᵢ − noise would lose every digit to a noisy site."""
    variances = np.empty(len(precision))
    for i in range(len(precision)):
        row, own, total = precision[i], precision[i, i], precision.dtype.type(0)
        row[i] = 0.0
        for j in range(len(row)):
            total += row[j] * covariances[i, j]
        row[i], variances[i] = own, min(max(covariances[i, i] + total / own, 0.0), covariances[i, i])
    return variances


@njit(nogil=True, cache=True, fastmath=True)
def _refine(
    precision: np.ndarray,
    swept: np.ndarray,
    values: np.ndarray,
    noise: np.ndarray,
    own_variance: float,
    thresholds: np.ndarray,
    signs: np.ndarray,
    error: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """The cavities' means and variances, the values that go with the unchanged `noise`, and the means' last move.

    With the noise held, a site's value can still give it the slope that it should have. The noise that it should have
    reaches the others' variances to first order.
    """
    count = len(values)
    held, loosened = values.astype(precision.dtype), np.zeros(count, dtype=precision.dtype)
    means, variances, values, step, last_move = np.full(count, 1e9), swept, values.copy(), 1.0, 1e30
    for _ in range(_MOST_REFINEMENTS):
        new_means, new_variances, move = np.empty(count), np.empty(count), 0.0
        for i in range(count):
            row, own = precision[i], np.float64(precision[i, i])
            pull = widening = held[i] = loosened[i] = precision.dtype.type(0)
            for j in range(count):
                pull += row[j] * held[j]
                widening += row[j] * row[j] * loosened[j]
            variance = max(swept[i] + widening / own**2, 0.0)
            mean = -pull / own - (variance - swept[i]) * (pull + own * values[i])
            _, slope, curvature = match(thresholds[i] + mean, variance + own_variance, signs[i], error[i])
            added = 1 / curvature - variance - noise[i]
            values[i] += step * ((slope - pull) / own - values[i])
            held[i] = values[i]
            loosened[i] = added / max(1 + added * own, 1e-3)
            new_means[i], new_variances[i], move = mean, variance, max(move, abs(mean - means[i]) / step)
        step = 0.6 * step if move > last_move else step
        means, variances, last_move = new_means, new_variances, move
        if move < _MEAN_SETTLED:
            break
    return means, variances, values, last_move
