"""Giving the memory of browsers that have left back to the system, without stalling those that stay."""

import ctypes
import gc
import sys

import pyarrow as pa

_QUIET_TICKS = 2


class Housekeeper:
    """Tidies up once departures have paused."""

    def __init__(self) -> None:
        self._sessions: set[str] = set()
        self._ticks_left = 0

    def tick(self, sessions: set[str]) -> None:
        """Call every second with the ids of the sessions that exist."""
        if self._sessions - sessions:
            self._ticks_left = _QUIET_TICKS
        elif self._ticks_left:
            self._ticks_left -= 1
            if not self._ticks_left:
                release_memory(thoroughly=not sessions)
        self._sessions = sessions


def release_memory(*, thoroughly: bool) -> None:
    """Free the cycles that pages leave behind.

    Searching all the libraries' objects stops every thread for a third of a second. So only a thorough release does
    that, and it sets what survives aside, where the collections in between need not look.
    """
    if thoroughly:
        gc.unfreeze()
    gc.collect()
    if thoroughly:
        gc.freeze()
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
        libc.malloc_trim(0)  # glibc keeps freed memory unless told
