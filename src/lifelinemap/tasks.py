"""The one way to run independent pieces of work: on this machine's cores, or on a Dask cluster.

A piece gets its seed in its item, so the result does not depend on where or in what order it ran.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from lifelinemap.blas import single_threaded_blas
from lifelinemap.messages import InputError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

Progress = Callable[[float, str], None]
"""Told the share done (0 to 1) and the current step. It raises `Cancelled` to stop the work."""

_CONNECT_SECONDS = 10
_cluster: ContextVar[Any] = ContextVar("cluster", default=None)
_worker = threading.local()
_helpers = ThreadPoolExecutor(thread_name_prefix="share")


class Cancelled(Exception):
    """The user stopped the work."""


def no_progress(share: float, step: str) -> None:
    """The `Progress` of work that nobody watches."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """A `Progress` for one stage, which fills the whole from `start` to `end`."""
    return lambda share, step: progress(start + share * (end - start), step)


def core_count() -> int:
    """The cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@single_threaded_blas()
def run_tasks(
    function: Callable[[Item], Outcome],
    items: Iterable[Item],
    progress: Progress = no_progress,
    step: str = "",
    *,
    local: bool = False,
) -> list[Outcome]:
    """Return ``[function(item) for item in items]``, computed side by side.

    Locally the pieces run in threads, so their inner loops should release the GIL (Numba's ``nogil=True``).
    For a cluster, `function` and the items must pickle and must not write to shared arrays; ``local=True`` keeps
    work that does, or is too small to ship, on this machine. A call from inside a piece runs in that piece's thread.
    """
    pieces = list(items)
    client = None if local else _cluster.get()
    if client is not None:
        from distributed import as_completed as as_completed_remotely

        futures = [client.submit(_run_piece, function, piece, pure=False) for piece in pieces]
        return _gather(futures, as_completed_remotely(futures, loop=client.loop), progress, step)
    if len(pieces) < 2 or core_count() < 2 or getattr(_worker, "busy", False):
        outcomes = []
        for done, piece in enumerate(pieces):
            progress(done / len(pieces), step)
            outcomes.append(function(piece))
        return outcomes
    with ThreadPoolExecutor(core_count()) as pool:
        futures = [pool.submit(_run_piece, function, piece) for piece in pieces]
        return _gather(futures, as_completed(futures), progress, step)


def share_out(function: Callable[[int, int], object], most_shares: int) -> None:
    """Call ``function(share, shares)`` once for each share, side by side, for work too brief to start threads for.

    The caller does every share that no helper has begun, so it never waits for a busy one.
    """
    shares = 1 if getattr(_worker, "busy", False) else max(1, min(most_shares, core_count()))
    offered = {share: _helpers.submit(function, share, shares) for share in range(1, shares)}
    function(0, shares)
    for share, future in offered.items():
        if future.cancel():
            function(share, shares)
        else:
            future.result()


@contextmanager
def use_scheduler(address: str | None) -> Iterator[None]:
    """Send the block's `run_tasks` calls to the Dask scheduler at `address`. None keeps them local."""
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install Lifeline Map with its 'cluster' extra.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError("No Dask scheduler answers at {address}. Check the address.", address=address) from None
    token = _cluster.set(client)
    try:
        yield
    finally:
        _cluster.reset(token)
        client.close()


@single_threaded_blas()
def _run_piece(function: Callable[[Item], Outcome], piece: Item) -> Outcome:
    _worker.busy = True
    return function(piece)


def _gather(futures: list[Any], finishing: Iterable[Any], progress: Progress, step: str) -> list[Any]:
    try:
        for done, future in enumerate(finishing, start=1):
            future.result()
            progress(done / len(futures), step)
        return [future.result() for future in futures]
    except BaseException:
        for future in futures:
            future.cancel()
        raise
