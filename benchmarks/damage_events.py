"""Synthetic earthquakes of many kinds, most of which do not follow the model that the tracker assumes."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

KINDS = ("prior is right", "prior is biased", "one scale", "two scales", "patches", "regional trend", "sharp patches")


@dataclass(frozen=True)
class Event:
    kind: str
    points: np.ndarray
    prior: np.ndarray
    chance: np.ndarray
    """The hidden chance from which each link's fate was drawn."""
    damaged: np.ndarray


def make_event(kind: str, rng: np.random.Generator, links: int = 2500, typical_prior: float | None = None) -> Event:
    """A town 3 to 30 km across, even or in villages, whose links are in random order."""
    width_m = _log_uniform(rng, 3000, 30_000)
    points = rng.uniform(0, width_m, (links, 2))
    if rng.random() < 0.5:
        points = points[rng.integers(0, 25, links)] + rng.normal(0, width_m / 40, (links, 2))
    typical = typical_prior or _log_uniform(rng, 0.02, 0.4)
    variety = 0.6 * rng.standard_normal(links) + 0.4 * _field(points, width_m / 3, rng)
    prior = -np.expm1(np.log1p(-typical) * np.exp(variety - 0.26))
    chance = _true_chance(kind, points, prior, width_m, rng)
    return Event(kind, points, prior, chance, rng.random(links) < chance)


def _true_chance(
    kind: str, points: np.ndarray, prior: np.ndarray, width_m: float, rng: np.random.Generator
) -> np.ndarray:
    if kind == "prior is right":
        return prior
    if kind == "one scale":
        spatial, event = rng.uniform(0.1, 0.9), rng.uniform(0, 0.09)
        field = spatial**0.5 * _field(points, _log_uniform(rng, 0.02, 0.3) * width_m, rng) + event**0.5 * rng.normal()
        return ndtr((ndtri(prior) + field) / np.sqrt(1 - spatial - event))
    if kind == "sharp patches":  # ground failure: nearly everything fails inside, and nearly nothing outside
        field = _field(points, _log_uniform(rng, 0.01, 0.1) * width_m, rng)
        return np.where(field > np.quantile(field, 1 - prior.mean()), 0.97, 0.01)
    if kind == "prior is biased":
        factor = np.exp(rng.normal(-0.18, 0.6))
    elif kind == "two scales":
        near, far = _field(points, width_m / 50, rng), _field(points, width_m / 3, rng)
        factor = np.exp(0.9 * near + 0.6 * far - 0.58)
    elif kind == "patches":
        centres = points[rng.integers(0, len(points), 8)]
        inside = (cdist(points, centres) < rng.uniform(0.02, 0.08, 8) * width_m).any(axis=1)
        factor = np.where(inside, rng.uniform(4, 15), 0.4)
    else:
        factor = np.exp(1.5 - 3.5 * np.hypot(*(points - rng.uniform(0, width_m, 2)).T) / width_m)
    return -np.expm1(np.log1p(-prior) * factor)


def _field(points: np.ndarray, range_m: float, rng: np.random.Generator, waves: int = 300) -> np.ndarray:
    """Unit variance and exponential correlation, as a sum of waves with Cauchy wavenumbers."""
    wavenumbers = rng.standard_normal((2, waves)) / np.abs(rng.standard_normal(waves)) / range_m
    return np.cos(points @ wavenumbers + rng.uniform(0, 2 * np.pi, waves)).sum(axis=1) * np.sqrt(2 / waves)


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
