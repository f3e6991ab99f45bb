"""Cholesky factors of the correlations among sites: a quick way for well-conditioned matrices, and a safe one."""

import math

import numpy as np

from lifelinemap.geostat.lanes import WIDTH, Lanes, load, splat, store
from lifelinemap.jit import njit

Factor = tuple[np.ndarray, float]
"""Lᵀ, and the largest change to a correlation that was needed to make the matrix valid."""

TILE_ROWS, TILE_COLUMNS = 4, 2 * WIDTH
_JITTER = 1e-6
_NO_VARIANCE = 1e-9
_SMALLEST_PIVOT = 1e-3  # ten thousand times the rounding of single precision
_TINY = 1e-12  # added to keep clear of subnormal numbers, which would slow every later product


def safe_factor(covariance: np.ndarray) -> Factor:
    """Of the correlations, in double precision. An invalid matrix has its low eigenvalues raised first."""
    from scipy.linalg import cholesky

    correlation = _as_correlation(covariance)
    try:
        return cholesky(correlation.T, lower=False, check_finite=False), 0.0  # this way round, nothing is transposed
    except np.linalg.LinAlgError:
        correlation /= np.maximum(np.abs(correlation), 1.0)
        values, vectors = np.linalg.eigh(correlation)
        repaired = _as_correlation((vectors * np.maximum(values, max(_JITTER, -values[0]))) @ vectors.conj().T)
        return cholesky(repaired.T), float(np.abs(repaired - correlation).max())


def quick_factor(pairs: np.ndarray, loadings: np.ndarray) -> Factor | None:
    """`safe_factor` of a real C − ΛᵀΛ, in single precision; None if a site is too well explained for that.

    C has ones on its diagonal and `pairs` above it, row by row. The `loadings` Λ are (station, site).
    The factor comes in `whole_tiles`, and the tiles below its diagonal are left unset.
    """
    known, size = loadings.shape
    upper = np.empty((known + size + TILE_ROWS, whole_tiles(size)), np.float32)
    return (upper[known : known + size], 0.0) if _eliminate(upper, pairs, loadings) else None


def whole_tiles(columns: int) -> int:
    """With columns added to fill the last tile."""
    return math.ceil(columns / TILE_COLUMNS) * TILE_COLUMNS


def _as_correlation(covariance: np.ndarray) -> np.ndarray:
    """Scaled in place. A site with no variance left to speak of is made independent of the others."""
    variance = covariance.diagonal().real
    scale = np.where(variance > _NO_VARIANCE, 1 / np.sqrt(np.maximum(variance, _NO_VARIANCE) * (1 + _JITTER)), 0.0)
    covariance *= scale
    covariance *= scale[:, None]
    np.fill_diagonal(covariance, 1.0)
    return covariance


@njit(nogil=True, cache=True)
def _eliminate(upper: np.ndarray, pairs: np.ndarray, loadings: np.ndarray) -> bool:
    """Put Lᵀ below the loadings, which act just as its own earlier rows do, and scale it to unit variance."""
    (known, size), width = loadings.shape, upper.shape[1]
    variance, per_sd = np.ones(size), np.zeros(width, np.float32)
    for k in range(known):
        for j in range(size):
            upper[k, j] = loadings[k, j] + _TINY
            variance[j] -= loadings[k, j] ** 2
        for j in range(size, width):
            upper[k, j] = 0
    for first in range(0, size, TILE_ROWS):
        top, left, sites = known + first, first - first % TILE_COLUMNS, range(first, min(first + TILE_ROWS, size))
        for i in sites:
            _start_row(upper, known + i, i, 1 + _JITTER * variance[i], pairs, size)
        _subtract_rows_above(upper, top, first)
        for i in sites:
            row, scale = known + i, 0.0
            for k in range(top, row):
                share = upper[k, i]
                for j in range(left, width, WIDTH):
                    store(upper, row * width + j, load(upper, row * width + j) - share * load(upper, k * width + j))
            if variance[i] > _NO_VARIANCE:
                if not upper[row, i] > _SMALLEST_PIVOT:
                    return False
                scale, per_sd[i] = 1 / math.sqrt(upper[row, i]), 1 / math.sqrt(variance[i] * (1 + _JITTER))
            for j in range(left, width, WIDTH):
                store(upper, row * width + j, scale * load(upper, row * width + j) + _TINY)
            for j in range(left, i):
                upper[row, j] = 0
    for i in range(size):
        for j in range(i - i % WIDTH, width, WIDTH):
            store(upper, (known + i) * width + j, load(upper, (known + i) * width + j) * load(per_sd, j))
        if not per_sd[i]:
            upper[known + i, i] = 1
    return True


@njit(nogil=True, cache=True, forceinline=True)
def _start_row(upper: np.ndarray, row: int, i: int, diagonal: float, pairs: np.ndarray, size: int) -> None:
    """Copy in row `i` of C from its diagonal on, with zeros in the rest of those tiles."""
    for j in range(i - i % TILE_COLUMNS, upper.shape[1], WIDTH):
        store(upper, row * upper.shape[1] + j, splat(np.float32(0)))
    upper[row, i], earlier = diagonal, i * (2 * size - i - 1) // 2
    for j in range(size - i - 1):
        upper[row, np.uint64(i + 1 + j)] = pairs[np.uint64(earlier + j)] + _TINY  # unsigned indices vectorise


@njit(nogil=True, cache=True)
def _subtract_rows_above(upper: np.ndarray, top: int, first: int) -> None:
    """From the four rows at `top`, whose diagonal starts in column `first`."""
    width = upper.shape[1]
    for j in range(first - first % TILE_COLUMNS, width, TILE_COLUMNS):
        for n, total in enumerate(tile_product(upper, first, upper, j, top)):
            at = (top + n // 2) * width + j + n % 2 * WIDTH
            store(upper, at, load(upper, at) - total)


@njit(nogil=True, cache=True, forceinline=True)
def tile_product(left: np.ndarray, i: int, right: np.ndarray, j: int, depth: int) -> tuple[Lanes, ...]:
    """``left[:depth, i : i + 4].T @ right[:depth, j : j + 16]`` by half rows, summed in registers."""
    a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = splat(np.float32(0))
    for k in range(depth):
        near, far = load(right, k * right.shape[1] + j), load(right, k * right.shape[1] + j + WIDTH)
        a, b, c, d = left[k, i], left[k, i + 1], left[k, i + 2], left[k, i + 3]
        a0, a1 = a0 + a * near, a1 + a * far
        b0, b1 = b0 + b * near, b1 + b * far
        c0, c1 = c0 + c * near, c1 + c * far
        d0, d1 = d0 + d * near, d1 + d * far
    return a0, a1, b0, b1, c0, c1, d0, d1
