"""Whole-network outcomes drawn from the `latent` model, in which neighbours fail together."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from lifelinemap.blas import single_threaded_blas
from lifelinemap.damage.evidence import Correlation, Evidence, Report, is_open
from lifelinemap.damage.latent import with_own_part
from lifelinemap.damage.learning import Learner
from lifelinemap.damage.level import Total
from lifelinemap.damage.propagation import settle
from lifelinemap.damage.selection import Reading
from lifelinemap.geostat.covariance import Covariance
from lifelinemap.geostat.field import Observations
from lifelinemap.geostat.sequential import SequentialField
from lifelinemap.geostat.vecchia import vecchia_factor, vecchia_graph

RANGE_QUANTILES = (0.05, 0.95)
_NEIGHBOURS = 20
_BATCH_ENTRIES = 10_000_000
_SAMPLE_LINKS = 1000
_RANGE_DRAWS, _TOTAL_DRAWS = 1000, 8000
_EVENT_SHARE_AFTER_CALLS = 0.1
_ENOUGH_TO_PIN = 30


@dataclass(frozen=True)
class JointModel:
    """Each link's chance is the map's and the total is the reading's; the latent field ties their fates together."""

    points: np.ndarray
    prior: np.ndarray
    probability: np.ndarray
    reading: Reading
    fixed: Correlation | None
    learner: Learner = field(default_factory=Learner)

    @property
    def reports(self) -> tuple[Report, ...]:
        return self.reading.calls + self.reading.inspections

    @property
    def total(self) -> Total | None:
        return self.reading.total

    @property
    def needs_pinning(self) -> bool:
        """Whether the total is still the main doubt: there are calls, and few inspections."""
        return bool(self.reading.calls) and len(self.reading.inspections) < _ENOUGH_TO_PIN

    @cached_property
    def unreported(self) -> np.ndarray:
        """For every link: whether it is one of those that `total` is about."""
        unreported = is_open(self.prior)
        unreported[[report.link for report in self.reports]] = False
        return unreported

    @cached_property
    @single_threaded_blas()
    def correlation(self) -> Correlation:
        found = self.fixed or self.learner.correlation(self._evidence, cautious=False)
        if self.fixed and self.total:
            found = replace(found, nugget=found.nugget * (1 - _EVENT_SHARE_AFTER_CALLS), event=_EVENT_SHARE_AFTER_CALLS)
        return with_own_part(found)

    @cached_property
    @single_threaded_blas()
    def observations(self) -> Observations:
        return settle(self._evidence, self.correlation)

    @cached_property
    def _evidence(self) -> Evidence:
        return Evidence.of(self.points, self.reading.prior, self.reading.inspections)

    def field_at(self, links: np.ndarray) -> SequentialField:
        return SequentialField(self.points[links], self.correlation.shared, self.observations)


def draw_event(points: np.ndarray, prior: np.ndarray, correlation: Correlation, rng: np.random.Generator) -> np.ndarray:
    """One made-up earthquake: whether each link is damaged."""
    return next(draw_damage(JointModel(points, prior, prior, Reading(prior, (), (), None), correlation), 1, rng))[:, 0]


def draw_damage(model: JointModel, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Whether each link is damaged, as (link, draw) batches that add up to `count` draws."""
    for scores in _draw_probits(model, np.arange(len(model.prior)), count, rng):
        if model.total is not None:
            scores += model.unreported[:, None] * _shifts_to_total(model, model.total, scores, rng)
        yield rng.random(scores.shape) < ndtr(scores)


def _shifts_to_total(model: JointModel, total: Total, scores: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each draw, the shift of its probits that gives it the same rank among the totals, but their distribution."""
    links, weights = weighted_sample(np.sqrt(model.probability) * model.unreported, _SAMPLE_LINKS, rng)
    drawn, sample = model.unreported @ ndtr(scores), scores[links]
    targets = np.sort(total.draw(len(drawn), rng)[0])[np.argsort(np.argsort(drawn))]
    # As a ratio, so that the sample's own error cancels.
    wanted, shifts = (weights @ ndtr(sample)) * targets / (drawn + 1e-300), np.zeros(len(drawn))
    for _ in range(12):
        slope = weights @ np.exp(-0.5 * (sample + shifts) ** 2) / np.sqrt(2 * np.pi)
        shifts += np.clip((wanted - weights @ ndtr(sample + shifts)) / (slope + 1e-300), -0.5, 0.5)
    return shifts


def _draw_probits(model: JointModel, links: np.ndarray, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Φ⁻¹ of the chance of damage of `links` given each draw of the shared field, as (link, draw) batches."""
    correlation, field = model.correlation, model.field_at(links)
    places = np.vstack([field.targets, field.points])
    factor = vecchia_factor(vecchia_graph(places, _NEIGHBOURS), Covariance("exponential", correlation.range_m, 1, 1e-6))
    thresholds = ndtri(model.probability[links]) * np.sqrt(field.variance + correlation.nugget)
    batch = max(_BATCH_ENTRIES // len(places), 1)
    for done in range(0, count, batch):
        size = min(batch, count - done)
        shared = np.sqrt(correlation.spatial) * factor.colour(rng.standard_normal((len(places), size)))
        shared += np.sqrt(correlation.event) * rng.standard_normal(size)
        departures = field.departures(shared[: len(links)], shared[len(links) :], rng)
        yield (thresholds[:, None] + departures) / np.sqrt(correlation.nugget)


def damaged_range(model: JointModel, rng: np.random.Generator) -> tuple[int, int]:
    """The range that holds the number of damaged links 9 times in 10."""
    certain = int(np.count_nonzero(model.probability >= 1))
    doubt = np.where(model.probability < 1, model.probability, 0.0)
    if not doubt.any():
        return certain, certain
    if model.total is None:
        # The field is drawn at a weighted sample of links only, so that this takes no longer on a large network.
        links, weights = weighted_sample(doubt, _SAMPLE_LINKS, rng)
        chances = ndtr(np.hstack(list(_draw_probits(model, links, _RANGE_DRAWS, rng))))
        expected, squares = weights @ chances, weights @ chances**2
    else:
        expected, own_share = model.total.draw(_TOTAL_DRAWS, rng)
        unconfirmed = doubt[~model.unreported]
        expected, squares = expected + unconfirmed.sum(), expected * (1 - own_share) + unconfirmed @ unconfirmed
    # A binomial with the mean and variance that the links' own parts give, once what they share is known.
    trials = np.clip(np.ceil(expected**2 / (np.maximum(squares, 0) + 1e-12) - 1e-6), 1, np.count_nonzero(doubt))
    counts = rng.binomial(trials.astype(int), np.minimum(expected / trials, 1.0))
    low, high = np.quantile(counts, RANGE_QUANTILES, method="inverted_cdf")
    return certain + int(low), certain + int(high)


def weighted_sample(importance: np.ndarray, size: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """At most `size` links, picked in proportion to `importance`, and how many links each stands for."""
    links = np.flatnonzero(importance > 0)
    if len(links) <= size:
        return links, np.ones(len(links))
    links = rng.permutation(links)
    running = np.cumsum(importance[links])
    marks = (np.arange(size) + rng.random()) * (running[-1] / size)
    picked, times = np.unique(links[np.searchsorted(running[:-1], marks)], return_counts=True)
    return picked, times * (running[-1] / size) / importance[picked]
