"""What all pages share: the menu, the languages, the map's controls, the presentation view and the report."""

import re
from contextlib import closing

import geopandas as gpd
import pytest
from PIL import Image
from playwright.sync_api import expect

from driving import NARROW, free_port
from lifelinemap.io.tables.reading import read_table
from lifelinemap.project.project import Project
from lifelinemap.resources import SAMPLES
from server_process import serving

pytestmark = pytest.mark.browser


def bounds(frame):
    return [float(edge) for edge in frame.get_attribute("data-bounds").split(",")]


def choose_from_map_menu(page, name):
    page.get_by_role("button", name="Base map and pictures").first.click()
    page.get_by_role("button", name=name).click()


def test_a_phone_lays_the_app_out_at_its_own_width(visit, town):
    page = visit(town, NARROW).open("projects", with_map=False)
    assert page.evaluate("[innerWidth, document.documentElement.scrollWidth]") == [NARROW["width"]] * 2


def test_a_phone_in_japanese_reaches_every_page_from_the_overview(town, visit):
    tab = visit(town, NARROW, locale="ja-JP")
    page = tab.open("overview")
    expect(page.locator("a.lead strong")).to_have_count(5)
    for title in ("地震被害", "下水道管渠", "橋梁床版", "地震動", "欠損データ"):
        page.locator(".opener").click()
        page.get_by_role("navigation").get_by_role("link", name=title, exact=True).click()
        expect(page).to_have_title(f"{title} · Lifeline Map")
        expect(tab.map).to_be_visible()
        assert tab.map.bounding_box()["width"] <= NARROW["width"]
    page.locator(".opener").click()
    page.get_by_role("button", name="English").click()
    expect(page).to_have_title("Missing data · Lifeline Map")


def test_the_keyboard_moves_the_map_and_the_url_keeps_the_view(town, visit, tmp_path):
    tab = visit(town)
    page = tab.open("overview")
    whole = bounds(tab.map)
    page.get_by_role("application").focus()
    for key in ("+", "ArrowRight"):
        page.keyboard.press(key)
    page.get_by_label("Show", exact=True).select_option("sewers")
    expect(page).to_have_url(re.compile("(?=.*layer=sewers)(?=.*view=)"))
    expect(tab.map).not_to_have_attribute("data-bounds", ",".join(map(repr, whole)))
    page.wait_for_timeout(400)
    closer = bounds(tab.map)
    assert closer[2] - closer[0] == pytest.approx(0.6 * (whole[2] - whole[0]))
    page.reload()
    assert bounds(tab.map) == pytest.approx(closer, abs=3)
    expect(page.get_by_label("Show", exact=True)).to_have_value("sewers")
    with page.expect_download() as download:
        choose_from_map_menu(page, "Download as PNG")
    assert len(Image.open(download.value.path()).convert("RGB").getcolors(1 << 24)) > 500


def test_tiles_that_cannot_be_fetched_leave_the_built_in_map(town, visit):
    tab = visit(town, errors_expected=True)
    tab.context.route(re.compile("^https:"), lambda route: route.abort())  # nothing leaves the browser
    page = tab.open("overview")
    built_in = tab.map_pixels()
    page.get_by_role("button", name="Base map and pictures").click()
    with page.expect_event("requestfailed"):
        page.get_by_label("Base map", exact=False).last.select_option("gsi")
    page.get_by_role("button", name="Base map and pictures").click()
    assert (abs(tab.map_pixels() - built_in).sum(axis=2) > 30).mean() < 0.02
    assert all("gsi.go.jp" in address for address in tab.outside)
    assert all("Failed to load resource" in error for error in tab.errors)
    tab.outside.clear()


def test_saved_views_survive_a_restart_and_are_compared_side_by_side(visit, tmp_path):
    with closing(Project.create(tmp_path / "town")) as project:
        for name in ("mains", "sewers"):
            project.save_table(name, read_table(gpd.read_file(SAMPLES / f"{name}.gpkg", rows=300)))
    port = free_port()
    with serving(tmp_path / "town", port=port) as url:
        tab = visit(url, errors_expected=True)
        for layer in ("mains", "sewers"):
            page = tab.open("overview", f"layer={layer}")
            choose_from_map_menu(page, "Save view for presenting")
            expect(page.get_by_text("View saved")).to_be_visible()
        tab.open("present")
        page.keyboard.press("ArrowRight")
        expect(page.locator("h1")).to_have_text("Sewers by year installed")
        expect(page).to_have_url(re.compile("slide="))
    expect(page.get_by_text("Connection lost")).to_be_visible()
    with serving(tmp_path / "town", port=port):
        expect(page.get_by_text("Connection lost")).to_be_hidden()
        page.get_by_label("Beside it").select_option(index=1)
        expect(page.locator("h1")).to_have_text(["Sewers by year installed", "Water mains by year installed"])
        left, right = (page.locator(".frame[data-bounds]").nth(side) for side in (0, 1))
        before = right.get_attribute("data-bounds")
        page.get_by_role("button", name="Zoom in").first.click()
        expect(right).not_to_have_attribute("data-bounds", before)
        page.wait_for_timeout(400)
        assert bounds(right) == pytest.approx(bounds(left), abs=10)


def test_the_report_opens_offline_with_every_page_in_it(town, visit, tmp_path):
    page = visit(town).open("overview")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download report").click()
    download.value.save_as(tmp_path / "report.html")
    report = visit(town, offline=True).page
    report.goto((tmp_path / "report.html").as_uri())
    expect(report.locator(".part > h2")).to_have_count(5)
    expect(report.get_by_text("This report uses synthetic sample data")).to_be_visible()
    expect(report.locator(".charts .bk-Figure").first).to_be_visible()
    assert report.locator("figure.map svg").count() >= 5


def test_text_can_be_shown_between_being_built_and_being_drawn(town, visit):
    script = """async () => {
      const pane = new Bokeh.Models["panel.models.markup.HTML"]({visible: false, text: "Ready"})
      const view = await Bokeh.require("core/build_views").build_view(pane, {parent: null})
      pane.visible = true
      view.render()
      return view.container.textContent
    }"""
    assert visit(town).open("overview").evaluate(script) == "Ready"
