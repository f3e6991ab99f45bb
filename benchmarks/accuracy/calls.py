"""The damage map on reports as an event brings them."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks import call_events
from benchmarks.accuracy.damage import read_survey
from benchmarks.measuring import Figure, against, validation_data
from lifelinemap import DamageTracker

_EVENTS = 200
_FIRST_SEED = 10_000  # the seeds below this were used to design the model
_LABELLED = {
    "120 calls": call_events.calls_alone,
    "120 calls, then 100 crews to the likeliest mains": call_events.calls_and_crews,
    "200 inspections at random": call_events.fair_sample,
}
_UNLABELLED = {
    "No `source`: 120 calls and 15 intact": call_events.unlabelled_mix,
    "No `source`: 30 calls and 100 intact": partial(call_events.unlabelled_mix, calls=30, intact=100),
    "No `source`: 200 inspections at random": partial(call_events.fair_sample, source=None),
}


def measure() -> Iterator[Figure]:
    rng = np.random.default_rng(_FIRST_SEED)
    events = [call_events.make_call_event(rng) for _ in range(_EVENTS)]
    for case, reporting in (_LABELLED | _UNLABELLED).items():
        error, prior_error, total, held, width = np.array(
            [call_events.judge(event, reporting(event, rng)) for event in events]
        ).T
        brier, median = error.mean() / prior_error.mean(), np.median(total)
        result = (
            f"error {against(brier, 1, 1)}; total ×{median:.2f}; "
            f"range holds {held.mean():.0%}, spans ×{np.median(width):.1f}"
        )
        if case in _LABELLED:
            yield Figure(case, result, "1; 0.8–1.25; 85%", brier <= 1 and 0.8 <= median <= 1.25 and held.mean() >= 0.85)
        else:
            yield Figure(case, result, "1.05", brier <= 1.05)
    for name, title in (("christchurch", "Christchurch"), ("laquila", "L'Aquila")):
        points, prior, damaged = read_survey(validation_data(), name)
        called = np.flatnonzero(damaged)[:200]
        tracker = DamageTracker(points, prior)
        tracker.set_reports((link, True, True, "call") for link in called)
        chances, (low, high), truth = tracker.probability, tracker.damaged_range(), damaged.sum()
        ours, priors = (np.delete((chance - damaged) ** 2, called).mean() for chance in (chances, prior))
        yield Figure(
            f"Real: {title}, 200 calls",
            f"error {against(ours, priors, 1)}; total ×{chances.sum() / truth:.2f}; "
            f"range {low:,} to {high:,}, truth {truth:,}",
            *(("0.8", ours <= 0.8 * priors) if name == "christchurch" else ()),
        )
