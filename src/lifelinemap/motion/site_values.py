"""A number known at the stations and kriged between them, such as log strength or arrival time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lifelinemap.geostat.covariance import Covariance
from lifelinemap.geostat.neighbours import nearest

SAME_PLACE_M = 1e-3
_SLOPE_SD = 0.35  # how far a term's slope may be from what is expected, before the stations have their say
_USUAL_SILL = 0.2
_PRIOR_STATIONS = 2.0  # the weight of an outside guess at the variance
_LOCAL_RANGE_M = 300.0
_ENTRIES = 2_000_000


@dataclass(frozen=True)
class SiteValues:
    """Kriging about a trend, with no nugget, so that the surface passes through every value.

    The covariance is the sum of two exponentials: a regional one, and a local one for the ground under each place.
    The trend's constant is unknown, and its slopes have a normal prior (Bayesian kriging; Omre 1987).
    """

    points: np.ndarray
    values: np.ndarray
    range_m: float = 1.0
    sill: float = 0.0
    local_share: float = 0.0
    local_range_m: float = 1.0
    terms: np.ndarray | None = None
    """(station, term)."""
    slopes: np.ndarray | None = None
    """The prior mean of each term's slope."""

    @classmethod
    def uniform(cls, value: float) -> "SiteValues":
        """The same everywhere, with no uncertainty."""
        return cls(np.zeros((1, 2)), np.array([float(value)]))

    def correlation(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        regional = Covariance("exponential", range=self.range_m).between(points, others)
        if not self.local_share:
            return regional
        local = Covariance("exponential", range=self.local_range_m).between(points, others)
        return regional + self.local_share * (local - regional)

    def at(self, targets: np.ndarray, terms: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The estimate and its standard deviation. A term that is NaN or not given is kriged from the stations'."""
        size = max(_ENTRIES // len(self.points), 1)
        pieces = [
            self._at(targets[at : at + size], None if terms is None else terms[at : at + size])
            for at in range(0, max(len(targets), 1), size)
        ]
        mean, sd = np.concatenate(pieces, axis=1)
        return mean, sd

    def errors_between(self, targets: np.ndarray) -> np.ndarray:
        """The covariance of the errors at `targets` for a sill of one, leaving out the doubt about the slopes."""
        across, inverse = self.correlation(self.points, targets), self._inverse
        unweighted = 1 - inverse.sum(axis=0) @ across
        known_mean = self.correlation(targets, targets) - across.T @ inverse @ across
        return known_mean + np.outer(unweighted, unweighted) / inverse.sum()

    def without(self, point: np.ndarray) -> "SiteValues":
        """As if nothing were known at `point`."""
        keep = np.linalg.norm(self.points - point, axis=1) > SAME_PLACE_M
        if len(keep) == 1:
            return self
        terms = None if self.terms is None else self.terms[keep]
        return replace(self, points=self.points[keep], values=self.values[keep], terms=terms)

    @cached_property
    def posterior_slopes(self) -> tuple[np.ndarray, np.ndarray]:
        """Their mean and covariance, given the stations."""
        assert self.terms is not None and self.slopes is not None
        weighted = self.terms.T @ _without_mean(self._inverse) / max(self.sill, 1e-3)
        covariance = np.linalg.inv(weighted @ self.terms + np.eye(len(self.slopes)) / _SLOPE_SD**2)
        return self.slopes + covariance @ weighted @ (self.values - self.terms @ self.slopes), covariance

    @cached_property
    def _inverse(self) -> np.ndarray:
        return np.linalg.inv(self.correlation(self.points, self.points))

    def _at(self, targets: np.ndarray, terms: np.ndarray | None) -> np.ndarray:
        closest, distance_m = closest_station(self.points, targets)
        on_station = distance_m <= SAME_PLACE_M
        known = np.array([self.values[closest], np.zeros(len(targets))])
        return known if on_station.all() else np.where(on_station, known, self._kriged(targets, terms))

    def _kriged(self, targets: np.ndarray, terms: np.ndarray | None) -> np.ndarray:
        across, to_mean = self.correlation(targets, self.points), self._inverse.sum(axis=0)
        weights = across @ self._inverse
        unweighted = 1 - weights.sum(axis=1)
        left = (1 - np.einsum("ts,ts->t", weights, across) + unweighted**2 / to_mean.sum()).clip(0)
        weights += np.outer(unweighted, to_mean / to_mean.sum())
        mean, variance = weights @ self.values, self.sill * left
        if self.terms is not None:
            slopes, doubt = self.posterior_slopes
            gaps = (np.nan if terms is None else terms) - weights @ self.terms
            unknown, gaps = np.isnan(gaps), np.nan_to_num(gaps)
            mean += gaps @ slopes
            variance += np.einsum("ti,ij,tj->t", gaps, doubt, gaps)
            variance += left * (unknown @ (slopes**2 * self.terms.var(axis=0)))
        return np.array([mean, np.sqrt(variance)])


def closest_station(stations: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Its row for each target, and its distance. Stations are too few to repay a search tree."""
    from scipy.spatial.distance import cdist

    squares = cdist(targets, stations, "sqeuclidean")
    rows = squares.argmin(axis=1)
    return rows, np.sqrt(squares[np.arange(len(rows)), rows])


def station_spacing_m(points: np.ndarray) -> float:
    """The median distance from a station to the next. Needs two stations."""
    return float(np.median(np.linalg.norm(points - points[nearest(points, points, 2)[:, 1]], axis=1)))


def fit_site_values(points: np.ndarray, values: np.ndarray) -> SiteValues:
    """For a value with no trend that changes smoothly, as a wave's arrival does."""
    if len(values) == 1 or np.ptp(values) < 1e-12:
        return SiteValues.uniform(values[0])
    return fit_surfaces(points, values[None], local_shares=(0.0,))[0]


def fit_surfaces(
    points: np.ndarray,
    values: np.ndarray,
    terms: np.ndarray | None = None,
    slopes: np.ndarray | None = None,
    prior: Covariance | None = None,
    local_shares: tuple[float, ...] = (0.0, 0.25, 0.5, 0.75),
) -> list[SiteValues]:
    """A surface for each row of `values` and of `slopes`. A few stations settle no parameter, so each is an average
    over its posterior.

    The range is log-uniform from half the stations' spacing to twice their extent. `prior`, where given, is what
    other events suggest: it stands alone with one station, and otherwise counts as two more.
    """
    own_slopes = [None] * len(values) if terms is None or slopes is None else list(slopes)
    shells = [SiteValues(points, row, terms=terms, slopes=own) for row, own in zip(values, own_slopes, strict=True)]
    if len(points) == 1:
        return [replace(shell, range_m=prior.range, sill=prior.sill) if prior else shell for shell in shells]
    residuals = values if terms is None or slopes is None else values - slopes @ terms.T
    spacing_m, extent_m = station_spacing_m(points), float(np.linalg.norm(np.ptp(points, axis=0)))
    shells = [replace(shell, local_range_m=min(_LOCAL_RANGE_M, spacing_m / 2)) for shell in shells]
    log_ranges = np.log(np.geomspace(spacing_m / 2, 2 * extent_m, 10))
    grid = np.array([(log, share) for log in log_ranges for share in local_shares])

    def shaped(shell: SiteValues, log_range: float, share: float) -> SiteValues:
        return replace(shell, range_m=float(np.exp(log_range)), local_share=float(share))

    scores = np.array([_evidence(shaped(shells[0], *node), residuals, prior)[0] for node in grid])
    fitted = []
    for shell, residual, score in zip(shells, residuals, scores.T, strict=True):
        surface = shaped(shell, *np.average(grid, axis=0, weights=np.exp(score - score.max())))
        fitted.append(replace(surface, sill=float(_evidence(surface, residual[None], prior)[1][0])))
    return fitted


def _evidence(shape: SiteValues, residuals: np.ndarray, prior: Covariance | None) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the log likelihood with trend and sill integrated out, and the sill's posterior mean."""
    points, matrix = shape.points, shape.correlation(shape.points, shape.points)
    if shape.terms is not None:
        centred = shape.terms - shape.terms.mean(axis=0)
        matrix += centred @ centred.T * (_SLOPE_SD**2 / _USUAL_SILL)
    inverse, residuals = np.linalg.inv(matrix), residuals - residuals.mean(axis=1, keepdims=True)
    squares = np.maximum(np.einsum("ri,ri->r", residuals @ _without_mean(inverse), residuals), 1e-24)
    score, freedom = -0.5 * (np.linalg.slogdet(matrix)[1] + np.log(inverse.sum())), len(points) - 1.0
    if prior is not None:
        # The sill under which stations differ as much as `prior` expects at their distance.
        typical = np.ptp(points, axis=0)[None] / 2
        unlike = 1 - shape.correlation(typical, 0 * typical)[0, 0]
        guess = _PRIOR_STATIONS * float(prior.semivariance(np.linalg.norm(typical, axis=1))[0] / unlike)
        squares, freedom = squares + guess, freedom + _PRIOR_STATIONS
        score += 0.5 * _PRIOR_STATIONS * np.log(guess)
    return score - 0.5 * freedom * np.log(squares), squares / max(freedom - 2, freedom / 2)


def _without_mean(inverse: np.ndarray) -> np.ndarray:
    """The precision of what is left once an unknown constant is taken out."""
    return inverse - np.outer(inverse.sum(axis=0), inverse.sum(axis=0)) / inverse.sum()
