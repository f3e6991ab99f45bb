"""The `indicator` model of Kiyono and Toki: simple kriging of damaged-or-not about the prior."""

from collections.abc import Sequence

import numpy as np

from lifelinemap.damage.evidence import Correlation, Evidence, Report
from lifelinemap.geostat.field import Observations
from lifelinemap.geostat.sequential import SequentialField
from lifelinemap.geostat.tiling import Tiling


class IndicatorMap:
    """Each link's chance p + s·field, where the field is kriged from (y − p)/s and s = √(p(1 − p)). Steps are exact."""

    def __init__(
        self,
        points: np.ndarray,
        prior: np.ndarray,
        reports: Sequence[Report],
        correlation: Correlation,
        memory_bytes: int = 0,
        tiling: Tiling | None = None,
    ) -> None:
        self.correlation = correlation
        self.reports = {report.link: report for report in reports}
        self._points, self._prior, self._scale = points, prior, np.sqrt(prior * (1 - prior))
        evidence = Evidence.of(points, prior, reports)
        self.field = SequentialField(points, correlation.shared, self._observations(evidence), memory_bytes, tiling)
        self._observed = evidence.links
        self.clipped = 0
        """How many links with no report the last `probability` had to clip."""
        # A confirmed report closes its link's bounds.
        self._lowest, self._highest = np.zeros(len(prior)), np.ones(len(prior))
        for report in reports:
            self._mark(report)

    def add(self, report: Report) -> None:
        self.reports[report.link] = report
        self._mark(report)
        new = Evidence.of(self._points, self._prior, [report])
        if len(new.links):
            observations = self._observations(new)
            self.field.add(new.points[0], observations.values[0], observations.noise[0])
            self._observed = np.append(self._observed, report.link)

    def remove(self, link: int) -> None:
        del self.reports[link]
        self._lowest[link], self._highest[link] = 0.0, 1.0
        for position in np.flatnonzero(self._observed == link):
            self.field.remove(int(position))
            self._observed = np.delete(self._observed, position)

    def probability(self) -> np.ndarray:
        probability = self._scale * self.field.mean
        probability += self._prior
        # A report also tells of its link's own part.
        probability[self._observed] += self._scale[self._observed] * self.correlation.nugget * self.field.dual_weights
        outside = (probability < 0) | (probability > 1)
        self.clipped = int(np.count_nonzero(outside) - np.count_nonzero(outside[self._observed]))
        return np.minimum(np.maximum(probability, self._lowest, out=probability), self._highest, out=probability)

    def sd(self, probability: np.ndarray) -> np.ndarray:
        """The kriging standard deviation; for a reported link, that of its own outcome."""
        sd = self._scale * np.sqrt(self.field.variance + self.correlation.nugget)
        reported = list(self.reports)
        sd[reported] = np.sqrt(probability[reported] * (1 - probability[reported]))
        return sd

    def _mark(self, report: Report) -> None:
        if report.confirmed:
            self._lowest[report.link] = self._highest[report.link] = report.damaged

    def _observations(self, evidence: Evidence) -> Observations:
        """A report that is wrong with chance ε gives the unbiased (y − ε)/(1 − 2ε), with noise ε(1 − ε)/(1 − 2ε)²."""
        error, scale = evidence.error, self._scale[evidence.links]
        values = ((evidence.damaged - error) / (1 - 2 * error) - evidence.prior) / scale
        doubt = error * (1 - error) / ((1 - 2 * error) * scale) ** 2
        return Observations(evidence.points, values, self.correlation.nugget + doubt)
