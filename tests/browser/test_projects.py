import pytest
from playwright.sync_api import expect

from lifelinemap.project.accounts import Accounts
from lifelinemap.project.report import NewReport
from server_process import serving
from small_projects import small_project

pytestmark = pytest.mark.browser
MARKUP = '<img src=x onerror="window.ran=1">'


def test_log_in_download_start_another_and_open_the_download(tmp_path, visit):
    project = small_project(tmp_path / "harbour")
    project.reports.add(NewReport("damaged", "P1"))
    project.close()
    Accounts(tmp_path / "harbour-home").add("rei", "reporter", "rei's password")
    with serving(project.path, "--require-login") as url:
        tab = visit(url)
        page = tab.open("projects", with_map=False)
        page.get_by_label("User name").fill("rei")
        page.get_by_label("Password").fill("rei's password")
        page.get_by_role("button", name="Log in").click()
        with page.expect_download() as download:
            page.get_by_role("link", name="Download as one file").click()
        assert download.value.suggested_filename == "harbour.lifelinemap"

        page.get_by_label("Project name").fill(MARKUP)
        page.get_by_role("button", name="Create").click()
        expect(page.get_by_role("heading", name=MARKUP)).to_be_visible()
        assert page.evaluate("window.ran") is None
        reports = page.locator(".stat", has_text="Damage reports").locator("strong")
        expect(reports).to_have_text("0")

        page.locator("input[type=file]").set_input_files(download.value.path())
        expect(reports).to_have_text("1")
        expect(page.get_by_role("button", name="Open", exact=True)).to_have_count(2)
        page.close()
