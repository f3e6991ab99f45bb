"""The widely applicable information criterion, with one term for each interval between a span's inspections."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from lifelinemap.deck.hazards import Effects
from lifelinemap.deck.likelihood import filter_span
from lifelinemap.deck.spans import Span
from lifelinemap.messages import Message
from lifelinemap.tasks import Progress, no_progress, run_tasks

_DRAWS = 160
_EXACT_DRAWS = 800
_FEWEST_PARTICLES, _MOST_PARTICLES = 8, 64
_PARTICLE_BUDGET = 120_000  # particles × panels × years; small surveys can afford more particles


@dataclass(frozen=True)
class Waic:
    """On the deviance scale, −2·elpd: lower is better."""

    terms: np.ndarray
    effective_parameters: float
    simulation_error: float
    """The standard error that comes from the particles and the finite number of draws."""

    @property
    def total(self) -> float:
        return float(self.terms.sum())

    def error_against(self, other: "Waic | None" = None) -> float:
        """The standard error of this total less `other`'s, from the scatter between intervals."""
        if other is self:
            return 0.0
        terms = self.terms if other is None else self.terms - other.terms
        noise = self.simulation_error if other is None else np.hypot(self.simulation_error, other.simulation_error)
        # The scatter holds each term's simulation noise already, but a few terms may understate it.
        return float(max(np.sqrt(terms.size * terms.var()), noise))


def score_waic(
    spans: Sequence[Span], draws: Effects, seed: np.random.SeedSequence, progress: Progress = no_progress
) -> Waic:
    """WAIC from stacked posterior `draws`."""
    spans = [span for span in spans if len(span.years) > 1]
    is_exact = not draws.spread.any()
    panel_years = sum(len(span.grades) * max(1.0, np.ptp(span.years)) for span in spans)
    particles = 1 if is_exact else int(np.clip(_PARTICLE_BUDGET / panel_years, _FEWEST_PARTICLES, _MOST_PARTICLES))
    work = partial(_filter_twice, draws.thinned(_EXACT_DRAWS if is_exact else _DRAWS), particles)
    pieces = zip(spans, seed.spawn(len(spans)), strict=True)
    logs = np.concatenate(run_tasks(work, pieces, progress, Message("Scoring the fit")), axis=2)
    largest = logs.max(axis=(0, 1))
    ratios = np.exp(logs - largest).mean(axis=0)
    # The two runs' noise is independent, so their covariance is the variance due to the parameters alone.
    first, second = logs - logs.mean(axis=1, keepdims=True)
    penalties = first * second * len(first) / (len(first) - 1)
    terms = -2 * (largest + np.log(ratios.mean(axis=0)) - penalties.mean(axis=0))
    by_draw = -2 * (ratios / ratios.mean(axis=0) - penalties).sum(axis=1)
    return Waic(terms, float(penalties.mean(axis=0).sum()), float(by_draw.std(ddof=1) / np.sqrt(len(by_draw))))


def _filter_twice(draws: Effects, particles: int, piece: tuple[Span, np.random.SeedSequence]) -> np.ndarray:
    span, rng = piece[0], np.random.default_rng(piece[1])
    first = filter_span(span, draws, particles, rng)[0]
    return np.array([first, first if particles == 1 else filter_span(span, draws, particles, rng)[0]])
