"""Coordinate reference systems, and true metres whatever the file uses."""

import json
import re
from contextlib import suppress
from functools import lru_cache
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from lifelinemap.io.options import Question
from lifelinemap.io.table import Table
from lifelinemap.io.tables.values.column import shortened
from lifelinemap.messages import InputError, Message

LON_LAT = "EPSG:4326"
LOCAL_METRES = 'LOCAL_CS["Local metres",UNIT["metre",1],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
_LOCAL_FEET = 'LOCAL_CS["Local feet",UNIT["foot",0.3048],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
_LOCAL_NAMES = {"local": LOCAL_METRES, "local-feet": _LOCAL_FEET}
# PROJ would open the file or address that these parts of a definition name.
_NAMES_A_FILE = re.compile(
    r"(?:grids|file|model)\s*=(?!\s*@null\b)|init\s*=(?!\s*epsg:[0-9]+(?:\s|$))"
    r"|parameterfile|proj4_grids|difference file",
    re.IGNORECASE,
)
_SCALE_TOLERANCE = 0.003
_EARTH = Geod(ellps="WGS84")


def parse_crs(definition: str, file: str) -> CRS:
    """A CRS from a code, WKT, PROJJSON or a PROJ string. "local" and "local-feet" are plans with no place on Earth."""
    check_definition(definition, file)
    try:
        crs = CRS.from_user_input(_LOCAL_NAMES.get(definition.strip().lower(), definition.strip()))
        crs = crs.sub_crs_list[0] if crs.is_compound else crs
        check_definition(crs.to_wkt(), file)
        if crs.is_geographic or crs.is_projected:
            _transformer(crs, LON_LAT)  # fails for another planet
        if crs.is_geographic or crs.is_projected or crs.is_engineering:
            return crs
    except (ProjError, ValueError, TypeError, RecursionError):
        pass
    raise ask_for_crs(
        Message("{file}: “{crs}” is not a known coordinate system (CRS).", file=file, crs=shortened(definition))
    )


def check_definition(definition: str, file: str) -> None:
    with suppress(ValueError, TypeError, AttributeError, RecursionError):
        parameters = json.loads(definition)  # pyproj takes a PROJ string as JSON too
        definition = " ".join(f"{name}={value}" for name, value in parameters.items())
    if _NAMES_A_FILE.search(definition):
        raise InputError(
            "{file}: its coordinate system refers to another file, which is not allowed. Use an EPSG code.", file=file
        )


def ask_for_crs(cause: Message, could_be_degrees: bool = False) -> Question:
    return Question(
        cause,
        Message(
            "Give it with --crs: a code such as EPSG:6677, EPSG:4326 for longitude and latitude, "
            "or “local” for metres on a plan."
        ),
        "crs",
        (*([LON_LAT] if could_be_degrees else []), *_LOCAL_NAMES),
        likely=LON_LAT if could_be_degrees else None,
    )


def crs_name(crs: CRS | None) -> str | None:
    """The code of a CRS if it has one, else its name."""
    if crs is None:
        return None
    code = crs.to_authority()
    return ":".join(code) if code else crs.name


def transform_points(points: np.ndarray, source: Any, target: Any) -> np.ndarray:
    """(n, 2) points, easting or longitude first, in another CRS. NaN where it cannot hold them."""
    moved = np.column_stack(_transformer(source, target).transform(points[:, 0].copy(), points[:, 1].copy()))
    moved[~np.isfinite(moved).all(axis=1)] = np.nan
    return moved


def choose_metric_crs(crs: CRS, points: np.ndarray, lon_lat: np.ndarray) -> str:
    """The file's own CRS if its metres are true where the data lies, else a conformal one centred on the data."""
    known = np.flatnonzero(np.isfinite(lon_lat[:, 0]))
    known = known[:: len(known) // 500 + 1]
    if crs.is_projected and np.quantile(scale_errors(crs, points[known]), 0.95) < _SCALE_TOLERANCE:
        code = crs.to_authority(min_confidence=100)
        return ":".join(code) if code else crs.to_wkt()
    # Directions from the Earth's centre have no seam at the antimeridian or the poles.
    lon, lat = np.radians(lon_lat[known]).T
    x, y, z = np.median([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
    lon_0, lat_0 = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return f"+proj=stere +lat_0={lat_0:.2f} +lon_0={lon_0:.2f} +datum=WGS84 +units=m +type=crs"


def scale_errors(crs: Any, points: np.ndarray) -> np.ndarray:
    """At each point, the share by which a short step in the CRS differs from that many metres on the ground."""
    step = 10.0
    here = transform_points(points, crs, LON_LAT)
    errors = []
    for offset in ([step, 0], [0, step]):
        there = transform_points(points + offset, crs, LON_LAT)
        errors.append(np.abs(np.array(_EARTH.inv(*here.T.tolist(), *there.T.tolist())[2]) / step - 1))
    return np.nan_to_num(np.maximum(*errors), nan=1.0)


def share_inside(crs: CRS, lon_lat: np.ndarray, margin_deg: float = 1.0) -> float:
    """The share of the points that lie in the area the CRS is meant for."""
    area = crs.area_of_use
    if area is None or not len(lon_lat):
        return 1.0
    width = (area.east - area.west) % 360 or 360
    in_lon = (lon_lat[:, 0] - area.west + margin_deg) % 360 <= width + 2 * margin_deg
    return float(np.mean(in_lon & (np.abs(lon_lat[:, 1].clip(area.south, area.north) - lon_lat[:, 1]) <= margin_deg)))


def points_in(table: Table, other: Table) -> np.ndarray:
    """`table`'s midpoints in `other`'s metres."""
    _check_comparable(table, other)
    if table.metric_crs == other.metric_crs:
        return table.points
    return transform_points(table.points, table.metric_crs, other.metric_crs)


def shapes_in(table: Table, other: Table) -> np.ndarray:
    """`table`'s shapes in `other`'s metres."""
    _check_comparable(table, other)
    assert table.geometry is not None
    shapes = table.geometry.to_numpy()
    if other.metric_crs is None:
        return shapes
    source = table.geometry.crs
    return shapely.transform(shapes, lambda points: transform_points(points, source, other.metric_crs))


def in_lon_lat(geometry: gpd.GeoSeries) -> gpd.GeoSeries:
    """The shapes in longitude and latitude, or as they are if they have no CRS."""
    return geometry if geometry.crs is None else geometry.to_crs(LON_LAT)


def _check_comparable(table: Table, other: Table) -> None:
    for one in (table, other):
        if one.geometry is None:
            raise InputError("{file} has no positions. Add longitude and latitude columns.", file=one.name)
    if (table.metric_crs is None) != (other.metric_crs is None):
        local, placed = (table, other) if table.metric_crs is None else (other, table)
        raise ask_for_crs(
            Message(
                "{local} is in local metres, so it cannot be laid over {placed} without its coordinate system (CRS).",
                local=local.name,
                placed=placed.name,
            )
        )


def _transformer(source: Any, target: Any) -> Transformer:
    return _transformer_between(*(crs.srs if isinstance(crs, CRS) else crs for crs in (source, target)))


@lru_cache(maxsize=64)  # PROJ searches its database for each, which takes longer than moving a whole city
def _transformer_between(source: str | int, target: str | int) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)
