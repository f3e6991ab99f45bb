import re

import numpy as np
import pytest
from playwright.sync_api import expect

from lifelinemap.project.project import Project
from motion_cases import write_knet_event
from server_process import serving

pytestmark = pytest.mark.browser


def mercator(lon, lat):
    return 6_378_137 * np.radians(lon), 6_378_137 * np.arcsinh(np.tan(np.radians(lat)))


def test_knet_files_go_from_upload_to_a_clicked_result_and_a_station_switches_off(visit, tmp_path):
    Project.create(tmp_path / "project").close()
    with serving(tmp_path / "project") as url:
        tab = visit(url)
        page = tab.open("motion", with_map=False)
        page.get_by_role("link", name="Bring your data").click()
        page.locator("input[type=file]").first.set_input_files(write_knet_event(tmp_path))
        page.get_by_role("button", name="Use this data").click()
        page.get_by_role("link", name="Open “Ground motion”").click()
        expect(page.get_by_text("Stations in use: 4.")).to_be_visible()

        tab.map.wait_for()
        tab.click_map(*mercator(140.008, 36.001))
        expect(page.get_by_text("Target B; nearest station ABC001")).to_be_visible()
        tab.click_map(*mercator(140.0, 36.0))
        expect(page.get_by_text("as recorded").first).to_be_visible()
        page.get_by_role("button", name="Switch this station off").click()
        expect(page.get_by_text("Its record is not used.")).to_be_visible()

        tab.open("motion", "view=strain")
        expect(page.get_by_text("Largest ground strain")).to_be_visible()
        tab.click_map(*mercator(140.002, 36.004))
        expect(page.get_by_text("Now click where the line ends.")).to_be_visible()
        tab.click_map(*mercator(140.006, 36.004))
        expect(page.get_by_text(re.compile(r"Along the line, 3[56]\d m long"))).to_be_visible()
        expect(page.locator(".chart canvas").first).to_be_visible()
