"""Simple kriging that takes observations in, and lets them go, one at a time.

A zero-mean field has covariance k(a, b) = constant + sill·exp(−distance/range), and observation j is the field at its
place plus noise of its own. With C the observations' covariance, one more observation at x changes the map by one rank:

    u(·) = k(·, x) − k(·, observed)·C⁻¹·k(observed, x)        s = u(x) + noise
    mean += u·(value − mean(x))/s                             variance −= u²/s

That costs O(targets × observations), and equals the solution from scratch.
"""

import numpy as np

from lifelinemap.geostat.cholesky import GrowingCholesky, GrowingInverse
from lifelinemap.geostat.correlation_sums import CorrelationSums
from lifelinemap.geostat.explained_variance import blocks, explained_variance
from lifelinemap.geostat.field import FieldCovariance, Observations
from lifelinemap.geostat.tiling import Tiling
from lifelinemap.tasks import run_tasks

STEP_MEMORY_BYTES = 820_000_000
# Keeps C positive definite when observations without noise share a place.
_LEAST_NOISE = 1e-9
# The tiny errors of steps must not pile up.
_STEPS_TO_FRESH_MEAN = 200
# Heavier weights nearly cancel one another, which single precision cannot follow.
_HEAVIEST_TILED_WEIGHT = 20.0


class SequentialField:
    """The field at `targets`, given observations that come and go. `memory_bytes` buys speed for `add` and `remove`.

    With a `tiling` of the targets it is approximate instead, and far quicker to set up.
    """

    def __init__(
        self,
        targets: np.ndarray,
        covariance: FieldCovariance,
        observations: Observations,
        memory_bytes: int = 0,
        tiling: Tiling | None = None,
    ) -> None:
        self.targets, self.covariance = targets, covariance
        self.points, self.values = observations.points, observations.values
        self.noise = np.maximum(observations.noise, _LEAST_NOISE)
        self._factor: GrowingCholesky | GrowingInverse
        if observations.precision is None:
            self._factor = GrowingCholesky(covariance.with_noise(self.points, self.noise))
        else:
            self._factor = GrowingInverse(observations.precision)
        self.dual_weights = self._factor.solve(self.values)
        """C⁻¹·values."""
        if np.abs(self.dual_weights).max(initial=0.0) > _HEAVIEST_TILED_WEIGHT:
            tiling = None
        self._sums = tiling or CorrelationSums(targets, covariance.range_m, self.points, memory_bytes)
        self.mean = self._spread(self.dual_weights, 1.0)
        self._variance: np.ndarray | None = None
        self._steps = 0

    @property
    def variance(self) -> np.ndarray:
        """The field's remaining variance at each target: worked out on first use, then kept up to date."""
        if self._variance is None:
            if isinstance(self._sums, Tiling) and isinstance(self._factor, GrowingInverse) and len(self.points):
                explained = self._sums.explained_variance(self.points, self.covariance, self._factor.matrix)
            else:
                observed = Observations(self.points, self.values, self.noise)
                explained = explained_variance(self.targets, self.covariance, observed)
            self._variance = self.covariance.variance - explained
        return np.clip(self._variance, 0.0, self.covariance.variance)

    def add(self, point: np.ndarray, value: float, noise: float) -> None:
        noise = max(noise, _LEAST_NOISE)
        column = self.covariance.between(point[None], self.points)[0]
        kriging_weights, spread = self._factor.append(column, self.covariance.variance, noise)
        surprise = value - kriging_weights @ self.values
        if isinstance(self._sums, CorrelationSums):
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
        if isinstance(self._sums, CorrelationSums):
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

        run_tasks(subtract, blocks(len(self.targets), len(self.points)), local=True)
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
        if isinstance(self._sums, Tiling):
            sums = self._sums.sums(self.points, self.covariance.range_m, weights * self.covariance.sill, magnification)
        else:
            sums = self._sums.total(weights * self.covariance.sill, magnification)
        if self.covariance.constant:
            sums += self.covariance.constant * weights.sum()
        return sums
