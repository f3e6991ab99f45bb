import threading
from html.parser import HTMLParser

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from bokeh.document import Document
from bokeh.io.doc import patch_curdoc

from lifelinemap.messages import InputError, Message
from lifelinemap.project.project import Project
from lifelinemap_app.context import Context
from lifelinemap_app.kit import controls, markup
from lifelinemap_app.kit.charts import holoviews
from lifelinemap_app.kit.jobs import Job
from lifelinemap_app.language import preferred_language, shown, t, using_language
from lifelinemap_app.maps.scales import Classes
from lifelinemap_app.maps.scene import Markers, Scene
from lifelinemap_app.maps.shapes import Shapes
from lifelinemap_app.page import Section
from lifelinemap_app.report.document import report_html
from lifelinemap_app.viewer import Viewer
from lifelinemap_app.workspace import Workspace

MARKUP = '"></script></title><img src=x onerror=alert(1)>{0}'


@pytest.fixture
def workspace(tmp_path):
    opened = Workspace(Project.create(tmp_path / "project", name=MARKUP))
    yield opened
    opened.close()


class Elements(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.names, self.text = set(), ""
        self.feed(page)

    def handle_starttag(self, name, attributes):
        self.names.add(name)

    def handle_data(self, data):
        self.text += data


def test_markup_in_any_part_of_a_report_stays_text(workspace):
    shapes = Shapes(gpd.GeoSeries.from_wkt(["POINT (0 0)", "LINESTRING (0 0, 90 90)"]))
    markers = (Markers(MARKUP, shapes.centres([0]), names=(MARKUP,)),)
    section = Section(
        MARKUP,
        stats=[markup.Stat(MARKUP, MARKUP, MARKUP)],
        scenes=[Scene(shapes, np.zeros(2), Classes(MARKUP, (MARKUP,)), MARKUP, markers=markers)],
        charts=[(MARKUP, holoviews().Bars([(MARKUP, 1)]))],
        tables=[(MARKUP, pd.DataFrame({MARKUP: [MARKUP]}))],
        validation=[MARKUP],
        settings=[(MARKUP, MARKUP)],
        notes=[Message("{value}", value=MARKUP)],
    )
    page = Elements(report_html(workspace, MARKUP, [(MARKUP, section)]))
    assert {"svg", "table", "script"} <= page.names
    assert "img" not in page.names
    assert page.text.count(MARKUP) >= 20


def test_a_report_is_made_although_the_last_browser_has_left(workspace):
    gone = Document()
    gone.on_change_dispatch_to(session := object())
    gone.destroy(session)
    with patch_curdoc(gone):
        page = report_html(workspace, "Title", [("Part", Section("Finding", charts=[("Bars", holoviews().Bars([1]))]))])
    assert "data-root-id" in page


def test_messages_are_translated_and_users_words_are_not():
    with using_language("ja"):
        assert shown(Message("{network} by year installed", network=Message("Water mains"))) == "水道管路の布設年"
        assert shown("Water mains") == "Water mains"
        japanese = t("Water mains")
    assert t(japanese) == "Water mains"


@pytest.mark.parametrize(
    ("header", "language"), [("ja-JP,ja;q=0.9,en;q=0.8", "ja"), ("de,en;q=0.8,ja;q=0.5", "en"), ("", "en")]
)
def test_the_browsers_favourite_language_is_followed(header, language):
    assert preferred_language(header) == language


def test_only_certainty_reads_as_certain():
    shares = [0, 1e-6, 0.034, 0.5, 0.9999, 1, float("nan")]
    assert [markup.percent(share) for share in shares] == ["0%", "<0.1%", "3.4%", "50%", ">99%", "100%", "–"]


@pytest.mark.parametrize(("typed", "year"), [("2040", 2040), ("1200", 2030), ("soon", 2030), ("nan", 2030)])
def test_a_url_sets_a_control_only_to_a_value_that_it_offers(workspace, typed, year):
    context = Context(workspace, Viewer(), query={"year": typed})
    assert context.keep_in_url("year", controls.slider("Year", 2020, 2050, 2030)).value == year


def test_of_the_redraws_that_pile_up_only_the_newest_runs(workspace):
    context, drawn = Context(workspace, Viewer()), []

    def slow():
        for number in (2, 3, 4):
            context.run(lambda number=number: number, drawn.append, key="map")
        return 1

    context.run(slow, drawn.append, key="map")
    assert drawn == [1, 4]


def test_a_job_can_be_cancelled_and_reports_why_it_failed():
    job, finished = Job(), []

    def endless(progress):
        while not threading.Event().wait(0.001):
            progress(0.5, "Fitting")

    def refused(progress):
        raise InputError("Too few inspections.")

    job.start(endless)
    job.start(finished.append)
    job.cancel()
    job.wait()
    assert (job.running, job.failure, finished) == (False, None, [])
    job.start(refused)
    job.wait()
    assert job.failure == "Too few inspections."
