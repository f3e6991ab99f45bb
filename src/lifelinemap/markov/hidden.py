"""Fitting the hidden Markov model: at one speed for all, or with a normal prior on each asset's log speed."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lifelinemap.jit import njit
from lifelinemap.markov.forward import REHABILITATION, Timelines, log_likelihoods
from lifelinemap.markov.process import Process
from lifelinemap.markov.speeds import cubic_weights

FEWEST_REVISITS = 20
"""With fewer, neither repairs nor misgrading are fitted, and a grade that improves starts its history afresh."""

_LOG_SPEEDS = np.linspace(-5.6, 5.6, 32)
_HAZARD_SD, _OTHER_SD = 2.0, 1.5  # of the priors on the logs
_USUAL_ODDS, _USUAL_SHORTFALL, _USUAL_REPAIR_RATE = 0.05, 0.15, 0.02
_NUDGE = 1e-5
_MOST_STEPS = 200
_NEGLIGIBLE = 11.0  # log density below the peak
_MOST_NODES = 400


@dataclass(frozen=True)
class Prior:
    """Independent normals on `Process.log_parameters`."""

    centre: np.ndarray
    sd: np.ndarray

    @classmethod
    def around(cls, guess: Process) -> "Prior":
        centre = guess.log_parameters
        return cls(centre, np.where(np.arange(len(centre)) < len(guess.hazards), _HAZARD_SD, _OTHER_SD))

    def log_density(self, point: np.ndarray) -> float:
        return float(-np.sum(((point - self.centre) / self.sd) ** 2) / 2)

    def scoring(self, point: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log posterior's gradient, and its information from the outer product of the assets' `scores`."""
        total = scores.sum(axis=0)
        # For a grade that is never left the scores barely vary, and it is their sum that equals the curvature.
        information = scores.T @ scores + np.diag(np.abs(total) + self.sd**-2)
        return total - (point - self.centre) / self.sd**2, information


@dataclass(frozen=True)
class Tilted:
    """Each asset's log speed under a normal prior times its likelihood."""

    log_evidence: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    weights: np.ndarray
    """(assets, speeds): they average anything known on the grid of speeds."""


class SpeedLikelihood:
    """Each asset's log likelihood on a grid of speeds, under one process."""

    def __init__(self, process: Process, timelines: Timelines) -> None:
        self.process, self.timelines = process, timelines
        self.grid = log_likelihoods(process, timelines, _LOG_SPEEDS)

    def at(self, log_parameters: np.ndarray) -> "SpeedLikelihood":
        return SpeedLikelihood(self.process.with_log_parameters(log_parameters), self.timelines)

    def tilt(self, mean: np.ndarray, variance: np.ndarray) -> Tilted:
        return tilt(self.grid, mean, variance)

    def scores(self, tilted: Tilted, count: int | None = None) -> np.ndarray:
        """(assets, parameters): the gradient of `log_evidence` in the first `count` log parameters."""

        def score(nudged: Process) -> np.ndarray:
            change = log_likelihoods(nudged, self.timelines, _LOG_SPEEDS)
            change -= self.grid  # in place: these grids are a large network's peak of memory
            return np.einsum("ij,ij->i", tilted.weights, change)

        return np.column_stack([score(nudged) for nudged in _nudged(self.process)[:count]]) / _NUDGE


def tilt(grid: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> Tilted:
    """Multiply the priors log ε ~ N(`mean`, `variance`) by likelihoods such as `SpeedLikelihood.grid`."""
    moments, weights = _tilt(grid, np.array(mean, float), np.array(variance, float))
    return Tilted(moments[0], moments[1], moments[2], weights)


def first_guess(timelines: Timelines, grades: int) -> Process:
    """Crude rates, with only those parts of the model that the histories can identify."""
    asset = np.repeat(np.arange(len(timelines)), np.diff(timelines.bounds))
    is_first = np.diff(asset, prepend=-1) != 0
    gap = np.where(is_first, timelines.year - timelines.start_year[asset], np.diff(timelines.year, prepend=0.0))
    before, after = np.where(is_first, 0, np.roll(timelines.event, 1)), timelines.event
    counted = (after >= 0) & (~is_first | timelines.starts_new[asset])
    lost = np.maximum(after - np.maximum(before, 0), 0)[counted].sum()
    guess = Process.of_hazards(np.full(grades - 1, (lost + 0.5) / max(gap[counted].sum(), 1.0)))
    first_seen = after[after >= 0][np.diff(asset[after >= 0], prepend=-1) != 0]
    guess = replace(
        guess, first_grades=(np.bincount(first_seen, minlength=grades) + 0.5) / (len(first_seen) + grades / 2)
    )
    if np.any(after == REHABILITATION):
        guess = replace(guess, rehab_shortfall=_USUAL_SHORTFALL)
    revisits = ~is_first & (before >= 0) & (after >= 0)
    improved = int(np.sum(revisits & (after < before)))
    if revisits.sum() < FEWEST_REVISITS or not improved:
        return guess
    # Half of the improvements are put down to each cause, and repairs are likelier in worse grades.
    rates = (
        min(improved / 2 / gap[revisits & (before > 0)].sum(), _USUAL_REPAIR_RATE) * np.geomspace(0.1, 1, grades)[1:]
    )
    odds = np.full(2, min(improved / revisits.sum() / 2, _USUAL_ODDS))
    return replace(guess, repair_rates=rates, misgrading_odds=odds, repair_shortfall=_USUAL_SHORTFALL)


def fit_process(timelines: Timelines, start: Process, prior: Prior, tolerance: float = 0.01) -> tuple[Process, float]:
    """The posterior mode when every speed is 1, and its log likelihood.

    Scoring steps are taken until the next would gain less than `tolerance` in log density.
    """

    def each_asset(process: Process) -> np.ndarray:
        return log_likelihoods(process, timelines, np.zeros(1))[:, 0]

    process, point, values = start, start.log_parameters, each_asset(start)
    for _ in range(_MOST_STEPS):
        scores = np.column_stack([each_asset(nudged) - values for nudged in _nudged(process)]) / _NUDGE
        slope, information = prior.scoring(point, scores)
        step = np.linalg.solve(information, slope)
        if step @ slope < 2 * tolerance:
            break
        height, step = values.sum() + prior.log_density(point), step / max(1.0, np.abs(step).max())
        for _ in range(8):
            tried = each_asset(start.with_log_parameters(point + step))
            if tried.sum() + prior.log_density(point + step) > height:
                break
            step /= 2
        else:
            break
        process, point, values = start.with_log_parameters(point + step), point + step, tried
    return process, float(values.sum())


def _nudged(process: Process) -> list[Process]:
    point = process.log_parameters
    return [process.with_log_parameters(point + nudge) for nudge in _NUDGE * np.eye(len(point))]


@njit(nogil=True, cache=True, fastmath={"contract"}, error_model="numpy")
def _tilt(grid: np.ndarray, centre: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The trapezoid rule, walking out both ways from the prior's centre until the integrand is negligible."""
    assets, size = grid.shape
    spacing = _LOG_SPEEDS[1] - _LOG_SPEEDS[0]
    moments, weights = np.zeros((3, assets)), np.zeros((assets, size))
    nodes, heights = np.empty(_MOST_NODES), np.empty(_MOST_NODES)
    for asset in range(assets):
        precision = 1.0 / variance[asset]
        step, count, peak = 1.0 / math.sqrt(precision + 8.0), 0, -np.inf
        for stride in (step, -step):
            x = centre[asset] + min(stride, 0.0)
            while count < _MOST_NODES:
                k, a, b, c, d = cubic_weights((x - _LOG_SPEEDS[0]) / spacing, size)
                height = a * grid[asset, k] + b * grid[asset, k + 1] + c * grid[asset, k + 2] + d * grid[asset, k + 3]
                height -= 0.5 * precision * (x - centre[asset]) ** 2
                peak = max(peak, height)
                if height < peak - _NEGLIGIBLE:
                    break
                nodes[count], heights[count] = x, height
                count, x = count + 1, x + stride
        total = first = second = 0.0
        for node in range(count):
            weight, x = math.exp(heights[node] - peak), nodes[node]
            total, first, second = total + weight, first + weight * x, second + weight * x * x
            k, a, b, c, d = cubic_weights((x - _LOG_SPEEDS[0]) / spacing, size)
            weights[asset, k] += weight * a
            weights[asset, k + 1] += weight * b
            weights[asset, k + 2] += weight * c
            weights[asset, k + 3] += weight * d
        for k in range(size):
            weights[asset, k] /= total
        moments[0, asset] = peak + 0.5 * math.log(precision / (2 * math.pi)) + math.log(total * step)
        moments[1, asset], moments[2, asset] = first / total, max(second / total - (first / total) ** 2, 1e-9)
    return moments, weights
