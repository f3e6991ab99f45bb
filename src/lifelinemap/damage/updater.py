"""The choice of method and correlation, and the map that it gives for a set of reports."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lifelinemap.blas import single_threaded_blas
from lifelinemap.damage.evidence import Correlation, Evidence, Report
from lifelinemap.damage.indicator import IndicatorMap
from lifelinemap.damage.latent import LatentMap
from lifelinemap.damage.learning import indicator_correlation, learn_correlation

METHODS = ("latent", "indicator")
DamageMap = IndicatorMap | LatentMap


@dataclass(frozen=True)
class DamageEstimate:
    """The map at one moment. Arrays have one value per link."""

    probability: np.ndarray
    sd: np.ndarray
    """The standard deviation of the link's outcome (1 or 0) about `probability`."""
    unexplained: np.ndarray
    """The share of the uncertainty that links have in common which the reports leave: 1 with no report, 0 at best."""
    expected_damaged: float
    correlation: Correlation
    is_settled: bool

    @classmethod
    def of(cls, damage_map: DamageMap, is_settled: bool) -> "DamageEstimate":
        probability, field = damage_map.probability(), damage_map.field
        unexplained = (
            field.variance / field.covariance.variance if field.covariance.variance else np.ones_like(probability)
        )
        unexplained[[link for link, _, confirmed in damage_map.reports.values() if confirmed]] = 0.0
        sd = damage_map.sd(probability)
        return cls(probability, sd, unexplained, float(probability.sum()), damage_map.correlation, is_settled)


@dataclass(frozen=True)
class Updater:
    """A method, with a `fixed` correlation or else one learned from the reports."""

    method: str
    fixed: Correlation | None

    @property
    def steps_are_exact(self) -> bool:
        """Whether adding a report to a map gives the same as building it anew."""
        return self.method == "indicator" and self.fixed is not None

    @single_threaded_blas()
    def build(
        self, points: np.ndarray, prior: np.ndarray, reports: Sequence[Report], memory_bytes: int = 0
    ) -> DamageMap:
        evidence = Evidence.of(points, prior, reports)
        correlation = self.fixed or learn_correlation(evidence, cautious=True)
        if self.method == "latent":
            return LatentMap(points, prior, reports, correlation, memory_bytes)
        if self.fixed is None:
            correlation = indicator_correlation(correlation, evidence.prior if len(evidence.prior) else prior)
        return IndicatorMap(points, prior, reports, correlation, memory_bytes)
