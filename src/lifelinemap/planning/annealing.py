"""Improve a small schedule by simulated annealing. Each step forces one work in, evicts others, and refills."""

import math

import numpy as np

from lifelinemap.jit import njit

_STEPS = 10_000
_FIRST_HEAT = 0.08  # of one work's mean gain


@njit(nogil=True, cache=True)
def anneal(
    gain: np.ndarray,
    cost: np.ndarray,
    money: np.ndarray,
    prices: np.ndarray,
    year: np.ndarray,
    action: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The best `year` and `action` found, starting from these. The assets come in order of gain for money."""
    actions, span, count = gain.shape
    room = money.copy()
    value = best = _settle(gain, cost, money, year, action, room)
    heat, best_year, best_action = _FIRST_HEAT * value / max((year >= 0).sum(), 1), year, action
    for step in range(_STEPS):
        asset, when, how = int(count * rng.random()), int(span * rng.random()), int(actions * rng.random())
        if gain[how, when, asset] <= 0 or cost[how, asset] > money[when]:
            continue
        new_year, new_action = year.copy(), action.copy()
        new_year[asset], new_action[asset] = when, how
        _settle(gain, cost, money, new_year, new_action, room)
        while room[when] < -1e-12 * money[when]:
            other = int(count * rng.random())
            if new_year[other] == when and other != asset:
                new_year[other] = -1
                room[when] += cost[new_action[other], other]
        first = int(count * rng.random()) * (step % 2)
        for thrift in (1.3 * rng.random(), 0.0):
            _refill(gain, cost, thrift * prices, new_year, new_action, room, first)
        new_value = _settle(gain, cost, money, new_year, new_action, room)
        if new_value - value > heat * (1 - step / _STEPS) * math.log(1 - rng.random()):
            year, action, value = new_year, new_action, new_value
            if value > best:
                best_year, best_action, best = year, action, value
    return best_year, best_action


@njit(nogil=True, cache=True)
def _settle(
    gain: np.ndarray, cost: np.ndarray, money: np.ndarray, year: np.ndarray, action: np.ndarray, room: np.ndarray
) -> float:
    """The schedule's gain. What it leaves of each year's money goes into `room`."""
    value = 0.0
    for when in range(len(money)):
        room[when] = money[when]
    for asset in range(len(year)):
        if year[asset] >= 0:
            value += gain[action[asset], year[asset], asset]
            room[year[asset]] -= cost[action[asset], asset]
    return value


@njit(nogil=True, cache=True)
def _refill(
    gain: np.ndarray,
    cost: np.ndarray,
    prices: np.ndarray,
    year: np.ndarray,
    action: np.ndarray,
    room: np.ndarray,
    first: int,
) -> None:
    """From `first` on and round again, give each asset without work the one that fits and best repays its price."""
    most = room.max()
    for turn in range(len(year)):
        asset, best = (first + turn) % len(year), 0.0
        if year[asset] >= 0:
            continue
        for how in range(len(cost)):
            for when in range(len(room) if cost[how, asset] <= most else 0):
                surplus = gain[how, when, asset] - prices[when] * cost[how, asset]
                if cost[how, asset] <= room[when] and surplus > best:
                    year[asset], action[asset], best = when, how, surplus
        if best > 0:
            room[year[asset]] -= cost[action[asset], asset]
            most = room.max()
