"""Decks for tests: spans small enough to enumerate, and quick surveys."""

from functools import cache
from itertools import product

import numpy as np
from scipy.linalg import expm

from benchmarks.plain_deck import PlainSpan, Truth, grid_adjacency, simulate_inspections
from lifelinemap.deck.fit import fit_models
from lifelinemap.deck.spans import UNSEEN, Span
from lifelinemap.deck.survey import make_survey

STRONG = Truth((0.2, 0.15), (0.6, 0.3), (0.5, 1.2), 0.5, 0.3, 0.1)
"""Three grades, with enough spreading that a sampler which ignored the neighbours would be far off."""
LINKED = Truth((0.05, 0.04), (0.9, 0.6), (0.5, 1.1), 0.4, 0.3, 0.2)


def grid_span(shape, years, grades, covariate=None):
    """`grades` has a row per inspection, counting from 1, with 0 for unseen."""
    along, across = np.indices(shape).reshape(2, -1)
    covariate = np.arange(along.size) % 3 == 0 if covariate is None else np.ravel(covariate)
    design = np.column_stack([np.ones(along.size), covariate])
    grades = np.ascontiguousarray(np.reshape(grades, (len(years), -1)).T - 1)
    return Span("S", along, across, design, np.array(years, dtype=float), grades)


def stacked(effects, count=1):
    return type(effects)(*(np.repeat(part[None], count, axis=0) for part in effects))


def joint_step(span, effects, years):
    """Every state of the span, and the chance of going from each to each in one step."""
    grade_count = effects.spread.shape[1]
    states = np.array(list(product(range(grade_count), repeat=len(span.along))))
    hazards = PlainSpan(grid_adjacency(span.along, span.across), span.design, effects).hazards(states)
    rates, stages = np.zeros((*states.shape, grade_count, grade_count)), np.arange(grade_count - 1)
    rates[..., stages, stages], rates[..., stages, stages + 1] = -hazards, hazards
    rows = np.take_along_axis(expm(rates * years), states[..., None, None], axis=2)[:, :, 0]
    return states, np.prod([rows[:, panel, states[:, panel]] for panel in range(states.shape[1])], axis=0)


def enumerated(span, effects):
    """The states, the exact log-likelihood, and each state's posterior chance at the start of each step and the end."""
    matrices, agreements = [], []
    for length, seen in zip(np.diff(span.years), span.grades.T[1:], strict=True):
        steps = max(1, round(length))
        states, matrix = joint_step(span, effects, length / steps)
        matrices += [matrix] * steps
        agreements += [1.0] * (steps - 1) + [((states == seen) | (seen == UNSEEN)).all(axis=1)]
    forward, backward = [(states == span.grades[:, 0]).all(axis=1) * 1.0], [np.ones(len(states))]
    for step in range(len(matrices)):
        forward.append(forward[-1] @ matrices[step] * agreements[step])
        backward.append(matrices[-1 - step] @ (backward[-1] * agreements[-1 - step]))
    return states, np.log(forward[-1].sum()), np.array(forward) * np.array(backward[::-1]) / forward[-1].sum()


def survey_from(frame, grade_count=3, covariates=("wheel",)):
    return make_survey(frame, [str(grade) for grade in range(1, grade_count + 1)], covariates)


def small_table(seed=0, spans=2, shape=(3, 2), years=(2010, 2014, 2019)):
    return simulate_inspections(STRONG, seed, spans, shape, years)


@cache
def linked_fit():
    """A survey with clear spreading, and its independent and full fits."""
    survey = survey_from(simulate_inspections(LINKED, 5, spans=10, shape=(8, 4), years=(2000, 2003, 2007, 2010, 2015)))
    return survey, (*fit_models(survey, "independent", 0), *fit_models(survey, "full", 0))
