"""How much damage there is: a multilevel complementary log-log model on nested square cells, solved on a grid.

A link's log repair rate is its offset, plus the event's level, plus one random effect for each cell that holds it. One
pass from the smallest cells up gives, for every value of the level, the inspections' likelihood and the moments of the
damage among the links with no report. The effects' densities are log-concave and their variances are fixed, so the
model is totally positive: an intact inspection can only lower the expected total, which no learned covariance promises.
"""

from dataclasses import astuple, dataclass, replace
from functools import cached_property, reduce

import numpy as np
from scipy.special import gammaincinv

from lifelinemap.damage.cell_tree import CHANCES, KERNELS, LEVELS, OFFSETS, STEP, Cells, CellTree, offset_counts
from lifelinemap.damage.evidence import Evidence

_LEVEL_SCALE, _FLOOR_SCALE, _LEVEL_DEGREES = 0.7, 0.33, 6
_AS_EXPECTED, _DAMAGE_TO_MEASURE, _LEAN_DOUBT = 0.93, 25, 1.4
_SLOPE_SD = 0.2  # of the true log rate against the prior's
_CALL_RATE_NODES = (np.arange(24) + 0.5) / 24


def _student(scores: np.ndarray) -> np.ndarray:
    density = (1 + scores**2 / _LEVEL_DEGREES) ** (-(_LEVEL_DEGREES + 1) / 2)
    return density / density.sum()


_CHANCES_BY_LEVEL = reduce(lambda chances, kernel: chances @ kernel.T, KERNELS, CHANCES)
LEVEL_PRIOR = _student(LEVELS / _LEVEL_SCALE)
"""Student's t: a repair-rate curve is usually right within a factor of two or three, and now and then far out."""
_PRIOR_CHANCES = _CHANCES_BY_LEVEL @ LEVEL_PRIOR


@dataclass(frozen=True)
class Total:
    """The damage among the links with no report, as a mixture. Each array has one entry per component."""

    weight: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    """Of the expected count, from the cells' effects."""
    own_variance: np.ndarray
    """Of the count about that, from each link's own luck."""

    @property
    def expected(self) -> float:
        return float(self.weight @ self.mean)

    @property
    def count_variance(self) -> float:
        return float(self.weight @ ((self.mean - self.expected) ** 2 + self.variance + self.own_variance))

    def widened(self, log_sd: float) -> "Total":
        """With a further log-normal error that keeps the mean."""
        added = (self.mean**2 + self.variance) * np.expm1(min(log_sd, 1.0) ** 2)
        return replace(self, variance=self.variance + added)

    def mixed_with(self, other: "Total", share: float) -> "Total":
        """With `other` given the weight `share`."""
        mine, theirs = replace(self, weight=(1 - share) * self.weight), replace(other, weight=share * other.weight)
        return Total(*map(np.append, astuple(mine), astuple(theirs)))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Stratified draws of the expected count, and the share of it that is the links' own variance."""
        marks = (np.arange(count) + rng.random(count)) / count
        component = np.searchsorted(np.cumsum(self.weight)[:-1], marks)
        mean = np.maximum(self.mean[component], 1e-12)
        log_variance = np.log1p(np.maximum(self.variance[component], 0) / mean**2)
        return mean * rng.lognormal(-log_variance / 2, np.sqrt(log_variance)), self.own_variance[component] / mean


class LevelModel:
    """The model whose chances are `prior` before anything is known."""

    def __init__(self, cells: Cells, prior: np.ndarray) -> None:
        # Each link is a blend of two neighbouring offsets, which keeps its prior exactly.
        position = np.interp(prior, _PRIOR_CHANCES, np.arange(len(OFFSETS)))
        self._lower = np.minimum(position.astype(int), len(OFFSETS) - 2)
        self._blend = position - self._lower
        self._tree = CellTree(cells, self._lower, self._blend)

    def chances(self, level: np.ndarray, links: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The chances of `links`, if the level has this distribution."""
        return np.interp(self._lower[links] + self._blend[links], np.arange(len(OFFSETS)), _CHANCES_BY_LEVEL @ level)

    def uncalled_level(self, calls: float) -> np.ndarray:
        """The distribution of the level among the links that have not been called in.

        Each damaged link is called in with a chance q whose prior is log-uniform, so q × total ~ Gamma(`calls`) at any
        level that leaves q under 1. Not being called multiplies a link's odds, and so nearly its rate, by 1 − q.

        The number of calls is a floor, and cutting a wide prior off below would raise its mean with every call. So
        the distribution keeps its width, but is moved to the mean that a narrower prior gives.
        """
        if not calls:
            return LEVEL_PRIOR
        fine = np.arange(LEVELS[0], LEVELS[-1], STEP / 8)
        totals = np.exp(np.interp(fine, LEVELS, np.log(self._totals)))
        wide, narrow = _student(fine / _LEVEL_SCALE), _student(fine / _FLOOR_SCALE)
        called = gammaincinv(calls, _CALL_RATE_NODES)[:, None]
        weight = wide * (called < totals) + 1e-300
        narrow_totals = totals * (wide @ totals) / (narrow @ totals)
        shift = np.log(_mean_excess(narrow, narrow_totals - called) / _mean_excess(wide, totals - called))
        position = fine + shift + np.log(np.maximum(1 - called / totals, 1e-9))
        position = np.clip((position - LEVELS[0]) / STEP, 0, len(LEVELS) - 1.001)
        lower, blend = (part.ravel() for part in np.divmod(position, 1))
        uncalled = offset_counts(lower.astype(int), blend, weight.ravel(), len(LEVELS))
        return uncalled / uncalled.sum()

    def log_likelihood(self, evidence: Evidence) -> np.ndarray:
        """Of these inspections, at each level, up to a constant."""
        return self._tree.log_likelihood(evidence)

    def total(self, evidence: Evidence, unreported: np.ndarray, level: np.ndarray) -> Total:
        """The damage in the mask `unreported`, given the inspections and the level's distribution before them."""
        log_likelihood, mean, variance, own_variance = self._tree.sums(evidence, unreported)
        posterior = updated(level, log_likelihood)
        # A map that trusts a few chance inspections is worse than the prior, so the expected total leans to the level
        # expected beforehand. Both leans follow the damage found alone, so that an intact inspection cannot undo them.
        found = evidence.links[evidence.damaged]
        caution = _AS_EXPECTED * np.exp(-((len(found) / _DAMAGE_TO_MEASURE) ** 2))
        expected = updated(caution * self._spike(level) + (1 - caution) * level, log_likelihood) @ mean + 1e-300
        # Crews sent to the likeliest links measure the level there, and the rest is an extrapolation.
        typical = self._typical_offset(unreported)
        if len(found):
            believed = 1 / (1 + (_SLOPE_SD * (OFFSETS[self._lower[found]].mean() - typical) / _LEVEL_SCALE) ** 2)
            beforehand = self._counts(unreported) @ _CHANCES_BY_LEVEL @ level + 1e-300
            expected = expected**believed * beforehand ** (1 - believed)
        lean = expected / (posterior @ mean + 1e-300)
        reliance = max(1 - _variance_of(posterior) / (_variance_of(level) + 1e-12), 0.0)
        reach = reliance * (self._typical_offset(evidence.links) - typical)
        total = Total(posterior, mean * lean, variance * lean**2, own_variance * lean)
        return total.widened(_LEAN_DOUBT * np.hypot(_SLOPE_SD * reach, np.log(lean)))

    def _spike(self, level: np.ndarray) -> np.ndarray:
        """All the weight at the level that has the same expected total."""
        position = np.interp(level @ self._totals, self._totals, np.arange(len(LEVELS)))
        return np.maximum(1 - np.abs(np.arange(len(LEVELS)) - position), 0.0)

    @cached_property
    def _totals(self) -> np.ndarray:
        """The network's expected damage at each level, before any report."""
        return self._counts(1.0) @ _CHANCES_BY_LEVEL

    def _counts(self, weights: np.ndarray | float) -> np.ndarray:
        """The links' weights, summed by offset."""
        return offset_counts(self._lower, self._blend, weights, len(OFFSETS))

    def _typical_offset(self, links: np.ndarray) -> float:
        """Weighted by how much each link tells of the level."""
        information = np.bincount(self._lower[links], minlength=len(OFFSETS)) * _PRIOR_CHANCES * (1 - _PRIOR_CHANCES)
        return float(information @ OFFSETS / (information.sum() + 1e-300))


def updated(level: np.ndarray, log_likelihood: np.ndarray) -> np.ndarray:
    """Bayes' rule on the grid of levels."""
    scores = np.log(level + 1e-300) + log_likelihood
    posterior = np.exp(scores - scores.max())
    return posterior / posterior.sum()


def _mean_excess(weight: np.ndarray, excess: np.ndarray) -> float:
    """The mean of `excess` where it is positive."""
    weight = weight * (excess > 0)
    return float(((weight * excess).sum() + 1e-300) / (weight.sum() + 1e-300))


def _variance_of(level: np.ndarray) -> float:
    return float(level @ (LEVELS - level @ LEVELS) ** 2)
