"""The damage map on two real surveys, and its decisions on synthetic earthquakes."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj

from benchmarks.damage_events import KINDS, Event, make_event
from benchmarks.measuring import Figure, against, validation_data
from lifelinemap import DamageTracker
from lifelinemap.damage.inspections import suggest_inspections
from lifelinemap.damage.repairs import draw_repairs, repairs_by_district

_FIXED = [(range_m, nugget) for range_m in (50, 150, 500, 1500, 5000, 15_000) for nugget in (0.02, 0.2, 0.5, 0.8, 0.95)]
_COUNTS = (1, 2, 5, 10, 20, 50, 100, 200, 500)
_ALLOWED_OVER_BEST = {50: 0.12, 500: 0.05}
_DECISION_EVENTS, _RANGE_EVENTS, _CAUTION_EVENTS = 84, 140, 210
_FIRST_SEED = 10_000  # the seeds below this were used to design the learning


def measure() -> Iterator[Figure]:
    for name in ("laquila", "christchurch"):
        yield from survey(name)
    yield from caution()
    yield from inspections()
    yield from coverage()


def read_survey(folder: Path, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Positions in metres, the prior, and whether each is damaged."""
    rows = pd.read_csv(folder / "damage-surveys" / f"{name}.csv")
    project = pyproj.Proj(proj="aeqd", lon_0=rows["lon"].mean(), lat_0=rows["lat"].mean(), ellps="WGS84")
    points = np.column_stack(project(rows["lon"], rows["lat"]))
    return points, rows["prior"].to_numpy(), rows["damaged"].to_numpy(dtype=bool)


def survey(name: str) -> Iterator[Figure]:
    points, prior, damaged = read_survey(validation_data(), name)

    def brier(count: int, **settings: object) -> float:
        tracker = DamageTracker(points, prior, **settings)
        tracker.set_reports(enumerate(damaged[:count]))
        return float(np.mean((tracker.probability - damaged)[count:] ** 2))

    alone = {count: np.mean((prior - damaged)[count:] ** 2) for count in _COUNTS}
    ours = {count: brier(count) for count in _COUNTS}
    title, worst = {"laquila": "L'Aquila"}.get(name, name.title()), max(ours[n] / alone[n] - 1 for n in _COUNTS)
    yield Figure(f"{title}, the worst of 1 to 500 reports", against(1 + worst, 1, 1), "+1%", worst <= 0.01)
    for count, allowed in _ALLOWED_OVER_BEST.items():
        best = min(brier(count, method="indicator", range=range_m, nugget=nugget) for range_m, nugget in _FIXED)
        yield Figure(
            f"{title}, {count} reports",
            against(ours[count], alone[count], 1),
            f"within {allowed:.0%} of the best",
            ours[count] <= best * (1 + allowed),
            baseline=f"in hindsight, {against(best, alone[count], 1)}",
        )


def caution() -> Iterator[Figure]:
    ratios = np.array(
        [
            [_error(event, np.arange(n)) / _error(event, np.arange(n), use=False) for n in (10, 50)]
            for event, _ in _events(_CAUTION_EVENTS, 1000)
        ]
    )
    for count, ratio in zip((10, 50), ratios.T, strict=True):
        yield Figure(
            f"{_CAUTION_EVENTS} synthetic events, {count} inspections",
            f"{against(ratio.mean(), 1, 1)}; at worst {against(ratio.max(), 1, 1)}",
        )


def inspections() -> Iterator[Figure]:
    """The Brier score of the links left over falls by what is learned, and by the doubtful links no longer counting."""
    cuts = []
    for event, rng in _events(_DECISION_EVENTS, 2500):
        tracker, suggested = DamageTracker(event.points, event.prior), []
        for _ in range(5):
            suggested += suggest_inspections(tracker.joint_model(), 10, rng)["link"].tolist()
            tracker.set_reports(_inspected(event, suggested))
        at_once = suggest_inspections(DamageTracker(event.points, event.prior).joint_model(), 50, rng)["link"]
        choices = [np.array(suggested), at_once.to_numpy(), np.argsort(-event.prior)[:50], np.arange(50)]
        left, before = np.array([_error(event, links) for links in choices]), _error(event, np.arange(0))
        cuts.append([1 - left / before, 1 - left / [_error(event, links, use=False) for links in choices]])
    tables = np.array(cuts).transpose(1, 0, 2)
    for table, scored in zip(tables, ("all mains", "the others"), strict=True):
        rounds, together, probable, at_random = table.mean(axis=0)
        error = max(np.std(table[:, ours] - table[:, other]) for ours in (0, 1) for other in (2, 3)) / len(table) ** 0.5
        yield Figure(
            f"{_DECISION_EVENTS} synthetic events, 50 suggested inspections: error on {scored}",
            f"{together:.1%} ± {error:.1%} less; in five rounds {rounds:.1%}",
            "more than both",
            min(rounds, together) > max(at_random, probable),
            baseline=f"the likeliest mains {probable:.1%}; random ones {at_random:.1%}",
        )


def coverage() -> Iterator[Figure]:
    held: dict[int, list[bool]] = {50: [], 200: []}
    for event, rng in _events(_RANGE_EVENTS, 1500):
        rate = -np.log1p(-np.minimum(event.prior, 0.999))
        repairs = _poisson_above_zero(rate[event.damaged], rng).sum()
        for count, results in held.items():
            tracker = DamageTracker(event.points, event.prior)
            tracker.set_reports(_inspected(event, range(count)))
            total = repairs_by_district(draw_repairs(tracker.joint_model(), rng, count=500)).iloc[0]
            results.append(total["repairs_low"] <= repairs <= total["repairs_high"])
    for count, results in held.items():
        yield Figure(
            f"{_RANGE_EVENTS} synthetic events, {count} inspections: the range of repairs",
            f"holds {np.mean(results):.0%}",
            "85–95%",
            0.85 <= np.mean(results) <= 0.95,
        )


def _inspected(event: Event, links: Iterable[int]) -> list[tuple[int, bool, bool, str]]:
    return [(link, event.damaged[link], True, "inspection") for link in links]


def _events(count: int, links: int) -> Iterator[tuple[Event, np.random.Generator]]:
    for index in range(count):
        rng = np.random.default_rng(_FIRST_SEED + index)
        yield make_event(KINDS[index % len(KINDS)], rng, links), rng


def _error(event: Event, inspected: np.ndarray, use: bool = True) -> float:
    """The Brier score of the other links, averaged over their fates given the hidden chance."""
    tracker = DamageTracker(event.points, event.prior)
    tracker.set_reports(_inspected(event, inspected) if use else ())
    errors = (tracker.probability - event.chance) ** 2 + event.chance * (1 - event.chance)
    return float(np.delete(errors, inspected).mean())


def _poisson_above_zero(rate: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    from scipy.stats import poisson

    return np.maximum(poisson.ppf(rng.uniform(np.exp(-rate), 1), rate), 1)
