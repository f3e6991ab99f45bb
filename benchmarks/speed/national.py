"""A forecast for two million pipes, from and to GeoParquet."""

import contextlib
import io
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pyarrow.parquet as pq

from benchmarks.measuring import Figure, with_peak_memory
from benchmarks.synthetic_sewers import simulate, write_lines
from lifelinemap.cli import main

PIPES = 2_000_000


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "pipes.parquet"), Path(folder, "forecast.parquet")
        with_peak_memory(write_network, source)  # in a process of its own, which gives its memory back
        seconds, peak_gb = with_peak_memory(run_command, source, output)
        rows = pq.read_metadata(output).num_rows
    yield Figure(
        f"`forecast` with default settings on {PIPES:,} simulated pipes, 30% inspected, from and to GeoParquet",
        f"{rows:,} rows in {seconds:.0f} s, with a peak of {peak_gb:.2f} GB",
        "< 6 GB",
        peak_gb < 6 and rows == PIPES,
    )


def write_network(path: Path) -> None:
    write_lines(simulate(PIPES, 0, field_sd=0.6), path)


def run_command(source: Path, output: Path) -> float:
    start = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()):
        if main(["forecast", str(source), "--year", "2045", "-o", str(output)]):
            raise RuntimeError("the forecast was refused")
    return time.perf_counter() - start
