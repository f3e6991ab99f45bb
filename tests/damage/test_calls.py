"""Reports as an event brings them: calls about damage, crews sent to the likeliest mains, and logs that do not say."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import call_events
from benchmarks.accuracy.damage import read_survey
from lifelinemap import DamageTracker
from lifelinemap.damage import cell_tree, level
from lifelinemap.damage.draws import draw_damage
from lifelinemap.damage.evidence import Evidence, Report
from lifelinemap.damage.inspections import suggest_inspections

METHODS = pytest.mark.parametrize("method", ["latent", "indicator"])
POINTS = np.random.default_rng(0).uniform(0, 5000, (1500, 2))
PRIOR = np.random.default_rng(1).uniform(0.005, 0.1, 1500)
NEAREST_FIRST = np.argsort(np.hypot(*(POINTS - 1000).T))


def tracked(reports, method="latent", prior=PRIOR, **settings):
    tracker = DamageTracker(POINTS, prior, method, **settings)
    tracker.set_reports(reports)
    return tracker


def calls(links):
    return [(link, True, True, "call") for link in links]


def inspections(links, damaged):
    return [(link, damaged, True, "inspection") for link in links]


@pytest.fixture(scope="module")
def events():
    return [call_events.make_call_event(np.random.default_rng(20_000 + seed), 5000) for seed in range(16)]


@pytest.mark.parametrize("reporting", ["calls_alone", "calls_and_crews", "fair_sample", "unlabelled_mix"])
def test_simulated_events_are_mapped_no_worse_than_by_the_prior(events, reporting):
    rng = np.random.default_rng(0)
    results = [call_events.judge(event, getattr(call_events, reporting)(event, rng)) for event in events]
    error, prior_error, total, held, _ = np.array(results).T
    assert np.mean(error / prior_error) < 1
    assert 0.7 < np.median(total) < 1.4
    assert held.mean() >= 0.75


def test_calls_alone_find_the_lateral_spreading_in_christchurch(validation_data):
    points, prior, damaged = read_survey(validation_data, "christchurch")
    called = np.flatnonzero(damaged)[:200]
    tracker = DamageTracker(points, prior)
    tracker.set_reports(calls(called))
    ours, priors = (np.delete((chance - damaged) ** 2, called).mean() for chance in (tracker.probability, prior))
    assert ours < 0.8 * priors


@pytest.mark.parametrize("source", [None, "inspection"])
@pytest.mark.parametrize(
    ("survey", "count", "first_release"),
    [("laquila", 50, 0.1271), ("laquila", 500, 0.1110), ("christchurch", 50, 0.1950), ("christchurch", 500, 0.0979)],
)
def test_fair_samples_of_the_surveys_lose_nothing(validation_data, survey, count, first_release, source):
    points, prior, damaged = read_survey(validation_data, survey)
    tracker = DamageTracker(points, prior)
    tracker.set_reports((link, damaged[link], True, source) for link in range(count))
    assert np.mean((tracker.probability - damaged)[count:] ** 2) < 1.01 * first_release


def test_level_model_matches_enumeration():
    """Three links: two share their smallest cell, and the third shares only the largest."""
    points, prior = np.array([[10.0, 10], [20, 20], [1500, 10]]), np.array([0.1, 0.3, 0.2])
    model, kernels = level.LevelModel(cell_tree.Cells(points), prior), cell_tree.KERNELS
    assert model.chances(level.LEVEL_PRIOR) == pytest.approx(prior)
    offsets = np.interp(model._lower + model._blend, np.arange(len(level.OFFSETS)), level.OFFSETS)
    first, second, third = 1 - np.exp(-np.exp(offsets[:, None] + level.LEVELS))
    joint = np.einsum("e,et,tl,tm->lm", level.LEVEL_PRIOR, kernels[2], *[kernels[1] @ kernels[0]] * 2, optimize=True)
    joint *= first[:, None]
    expected = (joint * (second[:, None] + third)).sum() / joint.sum()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(level, "_AS_EXPECTED", 0)
        patch.setattr(level, "_SLOPE_SD", 0)
        total = model.total(Evidence.of(points, prior, [Report(0, True)]), np.arange(3) > 0, level.LEVEL_PRIOR)
    assert total.expected == pytest.approx(expected, rel=0.005)


@METHODS
def test_calls_move_the_damage_without_multiplying_it(method):
    estimate = tracked(calls(NEAREST_FIRST[:60:3]), method).estimate()
    near, far = NEAREST_FIRST[1:60:3], NEAREST_FIRST[700:]
    assert estimate.probability[near].sum() > 2.5 * PRIOR[near].sum()
    assert estimate.probability[far].sum() < 0.7 * PRIOR[far].sum()
    assert estimate.expected_damaged == pytest.approx(PRIOR.sum(), rel=0.05)
    assert estimate.total_is_loose
    assert "loosely known" in estimate.notes[0]


@pytest.mark.parametrize("settings", [{}, {"range": 800, "nugget": 0.5}])
def test_calls_set_a_floor_and_inspections_set_the_total(settings):
    tracker = tracked(calls(range(300)), **settings)
    low, high = tracker.damaged_range()
    assert 300 <= low < tracker.probability.sum() < high
    assert tracker.probability.sum() < 600
    tracker.set_reports([*calls(range(300)), *inspections(range(300, 450), True), *inspections(range(450, 600), False)])
    assert tracker.probability[600:].mean() == pytest.approx(0.5, abs=0.07)
    assert not tracker.estimate().total_is_loose


def test_a_crew_that_confirms_a_call_adds_no_inspection():
    tracker = tracked(calls(range(30)))
    before = tracker.probability
    for link in range(30):
        tracker.report(link, True, source="inspection")
    assert tracker.probability.tolist() == before.tolist()
    assert tracked(tracker.reports).probability.tolist() == before.tolist()
    assert [(*report, report.source) for report in tracker.reports] == calls(range(30))
    tracker.report(0, False, source="inspection")
    assert tracker.probability[0] == 0
    assert tracker.probability[1:] == pytest.approx(tracked(calls(range(1, 30))).probability[1:], rel=0.01)


LABELLED = st.dictionaries(
    st.integers(0, 25).map(lambda rank: int(NEAREST_FIRST[rank])) | st.integers(0, 1499),
    st.sampled_from(
        [(True, True, "call"), (True, False, "call"), (True, True, "inspection"), (False, True, "inspection")]
    ),
    max_size=30,
)


@METHODS
@given(found=LABELLED, scale=st.sampled_from([0.05, 1, 8]), rank=st.integers(0, 3))
def test_an_intact_inspection_never_raises_the_total(method, found, scale, rank):
    tracker = tracked([(link, *report) for link, report in found.items()], method, PRIOR * scale)
    before = tracker.probability
    likeliest = [link for link in np.argsort(-before) if link not in found]
    tracker.report(likeliest[rank**5], False, "inspection")
    assert tracker.probability.sum() <= before.sum()


@given(found=LABELLED, unsaid=st.lists(st.booleans(), max_size=8), random=st.randoms())
def test_the_order_of_arrival_does_not_matter(found, unsaid, random):
    found = {link: (damaged,) for link, damaged in enumerate(unsaid)} | found
    reports = [(link, *report) for link, report in found.items()]
    tracker = DamageTracker(POINTS, PRIOR)
    for count, _ in enumerate(shuffled := random.sample(reports, len(reports))):
        tracker.set_reports(shuffled[: count + 1])
        tracker.estimate(settled=False)
    assert tracker.probability == pytest.approx(tracked(reports).probability, abs=1e-9)


@METHODS
def test_a_log_that_does_not_say_is_read_by_how_it_looks(method):
    damaged, intact = (
        [(link, found) for link in links] for links, found in [(range(40), True), (range(40, 55), False)]
    )
    alone, mixed = (tracked(reports, method).estimate() for reports in (damaged, damaged + intact))
    assert mixed.expected_damaged <= alone.expected_damaged < 1.15 * PRIOR.sum()
    assert "taken as calls" in mixed.notes[0]
    fair = tracked(damaged[:3] + [(link, False) for link in range(40, 100)], method).estimate()
    assert "taken as inspections" in fair.notes[0]
    assert not fair.total_is_loose


def test_a_burst_of_damage_does_not_inflate_the_instant_answer():
    tracker = tracked([])
    tracker.estimate()
    for link, source in zip(range(30), itertools.cycle([None, "call"])):
        tracker.report(link, True, source)
    instant = tracker.estimate(settled=False)
    assert not instant.is_settled
    assert instant.expected_damaged == pytest.approx(30 + PRIOR[30:].sum())


def test_the_papers_method_warns_of_unsaid_damage_and_honours_calls():
    paper = {"method": "indicator", "range": 1500, "nugget": 0.5}
    tracker = tracked([(link, True) for link in range(20)], **paper)
    assert tracker.estimate().notes[0].startswith("Warning")
    for link in range(20):
        tracker.report(link, True, "call")
    assert tracker.probability.sum() == pytest.approx(PRIOR.sum(), rel=0.05)


def test_suggestions_after_calls_are_those_that_pin_the_total():
    rng = np.random.default_rng(2)
    model = tracked(calls(NEAREST_FIRST[:90:3])).joint_model()
    picked = suggest_inspections(model, 12, rng, skip=[NEAREST_FIRST[1]])["link"].to_numpy()
    assert not {NEAREST_FIRST[1], *NEAREST_FIRST[:90:3]} & set(picked)
    damaged = np.hstack(list(draw_damage(model, 3000, rng)))
    total = damaged.sum(axis=0)
    assert total.mean() == pytest.approx(model.probability.sum(), rel=0.05)

    def explained(links):
        return np.corrcoef(damaged[links].sum(axis=0), total)[0, 1] ** 2

    at_random = [explained(rng.choice(np.flatnonzero(model.unreported), 12)) for _ in range(20)]
    assert explained(picked) > max(at_random)


def test_calls_are_no_test_of_the_map():
    score = tracked([*calls(range(10)), *inspections(range(10, 14), False)]).score()
    assert score.table["scored"].tolist() == [False] * 10 + [True] * 4
    assert score.prior_error == pytest.approx(np.mean(PRIOR[10:14] ** 2))
