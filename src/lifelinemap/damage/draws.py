"""Whole-network outcomes drawn from the `latent` model, in which neighbours fail together."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr, ndtri

from lifelinemap.damage.evidence import Correlation
from lifelinemap.damage.latent import LatentModel, given_report, settle
from lifelinemap.geostat.covariance import Covariance
from lifelinemap.geostat.vecchia import vecchia_factor, vecchia_graph

RANGE_QUANTILES = (0.05, 0.95)
_NEIGHBOURS = 20
_BATCH_ENTRIES = 10_000_000
_SAMPLE_LINKS = 1000
_RANGE_DRAWS = 1000


def draw_event(points: np.ndarray, prior: np.ndarray, correlation: Correlation, rng: np.random.Generator) -> np.ndarray:
    """One made-up earthquake: whether each link is damaged."""
    return next(draw_damage(settle(points, prior, (), correlation), 1, rng))[:, 0]


def draw_damage(model: LatentModel, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Whether each link is damaged, as (link, draw) batches that add up to `count` draws."""
    for chances in draw_chances(model, np.arange(len(model.prior)), count, rng):
        yield rng.random(chances.shape) < chances


def draw_chances(model: LatentModel, links: np.ndarray, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """The chance of damage of `links` (sorted) given each draw of the shared field, as (link, draw) batches."""
    correlation, field = model.correlation, model.field_at(links)
    places, place_of = np.unique(np.vstack([model.points[links], field.points]), axis=0, return_inverse=True)
    factor = vecchia_factor(vecchia_graph(places, _NEIGHBOURS), Covariance("exponential", correlation.range_m, 1, 1e-6))
    thresholds = ndtri(model.prior[links])[:, None]
    rows = dict(zip(links.tolist(), range(len(links)), strict=True))
    sure = [report for report in model.reports if report.link in rows and report.confirmed]
    doubted = [report for report in model.reports if report.link in rows and not report.confirmed]
    sure_rows, doubted_rows = ([rows[report.link] for report in reports] for reports in (sure, doubted))

    batch = max(_BATCH_ENTRIES // len(places), 1)
    for done in range(0, count, batch):
        size = min(batch, count - done)
        free = np.sqrt(correlation.spatial) * factor.colour(rng.standard_normal((len(places), size)))
        free += np.sqrt(correlation.event) * rng.standard_normal(size)
        shared = free[place_of[: len(links)]]
        field.condition(shared, free[place_of[len(links) :]], rng)
        chances = ndtr((thresholds + shared) / np.sqrt(correlation.nugget))
        chances[sure_rows] = np.array([report.damaged for report in sure])[:, None]
        chances[doubted_rows] = given_report(chances[doubted_rows].T, doubted).T
        yield chances


def damaged_range(model: LatentModel, probability: np.ndarray, rng: np.random.Generator) -> tuple[int, int]:
    """The range that holds the number of damaged links 9 times in 10, around the total of `probability`.

    The field is drawn at a weighted sample of links only, so that this takes no longer on a large network.
    """
    certain = int(np.count_nonzero(probability >= 1))
    doubt = np.where(probability < 1, probability, 0.0)
    links, weights = weighted_sample(doubt, _SAMPLE_LINKS, rng)
    if not len(links):
        return certain, certain
    chances = np.hstack(list(draw_chances(model, links, _RANGE_DRAWS, rng)))
    expected = weights @ chances + 1e-300
    # A binomial with the mean and variance that the links' own parts give, once the field is known.
    trials = np.clip(np.round(expected**2 / (weights @ chances**2 + 1e-300)), 1, np.count_nonzero(doubt))
    counts = rng.binomial(trials.astype(int), np.minimum(expected * (doubt.sum() / expected.mean()) / trials, 1.0))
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
