"""Vecchia's approximation: each point is conditioned on a few near points that come before it, not on all of them.

The joint density is then Π N(yᵢ | wᵢᵀy[neighbours of i], sdᵢ²), at a cost in proportion to the number of points.
Every array here is in the caller's row order.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lifelinemap.geostat.batches import SMALLEST_NUGGET
from lifelinemap.geostat.covariance import Covariance
from lifelinemap.geostat.local_systems import local_weights
from lifelinemap.geostat.neighbours import nearest_earlier, spatial_order
from lifelinemap.jit import njit
from lifelinemap.tasks import run_tasks

_PIECE = 8192


@dataclass(frozen=True)
class Graph:
    """Which points each point is conditioned on."""

    points: np.ndarray
    order: np.ndarray
    """Rows, each after all of its neighbours."""
    neighbours: np.ndarray
    """(n, count) rows, padded with −1."""
    is_exact: bool = False
    """Every point is conditioned on all earlier ones, so nothing is approximated."""


@dataclass(frozen=True)
class Factor:
    """A sparse U with UᵀU ≈ the inverse covariance: row i is (yᵢ − wᵢᵀy[neighbours of i]) / sdᵢ."""

    graph: Graph
    weights: np.ndarray
    sd: np.ndarray

    @property
    def log_determinant(self) -> float:
        """Of the covariance."""
        return 2.0 * float(np.log(self.sd).sum())

    def whiten(self, values: np.ndarray) -> np.ndarray:
        """U·values, for one column or several: independent unit normals, if the values follow the covariance."""
        columns = np.require(values, float, ["C", "W"]).reshape(len(values), -1)
        return whiten_rows(self.graph.neighbours, self.weights, self.sd, columns, columns).reshape(np.shape(values))

    def colour(self, normals: np.ndarray) -> np.ndarray:
        """U⁻¹·normals, for one column or several: draws of the field."""
        field = np.reshape(normals, (len(normals), -1)) * self.sd[:, None]
        add_neighbours(self.graph.order, self.graph.neighbours, self.weights, field)
        return field.reshape(np.shape(normals))

    def sparse(self) -> Any:
        """U as a SciPy CSR array."""
        from scipy.sparse import csr_array

        size = len(self.sd)
        columns = np.column_stack([np.arange(size), self.graph.neighbours])
        entries = np.column_stack([np.ones(size), -self.weights]) / self.sd[:, None]
        present = columns >= 0
        return csr_array((entries[present], (np.nonzero(present)[0], columns[present])), shape=(size, size))


def coarse_to_fine(points: np.ndarray) -> np.ndarray:
    """Rows in an order whose every beginning is spread over the whole area, which makes the approximation close."""
    along = np.arange(1, len(points) + 1)
    return spatial_order(points)[np.argsort(-(along & -along), kind="stable")]  # every 2ᵏ-th along the curve, k falling


def vecchia_graph(points: np.ndarray, count: int, *, first: np.ndarray | None = None) -> Graph:
    """Condition each point on `count` earlier ones. Rows marked in `first` depend on no others.

    A row whose position is NaN stands alone.
    """
    points = np.array(points, dtype=float, order="C")
    is_placed = np.isfinite(points).all(axis=1)
    groups = [is_placed] if first is None else [is_placed & first, is_placed & ~first]
    order = np.concatenate([np.flatnonzero(group)[coarse_to_fine(points[group])] for group in groups])
    is_exact = count >= len(order) - 1
    if is_exact:
        earlier = np.where(np.tri(len(order), max(len(order) - 1, 0), -1), np.arange(len(order) - 1), -1)
    else:
        earlier = nearest_earlier(points[order], count)
    neighbours = np.full((len(points), earlier.shape[1]), -1, dtype=np.int32)
    neighbours[order] = np.where(earlier < 0, -1, order[earlier])
    return Graph(points, np.concatenate([order, np.flatnonzero(~is_placed)]), neighbours, is_exact)


def vecchia_factor(graph: Graph, covariance: Covariance, noise: np.ndarray | None = None) -> Factor:
    """The factor of `covariance` on the graph's points, each with `noise` added to its variance."""
    size = len(graph.points)
    own = np.full(size, covariance.nugget) if noise is None else covariance.nugget + np.asarray(noise, dtype=float)
    own = np.maximum(own, SMALLEST_NUGGET * covariance.sill)
    if graph.is_exact:
        return _exact_factor(graph, covariance, own)

    def solve(start: int) -> tuple[np.ndarray, np.ndarray]:
        rows = slice(start, start + _PIECE)
        return local_weights(graph.points, graph.points[rows], graph.neighbours[rows], covariance, own)

    weights, unexplained = zip(*run_tasks(solve, range(0, size, _PIECE), local=True), strict=True)
    return Factor(graph, np.concatenate(weights), np.sqrt(np.maximum(np.concatenate(unexplained), 0.0) + own))


def _exact_factor(graph: Graph, covariance: Covariance, own: np.ndarray) -> Factor:
    """U is the inverse of the Cholesky factor, which is far cheaper than a system per point."""
    from scipy.linalg.lapack import dtrtri

    weights, sd = np.zeros(graph.neighbours.shape), np.sqrt(covariance.sill + own)
    if weights.size:
        rows = graph.order[: graph.neighbours.shape[1] + 1]
        matrix = covariance.between(graph.points[rows], graph.points[rows])
        matrix[np.diag_indices_from(matrix)] += own[rows]
        lower = np.linalg.cholesky(matrix)
        sd[rows] = lower.diagonal()
        inverse = dtrtri(lower.T, overwrite_c=True)[0].T
        np.fill_diagonal(inverse, 0.0)
        weights[rows] = inverse[:, :-1] * -sd[rows, None]
    return Factor(graph, weights, sd)


@njit(nogil=True, cache=True, fastmath={"contract"}, error_model="numpy")
def whiten_rows(
    neighbours: np.ndarray, weights: np.ndarray, sd: np.ndarray, values: np.ndarray, sources: np.ndarray
) -> np.ndarray:
    """(valuesᵢ − Σₖ wᵢₖ·sources[neighbour k of i]) / sdᵢ, in every column."""
    whitened = np.empty(values.shape)
    for row in range(len(values)):
        count = neighbours.shape[1]
        while count and neighbours[row, count - 1] < 0:
            count -= 1
        for column in range(values.shape[1]):
            total = values[row, column]
            for slot in range(count):
                total -= weights[row, slot] * sources[np.uint32(neighbours[row, slot]), column]
            whitened[row, column] = total / sd[row]
    return whitened


@njit(nogil=True, cache=True, fastmath={"contract"})
def add_neighbours(rows: np.ndarray, neighbours: np.ndarray, weights: np.ndarray, field: np.ndarray) -> None:
    """fieldᵢ += Σₖ wᵢₖ·field[neighbour k of i], for the given rows in turn."""
    for row in rows:
        for slot in range(neighbours.shape[1]):
            if neighbours[row, slot] >= 0:
                for column in range(field.shape[1]):
                    field[row, column] += weights[row, slot] * field[neighbours[row, slot], column]
