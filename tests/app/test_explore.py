import base64
import io
import json

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from lifelinemap.project.project import Project
from lifelinemap_app.context import Context
from lifelinemap_app.explore.assets import Assets
from lifelinemap_app.explore.columns import Column
from lifelinemap_app.explore.explorer import Explorer
from lifelinemap_app.explore.selection import Filter, Selection, profile
from lifelinemap_app.explore.sheet import PAGE_ROWS, Sheet
from lifelinemap_app.exporting import Export, export_file
from lifelinemap_app.kit.markup import Stat
from lifelinemap_app.maps.saved import open_views
from lifelinemap_app.maps.scales import UNSELECTED, Ramp
from lifelinemap_app.maps.scene import Scene
from lifelinemap_app.maps.shapes import Shapes
from lifelinemap_app.maps.view import MapView
from lifelinemap_app.pages.present.slides import saved_slides
from lifelinemap_app.viewer import Viewer
from lifelinemap_app.workspace import Workspace

COUNT = 400
rng = np.random.default_rng(3)
PIPES = pd.DataFrame(
    {
        "id": [f"P{row + 1}" for row in range(COUNT)],
        "material": rng.choice(np.array(["concrete", "PVC", "=1+1", None]), COUNT),
        "install_year": np.where(rng.random(COUNT) < 0.1, np.nan, rng.integers(1940, 2020, COUNT)),
        "district": rng.choice(["North", "South", "West"], COUNT),
        "x": np.arange(COUNT) % 20 * 10.0,
        "y": np.arange(COUNT) // 20 * 10.0,
    }
)
CHANCE = rng.random(COUNT)
SHAPES = Shapes(gpd.GeoSeries(shapely.linestrings([[(x - 4, y), (x + 4, y)] for x, y in PIPES[["x", "y"]].to_numpy()])))
ASSETS = Assets.of(SHAPES, PIPES)
COLUMNS = ASSETS.with_results([Column.chance("chance", "Chance", CHANCE)])


class Page:
    """A page with an explorer, worked as a browser would work it."""

    def __init__(self, workspace, **query):
        self.context, self.heard, self.asked, self.clicked = Context(workspace, Viewer(), query=query), [], 0, []
        self.map = MapView(self.context, on_click=lambda row, *_: self.clicked.append(row))
        self.explorer = Explorer(self.context, self.map, on_select=self.heard.append, summarise=self.summarise)
        self.show(CHANCE)

    def show(self, chance):
        def results():
            self.asked += 1
            return [Column.chance("chance", "Chance", chance)]

        self.map.show(Scene(SHAPES, chance, Ramp("Chance", 0, 1), "Today"))
        self.explorer.show(ASSETS, results)

    def summarise(self, rows):
        return [Stat("Expected", f"{CHANCE[rows].sum():.2f}")]

    def on_map(self, action, numbers=(), text=""):
        self.map.frame._handle_msg({"action": action, "numbers": list(numbers), "text": text})

    def in_table(self, action, **details):
        self.explorer.drawer._handle_msg({"action": action, **details})

    @property
    def table(self):
        return json.loads(self.explorer.drawer.content)

    @property
    def codes(self):
        return np.frombuffer(base64.b64decode(self.map.frame.paint["codes"]), np.uint8)

    @property
    def legend(self):
        return [key["label"] for key in json.loads(self.map.frame.paint["legend"])["keys"]]


@pytest.fixture
def workspace(tmp_path):
    workspace = Workspace(Project.create(tmp_path / "project"))
    yield workspace
    workspace.close()


@given(
    st.integers(1930, 2030),
    st.integers(0, 100),
    st.sets(st.sampled_from(["concrete", "PVC", ""]), min_size=1),
    st.booleans(),
)
def test_filters_and_sorting_agree_with_pandas(year, percent, materials, descending):
    filters = (
        Filter("install_year", below=year),
        Filter("chance", least=percent),
        Filter("material", among=(*materials,)),
    )
    frame = PIPES.assign(chance=CHANCE, material=PIPES["material"].fillna(""))
    wanted = frame.query("install_year < @year and 100 * chance >= @percent and material in @materials")
    sheet = Sheet(SHAPES, COLUMNS, Selection(filters), "chance", descending)
    assert sheet.rows.tolist() == wanted.sort_values("chance", ascending=not descending).index.tolist()
    assert Selection.from_text(sheet.selection.as_text()) == sheet.selection


@pytest.mark.parametrize(
    ("column", "ascending"),
    [
        (Column("", "", ["P10", None, "p9", " ", "P100"]), ["p9", "P10", "P100", "–", " "]),
        (Column("", "", pd.array([True, None, False], "boolean")), ["No", "Yes", "–"]),
        (Column("", "", pd.to_datetime(["2020-03-01", None, "2020-02-29"])), ["2020-02-29", "2020-03-01", "–"]),
        (Column("", "", [1, np.nan, 0], labels=("good", "bad")), ["good", "bad", "–"]),
        (Column("", "", [2019.9, 1987.2], digits=0), ["1987", "2019"]),
        (Column("", "", [123456789012345678, 7]), ["7", "123456789012345678"]),
        (Column.chance("", "", [0.99999, 0.00001, 0.5]), ["<0.1%", "50%", ">99%"]),
        (Column("", "", [None, None]), ["–", "–"]),
    ],
)
def test_every_kind_of_column_reads_sorts_and_can_be_filtered(column, ascending):
    assert column.texts(column.order(False)) == ascending
    known = int((~column.is_blank).sum())
    assert column.texts(column.order(True))[:known] == ascending[:known][::-1]
    about = profile(column, None)
    assert sum(about.get("counts") or [count for *_, count in about["options"]]) == known
    for value, _, count in about.get("options", ()):
        assert Filter("", among=(value,)).passes(column).sum() == count


def test_a_lasso_takes_the_assets_whose_middles_it_holds_although_it_crosses_itself():
    bow_tie = [-5, -4, 96, 95, 96, -4, -5, 95]
    x, y = (PIPES["x"] - 45.5) / 50.5, (PIPES["y"] - 45.5) / 49.5
    wanted = (x.abs() <= 1) & (y.abs() <= x.abs())
    np.testing.assert_array_equal(Selection().within(bow_tie).mask(COLUMNS, SHAPES), wanted)


@pytest.mark.parametrize(
    "text", ["", "[", "7", '[[{"least": 3}], []]', "[[], [NaN, 0, 1, 1, 2, 0]]", '[[{"key": "gone", "least": 1}], []]']
)
def test_an_edited_address_selects_everything(text):
    assert Selection.from_text(text).mask(COLUMNS, SHAPES) is None


def test_until_it_is_opened_nothing_is_worked_out_and_then_one_page_is_sent(workspace):
    page = Page(workspace)
    assert (page.asked, page.explorer.drawer.content, page.explorer.scope()) == (0, "", "")
    page.on_map("explore")
    assert page.table["page"]["cells"][0] == PIPES["id"][:PAGE_ROWS].tolist()
    assert f'"P{PAGE_ROWS + 1}"' not in page.explorer.drawer.content
    page.in_table("sort", key="id")
    page.in_table("page", number=99)
    assert (page.table["page"]["cells"][0][-1], page.asked, page.heard) == (f"P{COUNT}", 1, [])


def test_the_table_and_the_map_follow_each_other(workspace):
    page = Page(workspace)
    page.on_map("explore")
    page.on_map("click", [*SHAPES.midpoints[333], 1])
    assert page.explorer.drawer.chosen == 333
    assert 333 in page.table["page"]["rows"]
    page.in_table("row", row=301)
    assert page.clicked == [333, 301]
    np.testing.assert_array_equal(page.map.frame.chosen["x"], [6, 14])


def test_the_page_hears_the_selection_as_results_change_and_finds_it_again_in_the_url(workspace):
    page = Page(workspace)
    page.in_table("filter", key="chance", least=50)
    np.testing.assert_array_equal(page.codes == UNSELECTED, CHANCE < 0.5)
    assert f"{(CHANCE >= 0.5).sum()} of {COUNT}" in page.explorer.scope()
    page.show(CHANCE)
    page.show(CHANCE / 3)
    again = Page(workspace, **page.context.query)
    page.in_table("clear")
    likely = np.flatnonzero(CHANCE >= 0.5).tolist()
    assert [None if rows is None else rows.tolist() for rows in page.heard] == [likely, [], None]
    assert again.explorer.rows.tolist() == likely
    assert page.legend == []


def test_groups_are_compared_within_the_selection(workspace):
    page = Page(workspace)
    page.on_map("explore")
    page.in_table("filter", key="district", among=["North", "West"])
    page.in_table("compare", key="district")
    sums = pd.Series(CHANCE).groupby(PIPES["district"]).sum()
    found = {group["name"]: group["stats"][1][1] for group in page.table["comparison"]["groups"]}
    assert found == {name: f"{sums[name]:.2f}" for name in ("North", "West")}


def test_a_column_colours_the_map_and_a_slide_keeps_what_was_seen(workspace):
    page = Page(workspace)
    page.on_map("column", text="material")
    page.in_table("filter", key="district", among=["South"])
    assert page.legend == [*PIPES["material"].value_counts().index, "Blank", "Not selected"]
    page.on_map("save")
    page.on_map("save_numbers")
    (scene,) = open_views(workspace.project).values()
    np.testing.assert_array_equal(scene.codes(), page.codes)
    numbers = list(saved_slides(workspace).values())[1].content
    assert numbers.finding.startswith("District: South")
    assert numbers.stats[0][1] == f"{CHANCE[PIPES['district'] == 'South'].sum():.2f}"


def test_the_export_holds_the_selection_in_order_with_text_as_text():
    sheet = Sheet(SHAPES, COLUMNS, Selection((Filter("material", containing="+"),)), "chance", True)
    content = export_file(Export("selection", "", sheet.export), ".xlsx")[1]
    wanted = PIPES.assign(chance=CHANCE).query("material == '=1+1'").sort_values("chance", ascending=False)
    heading, *rows = openpyxl.load_workbook(io.BytesIO(content)).active.iter_rows()
    cells = {cell.value: [row[place] for row in rows] for place, cell in enumerate(heading)}
    assert [cell.value for cell in cells["id"]] == wanted["id"].tolist()
    assert [cell.value for cell in cells["chance"]] == pytest.approx(wanted["chance"].tolist())
    assert {cell.data_type for cell in cells["material"]} == {"s"}
