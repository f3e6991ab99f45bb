"""The likelihood of what was observed, with the unseen grades integrated out by sequential importance sampling.

Particles step through a span's history. With ψ the chance that a panel reaches its next observed grade if today's
hazards stayed as they are, a panel's next grade is drawn in proportion to π(now → next) · ψ(next). A particle's weight
is then the product over its panels of ψ under the new hazards over ψ under those of the step before. Without linkage
the hazards never change, and one particle gives the exact answer. Particles are resampled at every step.
"""

import math

import numpy as np

from lifelinemap.deck.hazards import Effects, fill_hazards, span_weights
from lifelinemap.deck.spans import UNSEEN, Span, span_history
from lifelinemap.jit import njit
from lifelinemap.markov.transition import transition_row

_ASSUMED = -2  # in place of a target, for a panel that is only a neighbour
_LEAST_CHANCE = 1e-100  # a wild draw from a weak posterior must not leave every particle with no weight
_REPEATS = 32


def estimate_log_likelihood(
    span: Span, effects: Effects, rng: np.random.Generator, particles: int = 512
) -> tuple[float, float]:
    """A span's log-likelihood under one set of parameters, and its standard error from independent repeats."""
    stacked = Effects(*(np.repeat(part[None], _REPEATS, axis=0) for part in effects))
    totals = filter_span(span, stacked, particles, rng)[0].sum(axis=1)
    ratios = np.exp(totals - totals.max())
    return float(totals.max() + np.log(ratios.mean())), float(ratios.std(ddof=1) / ratios.mean() / math.sqrt(_REPEATS))


def filter_span(span: Span, draws: Effects, particles: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """For each of the stacked `draws`, the log-likelihood of each interval and the grades at the last inspection.

    They are shaped (draws, intervals) and (draws, panels, particles). Two gradings of a panel with missing grades
    between them count in the interval where the first was made.
    """
    history = span_history(span)
    elapsed = np.concatenate([[0.0], np.cumsum(history.step_years)])
    targets = np.full((len(span.grades), len(history.step_years)), _ASSUMED, dtype=np.int64)
    years_after = np.zeros(targets.shape)
    for panel, first, end, _, after in history.stretches.tolist():
        targets[panel, first:end] = after
        years_after[panel, first:end] = elapsed[end] - elapsed[first + 1 : end + 1]
    by_step, grades = _filter(
        span.neighbours, span.design, draws, history.step_years, history.known, targets, years_after, particles, rng
    )
    return by_step @ (history.interval[:, None] == np.arange(len(span.years) - 1)), grades


@njit(nogil=True, cache=True, error_model="numpy")
def _filter(
    neighbours: np.ndarray,
    design: np.ndarray,
    draws: Effects,
    step_years: np.ndarray,
    known: np.ndarray,
    targets: np.ndarray,
    years_after: np.ndarray,
    particles: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    count, stages, _ = draws.beta.shape
    panels, steps = targets.shape
    by_step, last_grades = np.empty((count, steps)), np.zeros((count, panels, particles), np.uint8)
    eta, hazards = np.empty((panels, stages, particles)), np.empty((panels, stages, particles))
    reach, following = np.empty((panels, particles)), np.empty((panels, particles), np.uint8)
    log_weights, carried, parents = np.empty(particles), np.empty(particles), np.empty(particles, np.int64)
    rates, row = np.empty(stages), np.empty(stages + 1)
    for draw in range(count):
        weights = span_weights(neighbours, design, draws.beta[draw], draws.spread[draw], draws.smoothing[draw])
        grades = last_grades[draw]
        for lane in range(particles):
            carried[lane] = 0.0
            for panel in range(panels):
                grades[panel, lane] = known[panel, 0]
        for step in range(steps):
            years = step_years[step]
            fill_hazards(weights, grades, eta, hazards)
            for lane in range(particles):
                exponent, product = -carried[lane], 1.0
                for panel in range(panels):
                    grade, target, ahead = np.int64(grades[panel, lane]), targets[panel, step], years_after[panel, step]
                    if grade == target and grade < stages:
                        exponent -= hazards[panel, grade, lane] * (years + ahead)
                    elif grade < target:
                        chance = _passage(hazards, panel, lane, grade, target, years + ahead, rates, row)
                        reach[panel, lane] = max(chance, _LEAST_CHANCE)
                        product *= reach[panel, lane]
                        if product < _LEAST_CHANCE:
                            exponent, product = exponent + math.log(product), 1.0
                log_weights[lane] = exponent + math.log(product)
            by_step[draw, step] = _resample(log_weights, rng, parents)
            for child in range(particles):
                lane, exponent = parents[child], 0.0
                for panel in range(panels):
                    grade, target, ahead = np.int64(grades[panel, lane]), targets[panel, step], years_after[panel, step]
                    if known[panel, step + 1] != UNSEEN:
                        grade = known[panel, step + 1]
                    elif target == UNSEEN:
                        spare = years
                        while grade < stages:
                            spare += math.log(1.0 - rng.random()) / hazards[panel, grade, lane]
                            if spare < 0:
                                break
                            grade += 1
                    elif grade < target:
                        start, chance = grade, rng.random() * reach[panel, lane]
                        while grade < target:
                            onward = _passage(hazards, panel, lane, grade, target, ahead, rates, row)
                            chance -= onward * _passage(hazards, panel, lane, start, grade, years, rates, row)
                            if chance < 0:
                                exponent += math.log(onward)
                                break
                            grade += 1
                    if grade == target and grade < stages:
                        exponent -= hazards[panel, grade, lane] * ahead
                    following[panel, child] = grade
                carried[child] = exponent
            for panel in range(panels):
                for lane in range(particles):
                    grades[panel, lane] = following[panel, lane]
    return by_step, last_grades


@njit(nogil=True, cache=True, error_model="numpy")
def _passage(
    hazards: np.ndarray, panel: int, lane: int, start: int, end: int, years: float, rates: np.ndarray, row: np.ndarray
) -> float:
    """The chance of going from grade `start` to `end` in `years`. A move of one grade has a short form."""
    leaving = hazards[panel, start, lane]
    if end == start:
        return math.exp(-leaving * years)
    if end == start + 1:
        onward = hazards[panel, end, lane] if end < len(rates) else 0.0
        gap = abs(leaving - onward) * years
        return leaving * years * math.exp(-min(leaving, onward) * years) * (-math.expm1(-gap) / gap if gap else 1.0)
    for stage in range(start, len(rates)):
        rates[stage] = hazards[panel, stage, lane]
    transition_row(rates, start, years, row)
    return row[end]


@njit(nogil=True, cache=True, error_model="numpy")
def _resample(log_weights: np.ndarray, rng: np.random.Generator, parents: np.ndarray) -> float:
    """Fill `parents` by systematic resampling, overwriting `log_weights`. Returns the log of the mean weight."""
    count, largest, total = len(parents), -math.inf, 0.0
    for log_weight in log_weights:
        largest = max(largest, log_weight)
    running = log_weights
    for lane in range(count):
        total += math.exp(log_weights[lane] - largest)
        running[lane] = total
    offset, lane = rng.random(), 0
    for child in range(count):
        while lane < count - 1 and running[lane] < (child + offset) * total / count:
            lane += 1
        parents[child] = lane
    return largest + math.log(total / count)
