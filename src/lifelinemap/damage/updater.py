"""The choice of method and correlation, and the map that it gives for a set of reports."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lifelinemap.blas import single_threaded_blas
from lifelinemap.damage.event_map import EventMap
from lifelinemap.damage.evidence import Correlation, Evidence, Report
from lifelinemap.damage.indicator import IndicatorMap
from lifelinemap.damage.latent import LatentMap
from lifelinemap.damage.learning import indicator_correlation
from lifelinemap.damage.network import Network
from lifelinemap.damage.selection import read_reports
from lifelinemap.damage.tally import Tally
from lifelinemap.geostat.tiling import Tiling
from lifelinemap.messages import Message

METHODS = ("latent", "indicator")
_FEWEST_TILED_LINKS, _FEWEST_TILED_PAIRS = 2000, 1_000_000  # pairs of a link and a report
_LEAST_TILED_NUGGET = 0.015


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
    tally: Tally = field(default_factory=Tally)

    @classmethod
    def of(cls, shown: EventMap, is_settled: bool) -> "DamageEstimate":
        probability = shown.probability()
        sd, expected = shown.sd(probability), float(probability.sum())
        return cls(probability, sd, shown.unexplained(), expected, shown.kriged.correlation, is_settled, shown.tally())

    @property
    def total_is_loose(self) -> bool:
        """Whether there are calls and no inspection."""
        return self.tally.has_calls and not self.tally.sampled

    @property
    def notes(self) -> tuple[Message, ...]:
        """What was assumed of the reports."""
        return self.tally.notes()


@dataclass(frozen=True)
class Updater:
    """A method, with a `fixed` correlation or else one learned from the reports."""

    method: str
    fixed: Correlation | None

    @property
    def is_the_papers(self) -> bool:
        """Plain simple kriging, in which adding an inspection to a map gives the same as building it anew."""
        return self.method == "indicator" and self.fixed is not None

    @single_threaded_blas()
    def build(
        self,
        network: Network,
        reports: Sequence[Report],
        memory_bytes: int = 0,
        sample: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> EventMap:
        """With a `sample`, the map has only those links, renumbered in that order.

        A sample is links, the reported ones among them, and how many of the network's each stands for.
        """
        is_fixed = self.fixed is not None
        reading = read_reports(network, reports, fixed_covariance=is_fixed, weigh=not self.is_the_papers)
        evidence = Evidence.of(network.points, reading.prior, reading.inspections)
        correlation = self.fixed or network.learner.correlation(evidence, cautious=True)
        if self.method == "indicator" and not is_fixed:
            correlation = indicator_correlation(correlation, evidence.prior if len(evidence.prior) else reading.prior)
        points, stands_for = network.points, None
        if sample is not None:
            links, stands_for = sample
            points, number = points[links], dict(zip(links.tolist(), range(len(links)), strict=True))
            calls, inspections = (
                tuple(report._replace(link=number[report.link]) for report in kind)
                for kind in (reading.calls, reading.inspections)
            )
            reading = replace(reading, prior=reading.prior[links], calls=calls, inspections=inspections)
        kind = LatentMap if self.method == "latent" else IndicatorMap
        tiling = None
        if self._is_tiled(len(points), len(evidence.links), correlation):
            tiling = network.tiling if sample is None else Tiling(points)
        kriged = kind(points, reading.prior, reading.inspections, correlation, memory_bytes, tiling)
        # Until the next settling, damage that does not say what it is follows the like reports before it.
        is_vouched_for = is_fixed or any(not report.source for report in reports)
        trusts_unsaid = is_vouched_for and all(report.source for report in reading.calls)
        return EventMap(kriged, reading, trusts_unsaid=trusts_unsaid, stands_for=stands_for)

    def _is_tiled(self, links: int, reports: int, correlation: Correlation) -> bool:
        """A small map is quick to work out exactly, and for a tiny nugget single precision would not do."""
        is_large = links >= _FEWEST_TILED_LINKS and links * reports >= _FEWEST_TILED_PAIRS
        return is_large and not self.is_the_papers and _LEAST_TILED_NUGGET <= correlation.nugget < 1
