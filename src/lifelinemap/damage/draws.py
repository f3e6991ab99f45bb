"""Whole-network outcomes drawn from the `latent` model, in which neighbours fail together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from lifelinemap.damage.evidence import Correlation, Evidence, Report
from lifelinemap.damage.latent import settle, with_own_part
from lifelinemap.damage.learning import learn_correlation
from lifelinemap.geostat.covariance import Covariance
from lifelinemap.geostat.sequential import Observations, SequentialField
from lifelinemap.geostat.vecchia import vecchia_factor, vecchia_graph

RANGE_QUANTILES = (0.05, 0.95)
_NEIGHBOURS = 20
_BATCH_ENTRIES = 10_000_000
_SAMPLE_LINKS = 1000
_RANGE_DRAWS = 1000


@dataclass(frozen=True)
class JointModel:
    """Each link's chance is the map's; how the links' fates go together is the latent field's, given the reports."""

    points: np.ndarray
    prior: np.ndarray
    probability: np.ndarray
    reports: tuple[Report, ...]
    correlation: Correlation
    observations: Observations

    @classmethod
    def of(
        cls,
        points: np.ndarray,
        prior: np.ndarray,
        probability: np.ndarray,
        reports: Sequence[Report],
        fixed: Correlation | None,
    ) -> "JointModel":
        evidence = Evidence.of(points, prior, reports)
        correlation = with_own_part(fixed or learn_correlation(evidence, cautious=False))
        return cls(points, prior, probability, tuple(reports), correlation, settle(evidence, correlation))

    def field_at(self, links: np.ndarray) -> SequentialField:
        return SequentialField(self.points[links], self.correlation.shared, self.observations)


def draw_event(points: np.ndarray, prior: np.ndarray, correlation: Correlation, rng: np.random.Generator) -> np.ndarray:
    """One made-up earthquake: whether each link is damaged."""
    return next(draw_damage(JointModel.of(points, prior, prior, (), correlation), 1, rng))[:, 0]


def draw_damage(model: JointModel, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Whether each link is damaged, as (link, draw) batches that add up to `count` draws."""
    for chances in draw_chances(model, np.arange(len(model.prior)), count, rng):
        yield rng.random(chances.shape) < chances


def draw_chances(model: JointModel, links: np.ndarray, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """The chance of damage of `links` given each draw of the shared field, as (link, draw) batches."""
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
        yield ndtr((thresholds[:, None] + departures) / np.sqrt(correlation.nugget))


def damaged_range(model: JointModel, rng: np.random.Generator) -> tuple[int, int]:
    """The range that holds the number of damaged links 9 times in 10.

    The field is drawn at a weighted sample of links only, so that this takes no longer on a large network.
    """
    certain = int(np.count_nonzero(model.probability >= 1))
    doubt = np.where(model.probability < 1, model.probability, 0.0)
    links, weights = weighted_sample(doubt, _SAMPLE_LINKS, rng)
    if not len(links):
        return certain, certain
    chances = np.hstack(list(draw_chances(model, links, _RANGE_DRAWS, rng)))
    expected = weights @ chances
    # A binomial with the mean and variance that the links' own parts give, once the field is known.
    trials = np.clip(np.round(expected**2 / (weights @ chances**2 + 1e-300)), 1, np.count_nonzero(doubt))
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
