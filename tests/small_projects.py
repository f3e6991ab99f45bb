"""A synthetic network of parallel mains, small enough to check by eye."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from lifelinemap.io.table import Table
from lifelinemap.project.project import Project

CRS = "EPSG:6677"


def network(count=12, *, shift_m=0.0, ids=None, crs=CRS):
    """Mains P1, P2, …, each running 200 m north, and 80 m east of the one before."""
    easting = shift_m + 80.0 * np.arange(count)
    lines = gpd.GeoSeries([shapely.LineString([(east, 0), (east, 200)]) for east in easting], crs=crs)
    ids = [f"P{row + 1}" for row in range(count)] if ids is None else ids
    frame = pd.DataFrame({"id": ids, "prior": np.linspace(0.1, 0.4, count), "easting": easting, "northing": 100.0})
    frame["length_m"] = 200.0
    if crs:
        midpoints = lines.centroid.to_crs(4326)
        frame = frame.assign(lon=midpoints.x, lat=midpoints.y)
    return Table("mains.gpkg", frame, lines, crs, {"id": "id", "prior": "prior"})


def degrees(easting, northing):
    point = gpd.GeoSeries([shapely.Point(easting, northing)], crs=CRS).to_crs(4326)[0]
    return {"lon": point.x, "lat": point.y}


def small_project(path, count=12):
    project = Project.create(path)
    project.save_table("mains", network(count))
    return project
