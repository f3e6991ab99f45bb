"""What every benchmark shares: the figure it yields, a clock and a memory gauge."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from lifelinemap.blas import single_threaded_blas


@dataclass(frozen=True)
class Figure:
    """One row of a table in the manual."""

    what: str
    """The case and how it was measured."""
    result: str
    """Our figure with its units, and any ratio to the baseline."""
    target: str = ""
    met: bool | None = None
    aim: tuple[str, bool] | None = None
    """A harder goal past the target, and whether it was reached."""
    baseline: str = ""
    """What it is held against, with that figure. It has a column of its own."""


@single_threaded_blas()
def best_seconds(work: Callable[[], Any], repeats: int = 3) -> float:
    """The shortest wall time of several runs, set up as the commands are. Call `work` beforehand if it compiles."""
    return min(_seconds(work) for _ in range(repeats))


def peer_seconds(work: Callable[[], Any], repeats: int = 2) -> float:
    """The same for another tool, with threaded matrix routines and without, whichever suits it better."""
    return min(best_seconds(work, repeats), *(_seconds(work) for _ in range(repeats)))


@single_threaded_blas()
def processor_seconds(work: Callable[[], Any], repeats: int = 3) -> float:
    """The least processor time of several runs, summed over threads. Other work on the machine hardly moves it."""
    return min(_seconds(work, time.process_time) for _ in range(repeats))


def command_seconds(words: list[str], folder: Path | str, **variables: str) -> float:
    """The processor time of a program, run in `folder` with these further environment variables."""
    before = os.times()
    subprocess.run(words, cwd=folder, env=os.environ | variables, check=True, stdout=subprocess.DEVNULL)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def with_peak_memory(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Run a module-level function in a new process. Returns its result and that process's peak memory in GB."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_gauged, work, arguments).result()


def peak_memory(pid: int) -> float:
    """A living process's peak in GB. macOS keeps that only for the caller, so another's present size stands in."""
    status = Path(f"/proc/{pid}/status")
    if status.exists():  # on Linux getrusage would include the parent's peak
        peak = next(line for line in status.read_text().splitlines() if line.startswith("VmHWM"))
        return int(peak.split()[1]) * 1024 / 1e9
    if sys.platform == "win32" or pid != os.getpid():
        import psutil

        memory = psutil.Process(pid).memory_info()
        return getattr(memory, "peak_wset", memory.rss) / 1e9
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def against(ours: float, baseline: float, digits: int = 0) -> str:
    """An error beside a baseline's, such as "4% less"."""
    change = round(ours / baseline - 1, digits + 2)
    return f"{abs(change):.{digits}%} {'more' if change > 0 else 'less'}" if change else "the same"


def validation_data() -> Path:
    """The folder of public validation data."""
    folder = os.environ.get("LIFELINEMAP_VALIDATION_DATA")
    if not folder:
        raise SystemExit("Set LIFELINEMAP_VALIDATION_DATA to the folder of validation data.")
    return Path(folder)


def _seconds(work: Callable[[], Any], clock: Callable[[], float] = time.perf_counter) -> float:
    start = clock()
    work()
    return clock() - start


@single_threaded_blas()
def _gauged(work: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, float]:
    return work(*arguments), peak_memory(os.getpid())
