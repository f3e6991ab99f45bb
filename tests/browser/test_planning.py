"""A planner's questions, answered with the mouse alone on one server and one tab."""

import datetime as dt
import re
from contextlib import closing

import geopandas as gpd
import pandas as pd
import pytest
from playwright.sync_api import expect

from benchmarks.synthetic_sewers import simulate
from driving import Visit
from server_process import serving

pytestmark = pytest.mark.browser
NEXT_YEAR = dt.date.today().year + 1


@pytest.fixture(scope="module")
def tab(browser, tmp_path_factory):
    with serving(tmp_path_factory.mktemp("planning") / "town") as url:
        visit = Visit(browser, url)
        with closing(visit.context):
            visit.open("sewers")
            yield visit


@pytest.fixture(autouse=True)
def clean_console(tab):
    yield
    found, tab.errors[:] = [*tab.errors, *tab.outside], []
    assert found == []


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def number(text):
    return float(re.sub(r"[^\d.]", "", text))


def stat(page, label):
    return page.locator(".stat", has_text=label)


def download(page, button, folder):
    with page.expect_download() as started:
        press(page, button)
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def test_the_budget_that_holds_todays_condition(tab):
    page = tab.page
    press(page, "Hold today's condition")
    needed = stat(page, "Needed each year")
    low, high = re.findall(r"[\d,]{5,}", needed.locator("small").inner_text())
    assert number(low) < number(needed.locator("strong").inner_text()) < number(high)
    ends_at = stat(page, "In grade 4 or 5 after").locator("strong").inner_text()
    expect(page.get_by_text(f"It starts at {ends_at}.")).to_be_visible()
    press(page, "What other budgets would buy")
    expect(
        page.locator(".chart", has_text="Bad share against budget").get_by_role("button", name="Enlarge")
    ).to_be_visible()


def test_lining_is_compared_with_renewal(tab):
    page = tab.page
    press(page, "Hold today's condition")
    press(page, "Compare scenarios")
    press(page, "Keep this scenario")
    expect(page.get_by_role("columnheader", name="Renew, hold")).to_be_visible()
    press(page, "Actions: renew, line or rehabilitate")
    page.get_by_role("checkbox", name="Reline").click()
    page.get_by_role("checkbox", name="Renew").click()
    expect(page.get_by_placeholder("Reline, hold")).to_be_visible()
    press(page, "Keep this scenario")
    expect(page.get_by_role("columnheader", name="Reline, hold")).to_be_visible()
    renewed, lined = map(number, page.get_by_role("row", name="Worked on").get_by_role("cell").all_inner_texts()[1:])
    assert lined > 1.2 * renewed  # a liner is cheaper by the metre, and does less
    page.get_by_role("button", name="Open", exact=True).click()
    expect(page.get_by_placeholder("Renew, hold")).to_be_visible()


def test_a_street_is_fixed_in_next_year_and_that_years_jobs_are_exported(tab, tmp_path):
    page = tab.page
    page.get_by_label("Jobs of").select_option(str(NEXT_YEAR + 8))
    street = page.get_by_role("row", name=f"J{NEXT_YEAR + 8}.01").get_by_role("cell").nth(1).inner_text().split(", ")[0]
    press(page, "Fixed works, and assets to leave alone")
    page.get_by_label("Street or selection").select_option(street)
    page.get_by_label("Year of the work").select_option(str(NEXT_YEAR))
    press(page, "Fix in this year")
    count = int(page.get_by_role("row", name=f"{street} {NEXT_YEAR} Renew").get_by_role("cell").last.inner_text())

    page.get_by_role("checkbox", name="Do neighbours in the same year").click()
    expect(page.get_by_text("Grouping neighbours makes")).to_be_visible()
    page.get_by_label("Jobs of").select_option(str(NEXT_YEAR))
    expect(page.get_by_role("row", name=f"J{NEXT_YEAR}.01")).to_be_visible()
    layer = gpd.read_file(download(page, "GIS layer", tmp_path))
    sheets = pd.read_excel(download(page, "Workbook", tmp_path), sheet_name=None, engine="openpyxl")
    assert set(layer["action_year"]) == {NEXT_YEAR} and layer["street"][layer["committed"]].tolist() == [street] * count
    budget = number(stat(page, "Needed each year").locator("strong").inner_text())
    assert 0.9 * budget < sheets["Jobs"]["cost"].sum() == pytest.approx(layer["cost"].sum())
    assert layer["cost"].sum() <= budget and street in set(sheets["By street"]["street"])


def test_bridges_and_sewers_share_a_project_in_their_own_words(tab, tmp_path):
    made = simulate(200, seed=5, inspected_share=0.7)
    frame = made.assets.merge(made.records, how="left")
    frame = frame.assign(lon=139.3 + frame["easting"] / 3e4, lat=35.15 + frame["northing"] / 3e4, deck_width=9.5)
    columns = ["id", "lon", "lat", "install_year", "length_m", "deck_width", "inspected", "grade"]
    frame[columns].to_csv(tmp_path / "synthetic bridges.csv", index=False)
    page = tab.open("data", "dataset=sewers", with_map=False)
    page.locator("input[type=file]").first.set_input_files(tmp_path / "synthetic bridges.csv")
    expect(page.get_by_text("so they get a page of their own")).to_be_visible()
    press(page, "Use this data")
    page.get_by_role("link", name="Open “Bridges”").click()
    press(page, "Fit the forecast")
    expect(page.get_by_text("of the deck area is in")).to_be_visible()
    expect(stat(page, "Inspected")).to_contain_text("of 200 bridges")
    expect(page.get_by_role("heading", name="Bridges", exact=True)).to_be_visible()
    page.get_by_role("link", name="Sewers", exact=True).click()
    expect(stat(page, "Inspected")).to_contain_text("pipes")
    expect(page.get_by_role("link", name="Bridges", exact=True)).to_be_visible()
