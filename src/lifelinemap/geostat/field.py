"""A zero-mean Gaussian field's covariance, and noisy observations of it."""

from dataclasses import dataclass

import numpy as np

from lifelinemap.geostat.covariance import Covariance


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
    precision: np.ndarray | None = None
    """The inverse of their covariance in single precision, if it is at hand."""
