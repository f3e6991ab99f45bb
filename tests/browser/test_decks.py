import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def test_an_engineer_looks_at_a_panel_grades_it_and_prices_a_repair(visit, town):
    page = visit(town).open("decks")
    expect(page.get_by_text("A neighbour in grade 4 along the deck makes a panel")).to_be_visible()
    page.locator("tr[tabindex]").first.click()
    expect(page.get_by_text("For now its neighbours")).to_be_visible()
    expect(page.locator(".chart canvas").first).to_be_attached()

    page.get_by_role("button", name="Save grade").click()
    page.get_by_role("button", name="Undo").click()
    expect(page.get_by_text("Entered here: grade")).to_be_hidden()

    page.get_by_role("button", name="Mark as repaired").click()
    expect(page.get_by_text("Panels patched in 2025: 1.")).to_be_visible()
    page.get_by_role("button", name="Accuracy").click()
    page.get_by_role("button", name="Posterior and trace plots").click()
    expect(page.get_by_text("Posterior of alpha_4")).to_be_visible()
