"""What this machine can do at best, to set beside each kernel."""

from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measuring import best_seconds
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
