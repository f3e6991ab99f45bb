import io
import json
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
from hypothesis import given, settings
from hypothesis import strategies as st

from small_projects import degrees


def post(url, report, **params):
    return requests.post(f"{url}/api/reports", json=report, params=params)


def listed(url, **params):
    return requests.get(f"{url}/api/reports", params=params).json()


def test_a_script_needs_no_token_name_or_header_and_may_retry(url):
    report = {"id": "P2", "status": "damaged", "key": "radio-1"}
    first, again = post(url, report), requests.post(f"{url}/api/reports", json.dumps(report))
    assert (first.status_code, again.status_code) == (200, 200)
    assert first.json() == again.json()
    assert first.json().items() >= report.items()
    assert listed(url) == [first.json() | {"attached": True}]


def test_a_report_by_position_its_correction_and_a_list(url, workspace):
    first = post(url, {"status": "damaged", "key": 7, "confirmed": False, "by": "Ana", **degrees(85, 20)}).json()
    assert (first["id"], first["key"], first["confirmed"], first["by"]) == ("P2", "7", False, "Ana")
    stored = post(url, [{"id": "P3", "status": "damaged", "replaces": 7}, {"id": "P3", "status": "repaired"}]).json()
    assert [report["number"] for report in stored] == [2, 3]
    assert workspace.project.reports.standing()[["id", "repaired"]].to_numpy().tolist() == [["P3", True]]


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        (b"", "JSON"),
        (b"\xff\xfe\xfd", "JSON"),
        (b"[" * 100_000, "JSON"),
        (b'"P1"', "JSON"),
        (b'{"id": "P1"}', "status"),
        (b'{"id": ["P1"], "status": "damaged"}', "'id' must be text"),
        (b'{"id": "P1\' OR 1=1 --", "status": "damaged"}', "no link"),
        (b'{"lon": NaN, "lat": 1e999, "status": "damaged"}', "position"),
        (b'[{"id": "P1", "status": "damaged"}, {"id": "P0", "status": "damaged"}]', "'P0'"),
    ],
    ids=range(9),
)
def test_bad_input_is_explained_and_stores_nothing(url, body, complaint):
    answer = requests.post(f"{url}/api/reports", body)
    assert answer.status_code == 400
    assert complaint in answer.json()["error"]
    assert listed(url) == []


_ANYTHING = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | st.lists(st.integers())
_FIELDS = st.sampled_from(["id", "status", "key", "confirmed", "by", "note", "lon", "lat", "replaces"])


@settings(max_examples=60)
@given(changes=st.dictionaries(_FIELDS, _ANYTHING))
def test_any_fields_give_a_stored_report_or_a_clear_error(url, changes):
    answer = requests.post(f"{url}/api/reports", json.dumps({"id": "P1", "status": "intact"} | changes))
    assert (answer.status_code, "error" in answer.json()) in ((200, False), (400, True))


def test_a_burst_of_a_thousand(url):
    def send(client):
        with requests.Session() as session:
            reports = ({"id": f"P{n % 12 + 1}", "status": "damaged", "key": f"{client}-{n}"} for n in range(100))
            return [session.post(f"{url}/api/reports", json=report).json()["key"] for report in reports]

    with ThreadPoolExecutor(10) as pool:
        acknowledged = [key for keys in pool.map(send, range(10)) for key in keys]
    assert sorted(report["key"] for report in listed(url)) == sorted(acknowledged)
    assert len(set(acknowledged)) == 1000


def test_a_script_can_name_its_incident(url, workspace):
    workspace.project.reports.start_incident("Drill", drill=True)
    assert post(url, {"id": "P1", "status": "damaged"}, incident=1).json()["incident"] == 1
    assert (len(listed(url, incident=1)), len(listed(url))) == (1, 0)
    assert requests.get(f"{url}/api/status").json()["incident"] == 2
    assert requests.get(f"{url}/api/damage?incident=1").status_code == 409
    assert [post(url, {"id": "P1", "status": "damaged"}, incident=bad).status_code for bad in (3, "x")] == [400, 400]


def test_a_project_goes_down_and_up_as_one_file(url, workspace):
    stored = post(url, {"id": "P1", "status": "damaged"}).json()
    first, download = workspace.project, requests.get(f"{url}/api/project")
    assert download.headers["Content-Disposition"].endswith("''town.lifelinemap")
    assert "tables/mains.zip" in zipfile.ZipFile(io.BytesIO(download.content)).namelist()
    assert requests.post(f"{url}/api/project?name=../../x.lifelinemap", download.content).json() == {"project": "town"}
    assert workspace.project.path.parent == workspace.library
    assert workspace.project.path != first.path
    assert listed(url) == [stored | {"attached": True}]


def test_a_bad_project_file_changes_nothing(url, workspace):
    answer = requests.post(f"{url}/api/project?name=notes.txt", b"not a project")
    assert (answer.status_code, answer.json()["error"][:9]) == (400, "notes.txt")
    assert [path.name for path in workspace.library.iterdir()] == ["town"]


def test_a_projects_name_stays_text_in_the_header(url, workspace):
    workspace.new('汐見"\r\nSet-Cookie: a=b')
    headers = requests.get(f"{url}/api/project").headers
    assert headers["Content-Disposition"].startswith("attachment; filename*=UTF-8''%E6%B1%90%E8%A6%8B%22%0D%0A")
    assert "Set-Cookie" not in headers


def test_a_project_without_mains_says_so(url, workspace):
    workspace.new("Empty")
    for answer in (post(url, {"id": "P1", "status": "damaged"}), requests.get(f"{url}/api/damage")):
        assert "no water mains" in answer.json()["error"]


def post_csv(url, data):
    return requests.post(f"{url}/api/reports", data, headers={"Content-Type": "text/csv"})


def test_a_csv_is_stored_whole_and_once_or_not_at_all(url):
    sheet = "id;status;note\r\nP1;damaged;漏水しています\r\nP2;intact;\r\n".encode("utf-16")
    assert [post_csv(url, sheet).json()["added"] for _ in range(2)] == [2, 0]
    refused = post_csv(url, b"id,status\nP3,damaged\nP77,damaged\n")
    assert (refused.status_code, "P77" in refused.json()["error"]) == (400, True)
    assert [(report["id"], report["note"]) for report in listed(url)] == [("P1", "漏水しています"), ("P2", "")]


def test_an_exported_log_replays_in_a_drill(url, workspace):
    log = workspace.project.reports
    post(url, {"id": "P1", "status": "damaged", "key": "007", "note": "=1+1", "by": "Ana"})
    post(url, {"id": "P2", "status": "damaged", "key": "7", "confirmed": False})
    post(url, [{"id": "P4", "status": "damaged", "key": "1.50"}, {"status": "retracted", "replaces": "1.50"}])
    post(url, {"id": "P3", "status": "repaired", "replaces": "007"})
    exported, standing = requests.get(f"{url}/api/reports.csv").content, log.standing()
    assert b",=1+1" not in exported
    assert post_csv(url, exported).json()["added"] == 0
    log.start_incident("Replay", drill=True)
    assert post_csv(url, exported).json()["added"] == 5
    assert log.standing().equals(standing)
