"""From a fit to each asset's grade probabilities in any year, and the years it has left."""

import math

import numpy as np

from lifelinemap.condition.fit import Fit
from lifelinemap.condition.network import Network
from lifelinemap.jit import njit
from lifelinemap.markov.forward import state_probabilities
from lifelinemap.markov.speeds import locate, time_table
from lifelinemap.markov.transition import transition_row

_NEGLIGIBLE = 11.0  # log density below the peak


def probabilities_in(
    network: Network, fit: Fit, year: float | np.ndarray, repairs: bool = False, *, to_the_day: bool = False
) -> np.ndarray:
    """(assets, grades). Each asset goes on from its latest inspection up to the end of `year`, or from installation.

    For a year in the past, the inspections after it are heeded as well. `year` may be one for each asset. With
    `repairs`, those go on as before; without, none is made after an asset was last seen. With `to_the_day`, an
    inspection later in the same calendar year still lies ahead.
    """
    found, year = network.inspections, np.broadcast_to(year, len(network)).astype(float)
    if not network.shows_ageing:
        year = network.last_seen
    start, since = np.zeros(len(network), dtype=np.int64), network.install_year.copy()
    past = found.year <= year[found.asset] if to_the_day else found.year < np.floor(year[found.asset]) + 1
    latest = found.where(past).last
    start[latest.asset], since[latest.asset] = latest.grade, latest.year
    if fit.process is not None:
        year[latest.asset] = np.maximum(year[latest.asset], latest.year)
        future = fit.continuing if repairs and fit.continuing else fit.process.without_repairs()
        ratio = np.ones((len(network), len(network.grades))) if fit.survey_ratio is None else fit.survey_ratio
        return state_probabilities(fit.process, future, network.timelines(), year, fit.log_speed, ratio)
    end, until, following = np.full(len(network), -1), np.zeros(len(network)), found.where(~past).first
    end[following.asset], until[following.asset] = following.grade, following.year - year[following.asset]
    return move_on(fit, np.arange(len(network)), start, year - since, end, until)


def move_on(
    fit: Fit,
    assets: np.ndarray,
    start: np.ndarray,
    years: np.ndarray,
    end: np.ndarray | None = None,
    until: np.ndarray | None = None,
) -> np.ndarray:
    """Grade probabilities `years` after being in grade `start`, averaged over each asset's uncertain speed.

    Where `end` is not −1, the asset is known to be in that grade `until` years later still.
    """
    if end is None or until is None:
        end, until = np.full(len(assets), -1), np.zeros(len(assets))
    start, years = start.astype(np.int64), np.maximum(years.astype(float), 0.0)
    end = np.where(end < start, -1, end).astype(np.int64)  # a repair says nothing of the time before it
    if fit.asset_hazards is not None:
        return _at_own_hazards(fit.asset_hazards[assets], start, years, end, until)
    speed = fit.speed[assets]
    variance = np.maximum((fit.speed_sd[assets] / speed) ** 2, 1e-10)
    centre = np.log(speed)
    if not fit.is_gamma:
        variance = np.log1p(variance)
        centre -= variance / 2
    return _over_speeds(time_table(np.array(fit.hazards)), fit.is_gamma, centre, variance, start, years, end, until)


def years_per_grade(fit: Fit, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
    """(assets, grades − 1): the expected stay in each grade at the asset's middle speed."""
    hazards = np.outer(fit.middle_speed[rows], fit.hazards) if fit.asset_hazards is None else fit.asset_hazards[rows]
    return 1 / hazards


def years_until(fit: Fit, probabilities: np.ndarray, grade: int, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
    """Expected years until each asset reaches `grade` (from 0), counting 0 for the chance that it already has."""
    not_yet_left = np.cumsum(probabilities[:, :grade], axis=1)
    return np.sum(not_yet_left * years_per_grade(fit, rows)[:, :grade], axis=1)


@njit(nogil=True, cache=True, fastmath={"contract"}, error_model="numpy")
def _over_speeds(
    table: np.ndarray,
    gamma: bool,
    centre: np.ndarray,
    variance: np.ndarray,
    start: np.ndarray,
    years: np.ndarray,
    end: np.ndarray,
    until: np.ndarray,
) -> np.ndarray:
    """∫ density(x)·Π(eˣ·years)[start] dx by the trapezoid rule; x − centre is normal, or the log of a gamma."""
    size = table.shape[1]
    chances, row = np.zeros((start.size, size)), np.empty(size)
    for asset in range(start.size):
        i, j, precision = start[asset], end[asset], 1 / variance[asset]
        if years[asset] == 0:
            chances[asset, i] = 1.0
            continue
        step, total = 1 / math.sqrt(precision + size - i), 0.0
        log_years = centre[asset] + math.log(years[asset])
        for stride in (step, -step):
            x = min(stride, 0.0)
            while True:
                height = precision * (x - math.exp(x) + 1 if gamma else -0.5 * x * x)
                if not height > -_NEGLIGIBLE:
                    break
                k, a, b, c, d = locate(x + log_years, len(table))
                for g in range(i, size):
                    row[g] = a * table[k, i, g] + b * table[k + 1, i, g] + c * table[k + 2, i, g]
                    row[g] = max(row[g] + d * table[k + 3, i, g], 1e-100)
                if j >= 0:
                    k = locate(x + centre[asset] + math.log(until[asset]), len(table))[0]
                    for g in range(i, size):
                        row[g] *= table[k + 1, g, j] + table[k + 2, g, j] + (1e-100 if g <= j else 0.0)
                weight, row_total = math.exp(height), 0.0
                for g in range(i, size):
                    row_total += row[g]
                for g in range(i, size):
                    chances[asset, g] += weight / row_total * row[g]
                total, x = total + weight, x + stride
        for g in range(i, size):
            chances[asset, g] = min(chances[asset, g] / total, 1.0)
    return chances


@njit(nogil=True, cache=True, error_model="numpy")
def _at_own_hazards(
    hazards: np.ndarray, start: np.ndarray, years: np.ndarray, end: np.ndarray, until: np.ndarray
) -> np.ndarray:
    """Π(years)[start, g], times Π(until)[g, end] and rescaled where the end is known."""
    size = hazards.shape[1] + 1
    chances, onward = np.zeros((start.size, size)), np.empty(size)
    for asset in range(start.size):
        transition_row(hazards[asset], start[asset], years[asset], chances[asset])
        total = 0.0
        for g in range(start[asset], size):
            if end[asset] >= 0:
                transition_row(hazards[asset], g, until[asset], onward)
                chances[asset, g] *= onward[end[asset]] + (1e-100 if g <= end[asset] else 0.0)
            total += chances[asset, g]
        for g in range(size):
            chances[asset, g] /= total
    return chances
