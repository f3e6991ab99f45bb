"""Keeping NumPy's and SciPy's matrix routines from starting threads of their own.

Each brings a pool of threads that spin while idle. On small matrices, and under the threads of `run_tasks`, the pools
fight over the cores and make the work several times slower. The number of threads also changes the last digits.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
_limit = ExitStack()
_holders = 0


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """For a block or a function. The limit is the whole process's, so the last to leave gives the threads back."""
    global _holders
    with _lock:
        if not _holders:
            _limit.enter_context(_pools().limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()


@cache
def _pools() -> Any:
    import scipy.linalg  # noqa: F401  (only a loaded library is found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
