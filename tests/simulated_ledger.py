"""Synthetic ledgers with a known truth, for the imputation's tests and benchmarks."""

import numpy as np
import pandas as pd

from lifelinemap import Covariance
from lifelinemap.geostat.vecchia import vecchia_factor, vecchia_graph

COEFFICIENTS = {"intercept": 10.0, "smooth": 1.5, "noisy": -1.0, "kind=b": 1.0}
ERRORS = Covariance("exponential", range=150, sill=1.0, nugget=0.3)


def simulate_ledger(rows, seed, blank_share=0.2, noisy_nugget=0.98):
    """Points, the complete table, and the same with blanks in every column. Points are 45 m apart at any size."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 45 * np.sqrt(rows), (rows, 2))
    graph = vecchia_graph(points, rows if rows <= 1000 else 20)

    def field(covariance):
        return vecchia_factor(graph, covariance).colour(rng.standard_normal(rows))

    smooth = field(Covariance("exponential", range=400, sill=0.98, nugget=0.02))
    noisy = field(Covariance("exponential", range=400, sill=1 - noisy_nugget, nugget=noisy_nugget))
    patches = field(Covariance("exponential", range=150, sill=0.95, nugget=0.05))
    is_b = patches > np.quantile(patches, 0.65)
    y = np.column_stack([np.ones(rows), smooth, noisy, is_b]) @ list(COEFFICIENTS.values()) + field(ERRORS)
    truth = pd.DataFrame({"y": y, "smooth": smooth, "noisy": noisy, "kind": np.where(is_b, "b", "a")})
    return points, truth, truth.mask(rng.random(truth.shape) < blank_share)
