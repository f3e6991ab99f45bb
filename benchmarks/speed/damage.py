"""One more damage report, against PyKrige starting over; and a large city's memory."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.hardware import bandwidth_gb_s
from benchmarks.measuring import Figure, best_seconds, peer_seconds, with_peak_memory
from lifelinemap import DamageTracker
from lifelinemap.geostat.correlation_sums import CorrelationSums

LINKS, REPORTS, MORE = 20_000, 500, 15
FIXED = {"range": 1500, "nugget": 0.5}


def measure() -> Iterator[Figure]:
    from pykrige.ok import OrdinaryKriging

    points, prior, damaged = _city(LINKS)

    def start_over() -> None:
        model = {"psill": 0.5, "range": 3 * FIXED["range"], "nugget": 0.5}
        kriging = OrdinaryKriging(*points[: REPORTS + 1].T, (damaged - prior)[: REPORTS + 1], "exponential", model)
        kriging.execute("points", *points.T)

    peer = peer_seconds(start_over, 3)
    case = f"One more report on {LINKS:,} links after {REPORTS}"

    def against_peer(seconds: float) -> str:
        return f"{seconds * 1000:.2f} ms; PyKrige starting over {peer * 1000:.0f} ms: {peer / seconds:.0f}×"

    step = _one_more(lambda tracker: tracker.probability, method="indicator", **FIXED)
    exact = f"{case}: `indicator`, fixed covariance, exact"
    yield Figure(exact, against_peer(step), "200×", peer / step >= 200, aim=("500×", peer / step >= 500))
    for method, settings, label in (("indicator", FIXED, "fixed covariance, exact"), ("latent", {}, "instant answer")):
        seconds = _one_more(lambda tracker: tracker.estimate(settled=False), method=method, **settings)
        yield Figure(f"{case}: `{method}`, {label}, with `sd`", against_peer(seconds), "200×", peer / seconds >= 200)
    for method, settings, label in (
        ("indicator", {}, "learning the covariance again"),
        ("latent", FIXED, "settled, fixed covariance"),
        ("latent", {}, "settled, learning the covariance again"),
    ):
        seconds = _one_more(lambda tracker: tracker.probability, method=method, **settings)
        yield Figure(f"{case}: `{method}`, {label}", against_peer(seconds))

    yield _kernel()
    for reports, method in ((2000, "latent"), (2000, "indicator"), (10_000, "latent")):
        (settle_s, step_s), peak_gb = with_peak_memory(_large_city, reports, method)
        yield Figure(
            f"200,000 links with {reports:,} reports, `{method}`, learned covariance",
            f"settled in {settle_s:.1f} s, one more instant step {step_s * 1000:.0f} ms, peak {peak_gb:.2f} GB",
            "under 3 GB" if reports == 2000 else "no refusal",
            peak_gb < 3 or reports > 2000,
        )


def _kernel() -> Figure:
    """With a range so long that nothing is skipped, and far more stored than any cache holds."""
    points, sources = _city(200_000)[0], 1000
    sums, weights = CorrelationSums(points, 1e5, points[:sources], 10**9), np.full(sources, 1e-3)
    rate = 2 * len(points) * sources / best_seconds(lambda: sums.total(weights), 5) / 1e9
    return Figure(
        "The step's kernel, reading 400 MB of stored correlations; its limit is memory bandwidth",
        f"{rate:.1f} GB/s of {bandwidth_gb_s():.1f} GB/s: {rate / bandwidth_gb_s():.0%}",
    )


def _city(links: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    points, prior = rng.uniform(0, 100 * links**0.5, (links, 2)), rng.uniform(0.02, 0.3, links)
    return points, prior, rng.random(links) < prior * (1 + np.sin(points / 1200).prod(axis=1))


def _one_more(read: Callable[[DamageTracker], object], **settings: object) -> float:
    """The best of three runs, as for the peer."""
    return min(_median_step(read, **settings) for _ in range(3))


def _median_step(read: Callable[[DamageTracker], object], **settings: object) -> float:
    """The median time to make a report and read the map."""
    points, prior, damaged = _city(LINKS)
    tracker = DamageTracker(points, prior, **settings)
    tracker.set_reports(enumerate(damaged[:REPORTS]))
    read(tracker)
    times = []
    for link in range(REPORTS, REPORTS + MORE):
        start = time.perf_counter()
        tracker.report(link, damaged[link])
        read(tracker)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def _large_city(reports: int, method: str) -> tuple[float, float]:
    points, prior, damaged = _city(200_000)
    tracker = DamageTracker(points, prior, method)
    tracker.set_reports(enumerate(damaged[:reports]))
    settle_s = best_seconds(tracker.estimate, 1)
    later = iter(range(reports, reports + 3))
    step_s = best_seconds(lambda: (tracker.report(next(later), True), tracker.estimate(settled=False)))
    return settle_s, step_s
