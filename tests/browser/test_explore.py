"""A planner's questions, answered with the mouse alone. The tests share a tab for each city."""

import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from playwright.sync_api import expect

from base_map_files import png, write_mbtiles
from driving import Visit
from lifelinemap.project.project import Project
from lifelinemap.resources import SAMPLES
from server_process import serving

pytestmark = pytest.mark.browser

SEWERS = gpd.read_file(SAMPLES / "sewers.gpkg")
ORANGE, PINK = (255, 140, 0), (255, 0, 255)


@pytest.fixture(scope="module")
def planner(browser, tmp_path_factory):
    """On a server of its own, since slides and tiles change the project."""
    with serving(tmp_path_factory.mktemp("planner") / "town") as url:
        tab = Visit(browser, url)
        yield tab
        tab.context.close()
        assert (tab.errors, tab.outside) == ([], [])


@pytest.fixture(scope="module")
def white_rock(browser, validation_data, tmp_path_factory):
    """The city's layer as it is published. It has no streets, and no concrete pipe from before 1970."""
    folder, source = (
        tmp_path_factory.mktemp("planner") / "city",
        validation_data / "sewers-canada/whiterock_sanitary.geojson",
    )
    Project.create(folder).close()
    with serving(folder) as url:
        tab = Visit(browser, url)
        page = tab.open("data", with_map=False)  # it must see that these are sewers
        page.locator("input[type=file]").set_input_files(source)
        page.get_by_role("button", name="Use this data").click()
        page.get_by_role("link", name="Open “Sewers”").click()
        page.get_by_role("button", name="Fit the forecast").click()
        expect(page.get_by_text("if we do nothing").first).to_be_visible()
        expect(tab.map.locator(".legend")).to_contain_text("Chance of grade")
        names = {"Sani_Id": "id", "PSAB_Mat": "material", "Catchment": "district"}
        yield (
            tab,
            gpd.read_file(source)
            .rename(columns=names)
            .astype({"id": "str", "district": "Int64"})
            .astype({"district": "str"}),
        )
        tab.context.close()
        assert (tab.errors, tab.outside) == ([], [])


@pytest.fixture(params=["sample town", "White Rock"])
def city(request):
    """A tab that is ready to explore, and the register behind it."""
    is_sample = request.param == "sample town"
    tab, register = (request.getfixturevalue("planner"), SEWERS) if is_sample else request.getfixturevalue("white_rock")
    return tab, exploring(tab), register


@pytest.fixture
def page(planner):
    return exploring(planner)


def exploring(tab):
    """The Sewers page with its table open and nothing selected."""
    page = tab.page
    if "page=sewers" not in page.url:
        tab.open("sewers")
    if not page.locator(".count").is_visible():
        page.get_by_role("button", name="Explore").click()
    elif page.get_by_role("button", name="Clear all").is_visible():
        page.get_by_role("button", name="Clear all").click()
    page.get_by_role("button", name="List", exact=True).click()
    expect(page.locator(".count")).to_contain_text("All")
    expect(page.get_by_text("For your selection only")).to_be_hidden()
    return page


def view_of(tab):
    return shapely.box(*map(float, tab.map.get_attribute("data-bounds").split(",")))


def slide_to(page, end, value):
    """Drag one end of the open filter until its field shows `value`."""
    slider, field = page.get_by_role("slider", name=end), page.get_by_role("spinbutton", name=end)
    box = slider.bounding_box()
    page.mouse.move(box["x"] + 8, middle := box["y"] + box["height"] / 2)
    page.mouse.down()
    for x in np.arange(box["x"] + 8, box["x"] + box["width"], 8):
        page.mouse.move(x, middle)
        if field.input_value() == str(value):
            break
    page.mouse.up()
    page.get_by_role("button", name="Done").click()


def exported(page, format_name, read):
    with page.expect_download() as download:
        page.get_by_label("Export these…").select_option(label=format_name)
    path = download.value.path()
    return read(path.rename(path.with_name(download.value.suggested_filename)))


def kilometres(text):
    """An estimate and the ends of its range."""
    estimate, low, high = re.search(r"([\d.]+) km\s*([\d.]+) to ([\d.]+) km \(90% range\)", text).groups()
    return float(estimate), float(low), float(high)


def test_find_a_street(planner, page):
    streets = gpd.read_file(SAMPLES / "streets.gpkg").to_crs(3857)
    street, whole = streets[streets["name"] == "Ekimae Sakura Street"].union_all(), view_of(planner)
    before = planner.map.get_attribute("data-bounds")
    page.get_by_placeholder("Find by id").click()
    page.get_by_role("option", name="Ekimae Sakura Street").click()
    expect(planner.map).not_to_have_attribute("data-bounds", before)
    assert view_of(planner).contains(street)
    assert view_of(planner).area < whole.area / 10
    page.get_by_role("button", name="Show everything").click()
    expect(planner.map).to_have_attribute("data-bounds", before)


def test_list_the_concrete_pipes_older_than_1970_that_are_likely_bad(page):
    everything = exported(page, "CSV", pd.read_csv)
    page.get_by_role("button", name="Filter: Material").click()
    page.get_by_role("checkbox", name="concrete", exact=True).check()
    page.get_by_role("button", name="Done").click()
    page.get_by_role("button", name="Filter: Year installed").click()
    slide_to(page, "Below", 1970)
    page.get_by_role("button", name=re.compile("^Filter: Chance of")).first.click()
    slide_to(page, "At least", 50)
    wanted = everything[
        (SEWERS["material"] == "concrete") & (SEWERS["install_year"] < 1970) & (everything["chance_bad"] >= 0.5)
    ]
    expect(page.locator(".count")).to_have_text(f"{len(wanted):,} of {len(SEWERS):,} selected")
    page.locator("th").get_by_role("button", name=re.compile("^Chance of")).first.click()
    least_likely = wanted.loc[wanted["chance_bad"].idxmin()]
    expect(page.locator("tr[data-row]").first).to_contain_text(least_likely["id"] + least_likely["street"])


def test_lasso_an_area_read_its_bad_length_and_export_it(city):
    planner, page, register = city
    whole = kilometres(page.locator(".stat").first.inner_text())
    corners, box = (
        np.array([(0.42, 0.35), (0.58, 0.3), (0.6, 0.6), (0.5, 0.5), (0.4, 0.62)]),
        planner.map.bounding_box(),
    )
    page.get_by_role("button", name="Lasso").click()
    for step, (x, y) in enumerate(corners * (box["width"], box["height"]) + (box["x"], box["y"])):
        page.mouse.move(x, y)
        if step == 0:
            page.mouse.down()
    page.mouse.up()
    expect(page.get_by_text("For your selection only")).to_be_visible()
    estimate, low, high = kilometres(page.locator(".stat").first.inner_text())

    west, south, east, north = view_of(planner).bounds
    drawn = shapely.Polygon(corners * (east - west, south - north) + (west, north))
    pixel = (east - west) / box["width"]
    middles = register.to_crs(3857).interpolate(0.5, normalized=True)
    selection = exported(page, "GeoPackage", gpd.read_file)
    sure, possible = (set(register["id"][middles.within(drawn.buffer(k * pixel))]) for k in (-1.5, 1.5))
    assert len(sure) > 20
    assert sure <= set(selection["id"]) <= possible
    assert selection.crs == register.crs
    sizes, chances = selection["length_m"].fillna(selection["length_m"].median()) / 1000, selection["chance_bad"]
    assert low < estimate < high < whole[1]
    assert estimate == pytest.approx(sizes @ chances, abs=0.51 if estimate >= 10 else 0.051)
    # Neighbours share their errors, so the range is wider than luck alone would make it.
    assert high - low > 2 * 1.645 * np.sqrt(sizes**2 @ (chances * (1 - chances)))


def test_colour_by_material(city):
    planner, page, register = city
    page.get_by_label("Colour by").select_option(label="Material")
    for name in register["material"].value_counts().index[:3]:
        expect(planner.map.locator(".legend")).to_contain_text(name)
    page.get_by_label("Colour by").select_option(index=0)
    expect(planner.map.locator(".legend")).to_contain_text("Chance of")


def test_see_the_mains_with_the_sewers(planner, page):
    def dark_share():
        return (planner.map_pixels().max(axis=2) < 60).mean()

    page.get_by_role("button", name="Base map and pictures").click()
    before = dark_share()
    page.get_by_role("checkbox", name="Water mains").check()
    expect(planner.map.locator(".legend")).to_contain_text("Water mains")
    assert any(dark_share() > before + 0.002 for _ in range(10))
    page.get_by_role("checkbox", name="Water mains").uncheck()
    page.get_by_role("button", name="Base map and pictures").click()


def test_compare_two_districts(city):
    _, page, register = city
    counts = register["district"].value_counts().head(2).sort_index()
    page.get_by_role("button", name="Pick districts").click()
    for name in counts.index:
        page.get_by_role("checkbox", name=name, exact=True).check()
    page.get_by_role("button", name="Done").click()
    expect(page.get_by_text(f"For your selection only: {counts.sum():,}")).to_be_visible()
    page.get_by_role("button", name="Compare", exact=True).click()
    rows = page.locator(".comparison tbody tr")
    expect(rows).to_contain_text([f"{name}{count:,}" for name, count in counts.items()])
    (first, *_), (second, *_) = districts = [kilometres(text) for text in rows.all_inner_texts()]
    assert all(low <= estimate <= high and low < high for estimate, low, high in districts)
    assert first + second == pytest.approx(kilometres(page.locator(".stat").first.inner_text())[0], rel=0.08)


def test_present_a_map_a_chart_and_a_caption_and_print_the_report(planner, page, tmp_path):
    page.get_by_role("button", name="Base map and pictures").click()
    page.get_by_role("button", name="Save view for presenting").click()
    expect(page.get_by_text("View saved")).to_be_visible()
    page.get_by_role("button", name="Ageing", exact=True).click()
    page.locator(".chart", has_text="Hazard: the yearly chance").get_by_role("button", name="Enlarge").click()
    expect(page.get_by_role("dialog").get_by_text("Age (years)").first).to_be_visible()
    assert page.get_by_role("dialog").locator("svg").first.bounding_box()["width"] > 1000
    page.get_by_role("button", name="Save as a slide").click()
    expect(page.get_by_text("Slide saved")).to_be_visible()

    page.get_by_role("link", name="Present", exact=True).click()
    expect(planner.map).to_be_visible()
    page.get_by_role("button", name="Next").click()
    expect(page.locator("h1")).to_contain_text("Hazard")
    page.get_by_label("Caption").fill("Old pipes <b>fail</b> faster.")  # the one thing that a mouse cannot do
    page.locator("h1").click()
    expect(page.locator("p.caption")).to_have_text("Old pipes <b>fail</b> faster.")
    page.get_by_label("Beside it").select_option(index=1)
    expect(planner.map).to_be_visible()
    assert page.locator(".still img").evaluate("image => image.naturalWidth") > 1000

    page.get_by_role("button", name="Report…").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download report").click()
    download.value.save_as(tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator(".charts .bk-Figure").first).to_be_visible()
    expect(page.locator(".opening")).to_contain_text(
        re.compile("Sewers.*Where we stand.*Outlook.*Cost.*How sure", re.S)
    )
    assert (
        page.locator(".opening").evaluate("opening => opening.getBoundingClientRect().bottom") < 1024
    )  # A4, less margins
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) <= 4


def test_tiles_come_from_the_users_file_or_from_their_server_with_a_referrer(planner, tmp_path):
    asked = []

    class MockTiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append((self.path, self.headers["Referer"]))
            self.send_response(200)
            self.send_header("Access-Control-Allow-Origin", "*")
            self.end_headers()
            self.wfile.write(png(PINK))

        def log_message(self, *_):
            pass

    def wait_for_ground(colour):
        for _ in range(30):
            if (planner.map_pixels() == colour).all(axis=2).mean() > 0.3:
                return
            planner.page.wait_for_timeout(300)
        pytest.fail("The tiles were not drawn")

    # The one tile of zoom 8 that holds the town; the browser enlarges it.
    tiles = write_mbtiles(tmp_path / "photos.mbtiles", {(8, 227, 255 - 101): png(ORANGE)}, "<i>City survey</i>")
    page = planner.open("data", "dataset=tiles", with_map=False)
    page.locator("input[type=file]").set_input_files(tiles)
    page.get_by_role("button", name="Use this data").click()
    page.get_by_role("link", name="Bring more data").click()
    with ThreadingHTTPServer(("127.0.0.1", 0), MockTiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        page.get_by_role("button", name="A tile server's address").click()
        page.get_by_label("Tile address").fill(f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png")
        page.get_by_label("Credit to show").fill("Mock tiles")
        page.get_by_role("button", name="Save", exact=True).click()
        expect(page.get_by_text("Saved. On any map")).to_be_visible()
        planner.open("overview")
        expect(page.locator(".credit")).to_have_text("City survey")
        wait_for_ground(ORANGE)
        assert asked == []
        page.get_by_role("button", name="Base map and pictures").click()
        page.get_by_role("combobox", name="Base map").select_option("address")
        wait_for_ground(PINK)
        expect(page.locator(".credit")).to_have_text("Mock tiles")
        server.shutdown()
    assert all(re.fullmatch(r"/\d+/\d+/\d+\.png", path) and referrer == planner.url for path, referrer in asked)
