"""The log-likelihood of the parameters given the paths, and its gradient."""

import math

import numpy as np

from lifelinemap.deck.hazards import REORDER, SIDES, Effects, fill_hazards, smooth
from lifelinemap.deck.paths import Decks, Paths, span_view
from lifelinemap.jit import njit


@njit(nogil=True, cache=True, fastmath=REORDER, error_model="numpy")
def path_log_likelihood(decks: Decks, paths: Paths, effects: Effects) -> tuple[float, Effects]:
    """ℓ = Σ (exits · log λ − sojourn · λ), and its derivative by each entry of `effects`.

    With A = I + ρ₁L₁ + ρ₂L₂ and w = A⁻¹(exits/λ − sojourn): ∂ℓ/∂η = w, and ∂ℓ/∂ρₖ = −wᵀLₖλ.
    """
    stages, terms = effects.beta.shape
    by_beta, by_spread, by_smoothing = np.zeros((stages, terms)), np.zeros((2, stages + 1)), np.zeros(2)
    total = 0.0
    for span in range(len(decks.starts) - 1):
        weights, (grades, sojourn, exits) = span_view(decks, paths, effects, span)
        panels, _, steps = sojourn.shape
        eta, hazards, adjoint = np.empty(sojourn.shape), np.empty(sojourn.shape), np.empty(sojourn.shape)
        fill_hazards(weights, grades, eta, hazards)
        rows = (panels, stages * steps)
        total += _score(hazards.reshape(rows), sojourn.reshape(rows), exits.reshape(rows), adjoint.reshape(rows))
        smooth(weights.band, adjoint.reshape(rows))
        _add_smoothing_slope(weights.neighbours, hazards.reshape(rows), adjoint.reshape(rows), by_smoothing)
        # Row j: the slope by the exponents of all grades better than j, which a neighbour in grade j raises.
        exposed, felt = np.zeros((stages + 1, steps)), np.zeros((2, stages + 1, steps))
        for panel in range(panels):
            for stage in range(stages):
                by_exponent = 0.0
                for step in range(steps):
                    slope = adjoint[panel, stage, step] * eta[panel, stage, step]
                    exposed[stage + 1, step] = exposed[stage, step] + slope
                    by_exponent += slope
                for term in range(terms):
                    by_beta[stage, term] += by_exponent * decks.design[decks.starts[span, 0] + panel, term]
            for side in range(SIDES):
                other = weights.neighbours[panel, side]
                if other != panel:
                    for step in range(steps):
                        felt[side // 2, grades[other, step], step] += exposed[grades[other, step], step]
        for direction in range(2):
            for grade in range(1, stages + 1):
                for step in range(steps):
                    by_spread[direction, grade] += felt[direction, grade, step]
    return total, Effects(by_beta, by_spread, by_smoothing)


@njit(nogil=True, cache=True, fastmath=REORDER, error_model="numpy")
def _score(hazards: np.ndarray, sojourn: np.ndarray, exits: np.ndarray, adjoint: np.ndarray) -> float:
    """Returns ℓ, and fills `adjoint` with ∂ℓ/∂λ."""
    total = 0.0
    for panel in range(len(hazards)):
        product = 1.0  # a panel moves only a few times, so one logarithm serves for all
        for column in range(hazards.shape[1]):
            hazard, moved = hazards[panel, column], exits[panel, column]
            total -= sojourn[panel, column] * hazard
            product *= hazard if moved else 1.0
            adjoint[panel, column] = moved / hazard - sojourn[panel, column]
        total += math.log(product)
    return total


@njit(nogil=True, cache=True, fastmath=REORDER)
def _add_smoothing_slope(neighbours: np.ndarray, hazards: np.ndarray, adjoint: np.ndarray, slope: np.ndarray) -> None:
    for panel in range(len(hazards)):
        for direction in range(2):
            other = neighbours[panel, 2 * direction]
            total = 0.0
            for column in range(hazards.shape[1]):
                total += (adjoint[panel, column] - adjoint[other, column]) * (
                    hazards[panel, column] - hazards[other, column]
                )
            slope[direction] -= total
