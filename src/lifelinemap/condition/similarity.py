"""How alike two assets' log speeds are, apart from the trend.

With d the distance between them and Δₐ their difference in attribute a (0 or 1 for a category), the covariance is

    ground·exp(−d/ground range) + cohort·exp(−d/cohort range − Σ cₐΔₐ) + kind·exp(−Σ kₐΔₐ) + own·[same asset].

A cohort is assets laid close together, in similar years and of one make: usually one contract.
"""

from dataclasses import dataclass, replace

import numpy as np

from lifelinemap.geostat.covariance import decay
from lifelinemap.jit import njit

_SCALARS = 6


@dataclass(frozen=True)
class Similarity:
    """It works on features shaped (2 + attributes, assets): easting, northing, then the coded attributes."""

    ground: float
    cohort: float
    kind: float
    own: float
    ground_range_m: float
    cohort_range_m: float
    cohort_rates: np.ndarray
    kind_rates: np.ndarray
    largest_differences: np.ndarray

    @classmethod
    def of_ground(cls, variance: float, range_m: float, own: float, levels: np.ndarray) -> "Similarity":
        """Distance alone, for attributes with these numbers of `levels`."""
        rates = np.zeros(len(levels))
        return cls(variance, 0.0, 0.0, own, range_m, range_m, rates, rates, np.where(levels > 0, 1.0, np.inf))

    @property
    def variance(self) -> float:
        return self.ground + self.cohort + self.kind + self.own

    @property
    def values(self) -> np.ndarray:
        """Every parameter, in the order of the fields."""
        scalars = [self.ground, self.cohort, self.kind, self.own, self.ground_range_m, self.cohort_range_m]
        return np.concatenate([scalars, self.cohort_rates, self.kind_rates])

    def with_values(self, values: np.ndarray) -> "Similarity":
        ground, cohort, kind, own, ground_range_m, cohort_range_m = values[:_SCALARS].tolist()
        cohort_rates, kind_rates = np.split(values[_SCALARS:], 2)
        return Similarity(
            ground,
            cohort,
            kind,
            own,
            ground_range_m,
            cohort_range_m,
            cohort_rates,
            kind_rates,
            self.largest_differences,
        )

    def kind_alone(self) -> "Similarity":
        """The part that does not fade with distance."""
        return replace(self, ground=0.0, cohort=0.0, own=0.0)

    def between(self, features: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Covariances between different assets: `own` is left out."""
        return _between(_rows(features), _rows(others), self.values, self.largest_differences)

    def slopes(self, features: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Σᵢⱼ weightsᵢⱼ·∂Cᵢⱼ/∂log θ for each of the `values` θ, where C is the covariance among `features`."""
        return _slopes(_rows(features), _rows(weights), self.values, self.largest_differences)


def features_of(points: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.vstack([points.T, values.T])


def _rows(array: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(array, dtype=float)


@njit(nogil=True, cache=True, fastmath={"contract"}, error_model="numpy")
def _parts(
    one: np.ndarray, i: int, others: np.ndarray, values: np.ndarray, caps: np.ndarray, parts: np.ndarray
) -> None:
    """Fill the rows of `parts` with the ground, cohort and kind terms, and the distance, from asset i to `others`."""
    ground, cohort, kind, distance = parts[0], parts[1], parts[2], parts[3]
    east, north, count = one[0, i], one[1, i], others.shape[1]
    ground_rate, cohort_rate = 1 / values[4], 1 / values[5]
    for j in range(count):
        distance[j] = np.sqrt((others[0, j] - east) ** 2 + (others[1, j] - north) ** 2)
    for j in range(count):
        ground[j], cohort[j], kind[j] = distance[j] * ground_rate, distance[j] * cohort_rate, 0.0
    for a in range(caps.size):
        value, cap, column = one[2 + a, i], caps[a], others[2 + a]
        cohort_rate, kind_rate = values[_SCALARS + a], values[_SCALARS + caps.size + a]
        for j in range(count):
            difference = min(abs(column[j] - value), cap)
            cohort[j] += cohort_rate * difference
            kind[j] += kind_rate * difference
    for term in range(3):
        part, variance = parts[term], values[term]
        for j in range(count):
            part[j] = variance * decay(part[j]) if variance > 0 else 0.0


@njit(nogil=True, cache=True)
def _between(one: np.ndarray, others: np.ndarray, values: np.ndarray, caps: np.ndarray) -> np.ndarray:
    matrix, parts = np.empty((one.shape[1], others.shape[1])), np.empty((4, others.shape[1]))
    for i in range(one.shape[1]):
        _parts(one, i, others, values, caps, parts)
        for j in range(others.shape[1]):
            matrix[i, j] = parts[0, j] + parts[1, j] + parts[2, j] + 1e-20  # keeps LAPACK clear of subnormals
    return matrix


@njit(nogil=True, cache=True, fastmath={"contract", "reassoc"})
def _slopes(features: np.ndarray, weights: np.ndarray, values: np.ndarray, caps: np.ndarray) -> np.ndarray:
    count = features.shape[1]
    slopes, parts = np.zeros(values.size), np.empty((4, count))
    for i in range(count):
        _parts(features, i, features, values, caps, parts)
        slopes[3] += weights[i, i] * values[3]
        for term in range(3):
            total = far = 0.0
            for j in range(count):
                parts[term, j] *= weights[i, j]
                total += parts[term, j]
                far += parts[term, j] * parts[3, j]
            slopes[term] += total
            if term < 2:
                slopes[4 + term] += far / values[4 + term]
        for a in range(caps.size):
            cohort = kind = 0.0
            for j in range(count):
                difference = min(abs(features[2 + a, j] - features[2 + a, i]), caps[a])
                cohort += parts[1, j] * difference
                kind += parts[2, j] * difference
            slopes[_SCALARS + a] -= cohort * values[_SCALARS + a]
            slopes[_SCALARS + caps.size + a] -= kind * values[_SCALARS + caps.size + a]
    return slopes
