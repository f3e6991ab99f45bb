import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gamma, kv

from lifelinemap import Covariance
from lifelinemap.geostat.covariance import MODELS, correlation
from lifelinemap.messages import InputError

H = np.geomspace(1e-6, 15, 200)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("exponential", np.exp(-H)),
        ("gaussian", np.exp(-(H**2))),
        ("spherical", np.where(H < 1, 1 - 1.5 * H + 0.5 * H**3, 0)),
    ],
)
def test_models_follow_their_formulae(model, expected):
    covariance = Covariance(model, range=300, sill=2, nugget=0.5)
    np.testing.assert_allclose(covariance(300 * H), 2 * expected, rtol=1e-11)
    np.testing.assert_allclose([correlation(covariance.code, h, 1.5) for h in H], expected, rtol=1e-11)
    assert covariance(0) == 2.5


@pytest.mark.parametrize("smoothness", [0.1, 0.5, 1, 1.5, 2.5, 3.3, 10])
def test_matern_matches_the_bessel_function(smoothness):
    expected = 2 ** (1 - smoothness) / gamma(smoothness) * H**smoothness * kv(smoothness, H)
    np.testing.assert_allclose(Covariance("Matérn", 1, smoothness=smoothness)(H), expected, rtol=1e-10)


@given(st.sampled_from(MODELS), st.floats(1, 1e4), st.integers(0, 99))
def test_matrices_have_no_eigenvalue_below_the_nugget(model, range_m, seed):
    points = np.random.default_rng(seed).integers(0, 8, (30, 2)) * 100.0
    assert np.linalg.eigvalsh(Covariance(model, range_m, nugget=0.1).matrix(points)).min() > 0.1 - 1e-9


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"model": "cubic"}, "Unknown covariance model"),
        ({"range": 0}, "range"),
        ({"range": np.nan}, "range"),
        ({"sill": -1}, "sill"),
        ({"sill": 0}, "both zero"),
        ({"smoothness": 0}, "smoothness"),
    ],
)
def test_impossible_settings_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        Covariance(**{"model": "matern", "range": 1} | settings)
