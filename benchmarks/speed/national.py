"""A forecast for two million pipes, from and to GeoParquet: alone, and on two Dask workers."""

import contextlib
import io
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.loopback_cluster import WORKERS, loopback_cluster
from benchmarks.measuring import Figure, peak_memory, with_peak_memory
from benchmarks.synthetic_sewers import simulate, write_lines
from lifelinemap.cli import main


def measure(pipes: int = 2_000_000) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        source, alone, shared = (Path(folder, f"{name}.parquet") for name in ("pipes", "alone", "shared"))
        with_peak_memory(write_network, source, pipes)  # in a process of its own, which gives its memory back
        seconds, peak_gb = with_peak_memory(run_command, source, alone)
        yield Figure("Alone", f"{seconds:.0f} s, {peak_gb:.2f} GB", "< 4 GB", peak_gb < 4)
        yield from on_workers(source, shared)
        gap = largest_gap(alone, shared, pipes)
        yield Figure("Largest difference between the two answers", f"{gap:.1g}", "< 1e-9", gap < 1e-9)


def on_workers(source: Path, output: Path) -> Iterator[Figure]:
    with loopback_cluster() as (address, _, processes):
        own_seconds, own_gb = with_peak_memory(run_command, source, output, "--scheduler", address)
        seconds = {name: sum(psutil.Process(each.pid).cpu_times()[:2]) for name, each in processes.items()}
        peaks = {name: peak_memory(each.pid) for name, each in processes.items()}
    total_gb = own_gb + sum(peaks.values())
    result = f"{own_seconds + sum(seconds.values()):.0f} s, {total_gb:.2f} GB"
    yield Figure("On two Dask workers, in all", result, "< 4 GB", total_gb < 4)
    yield Figure("Of that, the command", f"{own_seconds:.0f} s, {own_gb:.2f} GB")
    for what, names in (("The workers", WORKERS), ("The scheduler", ["scheduler"])):
        yield Figure(what, "; ".join(f"{seconds[name]:.0f} s, {peaks[name]:.2f} GB" for name in names))


def write_network(path: Path, pipes: int) -> None:
    write_lines(simulate(pipes, 0, field_sd=0.6), path)


def run_command(source: Path, output: Path, *flags: str) -> float:
    """Returns its processor time."""
    start = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        if main(["forecast", str(source), "--year", "2045", "-o", str(output), *flags]):
            raise RuntimeError("the forecast was refused")
    return time.process_time() - start


def largest_gap(first: Path, second: Path, pipes: int) -> float:
    """Over every number of both tables. All their other cells must be equal."""
    one, other = pd.read_parquet(first), pd.read_parquet(second)
    numbers = one.select_dtypes("float").columns
    assert len(one) == pipes and one.drop(columns=numbers).equals(other.drop(columns=numbers))
    return float(np.abs(one[numbers].to_numpy() - other[numbers].to_numpy()).max())
