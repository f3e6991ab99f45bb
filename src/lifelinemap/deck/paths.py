"""The unseen grades between inspections, and an exact Metropolis–Hastings update of them.

A path says when, within each step, a panel left each grade. Hazards are constant during a step, so given the paths
the log-likelihood is a sum over panels, grades and steps of

    (1 if the panel left the grade, else 0) · log λ − (years spent in the grade) · λ.

Integrating the moments of leaving out of it gives back the product of one-step transition probabilities.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifelinemap.deck.hazards import REORDER, Effects, Weights, fill_hazards, smooth, span_weights
from lifelinemap.deck.spans import UNSEEN, Span, span_history
from lifelinemap.jit import njit

_ETA, _SOJOURN, _EXITS = range(3)


class Decks(NamedTuple):
    """Every span's arrays end to end, so that one kernel call covers them all."""

    starts: np.ndarray
    """(spans + 1, 4): where each span's panels, steps, panel-steps and stretches begin."""
    neighbours: np.ndarray
    design: np.ndarray
    step_years: np.ndarray
    stretches: np.ndarray
    assumed: np.ndarray
    """By panel-step: the grade where it is known, and 0 elsewhere."""
    crude_hazards: np.ndarray
    """Moves per year in each grade, counted without a model. Only proposals and starting values use them."""


class Paths(NamedTuple):
    """Flat for all spans. For one span, `grades` is (panels, steps) and the others are (panels, I − 1, steps)."""

    grades: np.ndarray
    """At the start of the step."""
    sojourn: np.ndarray
    exits: np.ndarray


def pack_decks(spans: Sequence[Span], grade_count: int) -> Decks:
    """The spans that were inspected more than once, ready for the sampler."""
    spans = [span for span in spans if len(span.years) > 1]
    histories = [span_history(span) for span in spans]
    sizes = [(len(h.known), len(h.step_years), h.known[:, :-1].size, len(h.stretches)) for h in histories]
    moves, years = np.full(grade_count, 0.5), np.full(grade_count, 5.0)
    for history in histories:
        _, first, end, before, after = history.stretches[history.stretches[:, 4] != UNSEEN].T
        elapsed = np.concatenate([[0], np.cumsum(history.step_years)])
        for grade in range(grade_count - 1):
            moves[grade] += np.sum((before <= grade) & (grade < after))
            share = ((before <= grade) & (grade <= after)) / (after - before + 1)
            years[grade] += share @ (elapsed[end] - elapsed[first])
    return Decks(
        np.cumsum([(0, 0, 0, 0), *sizes], axis=0, dtype=np.int64),
        np.concatenate([span.neighbours for span in spans]),
        np.concatenate([span.design for span in spans]),
        np.concatenate([history.step_years for history in histories]),
        np.concatenate([history.stretches for history in histories]),
        np.concatenate([np.maximum(history.known[:, :-1], 0).ravel() for history in histories]).astype(np.uint8),
        (moves / years)[:-1],
    )


def starting_paths(decks: Decks, effects: Effects, rng: np.random.Generator) -> Paths:
    """Random paths that agree with the inspections."""
    size = decks.assumed.size * len(effects.beta)
    paths = Paths(decks.assumed.copy(), np.zeros(size), np.zeros(size, dtype=np.uint8))
    update_paths(decks, paths, effects, rng, True)
    return paths


@njit(nogil=True, cache=True)
def span_view(decks: Decks, paths: Paths, effects: Effects, span: int) -> tuple[Weights, Paths]:
    """One span's weights, and its part of `paths` in shape."""
    start, end = decks.starts[span], decks.starts[span + 1]
    beta, spread, smoothing = effects
    shape = (end[0] - start[0], len(beta), end[1] - start[1])
    low, high = start[2] * len(beta), end[2] * len(beta)
    weights = span_weights(
        decks.neighbours[start[0] : end[0]], decks.design[start[0] : end[0]], beta, spread, smoothing
    )
    grades = paths.grades[start[2] : end[2]].reshape(shape[0], shape[2])
    return weights, Paths(grades, paths.sojourn[low:high].reshape(shape), paths.exits[low:high].reshape(shape))


@njit(nogil=True, cache=True, error_model="numpy")
def update_paths(decks: Decks, paths: Paths, effects: Effects, rng: np.random.Generator, is_start: bool) -> None:
    """Propose a whole new path for every stretch in which a panel moved or may have, and accept or reject it.

    The acceptance ratio holds the panel's own likelihood and that of every other panel, whose hazards change with
    its grade. `is_start` accepts everything.
    """
    stretches, crude, is_linked = decks.stretches, decks.crude_hazards, False
    for effect in effects.spread.flat:
        is_linked |= effect != 0
    for span in range(len(decks.starts) - 1):
        weights, (grades, sojourn, exits) = span_view(decks, paths, effects, span)
        neighbours, multipliers = weights.neighbours, weights.multipliers
        start, end = decks.starts[span], decks.starts[span + 1]
        panels, stages, steps = sojourn.shape
        current, state = _state_by_step(weights, grades, sojourn, exits)
        influence = np.zeros((panels, panels))  # of each panel's η on each panel's λ
        if is_linked:
            for panel in range(panels):
                influence[panel, panel] = 1.0
            smooth(weights.band, influence)
        elapsed, moments = np.zeros(steps + 1), np.empty(stages + 1)
        for step in range(steps):
            elapsed[step + 1] = elapsed[step] + decks.step_years[start[1] + step]
        new_grades = np.empty(steps, np.uint8)
        new_sojourn, new_exits = np.empty((stages, steps)), np.empty((stages, steps), np.uint8)
        for row in range(start[3], end[3]):
            panel, first, last = stretches[row, 0], stretches[row, 1], stretches[row, 2]
            before, after = stretches[row, 3], stretches[row, 4]
            if before in (after, stages) and not is_start:
                continue
            _draw_moments(elapsed[last] - elapsed[first], before, after, crude, rng, moments)
            _lay_path(elapsed, first, last, before, moments, new_grades, new_sojourn, new_exits)
            reached = stages if after == UNSEEN else min(after + 1, stages)
            gain, ratio = 0.0, 1.0
            for step in range(first, last):
                old, new = grades[panel, step], new_grades[step]
                if is_linked and new != old:
                    gain += _regrade(neighbours, multipliers, influence, current, state, panel, step, old, new)
                for stage in range(before, reached):
                    # A path with an open end was proposed from the crude hazards, any other with a flat density.
                    hazard, proposed = current[step, stage, panel], crude[stage]
                    longer = new_sojourn[stage, step] - state[step, stage, _SOJOURN, panel]
                    gain -= longer * (hazard - proposed if after == UNSEEN else hazard)
                    if new_exits[stage, step] != exits[panel, stage, step]:
                        ratio *= hazard / proposed if new_exits[stage, step] else proposed / hazard
            is_accepted = is_start or rng.random() < ratio * math.exp(gain)
            for step in range(first, last):
                old, new = grades[panel, step], new_grades[step]
                if is_accepted:
                    grades[panel, step] = new
                    for stage in range(before, reached):
                        sojourn[panel, stage, step] = state[step, stage, _SOJOURN, panel] = new_sojourn[stage, step]
                        exits[panel, stage, step] = state[step, stage, _EXITS, panel] = new_exits[stage, step]
                elif is_linked and new != old:
                    _regrade(neighbours, multipliers, influence, current, state, panel, step, new, old)


@njit(nogil=True, cache=True)
def _state_by_step(
    weights: Weights, grades: np.ndarray, sojourn: np.ndarray, exits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """λ as (steps, I − 1, panels), and η and the paths as (steps, I − 1, 3, panels).

    What one regrading touches then lies together in memory. λ is apart so that the loop that writes it vectorises.
    """
    panels, stages, steps = sojourn.shape
    eta, hazards, state = np.empty(sojourn.shape), np.empty(sojourn.shape), np.empty((steps, stages, 3, panels))
    current = np.empty((steps, stages, panels))
    fill_hazards(weights, grades, eta, hazards)
    for stage in range(stages):
        for step in range(steps):
            for panel in range(panels):
                state[step, stage, _ETA, panel] = eta[panel, stage, step]
                current[step, stage, panel] = hazards[panel, stage, step]
                state[step, stage, _SOJOURN, panel] = sojourn[panel, stage, step]
                state[step, stage, _EXITS, panel] = exits[panel, stage, step]
    return current, state


@njit(nogil=True, cache=True, error_model="numpy")
def _draw_moments(
    length: float, before: int, after: int, crude: np.ndarray, rng: np.random.Generator, moments: np.ndarray
) -> None:
    """Fill `moments` with the time at which each grade from `before` is left, ending in infinity."""
    if after == UNSEEN:
        time = 0.0
        for stage in range(before, len(crude)):
            time -= math.log(1.0 - rng.random()) / crude[stage]
            moments[stage] = time
        moments[len(crude)] = math.inf
        return
    for stage in range(before, after):  # sorted as they are drawn
        time = rng.random() * length
        place = stage
        while place > before and moments[place - 1] > time:
            moments[place] = moments[place - 1]
            place -= 1
        moments[place] = time
    moments[after] = math.inf


@njit(nogil=True, cache=True)
def _lay_path(
    elapsed: np.ndarray,
    first: int,
    last: int,
    grade: int,
    moments: np.ndarray,
    grades: np.ndarray,
    sojourn: np.ndarray,
    exits: np.ndarray,
) -> None:
    time = 0.0
    for step in range(first, last):
        grades[step] = grade
        for stage in range(len(exits)):
            sojourn[stage, step] = 0.0
            exits[stage, step] = 0
        step_end = elapsed[step + 1] - elapsed[first]
        while moments[grade] <= step_end:
            sojourn[grade, step] = moments[grade] - time
            exits[grade, step] = 1
            time = moments[grade]
            grade += 1
        if grade < len(exits):
            sojourn[grade, step] = step_end - time
        time = step_end


@njit(nogil=True, cache=True, fastmath=REORDER, error_model="numpy")
def _regrade(
    neighbours: np.ndarray,
    multipliers: np.ndarray,
    influence: np.ndarray,
    current: np.ndarray,
    state: np.ndarray,
    panel: int,
    step: int,
    old: int,
    new: int,
) -> float:
    """Update η and λ for a panel that starts `step` in another grade. Returns the change in log-likelihood."""
    back, ahead, near, far = neighbours[panel, 0], neighbours[panel, 1], neighbours[panel, 2], neighbours[panel, 3]
    gain, ratio = 0.0, 1.0
    for stage in range(max(old, new)):
        along = multipliers[0, stage, new] / multipliers[0, stage, old] - 1.0
        across = multipliers[1, stage, new] / multipliers[1, stage, old] - 1.0
        to_back = (back != panel) * along * state[step, stage, _ETA, back]
        to_ahead = (ahead != panel) * along * state[step, stage, _ETA, ahead]
        to_near = (near != panel) * across * state[step, stage, _ETA, near]
        to_far = (far != panel) * across * state[step, stage, _ETA, far]
        state[step, stage, _ETA, back] += to_back
        state[step, stage, _ETA, ahead] += to_ahead
        state[step, stage, _ETA, near] += to_near
        state[step, stage, _ETA, far] += to_far
        for other in range(len(influence)):
            change = to_back * influence[back, other] + to_ahead * influence[ahead, other]
            change += to_near * influence[near, other] + to_far * influence[far, other]
            hazard = current[step, stage, other]
            ratio *= 1.0 + state[step, stage, _EXITS, other] * change / hazard
            gain -= change * state[step, stage, _SOJOURN, other]
            current[step, stage, other] = hazard + change
    return gain + math.log(ratio)
