import csv

import numpy as np
import openpyxl
import pytest
from playwright.sync_api import expect

from lifelinemap.io.options import ReadOptions
from lifelinemap.io.tables.reading import read_table
from lifelinemap.project.project import Project
from server_process import serving

pytestmark = pytest.mark.browser

MARKUP = '<img src=x onerror="window.ran=1">'


def write_register(path):
    """Synthetic sewers in Shift-JIS and plane coordinates, with markup wherever a user can put it."""
    rng = np.random.default_rng(0)
    with path.open("w", encoding="cp932", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["施設番号", "X座標", "Y座標", "施工年度", "調査日", "健全度", "管種", MARKUP])
        for index in range(150):
            year = int(rng.integers(30, 64))
            grade = "ⅠⅡⅢ"[min(rng.poisson((70 - year) / 25), 2)] if index % 3 else ""
            place = rng.uniform(-35_000, -34_000), rng.uniform(-7_000, -6_000)
            material = MARKUP if index % 2 else "陶管"
            rows.writerow([f"={index}{MARKUP}", *place, f"昭和{year}年", grade and "R3.6.3", grade, material, MARKUP])


def assert_nothing_ran(page):
    assert page.locator("img[src=x]").count() == 0
    assert page.evaluate("window.ran") is None


def download(page, button, path):
    with page.expect_download() as started:
        page.get_by_role("button", name=button, exact=True).click()
    started.value.save_as(path)
    return path


def import_and_fit(tab, register):
    page = tab.open("data", "dataset=sewers", with_map=False)
    dropped = {"name": f"{MARKUP}.csv", "mimeType": "text/csv", "buffer": register.read_bytes()}
    page.locator("input[type=file]").set_input_files(dropped)
    expect(page.get_by_text(MARKUP, exact=True).first).to_be_visible()
    assert_nothing_ran(page)
    page.get_by_label("Coordinate system").select_option(label="Japan plane zone 9 (EPSG:6677)")
    expect(page.get_by_role("cell", name=f"=0{MARKUP}")).to_be_visible()
    page.get_by_role("button", name="Use this data").click()
    page.get_by_role("link", name="Open “Sewers”").wait_for()
    assert_nothing_ran(page)
    page.get_by_role("link", name="Open “Sewers”").click()
    page.get_by_role("button", name="Fit the forecast").click()
    expect(page.get_by_text("if we do nothing").first).to_be_visible()
    tab.map.wait_for()
    page.goto("about:blank")


def test_a_register_full_of_markup_survives_a_restart_and_comes_out_as_text(visit, tmp_path):
    Project.create(tmp_path / "project").close()
    write_register(tmp_path / "register.csv")
    with serving(tmp_path / "project") as url:
        import_and_fit(visit(url), tmp_path / "register.csv")

    with serving(tmp_path / "project") as url:
        tab = visit(url)
        page = tab.open("sewers")
        expect(page.get_by_text("if we do nothing").first).to_be_visible()
        page.get_by_placeholder("Find by id").fill(f"=1{MARKUP}")
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", name=f"=1{MARKUP}")).to_be_visible()
        page.get_by_role("button", name="Export").click()
        forecast = download(page, "Download", tmp_path / "forecast.xlsx")
        page.locator(".more summary").first.click()
        page.get_by_role("button", name="Save view").click()
        expect(page.get_by_text("View saved.")).to_be_visible()
        assert_nothing_ran(page)
        for name in ("present", "missing", "data", "overview"):
            assert_nothing_ran(tab.open(name, with_map=name != "data"))
        report = download(page, "Download report", tmp_path / "report.html")
        page.goto("about:blank")

    first = openpyxl.load_workbook(forecast).active["A2"]
    assert (first.value, first.data_type) == (f"=0{MARKUP}", "s")
    exported, original = read_table(forecast), read_table(tmp_path / "register.csv", ReadOptions(crs="EPSG:6677"))
    assert exported.frame["id"].tolist() == original.frame["id"].tolist()
    np.testing.assert_allclose(exported.frame[["lon", "lat"]], original.frame[["lon", "lat"]], rtol=0, atol=1e-7)
    np.testing.assert_allclose(exported.frame[["p_1", "p_2", "p_3"]].sum(axis=1), 1, atol=1e-3)

    page = visit(url, offline=True).page
    page.goto(report.as_uri())
    expect(page.get_by_text(MARKUP).first).to_be_attached()
    expect(page.locator(".charts .bk-Figure").first).to_be_visible()
    assert_nothing_ran(page)
