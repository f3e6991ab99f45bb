"""Kriging and the variogram against values from R's gstat, on the Meuse soil samples."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.measuring import Figure, validation_data
from lifelinemap import Covariance, krige
from lifelinemap.geostat.variogram import empirical_variogram, fit_variogram


def measure() -> Iterator[Figure]:
    data, reference = validation_data() / "geostat", validation_data().parent / "reference"
    soil, grid = pd.read_csv(data / "meuse.csv"), pd.read_csv(data / "meuse_grid.csv")
    points, values = soil[["x", "y"]].to_numpy(), np.log(soil["zinc"].to_numpy())
    expected, exponential = pd.read_csv(reference / "kriging-meuse.csv"), Covariance("exponential", 300, 0.15, 0.05)
    cases = {
        "ordinary": (exponential,),
        "regression": (exponential, np.sqrt(soil["dist"]), np.sqrt(grid["dist"])),
        "spherical": (Covariance("spherical", 900, 0.59, 0.05),),
    }
    gaps = []
    for name, arguments in cases.items():
        estimate = krige(points, values, grid[["x", "y"]], *arguments)
        gaps += [estimate.mean - expected[name], estimate.variance - expected[f"{name}_variance"]]
    gap = np.abs(gaps).max()
    what = "Means and variances of ordinary, regression and spherical kriging"
    yield Figure(what, f"within {gap:.0e}", "1e-6", gap < 1e-6)
    variogram = empirical_variogram(points, values, width=100, cutoff=1500)
    gap = np.abs(variogram.semivariance - pd.read_csv(reference / "variogram-meuse.csv")["semivariance"]).max()
    yield Figure("The variogram in 100 m bins", f"within {gap:.0e}", "1e-6", gap < 1e-6)
    fit = fit_variogram(variogram, "spherical")
    result = f"{fit.nugget:.3f}, {fit.sill:.3f}, {fit.range:.0f} m; gstat 0.062, 0.582, 930 m"
    yield Figure("A spherical fit's nugget, sill and range", result)
