"""Trends under spatially correlated errors."""

import numpy as np

from lifelinemap.geostat.covariance import Covariance
from lifelinemap.geostat.vecchia import vecchia_factor, vecchia_graph

_EXACT_ROWS = 1000
_NEIGHBOURS = 30
_COLLINEAR = 1e-7


def independent_columns(trend: np.ndarray) -> np.ndarray:
    """Marks the columns that are neither constant nor a combination of the columns before them."""
    keep = np.zeros(trend.shape[1], dtype=bool)
    basis = np.empty((0, len(trend)))
    for index, column in enumerate(trend.T):
        centred = column - column.mean()
        rest = centred - basis.T @ (basis @ centred)
        rest -= basis.T @ (basis @ rest)  # twice, since once loses orthogonality
        size = np.linalg.norm(rest)
        if size > _COLLINEAR * np.linalg.norm(centred) + 1e-13 * np.linalg.norm(column):
            keep[index] = True
            basis = np.vstack([basis, rest / size])
    return keep


def fit_trend(
    points: np.ndarray, values: np.ndarray, trend: np.ndarray, covariance: Covariance, noise: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Generalised least squares: β = (FᵀC⁻¹F)⁻¹FᵀC⁻¹y, and its covariance (FᵀC⁻¹F)⁻¹.

    F is `trend` as given, so include a column of ones. Collinear columns share their effect.
    `noise` adds to each point's variance. Above 1,000 points C⁻¹ is Vecchia's approximation.
    """
    graph = vecchia_graph(points, len(points) if len(points) <= _EXACT_ROWS else _NEIGHBOURS)
    whitened = vecchia_factor(graph, covariance, noise).whiten(np.column_stack([trend, values]))
    sizes = np.linalg.norm(whitened[:, :-1], axis=0)
    sizes[sizes == 0] = 1.0
    solver = np.linalg.pinv(whitened[:, :-1] / sizes, rcond=1e-10) / sizes[:, None]
    return solver @ whitened[:, -1], solver @ solver.T
