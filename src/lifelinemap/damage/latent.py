"""The `latent` model: a link is damaged when a unit Gaussian field passes the threshold that its prior sets."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from lifelinemap.damage.evidence import Correlation, Evidence, Report
from lifelinemap.damage.probit import chances, ep_sites
from lifelinemap.damage.propagation import settle
from lifelinemap.geostat.sequential import SequentialField
from lifelinemap.geostat.tiling import Tiling

_LEAST_NUGGET = 0.005


def with_own_part(correlation: Correlation) -> Correlation:
    """With no part of their own, two links at one point could not have different fates."""
    return replace(correlation, nugget=max(correlation.nugget, _LEAST_NUGGET))


class LatentMap:
    """Each link's chance, settled on the first reports, and an instant step for every change after that."""

    def __init__(
        self,
        points: np.ndarray,
        prior: np.ndarray,
        reports: Sequence[Report],
        correlation: Correlation,
        memory_bytes: int = 0,
        tiling: Tiling | None = None,
    ) -> None:
        self.correlation = with_own_part(correlation)
        self.reports = {report.link: report for report in reports}
        self._confirmed = {link: float(damaged) for link, damaged, confirmed, _ in reports if confirmed}
        self._points, self._prior, self._thresholds = points, prior, ndtri(prior)
        evidence = Evidence.of(points, prior, reports)
        sites = settle(evidence, self.correlation, rough=tiling is not None)
        self.field = SequentialField(points, self.correlation.shared, sites, memory_bytes, tiling)
        self._observed: list[int] = evidence.links.tolist()

    def add(self, report: Report) -> None:
        self.reports[report.link] = report
        if report.confirmed:
            self._confirmed[report.link] = float(report.damaged)
        new = Evidence.of(self._points, self._prior, [report])
        if len(new.links):
            mean, variance = self.field.mean[new.links], self.field.variance[new.links]
            values, noise = ep_sites(mean, variance, self.correlation.nugget, new.thresholds, new.signs, new.error)
            self.field.add(new.points[0], values[0], noise[0])
            self._observed.append(report.link)

    def remove(self, link: int) -> None:
        del self.reports[link]
        self._confirmed.pop(link, None)
        if link in self._observed:
            self.field.remove(self._observed.index(link))
            self._observed.remove(link)

    def probability(self) -> np.ndarray:
        if self._observed:
            probability = chances(self._thresholds, self.field.mean, self.field.variance, self.correlation.nugget)
        else:
            probability = self._prior.copy()
        probability[list(self._confirmed)] = list(self._confirmed.values())
        if len(self._confirmed) < len(self.reports):
            doubted = [position for position, link in enumerate(self._observed) if link not in self._confirmed]
            probability[np.array(self._observed, dtype=int)[doubted]] = self._doubted_probability(doubted)
        return probability

    def sd(self, probability: np.ndarray) -> np.ndarray:
        return np.sqrt(probability * (1 - probability))

    def _doubted_probability(self, positions: list[int]) -> np.ndarray:
        """Bayes' rule for links with an unconfirmed report, starting from what the other reports say of them."""
        reports = [self.reports[self._observed[position]] for position in positions]
        links = [report.link for report in reports]
        noise, variance = self.field.noise[positions], self.field.variance[links]
        others_variance = variance * noise / np.maximum(noise - variance, 1e-12)
        others_mean = self.field.mean[links] - others_variance * self.field.dual_weights[positions]
        chance = ndtr((self._thresholds[links] + others_mean) / np.sqrt(others_variance + self.correlation.nugget))
        if_damaged = np.array([1 - report.error if report.damaged else report.error for report in reports])
        return chance * if_damaged / (chance * if_damaged + (1 - chance) * (1 - if_damaged))
