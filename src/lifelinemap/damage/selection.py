"""What reports say once it is allowed for how they were selected: calls give the shape, and inspections the total."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from lifelinemap.damage.cell_tree import LEVELS
from lifelinemap.damage.evidence import CALL, INSPECTION, Evidence, Report, is_open
from lifelinemap.damage.level import LEVEL_PRIOR, Total, updated
from lifelinemap.damage.network import Network

# Of reports that do not say what they are: the chance, before seeing them, that all are inspections.
_ALL_INSPECTIONS = 0.7
# If not, the log odds of damage among them are logistic with this centre and scale, since calls tend to dominate.
_MIXED_LOG_ODDS, _MIXED_SCALE = 1.0, 1.3
# Calls taken for inspections can inflate the total many times over, while the reverse only wastes information. So
# "all are inspections" has no weight while it is unlikely. These are its posterior chances, and its weights there.
_TRUST = (0.2, 0.4, 0.6, 0.85), (0.0, 0.2, 0.6, 1.0)
# A given covariance has no event-wide part to inflate, so its user's model stands until it is ruled out.
_RULED_OUT = 0.01


@dataclass(frozen=True)
class Reading:
    """The reports, sorted by what they can tell."""

    prior: np.ndarray
    """Each link's chance if it has not been called in, before any inspection."""
    calls: tuple[Report, ...]
    inspections: tuple[Report, ...]
    total: Total | None
    """None where a covariance that the user gave decides the total."""
    is_weighed: bool = True


def read_reports(network: Network, reports: Sequence[Report], *, fixed_covariance: bool, weigh: bool) -> Reading:
    """Reports that do not say what they are may be all inspections, or hold calls. The total is a mixture of the two
    readings, by their evidence, and the likelier gives the shape. Without `weigh` they are inspections."""
    reports = sorted(reports)
    calls = tuple(report for report in reports if report.source == CALL)
    inspections = tuple(report for report in reports if report.source == INSPECTION)
    unsaid = tuple(report for report in reports if not report.source)
    unreported = is_open(network.prior)
    unreported[[report.link for report in reports]] = False
    called = _Called(network, calls)
    posterior, ceiling = called.weigh(unsaid, inspections) if weigh else (1.0, 1.0)
    fair_sample = float(posterior > _RULED_OUT if fixed_covariance else np.interp(posterior, *_TRUST))
    readings = []
    if fair_sample > 0:
        counted = tuple(report for report in reports if report.source != CALL)
        decides = fixed_covariance and not called.count
        readings.append(Reading(called.prior, calls, counted, None if decides else called.total(counted, unreported)))
    if fair_sample < 1:
        # The intact ones then show where the damage is not, but they are no sample: they only bound the level.
        calls = tuple(sorted(calls + tuple(report for report in unsaid if report.damaged)))
        called = _Called(network, calls, ceiling)
        shown = inspections + tuple(report for report in unsaid if not report.damaged)
        readings.append(Reading(called.prior, calls, shown, called.total(inspections, unreported)))
    fair, mixed = readings[0].total, readings[-1].total
    total = fair.mixed_with(mixed, 1 - fair_sample) if fair and mixed and fair is not mixed else fair
    return replace(readings[0 if fair_sample >= 0.5 else -1], total=total, is_weighed=weigh)


class _Called:
    """The level model of the links that have not been called in. `ceiling` is a likelihood of their level."""

    def __init__(self, network: Network, calls: Sequence[Report], ceiling: np.ndarray | float = 1.0) -> None:
        self._network = network
        true_calls = self._evidence([call for call in calls if call.damaged])
        self.count = float((1 - true_calls.error).sum())
        self._model = network.level_model(true_calls)
        self._ceiling = ceiling

    @cached_property
    def prior(self) -> np.ndarray:
        prior = self._network.prior
        return np.where(is_open(prior), self._model.chances(self._level), prior) if self.count else prior

    @cached_property
    def _level(self) -> np.ndarray:
        return updated(self._model.uncalled_level(self.count), np.log(self._ceiling))

    def total(self, inspections: Sequence[Report], unreported: np.ndarray) -> Total:
        return self._model.total(self._evidence(inspections), unreported, self._level)

    def weigh(self, unsaid: Sequence[Report], inspections: Sequence[Report]) -> tuple[float, np.ndarray | float]:
        """The chance that all of `unsaid` are inspections, and the level's likelihood if they are not.

        Calls among inspections raise the odds of damage in the reports by an unknown factor, as in a case-control
        study. So the reports then show some level above the true one.
        """
        evidence = self._evidence(unsaid)
        if not evidence.damaged.any():
            return 1.0, 1.0
        level = updated(self._level, self._model.log_likelihood(self._evidence(inspections)))
        likelihood = updated(np.ones(len(LEVELS)), self._model.log_likelihood(evidence))
        shown_odds = logit(self._model.chances(LEVEL_PRIOR, evidence.links).mean()) + LEVELS
        # The last entry stands for every higher level too.
        above = expit((_MIXED_LOG_ODDS - shown_odds) / _MIXED_SCALE)
        shown = above - np.append(above[1:], 0.0)
        ceiling = np.cumsum((shown * likelihood)[::-1])[::-1] + 1e-300
        fair, mixed = _ALL_INSPECTIONS * level @ likelihood, (1 - _ALL_INSPECTIONS) * level @ (ceiling / above)
        return float(fair / (fair + mixed)), ceiling

    def _evidence(self, reports: Sequence[Report]) -> Evidence:
        return Evidence.of(self._network.points, self._network.prior, reports)
