"""What inspections say about a speed ε that multiplies all of an asset's hazards.

A speed only rescales time, so one table of Π over log time serves every asset and every speed.
"""

import math
from dataclasses import dataclass

import numpy as np

from lifelinemap.jit import njit
from lifelinemap.markov.pairs import Pairs
from lifelinemap.markov.transition import transition_row

STEPS_PER_DOUBLING = 12
FIRST_LOG_YEARS = -18 * math.log(2)
LOG_STEP = math.log(2) / STEPS_PER_DOUBLING

_DOUBLINGS = 36
_SLIP = 1e-6  # the chance of a wrong record, which keeps one absurd grade from dragging its whole neighbourhood
_NEGLIGIBLE = 11.0  # log density below the peak
_MOST_NODES = 2000


@dataclass(frozen=True)
class Histories:
    """Pairs in groups that share a speed. Group g has the pairs from `bounds[g]` up to `bounds[g + 1]`."""

    bounds: np.ndarray
    before: np.ndarray
    after: np.ndarray
    log_years: np.ndarray

    @classmethod
    def of(cls, pairs: Pairs, group: np.ndarray) -> "Histories":
        """`group` labels each pair, and must be sorted."""
        bounds = np.flatnonzero(np.diff(group, prepend=-1, append=-1))
        return cls(bounds, pairs.before, pairs.after, np.log(pairs.years))

    def __len__(self) -> int:
        return len(self.bounds) - 1


@dataclass(frozen=True)
class SpeedPosterior:
    """Each group's speed, given its pairs."""

    log_evidence: np.ndarray
    log_mean: np.ndarray
    log_variance: np.ndarray
    """The mean and variance of log ε."""
    mean: np.ndarray
    second_moment: np.ndarray
    """The means of ε and ε²."""


def gamma_posterior(log_hazards: np.ndarray, histories: Histories, variance: float) -> SpeedPosterior:
    """Update the prior ε ~ Gamma(mean 1, `variance`)."""
    table = np.log(np.ascontiguousarray(time_table(np.exp(log_hazards)).transpose(1, 2, 0)) + _SLIP)
    pairs = histories.bounds, histories.before, histories.after, histories.log_years
    return SpeedPosterior(*_integrate(table, *pairs, 1.0 / variance))


@njit(nogil=True, cache=True, error_model="numpy")
def time_table(hazards: np.ndarray) -> np.ndarray:
    """Π(t) for log t = FIRST_LOG_YEARS + k·LOG_STEP, shaped (k, from, to), by Π(2t) = Π(t)²."""
    size = hazards.size + 1
    table = np.zeros((STEPS_PER_DOUBLING * _DOUBLINGS, size, size))
    for k in range(len(table)):
        for first in range(size):
            if k < STEPS_PER_DOUBLING:
                transition_row(hazards, first, math.exp(FIRST_LOG_YEARS + k * LOG_STEP), table[k, first])
                continue
            half, total = k - STEPS_PER_DOUBLING, 0.0
            for end in range(first, size):
                chance = 0.0
                for middle in range(first, end + 1):
                    chance += table[half, first, middle] * table[half, middle, end]
                table[k, first, end] = chance if chance > 1e-100 else 0.0  # subnormal numbers are slow
                total += chance
            for end in range(first, size):
                table[k, first, end] /= total
    return table


@njit(nogil=True, cache=True, fastmath={"contract"}, inline="always")
def locate(log_years: float, size: int) -> tuple[int, float, float, float, float]:
    """The first of four table entries around a time, and their weights."""
    return cubic_weights((log_years - FIRST_LOG_YEARS) * (1 / LOG_STEP), size)


@njit(nogil=True, cache=True, fastmath={"contract"}, inline="always")
def cubic_weights(place: float, size: int) -> tuple[int, float, float, float, float]:
    """The first of four entries around a fractional index, and their weights in Lagrange's cubic."""
    place = min(max(place, 1.0), size - 3.0)
    index = int(place)
    s = place - index
    outer, inner = s * (s - 1) * (1 / 6), (s + 1) * (s - 2) * 0.5
    return index - 1, outer * (2 - s), inner * (s - 1), -inner * s, outer * (s + 1)


@njit(nogil=True, cache=True, fastmath={"contract"}, error_model="numpy")
def _integrate(
    table: np.ndarray,
    bounds: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    log_years: np.ndarray,
    precision: float,
) -> np.ndarray:
    """For each group, ∫ prior(x) Πₚ Π(eˣ·yearsₚ)[beforeₚ, afterₚ] dx over x = log ε, and the moments of the posterior.

    The trapezoid rule walks out both ways until the integrand is negligible. Each lost grade adds at most about 1 to
    the precision of x, which sets a step no wider than the peak.
    """
    groups, size = bounds.size - 1, table.shape[2]
    moments = np.zeros((5, groups))
    constant = precision * (math.log(precision) - 1.0) - math.lgamma(precision)
    nodes, speeds, heights = np.empty(_MOST_NODES), np.empty(_MOST_NODES), np.empty(_MOST_NODES)
    for group in range(groups):
        lost = 0
        for pair in range(bounds[group], bounds[group + 1]):
            lost += after[pair] - before[pair]
        step = 1.0 / math.sqrt(precision + lost + 1.0)
        count, peak = 0, -np.inf
        for stride in (step, -step):
            x = min(stride, 0.0)
            speed, growth = math.exp(x), math.exp(stride)
            while count < _MOST_NODES:
                height = precision * (x - speed + 1.0)
                for pair in range(bounds[group], bounds[group + 1]):
                    k, a, b, c, d = locate(x + log_years[pair], size)
                    i, j = before[pair], after[pair]
                    height += a * table[i, j, k] + b * table[i, j, k + 1]
                    height += c * table[i, j, k + 2] + d * table[i, j, k + 3]
                peak = max(peak, height)
                if height < peak - _NEGLIGIBLE:
                    break
                nodes[count], speeds[count], heights[count] = x, speed, height
                count, x, speed = count + 1, x + stride, speed * growth
        total = first = second = mean = square = 0.0
        for node in range(count):
            weight, x = math.exp(heights[node] - peak), nodes[node]
            total, first, second = total + weight, first + weight * x, second + weight * x * x
            mean, square = mean + weight * speeds[node], square + weight * speeds[node] ** 2
        moments[0, group] = peak + constant + math.log(total * step)
        moments[1, group], moments[2, group] = first / total, second / total - (first / total) ** 2
        moments[3, group], moments[4, group] = mean / total, square / total
    return moments
