"""Public files, just as they are published, from upload to result in the browser alone."""

import pytest
from playwright.sync_api import expect

from lifelinemap.project.project import Project
from server_process import serving

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def empty_project(validation_data, chromium_found, tmp_path_factory):
    folder = tmp_path_factory.mktemp("public") / "project"
    Project.create(folder).close()
    with serving(folder) as url:
        yield url


def bring(tab, dataset, files, then_open, crs=None):
    """With no `dataset`, the page must propose the right one."""
    page = tab.open("data", f"dataset={dataset}" if dataset else "", with_map=False)
    page.locator("input[type=file]").set_input_files(files)
    if crs:
        page.get_by_label("Or find it by code, name or place").fill(crs)
        page.keyboard.press("Enter")
    page.get_by_role("button", name="Use this data").click()
    page.get_by_role("link", name=f"Open “{then_open}").click()
    return page


# White Rock's sewers go the same way in `test_explore.py`.
@pytest.mark.parametrize("name", ["bridges-nbi/DC19.txt", "bridges-yamaguchi/bridges.csv"])
def test_a_register_gives_a_forecast(name, empty_project, visit, validation_data):
    tab = visit(empty_project)
    page = bring(tab, None, validation_data / name, "Bridges")
    page.get_by_role("button", name="Fit the forecast").click()
    expect(page.get_by_text("if we do nothing").first).to_be_visible()
    expect(tab.map.locator(".legend")).to_contain_text("Chance of grade")


def test_a_register_with_ages_and_no_positions_needs_only_its_survey_year(empty_project, visit, validation_data):
    tab = visit(empty_project)
    page = bring(tab, None, validation_data / "sewers-alesund/pipes.csv", "Sewers")
    page.get_by_label("Year of the survey").fill("2020")
    page.get_by_role("button", name="Use this year").click()
    page.get_by_role("button", name="Fit the forecast").click()
    expect(page.get_by_text("if we do nothing").first).to_be_visible()
    expect(page.get_by_text("This is not a map")).to_be_visible()


def test_ky4_gives_a_damage_map_that_takes_a_report(empty_project, visit, validation_data):
    tab = visit(empty_project)
    page = bring(tab, "mains", validation_data / "water/ky4.inp", "Earthquake", crs="3547")
    page.get_by_role("button", name="Use this earthquake").click()
    expect(page.get_by_text("0 of 1,156")).to_be_visible()
    page.get_by_placeholder("Find by id").fill("P-500")
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Damaged", exact=True).click()
    expect(page.get_by_text("1 of 1,156")).to_be_visible()


def test_the_aomori_records_give_a_map_of_peaks(empty_project, visit, validation_data):
    tab = visit(empty_project)
    page = bring(tab, None, sorted((validation_data / "records/knet-aomori").iterdir()), "Ground motion")
    expect(page.get_by_text("Stations in use: 9.")).to_be_visible()
    expect(tab.map.locator(".legend")).to_contain_text("Peak acceleration")
