import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.stats import poisson

from lifelinemap import transition_matrix
from lifelinemap.messages import InputError

hazard_lists = st.lists(st.floats(0, 5), min_size=1, max_size=9)


def generator(hazards):
    return np.diag(hazards, 1) - np.diag([*hazards, 0.0])


@pytest.mark.parametrize(
    ("hazards", "years", "row"),
    [
        ([0.1, 0.1, 0.1], 10, [0.36787944, 0.36787944, 0.18393972, 0.0803014]),
        ([0.1, 0.1 + 1e-13, 0.1 - 1e-13], 10, [0.36787944, 0.36787944, 0.18393972, 0.0803014]),
        ([0.08, 0.05, 0.12], 20, [0.20189652, 0.44262113, 0.15733143, 0.19815093]),
        ([1e12, 0.1], 10, [0, np.exp(-1), 1 - np.exp(-1)]),
    ],
)
def test_known_rows(hazards, years, row):
    np.testing.assert_allclose(transition_matrix(hazards, years=years)[0], row, atol=1e-8)


@given(hazard_lists, st.floats(0, 200))
def test_equals_the_matrix_exponential(hazards, years):
    hazards = np.round(hazards, 3)  # SciPy's own formula loses digits when hazards nearly coincide
    np.testing.assert_allclose(transition_matrix(hazards, years), expm(generator(hazards) * years), atol=1e-11)


@given(hazard_lists, st.floats(0, 50), st.floats(0, 50))
def test_two_steps_equal_one(hazards, first, second):
    steps = transition_matrix(hazards, first) @ transition_matrix(hazards, second)
    np.testing.assert_allclose(steps, transition_matrix(hazards, first + second), atol=1e-12)


@pytest.mark.parametrize("years", [1e-6, 3.0, 300.0])
def test_tiny_probabilities_keep_their_digits(years):
    row = transition_matrix([0.5] * 6, years)[0]
    np.testing.assert_allclose(row, [*poisson.pmf(range(6), years / 2), poisson.sf(5, years / 2)], rtol=1e-11)


@pytest.mark.parametrize(
    ("hazards", "years"), [([], 1), ([-0.1], 1), ([np.nan], 1), ([[0.1]], 1), (["a"], 1), ([0.1], -1), ([0.1], np.inf)]
)
def test_bad_arguments_are_refused(hazards, years):
    with pytest.raises(InputError):
        transition_matrix(hazards, years)
