"""A number known at the stations and kriged between them, such as log strength or arrival time."""

from dataclasses import dataclass, replace

import numpy as np

from lifelinemap.geostat.covariance import Covariance
from lifelinemap.geostat.kriging import krige
from lifelinemap.geostat.neighbours import nearest

SAME_PLACE_M = 1e-3
_PRIOR_STATIONS = 2.0  # the weight of an outside guess at the variance


@dataclass(frozen=True)
class SiteValues:
    """Ordinary kriging with an exponential covariance and no nugget, so the surface passes through every value."""

    points: np.ndarray
    values: np.ndarray
    range_m: float = 1.0
    sill: float = 0.0

    @classmethod
    def uniform(cls, value: float) -> "SiteValues":
        """The same everywhere, with no uncertainty."""
        return cls(np.zeros((1, 2)), np.array([float(value)]))

    @property
    def correlation(self) -> Covariance:
        return Covariance("exponential", range=self.range_m)

    def at(self, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The estimate and its standard deviation."""
        if len(self.values) == 1:
            unlike = 1 - self.correlation.between(targets, self.points)[:, 0]
            return np.full(len(targets), self.values[0]), np.sqrt(2 * self.sill * unlike.clip(0))
        closest = nearest(self.points, targets, 1)[:, 0]
        if np.array_equal(self.points[closest], targets):
            return self.values[closest], np.zeros(len(targets))
        estimate = krige(self.points, self.values, targets, self.correlation)
        return estimate.mean, np.sqrt(self.sill * estimate.variance.clip(0))

    def errors_between(self, targets: np.ndarray) -> np.ndarray:
        """The covariance of the errors at `targets`, for a sill of one."""
        across = self.correlation.between(self.points, targets)
        inverse = np.linalg.inv(self.correlation.matrix(self.points))
        unweighted = 1 - inverse.sum(axis=0) @ across
        known_mean = self.correlation.matrix(targets) - across.T @ inverse @ across
        return known_mean + np.outer(unweighted, unweighted) / inverse.sum()

    def without(self, point: np.ndarray) -> "SiteValues":
        """As if nothing were known at `point`."""
        keep = np.linalg.norm(self.points - point, axis=1) > SAME_PLACE_M
        return replace(self, points=self.points[keep], values=self.values[keep]) if len(keep) > 1 else self


def station_spacing_m(points: np.ndarray) -> float:
    """The median distance from a station to the next. Needs two stations."""
    return float(np.median(np.linalg.norm(points - points[nearest(points, points, 2)[:, 1]], axis=1)))


def fit_site_values(points: np.ndarray, values: np.ndarray, prior: Covariance | None = None) -> SiteValues:
    """Learn range and sill from the values. A few stations settle neither, so both are averages over the posterior.

    The range is log-uniform from half the stations' spacing to twice their extent. `prior`, where given, is what
    other events suggest: it stands alone with one station, and otherwise counts as two more.
    """
    if len(values) == 1:
        return SiteValues(points, values, prior.range, prior.sill) if prior else SiteValues(points, values)
    if prior is None and np.ptp(values) < 1e-12:
        return SiteValues.uniform(values[0])
    extent_m = float(np.linalg.norm(np.ptp(points, axis=0)))
    ranges = np.geomspace(station_spacing_m(points) / 2, 2 * extent_m, 12)
    scores = np.array([_evidence(points, values, range_m, prior)[0] for range_m in ranges])
    range_m = float(np.exp(np.average(np.log(ranges), weights=np.exp(scores - scores.max()))))
    return SiteValues(points, values, range_m, _evidence(points, values, range_m, prior)[1])


def _evidence(points: np.ndarray, values: np.ndarray, range_m: float, prior: Covariance | None) -> tuple[float, float]:
    """The log likelihood with mean and sill integrated out, and the sill's posterior mean."""
    correlation = Covariance("exponential", range=range_m)
    matrix = correlation.matrix(points)
    inverse = np.linalg.inv(matrix)
    residual = values - inverse.sum(axis=0) @ values / inverse.sum()
    squares, freedom = float(residual @ inverse @ residual), len(values) - 1.0
    score = -0.5 * (np.linalg.slogdet(matrix)[1] + np.log(inverse.sum()))
    if prior is not None:
        # The sill under which stations differ as much as `prior` expects at their distance.
        typical_m = np.array([np.linalg.norm(np.ptp(points, axis=0)) / 2])
        guess = _PRIOR_STATIONS * float(prior.semivariance(typical_m)[0] / correlation.semivariance(typical_m)[0])
        squares, freedom = squares + guess, freedom + _PRIOR_STATIONS
        score += 0.5 * _PRIOR_STATIONS * np.log(guess)
    return score - 0.5 * freedom * np.log(squares), squares / max(freedom - 2, freedom / 2)
