"""The hazards of a span's panels, given the grades they are in.

For a panel and each grade i but the last:

    ηᵢ = exp(xβᵢ + uᵢ),   uᵢ = Σ over j > i of αⱼ · (neighbours along in grade j + ρc × neighbours across in grade j)
    λᵢ = (I + ρ₁L₁ + ρ₂L₂)⁻¹ ηᵢ,   with L₁ and L₂ the grid's graph Laplacians along and across.

Grades count from 0 throughout this package's arrays. The kernels take many states of one span at once, as the last
axis ("lanes"): the years of a history, the particles of a filter, or simulated futures.
"""

import math
from typing import NamedTuple

import numpy as np

from lifelinemap.jit import njit

SIDES = 4
"""A panel's neighbours are listed as two along, then two across."""
_ROWS_AT_ONCE = 4  # in `smooth`, whose time would otherwise go on loads and stores
# Sums may be reordered, which lets loops vectorise. Infinities and NaN keep their meaning.
REORDER = {"reassoc", "contract"}


class Effects(NamedTuple):
    """One set of parameters in the form the kernels take, or several stacked along a first axis."""

    beta: np.ndarray
    """(I − 1, 1 + covariates)"""
    spread: np.ndarray
    """(2, I): α and α·ρc by the neighbour's grade."""
    smoothing: np.ndarray
    """ρ₁ and ρ₂."""

    def thinned(self, count: int) -> "Effects":
        """At most `count` of the stacked sets, evenly spaced."""
        rows = np.linspace(0, len(self.beta) - 1, min(count, len(self.beta))).astype(int)
        return Effects(*(part[rows] for part in self))


class Weights(NamedTuple):
    """What a span's hazards need that does not depend on its grades."""

    neighbours: np.ndarray
    base: np.ndarray
    """(panels, I − 1): exp(xβ)."""
    multipliers: np.ndarray
    """(2, I − 1, I²): the factor on ηᵢ from two neighbours along, or across, in grades j and k, at j·I + k."""
    band: np.ndarray
    """I + ρ₁L₁ + ρ₂L₂ = LDLᵀ, padded with zeros. Column 0 holds 1/D, and column k the kth diagonal of L."""


def grid_neighbours(along: np.ndarray, across: np.ndarray) -> np.ndarray:
    """The (panels, 4) neighbours of panels at whole-number positions. At an edge or a hole a panel lists itself."""
    places = list(zip(along.tolist(), across.tolist(), strict=True))
    index = {place: panel for panel, place in enumerate(places)}
    offsets = ((-1, 0), (1, 0), (0, -1), (0, 1))
    return np.array(
        [[index.get((p + dp, q + dq), panel) for dp, dq in offsets] for panel, (p, q) in enumerate(places)], np.int64
    )


def panel_hazards(neighbours: np.ndarray, design: np.ndarray, effects: Effects, grades: np.ndarray) -> np.ndarray:
    """λ as (panels, I − 1, lanes), for `grades` shaped (panels, lanes)."""
    weights = span_weights(neighbours, design, *effects)
    hazards = np.empty((len(design), len(effects.beta), grades.shape[1]))
    fill_hazards(weights, np.ascontiguousarray(grades, dtype=np.uint8), np.empty_like(hazards), hazards)
    return hazards


@njit(nogil=True, cache=True)
def span_weights(
    neighbours: np.ndarray, design: np.ndarray, beta: np.ndarray, spread: np.ndarray, smoothing: np.ndarray
) -> Weights:
    """Prepare one span for `fill_hazards`."""
    panels, stages = len(design), len(beta)
    base = np.empty((panels, stages))
    for panel in range(panels):
        for stage in range(stages):
            exponent = 0.0
            for term in range(design.shape[1]):
                exponent += design[panel, term] * beta[stage, term]
            base[panel, stage] = math.exp(exponent)
    size = stages + 1
    multipliers = np.ones((2, stages, size * size))
    for direction in range(2):
        for grade in range(1, size):
            factor = math.exp(spread[direction, grade])
            for stage in range(grade):
                for other in range(size):
                    multipliers[direction, stage, grade * size + other] *= factor
                    multipliers[direction, stage, other * size + grade] *= factor
    return Weights(neighbours, base, multipliers, _factor_band(neighbours, smoothing))


@njit(nogil=True, cache=True, fastmath=REORDER, error_model="numpy")
def fill_hazards(weights: Weights, grades: np.ndarray, eta: np.ndarray, hazards: np.ndarray) -> None:
    """Fill `eta` with η and `hazards` with λ, both (panels, I − 1, lanes), for `grades` shaped (panels, lanes)."""
    neighbours, base, multipliers, band = weights
    panels, stages, lanes = eta.shape
    size = np.uint8(stages + 1)
    along, across = np.empty(lanes, np.uint8), np.empty(lanes, np.uint8)
    for panel in range(panels):
        back, ahead, near, far = neighbours[panel, 0], neighbours[panel, 1], neighbours[panel, 2], neighbours[panel, 3]
        for lane in range(lanes):  # an absent neighbour counts as one in the best grade, which has no effect
            along[lane] = grades[back, lane] * (back != panel) * size + grades[ahead, lane] * (ahead != panel)
            across[lane] = grades[near, lane] * (near != panel) * size + grades[far, lane] * (far != panel)
        for stage in range(stages):
            own = base[panel, stage]
            for lane in range(lanes):
                value = own * multipliers[0, stage, along[lane]] * multipliers[1, stage, across[lane]]
                eta[panel, stage, lane] = hazards[panel, stage, lane] = value
    smooth(band, hazards.reshape(panels, stages * lanes))


@njit(nogil=True, cache=True, fastmath=REORDER, error_model="numpy")
def smooth(band: np.ndarray, values: np.ndarray) -> None:
    """Replace `values` (panels, columns) with (I + ρ₁L₁ + ρ₂L₂)⁻¹ `values`, by banded substitution."""
    panels, columns = values.shape
    width = band.shape[1] - 1
    for panel in range(panels):
        for gap in range(1, min(width, panel) + 1, _ROWS_AT_ONCE):
            # A row past the edge is replaced by the one at the edge; its factor is zero.
            rows = (panel - gap, max(panel - gap - 1, 0), max(panel - gap - 2, 0), max(panel - gap - 3, 0))
            factors = (band[panel, gap], band[panel, gap + 1], band[panel, gap + 2], band[panel, gap + 3])
            for column in range(columns):
                values[panel, column] -= _combine(values, rows, factors, column)
    if width == 0:
        return
    last = panels - 1
    for panel in range(last, -1, -1):
        scale = band[panel, 0]
        for gap in range(1, max(1, min(width, last - panel)) + 1, _ROWS_AT_ONCE):
            row = panel + gap
            rows = (min(row, last), min(row + 1, last), min(row + 2, last), min(row + 3, last))
            factors = (band[row, gap], band[row + 1, gap + 1], band[row + 2, gap + 2], band[row + 3, gap + 3])
            for column in range(columns):
                values[panel, column] = scale * values[panel, column] - _combine(values, rows, factors, column)
            scale = 1.0


@njit(nogil=True, cache=True, fastmath=REORDER)
def _combine(values: np.ndarray, rows: tuple, factors: tuple, column: int) -> float:
    first = factors[0] * values[rows[0], column] + factors[1] * values[rows[1], column]
    return first + factors[2] * values[rows[2], column] + factors[3] * values[rows[3], column]


@njit(nogil=True, cache=True, error_model="numpy")
def _factor_band(neighbours: np.ndarray, smoothing: np.ndarray) -> np.ndarray:
    panels = len(neighbours)
    width = 0
    for panel in range(panels):
        for side in range(SIDES):
            if smoothing[side // 2] != 0:
                width = max(width, panel - neighbours[panel, side])
    band = np.zeros((panels + _ROWS_AT_ONCE, width + -width % _ROWS_AT_ONCE + 1))
    for panel in range(panels):
        diagonal = 1.0
        for side in range(SIDES):
            gap = panel - neighbours[panel, side]
            if gap != 0:
                diagonal += smoothing[side // 2]
            if 0 < gap <= width:
                band[panel, gap] = -smoothing[side // 2]
        reach = min(width, panel)
        for gap in range(reach, 0, -1):  # the row holds L·D until it is complete
            for further in range(gap + 1, reach + 1):
                band[panel, gap] -= band[panel, further] * band[panel - gap, further - gap]
        for gap in range(1, reach + 1):
            entry = band[panel, gap] * band[panel - gap, 0]
            diagonal -= entry * band[panel, gap]
            band[panel, gap] = entry
        band[panel, 0] = 1.0 / diagonal
    return band
