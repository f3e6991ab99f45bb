"""What this machine can do at best, to set beside each kernel."""

from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measuring import Figure, best_seconds, processor_seconds
from lifelinemap.tasks import core_count, run_tasks


@cache
def bandwidth_gb_s() -> float:
    """Reading main memory on every core: dot products of arrays far larger than any cache."""
    arrays = [np.ones(40_000_000) for _ in range(core_count())]
    with threadpool_limits(1):
        seconds = best_seconds(lambda: run_tasks(lambda array: array @ array, arrays, local=True), 5)
    return sum(array.nbytes for array in arrays) / seconds / 1e9


@cache
def gflops() -> float:
    """Double-precision arithmetic on every core: products of large matrices."""
    size = 1500
    matrices = [np.ones((size, size)) for _ in range(core_count())]
    other = np.ones((size, size))
    with threadpool_limits(1):
        seconds = best_seconds(lambda: run_tasks(lambda matrix: matrix @ other, matrices, local=True), 5)
    return 2 * size**3 * len(matrices) / seconds / 1e9


def kernel_rate(what: str, operations: float, seconds: float) -> Figure:
    """A kernel's arithmetic in `seconds` of processor time, beside one core's on a large matrix product."""
    matrix = np.ones((1500, 1500))
    rate, limit = operations / seconds / 1e9, 2 * len(matrix) ** 3 / processor_seconds(lambda: matrix @ matrix, 5) / 1e9
    return Figure(what, f"{rate:.1f} GFLOP/s: {rate / limit:.0%}", baseline=f"one core's limit {limit:.0f}")
