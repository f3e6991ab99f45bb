import base64
import io

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from lifelinemap.io.table import Table
from lifelinemap.messages import InputError, Message
from lifelinemap.project.project import Project
from lifelinemap_app.context import Context
from lifelinemap_app.language import shown, using_language
from lifelinemap_app.maps import drawing
from lifelinemap_app.maps.raster import Raster
from lifelinemap_app.maps.saved import open_views, save_view
from lifelinemap_app.maps.scales import BLANK, STEPS, Classes, Ramp, code_colours
from lifelinemap_app.maps.scene import Markers, Scene
from lifelinemap_app.maps.shapes import LINE, POINT, POLYGON, Shapes, table_shapes
from lifelinemap_app.maps.view import MapView
from lifelinemap_app.report.map_picture import map_picture
from lifelinemap_app.talk import change_view, view_names
from lifelinemap_app.viewer import Viewer
from lifelinemap_app.workspace import Workspace

MIXED = [
    "LINESTRING (0 0, 100 0)",
    None,
    "POINT (50 50)",
    "MULTILINESTRING ((0 100, 40 100), (60 100, 100 100))",
    "POLYGON ((200 0, 300 0, 300 100, 200 100, 200 0), (210 10, 220 10, 220 20, 210 10))",
    "LINESTRING (150 50, 150 50)",
]


@pytest.fixture
def shapes():
    return Shapes(gpd.GeoSeries.from_wkt(MIXED), ["007", "gone", "7", "pair", "deck", "stub"])


@pytest.fixture
def context(tmp_path):
    workspace = Workspace(Project.create(tmp_path / "project"))
    yield Context(workspace, Viewer())
    workspace.close()


def test_every_kind_of_shape_is_drawn_and_can_be_picked(shapes):
    assert shapes.kinds.tolist() == [LINE, POINT, LINE, LINE, POLYGON, POINT]
    assert shapes.part_rows.tolist() == [0, 2, 3, 3, 4, 5]
    clicks = [(30, 3), (52, 52), (80, 98), (250, 50), (151, 50), (130, 20)]
    assert [shapes.pick(x, y, 5) for x, y in clicks] == [0, 2, 3, 4, 5, None]
    assert np.isnan(shapes.centres([1])).all()


def test_an_exact_id_wins_over_one_that_contains_it(shapes):
    assert [shapes.find(text) for text in ("7", " 007", "DEC", "nothing", "")] == [2, 0, 4, None, None]


def test_map_coordinates_are_web_mercator_and_the_scale_is_in_true_metres():
    pipe = gpd.GeoSeries([shapely.LineString([(0, -35000), (1000, -35000)])], crs="EPSG:6677")
    shapes = Shapes(pipe)
    np.testing.assert_allclose(shapes.xy, shapely.get_coordinates(pipe.to_crs(3857)), atol=1e-3)
    assert shapely.length(shapes.geometry[0]) * shapes.metres_per_unit == pytest.approx(1000, rel=3e-3)
    expected = pyproj.Transformer.from_crs(6677, 4326, always_xy=True).transform(0, -35000)
    assert shapes.from_map(*shapes.xy[0]) == pytest.approx(expected)


@given(st.lists(st.floats(-10, 10), min_size=2), st.booleans())
def test_a_higher_value_never_gets_a_lower_colour(values, root):
    codes = Ramp("", -1, 3, root=root).codes([*sorted(values), np.nan]).astype(int)
    assert (np.diff(codes[:-1]) >= 0).all()
    assert codes[:-1].max() < STEPS
    assert codes[-1] == BLANK


def test_the_legends_middle_tick_is_the_value_with_the_middle_colour():
    ramp = Ramp("", 0, 0.4, tick_format="{:.0%}", root=True)
    assert ramp.legend()["ticks"] == ["0%", "10%", "40%"]
    assert ramp.codes([0.1]).tolist() == [STEPS // 2]


@given(st.integers(0, 10_000))
def test_the_picture_inks_the_pixels_near_each_line_in_its_colour(seed):
    lines = shapely.linestrings(np.random.default_rng(seed).uniform(-20, 60, (4, 3, 2)))
    scale = Classes("", ("a", "b", "c", "d"))
    address = Raster(Shapes(gpd.GeoSeries(lines)), (0, 0, 40, 30), 40, 30, 2).picture(
        scale.codes(range(4)), code_colours(scale)
    )
    pixels = np.asarray(Image.open(io.BytesIO(base64.b64decode(address.split(",")[1]))).convert("RGBA"))
    centres = shapely.points(*np.meshgrid(np.arange(40) + 0.5, 29.5 - np.arange(30)))
    distance = shapely.distance(centres[..., None], lines)
    np.testing.assert_allclose(pixels[..., 3] / 255, np.clip(1.5 - distance.min(axis=2), 0, 1), atol=0.13)
    alone = ((distance < 1.5).sum(axis=2) == 1) & (pixels[..., 3] > 0)
    colours = np.array([list(bytes.fromhex(colour[1:])) for colour in scale.colours()])
    np.testing.assert_array_equal(pixels[alone][:, :3], colours[distance.argmin(axis=2)[alone]])


def test_a_large_network_is_a_picture_until_few_shapes_are_in_view(context, shapes, monkeypatch):
    monkeypatch.setattr(drawing, "MOST_VECTORS", 3)
    view = MapView(context)
    view.show(Scene(shapes, np.arange(6), Ramp("", 0, 5)))
    assert view.frame.paint["picture"].startswith("data:image/png")
    view.frame._handle_msg({"action": "view", "numbers": [190, 0, 300, 100, 800, 600, 1]})
    assert view.frame.paint["picture"] == ""
    assert view.frame.outline["kinds"].tolist() == [POLYGON]


def test_new_colours_send_no_shapes(context, shapes):
    view = MapView(context)
    view.show(Scene(shapes, np.zeros(6), Ramp("", 0, 1)))
    sent = view.frame.outline["stamp"]
    view.show(Scene(shapes, np.ones(6), Ramp("", 0, 1)))
    assert view.frame.outline["stamp"] == view.frame.paint["outline"] == sent
    assert set(base64.b64decode(view.frame.paint["codes"])) == {STEPS - 1}


def test_a_saved_view_reopens_as_it_looked_in_either_language(context, shapes):
    markers = (Markers("Reported", shapes.centres([0]), "cross"),)
    scene = Scene(shapes, np.arange(6.0), Ramp("Age", 0, 5), Message("Sewers"), np.arange(6) > 2, ("a", "b"), markers)
    first, second = (save_view(context.project, scene, (0, 0, 10, 10)) for _ in range(2))
    reopened = open_views(context.project)[first]
    assert reopened.bounds == (0, 0, 10, 10)
    assert reopened.legend(reopened.codes()) == scene.legend(scene.codes())
    np.testing.assert_array_equal(reopened.codes(), scene.codes())
    np.testing.assert_array_equal(reopened.shapes.xy, shapes.xy)
    with using_language("ja"):
        assert shown(reopened.title) == "下水道管渠"
    change_view(context.project, second, "earlier")
    assert view_names(context.project) == [second, first]
    change_view(context.project, second, "remove")
    assert view_names(context.project) == [first]


@pytest.mark.parametrize("ramp", [Ramp("", 0, 1, tick_format="{:>999999999}"), Ramp("", 0, 1, ("url(a)", "#000000"))])
def test_a_view_with_styles_that_no_page_writes_is_refused(context, shapes, ramp):
    save_view(context.project, Scene(shapes, np.zeros(6), ramp), shapes.bounds)
    with pytest.raises(InputError, match="cannot be drawn"):
        open_views(context.project)


def test_a_grid_of_dots_says_that_it_is_no_map_and_has_no_scale_even_when_saved(context, shapes):
    context.project.save_table("sewers", Table("pipes.csv", pd.DataFrame({"id": list("abcdef")})))
    dots, real = (
        Scene(one, np.zeros(6), Ramp("", 0, 1)) for one in (table_shapes(context.workspace, "sewers"), shapes)
    )
    name = save_view(context.project, dots, dots.shapes.bounds)
    for scene, is_map in ((dots, False), (open_views(context.project)[name], False), (real, True)):
        picture, view = map_picture(context.workspace, scene, 600, 400), MapView(context)
        view.show(scene)
        assert (" m</text>" in picture) == is_map
        assert ("Not a map" in picture) == view.frame.backdrop["is_schematic"] == (not is_map)
