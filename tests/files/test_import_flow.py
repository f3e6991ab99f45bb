"""The import flow without a browser."""

import geopandas as gpd
import panel as pn
import pytest
import shapely

from lifelinemap.io.limits import MAX_UPLOAD_BYTES
from lifelinemap.io.options import ReadOptions
from lifelinemap.messages import InputError, Message
from lifelinemap.project.project import Project
from lifelinemap_app.context import Context
from lifelinemap_app.exporting import Export, export_file
from lifelinemap_app.importing.catalogue import BACKGROUND, Offer, holding
from lifelinemap_app.importing.crs_picker import search_crs
from lifelinemap_app.importing.draft import Draft
from lifelinemap_app.importing.flow import ImportFlow
from lifelinemap_app.importing.upload import Upload
from lifelinemap_app.page import OVERVIEW, Dataset
from lifelinemap_app.viewer import Viewer
from lifelinemap_app.workspace import Workspace

PIPES = Offer(
    Dataset("pipes", Message("Table"), Message("Table"), ("position",), ("id", "inspected", "grade", "diameter_mm")),
    OVERVIEW,
)
PLANE = """id,X,Y,inspected,grade,diameter
007,-34523,-6145,03/06/2021,A,20
008,-34125,-6536,04/06/2021,B,30
009,-34000,-6000,soon,B,30
"""


@pytest.fixture
def project(tmp_path):
    project = Project.create(tmp_path / "project")
    yield project
    project.close()


@pytest.fixture
def upload():
    made = []

    def send(files):
        contents = [content.encode() if isinstance(content, str) else content for content in files.values()]
        made.append(Upload([(name, len(content)) for name, content in zip(files, contents, strict=True)]))
        for content in contents:
            made[-1].append(content)
        return made[-1]

    yield send
    for one in made:
        one.discard()


class Screen:
    """Finds the flow's widgets by their labels."""

    def __init__(self, project, offer):
        self.flow = ImportFlow(Context(Workspace(project), Viewer()), offer, None)
        self.page = self.flow.__panel__()

    def widget(self, label):
        return next(one for one in self.page.select(pn.widgets.Widget) if one.label.startswith(label))

    def press(self, label):
        self.widget(label).clicks += 1

    @property
    def text(self):
        return "".join(pane.object for pane in self.page.select(pn.pane.HTML))


def test_questions_are_answered_and_remembered(project, upload):
    screen = Screen(project, PIPES)
    screen.flow.take(upload({"2024.csv": PLANE}))
    screen.widget("Coordinate system").value = "EPSG:6677"
    for answer in ("Best to worst: B, A", "Month first", "Treat as unknown: soon", "cm"):
        screen.press(answer)
    assert project.table("pipes") is None
    screen.press("Use this data")
    first = project.table("pipes").frame.iloc[0]
    assert first[["id", "grade", "diameter_mm", "northing"]].tolist() == ["007", 2, 200, -34523]
    assert first["inspected"] == 2021 + 64 / 365
    assert holding(project, PIPES.dataset) == ("2024.csv", "good")

    screen.flow.take(upload({"2025.csv": PLANE.replace("007", "017")}))
    assert "last import" in screen.text
    screen.press("Reverse")
    screen.widget("Position, east").value = "X"
    screen.press("Use this data")
    assert project.table("pipes").frame.iloc[0][["id", "grade", "easting"]].tolist() == ["017", 1, -34523]

    screen.flow.take(upload({"other town.csv": PLANE.replace(",-34", ",-934")}))
    assert "does not say which coordinate system" in screen.text


def test_a_missing_column_is_asked_for(project, upload):
    screen = Screen(project, PIPES)
    screen.flow.take(upload({"a.csv": "id,E,N\na,139,35\n"}))
    screen.widget("Position, east").value = "E"
    screen.widget("Position, north").value = "N"
    screen.widget("Coordinate system").value = "EPSG:4326"
    screen.press("Use this data")
    assert project.table("pipes").frame["lat"][0] == 35


def test_loose_parts_and_layer_choice(project, upload, tmp_path):
    roads = gpd.GeoDataFrame({"name": ["High Road"]}, geometry=[shapely.LineString([(0, 0), (9, 9)])], crs=6677)
    (tmp_path / "parts").mkdir()
    roads.to_file(tmp_path / "parts/roads.shp")
    for layer in ("roads", "rivers"):
        roads.to_file(tmp_path / "town.gdb", layer=layer, driver="OpenFileGDB")
    screen = Screen(project, Offer(BACKGROUND, OVERVIEW))
    for folder in ("parts", "town.gdb"):
        screen.flow.take(upload({path.name: path.read_bytes() for path in (tmp_path / folder).iterdir()}))
        if folder == "town.gdb":
            screen.widget("Layer or sheet").value = "rivers"
        screen.press("Use this data")
    assert project.table_names() == ["background_rivers", "background_roads"]


def test_a_refused_file_changes_nothing(project, upload):
    for files, reason in (({"a.gpkg": "junk"}, "damaged"), ({"a.csv": PLANE, "b.csv": PLANE}, "one at a time")):
        draft = Draft(project, PIPES, upload(files).paths)
        assert reason in str(draft.save(draft.first_reading()).problem)
    assert project.table_names() == []


def test_inspections_whose_ids_match_no_asset_get_a_warning(project, upload):
    draft = Draft(project, PIPES, upload({"a.csv": "id,lon,lat\n1,139,35\n"}).paths)
    draft.save(draft.first_reading())
    inspections = Offer(Dataset("seen", Message("Table"), Message("Table"), ("id", "grade")), OVERVIEW, "pipes")
    reading = Draft(project, inspections, upload({"b.csv": "id,grade\n1,1\n2,2\n"}).paths).read(ReadOptions())
    assert "1 of 2" in reading.warnings[0]


@pytest.mark.parametrize("name", ["../../a.csv", "/a.csv", "C:\\a.csv", "..", "nul.csv", "a\0.csv", "管" * 300])
def test_an_upload_stays_in_its_folder(upload, name):
    sent = upload({name: "x"})
    assert [path.read_bytes() for path in sent.folder.iterdir()] == [b"x"]


def test_an_upload_cannot_outgrow_the_limit_or_its_word():
    with pytest.raises(InputError, match="at most 500 MB"):
        Upload([("a.csv", MAX_UPLOAD_BYTES), ("b.csv", 1)])
    small = Upload([("a.csv", 1)])
    with pytest.raises(InputError):
        small.append(b"more")
    small.discard()


def test_a_crs_is_found_by_code_or_place():
    assert search_crs("３５４７") == {"EPSG:3547": "EPSG:3547"}
    assert "EPSG:3547" in search_crs("kentucky single")


def test_an_export_has_a_plain_file_name(project, upload):
    table = Draft(project, PIPES, upload({"a.csv": "id,lon,lat\n007,139,35\n"}).paths).first_reading().table
    name, content = export_file(Export("../管渠 <2045>", "", lambda: table), ".csv")
    assert (name, content.decode("ascii")) == ("管渠_2045.csv", "id,lon,lat\r\n007,139.0,35.0\r\n")
