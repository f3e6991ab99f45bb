"""The short cuts of the settled map, each against the plain way."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.special import ndtr
from scipy.stats import norm

from benchmarks.damage_events import KINDS, make_event
from lifelinemap import DamageTracker
from lifelinemap.damage import cell_tree, learning, updater
from lifelinemap.damage.evidence import Correlation, Evidence, Report
from lifelinemap.damage.marginal_likelihood import log_evidence
from lifelinemap.damage.probit import chances
from lifelinemap.damage.propagation import settle
from lifelinemap.geostat.field import FieldCovariance
from lifelinemap.geostat.tiling import Tiling


def surveyed(event, count):
    """Inspections, of which one in nine is unconfirmed."""
    return [Report(link, bool(event.damaged[link]), link % 9 > 0, "inspection") for link in range(count)]


def tracked(event, reports, **settings):
    tracker = DamageTracker(event.points, event.prior, **settings)
    tracker.set_reports(reports)
    return tracker


def tilted(mean, variance, own, threshold, sign, error):
    """P(report), and the field's mean and variance given it, by the trapezoid rule."""
    scores = np.linspace(-9, 9, 1201)
    field = mean + scores * variance**0.5
    weights = norm.pdf(scores) * 0.015 * (error + (1 - 2 * error) * ndtr(sign * (threshold + field) / own**0.5))
    moved = weights @ field / weights.sum()
    return weights.sum(), moved, weights @ (field - moved) ** 2 / weights.sum()


def test_chances_are_the_normal_distribution_far_into_the_tail():
    scores = np.append(np.linspace(-23, 9, 2001), [-np.inf, np.inf])
    assert chances(scores, *np.zeros((2, len(scores))), 1.0) == pytest.approx(ndtr(scores), rel=1e-10, abs=0)


@pytest.mark.parametrize("count", [0, 1, 4, 43])
def test_evidence_is_that_of_a_plain_filter(count):
    event, ranges_m = make_event("patches", np.random.default_rng(1), 50, 0.3), np.geomspace(50, 30_000, 8)
    evidence = Evidence.of(event.points, event.prior, [Report(*report[:2]) for report in surveyed(event, count)])
    for range_m, score in zip(
        ranges_m, log_evidence(evidence, ranges_m, np.array([0.6]), np.array([0.1])), strict=True
    ):
        covariance = 0.1 + 0.6 * np.exp(-cdist(evidence.points, evidence.points) / range_m)
        mean, total = np.zeros(count), 0.0
        for i in range(count):
            chance, moved, left = tilted(mean[i], covariance[i, i], 0.3, evidence.thresholds[i], evidence.signs[i], 0)
            gain, total = covariance[i] / covariance[i, i], total + np.log(chance)
            mean, covariance = (
                mean + gain * (moved - mean[i]),
                covariance - np.outer(gain, gain) * (covariance[i, i] - left),
            )
        assert score == pytest.approx([total], abs=1e-4)


@pytest.mark.parametrize("rough", [False, True])
@pytest.mark.parametrize("correlation", [Correlation(300, 0.6, 0.1), Correlation(4000, 0.02, 0.2)])
def test_settled_sites_match_each_reports_moments(correlation, rough):
    event = make_event("sharp patches", np.random.default_rng(2), 150, 0.3)
    evidence = Evidence.of(event.points, event.prior, [Report(*report) for report in enumerate(event.damaged)])
    sites = settle(evidence, correlation, rough=rough)
    prior = correlation.shared.between(evidence.points, evidence.points)
    gain = prior @ np.linalg.inv(prior + np.diag(sites.noise))
    means, variances = gain @ sites.values, np.diag(prior - gain @ prior)
    cavity_variances = 1 / (1 / variances - 1 / sites.noise)
    cavity_means = cavity_variances * (means / variances - sites.values / sites.noise)
    facts = zip(cavity_means, cavity_variances, evidence.thresholds, evidence.signs, strict=True)
    found = np.array([tilted(mean, variance, correlation.nugget, *rest, 0)[1:] for mean, variance, *rest in facts])
    assert pytest.approx(np.array([means, variances]), abs=2e-3 if rough else 1e-4) == found.T


@settings(max_examples=12)
@given(
    seed=st.integers(0, 1000),
    range_m=st.sampled_from([30.0, 400.0, 3000.0, 1e6]),
    layout=st.sampled_from(["town", "line", "few places", "far outliers"]),
)
def test_tiles_give_the_kriged_mean_and_variance(seed, range_m, layout):
    rng = np.random.default_rng(seed)
    targets = rng.uniform(0, 8000, (1500, 2)) * [1, layout != "line"] + 4e6
    if layout == "few places":
        targets = targets[rng.integers(0, 9, len(targets))]
    targets[::50] += (layout == "far outliers") * 3e5 * rng.integers(1, 9, (30, 2))
    sources, covariance = targets[:120], FieldCovariance(range_m, 0.7, 0.1)
    matrix = covariance.with_noise(sources, rng.uniform(0.2, 5, 120))
    weights, towards = np.linalg.solve(matrix, rng.normal(size=120)), covariance.between(targets, sources)
    tiling, precision = Tiling(targets), np.linalg.inv(matrix)
    assert 0.7 * tiling.sums(sources, range_m, weights, 1.0) == pytest.approx((towards - 0.1) @ weights, abs=2e-3)
    found = tiling.explained_variance(sources, covariance, precision.astype(np.float32))
    assert found == pytest.approx((towards @ precision * towards).sum(axis=1), abs=3e-3)


@pytest.mark.parametrize("method", ["latent", "indicator"])
@pytest.mark.parametrize("kind", KINDS[2::2])
def test_tiled_map_and_its_steps_are_within_a_thousandth_of_the_exact(monkeypatch, kind, method):
    event = make_event(kind, np.random.default_rng(3), 4000, 0.15)
    event.points[5::200] = np.nan

    def maps():
        tracker = tracked(event, surveyed(event, 300), method=method)
        settled = tracker.probability
        tracker.report(3000, True, "inspection")
        tracker.report(3001, False, "inspection", confirmed=False)
        tracker.retract(7)
        return np.array([settled, tracker.estimate(settled=False).probability])

    tiled = maps()
    monkeypatch.setattr(updater, "_FEWEST_TILED_LINKS", 10**9)
    assert 0 < np.abs(tiled - maps()).max() < 1e-3


def test_reports_that_contradict_a_stiff_field_are_settled_in_double_precision(monkeypatch):
    event = make_event("prior is right", np.random.default_rng(10), 2500, 0.02)
    event.damaged[::2] = True
    tiled = tracked(event, surveyed(event, 420), range=1e9, nugget=0.015).probability
    monkeypatch.setattr(updater, "_FEWEST_TILED_LINKS", 10**9)
    assert tiled == pytest.approx(tracked(event, surveyed(event, 420), range=1e9, nugget=0.015).probability, abs=5e-4)


def test_what_is_remembered_leaves_no_trace_of_the_order():
    event = make_event("two scales", np.random.default_rng(4), 4000, 0.15)
    reports = surveyed(event, 400) + [Report(link, True, True, "call") for link in range(3990, 4000)]
    tracker, shuffled = tracked(event, []), [reports[n] for n in np.random.default_rng(5).permutation(len(reports))]
    for count in (300, 406, 407, 408, 409):
        tracker.set_reports([Report(3, not event.damaged[3]), Report(500, True), *shuffled[:count]])
        tracker.estimate()
    tracker.set_reports(shuffled)
    assert np.array_equal(tracker.probability, tracked(event, reports).probability)


def test_one_more_report_mostly_scores_two_groups_and_sums_one_district(monkeypatch):
    event, calls = make_event("one scale", np.random.default_rng(6), 6000, 0.15), []
    event.points[:] = np.random.default_rng(7).uniform(0, 16_000, (6000, 2))
    for module, name in ((learning, "log_evidence"), (cell_tree, "_leaves")):
        plain = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *words, plain=plain, name=name: calls.append(name) or plain(*words))
    tracker, work = tracked(event, surveyed(event, 500)), []
    for link in range(500, 510):
        calls.clear()
        tracker.report(link, event.damaged[link], "inspection")
        tracker.estimate()
        work.append((calls.count("log_evidence"), calls.count("_leaves")))
    assert work[0] > (7, 4)
    assert np.median(work, axis=0).tolist() == [2, 1]


def test_districts_add_up_to_the_whole(monkeypatch):
    event = make_event("patches", np.random.default_rng(8), 3000)
    event.points[:] = np.random.default_rng(9).uniform(-9000, 9000, (3000, 2))
    totals = []
    for links in (100, 10**9):
        monkeypatch.setattr(cell_tree, "_DISTRICT_LINKS", links)
        total = tracked(event, surveyed(event, 80)).joint_model().total
        totals.append((total.expected, total.count_variance))
    assert totals[0] == pytest.approx(totals[1], rel=1e-9)
