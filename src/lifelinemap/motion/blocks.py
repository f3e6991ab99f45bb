"""Correlated noise at any number of sites, drawn a block at a time, each given its nearest earlier sites.

This is Morikawa and Kameda's site-by-site scheme with a block in place of a site, so that all the work is dense
matrix algebra. Time and memory grow in proportion to the sites, and up to `FIRST_BLOCK` of them nothing is left out.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from lifelinemap.geostat.neighbours import nearest, tiles
from lifelinemap.tasks import Progress, no_progress, run_tasks

FIRST_BLOCK = 320
BLOCK = 80
NEIGHBOURS = 112
_IN_CACHE = 12_000
_JITTER = 1e-6
_NEGLIGIBLE = 1e-9

Covariances = Callable[[np.ndarray], Iterable[np.ndarray]]
"""Given points, their covariance matrix in each band of frequencies."""


@dataclass(frozen=True)
class Block:
    sites: np.ndarray
    given: np.ndarray
    weights: list[np.ndarray]
    """For each band, (site, given + site): applied to the values of `given`, then to fresh noise."""
    repair: float
    """The largest change to a correlation that was needed to make a matrix valid."""


def factorise(
    points: np.ndarray, covariances: Covariances, progress: Progress = no_progress, step: str = ""
) -> list[Block]:
    """The blocks that give noise of unit variance with the correlations of `covariances`."""
    return run_tasks(partial(_factorise_block, points, covariances), _plan(points), progress, step, local=True)


def colour(blocks: list[Block], noise: np.ndarray, bands: list[slice]) -> None:
    """Correlate the rows of single-precision `noise` in place, each band of columns with its own weights."""
    for block in blocks:
        inputs = noise[np.concatenate([block.given, block.sites])]
        outputs = np.empty_like(inputs[len(block.given) :])
        # Real weights act on real and imaginary parts alike, at half the cost of complex ones.
        source, sink = inputs.view(block.weights[0].dtype), outputs.view(block.weights[0].dtype)
        width = source.shape[1] // inputs.shape[1]
        for weights, band in zip(block.weights, bands, strict=True):
            columns = slice(band.start * width, band.stop * width)
            np.matmul(weights, source[:, columns], out=sink[:, columns])
        noise[block.sites] = outputs


def complex_noise(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Standard normal real and imaginary parts by Box and Muller's method, which unlike NumPy's own vectorises."""
    noise = np.empty(shape, np.complex64)
    for piece in np.array_split(noise.reshape(-1), noise.size // _IN_CACHE + 1):
        size, angle = (
            rng.integers(1 << 64, size=len(piece), dtype=np.uint64).view(np.uint32).astype(np.float32).reshape(2, -1)
        )
        size = np.sqrt(-2 * np.log((size + 0.5) * 2.0**-32))
        angle *= 2 * np.pi * 2.0**-32
        np.multiply(size, np.cos(angle), out=piece.real)
        np.multiply(size, np.sin(angle), out=piece.imag)
    return noise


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


def _factorise_block(points: np.ndarray, covariances: Covariances, part: tuple[np.ndarray, np.ndarray]) -> Block:
    from scipy.linalg import solve_triangular

    sites, given = part
    known, stack, repair = len(given), [], 0.0
    for covariance in covariances(points[np.concatenate([given, sites])]):
        factor, change = _cholesky(_as_correlation(covariance))
        rows = factor[known:]
        if known:
            rows[:, :known] = solve_triangular(
                factor[:known, :known], rows[:, :known].T, trans="T", lower=True, check_finite=False
            ).T
        # Adding and removing a small number wipes out subnormal ones, which would slow every later product.
        single = rows.astype(np.complex64 if np.iscomplexobj(rows) else np.float32, order="C")
        parts = single.view(np.float32)
        parts += _NEGLIGIBLE
        parts -= _NEGLIGIBLE
        stack.append(single)
        repair = max(repair, change)
    return Block(sites, given, stack, repair)


def _as_correlation(covariance: np.ndarray) -> np.ndarray:
    """Scaled in place. A site with no variance left to speak of is made independent of the others."""
    variance = covariance.diagonal().real
    scale = np.where(variance > 1e-9, 1 / np.sqrt(np.maximum(variance, 1e-9) * (1 + _JITTER)), 0.0)
    covariance *= scale
    covariance *= scale[:, None]
    np.fill_diagonal(covariance, 1.0)
    return covariance


def _cholesky(correlation: np.ndarray) -> tuple[np.ndarray, float]:
    """The lower factor. An invalid matrix has its low eigenvalues raised first, and the change is returned too."""
    from scipy.linalg import cholesky

    try:
        return cholesky(correlation.T, lower=False, check_finite=False).T, 0.0  # this way round, nothing is transposed
    except np.linalg.LinAlgError:
        correlation /= np.maximum(np.abs(correlation), 1.0)
        values, vectors = np.linalg.eigh(correlation)
        repaired = _as_correlation((vectors * np.maximum(values, max(_JITTER, -values[0]))) @ vectors.conj().T)
        return cholesky(repaired, lower=True), float(np.abs(repaired - correlation).max())
