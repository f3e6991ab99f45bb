"""How differences grow with distance: the variogram's cloud, its bins, and a covariance fitted to them."""

from dataclasses import dataclass

import numpy as np

from lifelinemap.geostat.covariance import MODELS, Covariance
from lifelinemap.jit import njit
from lifelinemap.messages import InputError
from lifelinemap.tasks import run_tasks

_BINS = 15
_MOST_BINS = 10_000
_MOST_ANCHORS = 20_000
_PIECE = 2048


@dataclass(frozen=True)
class Variogram:
    """One entry per bin that holds a pair."""

    pairs: np.ndarray
    distance: np.ndarray
    """The pairs' mean distance, in metres."""
    semivariance: np.ndarray


def default_cutoff(points: np.ndarray) -> float:
    """A third of the area's diagonal: beyond that, pairs come from its edges only."""
    return float(np.hypot(*np.ptp(points, axis=0))) / 3 or 1.0


def empirical_variogram(
    points: np.ndarray, values: np.ndarray, *, width: float | None = None, cutoff: float | None = None
) -> Variogram:
    """Mean of ½(yᵢ − yⱼ)² over the pairs in each bin of `width` metres, upper edge included, up to `cutoff`.

    Above 20,000 points, only the pairs that start from an even spread of that many are counted.
    """
    cutoff = float(default_cutoff(points) if cutoff is None else cutoff)
    width = float(cutoff / _BINS if width is None else width)
    if not (0 < cutoff < np.inf and cutoff / _MOST_BINS <= width < np.inf):
        raise InputError("The variogram needs a positive cutoff, divided into at most {bins:,} bins.", bins=_MOST_BINS)
    rows = np.column_stack([points, values]).astype(float)
    east, north, sorted_values = np.ascontiguousarray(rows[np.argsort(rows[:, 0], kind="stable")].T)
    anchors = np.arange(0, len(rows), -(-len(rows) // _MOST_ANCHORS))

    def add_up(start: int) -> np.ndarray:
        sums = np.zeros((int(np.ceil(cutoff / width - 1e-9)), 3))
        _add_pairs(east, north, sorted_values, anchors[start : start + _PIECE], width, cutoff, sums)
        return sums

    sums = np.sum(run_tasks(add_up, range(0, len(anchors), _PIECE), local=True), axis=0)
    pairs, distances, halves = sums[sums[:, 0] > 0].T
    return Variogram(pairs.astype(np.int64), distances / pairs, halves / pairs)


def variogram_cloud(
    points: np.ndarray, values: np.ndarray, rng: np.random.Generator, *, cutoff: float | None = None, limit: int = 2000
) -> tuple[np.ndarray, np.ndarray]:
    """Distance and ½(yᵢ − yⱼ)² of the pairs within `cutoff`: all of them, or about `limit` drawn at random."""
    cutoff = default_cutoff(points) if cutoff is None else cutoff
    rows = rng.permutation(len(points))[: max(1000, int(np.sqrt(20 * limit)))]
    one, other = (rows[side] for side in np.triu_indices(len(rows), 1))
    distance = np.hypot(*(points[one] - points[other]).T)
    kept = rng.permutation(np.flatnonzero(distance <= cutoff))[:limit]
    return distance[kept], 0.5 * (values[one[kept]] - values[other[kept]]) ** 2


def fit_variogram(variogram: Variogram, model: str | None = None, *, smoothness: float = 1.5) -> Covariance:
    """Weighted least squares with Cressie's weights, pairs / γ². Without `model`, the model that fits best.

    The weights are held fixed in each fit and then renewed from it, as in gstat; letting them vary biases γ upwards.
    """
    if len(variogram.pairs) < 3:
        raise InputError("Too few pairs of points to fit a variogram. Add points, or use a longer cutoff.")
    if not variogram.semivariance.any():
        raise InputError("The values are all the same, so there is no variogram to fit.")
    fits = [_fit_model(variogram, name, smoothness) for name in ([model] if model else MODELS)]
    return min(fits, key=lambda fit: misfit(variogram, fit))


def misfit(variogram: Variogram, covariance: Covariance) -> float:
    """Cressie's criterion, Σ pairs·(measured / modelled − 1)²."""
    modelled = _modelled(variogram, covariance)
    return float(variogram.pairs @ (variogram.semivariance / modelled - 1) ** 2)


def _modelled(variogram: Variogram, covariance: Covariance) -> np.ndarray:
    """Different points at one position still differ by the nugget."""
    modelled = covariance.variance - covariance.sill * covariance.correlation(variogram.distance)
    return np.maximum(modelled, 1e-4 * variogram.semivariance.max())


def _fit_model(variogram: Variogram, model: str, smoothness: float) -> Covariance:
    modelled = np.full(len(variogram.pairs), variogram.semivariance.mean())
    for _ in range(30):
        fit = _fit_weighted(variogram, Covariance(model, 1.0, smoothness=smoothness), variogram.pairs / modelled**2)
        previous, modelled = modelled, _modelled(variogram, fit)
        if np.allclose(modelled, previous, rtol=1e-4, atol=0):
            break
    return fit


def _fit_weighted(variogram: Variogram, shape: Covariance, weights: np.ndarray) -> Covariance:
    """Nugget and sill are linear, so only the range is searched: on a grid, then on finer grids round the best."""
    distance, measured = variogram.distance, variogram.semivariance
    weights = weights / weights.sum()
    low, high = distance[distance > 0].min() / 3, distance.max() * 3
    for _ in range(4):
        ranges = np.geomspace(low, high, 41)
        rises = 1 - shape.correlation(distance / ranges[:, None])
        centred = rises - (rises @ weights)[:, None]
        spread = centred**2 @ weights
        sills = np.maximum(centred @ (weights * measured), 0) / np.where(spread > 1e-12, spread, np.inf)
        nuggets = weights @ measured - sills * (rises @ weights)
        sills = np.where(nuggets < 0, rises @ (weights * measured) / (rises**2 @ weights), sills)
        nuggets = np.maximum(nuggets, 0)
        best = int(np.argmin((nuggets[:, None] + sills[:, None] * rises - measured) ** 2 @ weights))
        low, high = ranges[max(best - 1, 0)], ranges[min(best + 1, len(ranges) - 1)]
    return Covariance(shape.model, ranges[best], sills[best], nuggets[best], smoothness=shape.smoothness)


@njit(nogil=True, cache=True, error_model="numpy")
def _add_pairs(
    east: np.ndarray,
    north: np.ndarray,
    values: np.ndarray,
    anchors: np.ndarray,
    width: float,
    cutoff: float,
    sums: np.ndarray,
) -> None:
    """Add 1, the distance and ½(yᵢ − yⱼ)² to each pair's bin. Points are sorted from west to east."""
    for i in anchors:
        for j in range(i + 1, len(east)):
            if east[j] - east[i] > cutoff:
                break
            distance = np.sqrt((east[j] - east[i]) ** 2 + (north[j] - north[i]) ** 2)
            if distance <= cutoff:
                slot = min(max(int(np.ceil(distance / width)) - 1, 0), len(sums) - 1)
                sums[slot, 0] += 1.0
                sums[slot, 1] += distance
                sums[slot, 2] += 0.5 * (values[i] - values[j]) ** 2
