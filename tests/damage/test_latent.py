import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal, norm

from benchmarks.damage_events import make_event
from lifelinemap import DamageTracker
from lifelinemap.damage import propagation, updater
from lifelinemap.damage.draws import draw_event
from lifelinemap.damage.evidence import Correlation, Evidence, Report
from lifelinemap.damage.learning import indicator_correlation
from lifelinemap.damage.marginal_likelihood import log_evidence
from lifelinemap.messages import InputError

POINTS = np.array([[0, 0], [200, 0], [100, 300], [600, 100], [250, 150], [3000, 0]], dtype=float)
PRIOR = np.array([0.1, 0.3, 0.05, 0.2, 0.15, 0.4])
METHODS = pytest.mark.parametrize("method", ["latent", "indicator"])


def orthant(found, range_m=800, nugget=0.3):
    """The exact chance of these outcomes, by integrating the Gaussian."""
    links, signs = list(found), np.where(list(found.values()), 1, -1)
    rho = (1 - nugget) * np.exp(-cdist(POINTS[links], POINTS[links]) / range_m) + nugget * np.eye(len(links))
    return multivariate_normal(cov=rho * np.outer(signs, signs), seed=0).cdf(signs * norm.ppf(PRIOR[links]))


def tracked(event, count, method="latent", **settings):
    tracker = DamageTracker(event.points, event.prior, method, **settings)
    tracker.set_reports(enumerate(event.damaged[:count]))
    return tracker


def test_settled_map_is_close_to_the_exact_posterior():
    found = {0: True, 1: True, 2: False, 3: False}
    tracker = DamageTracker(POINTS, PRIOR, range=800, nugget=0.3)
    tracker.set_reports(found.items())
    exact = [orthant(found | {link: True}) / orthant(found) for link in (4, 5)]
    assert tracker.probability == pytest.approx([1, 1, 0, 0, *exact], abs=0.004)


def test_evidence_kernel_is_close_to_the_exact_integral():
    found, ranges_m = dict(enumerate([True, True, False, False, True, False])), np.geomspace(100, 5000, 8)
    evidence = Evidence.of(POINTS, PRIOR, [Report(*report) for report in found.items()])
    scores = log_evidence(evidence, ranges_m, np.array([0.0, 0.7]), np.zeros(2))
    assert scores[:, 0] == pytest.approx(np.log(np.where(evidence.damaged, PRIOR, 1 - PRIOR)).sum())
    assert scores[:, 1] == pytest.approx(np.log([orthant(found, range_m) for range_m in ranges_m]), abs=0.08)


@METHODS
@pytest.mark.parametrize("damaged", [True, False])
def test_unconfirmed_report_follows_bayes_rule_and_counts_for_less(method, damaged):
    sure, unsure = (DamageTracker(POINTS, PRIOR, method, range=800, nugget=0.3) for _ in range(2))
    sure.report(1, damaged)
    unsure.report(1, damaged, confirmed=False)
    assert unsure.probability[1] == pytest.approx(0.27 / 0.34 if damaged else 0.03 / 0.66, abs=1e-4)
    assert 0 < (unsure.probability[0] - PRIOR[0]) / (sure.probability[0] - PRIOR[0]) < 1


@METHODS
def test_learned_map_ignores_order_corrections_and_instant_steps(method):
    event = make_event("one scale", np.random.default_rng(1), 600)
    expected = tracked(event, 220, method).probability
    tracker = DamageTracker(event.points, event.prior, method)
    tracker.set_reports([(500, True), (3, not event.damaged[3])])
    for link in np.random.default_rng(2).permutation(220):
        tracker.report(link, event.damaged[link])
        tracker.estimate(settled=False)
    tracker.retract(500)
    assert not tracker.estimate(settled=False).is_settled
    assert np.abs(tracker.probability - expected).max() < 1e-9


def test_instant_step_is_near_the_settled_map_and_can_be_undone():
    event = make_event("one scale", np.random.default_rng(3), 600)
    tracker = tracked(event, 100, range=900, nugget=0.5)
    before = tracker.estimate().probability
    tracker.report(300, True)
    instant = tracker.estimate(settled=False).probability
    tracker.retract(300)
    assert tracker.estimate(settled=False).probability == pytest.approx(before, abs=1e-5)
    tracker.report(300, True)
    assert np.abs(tracker.probability - instant).max() < 0.01 < np.abs(np.delete(instant - before, 300)).max()


def test_instant_answer_does_not_wait_for_a_thread_that_is_settling(monkeypatch):
    tracker = DamageTracker(POINTS, PRIOR)
    tracker.estimate()
    started, release, build = threading.Event(), threading.Event(), updater.Updater.build

    def held(*arguments):
        started.set()
        assert release.wait(30)
        return build(*arguments)

    monkeypatch.setattr(updater.Updater, "build", held)
    tracker.report(0, True)
    settling = threading.Thread(target=tracker.estimate)
    settling.start()
    started.wait(30)
    tracker.report(1, False)
    assert tracker.estimate(settled=False).probability[:2].tolist() == [1, 0]
    assert settling.is_alive()
    release.set()
    settling.join()
    assert tracker.estimate(settled=False).probability[:2].tolist() == [1, 0]


def test_settling_in_tiles_is_close_to_settling_at_once(monkeypatch):
    event = make_event("one scale", np.random.default_rng(4), 1400)
    whole = tracked(event, 1100, range=700, nugget=0.5).probability
    monkeypatch.setattr(propagation, "_MOST_AT_ONCE", 0)
    assert 0 < np.abs(tracked(event, 1100, range=700, nugget=0.5).probability - whole).max() < 0.005


@pytest.mark.parametrize("truth", [Correlation(200, 0.1), Correlation(1200, 0.5)])
def test_learning_recovers_the_true_correlation(truth):
    rng = np.random.default_rng(5)
    points, prior = rng.uniform(0, 5000, (700, 2)), np.full(700, 0.35)
    tracker, learned = DamageTracker(points, prior), []
    for _ in range(5):
        tracker.set_reports(enumerate(draw_event(points, prior, truth, rng)))
        learned.append(tracker.estimate().correlation)
    assert 0.5 < np.median([one.range_m for one in learned]) / truth.range_m < 2
    assert np.median([one.nugget for one in learned]) == pytest.approx(truth.nugget, abs=0.2)


@METHODS
def test_learns_that_it_is_worse_than_expected_everywhere(method):
    rng = np.random.default_rng(6)
    points = np.vstack([rng.uniform(0, 30_000, (150, 2)), [[900_000, 0]]])
    tracker = DamageTracker(points, 0.05, method)
    tracker.set_reports((link, found, True, "inspection") for link, found in enumerate(rng.random(150) < 0.3))
    assert tracker.probability[-1] > 0.15


def test_a_run_of_phoned_in_leaks_does_not_condemn_the_town():
    tracker = DamageTracker(np.random.default_rng(9).uniform(0, 6000, (2000, 2)), 0.025)
    start = tracker.estimate()
    tracker.set_reports((link, True) for link in range(6))
    assert tracker.estimate().correlation == start.correlation
    assert start.expected_damaged <= tracker.probability.sum() < start.expected_damaged + 6


def test_indicator_correlation_follows_the_arcsine_law_at_even_odds():
    found = indicator_correlation(Correlation(1000, 0.2, 0.1), np.array([0.5]))
    assert (found.event, 1 - found.nugget) == pytest.approx(2 / np.pi * np.arcsin([0.1, 0.8]), abs=2e-4)


def test_the_papers_fit_gives_a_smoother_prior_a_longer_range():
    points = np.random.default_rng(7).uniform(0, 10_000, (400, 2))
    smooth, rough = (0.3 + 0.2 * np.sin(points / scale).prod(axis=1) for scale in (4000, 400))
    ranges = [
        DamageTracker(points, prior, covariance="prior").estimate().correlation.range_m for prior in (smooth, rough)
    ]
    assert ranges[0] > 3 * ranges[1]


@METHODS
def test_replay_and_score_use_only_earlier_reports(method):
    event = make_event("patches", np.random.default_rng(8), 300, typical_prior=0.2)
    tracker = tracked(event, 30, method)
    assert tracker.replay(12).probability == pytest.approx(tracked(event, 12, method).probability, abs=1e-5)
    first = tracker.score().table["predicted"].to_numpy()
    assert first[0] == event.prior[0]
    assert first[[3, 4]] == pytest.approx([tracker.replay(count).probability[count] for count in (3, 4)], abs=1e-5)
    tracker.report(29, not event.damaged[29])
    assert tracker.score().table["predicted"].to_numpy() == pytest.approx(first)
    tracker.set_reports(enumerate(event.damaged[:200]))
    score = tracker.score()
    assert score.prior_error == pytest.approx(np.mean((event.prior - event.damaged)[:200] ** 2))
    assert score.skill > 0


@METHODS
@given(
    links=st.lists(
        st.tuples(
            st.sampled_from([0.0, 1e-3, 50.0, np.nan]),
            st.sampled_from([0.0, 1e-300, 1e-9, 0.3, 1.0]),
            st.none() | st.tuples(st.booleans(), st.booleans(), st.sampled_from([None, "call", "inspection"])),
        ),
        min_size=1,
        max_size=8,
    ),
    settings=st.sampled_from([{}, {"range": 100, "nugget": 0}, {"range": 1e9, "nugget": 0}, {"range": 1, "nugget": 1}]),
)
def test_awkward_networks_give_chances_from_0_to_1(method, links, settings):
    tracker = DamageTracker([[link[0], 0] for link in links], [link[1] for link in links], method, **settings)
    assert tracker.estimate().probability.tolist() == [link[1] for link in links]
    tracker.set_reports((index, *link[2]) for index, link in enumerate(links) if link[2])
    for estimate in (tracker.estimate(settled=False), tracker.estimate()):
        for values in (estimate.probability, estimate.sd, estimate.unexplained):
            assert np.all((values >= 0) & (values <= 1))
        assert all(estimate.probability[link] == damaged for link, damaged, sure in tracker.reports if sure)
    low, high = tracker.damaged_range()
    assert 0 <= low <= high <= len(links)
    assert tracker.score().table["predicted"].between(0, 1).all()


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: DamageTracker(POINTS, PRIOR * 4), "prior of link 1"),
        (lambda: DamageTracker(POINTS, PRIOR[:2]), "one prior for each"),
        (lambda: DamageTracker(POINTS.T, PRIOR), "easting and northing"),
        (lambda: DamageTracker(POINTS, PRIOR, "best"), "no method"),
        (lambda: DamageTracker(POINTS, PRIOR, range=100), "both the range and the nugget"),
        (lambda: DamageTracker(POINTS, PRIOR, range=0, nugget=0.5), "range must be"),
        (lambda: DamageTracker(POINTS, PRIOR, range=10, nugget=2), "nugget must be"),
        (lambda: DamageTracker(POINTS, 0.1, covariance="prior"), "same everywhere"),
        (lambda: DamageTracker(POINTS, PRIOR).report(-1, True), "no link -1"),
        (lambda: DamageTracker(POINTS, PRIOR).report(1, "intact"), "True or False"),
        (lambda: DamageTracker(POINTS, PRIOR).report(1, True, "rumour"), "call or inspection"),
        (lambda: DamageTracker(POINTS, PRIOR).retract(2), "no report to retract"),
    ],
)
def test_bad_arguments_are_named(attempt, words):
    with pytest.raises(InputError, match=words):
        attempt()
