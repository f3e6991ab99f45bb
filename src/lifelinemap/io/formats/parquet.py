"""Parquet and GeoParquet."""

import json

import geopandas as gpd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from lifelinemap.io.crs import LON_LAT
from lifelinemap.io.formats import damaged_file
from lifelinemap.io.formats.typed import sheet_from_arrow
from lifelinemap.io.limits import check_shape, check_unpacked_size
from lifelinemap.io.sheet import Sheet, Source
from lifelinemap.messages import InputError


def decode(source: Source) -> Sheet:
    try:
        with source.path.open("rb") as file:
            return _read(source, pq.ParquetFile(file))
    except InputError:
        raise
    except (
        pa.ArrowException,
        shapely.errors.ShapelyError,
        OSError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
    ):
        raise damaged_file(source) from None


def _read(source: Source, file: pq.ParquetFile) -> Sheet:
    about = file.metadata
    check_shape(source.name, about.num_rows, about.num_columns)
    check_unpacked_size(source.name, sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
    table = file.read(columns=[name for name in file.schema_arrow.names if not name.startswith("__index_level_")])
    if b"geo" not in (about.metadata or {}):
        return sheet_from_arrow(table.replace_schema_metadata(), None, None)
    geo = json.loads(about.metadata[b"geo"])
    name = geo["primary_column"]
    column = geo["columns"][name]
    crs = column.get("crs", LON_LAT)  # left out it means longitude and latitude; null means unknown
    if column["encoding"] == "WKB":
        shapes = shapely.from_wkb(table[name].to_numpy(), on_invalid="fix")
    else:
        field = table.field(name).with_metadata({"ARROW:extension:name": f"geoarrow.{column['encoding']}"})
        native = pa.table([table[name].combine_chunks()], schema=pa.schema([field]))
        shapes = gpd.GeoDataFrame.from_arrow(native).geometry.to_numpy()
    boxes = [column["covering"]["bbox"]["xmin"][0]] if "covering" in column else []
    others = table.drop_columns([*geo["columns"], *boxes]).replace_schema_metadata()
    return sheet_from_arrow(others, shapes, json.dumps(crs) if isinstance(crs, dict) else crs and str(crs))
