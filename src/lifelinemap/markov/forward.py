"""The forward algorithm over assets' histories, at many speeds at once."""

import math
from dataclasses import dataclass

import numpy as np

from lifelinemap.jit import njit
from lifelinemap.markov.process import FIRST_DOUBLING, STEPS_PER_DOUBLING, Process
from lifelinemap.markov.speeds import cubic_weights

REHABILITATION, SURVEY = -1, -2
"""Events other than an inspection. At a survey each grade is weighted by a ratio of the asset's own."""

_SLIP = 1e-6  # the chance that a history starts afresh from a grade that the model cannot explain
_LOG_SPEEDS = np.linspace(-6.0, 6.0, 61)
_NARROWEST_SD = 0.12  # that this grid of speeds can integrate
_REACH = 4.5  # standard deviations


@dataclass(frozen=True)
class Timelines:
    """Asset a has the events from `bounds[a]` up to `bounds[a + 1]`, in order of date."""

    start_year: np.ndarray
    starts_new: np.ndarray
    bounds: np.ndarray
    year: np.ndarray
    event: np.ndarray
    """A recorded grade (from 0), REHABILITATION or SURVEY."""

    @classmethod
    def of(
        cls, start_year: np.ndarray, starts_new: np.ndarray, asset: np.ndarray, year: np.ndarray, event: np.ndarray
    ) -> "Timelines":
        """From events in any order. On one date a rehabilitation comes first."""
        order = np.lexsort((event != REHABILITATION, year, asset))
        bounds = np.searchsorted(asset[order], np.arange(len(start_year) + 1))
        return cls(np.array(start_year, float), np.array(starts_new), bounds, year[order], event[order])

    def __len__(self) -> int:
        return len(self.start_year)

    @property
    def arrays(self) -> tuple[np.ndarray, ...]:
        return self.start_year, self.starts_new, self.bounds, self.year, self.event


def log_likelihoods(process: Process, timelines: Timelines, log_speeds: np.ndarray) -> np.ndarray:
    """(assets, speeds): the log probability of each asset's recorded grades."""
    matrices = process.first_grades, process.emission, process.rehabilitation
    grid = _likelihoods(process.table(log_speeds), *matrices, *timelines.arrays)
    grid += 1e-300
    return np.log(grid, out=grid)


def state_probabilities(
    past: Process,
    future: Process,
    timelines: Timelines,
    year: np.ndarray,
    log_speed: tuple[np.ndarray, np.ndarray],
    survey_ratio: np.ndarray,
) -> np.ndarray:
    """(assets, grades): the true grade in each asset's `year`, given its whole history.

    `future` takes over after an asset's last inspection or survey. `log_speed` is a normal mean and variance, which
    already heed the asset's inspections.
    """
    table = past.table(_LOG_SPEEDS)
    tables = table, table if np.array_equal(past.values, future.values) else future.table(_LOG_SPEEDS)
    mean = np.clip(log_speed[0], _LOG_SPEEDS[0], _LOG_SPEEDS[-1])
    sd = np.maximum(np.sqrt(log_speed[1]), _NARROWEST_SD)
    matrices = past.first_grades, past.emission, past.rehabilitation
    return _smooth(*tables, *matrices, *timelines.arrays, np.array(year, float), mean, sd, np.array(survey_ratio))


@njit(nogil=True, cache=True, fastmath={"contract"}, error_model="numpy")
def _move(table: np.ndarray, years: float, state: np.ndarray, moved: np.ndarray, low: int, high: int) -> None:
    """Replace `state`, which is (grades, speeds), by state·Π(years)."""
    if years <= 0:
        return
    k, a, b, c, d = cubic_weights((math.log2(years) - FIRST_DOUBLING) * STEPS_PER_DOUBLING, len(table))
    first, last, size = np.uint64(low), np.uint64(high), len(state)  # unsigned, so that the loops are vectorised
    for g in range(size):
        for s in range(first, last):
            moved[g, s] = 0.0
    for i in range(size):
        if state[i, low] == 0:  # a grade that is possible at all is possible at every speed
            continue
        for j in range(size):
            if j < i and table[k, i, j, low] == 0:
                continue
            for s in range(first, last):
                chance = a * table[k, i, j, s] + b * table[k + 1, i, j, s]
                chance += c * table[k + 2, i, j, s] + d * table[k + 3, i, j, s]
                moved[j, s] += state[i, s] * max(chance, 1e-40)
    for g in range(size):
        for s in range(first, last):
            state[g, s] = moved[g, s]


@njit(nogil=True, cache=True, fastmath={"contract"}, error_model="numpy")
def _observe(emission: np.ndarray, grade: int, state: np.ndarray, spare: np.ndarray, low: int, high: int) -> None:
    slip = _SLIP if emission[0, 0] == 1 else _SLIP**2  # where grades can be wrong, less is left to explain
    first, last = np.uint64(low), np.uint64(high)
    for s in range(first, last):
        spare[0, s] = 0.0
    for g in range(len(state)):
        for s in range(first, last):
            spare[0, s] += state[g, s]
    for g in range(len(state)):
        for s in range(first, last):
            state[g, s] = (state[g, s] + slip * spare[0, s]) * emission[g, grade]


@njit(nogil=True, cache=True, error_model="numpy")
def _rehabilitate(matrix: np.ndarray, state: np.ndarray) -> None:
    for j in range(len(state)):  # in place, since no grade gets worse
        for s in range(state.shape[1]):
            total = 0.0
            for i in range(j, len(state)):
                total += state[i, s] * matrix[i, j]
            state[j, s] = total


@njit(nogil=True, cache=True, error_model="numpy")
def _likelihoods(
    table: np.ndarray,
    first_grades: np.ndarray,
    emission: np.ndarray,
    rehabilitation: np.ndarray,
    start_year: np.ndarray,
    starts_new: np.ndarray,
    bounds: np.ndarray,
    year: np.ndarray,
    event: np.ndarray,
) -> np.ndarray:
    size, slowest, speeds = table.shape[2], np.int64(0), table.shape[3]  # a literal 0 would compile callees twice
    found, state, spare = np.zeros((start_year.size, speeds)), np.empty((size, speeds)), np.empty((size, speeds))
    for asset in range(start_year.size):
        for g in range(size):
            chance = 1.0 * (g == 0) if starts_new[asset] else first_grades[g]
            for s in range(speeds):
                state[g, s] = chance
        now = start_year[asset]
        for index in range(bounds[asset], bounds[asset + 1]):
            _move(table, year[index] - now, state, spare, slowest, speeds)
            now = year[index]
            if event[index] == REHABILITATION:
                _rehabilitate(rehabilitation, state)
            elif event[index] >= 0:
                _observe(emission, event[index], state, spare, slowest, speeds)
        for g in range(size):
            for s in range(speeds):
                found[asset, s] += state[g, s]
    return found


@njit(nogil=True, cache=True, error_model="numpy")
def _smooth(
    past: np.ndarray,
    future: np.ndarray,
    first_grades: np.ndarray,
    emission: np.ndarray,
    rehabilitation: np.ndarray,
    start_year: np.ndarray,
    starts_new: np.ndarray,
    bounds: np.ndarray,
    year: np.ndarray,
    event: np.ndarray,
    asked: np.ndarray,
    mean: np.ndarray,
    sd: np.ndarray,
    survey_ratio: np.ndarray,
) -> np.ndarray:
    """The forward pass up to the year asked; then, if more was seen later, on from each grade in turn."""
    size, speeds, step = past.shape[2], past.shape[3], _LOG_SPEEDS[1] - _LOG_SPEEDS[0]
    found = np.zeros((start_year.size, size))
    joint, onward, spare = np.zeros((size, speeds)), np.zeros((size, speeds)), np.empty((size, speeds))
    for asset in range(start_year.size):
        low = max(int((mean[asset] - _REACH * sd[asset] - _LOG_SPEEDS[0]) / step), 0)
        high = min(int((mean[asset] + _REACH * sd[asset] - _LOG_SPEEDS[0]) / step) + 2, speeds)
        when, seen_until, is_inspected = max(asked[asset], start_year[asset]), start_year[asset], False
        middle = bounds[asset]
        for index in range(bounds[asset], bounds[asset + 1]):
            middle += year[index] <= when
            if event[index] != REHABILITATION:
                seen_until, is_inspected = year[index], event[index] >= 0
        for branch in range(-1, size if when < seen_until else 0):
            state = joint if branch < 0 else onward
            for g in range(size):
                chance = 1.0 * (g == max(branch, 0)) if branch >= 0 or starts_new[asset] else first_grades[g]
                for s in range(low, high):
                    state[g, s] = chance
            now, first, last = (
                (start_year[asset], bounds[asset], middle) if branch < 0 else (when, middle, bounds[asset + 1])
            )
            for index in range(first, last):
                _move(past if now < seen_until else future, year[index] - now, state, spare, low, high)
                now = year[index]
                if event[index] == REHABILITATION:
                    _rehabilitate(rehabilitation, state)
                elif event[index] == SURVEY:
                    for g in range(size):
                        for s in range(low, high):
                            state[g, s] *= survey_ratio[asset, g]
                else:
                    _observe(emission, event[index], state, spare, low, high)
            if branch < 0:
                _move(past if now < seen_until else future, when - now, state, spare, low, high)
                continue
            for s in range(low, high):
                total = 0.0
                for g in range(size):
                    total += onward[g, s]
                joint[branch, s] *= total
        for s in range(low, high):
            weight, total = math.exp(-0.5 * ((_LOG_SPEEDS[s] - mean[asset]) / sd[asset]) ** 2), 1e-300
            for g in range(size):
                total += joint[g, s]
            for g in range(size):
                # The speed already heeds an inspection, but not a survey's ratio.
                found[asset, g] += joint[g, s] * (weight / total if is_inspected else weight)
        total = 0.0
        for g in range(size):
            total += found[asset, g]
        for g in range(size):
            found[asset, g] /= total
    return found
