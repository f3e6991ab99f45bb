"""Correlated noise at any number of sites, drawn a block at a time, each given its nearest earlier sites.

This is Morikawa and Kameda's site-by-site scheme with a block in place of a site, so that all the work is dense
matrix algebra. Time and memory grow in proportion to the sites, and up to `FIRST_BLOCK` of them nothing is left out.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from lifelinemap.geostat.lanes import WIDTH, load, store
from lifelinemap.geostat.neighbours import nearest, tiles
from lifelinemap.jit import njit
from lifelinemap.motion.factors import TILE_COLUMNS, TILE_ROWS, Factor, tile_product, whole_tiles
from lifelinemap.tasks import Progress, no_progress, run_tasks, share_each

FIRST_BLOCK = 320
BLOCK = 80
NEIGHBOURS = 112
_NEGLIGIBLE = 1e-9

Factors = Callable[[np.ndarray], Sequence[Callable[[], Factor]]]
"""Given points, what works out the factor of their correlations in each band of frequencies."""


@dataclass(frozen=True)
class Block:
    sites: np.ndarray
    given: np.ndarray
    weights: list[np.ndarray]
    """For each band, (given + site, site) in whole tiles: on the values of `given`, then on fresh noise.

    Real weights act on real and imaginary parts alike. Complex ones take two rows each: on a value, and on i times it.
    """
    repair: float
    """The largest change to a correlation that was needed to make a matrix valid."""


def factorise(points: np.ndarray, factors: Factors, progress: Progress = no_progress, step: str = "") -> list[Block]:
    """The blocks that give noise of unit variance with the correlations of `factors`."""
    return run_tasks(partial(_factorise_block, points, factors), _plan(points), progress, step, local=True)


def colour(blocks: list[Block], noise: np.ndarray, bands: list[slice]) -> None:
    """Correlate the rows of single-precision `noise` in place, each band of columns with its own weights."""
    parts = noise.view(np.float32)
    width = parts.shape[1] // noise.shape[1]
    rows = [np.concatenate([block.given, block.sites]) for block in blocks]

    def colour_band(band: int) -> None:
        start, stop = bands[band].start * width, bands[band].stop * width
        for block, own in zip(blocks, rows, strict=True):
            _apply(block.weights[band], parts, own, len(block.given), start, stop)

    share_each(colour_band, range(len(bands))[::-1])  # the wide ones first


def _plan(points: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """First an even skeleton, which carries the long-range correlation; then compact tiles that fill it in."""
    everyone = np.arange(len(points))
    if len(points) <= FIRST_BLOCK:
        return [(everyone, everyone[:0])]
    cells = tiles(points, 2 * len(points) // FIRST_BLOCK + 1)
    skeleton = np.array([cell[_most_central(points[cell])] for cell in cells])
    plan, drawn = [(skeleton, everyone[:0])], np.isin(everyone, skeleton)
    rest = everyone[~drawn]
    for tile in tiles(points[rest], BLOCK):
        sites, earlier = rest[tile], everyone[drawn]
        # Every site's nearest first, then every site's second nearest, and so on.
        by_rank = nearest(points[earlier], points[sites], NEIGHBOURS).T.ravel()
        first_seen = np.sort(np.unique(by_rank, return_index=True)[1])
        plan.append((sites, earlier[by_rank[first_seen[:NEIGHBOURS]]]))
        drawn[sites] = True
    return plan


def _most_central(points: np.ndarray) -> int:
    return int(np.argmin(np.linalg.norm(points - points.mean(axis=0), axis=1)))


def _factorise_block(points: np.ndarray, factors: Factors, part: tuple[np.ndarray, np.ndarray]) -> Block:
    sites, given = part
    bands = factors(points[np.concatenate([given, sites])])
    weights, repairs = zip(*share_each(partial(_weights, len(given)), bands), strict=True)
    return Block(sites, given, list(weights), max(repairs))


def _weights(known: int, factorised: Callable[[], Factor]) -> tuple[np.ndarray, float]:
    from scipy.linalg import solve_triangular

    upper, repair = factorised()
    if upper.dtype == np.float32 and not known:
        return upper, repair
    columns = np.triu(upper[:, known : len(upper)], -known)
    if known:
        columns[:known] = solve_triangular(upper[:known, :known], columns[:known], check_finite=False)
    parts = [columns.real, columns.imag] if np.iscomplexobj(columns) else [columns]
    weights = np.zeros((len(parts) * len(columns), whole_tiles(columns.shape[1])), np.float32)
    for number, part in enumerate(parts):
        weights[number :: len(parts), : columns.shape[1]] = part
    # Adding and removing a small number wipes out subnormal ones, which would slow every later product.
    weights += _NEGLIGIBLE
    weights -= _NEGLIGIBLE
    return weights, repair


@njit(nogil=True, cache=True)
def _apply(weights: np.ndarray, parts: np.ndarray, rows: np.ndarray, known: int, start: int, stop: int) -> None:
    """Multiply a strip of columns at a time, in place. Unlike BLAS it skips the half of the weights that is zero."""
    each, tile = len(weights) // len(rows), np.empty((TILE_ROWS, TILE_COLUMNS), np.float32)
    strip = np.zeros((len(weights), TILE_COLUMNS), np.float32)
    for left in range(start, stop, TILE_COLUMNS):
        count = min(TILE_COLUMNS, stop - left)
        for k in range(len(rows)):
            _copy(parts, rows[k] * parts.shape[1] + left, strip, each * k * TILE_COLUMNS, count)
            for j in range(0, count * (each - 1), 2):
                strip[2 * k + 1, j], strip[2 * k + 1, j + 1] = -strip[2 * k, j + 1], strip[2 * k, j]
        for first in range(known, len(rows), TILE_ROWS):
            last = min(first + TILE_ROWS, len(rows))
            for n, total in enumerate(tile_product(weights, first - known, strip, 0, each * last)):
                store(tile, n * WIDTH, total)
            for k in range(first, last):
                _copy(tile, (k - first) * TILE_COLUMNS, parts, rows[k] * parts.shape[1] + left, count)


@njit(nogil=True, cache=True, forceinline=True)
def _copy(source: np.ndarray, start: int, sink: np.ndarray, to: int, count: int) -> None:
    """Between flat positions."""
    whole = count - count % WIDTH
    for j in range(0, whole, WIDTH):
        store(sink, to + j, load(source, start + j))
    for j in range(whole, count):
        sink.flat[to + j] = source.flat[start + j]
