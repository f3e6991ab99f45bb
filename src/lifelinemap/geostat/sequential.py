"""Simple kriging that takes observations in, and lets them go, one at a time.

A zero-mean field has covariance k(a, b) = constant + sill·exp(−distance/range), and observation j is the field at its
place plus noise of its own. With C the observations' covariance, one more observation at x changes the map by one rank:

    u(·) = k(·, x) − k(·, observed)·C⁻¹·k(observed, x)        s = u(x) + noise
    mean += u·(value − mean(x))/s                             variance −= u²/s

That costs O(targets × observations), and equals the solution from scratch.
"""

from dataclasses import dataclass

import numpy as np

from lifelinemap.blas import single_threaded_blas
from lifelinemap.geostat.cholesky import GrowingCholesky, inverse_factor
from lifelinemap.geostat.correlation_sums import CorrelationSums
from lifelinemap.geostat.covariance import Covariance
from lifelinemap.geostat.neighbours import tiles
from lifelinemap.tasks import run_tasks

STEP_MEMORY_BYTES = 820_000_000
# Keeps C positive definite when observations without noise share a place.
_LEAST_NOISE = 1e-9
# The tiny errors of steps must not pile up.
_STEPS_TO_FRESH_MEAN = 200
_BLOCK_ENTRIES = 2_000_000
# The exact variance costs targets × observations². Past both limits, each tile of targets uses its surroundings.
_EXACT_VARIANCE_WORK = 2e11
_EXACT_VARIANCE_OBSERVATIONS = 1000
_NEARBY, _SCATTERED = 400, 100


@dataclass(frozen=True)
class FieldCovariance:
    """`constant`, which every place shares, plus `sill`·exp(−distance/`range_m`)."""

    range_m: float
    sill: float
    constant: float = 0.0

    @property
    def variance(self) -> float:
        return self.sill + self.constant

    def between(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        matrix = Covariance("exponential", self.range_m).between(points, others)
        matrix *= self.sill
        matrix += self.constant
        return matrix

    def with_noise(self, points: np.ndarray, noise: np.ndarray) -> np.ndarray:
        matrix = self.between(points, points)
        matrix[np.diag_indices_from(matrix)] += noise
        return matrix


@dataclass(frozen=True)
class Observations:
    """Values at places, each with the variance of its own noise."""

    points: np.ndarray
    values: np.ndarray
    noise: np.ndarray


class SequentialField:
    """The field at `targets`, given observations that come and go. `memory_bytes` buys speed for `add` and `remove`."""

    def __init__(
        self, targets: np.ndarray, covariance: FieldCovariance, observations: Observations, memory_bytes: int = 0
    ) -> None:
        self.targets, self.covariance = targets, covariance
        self.points, self.values = observations.points, observations.values
        self.noise = np.maximum(observations.noise, _LEAST_NOISE)
        self._factor = GrowingCholesky(covariance.with_noise(self.points, self.noise))
        self._sums = CorrelationSums(targets, covariance.range_m, self.points, memory_bytes)
        self.dual_weights = self._factor.solve(self.values)
        """C⁻¹·values."""
        self.mean = self._spread(self.dual_weights, 1.0)
        self._variance: np.ndarray | None = None
        self._steps = 0

    @property
    def variance(self) -> np.ndarray:
        """The field's remaining variance at each target: worked out on first use, then kept up to date."""
        if self._variance is None:
            self._variance = self.covariance.variance - self._explained_variance()
        return np.clip(self._variance, 0.0, self.covariance.variance)

    def add(self, point: np.ndarray, value: float, noise: float) -> None:
        noise = max(noise, _LEAST_NOISE)
        column = self.covariance.between(point[None], self.points)[0]
        kriging_weights, spread = self._factor.append(column, self.covariance.variance, noise)
        surprise = value - kriging_weights @ self.values
        self._sums.append(point)
        self.points = np.concatenate([self.points, [point]])
        self.values, self.noise = np.append(self.values, value), np.append(self.noise, noise)
        self.dual_weights = np.append(self.dual_weights, 0.0)
        self._step(np.append(-kriging_weights, 1.0), surprise / spread, -1 / spread)

    def remove(self, position: int) -> None:
        """Forget the observation at `position` in the order of arrival; the later ones move up."""
        unit = np.zeros(len(self.values))
        unit[position] = 1.0
        column = self._factor.solve(unit)
        precision = column[position]
        self._step(column / precision, -self.dual_weights[position], precision)
        self._factor.delete(position)
        self._sums.delete(position)
        self.points = np.delete(self.points, position, axis=0)
        self.values, self.noise = np.delete(self.values, position), np.delete(self.noise, position)
        self.dual_weights = np.delete(self.dual_weights, position)
        if not len(self.values):
            self.mean, self._variance = np.zeros(len(self.targets)), None

    def covariance_between(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The covariance that remains, given the observations. The cost of the solve falls on `others`."""
        weights = self._factor.solve(self.covariance.between(self.points, others))
        return self.covariance.between(points, others) - self.covariance.between(points, self.points) @ weights

    def departures(self, at_targets: np.ndarray, at_observed: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Turn free draws of the field, one per column, into draws of its departure from `mean`, in place.

        From each draw is taken what kriging would make of it, had it been observed in the same way.
        """
        shown = at_observed + np.sqrt(self.noise)[:, None] * rng.standard_normal(at_observed.shape)
        weights = self._factor.solve(shown)

        def subtract(block: np.ndarray) -> None:
            at_targets[block] -= self.covariance.between(self.targets[block], self.points) @ weights

        run_tasks(subtract, _blocks(np.arange(len(self.targets)), len(self.points)), local=True)
        return at_targets

    def _step(self, weights: np.ndarray, gain: float, variance_gain: float) -> None:
        change = self._spread(weights, max(abs(gain), abs(variance_gain) ** 0.5))
        self.dual_weights += gain * weights
        self._steps += 1
        if self._steps % _STEPS_TO_FRESH_MEAN:
            self.mean += gain * change
        else:
            self.mean = self._spread(self.dual_weights, 1.0)
        if self._variance is not None:
            self._variance += variance_gain * change * change

    def _spread(self, weights: np.ndarray, magnification: float) -> np.ndarray:
        """k(targets, observed)·weights."""
        sums = self._sums.total(weights * self.covariance.sill, magnification)
        if self.covariance.constant:
            sums += self.covariance.constant * weights.sum()
        return sums

    @single_threaded_blas()
    def _explained_variance(self) -> np.ndarray:
        target_count, count = len(self.targets), len(self.points)
        explained = np.zeros(target_count)
        if not count:
            return explained
        if count <= _EXACT_VARIANCE_OBSERVATIONS or target_count * count**2 <= _EXACT_VARIANCE_WORK:
            whitener = self._whitener(np.arange(count))

            def explain(block: np.ndarray) -> None:
                explained[block] = _squared_norms(whitener, self.covariance.between(self.targets[block], self.points))

            blocks = _blocks(np.arange(target_count), count)
        else:

            def explain(block: np.ndarray) -> None:
                used = surroundings(self.points, self.targets[block])
                covariances = self.covariance.between(self.targets[block], self.points[used])
                explained[block] = _squared_norms(self._whitener(used), covariances)

            blocks = tiles(self.targets, int(np.clip(250 * target_count / count, 250, 4000)))
        run_tasks(explain, blocks, local=True)
        return explained

    def _whitener(self, used: np.ndarray) -> np.ndarray:
        """L⁻¹ of the observations in `used`; in single precision, which is twice as fast, where noise allows."""
        inverse = inverse_factor(self.covariance.with_noise(self.points[used], self.noise[used]))
        inverse[np.abs(inverse) < 1e-14] = 0.0  # subnormal numbers are slow
        return inverse.astype(np.float32) if self.noise[used].min() > 1e-3 else inverse


def surroundings(points: np.ndarray, tile: np.ndarray) -> np.ndarray:
    """The indices of the `points` inside the box around `tile`, those nearest to it, and a thin scatter of the rest."""
    gaps = np.maximum(np.maximum(tile.min(axis=0) - points, points - tile.max(axis=0)), 0.0)
    distance = np.hypot(*gaps.T)
    by_distance = np.argsort(distance, kind="stable")
    near_count = np.count_nonzero(distance == 0) + _NEARBY
    far = by_distance[near_count:]
    return np.sort(np.concatenate([by_distance[:near_count], far[:: len(far) // _SCATTERED + 1]]))


def _blocks(indices: np.ndarray, width: int) -> list[np.ndarray]:
    return np.array_split(indices, len(indices) * width // _BLOCK_ENTRIES + 1)


def _squared_norms(whitener: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """|L⁻¹·c|² for each row c. L⁻¹ is taken in bands, to skip most of its empty triangle."""
    covariances = covariances.astype(whitener.dtype, copy=False)
    total = np.zeros(len(covariances))
    band = max(128, len(whitener) // 8)
    for start in range(0, len(whitener), band):
        whitened = covariances[:, : start + band] @ whitener[start : start + band, : start + band].T
        total += np.einsum("ij,ij->i", whitened, whitened)
    return total
