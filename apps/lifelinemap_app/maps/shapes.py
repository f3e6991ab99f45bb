"""Assets made ready to draw and to click. One `Shapes` can serve every browser."""

import threading
from collections.abc import Callable, Hashable
from functools import cache, cached_property
from typing import Any, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from lifelinemap.messages import InputError
from lifelinemap_app.workspace import Workspace

Value = TypeVar("Value")

POINT, LINE, POLYGON = 0, 1, 2
Bounds = tuple[float, float, float, float]

_MERCATOR = "EPSG:3857"
_EARTH_RADIUS_M = 6_378_137.0
_MOST_LATITUDE = 85.0
_NOWHERE_M = -1e6


class Memo:
    """Keeps one value for each purpose, made once however many threads ask."""

    def __init__(self) -> None:
        self._values: dict[str, tuple[Hashable, Any]] = {}
        self._locks: dict[str, threading.Lock] = {}

    def __call__(self, purpose: str, build: Callable[[], Value], edition: Hashable = None) -> Value:
        """The value is made again, and the old one let go, when the `edition` changes."""
        with self._locks.setdefault(purpose, threading.Lock()):
            if purpose not in self._values or self._values[purpose][0] != edition:
                self._values[purpose] = edition, build()
            return self._values[purpose][1]


class Shapes:
    """Points, lines and polygons in map coordinates: Web Mercator, or the file's own metres if it has no CRS.

    Making one takes about a second for 200,000 lines, so do it in a thread.
    """

    def __init__(self, geometry: gpd.GeoSeries, ids: Any = None) -> None:
        self.source = geometry
        self.table = ""
        """The project table that these come from, if any."""
        self.attributes: pd.DataFrame | None = None
        """That table's columns."""
        self.keep = Memo()
        """For what is worked out from these shapes, and should go when they do."""
        self.on_earth = geometry.crs is not None
        self.ids = None if ids is None else np.asarray(ids, dtype=object)
        self.geometry = shapely.transform(geometry.to_numpy(), lambda xy: self.to_map(xy, geometry.crs))
        parts, self.part_rows = shapely.get_parts(self.geometry, return_index=True)
        self.kinds = np.clip(shapely.get_dimensions(parts), POINT, POLYGON).astype(np.uint8)
        parts[self.kinds == POLYGON] = shapely.boundary(parts[self.kinds == POLYGON])
        holed = shapely.get_num_geometries(parts) > 1
        parts[holed] = shapely.get_geometry(parts[holed], 0)
        self.kinds[shapely.length(parts) == 0] = POINT  # a pipe with no drawn length must still be seen
        self.xy, owners = shapely.get_coordinates(parts, return_index=True)
        self.starts = np.searchsorted(owners, np.arange(len(parts) + 1))
        self.boxes = shapely.bounds(self.geometry).reshape(-1, 4)
        self.is_schematic = not self.on_earth and len(self.xy) > 0 and bool((self.xy[0] == _NOWHERE_M).all())
        """Whether the places are made up, for a table that has none. A saved view is known by its first dot too."""

    def __len__(self) -> int:
        return len(self.geometry)

    @cached_property
    def bounds(self) -> Bounds:
        west, south, east, north = self.bounds_of(slice(None))
        side = east - west if self.is_schematic else 0.0  # a grid fills its corners, where the controls and legend lie
        return west, south - 0.4 * side, east + 0.2 * side, north + 0.2 * side

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.geometry)

    @cached_property
    def midpoints(self) -> np.ndarray:
        return self.centres(np.arange(len(self)))

    @property
    def metres_per_unit(self) -> float:
        """Mercator stretches distances away from the equator."""
        return float(1 / np.cosh((self.bounds[1] + self.bounds[3]) / 2 / _EARTH_RADIUS_M)) if self.on_earth else 1.0

    def bounds_of(self, rows: Any) -> Bounds:
        boxes = self.boxes[rows].reshape(-1, 4)
        boxes = boxes[np.isfinite(boxes).all(axis=1)]
        if not len(boxes):
            return (0.0, 0.0, 1.0, 1.0)
        (west, south), (east, north) = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
        return (float(west), float(south), float(east), float(north))

    def centres(self, rows: Any) -> np.ndarray:
        """A point on each of these shapes, in map coordinates; NaN for a row with no shape."""
        chosen = self.geometry[np.asarray(rows, dtype=int)]
        points = shapely.point_on_surface(chosen)
        lines = (shapely.get_dimensions(chosen) == LINE) & (shapely.length(chosen) > 0)
        points[lines] = shapely.line_interpolate_point(chosen[lines], 0.5, normalized=True)
        return shapely.bounds(points).reshape(-1, 4)[:, :2]

    def pick(self, x: float, y: float, tolerance: float) -> int | None:
        """The row nearest a map position, if any is within `tolerance`."""
        rows = self.tree.query_nearest(shapely.Point(x, y), max_distance=max(tolerance, 1e-9))
        return int(rows.min()) if len(rows) else None

    def find(self, wanted: str) -> int | None:
        """The row with this id; failing that, the first whose id contains it."""
        wanted = wanted.strip()
        if self.ids is None or not wanted:
            return None
        exact = np.flatnonzero(self._id_texts == wanted)
        rows = exact if len(exact) else np.flatnonzero(self._id_texts.str.contains(wanted, case=False, regex=False))
        return int(rows[0]) if len(rows) else None

    @cached_property
    def _id_texts(self) -> pd.Series:
        return pd.Series(self.ids, dtype="str")

    def parts_within(self, bounds: Bounds) -> np.ndarray:
        west, south, east, north = self.boxes.T
        seen = (east >= bounds[0]) & (north >= bounds[1]) & (west <= bounds[2]) & (south <= bounds[3])
        return np.flatnonzero(seen[self.part_rows])

    def for_export(self, rows: Any) -> gpd.GeoSeries | None:
        return None if self.is_schematic else self.source.iloc[rows].reset_index(drop=True)

    def to_map(self, xy: Any, crs: Any = "EPSG:4326") -> np.ndarray:
        """Positions in `crs`, longitude first, as map coordinates."""
        xy = np.asarray(xy, dtype=float).reshape(-1, 2)
        if not self.on_earth:
            return xy
        lon, lat = _transformer(pyproj.CRS(crs), "EPSG:4326").transform(*xy.T.copy())
        northing = np.arcsinh(np.tan(np.radians(np.clip(lat, -_MOST_LATITUDE, _MOST_LATITUDE))))
        return _EARTH_RADIUS_M * np.column_stack([np.radians(lon), northing])

    def from_map(self, x: float, y: float, crs: Any = "EPSG:4326") -> tuple[float, float]:
        """A map position in `crs`, longitude first."""
        return _transformer(_MERCATOR, crs).transform(x, y) if self.on_earth else (x, y)


def table_shapes(workspace: Workspace, name: str) -> Shapes:
    """The shapes of a project table, made once for all browsers and pages. Without positions: a grid of dots."""

    def build() -> Shapes:
        table = workspace.project.table(name)
        if table is None:
            raise InputError("This table has no positions, so it cannot be put on a map.")
        shapes = Shapes(_dots(len(table.frame)) if table.geometry is None else table.geometry, table.frame.get("id"))
        shapes.table, shapes.attributes = name, table.frame
        return shapes

    return workspace.shared("shapes", lambda _: Memo())(name, build, workspace.project.table_fingerprint(name))


def _dots(count: int) -> gpd.GeoSeries:
    """In reading order, and so far from any local coordinates that no base map or street lies under them."""
    row, column = np.divmod(np.arange(count), int(count**0.5) + 1)
    return gpd.GeoSeries(shapely.points(_NOWHERE_M + 50.0 * column, _NOWHERE_M - 50.0 * row))


@cache
def _transformer(source: Any, target: Any) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source, target, always_xy=True)
