"""Simulated futures of a span, each under a draw from the posterior.

A panel has a unit exponential threshold for each grade, and leaves the grade when its cumulative hazard reaches it.
That is the same process as stepping by Π(1 year), and it lets two courses of action share common random numbers.
"""

from dataclasses import dataclass, replace

import numpy as np

from lifelinemap.deck.hazards import Effects, fill_hazards, span_weights
from lifelinemap.deck.likelihood import filter_span
from lifelinemap.deck.spans import UNSEEN, Span, span_history, step_counts
from lifelinemap.jit import njit


@dataclass(frozen=True)
class Futures:
    """Possible states of a span at the date `now`, and the thresholds that each will have from then on."""

    span: Span
    now: float
    draws: Effects
    start: np.ndarray
    """Grades as (draws, panels, lanes)."""
    thresholds: np.ndarray
    """(draws, panels, I − 1, lanes)"""

    @classmethod
    def draw(cls, span: Span, now: float, draws: Effects, lanes: int, rng: np.random.Generator) -> "Futures":
        """`lanes` futures for each of `draws`. A span last seen before `now` is first simulated up to it."""
        shape = (len(draws.beta), len(span.along), draws.beta.shape[1], lanes)
        start = _at_last_inspection(span, draws, lanes, rng)
        if (wait := now - span.years[-1]) > 0:
            steps = int(step_counts(wait))
            earlier = rng.standard_exponential(shape)
            grades = _simulate(span.neighbours, span.design, draws, start, earlier, np.full(steps, wait / steps), 0, 0)
            start = np.ascontiguousarray(grades[-1])
        return cls(span, now, draws, start, rng.standard_exponential(shape))

    @property
    def grade_count(self) -> int:
        return self.draws.spread.shape[2]

    def thinned(self, draws: int) -> "Futures":
        """About that many draws' futures."""
        every = slice(None, None, max(1, len(self.start) // draws))
        kept = Effects(*(part[every].copy() for part in self.draws))
        return replace(self, draws=kept, start=self.start[every].copy(), thresholds=self.thresholds[every].copy())

    def repaired(self, panels: np.ndarray | slice | list[int]) -> "Futures":
        """With these panels put back in the best grade now."""
        start = self.start.copy()
        start[:, panels] = 0
        return replace(self, start=start)

    def without_spreading(self) -> "Futures":
        """As if every neighbour stayed sound."""
        return replace(self, draws=self.draws._replace(spread=np.zeros_like(self.draws.spread)))

    def run(self, years: int, *, bad_grade: int = 0, renew_at: int = 0) -> np.ndarray:
        """Grades as (years + 1, draws, panels, lanes), from now.

        With `renew_at`, a deck on which that many panels are in `bad_grade` or worse is new the next moment.
        """
        neighbours, design, steps = self.span.neighbours, self.span.design, np.ones(years)
        return _simulate(neighbours, design, self.draws, self.start, self.thresholds, steps, bad_grade, renew_at)


def _at_last_inspection(span: Span, draws: Effects, lanes: int, rng: np.random.Generator) -> np.ndarray:
    """Grades that the last inspection missed are drawn given all that were seen, the neighbours' included."""
    latest = span.latest_grades[:, -1]
    is_known = latest != UNSEEN
    complete = np.flatnonzero((span.grades[is_known] != UNSEEN).all(axis=0))
    since = complete[-1] if complete.size else 0
    recent = replace(span, years=span.years[since:], grades=span.grades[:, since:])
    if (span_history(recent).known[:, -1] == UNSEEN).any():
        grades = filter_span(recent, draws, lanes, rng)[1]
    else:
        grades = np.tile(np.maximum(latest, 0).astype(np.uint8)[:, None], (len(draws.beta), 1, lanes))
    grades[:, ~is_known] = grades[:, is_known][
        np.arange(len(grades))[:, None, None],
        rng.integers(is_known.sum(), size=(len(grades), (~is_known).sum(), lanes)),
        np.arange(lanes),
    ]
    return grades


@njit(nogil=True, cache=True, error_model="numpy")
def _simulate(
    neighbours: np.ndarray,
    design: np.ndarray,
    draws: Effects,
    start: np.ndarray,
    thresholds: np.ndarray,
    step_years: np.ndarray,
    bad_grade: int,
    renew_at: int,
) -> np.ndarray:
    count, panels, stages, lanes = thresholds.shape
    futures = np.empty((len(step_years) + 1, count, panels, lanes), np.uint8)
    eta, hazards = np.empty((panels, stages, lanes)), np.empty((panels, stages, lanes))
    for draw in range(count):
        weights = span_weights(neighbours, design, draws.beta[draw], draws.spread[draw], draws.smoothing[draw])
        grades, unused = start[draw].copy(), thresholds[draw].copy()
        renewals = np.zeros(lanes, np.int64)
        for step in range(len(futures)):
            for lane in range(lanes):
                bad = 0
                for panel in range(panels):
                    futures[step, draw, panel, lane] = grades[panel, lane]
                    bad += grades[panel, lane] >= bad_grade
                if 0 < renew_at <= bad:
                    renewals[lane] += 1
                    lender = (draw + renewals[lane]) % count  # the new deck borrows another future's thresholds
                    for panel in range(panels):
                        grades[panel, lane] = 0
                        for stage in range(stages):
                            unused[panel, stage, lane] = thresholds[lender, panel, stage, lane]
            if step == len(step_years):
                break
            fill_hazards(weights, grades, eta, hazards)
            for panel in range(panels):
                for lane in range(lanes):
                    grade, spare = np.int64(grades[panel, lane]), step_years[step]
                    while grade < stages:
                        wear = hazards[panel, grade, lane] * spare
                        if not wear > unused[panel, grade, lane]:
                            unused[panel, grade, lane] -= wear
                            break
                        spare -= unused[panel, grade, lane] / hazards[panel, grade, lane]
                        grade += 1
                    grades[panel, lane] = grade
    return futures
