"""Hazards, likelihood and unseen grades, against reference values, enumeration and plain NumPy."""

import copy
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.plain_deck import PlainChain, PlainSpan, grid_adjacency, reference_case
from lifelinemap.deck.coordinates import Coordinates
from lifelinemap.deck.hazards import Effects, grid_neighbours, panel_hazards
from lifelinemap.deck.likelihood import estimate_log_likelihood
from lifelinemap.deck.paths import pack_decks, starting_paths, update_paths
from lifelinemap.deck.sampler import WARM_UP, Chain
from small_decks import STRONG, enumerated, grid_span, small_table, survey_from

COMPLETE = grid_span((3, 2), [0, 4], [[1, 1, 1, 2, 1, 1], [3, 1, 2, 3, 1, 2]])
# Uneven intervals, a grade missing in the middle, and two missing at the end.
GAPPY = grid_span((2, 2), [0, 2.4, 3, 6.2], [[1, 1, 1, 1], [2, 0, 1, 1], [2, 0, 1, 2], [0, 3, 0, 2]])


@pytest.fixture(scope="module")
def reference(reference_values):
    values = json.loads((reference_values / "deck-small.json").read_text(encoding="utf-8"))
    return values, *reference_case(values)


def test_hazards_match_the_reference(reference):
    values, span, effects = reference
    hazards = panel_hazards(span.neighbours, span.design, effects, span.grades[:, :1])[..., 0]
    np.testing.assert_allclose(hazards.T, [np.ravel(values["hazards_before"][grade]) for grade in "12"], atol=1e-9)


def test_likelihood_matches_the_reference(reference):
    values, span, effects = reference
    estimate, error = estimate_log_likelihood(span, effects, np.random.default_rng(0))
    assert abs(estimate - values["log_likelihood"]) < 3 * error < 0.015
    apart = Effects(effects.beta, 0 * effects.spread, 0 * effects.smoothing)
    exact = estimate_log_likelihood(span, apart, np.random.default_rng(0), particles=1)
    assert exact == pytest.approx((values["log_likelihood_independent"], 0), abs=1e-10)
    assert enumerated(span, effects)[1] == pytest.approx(values["log_likelihood"], abs=1e-10)


@given(st.integers(1, 7), st.integers(1, 7), st.integers(2, 12), st.integers(0, 1000))
def test_hazards_match_dense_algebra_on_any_grid_with_holes(length, width, grade_count, seed):
    rng = np.random.default_rng(seed)
    places = np.indices((length, width)).reshape(2, -1)
    along, across = places[:, (rng.random(length * width) < 0.85) | (places.sum(axis=0) == 0)]
    design = np.column_stack([np.ones(along.size), rng.normal(size=along.size)])
    smoothing = rng.exponential(size=2) * (rng.random(2) < 0.8)
    effects = Effects(rng.normal(-2, 0.5, (grade_count - 1, 2)), rng.normal(0, 0.5, (2, grade_count)), smoothing)
    grades = rng.integers(grade_count, size=(along.size, 3))
    expected = PlainSpan(grid_adjacency(along, across), design, effects).hazards(grades.T).transpose(1, 2, 0)
    np.testing.assert_allclose(panel_hazards(grid_neighbours(along, across), design, effects, grades), expected, 1e-11)


@pytest.mark.parametrize("span", [COMPLETE, GAPPY], ids=["complete", "gappy"])
def test_likelihood_is_within_its_stated_error_of_enumeration(span):
    exact = enumerated(span, STRONG.effects)[1]
    runs = np.array([estimate_log_likelihood(span, STRONG.effects, np.random.default_rng(n), 64) for n in range(20)])
    misses = (runs[:, 0] - exact) / runs[:, 1]
    assert abs(misses.mean()) < 0.7
    assert 0.6 < misses.std() < 1.5


@pytest.mark.parametrize("span", [COMPLETE, GAPPY], ids=["complete", "gappy"])
def test_draws_of_unseen_grades_match_enumeration(span):
    effects, rng, copies, sweeps = STRONG.effects, np.random.default_rng(1), 100, 400
    states, _, exact = enumerated(span, effects)
    decks = pack_decks([span] * copies, 3)
    paths, counts = starting_paths(decks, effects, rng), np.zeros_like(exact[:-1])
    for sweep in range(-20, sweeps):
        update_paths(decks, paths, effects, rng, False)
        drawn = np.ravel_multi_index(paths.grades.reshape(copies, len(span.along), -1).swapaxes(0, 1), states[-1] + 1)
        np.add.at(counts, (np.arange(len(counts)), drawn), sweep >= 0)

    def distance(chances):
        return np.abs(counts / (copies * sweeps) - chances[:-1]).sum(axis=1).max() / 2

    assert distance(exact) < 0.015  # between distributions of the whole grid, in the worst year
    assert distance(enumerated(span, effects._replace(spread=0 * effects.spread))[2]) > 0.06


@pytest.fixture
def chain():
    table = small_table(shape=(4, 3))
    table.loc[[14, 30, 31, 40], "grade"] = np.nan
    spans = survey_from(table.drop([5, 17, 29])).spans
    return Chain.start(pack_decks(spans, 3), Coordinates.for_model("full", spans, 3), np.random.default_rng(2))


def test_gradient_matches_differences(chain):
    steps = 1e-6 * np.eye(len(chain.position))
    ahead, behind = ([chain.log_posterior(chain.position + sign * step)[0] for step in steps] for sign in (1, -1))
    np.testing.assert_allclose(chain.log_posterior(chain.position)[1], np.subtract(ahead, behind) / 2e-6, atol=1e-6)


def test_plain_numpy_sampler_makes_the_same_moves(chain):
    chain.advance(WARM_UP)
    plain = PlainChain(**copy.deepcopy(vars(chain)))
    positions = chain.advance(8)
    assert len(np.unique(positions[:, 0])) > 4
    np.testing.assert_allclose(plain.advance(8), positions, atol=1e-8)
    np.testing.assert_array_equal(plain.paths.grades, chain.paths.grades)


def test_with_nothing_observed_the_chain_returns_the_prior():
    """This is what shows a wrong Jacobian, or a wrong bounce off the walls at ρ = 0."""
    spans = [grid_span((2, 2), [0, 1], [[2] * 4] * 2)]
    coordinates = Coordinates.for_model("full", spans, 2)
    chain = Chain.start(pack_decks(spans, 2), coordinates, np.random.default_rng(3))
    positions = chain.advance(WARM_UP + 2500)[WARM_UP:]
    np.testing.assert_allclose(coordinates.rho_values(positions).mean(axis=0), [1.596, 1.197, 1.197], rtol=0.08)
    slopes = coordinates.effects(positions).beta[:, 0, 1]
    np.testing.assert_allclose(np.std([positions[:, 0], slopes, positions[:, 2]], axis=1), [2, 1, 1.5], rtol=0.08)
    assert not coordinates.is_identified(positions).any()
