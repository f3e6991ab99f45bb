"""A span's panels and inspections, and its history cut into steps of about a year."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lifelinemap.deck.hazards import grid_neighbours

UNSEEN = -1
"""In place of a grade that no inspection gives."""


@dataclass(frozen=True)
class Span:
    """One span. Panels are sorted with the grid's longer side outermost, which keeps neighbours close in the list."""

    name: str
    along: np.ndarray
    across: np.ndarray
    """Whole-number positions of the panels, from 0."""
    design: np.ndarray
    """(panels, 1 + covariates): a one, then the covariates."""
    years: np.ndarray
    """Decimal years of the inspections, ascending."""
    grades: np.ndarray
    """(panels, inspections), from 0, or `UNSEEN`."""

    @property
    def neighbours(self) -> np.ndarray:
        return grid_neighbours(self.along, self.across)

    @property
    def latest_grades(self) -> np.ndarray:
        """Like `grades`, with each gap filled by the panel's grade before it."""
        source = np.maximum.accumulate(np.where(self.grades != UNSEEN, np.arange(len(self.years)), 0), axis=1)
        return np.take_along_axis(self.grades, source, axis=1)

    def with_grade(self, panel: int, year: float, grade: int) -> "Span":
        """With one more grading. It joins that calendar year's last inspection, if any, replacing what that said."""
        years, grades = self.years, self.grades.copy()
        same_year = np.flatnonzero(np.floor(years) == np.floor(year))
        visit = same_year[-1] if same_year.size else np.searchsorted(years, year)
        if not same_year.size:
            years, grades = np.insert(years, visit, year), np.insert(grades, visit, UNSEEN, axis=1)
        grades[panel, visit] = grade
        return replace(self, years=years, grades=grades)


def step_counts(lengths: np.ndarray) -> np.ndarray:
    """Into how many equal steps each length in years is cut: its rounded value, and at least one."""
    return np.maximum(1, np.floor(lengths + 0.5)).astype(np.int64)


class History(NamedTuple):
    """What the inspections say about each step from a span's first inspection to its last."""

    step_years: np.ndarray
    interval: np.ndarray
    """Which interval between inspections each step belongs to."""
    known: np.ndarray
    """(panels, steps + 1): the grade at the start of each step, where it is seen or assumed; otherwise `UNSEEN`."""
    stretches: np.ndarray
    """Rows of (panel, first step, end step, first grade, end grade): the stretches that the likelihood covers. Each
    joins two gradings of a panel, or runs on from its last one with an end grade of `UNSEEN`."""


def span_history(span: Span) -> History:
    """Cut the span's intervals into steps, and its panels' gradings into stretches.

    Two kinds of stretch tell nothing about the hazards, and the panel is only a neighbour during them. Before its
    first grading it is taken to be like the span's median panel. Between two gradings that show a repair, it changes
    grade halfway.
    """
    lengths = np.diff(span.years)
    counts = step_counts(lengths)
    step_of = np.concatenate([[0], np.cumsum(counts)])
    steps = int(step_of[-1])
    medians = [np.sort(seen[seen != UNSEEN])[(np.sum(seen != UNSEEN) - 1) // 2] for seen in span.latest_grades.T]
    typical = np.append(np.repeat(medians[:-1], counts), medians[-1])
    known = np.full((len(span.grades), steps + 1), UNSEEN, dtype=np.int64)
    stretches = []
    for panel, grades in enumerate(span.grades.tolist()):
        seen = [(step, grade) for step, grade in zip(step_of.tolist(), grades, strict=True) if grade != UNSEEN]
        if not seen:
            known[panel] = typical
            continue
        known[panel, : seen[0][0]] = np.minimum(typical[: seen[0][0]], seen[0][1])
        for (first, before), (end, after) in pairwise(seen):
            if after >= before:
                known[panel, first] = before
                stretches.append((panel, first, end, before, after))
            else:
                known[panel, first:end] = after
                known[panel, first : (first + end + 1) // 2] = before
        last, grade = seen[-1]
        known[panel, last] = grade
        if last < steps:
            stretches.append((panel, last, steps, grade, UNSEEN))
    return History(
        np.repeat(lengths / counts, counts),
        np.repeat(np.arange(len(counts)), counts),
        known,
        np.array(stretches, dtype=np.int64).reshape(-1, 5),
    )
