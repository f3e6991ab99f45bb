"""Draw each blank of a column given everything else: its prior, times what the response says about it.

With e = U(y − Xβ) the whitened residuals, raising row i's fitted value by δ changes the log-likelihood by
(gδ − qδ²/2) / σ², where g = Σₖ Uₖᵢeₖ and q = Σₖ Uₖᵢ². The sums run over row i and the rows conditioned on it.
"""

from typing import NamedTuple

import numpy as np

from lifelinemap.jit import njit


class Response(NamedTuple):
    """The likelihood at one moment. Rows whose response is known come first, and only they appear here."""

    errors: np.ndarray
    """e, kept up to date as cells change."""
    variance: float
    weights: np.ndarray
    sd: np.ndarray
    """The Vecchia factor."""
    starts: np.ndarray
    dependents: np.ndarray
    """dependents[starts[i]:starts[i + 1]] are the (row, slot) pairs at which row i is a neighbour."""


def dependents_of(neighbours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`starts` and `dependents` for a graph's neighbours."""
    pairs = np.argwhere(neighbours >= 0)
    owners = neighbours[neighbours >= 0]
    starts = np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=len(neighbours)))])
    return starts, np.ascontiguousarray(pairs[np.argsort(owners, kind="stable")], dtype=np.int32)


@njit(nogil=True, cache=True, error_model="numpy")
def draw_numbers(
    design: np.ndarray,
    term: int,
    latent: np.ndarray,
    prior: tuple[np.ndarray, ...],
    effect: float,
    response: Response,
    rng: np.random.Generator,
) -> None:
    """A fresh draw from the prior, accepted by the likelihood, then an elliptical slice step, which always moves."""
    rows, level, slopes, slope_weight, sd, transform = prior
    for cell, row in enumerate(rows):
        centre = level[cell, 0] + slope_weight[cell] * _linear_predictor(slopes[0], design[row])
        score, precision = _score_and_precision(response, row)
        score, precision, old = score * effect, precision * effect**2, design[row, term]
        fit, fresh = 0.0, centre + sd[cell] * rng.standard_normal()
        fresh_fit = _log_likelihood(_transformed(transform, fresh) - old, score, precision)
        if fresh_fit >= np.log(rng.random()):
            latent[cell], fit = fresh, fresh_fit
        if precision > 0:
            floor, axis = fit + np.log(rng.random()), sd[cell] * rng.standard_normal()
            angle = 2 * np.pi * rng.random()
            low, high = angle - 2 * np.pi, angle
            while high - low > 1e-9:
                fresh = centre + (latent[cell] - centre) * np.cos(angle) + axis * np.sin(angle)
                if _log_likelihood(_transformed(transform, fresh) - old, score, precision) >= floor:
                    latent[cell] = fresh
                    break
                low, high = (angle, high) if angle < 0 else (low, angle)
                angle = low + (high - low) * rng.random()
        design[row, term] = _transformed(transform, latent[cell])
        _update_residuals(response, row, effect * (design[row, term] - old))


@njit(nogil=True, cache=True, error_model="numpy")
def draw_classes(
    design: np.ndarray,
    first_term: int,
    coding: np.ndarray,
    codes: np.ndarray,
    prior: tuple[np.ndarray, ...],
    effects: np.ndarray,
    response: Response,
    rng: np.random.Generator,
) -> None:
    """Each class has a chance in proportion to exp(its score + the log-likelihood with its effect on the response)."""
    rows, level, slopes, slope_weight, _, _ = prior
    chances = np.empty(len(effects))
    for cell, row in enumerate(rows):
        score, precision = _score_and_precision(response, row)
        old, best = effects[int(codes[cell])], -np.inf
        for code in range(len(effects)):
            chances[code] = level[cell, code] + slope_weight[cell] * _linear_predictor(slopes[code], design[row])
            chances[code] += _log_likelihood(effects[code] - old, score, precision)
            best = max(best, chances[code])
        total = 0.0
        for code in range(len(effects)):
            total += np.exp(chances[code] - best)
            chances[code] = total
        total *= rng.random()
        code = 0
        while chances[code] < total:
            code += 1
        codes[cell] = code
        for term in range(coding.shape[1]):
            design[row, first_term + term] = coding[code, term]
        _update_residuals(response, row, effects[code] - old)


@njit(nogil=True, cache=True)
def _log_likelihood(change: float, score: float, precision: float) -> float:
    return change * (score - precision * change / 2)


@njit(nogil=True, cache=True)
def _linear_predictor(slopes: np.ndarray, terms: np.ndarray) -> float:
    total = 0.0
    for term in range(len(terms)):
        total += slopes[term] * terms[term]
    return total


@njit(nogil=True, cache=True, error_model="numpy")
def _transformed(transform: np.ndarray, latent: float) -> float:
    """Linear interpolation between evenly spaced knots."""
    last = transform.shape[1] - 1
    if latent <= transform[0, 0] or latent >= transform[0, last]:
        return transform[1, 0 if latent <= transform[0, 0] else last]
    place = (latent - transform[0, 0]) / (transform[0, last] - transform[0, 0]) * last
    knot = max(min(int(place), last - 1), 0)
    return transform[1, knot] + (place - knot) * (transform[1, knot + 1] - transform[1, knot])


@njit(nogil=True, cache=True, error_model="numpy")
def _score_and_precision(response: Response, row: int) -> tuple[float, float]:
    """g / σ² and q / σ²; both zero where the response is blank."""
    if row >= len(response.errors):
        return 0.0, 0.0
    score, precision = response.errors[row] / response.sd[row], 1 / response.sd[row] ** 2
    for index in range(response.starts[row], response.starts[row + 1]):
        other, slot = response.dependents[index, 0], response.dependents[index, 1]
        entry = -response.weights[other, slot] / response.sd[other]
        score += entry * response.errors[other]
        precision += entry * entry
    return score / response.variance, precision / response.variance


@njit(nogil=True, cache=True, error_model="numpy")
def _update_residuals(response: Response, row: int, change: float) -> None:
    """Bring the whitened residuals up to date after a row's fitted value rose by `change`."""
    if row < len(response.errors) and change != 0:
        response.errors[row] -= change / response.sd[row]
        for index in range(response.starts[row], response.starts[row + 1]):
            other, slot = response.dependents[index, 0], response.dependents[index, 1]
            response.errors[other] += change * response.weights[other, slot] / response.sd[other]
