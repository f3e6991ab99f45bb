import pandas as pd
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def test_look_at_a_doubtful_year_and_export_the_filled_ledger(town, visit):
    page = visit(town).open("missing")
    expect(page.get_by_text("Blanks filled")).to_be_visible()
    page.get_by_role("button", name="Least sure").click()
    page.get_by_text("90% range").first.click()
    expect(page.get_by_text("Install year: what it could be")).to_be_visible()

    page.get_by_role("button", name="Export").click()
    page.get_by_label("Format").select_option(label="CSV")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download", exact=True).click()
    table = pd.read_csv(download.value.path())
    assert table["install_year"].notna().all()
    assert table["install_year_imputed"].sum() > 1000
