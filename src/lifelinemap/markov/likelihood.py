"""Maximum likelihood for hazards λᵢ = exp(xβᵢ), by Newton's method with exact derivatives."""

import math
from dataclasses import dataclass

import numpy as np

from lifelinemap.jit import njit
from lifelinemap.markov.pairs import Pairs
from lifelinemap.markov.transition import transition_row
from lifelinemap.messages import InputError

_FREE_SD = 10.0  # a prior too wide to move an estimate that the data determine
_SHRUNK_SD = 1.0
_SHRUNK_CONSTANT_SD = 1.5
_UNDETERMINED_ERROR = 1.5
_MOST_STEPS = 200
_LONGEST_STEP = 2.0


@dataclass(frozen=True)
class HazardFit:
    coefficients: np.ndarray
    """(I − 1, 1 + covariates): each grade's log hazard at x = 0, then its slopes."""
    covariance: np.ndarray
    """Of the flattened coefficients."""
    log_likelihood: float
    shrunk: np.ndarray
    """Which coefficients the data do not determine. These were drawn towards the crude hazard, or towards no effect."""


def fit_hazards(pairs: Pairs, covariates: np.ndarray, grades: int) -> HazardFit:
    """Fit to `pairs`, given one row of centred and scaled `covariates` per pair."""
    design = np.ascontiguousarray(np.column_stack([np.ones(len(pairs)), covariates]))  # or it is compiled twice
    centre = np.zeros((grades - 1, design.shape[1]))
    centre[:, 0] = pairs.log_crude_hazard()
    prior_sd = np.full(centre.shape, _FREE_SD)
    shrunk = np.zeros(centre.shape, dtype=bool)
    coefficients = centre
    while True:
        coefficients, covariance, log_likelihood = _climb(pairs, design, coefficients, centre, prior_sd)
        loose = (np.sqrt(np.diag(covariance)).reshape(centre.shape) > _UNDETERMINED_ERROR) & ~shrunk
        if not loose.any():
            return HazardFit(coefficients, covariance, log_likelihood, shrunk)
        shrunk |= loose
        prior_sd[shrunk] = _SHRUNK_SD
        prior_sd[shrunk[:, 0], 0] = _SHRUNK_CONSTANT_SD
        coefficients = np.where(loose, centre, coefficients)


def _climb(
    pairs: Pairs, design: np.ndarray, start: np.ndarray, centre: np.ndarray, prior_sd: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    def evaluate(coefficients: np.ndarray) -> tuple[float, float, np.ndarray, np.ndarray]:
        value, slope, information = log_likelihood(coefficients, design, pairs.before, pairs.after, pairs.years)
        distance = ((coefficients - centre) / prior_sd).ravel()
        information += np.diag(prior_sd.ravel() ** -2.0)
        return value - distance @ distance / 2, value, slope - distance / prior_sd.ravel(), information

    coefficients, state = start, evaluate(start)
    for _ in range(_MOST_STEPS):
        height, value, slope, information = state
        curvatures, axes = np.linalg.eigh(information)
        # Far from the top the surface may curve upwards; going by the size of the curvature still climbs.
        covariance = (axes / np.maximum(np.abs(curvatures), _FREE_SD**-2)) @ axes.T
        step = covariance @ slope
        if step @ slope < 1e-7 + 1e-11 * abs(height):
            return coefficients, covariance, value
        step = step.reshape(start.shape) * min(1.0, _LONGEST_STEP / np.abs(step).max())
        while not (state := evaluate(coefficients + step))[0] >= height and np.abs(step).max() > 1e-10:
            step /= 2
        coefficients = coefficients + step
    raise InputError("The hazards did not converge. Use fewer covariates, or merge rare grades.")


@njit(nogil=True, cache=True, error_model="numpy")
def log_likelihood(
    coefficients: np.ndarray, design: np.ndarray, before: np.ndarray, after: np.ndarray, years: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """Σ log Π(before → after), with its gradient and negative Hessian in the flattened coefficients.

    Let P be a pair's probability, and Pᵏ that of the same move along a chain in which grade k comes twice. Then
    ∂P/∂log λₖ = [k is left]·P − Pᵏ, and ∂²log P/∂log λₖ∂log λₗ = ((1 + δₖₗ)Pᵏˡ − δₖₗPᵏ)/P − PᵏPˡ/P².
    """
    stages, width = coefficients.shape
    total, gradient, information = 0.0, np.zeros(stages * width), np.zeros((stages * width, stages * width))
    hazards, stay = np.empty(stages), np.empty(stages)
    chain, row = np.empty(stages + 2), np.empty(stages + 3)
    none = np.int64(-1)  # a literal would compile `_chance` again for each place that it takes
    for pair in range(years.size):
        first, end, span = before[pair], after[pair], years[pair]
        top = min(end, stages - 1)
        for k in range(first, top + 1):
            level = 0.0
            for a in range(width):
                level += coefficients[k, a] * design[pair, a]
            hazards[k] = math.exp(level)
        chance = 1.0 if first == end else _chance(hazards, first, end, span, none, none, chain, row)
        total += -hazards[first] * span if first == end else np.log(chance)
        for k in range(first, top + 1):
            stay[k] = hazards[k] * span if first == end else _chance(hazards, first, end, span, k, none, chain, row)
            stay[k] /= chance
            for a in range(width):
                gradient[k * width + a] += ((k < end) - stay[k]) * design[pair, a]
            for m in range(first, k + 1):
                bend = stay[k] if m == k else 0.0
                if first < end:
                    twice = _chance(hazards, first, end, span, k, m, chain, row) / chance
                    bend += stay[k] * stay[m] - (2.0 if m == k else 1.0) * twice
                for a in range(width):
                    for b in range(width):
                        information[k * width + a, m * width + b] += bend * design[pair, a] * design[pair, b]
    for a in range(gradient.size):
        for b in range(a):
            information[b, a] = information[a, b]
    return total, gradient, information


@njit(nogil=True, cache=True)
def _chance(
    hazards: np.ndarray, first: int, end: int, years: float, again: int, also: int, chain: np.ndarray, row: np.ndarray
) -> float:
    """Π(first → end), with the grades `again` and `also` (−1 for none) each passed through once more."""
    length = 0
    for grade in range(first, min(end, hazards.size - 1) + 1):
        for _ in range(1 + (grade == again) + (grade == also)):
            chain[length] = hazards[grade]
            length += 1
    transition_row(chain[:length], np.int64(0), years, row[: length + 1])
    return row[length] if end == hazards.size else row[length - 1]
