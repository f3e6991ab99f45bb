"""Neighbourhood and global kriging against R's gstat and PyKrige."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.hardware import gflops
from benchmarks.measuring import Figure, best_seconds, peer_seconds
from lifelinemap import Covariance, krige
from lifelinemap.geostat.local_systems import local_estimates
from lifelinemap.geostat.neighbours import nearest, spatial_order
from lifelinemap.tasks import core_count, run_tasks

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
    values = np.sin(points[:, 0] / 500) + rng.normal(0, 0.2, len(points))
    ratio, result = against_gstat(points, values, targets, NEIGHBOURS)
    case = "20,000 points to 100,000 targets, 32 neighbours, against R gstat"
    yield Figure(case, result, "10×", ratio >= 10, aim=("20×", ratio >= 20))
    _, result = against_gstat(points[:1000], values[:1000], targets[:10_000], None)
    yield Figure("1,000 points to 10,000 targets, all points at once, against R gstat", result)
    yield against_pykrige(points[:5000], values[:5000], targets[:20_000])
    yield kernel_rate(points, values, targets)


def against_gstat(points: np.ndarray, values: np.ndarray, targets: np.ndarray, count: int | None) -> tuple[float, str]:
    estimate = krige(points, values, targets, COVARIANCE, neighbours=count)
    ours = best_seconds(lambda: krige(points, values, targets, COVARIANCE, neighbours=count), 9)
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "points.txt"), np.column_stack([points, values]))
        np.savetxt(Path(folder, "targets.txt"), targets)
        Path(folder, "krige.R").write_text(GSTAT, encoding="utf-8")
        command = ["Rscript", "krige.R", str(count or "Inf")]
        theirs = float(subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout)
        gaps = np.abs(np.loadtxt(Path(folder, "result.txt")) - np.column_stack([estimate.mean, estimate.variance]))
    agreement = f"{(gaps.max(axis=1) < 1e-6).mean():.3%} of targets agree to 1e-6"
    return (
        theirs / ours,
        f"{ours:.2f} s on {core_count()} cores against {theirs:.1f} s on one: {theirs / ours:.0f}×; {agreement}",
    )


def against_pykrige(points: np.ndarray, values: np.ndarray, targets: np.ndarray) -> Figure:
    from pykrige import OrdinaryKriging

    peer = OrdinaryKriging(*points.T, values, "exponential", {"psill": 0.15, "range": 900, "nugget": 0.05})
    theirs = peer_seconds(lambda: peer.execute("points", *targets.T, backend="C", n_closest_points=NEIGHBOURS))
    ours = best_seconds(lambda: krige(points, values, targets, COVARIANCE, neighbours=NEIGHBOURS))
    case = "5,000 points to 20,000 targets, 32 neighbours, against PyKrige's C backend"
    return Figure(case, f"{ours:.3f} s against {theirs:.2f} s: {theirs / ours:.0f}×")


def kernel_rate(points: np.ndarray, values: np.ndarray, targets: np.ndarray) -> Figure:
    """A covariance entry takes about 36 operations, Cholesky's factor k³/3, and each of three right-hand sides k²."""
    targets = targets[spatial_order(targets)]
    neighbours, known = nearest(points, targets, NEIGHBOURS), np.column_stack([np.ones(len(points)), values])
    ones = np.ones((len(targets), 1))

    def solve(start: int) -> np.ndarray:
        rows = slice(start, start + 5000)
        return local_estimates(points, known, targets[rows], ones[rows], neighbours[rows], COVARIANCE)

    seconds = best_seconds(lambda: run_tasks(solve, range(0, len(targets), 5000), local=True))
    operations = 36 * NEIGHBOURS * (NEIGHBOURS + 1) / 2 + NEIGHBOURS**3 / 3 + 3 * NEIGHBOURS**2
    rate, limit = operations * len(targets) / seconds / 1e9, gflops()
    case = "The kernel that builds and solves the systems, against large matrix products"
    return Figure(case, f"{rate:.0f} of {limit:.0f} GFLOP/s: {rate / limit:.0%} of the arithmetic limit")
