import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

from lifelinemap import Covariance
from lifelinemap.geostat.covariance import MODELS
from lifelinemap.geostat.variogram import Variogram, empirical_variogram, fit_variogram, variogram_cloud
from lifelinemap.messages import InputError


def test_meuse_bins_and_fit_match_gstat(validation_data, reference_values):
    soil = pd.read_csv(validation_data / "geostat" / "meuse.csv")
    variogram = empirical_variogram(soil[["x", "y"]].to_numpy(), np.log(soil.zinc), width=100, cutoff=1500)
    for name, expected in pd.read_csv(reference_values / "variogram-meuse.csv").items():
        np.testing.assert_allclose(getattr(variogram, name), expected, atol=1e-8, rtol=0)
    fit = fit_variogram(variogram, "spherical")
    np.testing.assert_allclose([fit.nugget, fit.sill, fit.range], [0.062, 0.582, 930], rtol=0.01)


def test_bins_and_cloud_hold_every_pair_within_the_cutoff():
    rng = np.random.default_rng(0)
    points, values = rng.uniform(0, 1000, (50, 2)), rng.normal(size=50)
    distances, halves = pdist(points), pdist(values[:, None]) ** 2 / 2
    variogram = empirical_variogram(points, values, width=100, cutoff=400)
    expected = [halves[(distances > edge) & (distances <= edge + 100)].mean() for edge in range(0, 400, 100)]
    np.testing.assert_allclose(variogram.semivariance, expected)
    _, cloud = variogram_cloud(points, values, rng, cutoff=400)
    np.testing.assert_allclose(np.sort(cloud), np.sort(halves[distances <= 400]))


@pytest.mark.parametrize("model", MODELS)
def test_the_model_behind_an_exact_variogram_is_recovered(model):
    distance = np.linspace(30, 1200, 15)
    fit = fit_variogram(Variogram(np.full(15, 100), distance, Covariance(model, 400, 2, 0.3).semivariance(distance)))
    assert fit.model == model
    np.testing.assert_allclose([fit.range, fit.sill, fit.nugget], [400, 2, 0.3], rtol=1e-3)


def test_a_falling_variogram_is_all_nugget():
    fit = fit_variogram(Variogram(np.full(4, 50), np.arange(4.0), np.array([1.3, 1.1, 0.9, 0.7])))
    assert (fit.sill, fit.nugget) == pytest.approx((0, 1))


@pytest.mark.parametrize(("size", "cause"), [(2, "Too few pairs"), (50, "all the same")])
def test_nothing_to_fit_is_refused(size, cause):
    with pytest.raises(InputError, match=cause):
        fit_variogram(empirical_variogram(np.random.default_rng(0).random((size, 2)), np.ones(size)))
