"""The spatial part of a regression's errors: an exponential covariance with two free parameters."""

from dataclasses import dataclass

import numpy as np

from lifelinemap.geostat.covariance import Covariance
from lifelinemap.geostat.local_systems import local_weights
from lifelinemap.geostat.neighbours import nearest_others
from lifelinemap.geostat.vecchia import Graph, whiten_rows
from lifelinemap.impute.prior import training_rows

_LEAST_NUGGET = 1e-4
_RIDGE = 0.05


@dataclass(frozen=True)
class Field:
    """Covariances of unit variance. The prior is uniform on the nugget's share and on log range between two limits."""

    shortest_m: float
    longest_m: float

    def covariance(self, logits: np.ndarray) -> Covariance:
        """`logits` place the log range and the nugget between their limits."""
        along, share = 0.5 + 0.5 * np.tanh(logits / 2)
        nugget = _LEAST_NUGGET + (1 - _LEAST_NUGGET) * share
        range_m = self.shortest_m * (self.longest_m / self.shortest_m) ** along
        return Covariance("exponential", range_m, max(1 - nugget, 0.0), nugget)

    @staticmethod
    def log_prior(logits: np.ndarray) -> float:
        """The logistic density, which is what a uniform one becomes on this scale."""
        return -2 * float(np.logaddexp(logits / 2, -logits / 2).sum())


def spacing_m(points: np.ndarray) -> float:
    """The usual distance from a position to the next one."""
    distinct = np.unique(points[np.isfinite(points[:, 0])] @ [1, 1j])
    if len(distinct) < 2:
        return 1.0
    return float(np.median(np.abs(distinct - distinct[nearest_others(distinct.view(float).reshape(-1, 2), 1)[:, 0]])))


def field_of(points: np.ndarray) -> Field:
    """Ranges from the points' spacing to half their extent. A few stray positions do not stretch it."""
    placed = points[np.isfinite(points[:, 0])]
    extent = float(np.hypot(*np.ptp(np.percentile(placed, [1, 99], axis=0), axis=0))) if len(placed) else 0.0
    shortest = spacing_m(points)
    return Field(shortest, max(extent / 2, 4 * shortest))


def likeliest_field(field: Field, graph: Graph, terms_and_values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The field's logits and the trend's coefficients at the mode of Vecchia's likelihood, on the training rows."""
    from scipy.optimize import minimize

    rows = training_rows(len(graph.points))
    sources = np.ascontiguousarray(terms_and_values)
    targets, neighbours, own = graph.points[rows], graph.neighbours[rows], sources[rows]

    def fit(logits: np.ndarray) -> tuple[float, np.ndarray]:
        covariance = field.covariance(logits)
        noise = np.full(len(graph.points), covariance.nugget)
        weights, unexplained = local_weights(graph.points, targets, neighbours, covariance, noise)
        sd = np.sqrt(unexplained + covariance.nugget)
        whitened = whiten_rows(neighbours, weights, sd, own, sources)
        coefficients, errors, _ = ridge_fit(whitened[:, :-1], whitened[:, -1])
        cost = len(rows) / 2 * np.log(errors @ errors + 1e-6) + np.log(sd).sum() - field.log_prior(logits)
        return cost, coefficients

    options = {"xatol": 0.05, "fatol": 0.05, "initial_simplex": [[0, 0], [1, 0], [0, -1.5]], "maxfev": 100}
    best = minimize(lambda logits: fit(logits)[0], [0, 0], method="Nelder-Mead", options=options).x
    return best, fit(best)[1]


def ridge_fit(terms: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Coefficients, residuals and leverages. The penalty is just enough to settle collinear or too many terms."""
    solver = np.linalg.solve(terms.T @ terms + _RIDGE * np.eye(terms.shape[1]), terms.T)
    coefficients = solver @ values
    return coefficients, values - terms @ coefficients, np.einsum("ij,ji->i", terms, solver)
