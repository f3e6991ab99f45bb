"""Extremely randomised trees (Geurts, Ernst and Wehenkel, 2006) for an ordered outcome.

Splits minimise the ranked probability score, and each node is shrunk towards its parent. A tree answers its questions
as soon as it is grown and is then dropped, so nothing has to be stored. scikit-learn's trees take categories only as
indicators, and are too slow to grow again for every fold of the self-test.
"""

from dataclasses import dataclass

import numpy as np

from lifelinemap.jit import njit
from lifelinemap.tasks import run_tasks

_IN_BAG = 0.75
_MOST_IN_BAG = 10_000
_LEAF = 2
_SHRINKAGE = 4.0  # in assets
_BATCH = 25


@dataclass(frozen=True)
class Answers:
    """Grade probabilities, one row per asset."""

    asked: np.ndarray
    out_of_bag: np.ndarray
    """For the assets learned from, by the trees that did not see them."""
    importance: np.ndarray
    """For each column: the out-of-bag covariance of its splits with what was left to explain. Noise scores about 0."""


def ask_forest(
    known: np.ndarray, grade: np.ndarray, grades: int, asked: np.ndarray, is_category: np.ndarray, trees: int, seed: int
) -> Answers:
    """Learn `grade` (from 0) from the rows of `known`, and answer for the rows of `asked`.

    At a split on a value that is NaN, an asset goes either way at random.
    """
    below = (grade[:, None] <= np.arange(grades - 1)).astype(float)
    columns, asked = np.array(known.T, np.float32, order="C"), np.array(asked, np.float32, order="C")

    def grow(batch: int) -> tuple[np.ndarray, ...]:
        tries = int(np.clip(len(columns) // (1 + batch % 2), 6, 30))  # greedy trees and wilder ones, in turn
        return _grow(columns, below, asked, is_category, tries, _BATCH, (seed * 1009 + batch) % 2**31)

    batches = run_tasks(grow, range(-(-trees // _BATCH)), local=True)
    answers, left_out, counts, gains = (np.sum(parts, axis=0) for parts in zip(*batches, strict=True))
    left_out = (left_out + 1e-6 * below.mean(axis=0)) / (counts[:, None] + 1e-6)
    answers /= _BATCH * len(batches)
    for_asked, for_known = (np.diff(each, prepend=0.0, append=1.0).clip(0) for each in (answers, left_out))
    return Answers(for_asked, for_known, gains / max(counts.sum(), 1) / (grades - 1))


@njit(nogil=True, cache=True)
def _goes_left(value: float, cut: float, is_category: bool, share_left: float) -> bool:
    if value != value:
        return np.random.random() < share_left  # noqa: NPY002
    return value == cut if is_category else value <= cut


@njit(nogil=True, cache=True, fastmath={"contract", "reassoc"}, error_model="numpy")
def _best_split(
    columns: np.ndarray, below: np.ndarray, rows: np.ndarray, mean: np.ndarray, is_category: np.ndarray, tries: int
) -> tuple[int, float]:
    """The best of some random splits, each between the values of two of the `rows`. −1 if none is allowed."""
    count, best, best_cut, best_gain = len(rows), -1, 0.0, 1e-9
    left = np.empty(len(mean))
    for _ in range(tries):
        column = np.random.randint(len(columns))  # noqa: NPY002
        cut = columns[column, rows[np.random.randint(count)]]  # noqa: NPY002
        other = columns[column, rows[np.random.randint(count)]]  # noqa: NPY002
        if not is_category[column]:
            cut += np.float32(np.random.random()) * (other - cut)  # noqa: NPY002
        left[:], taken, category = 0.0, 0.0, is_category[column]
        for row in rows:
            inside = 1.0 * (columns[column, row] == cut if category else columns[column, row] <= cut)
            taken += inside
            for g in range(len(left)):
                left[g] += inside * below[row, g]
        if taken < _LEAF or count - taken < _LEAF:
            continue
        gain = 0.0
        for g in range(len(left)):
            gain += (left[g] - taken * mean[g]) ** 2 / (taken * (count - taken))
        if gain > best_gain:
            best, best_cut, best_gain = column, cut, gain
    return best, best_cut


@njit(nogil=True, cache=True, error_model="numpy")
def _grow(
    columns: np.ndarray,
    below: np.ndarray,
    asked: np.ndarray,
    is_category: np.ndarray,
    tries: int,
    trees: int,
    seed: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    np.random.seed(seed)  # noqa: NPY002  (Numba keeps a generator for each thread)
    count, cuts = below.shape
    in_bag, order = min(int(_IN_BAG * count) + 1, _MOST_IN_BAG, count), np.arange(count)
    answers, left_out = np.zeros((len(asked), cuts)), np.zeros((count, cuts))
    counts, gains = np.zeros(count), np.zeros(len(columns))
    most = 2 * in_bag + 1
    first, last, parent = np.zeros(most, np.int64), np.zeros(most, np.int64), np.zeros(most, np.int64)
    column, child, cut, share = np.zeros(most, np.int64), np.zeros(most, np.int64), np.zeros(most), np.zeros(most)
    mean, value = np.zeros((most, cuts)), np.zeros((most, cuts))
    for _ in range(trees):
        for place in range(in_bag):
            other = np.random.randint(place, count)  # noqa: NPY002
            order[place], order[other] = order[other], order[place]
        last[0], node, nodes = in_bag, 0, 1
        while node < nodes:
            rows, above = order[first[node] : last[node]], parent[node]
            for g in range(cuts):
                total = 0.0
                for row in rows:
                    total += below[row, g]
                mean[node, g] = total / len(rows)
                change = (mean[node, g] - mean[above, g]) / (1 + _SHRINKAGE / (last[above] - first[above]))
                value[node, g] = value[above, g] + change if node else mean[node, g]
            column[node] = -1
            if len(rows) >= 2 * _LEAF:
                column[node], cut[node] = _best_split(columns, below, rows, mean[node], is_category, tries)
            if column[node] >= 0:
                taken = 0
                for place in range(len(rows)):
                    if _goes_left(columns[column[node], rows[place]], cut[node], is_category[column[node]], 0.0):
                        rows[place], rows[taken] = rows[taken], rows[place]
                        taken += 1
                child[node], share[node] = nodes, taken / len(rows)
                first[nodes], last[nodes], parent[nodes] = first[node], first[node] + taken, node
                first[nodes + 1], last[nodes + 1], parent[nodes + 1] = first[node] + taken, last[node], node
                nodes += 2
            node += 1
        for row in order[in_bag : 2 * in_bag]:
            node = 0
            while column[node] >= 0:
                split = column[node]
                step = child[node] + 1 - _goes_left(columns[split, row], cut[node], is_category[split], share[node])
                for g in range(cuts):
                    gains[split] += (value[step, g] - value[node, g]) * (below[row, g] - value[node, g])
                node = step
            counts[row] += 1
            for g in range(cuts):
                left_out[row, g] += value[node, g]
        for row in range(len(asked)):
            node = 0
            while column[node] >= 0:
                split = column[node]
                node = child[node] + 1 - _goes_left(asked[row, split], cut[node], is_category[split], share[node])
            for g in range(cuts):
                answers[row, g] += value[node, g]
    return answers, left_out, counts, gains
