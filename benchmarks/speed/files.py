"""Reading a register, roles and true metres included, beside GeoPandas only loading it."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from benchmarks.measuring import Figure, processor_seconds, with_peak_memory
from lifelinemap.io.tables.reading import read_table
from lifelinemap.io.writers.output import write_table

ROWS = 200_000
NAMES = {
    "csv": "CSV with WKT",
    "gpkg": "GeoPackage",
    "zip": "Zipped shapefile",
    "parquet": "GeoParquet",
    "geojson": "GeoJSON",
}


def write_register(path: Path, rows: int) -> None:
    """Synthetic sewers: lines in longitude and latitude with seven attributes."""
    rng = np.random.default_rng(0)
    starts = rng.uniform((139.6, 35.5), (139.8, 35.7), (rows, 2))
    frame = pd.DataFrame(
        {
            "id": pd.Series(np.arange(rows)).astype("str").str.zfill(7),
            "install_year": rng.integers(1950, 2020, rows),
            "material": rng.choice(["PVC", "VC", "HP"], rows),
            "diameter_mm": rng.choice([200, 250, 300], rows),
            "length_m": rng.uniform(38, 48, rows).round(1),
            "inspected": rng.uniform(2020, 2024, rows),
            "grade": rng.integers(1, 5, rows),
        }
    )
    write_table(frame, path, gpd.GeoSeries(shapely.linestrings(np.stack([starts, starts + 3e-4], axis=1)), crs=4326))


def load_with_geopandas(path: Path) -> object:
    if path.suffix == ".csv":
        frame = pd.read_csv(path)
        return gpd.GeoDataFrame(frame, geometry=gpd.GeoSeries.from_wkt(frame["wkt"]))
    return gpd.read_parquet(path) if path.suffix == ".parquet" else gpd.read_file(path)


def timed_read(path: Path) -> float:
    return processor_seconds(partial(read_table, path), 1)


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        for suffix, name in NAMES.items():
            write_register(path := Path(folder) / f"sewers.{suffix}", ROWS)
            ours, peer = (processor_seconds(partial(read, path), 2) for read in (read_table, load_with_geopandas))
            yield Figure(name, f"{ours:.1f} s", baseline=f"{peer:.1f} s")
        write_register(path := Path(folder) / "large.parquet", 10 * ROWS)
        large, peak_gb = with_peak_memory(timed_read, path)
        yield Figure(f"GeoParquet, {10 * ROWS:,} lines", f"{large:.1f} s, {peak_gb:.1f} GB")
