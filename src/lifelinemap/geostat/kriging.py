"""Ordinary and regression kriging, from all points or from each target's nearest."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from lifelinemap.geostat.batches import SMALLEST_NUGGET
from lifelinemap.geostat.covariance import Covariance
from lifelinemap.geostat.local_systems import local_estimates
from lifelinemap.geostat.neighbours import PointTree, spatial_order
from lifelinemap.geostat.regression import independent_columns
from lifelinemap.messages import InputError
from lifelinemap.tasks import run_tasks

MOST_POINTS_AT_ONCE = 15_000
_MOST_SIDE_BY_SIDE = 400  # neighbours. Larger systems outgrow the cache, and LAPACK takes them one by one
_PIECE = 2048
_BLOCK_ENTRIES = 1 << 22


@dataclass(frozen=True)
class Estimate:
    """One entry per target."""

    mean: np.ndarray
    variance: np.ndarray
    """Of the error in predicting a new measurement, so it includes the nugget."""


def krige(
    points: ArrayLike,
    values: ArrayLike,
    targets: ArrayLike,
    covariance: Covariance,
    trend: ArrayLike | None = None,
    target_trend: ArrayLike | None = None,
    neighbours: int | None = None,
) -> Estimate:
    """The best linear unbiased estimate at each target, and its variance.

    Ordinary kriging, or universal kriging with a `trend`. It agrees with R's gstat.
    A target on a point gets that point's value. Points that share a position are repeated measurements. Constant and
    collinear trend columns are left out, and a term that does not vary among a target's neighbours takes its
    coefficient from all points.

    Parameters
    ----------
    points : array of shape (n, 2)
        Where the values were measured, in metres.
    values : array of length n
        The measurements, in any unit.
    targets : array of shape (m, 2)
        Where to estimate, in metres.
    covariance : Covariance
        Of the values about their trend.
    trend, target_trend : arrays of shape (n, k) and (m, k), optional
        Terms of the trend beside the constant, one column each.
    neighbours : int, optional
        Each target uses this many nearest points, and fits the trend to them. By default it uses all points, of which
        there may be 15,000.

    Returns
    -------
    Estimate
        `mean` and `variance`, one entry per target. The variance is that of a new measurement, with the nugget.

    Examples
    --------
    >>> krige([[0, 0], [100, 0]], [1.0, 3.0], [[50, 0]], Covariance("exponential", range=300)).mean
    array([2.])
    """
    points, targets = _positions(points, "points"), _positions(targets, "targets")
    if len(points) == 0:
        raise InputError("Kriging needs at least one point.")
    values = _columns(values, len(points), "values")
    if values.shape[1] != 1:
        raise InputError("Give one value for each point.")
    if neighbours is not None and (not isinstance(neighbours, Integral) or neighbours < 1):
        raise InputError("The number of neighbours must be a whole number, at least 1.")
    terms, target_terms = _trend_columns(trend, target_trend, len(points), len(targets))
    if covariance.nugget <= SMALLEST_NUGGET * covariance.sill:
        points, terms, values = _merge_coincident(points, terms, values)
    count = len(points) if neighbours is None else min(int(neighbours), len(points))
    if count > MOST_POINTS_AT_ONCE:
        raise InputError(
            "{count:,} points are too many for one system (the limit is {limit:,}). Set neighbours, to 32 for example.",
            count=count,
            limit=MOST_POINTS_AT_ONCE,
        )
    terms, target_terms = _standardise(terms, target_terms)
    # Kriging is unchanged by taking off any trend first; this one remains for terms a neighbourhood cannot fit.
    overall = np.linalg.lstsq(terms, values[:, 0])[0]
    known = np.ascontiguousarray(np.column_stack([terms, values[:, 0] - terms @ overall]))
    if count == len(points):
        estimates = _from_all(points, known, targets, target_terms, covariance)
    else:
        estimates = _from_nearest(points, known, targets, target_terms, covariance, count)
    return Estimate(estimates[:, 0] + target_terms @ overall, estimates[:, 1].copy())


def _from_nearest(
    points: np.ndarray, known: np.ndarray, targets: np.ndarray, terms: np.ndarray, covariance: Covariance, count: int
) -> np.ndarray:
    tree, order = PointTree(points), spatial_order(targets)
    points, known = points.take(tree.order, axis=0), known.take(tree.order, axis=0)
    estimates, piece = np.empty((len(targets), 2)), min(_PIECE, _PIECE * 64 // count)

    def solve(start: int) -> None:
        rows = order[start : start + piece]
        found = tree.neighbourhoods(targets[rows], count)
        if count <= _MOST_SIDE_BY_SIDE:
            estimates[rows] = local_estimates(points, known, targets[rows], terms[rows], found, covariance)
            return
        for row, near in zip(rows[:, None], found, strict=True):
            varies = np.r_[True, independent_columns(known[near, 1:-1])]
            local = known[near][:, np.r_[varies, True]]
            estimates[row] = _from_all(points[near], local, targets[row], terms[row][:, varies], covariance)

    run_tasks(solve, range(0, len(targets), piece), local=True)
    return estimates


def _from_all(
    points: np.ndarray, known: np.ndarray, targets: np.ndarray, terms: np.ndarray, covariance: Covariance
) -> np.ndarray:
    """With C = LLᵀ, a = L⁻¹c, z = L⁻¹y, L⁻¹F = QR and u = R⁻ᵀf₀ − Qᵀa: mean aᵀz + uᵀQᵀz, variance C(0) − aᵀa + uᵀu."""
    from scipy.linalg import cholesky, solve_triangular
    from scipy.spatial.distance import cdist

    matrix = covariance.between(points, points)
    np.fill_diagonal(matrix, covariance.sill + max(covariance.nugget, SMALLEST_NUGGET * covariance.sill))
    lower = cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    whitened = solve_triangular(lower, known, lower=True, check_finite=False)
    basis, scales = np.linalg.qr(whitened[:, :-1])
    values = whitened[:, -1]
    estimates = np.empty((len(targets), 2))
    block = max(1, _BLOCK_ENTRIES // len(points))

    def solve(start: int) -> None:
        rows = slice(start, start + block)
        distances = cdist(targets[rows], points)
        sides = covariance.sill * covariance.correlation(distances)
        on_target, on_point = np.nonzero(distances == 0)
        sides[on_target, on_point] += covariance.nugget / np.bincount(on_target)[on_target]
        sides = solve_triangular(lower, sides.T, lower=True, overwrite_b=True, check_finite=False)
        gaps = solve_triangular(scales, terms[rows].T, trans="T") - basis.T @ sides
        estimates[rows, 0] = values @ sides + (values @ basis) @ gaps
        left = covariance.variance - np.einsum("ij,ij->j", sides, sides) + np.einsum("ij,ij->j", gaps, gaps)
        estimates[rows, 1] = np.maximum(left, 0.0)

    run_tasks(solve, range(0, len(targets), block), local=True)
    return estimates


def _merge_coincident(points: np.ndarray, *columns: np.ndarray) -> tuple[np.ndarray, ...]:
    """Average the rows at each position: without a nugget, the model cannot let them differ."""
    _, first, group, sizes = np.unique(points @ [1, 1j], return_index=True, return_inverse=True, return_counts=True)
    if len(first) == len(points):
        return points, *columns
    by_group, starts = np.argsort(group, kind="stable"), np.cumsum(sizes) - sizes
    return points[first], *(np.add.reduceat(each[by_group], starts) / sizes[:, None] for each in columns)


def _standardise(terms: np.ndarray, target_terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A constant, then the independent terms on a common scale."""
    keep = independent_columns(terms)
    centre, spread = terms[:, keep].mean(axis=0), terms[:, keep].std(axis=0)

    def scaled(columns: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(np.column_stack([np.ones(len(columns)), (columns[:, keep] - centre) / spread]))

    return scaled(terms), scaled(target_terms)


def _trend_columns(
    trend: ArrayLike | None, target_trend: ArrayLike | None, points: int, targets: int
) -> tuple[np.ndarray, np.ndarray]:
    if trend is None and target_trend is None:
        return np.empty((points, 0)), np.empty((targets, 0))
    if trend is not None and target_trend is not None:
        terms, target_terms = _columns(trend, points, "trend"), _columns(target_trend, targets, "target_trend")
        if terms.shape[1] == target_terms.shape[1]:
            return terms, target_terms
    raise InputError("Give trend and target_trend together, with the same columns.")


def _positions(given: ArrayLike, name: str) -> np.ndarray:
    positions = _finite(given, name)
    if positions.size and (positions.ndim != 2 or positions.shape[1] != 2):
        raise InputError("{name} must have two columns, easting and northing, in metres.", name=name)
    return positions.reshape(-1, 2)


def _columns(given: ArrayLike, rows: int, name: str) -> np.ndarray:
    columns = _finite(given, name)
    if columns.ndim > 2 or len(columns) != rows:
        raise InputError("{name} must have one row for each position, {rows:,} in all.", name=name, rows=rows)
    return columns[:, None] if columns.ndim == 1 else columns


def _finite(given: ArrayLike, name: str) -> np.ndarray:
    try:
        numbers = np.array(given, dtype=float, order="C", ndmin=1)
    except (TypeError, ValueError):
        raise InputError("{name} must be an array of numbers.", name=name) from None
    if not np.isfinite(numbers).all():
        index = int(np.argwhere(~np.isfinite(numbers))[0, 0])
        raise InputError(
            "{name} is blank or infinite (NaN) at index {index}. Remove or fill that row.", name=name, index=index
        )
    return numbers
