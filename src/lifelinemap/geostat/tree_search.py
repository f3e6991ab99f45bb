"""The kernels that walk a `neighbours.PointTree`. Each target starts from what the one before it found."""

import numpy as np

from lifelinemap.jit import njit

LEAF = 16
_POOL = 4  # neighbourhoods
_MARGIN = 0.5  # of a neighbourhood's radius
_TRIES = 16

Tree = tuple[np.ndarray, np.ndarray, np.ndarray]
"""The points' (axis, slot) along the curve, their rows, and boxes. The root is box 1, and b holds 2b and 2b + 1."""
Workspace = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
"""Candidates' squared distances and their slots, each with a spare copy for sorting; buckets; and a stack of boxes."""


@njit(nogil=True, cache=True)
def search_in_order(tree: Tree, targets: np.ndarray, before: np.ndarray, count: int) -> np.ndarray:
    """A target's neighbours lie within the previous target's radius plus the step between them."""
    found = np.empty((len(targets), count), dtype=np.int32)
    work, radius = _workspace(2 * count), np.inf
    squares, candidates = work[:2]
    for target in range(len(targets)):
        follows = target > 0 and before[target] >= before[target - 1]
        reach = radius + _apart(targets, target, target - 1) if follows else np.inf
        held, _ = _collect(tree, targets[target, 0], targets[target, 1], reach, before[target], count, work)
        radius = np.sqrt(squares[0, count - 1]) if held >= count else np.inf
        for slot in range(count):
            found[target, slot] = tree[1][candidates[0, slot]] if slot < held else -1
    return found


@njit(nogil=True, cache=True)
def search_unordered(tree: Tree, targets: np.ndarray, count: int) -> np.ndarray:
    """Collect a margin more than one target needs, and let the next ones pick from that pool while it surrounds them.

    The margin shrinks while pools serve few, so targets that lie far apart cost about as much as in `search_in_order`.
    Gives slots, not rows.
    """
    found = np.empty(len(targets) * count + 1, dtype=np.int32)  # picking writes one place ahead
    work = _workspace(_POOL * count)
    squares, candidates = work[:2]
    axes, pool = tree[0], np.empty(squares.shape)
    radius, reach, margin, centre, held = np.inf, 0.0, _MARGIN, 0, 0
    for target in range(len(targets)):
        x, y = targets[target, 0], targets[target, 1]
        surrounded, cut = reach - _apart(targets, target, centre), 0.0
        if surrounded > 0.9 * radius:
            for i in range(held):
                squares[0, i] = (pool[0, i] - x) ** 2 + (pool[1, i] - y) ** 2
            cut = _cut(squares, held, count, radius**2, surrounded**2)
        if cut:
            radius, place = np.sqrt(cut), np.uint64(target * count)
            for i in range(held):
                found[place] = candidates[0, i]
                place += np.uint64(squares[0, i] < cut)
            continue
        margin = min(2 * margin + 0.02, _MARGIN) if target > centre + 2 else margin / 2
        reach = (1 + margin) * radius + _apart(targets, target, max(target - 1, 0))
        held, reach = _collect(tree, x, y, reach, axes.shape[1], count, work)
        radius, centre = np.sqrt(squares[0, count - 1]), target
        for i in range(held):
            pool[0, i], pool[1, i] = axes[0, candidates[0, i]], axes[1, candidates[0, i]]
        for i in range(count):
            found[target * count + i] = candidates[0, i]
    return found[:-1].reshape(len(targets), count)


@njit(nogil=True, cache=True)
def _cut(squares: np.ndarray, held: int, count: int, guess: float, high: float) -> float:
    """A number up to `high` with exactly `count` squares below it; zero if a few tries find none, as when they tie."""
    low, guess = 0.0, min(guess, high)
    for _ in range(_TRIES):
        below = 0
        for i in range(held):
            below += squares[0, i] < guess
        if below == count:
            return guess
        low, high = (guess, high) if below < count else (low, guess)
        guess *= 2 - below / count  # on a plane, points grow in step with the square
        if not low < guess < high:
            guess = (low + high) / 2
    return 0.0


@njit(nogil=True, cache=True)
def _collect(
    tree: Tree, x: float, y: float, reach: float, before: int, count: int, work: Workspace
) -> tuple[int, float]:
    """Walk the tree, nearer box first, for the points within `reach`. When `work` fills, only the `count` nearest stay.

    Leaves them sorted in `work`. Returns their number, and a distance within which none is missing.
    """
    (axes, rows, boxes), (squares, candidates, starts, stack) = tree, work
    bound, first_leaf = reach**2 * (1 + 1e-9) + 1e-200, len(boxes) // 2
    held, depth, stack[0] = 0 * count, 1, 1  # a plain 0 would have the sort compiled twice
    while depth:
        depth -= 1
        box = stack[depth]
        if _squared_gap(boxes, box, x, y) >= bound:
            continue
        if box < first_leaf:
            nearer = 2 * box + (_squared_gap(boxes, 2 * box + 1, x, y) < _squared_gap(boxes, 2 * box, x, y))
            stack[depth], stack[depth + 1] = nearer ^ 1, nearer
            depth += 2
            continue
        start = (box - first_leaf) * LEAF
        for slot in range(np.uint64(start), np.uint64(min(start + LEAF, len(rows)))):  # unsigned indices are faster
            square = (axes[0, slot] - x) ** 2 + (axes[1, slot] - y) ** 2
            squares[0, np.uint64(held)], candidates[0, np.uint64(held)] = square, slot
            held += (square < bound) & (rows[slot] < before)
        if held >= len(starts) - LEAF:
            _sort_candidates(squares, candidates, starts, held)
            held, bound = count, squares[0, count - 1]
    _sort_candidates(squares, candidates, starts, held)
    return held, np.sqrt(bound) * (1 - 1e-9)


@njit(nogil=True, cache=True)
def _workspace(most: int) -> Workspace:
    room = most + LEAF
    return np.empty((2, room)), np.empty((2, room), np.int32), np.empty(room, np.uint32), np.empty(64, np.int64)


@njit(nogil=True, cache=True)
def _apart(targets: np.ndarray, one: int, other: int) -> float:
    return np.sqrt((targets[one, 0] - targets[other, 0]) ** 2 + (targets[one, 1] - targets[other, 1]) ** 2)


@njit(nogil=True, cache=True)
def _squared_gap(boxes: np.ndarray, box: int, x: float, y: float) -> float:
    across = max(boxes[box, 0] - x, x + boxes[box, 2], 0.0)
    up = max(boxes[box, 1] - y, y + boxes[box, 3], 0.0)
    return across * across + up * up


@njit(nogil=True, cache=True)
def _sort_candidates(squares: np.ndarray, candidates: np.ndarray, starts: np.ndarray, held: int) -> None:
    """Sort row 0 by way of row 1, keeping ties in order.

    Squared distances on a plane are spread about evenly, so dealing them into buckets leaves little for insertion.
    """
    largest = 1e-200
    for i in range(held):
        largest = max(largest, squares[0, i])
    scale = (len(starts) - 2) / largest
    for bucket in range(len(starts)):
        starts[bucket] = 0
    for i in range(held):
        starts[np.uint32(squares[0, i] * scale) + 1] += 1
    total = 0
    for bucket in range(len(starts)):
        total += starts[bucket]
        starts[bucket] = total
    for i in range(held):
        place = np.uint32(squares[0, i] * scale)
        squares[1, starts[place]], candidates[1, starts[place]] = squares[0, i], candidates[0, i]
        starts[place] += 1
    for i in range(held):
        slot = i
        while slot and squares[0, slot - 1] > squares[1, i]:
            squares[0, slot], candidates[0, slot] = squares[0, slot - 1], candidates[0, slot - 1]
            slot -= 1
        squares[0, slot], candidates[0, slot] = squares[1, i], candidates[1, i]
