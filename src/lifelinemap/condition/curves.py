"""How one asset, and a typical one, go down the grades over the years."""

from dataclasses import replace

import numpy as np

from lifelinemap.condition.forecast import Forecast
from lifelinemap.condition.outlook import move_on
from lifelinemap.markov.transition import transition_matrix


def typical_chances(hazards: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """(ages, grades) for an asset of speed 1 that started new."""
    return np.array([transition_matrix(hazards, max(age, 0))[0] for age in ages])


def yearly_hazard(hazards: np.ndarray, ages: np.ndarray, grade: int) -> np.ndarray:
    """The rate at which a typical asset that has not yet reached `grade` (from 0) reaches it, at each age."""
    chances = typical_chances(hazards, ages)[:, :grade]
    return hazards[grade - 1] * chances[:, -1] / np.maximum(chances.sum(axis=1), 1e-300)


def asset_curves(forecast: Forecast, asset: int, years: np.ndarray) -> np.ndarray:
    """(3, years): the expected grade (from 1), and the same were the speed at either end of its 90% interval."""
    network, fit = forecast.network, forecast.fit
    own = network.inspections.where(network.inspections.asset == asset)
    dates = np.concatenate([[min([network.install_year[asset], *own.year])], own.year, [np.inf]])
    grades = np.concatenate([[0], own.grade, [-1]])
    latest = np.maximum(np.searchsorted(dates, years, side="right") - 1, 0)
    rows = np.array([asset])
    speed = np.concatenate([fit.speed[rows], fit.speed_quantile(0.05, rows), fit.speed_quantile(0.95, rows)])
    hazards = None if fit.asset_hazards is None else np.outer(speed / speed[0], fit.asset_hazards[asset])
    three = replace(fit, speed=speed, speed_sd=np.array([fit.speed_sd[asset], 0, 0]), asset_hazards=hazards)
    stretch = (grades[latest], years - dates[latest], grades[latest + 1], dates[latest + 1] - years)
    scale = np.arange(1, len(network.grades) + 1)
    return np.array([move_on(three, np.full(len(years), which), *stretch) @ scale for which in range(3)])
