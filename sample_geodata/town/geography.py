"""Shiomi, the synthetic sample town, as every part of the sample sees it.

Points are (n, 2) arrays of easting and northing in `CRS`. Everything is seeded, and computed on first use.
"""

from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from shapely import LineString

from sample_geodata.town import landscape
from sample_geodata.town import streets as layout

CRS = "EPSG:6677"
CENTRE = np.array([-44_000.0, -94_000.0])
"""In the open water of Sagami Bay, so that nobody takes the town for a real one."""
SEED = landscape.SEED

_VIADUCT = [(-2300, -640), (-1100, -760), (-100, -640), (700, -430), (1600, -520), (2350, -830)]
# Isoyama's class, liquefaction and Vs30 in m/s, from the softest ground to the firmest.
_GROUNDS = [
    ("alluvial", "total", 150),
    ("alluvial", "partial", 185),
    ("alluvial", "none", 230),
    ("stiff alluvial", "none", 310),
    ("disturbed hill", "none", 430),
]
_FIRMNESS_STEPS = [0.0, 1.05, 1.8, 2.8]


def place(local: np.ndarray | list[shapely.Geometry]) -> np.ndarray:
    """Shapes measured from the town's centre, moved into `CRS` and rounded to 10 cm."""
    return shapely.transform(np.asarray(local), lambda points: (points + CENTRE).round(1))


def layer(local: np.ndarray | list[shapely.Geometry], **columns: object) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(columns, geometry=place(local), crs=CRS)


def write_layer(frame: gpd.GeoDataFrame, path: Path) -> None:
    """Write a GeoPackage that says it is synthetic, and has the same bytes on every run."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2025-01-01T00:00:00.000Z"})
    frame.to_file(path, layer=path.stem, SPATIAL_INDEX="NO", DESCRIPTION="Synthetic sample data: not a real place")


def midpoints(lines: gpd.GeoSeries | np.ndarray) -> np.ndarray:
    return shapely.get_coordinates(shapely.line_interpolate_point(np.asarray(lines), 0.5, normalized=True))


def land() -> gpd.GeoDataFrame:
    return layer([landscape.land().simplify(2)], name=["Shiomi (synthetic)"])


def river() -> gpd.GeoDataFrame:
    return layer([landscape.river()], name=["Shiomi River"], name_ja=["汐見川"])


def parks() -> gpd.GeoDataFrame:
    """Parks in the town, and the wooded hills around it."""
    eastings, northings, grid = _grid(22_000, -4000, 16_000, 90)
    height = landscape.elevation_m(grid).reshape(len(northings), -1)
    woods = landscape.area_above(height, eastings, northings, 62).buffer(-70).buffer(70).simplify(6)
    green = [*shapely.get_parts(woods.difference(landscape.river().buffer(70)).simplify(4))]
    town_parks = layout.parks()
    return layer(green + town_parks, kind=["wood"] * len(green) + ["park"] * len(town_parks))


@cache
def districts() -> gpd.GeoDataFrame:
    pieces, index = map(np.array, zip(*layout.neighbourhoods(), strict=True))
    served = shapely.union_all(shapely.buffer(layout.network()[0], 260, quad_segs=3)).buffer(-150).simplify(12)
    shapes = [shapely.union_all(shapely.buffer(pieces[index == k], 0.1)) & served for k in range(len(layout.QUARTERS))]
    names = {key: [getattr(quarter, key) for quarter in layout.QUARTERS] for key in ("name", "name_ja")}
    return layer([shape.buffer(-2).buffer(2).simplify(3) for shape in shapes], **names)


@cache
def ground() -> gpd.GeoDataFrame:
    """Polygons with `ground`, `liquefaction` and `vs30`."""
    eastings, northings, grid = _grid(6000, -3000, 4500, 50)
    firmness = _firmness(grid).reshape(len(northings), -1)
    above = [landscape.area_above(firmness, eastings, northings, step).simplify(4) for step in [-99, *_FIRMNESS_STEPS]]
    bands = [softer - firmer for softer, firmer in zip(above, [*above[1:], shapely.Polygon()], strict=True)]
    kinds, liquefaction, vs30 = zip(*_GROUNDS, strict=True)
    return layer([band & landscape.mainland() for band in bands], ground=kinds, liquefaction=liquefaction, vs30=vs30)


@cache
def streets() -> gpd.GeoDataFrame:
    """One connected network, junction to junction. `from_node` and `to_node` are rows of `junctions()`."""
    lines, _, ends = layout.network()
    frame = layer(lines, from_node=ends[:, 0], to_node=ends[:, 1], arterial=layout.is_arterial(lines))
    middles = midpoints(frame.geometry)
    on_bridge = shapely.intersects(lines, landscape.river())
    return frame.assign(on_bridge=on_bridge, district=district_at(middles), built=build_year_at(middles))


def junctions() -> np.ndarray:
    return (layout.network()[1] + CENTRE).round(1)


def river_crossings() -> gpd.GeoDataFrame:
    """A straight line for each bridge, a little longer than the water is wide; the longest first."""
    roads = shapely.line_merge(shapely.multilinestrings(layout.network()[0][streets()["on_bridge"]]))
    spans = shapely.get_parts(roads & landscape.river().buffer(14))
    lines = np.array([LineString(shapely.get_coordinates(span)[[0, -1]]) for span in spans])
    lines = lines[np.argsort(-shapely.length(lines))]
    return layer(lines, arterial=layout.is_arterial(lines), district=district_at(midpoints(lines) + CENTRE))


def viaduct() -> LineString:
    """The centre line of an elevated road that runs behind the harbour and over the river's mouth."""
    return place([LineString(landscape.curve(_VIADUCT))])[0]


def ground_at(points: np.ndarray) -> pd.DataFrame:
    """`ground`, `liquefaction` and `vs30` at each point."""
    table = pd.DataFrame(_GROUNDS, columns=["ground", "liquefaction", "vs30"])
    return table.iloc[np.digitize(_firmness(points - CENTRE), _FIRMNESS_STEPS)].reset_index(drop=True)


def district_at(points: np.ndarray) -> np.ndarray:
    return np.array([quarter.name for quarter in layout.QUARTERS])[_quarter_at(points)]


def build_year_at(points: np.ndarray) -> np.ndarray:
    """When the streets around each point were first laid: the quarter's time, and later towards its edge."""
    local = points - CENTRE
    founded = np.array([quarter.built for quarter in layout.QUARTERS])[_quarter_at(points)]
    year = founded + 16 * (1 - layout.settlement(local)) + 3.5 * landscape.ripple(local, 1100, 60)
    return np.clip(year.round(), 1946, 2020).astype(int)


def elevation_at(points: np.ndarray) -> np.ndarray:
    """Metres above the sea."""
    return landscape.elevation_m(points - CENTRE)


def shore_distance_at(points: np.ndarray) -> np.ndarray:
    """Metres inland from the natural shore; negative on reclaimed land."""
    return landscape.shore_distance_m(points - CENTRE)


def _quarter_at(points: np.ndarray) -> np.ndarray:
    pieces, index = zip(*layout.neighbourhoods(), strict=True)
    return np.array(index)[shapely.STRtree(pieces).nearest(shapely.points(points - CENTRE))]


def _firmness(local: np.ndarray) -> np.ndarray:
    """Below 0 on reclaimed land; low along the shore and the rivers; high in the hills."""
    shore_m = landscape.shore_distance_m(local)
    from_water = np.minimum(shore_m / 330, 0.35 + landscape.river_distance_m(local) / 300)
    natural = np.minimum(from_water, 1.5) + landscape.elevation_m(local) / 16 - 0.25
    return np.where(shore_m < 0, -0.5, natural + 0.3 * landscape.ripple(local, 1500, 61))


def _grid(half_width_m: float, south_m: float, north_m: float, step_m: float) -> tuple[np.ndarray, ...]:
    eastings, northings = np.arange(-half_width_m, half_width_m, step_m), np.arange(south_m, north_m, step_m)
    return eastings, northings, np.stack(np.meshgrid(eastings, northings), axis=-1).reshape(-1, 2)
