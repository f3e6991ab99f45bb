"""The one way to run independent pieces of work: on this machine's cores, or on a Dask cluster.

A piece gets its seed in its item, so the result does not depend on where or in what order it ran.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import Any, TypeVar

from lifelinemap.blas import single_threaded_blas
from lifelinemap.messages import InputError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

Progress = Callable[[float, str], None]
"""Told the share done (0 to 1) and the current step. It raises `Cancelled` to stop the work."""

_CONNECT_SECONDS = 10
_FEWEST_SENT = 16  # workers may still be joining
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
        return _run_remotely(client, function, pieces, progress, step)
    if len(pieces) < 2 or core_count() < 2 or getattr(_worker, "busy", False):
        outcomes = []
        for done, piece in enumerate(pieces):
            progress(done / len(pieces), step)
            outcomes.append(function(piece))
        return outcomes
    with ThreadPoolExecutor(core_count()) as pool:
        futures = [pool.submit(_run_piece, function, piece) for piece in pieces]
        return _gather(futures, progress, step)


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


def share_each(function: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """``[function(item) for item in items]`` by `share_out`. Whoever is free takes the next item."""
    outcomes: dict[int, Outcome] = {}
    waiting = enumerate(items)
    share_out(lambda *_: outcomes.update((n, function(item)) for n, item in waiting), len(items))
    return [outcomes[n] for n in range(len(items))]


@contextmanager
def use_scheduler(address: str | None) -> Iterator[None]:
    """Send the block's `run_tasks` calls to the Dask scheduler at `address`. None keeps them local."""
    if address is None:
        yield
        return
    try:
        import dask
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install Lifeline Map with its 'cluster' extra.") from None
    try:
        # Dask's log for debugging would keep a copy of the last thousand pieces.
        with dask.config.set({"distributed.admin.low-level-log-length": 0}):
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


def _run_remotely(
    client: Any, function: Callable[[Item], Outcome], pieces: list[Item], progress: Progress, step: str
) -> list[Outcome]:
    """Only a few pieces are out at a time, since the scheduler keeps a copy of each until its outcome is fetched."""
    from distributed import as_completed as as_completed_remotely

    waiting, finishing = enumerate(pieces), as_completed_remotely(loop=client.loop)
    sent: dict[Any, int] = {}
    outcomes: dict[int, Outcome] = {}

    def send(count: int) -> None:
        for index, piece in islice(waiting, count):
            sent[future := client.submit(_run_piece, function, piece, pure=False)] = index
            finishing.add(future)

    try:
        send(max(_FEWEST_SENT, 2 * sum(client.nthreads().values())))
        for future in finishing:
            outcomes[sent.pop(future)] = future.result()
            send(1)
            progress(len(outcomes) / len(pieces), step)
    except BaseException:
        for future in sent:
            future.cancel()
        raise
    return [outcomes[index] for index in range(len(pieces))]


def _gather(futures: list[Any], progress: Progress, step: str) -> list[Any]:
    try:
        for done, future in enumerate(as_completed(futures), start=1):
            future.result()
            progress(done / len(futures), step)
        return [future.result() for future in futures]
    except BaseException:
        for future in futures:
            future.cancel()
        raise
