"""Coordinates in, true metres out."""

import numpy as np
import pytest
from pyproj import Geod, Transformer

from lifelinemap.io.crs import points_in
from lifelinemap.io.options import Question
from lifelinemap.messages import InputError

EARTH = Geod(ellps="WGS84")


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [
        ("EPSG:4326", 139.7, 35.7),
        ("EPSG:4326", 179.99, -17),
        ("EPSG:4326", 10, 89.99),
        ("EPSG:3857", 10, 60),
        ("EPSG:3857", 30, 0),
        ("EPSG:3547", -84, 37.5),
        ("EPSG:3031", -84, -78),
        ("EPSG:32654", 139.7, 35.7),
    ],
)
def test_lengths_and_distances_are_true_metres(read, crs, lon, lat):
    ends = [EARTH.fwd(lon, lat, azimuth, 3000)[:2] for azimuth in (0, 90)]
    start, *others = (
        Transformer.from_crs(4326, crs, always_xy=True).transform(*point) for point in [(lon, lat), *ends]
    )
    lines = "".join(f'{i},"LINESTRING ({start[0]} {start[1]}, {x} {y})"\n' for i, (x, y) in enumerate(others))
    table = read("id,wkt\n" + lines, crs=crs)
    np.testing.assert_allclose(table.frame["length_m"], 3000, rtol=1e-3)
    assert np.hypot(*np.diff(table.points, axis=0)[0]) == pytest.approx(1500 * 2**0.5, rel=1e-3)
    assert EARTH.inv(lon, lat, table.frame["lon"][1], table.frame["lat"][1])[2] == pytest.approx(1500, rel=1e-3)


def test_midpoints_of_every_kind_of_shape(read):
    shapes = [
        "LINESTRING (0 0, 10 0, 10 30)",
        "MULTILINESTRING ((0 0, 2 0), (100 0, 106 0))",
        "LINESTRING (5 5, 5 5)",
        "POLYGON ((0 0, 4 0, 4 2, 0 2, 0 0))",
        "POINT Z (1 2 3)",
        "",
    ]
    table = read("id;wkt\n" + "".join(f"{i};{shape}\n" for i, shape in enumerate(shapes)), crs="local")
    np.testing.assert_allclose(table.points, [[10, 10], [102, 0], [5, 5], [2, 1], [1, 2], [np.nan, np.nan]])
    np.testing.assert_allclose(table.frame["length_m"][:3], [40, 8, 0])
    assert "Rows without a position: 1 (the first is row 7)." in table.notes


def test_lengths_without_a_unit_are_checked_against_the_lines(read):
    table = read("id,x1,y1,x2,y2,length\na,0,0,30.5,0,100\nb,0,0,0,61,\n", crs="local")
    np.testing.assert_allclose(table.frame["length_m"], [30.48, 61])


def test_x_is_the_northing_in_japans_plane_coordinates(read):
    text = "id,X,Y\na,-34523.41,-6145.67\n"
    with pytest.raises(Question, match="--crs"):
        read(text)
    np.testing.assert_allclose(read(text, crs="EPSG:6677").frame[["lon", "lat"]], [[139.765431, 35.688805]], atol=1e-6)
    assert read(text, crs="EPSG:6677", columns={"easting": "X"}).points.tolist() == [[-34523.41, -6145.67]]
    assert read(text, crs="EPSG:28992").frame["X"][0] == -34523.41


def test_easting_and_northing_alone_are_local_metres(read):
    plan = read("id,easting,northing\na,3,4\n")
    assert plan.points.tolist() == [[3, 4]]
    assert plan.geometry.crs is None
    assert "lon" not in plan.frame
    with pytest.raises(InputError, match="local metres"):
        points_in(plan, read("id,lon,lat\na,3,4\n"))


def test_one_crs_option_serves_files_in_degrees_too(read):
    network = read("id,easting,northing\na,-6145.67,-34523.41\n", crs="EPSG:6677")
    reports = read("id,lon,lat\na,139.765431,35.688805\n", crs="EPSG:6677")
    np.testing.assert_allclose(points_in(reports, network), network.points, atol=0.01)


@pytest.mark.parametrize(
    ("lon", "lat", "meant"),
    [
        ("139°45'36\"E", "35°30′N", [139.76, 35.5]),
        ("東経139度45分36秒", "北緯35度30分", [139.76, 35.5]),
        ("70 30 0 W", "33,500S", [-70.5, -33.5]),
        ("139,765", "35,688", [139.765, 35.688]),
        ("35.5", "139.5", [139.5, 35.5]),
    ],
)
def test_angles(read, lon, lat, meant):
    np.testing.assert_allclose(read(f"id;lon;lat\na;{lon};{lat}\n").frame[["lon", "lat"]], [meant])


def test_zeros_far_from_the_town_are_unknown_positions(read):
    assert np.isnan(read("id,lon,lat\na,139.5,35.5\nb,139.6,35.6\nc,0,0\n").points[2]).all()
    assert np.isfinite(read("id,lon,lat\na,0.01,0\nb,0.02,0\nc,0,0\n").points).all()


def test_metres_under_the_headings_of_degrees_ask_for_a_crs(read):
    with pytest.raises(Question, match="not longitude and latitude"):
        read("id,lon,lat\na,181072,333611\n")
    with pytest.raises(Question, match="not a known coordinate system"):
        read("id,x,y\na,181072,333611\n", crs="EPSG:0")
