"""Neighbourhood and global kriging against R's gstat and PyKrige."""

import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.hardware import gflops
from benchmarks.measuring import Figure, best_seconds, peer_seconds
from lifelinemap import Covariance, krige
from lifelinemap.geostat.local_systems import local_estimates
from lifelinemap.geostat.neighbours import nearest
from lifelinemap.tasks import run_tasks

COVARIANCE = Covariance("exponential", range=300, sill=0.15, nugget=0.05)
NEIGHBOURS = 32

# Only the call to krige is timed, not starting R or reading the files.
GSTAT = """
suppressMessages({library(sp); library(gstat)})
points <- read.table("points.txt", col.names = c("x", "y", "value")); coordinates(points) <- ~x + y
targets <- read.table("targets.txt", col.names = c("x", "y")); coordinates(targets) <- ~x + y
count <- as.numeric(commandArgs(TRUE)[1])
seconds <- Inf
for (run in 1:2) seconds <- min(seconds, system.time(
  result <- krige(value ~ 1, points, targets, vgm(0.15, "Exp", 300, 0.05), nmax = count, debug.level = 0)
)[["elapsed"]])
write.table(cbind(result$var1.pred, result$var1.var), "result.txt", row.names = FALSE, col.names = FALSE)
cat(seconds)
"""


def measure() -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    points, targets = rng.uniform(0, 10_000, (20_000, 2)), rng.uniform(0, 10_000, (100_000, 2))
    yield against_gstat("20,000 points to 100,000 targets", points, targets, NEIGHBOURS)
    centres, spreads = rng.uniform(0, 10_000, (60, 1, 2)), rng.uniform(40, 500, (60, 1, 1))
    clustered = (centres + spreads * rng.normal(size=(60, 333, 2))).reshape(-1, 2)
    yield against_gstat("Those points in 60 clusters", clustered, targets, NEIGHBOURS)
    yield against_gstat("100,000 points to 20,000 targets", targets, points, NEIGHBOURS)
    yield against_gstat("1,000 points at once to 10,000 targets", points[:1000], targets[:10_000], None)
    yield against_pykrige(points[:5000], targets[:20_000])
    yield kernel_rate(points, targets)


def surveyed(points: np.ndarray) -> np.ndarray:
    return np.sin(points[:, 0] / 500) + np.random.default_rng(1).normal(0, 0.2, len(points))


def against_gstat(case: str, points: np.ndarray, targets: np.ndarray, count: int | None) -> Figure:
    values = surveyed(points)
    estimate = krige(points, values, targets, COVARIANCE, neighbours=count)
    ours = best_seconds(lambda: krige(points, values, targets, COVARIANCE, neighbours=count), 9)
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "points.txt"), np.column_stack([points, values]))
        np.savetxt(Path(folder, "targets.txt"), targets)
        Path(folder, "krige.R").write_text(GSTAT, encoding="utf-8")
        command = ["Rscript", "krige.R", str(count or "Inf")]
        theirs = float(subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout)
        gaps = np.abs(np.loadtxt(Path(folder, "result.txt")) - np.column_stack([estimate.mean, estimate.variance]))
    ratio, differing = theirs / ours, int((gaps.max(axis=1) >= 1e-6).sum())
    result = f"{ours:.2f} s: {ratio:.0f}×" + (f"; {differing:,} differ" if differing else "")
    figure = Figure(case, result, baseline=f"gstat {theirs:.1f} s")
    return replace(figure, target="30×", met=ratio >= 30, aim=("40×", ratio >= 40)) if count else figure


def against_pykrige(points: np.ndarray, targets: np.ndarray) -> Figure:
    from pykrige import OrdinaryKriging

    values = surveyed(points)
    peer = OrdinaryKriging(*points.T, values, "exponential", {"psill": 0.15, "range": 900, "nugget": 0.05})
    theirs = peer_seconds(lambda: peer.execute("points", *targets.T, backend="C", n_closest_points=NEIGHBOURS))
    ours = best_seconds(lambda: krige(points, values, targets, COVARIANCE, neighbours=NEIGHBOURS))
    result = f"{ours:.3f} s: {theirs / ours:.0f}×"
    return Figure("5,000 points to 20,000 targets", result, baseline=f"PyKrige in C {theirs:.2f} s")


def kernel_rate(points: np.ndarray, targets: np.ndarray) -> Figure:
    """A covariance entry takes about 36 operations, Cholesky's factor k³/3, and each of three right-hand sides k².

    The targets stay in random order, so that no work is shared and all of it is done.
    """
    neighbours, known = nearest(points, targets, NEIGHBOURS), np.column_stack([np.ones(len(points)), surveyed(points)])
    ones = np.ones((len(targets), 1))

    def solve(start: int) -> np.ndarray:
        rows = slice(start, start + 5000)
        return local_estimates(points, known, targets[rows], ones[rows], neighbours[rows], COVARIANCE)

    seconds = best_seconds(lambda: run_tasks(solve, range(0, len(targets), 5000), local=True))
    operations = 36 * NEIGHBOURS * (NEIGHBOURS + 1) / 2 + NEIGHBOURS**3 / 3 + 3 * NEIGHBOURS**2
    rate, limit = operations * len(targets) / seconds / 1e9, gflops()
    result = f"{rate:.0f} GFLOP/s: {rate / limit:.0%}"
    return Figure("Building and solving the systems", result, baseline=f"Limit {limit:.0f} GFLOP/s")
