"""The field page on emulated phones."""

import datetime as dt
import io
import time
from contextlib import closing, contextmanager

import numpy as np
import pandas as pd
import pytest
import requests
from PIL import Image
from playwright.sync_api import expect

from driving import NARROW, free_port
from lifelinemap.io.writers.output import write_table
from lifelinemap.project.accounts import Accounts
from lifelinemap.project.assignments import HEARD, assign, assignments
from lifelinemap.project.photos import photos_of
from lifelinemap.project.report_files import read_csv
from lifelinemap_app.field import atlas
from lifelinemap_app.workspace import Workspace
from phones import Phone, rough_trial
from server_process import serving
from server_thread import serving_here
from small_projects import degrees, network, small_project

pytestmark = pytest.mark.browser
FINDINGS = [("P2", "damaged"), ("P5", "intact"), ("P9", "damaged")]
AT = {f"P{row + 1}": degrees(80 * row + 3, 100) for row in range(12)}


@pytest.fixture
def workspace(tmp_path):
    with closing(Workspace(small_project(tmp_path / "town"))) as workspace:
        yield workspace


@pytest.fixture
def serve(workspace):
    """A server in this process, at the same address each time."""
    port = free_port()

    @contextmanager
    def running(accounts=None):
        with serving_here(workspace, None, accounts, port) as url:
            yield f"{url}/"

    return running


@pytest.fixture
def phone(visit):
    return lambda url, **options: Phone(visit(url, NARROW, errors_expected=True, **options))


def seconds(entry):
    return dt.datetime.fromisoformat(entry.observed).timestamp()


def test_reports_made_while_the_server_is_down_arrive_once_with_their_times_and_in_their_incident(
    serve, phone, workspace
):
    log = workspace.project.reports
    with serve() as url:
        crew = phone(url).open()
        expect(crew.page.locator("canvas")).to_have_attribute("data-coloured", "12")
    crew.page.reload()
    expect(crew.page.locator("canvas")).to_have_attribute("data-coloured", "12")
    expect(crew.page.locator("#age")).to_have_text("Map updated just now")
    made = [(time.time(), crew.report(status, **AT[link]), time.time()) for link, status in FINDINGS]
    crew.page.reload()
    crew.expect_sync("3 waiting")
    log.start_incident("A later one")
    time.sleep(1.1)  # so that the time of arrival could not pass for the time of making
    with serve():
        crew.expect_sync("All sent")
    assert [(entry.id, entry.status, entry.source) for entry in log.entries(1)] == [
        (*one, "inspection") for one in FINDINGS
    ]
    assert all(
        entry.key == key and int(start) <= seconds(entry) <= end
        for entry, (start, key, end) in zip(log.entries(1), made, strict=True)
    )
    assert log.entries(2) == []
    assert not [error for error in crew.visit.errors if "Failed to load resource" not in error]


def test_a_crews_day(serve, phone, workspace, tmp_path):
    project, accounts, name = workspace.project, Accounts(tmp_path / "home"), "<b>北1班"
    accounts.add(name, "crew", None)
    assign(project, 1, ["P3", "P8"], name)
    Image.new("RGB", (3000, 2000), "navy").save(tmp_path / "hole.png")
    with serve(accounts) as url:
        crew = phone(url)
        crew.page.clock.set_system_time(time.time() - 5 * 3600)
        page = crew.enrol(accounts.invite(name)).page
        crew.stand_at(**degrees(118, 100), accuracy=12)
        for words in ("P2", "good to about 12 m", "Another main is about as close", "P342 m"):
            expect(page.locator("#chosen")).to_contain_text(words)
        expect(page.locator("#tasks li")).to_have_text(["P342 m east →", "P8442 m east →"])
        assert min(crew.button(label).bounding_box()["height"] for label in ("Near me", "Damaged", "Intact")) >= 64
        page.locator("#tasks button").first.tap()
        page.get_by_text("Add a note").tap()
        page.get_by_label("Note").fill("<img src=x onerror=alert(1)>")
        page.get_by_label("Break").check()
        page.get_by_label("Photos").set_input_files(tmp_path / "hole.png")
        crew.button("Damaged").tap()
        crew.button("Damaged").tap()  # a glove
        crew.expect_sync("All sent")
        (entry,) = project.reports.entries()
        assert (entry.id, entry.by, entry.severity) == ("P3", name, "break")
        assert abs(seconds(entry) - time.time()) < 60
        assert Image.open(project.file(*photos_of(project, [entry.number]))).size == (1600, 1067)
        expect(page.locator("#reports-part")).to_contain_text(entry.note)
        assert [one.found for one in assignments(project)] == ["damaged", None]
        assert list(project.setting(HEARD)) == [name]

        crew.button("Undo").tap()
        expect(page.locator("#outcome")).to_have_text("P3 · Taken backThe server has it.")
        assert project.reports.standing().empty
        expect(page.locator("#tasks h2")).to_have_text("Your list: 2 to do")

        crew.context.clear_cookies()
        crew.report("intact", **AT["P8"])
        page.reload()
        expect(page.locator("#notices")).to_contain_text("You are logged out")
        crew.expect_sync("1 waiting")
        crew.enrol(accounts.invite(name)).expect_sync("All sent")
        assert project.reports.standing()["id"].tolist() == ["P8"]

        accounts.revoke(name)
        page.reload()
        expect(page.locator("#notices")).to_contain_text("no longer enrolled")
        expect(page.locator("canvas")).to_have_attribute("data-mains", "0")


def test_a_full_phone_a_refusal_and_a_file_of_waiting_reports(serve, phone, workspace):
    project = workspace.project
    with serve() as url:
        crew = phone(url).open()
        page, origin = crew.page, url.rstrip("/")
        crew.context.set_offline(True)
        page.get_by_label("Your crew's name").fill("=North")
        keys = [crew.report("damaged", **AT[link]) for link in ("P1", "P12")]
        with page.expect_download() as download:
            crew.button("Save waiting reports as a file").tap()
        project.reports.start_incident("A later one")
        project.reports.add_table(read_csv(download.value.path().read_bytes()), by="desk")
        assert [(entry.key, entry.by) for entry in project.reports.entries(1)] == [
            (key, "=North / desk") for key in keys
        ]

        crew.report("intact", **AT["P4"])
        project.save_table("mains", network(shift_m=400))
        crew.context.set_offline(False)
        crew.expect_sync("1 refused")
        page.reload()
        expect(page.locator("[data-state=refused]")).to_contain_text("'P4' is now another main")
        assert len(project.reports.entries(1)) == 2

        # A new phone, since the browser takes a while to notice that a quota has shrunk.
        full = phone(url)
        limit = {"origin": origin, "quotaSize": 1}
        full.page.goto(f"{url}api/status")
        full.context.new_cdp_session(full.page).send("Storage.overrideQuotaForOrigin", limit)
        full.page.goto(f"{url}field")
        full.stand_at(**AT["P7"])
        full.button("Damaged").tap()
        expect(full.page.get_by_role("alert")).to_contain_text("Not saved. The phone is full")
        expect(full.page.locator("#reports-part")).to_be_empty()
        assert len(project.records()["reports"]) == 2


def test_a_large_network_comes_by_area_and_a_missing_area_is_never_passed_over(serve, phone, workspace, monkeypatch):
    monkeypatch.setattr(atlas, "AREA_LINKS", 4)
    workspace.project.save_table("mains", network(256))
    with serve() as url:
        crew = phone(url, locale="ja-JP").open()
        crew.page.get_by_role("button", name="English").tap()
        expect(crew.page.locator("#about")).to_contain_text("Areas on this phone: 16 of 64.")
        crew.context.set_offline(True)
        crew.stand_at(**AT["P2"])
        expect(crew.page.locator("#chosen")).to_contain_text("not on this phone yet")
        expect(crew.button("Damaged")).to_be_disabled()
        crew.context.set_offline(False)
        crew.report("damaged", **AT["P2"])
        crew.button("Keep the whole network on this phone").tap()
        expect(crew.page.locator("#about")).to_have_text("This page now opens without a connection.")
        crew.expect_sync("All sent")
    assert workspace.project.reports.standing()["id"].tolist() == ["P2"]


def test_phones_report_through_lost_answers_and_a_kill_and_the_map_equals_the_commands(phone, tmp_path, command):
    small_project(tmp_path / "town").close()
    port = free_port()
    url = f"http://127.0.0.1:{port}/"
    server, made, mishaps = rough_trial(
        lambda: serving(tmp_path / "town", port=port), lambda _: phone(url).open(), AT, 3, 24
    )
    with server:
        log = requests.get(f"{url}api/reports.csv").content
        served = [
            feature["properties"]["probability"] for feature in requests.get(f"{url}api/damage").json()["features"]
        ]
    assert mishaps["answers lost"] and mishaps["requests lost"]
    arrived = pd.read_csv(io.BytesIO(log))[["key", "id", "status"]].to_numpy().tolist()
    assert sorted(arrived) == sorted([key, *said] for key, said in made.items())
    assert len(made) == 24
    (tmp_path / "log.csv").write_bytes(log)
    write_table(network().frame[["id", "prior"]], tmp_path / "mains.gpkg", network().geometry)
    assert (
        command("damage", tmp_path / "mains.gpkg", "--reports", tmp_path / "log.csv", "-o", tmp_path / "map.csv")[0]
        == 0
    )
    np.testing.assert_allclose(served, pd.read_csv(tmp_path / "map.csv")["probability"], atol=1e-6)
