"""A continuous-time hidden Markov model of grades: deterioration, repair and misclassification.

The generator is Q = εD + R. D holds the hazards, which an asset's speed ε multiplies; R holds the repair rates, which
it does not. An inspection records the true grade, or one beside it, as with the `ematrix` of R's msm.
"""

from dataclasses import dataclass, replace

import numpy as np

from lifelinemap.jit import njit

STEPS_PER_DOUBLING = 16
FIRST_DOUBLING = -8
"""The table of Π starts at 2⁻⁸ years, about a day."""

_DOUBLINGS = 19
_HALVINGS = 13  # below the table's first time, where two terms of the series are enough


@dataclass(frozen=True)
class Process:
    """A parameter that is zero is no part of the model, and is never fitted."""

    hazards: np.ndarray
    """Per year, for leaving each grade but the last at speed 1."""
    repair_rates: np.ndarray
    """Per year, for each grade but the best."""
    misgrading_odds: np.ndarray
    """Of recording one grade better, and one grade worse, against recording the true one."""
    repair_shortfall: float
    """A repair leads to each better grade j (from 0) with a chance in proportion to this to the power j."""
    rehab_shortfall: float
    """The same for a recorded rehabilitation, which may also leave the grade as it was."""
    first_grades: np.ndarray
    """The chance of each grade at the start of a history that does not start new."""

    @classmethod
    def of_hazards(cls, hazards: np.ndarray) -> "Process":
        """Deterioration alone, seen without error."""
        size = len(hazards) + 1
        return cls(hazards, np.zeros(size - 1), np.zeros(2), 0.0, 0.0, np.full(size, 1 / size))

    @property
    def values(self) -> np.ndarray:
        shortfalls = [self.repair_shortfall, self.rehab_shortfall]
        return np.concatenate([self.hazards, self.repair_rates, self.misgrading_odds, shortfalls])

    @property
    def log_parameters(self) -> np.ndarray:
        """The logs of the `values` that are fitted. The hazards come first."""
        return np.log(self.values[self.values > 0])

    def with_log_parameters(self, log_parameters: np.ndarray) -> "Process":
        values, stages = self.values, len(self.hazards)
        values[values > 0] = np.exp(log_parameters)
        hazards, repairs, odds = np.split(values[:-2], [stages, 2 * stages])
        return Process(hazards, repairs, odds, float(values[-2]), float(values[-1]), self.first_grades)

    def near(self, other: "Process") -> "Process":
        """With the values of `other`, wherever both have the parameter."""
        return self.with_log_parameters(np.log(np.where(other.values > 0, other.values, self.values)[self.values > 0]))

    def without_repairs(self) -> "Process":
        return replace(self, repair_rates=np.zeros_like(self.repair_rates))

    @property
    def emission(self) -> np.ndarray:
        """(true grade, recorded grade): the misclassification matrix. No slip leads off the scale."""
        size, (better, worse) = len(self.first_grades), self.misgrading_odds
        slips = (better * np.eye(size, k=-1) + worse * np.eye(size, k=1)) / (1 + better + worse)
        return slips + np.diag(1 - slips.sum(axis=1))

    @property
    def rehabilitation(self) -> np.ndarray:
        """(grade before, grade after) a recorded rehabilitation."""
        return _falling_short(self.rehab_shortfall, len(self.first_grades))

    def generator(self, speed: float = 1.0) -> np.ndarray:
        rates = np.diag(speed * self.hazards, 1)
        rates[1:, :-1] += self.repair_rates[:, None] * _falling_short(self.repair_shortfall, len(self.hazards))
        return rates - np.diag(rates.sum(axis=1))

    def table(self, log_speeds: np.ndarray) -> np.ndarray:
        """Π(t) = exp(Qt), shaped (k, from, to, speed), for log₂ t = FIRST_DOUBLING + k / STEPS_PER_DOUBLING."""
        repairs = self.generator(0.0)
        generators = (self.generator() - repairs)[:, :, None] * np.exp(log_speeds) + repairs[:, :, None]
        return _table(generators, bool(repairs.any()))


def _falling_short(shortfall: float, size: int) -> np.ndarray:
    weights = np.tril(np.tile(shortfall ** np.arange(size, dtype=float), (size, 1)))
    return weights / weights.sum(axis=1, keepdims=True)


@njit(nogil=True, cache=True, error_model="numpy")
def _table(generators: np.ndarray, can_improve: bool) -> np.ndarray:
    """By Π(2t) = Π(t)². No term is negative, so equal hazards need no special case."""
    size, _, speeds = generators.shape
    table = np.empty((STEPS_PER_DOUBLING * _DOUBLINGS, size, size, speeds))
    small, spare = np.empty((size, size, speeds)), np.empty((size, size, speeds))
    for k in range(STEPS_PER_DOUBLING):
        years = 2.0 ** (FIRST_DOUBLING - _HALVINGS + k / STEPS_PER_DOUBLING)
        for i in range(size):
            for j in range(size):
                for s in range(speeds):
                    square = 0.0
                    for m in range(size):
                        square += generators[i, m, s] * generators[m, j, s]
                    small[i, j, s] = max((i == j) + years * generators[i, j, s] + years * years * square / 2, 0.0)
        for _ in range(_HALVINGS - 1):
            _square(small, spare, can_improve)
            small, spare = spare, small
        _square(small, table[k], can_improve)
    for k in range(STEPS_PER_DOUBLING, len(table)):
        _square(table[k - STEPS_PER_DOUBLING], table[k], can_improve)
    return table


@njit(nogil=True, cache=True, fastmath={"contract"}, error_model="numpy")
def _square(matrix: np.ndarray, square: np.ndarray, can_improve: bool) -> None:
    size, _, speeds = matrix.shape
    scale = np.empty(speeds)
    for i in range(size):
        scale[:] = 0.0
        for j in range(size):
            for s in range(speeds):
                square[i, j, s] = 0.0
            for m in range(size) if can_improve else range(i, j + 1):  # the other terms are zero
                for s in range(speeds):
                    square[i, j, s] += matrix[i, m, s] * matrix[m, j, s]
            for s in range(speeds):
                scale[s] += square[i, j, s]
        for s in range(speeds):
            scale[s] = 1 / scale[s]  # or each squaring would double the rounding error
        for j in range(size):
            for s in range(speeds):
                square[i, j, s] = square[i, j, s] * scale[s] if square[i, j, s] > 1e-100 else 0.0  # no subnormals
