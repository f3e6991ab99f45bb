import pytest
from playwright.sync_api import expect

from driving import NARROW, free_port
from lifelinemap.project.accounts import Accounts
from server_process import serving
from small_projects import small_project

pytestmark = pytest.mark.browser


def enter(tab, name):
    tab.context.request.post(f"{tab.url}login", form={"name": name, "password": "a password"}, max_redirects=0)
    return tab.open("earthquake")


def choose(page, link):
    page.get_by_placeholder("Find by id").fill(link)
    page.keyboard.press("Enter")
    page.get_by_role("heading", name=link).wait_for()


def test_two_browsers_see_each_others_reports_across_a_restart_and_a_viewer_only_looks(tmp_path, visit):
    folder, port, accounts = tmp_path / "town", free_port(), Accounts(tmp_path / "town-home")
    small_project(folder).close()
    for name in ("ana", "ben"):
        accounts.add(name, "reporter", "a password")

    with serving(folder, "--require-login", port=port) as url:
        desk = enter(visit(url, errors_expected=True), "ana")
        phone = enter(visit(url, NARROW, errors_expected=True), "ben")
        choose(desk, "P3")
        desk.get_by_role("button", name="Damaged", exact=True).click()
        expect(phone.locator("p", has_text="Latest: P3")).to_contain_text("ana")
        choose(phone, "P3")
        phone.get_by_role("button", name="Intact", exact=True).click()
        expect(desk.locator("p", has_text="Latest: P3")).to_contain_text("ben")
        expect(desk.get_by_text("Mains with conflicting reports: 1")).to_be_visible()
        desk.close()

    expect(phone.get_by_text("Connection lost")).to_be_visible()
    accounts.set_role("ben", "viewer")
    with serving(folder, "--require-login", port=port):
        expect(phone.get_by_text("View only")).to_be_attached()
        expect(phone.locator("p", has_text="Latest: P3")).to_contain_text("ben")
        choose(phone, "P5")
        expect(phone.get_by_role("button", name="Damaged", exact=True)).to_have_count(0)
        phone.close()
