"""One more damage report, against PyKrige starting over; and a large city's memory."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.hardware import bandwidth_gb_s
from benchmarks.measuring import Figure, best_seconds, peer_seconds, with_peak_memory
from lifelinemap import DamageTracker
from lifelinemap.damage.draws import draw_event
from lifelinemap.damage.evidence import Correlation
from lifelinemap.geostat.correlation_sums import CorrelationSums

LINKS, REPORTS, MORE = 20_000, 500, 15
FIXED = {"range": 1500, "nugget": 0.5}
_WIDE = Correlation(1500, 0.45, 0.05)


def measure() -> Iterator[Figure]:
    from pykrige.ok import OrdinaryKriging

    points, prior, damaged = _city(LINKS)

    def start_over() -> None:
        model = {"psill": 0.5, "range": 3 * FIXED["range"], "nugget": 0.5}
        kriging = OrdinaryKriging(*points[: REPORTS + 1].T, (damaged - prior)[: REPORTS + 1], "exponential", model)
        kriging.execute("points", *points.T)

    peer = peer_seconds(start_over, 3)
    baseline, wide = f"PyKrige {peer:.2f} s", draw_event(points, prior, _WIDE, np.random.default_rng(0))
    found, found_widely = list(enumerate(damaged)), list(enumerate(wide))
    calls = [(link, True, "call") for link in np.flatnonzero(damaged) if link >= REPORTS]
    for label, read, reports, settings, target in (
        ("`indicator`, given covariance", _settled, found, {"method": "indicator", **FIXED}, 300),
        ("Instant answer", lambda tracker: tracker.estimate(settled=False), found, {}, 300),
        ("Settled map", _settled, found, {}, 30),
        ("Settled, with damage in wide patches", _settled, found_widely, {}, None),
        ("Settled after a call, which moves every prior", _settled, found[:REPORTS] + calls, {}, None),
    ):
        # The best of three runs, as for the peer.
        seconds = min(_median_step(read, reports, settings) for _ in range(3))
        ratio, goal = peer / seconds, f"{target}×" if target else ""
        yield Figure(
            label, f"{seconds * 1000:.1f} ms: {ratio:.0f}×", goal, target and ratio >= target, baseline=baseline
        )

    yield _kernel()
    settled = {}
    for reports, source in ((2000, "inspection"), (2000, "call"), (10_000, "inspection")):
        (settled[source], step_s), peak_gb = with_peak_memory(_large_city, reports, source)
        yield Figure(
            f"200,000 links with {reports:,} {source}s",
            f"settled in {settled[source]:.1f} s, one more in {step_s * 1000:.0f} ms, {peak_gb:.2f} GB",
            "3 GB; calls within twice the inspections' time",
            peak_gb < 3 and settled[source] <= 2 * settled["inspection"],
        )


def _kernel() -> Figure:
    """With a range so long that nothing is skipped, and far more stored than any cache holds."""
    points, sources = _city(200_000)[0], 1000
    sums, weights = CorrelationSums(points, 1e5, points[:sources], 10**9), np.full(sources, 1e-3)
    rate = 2 * len(points) * sources / best_seconds(lambda: sums.total(weights), 5) / 1e9
    return Figure(
        "The exact step's kernel",
        f"{rate:.1f} GB/s: {rate / bandwidth_gb_s():.0%}",
        baseline=f"memory {bandwidth_gb_s():.1f} GB/s",
    )


def _city(links: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    points, prior = rng.uniform(0, 100 * links**0.5, (links, 2)), rng.uniform(0.02, 0.3, links)
    return points, prior, rng.random(links) < prior * (1 + np.sin(points / 1200).prod(axis=1))


def _settled(tracker: DamageTracker) -> np.ndarray:
    return tracker.probability


def _median_step(read: Callable[[DamageTracker], object], reports: list[tuple], settings: dict[str, object]) -> float:
    """The median time to make a report and read the map."""
    tracker = DamageTracker(*_city(LINKS)[:2], **settings)
    tracker.set_reports(reports[:REPORTS])
    read(tracker)
    times = []
    for report in reports[REPORTS : REPORTS + MORE]:
        start = time.perf_counter()
        tracker.report(*report)
        read(tracker)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def _large_city(reports: int, source: str) -> tuple[float, float]:
    points, prior, damaged = _city(200_000)
    links = np.flatnonzero(damaged) if source == "call" else np.arange(len(prior))
    for size in (1000, len(prior)):  # the first loads the kernels
        tracker = DamageTracker(points[:size], prior[:size])
        tracker.set_reports((link, damaged[link], True, source) for link in links[:reports] if link < size)
        settle_s = best_seconds(tracker.estimate, 1)
    later = iter(links[reports:])
    step_s = best_seconds(lambda: (tracker.report(next(later), True, source), tracker.estimate(settled=False)))
    return settle_s, step_s
