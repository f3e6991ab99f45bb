"""A fit with its forecast for every panel and year: what a project stores, so that the page opens at once."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lifelinemap.deck.fit import INTERVAL, ModelFit, fit_models, preferred
from lifelinemap.deck.forecast import Limit, grade_probabilities, span_futures, wait_range
from lifelinemap.deck.futures import Futures
from lifelinemap.deck.hazards import Effects
from lifelinemap.deck.spans import Span
from lifelinemap.deck.survey import Survey
from lifelinemap.messages import Message
from lifelinemap.tasks import Progress, no_progress, part_of, run_tasks

YEARS = 40
DRAWS = 120


@dataclass(frozen=True)
class DeckStudy:
    """Its fields are a stored format."""

    fingerprint: str
    """Of the table that was fitted."""
    entries: int
    """How many lines of the log of entered grades were applied to that table."""
    covariates: tuple[str, ...]
    seed: int
    now: float
    fits: tuple[ModelFit, ...]
    probabilities: np.ndarray
    """(`YEARS` + 1, panels of all spans, I), from the year of `now`."""
    counts: np.ndarray
    """(spans, I, `YEARS` + 1, `DRAWS`): panels in each grade in one future per draw. Spans share the draws."""

    @property
    def fit(self) -> ModelFit:
        return preferred(self.fits)

    @property
    def first_year(self) -> int:
        return int(self.now)

    def futures(self, span: Span) -> Futures:
        """From `now`, or from a later grade that was entered since."""
        return span_futures(span, max(self.now, span.years[-1]), self.fit.effects, self.seed, DRAWS)

    def updated(self, survey: Survey, names: Collection[str]) -> "DeckStudy":
        """With the named spans forecast afresh from their grades in `survey`, under the same fit."""
        probabilities, counts = self.probabilities.copy(), self.counts.copy()
        for index, span in enumerate(survey.spans):
            if span.name in names:
                futures = self.futures(span)
                skipped = int(futures.now) - self.first_year
                if skipped <= YEARS:
                    own = _summarise(futures, YEARS - skipped)
                    probabilities[skipped:, survey.rows_of(index)], counts[index, :, skipped:] = own
        return replace(self, probabilities=probabilities, counts=counts)

    def bad_panels(self, year: int, limit: Limit) -> tuple[float, float, float]:
        """The number on all spans: its mean, then a 90% range."""
        ahead = year - self.first_year
        low, high = np.quantile(self.counts[:, limit.grade :, ahead].sum(axis=(0, 1)), INTERVAL)
        return float(self.probabilities[ahead, :, limit.grade :].sum(dtype=float)), float(low), float(high)

    def is_worn_out(self, limit: Limit) -> np.ndarray:
        """(spans, `YEARS` + 1, `DRAWS`)"""
        enough = [limit.panels(int(panels)) for panels in self.counts[:, :, 0, 0].sum(axis=1)]
        return self.counts[:, limit.grade :].sum(axis=1) >= np.array(enough)[:, None, None]

    def worn_out_years(self, limit: Limit) -> np.ndarray:
        """(spans, 3): the calendar year in which each reaches the limit, then a 90% range. Infinite past `YEARS`."""
        return self.first_year + np.array([wait_range(is_bad) for is_bad in self.is_worn_out(limit)])


def make_study(
    survey: Survey,
    model: str,
    *,
    fingerprint: str,
    covariates: tuple[str, ...],
    entries: int = 0,
    seed: int = 0,
    progress: Progress = no_progress,
) -> DeckStudy:
    """Fit `model`, or "compare" all four, and forecast with the preferred one."""
    fits = fit_models(survey, model, seed, part_of(progress, 0.0, 0.9))
    work = partial(_forecast, survey.now, preferred(fits).effects.thinned(DRAWS), seed)
    parts = run_tasks(work, survey.spans, part_of(progress, 0.9, 1.0), Message("Simulating futures"))
    probabilities, counts = np.concatenate([part[0] for part in parts], axis=1), np.array([part[1] for part in parts])
    fits = tuple(replace(fit, draws=fit.draws.astype(np.float32)) for fit in fits)
    return DeckStudy(fingerprint, entries, covariates, seed, survey.now, fits, probabilities, counts)


def _forecast(now: float, effects: Effects, seed: int, span: Span) -> tuple[np.ndarray, np.ndarray]:
    return _summarise(span_futures(span, now, effects, seed, DRAWS), YEARS)


def _summarise(futures: Futures, years: int) -> tuple[np.ndarray, np.ndarray]:
    grades = futures.run(years)
    counts = [(grades[..., 0] == grade).sum(axis=2, dtype=np.uint16) for grade in range(futures.grade_count)]
    return grade_probabilities(grades, futures.grade_count).astype(np.float16), np.array(counts)
