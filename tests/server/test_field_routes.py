"""Crews, their phones and their photos, and who may do what."""

import datetime as dt
import io
import re
import shutil
import sqlite3
import subprocess
import time
import zipfile
from contextlib import closing

import pytest
import requests
from PIL import Image

from lifelinemap.messages import InputError
from lifelinemap.project import photos
from lifelinemap.project.accounts import CODE_MINUTES, Accounts
from lifelinemap.project.assignments import assign, assignments, unassign
from lifelinemap.project.report import NewReport
from lifelinemap_app import shell
from lifelinemap_app.field.atlas import atlas
from lifelinemap_app.field.inbox import made_at
from lifelinemap_app.server.launch import tls_context
from server_thread import serving_here

FIELD_READS = ["/field", "/field/worker.js", "/field/manifest.json", "/field/icon.png", "/api/field/update"]
FIELD_WRITES = ["/api/field/reports", "/api/field/photos"]


def session(url, name, password):
    client = requests.Session()
    assert client.post(f"{url}/login", {"name": name, "password": password}, allow_redirects=False).status_code == 303
    return client


def enrolled(url, code):
    phone = requests.Session()
    assert phone.post(f"{url}/enrol", {"code": code}).url == f"{url}/field"
    return phone


@pytest.fixture
def crew(guarded_url, accounts):
    accounts.add("north", "crew", "north's password")
    return enrolled(guarded_url, accounts.invite("north"))


def phone_report(workspace, key="k" * 30, **changes):
    times = dict.fromkeys(("made", "sent", "contact", "contactHere"), dt.datetime.now(dt.UTC).isoformat())
    place = {"project": workspace.project.name, "incident": workspace.project.reports.active.mark}
    at = atlas(workspace).shapes.centres([0])[0].tolist()
    return {"id": "P1", "status": "damaged", "key": key, "at": at, **times, **place, **changes}


def picture(colour="red", **options):
    data = io.BytesIO()
    Image.new("RGB", (40, 20), colour).save(data, "JPEG", **options)
    return data.getvalue()


def test_each_role_has_its_rights_and_no_more(guarded_url, workspace, accounts, crew):
    def status(client, method, path):
        return client.request(
            method, guarded_url + path, json=[] if method == "POST" else None, allow_redirects=False
        ).status_code

    report = workspace.project.reports.add(NewReport("damaged", "P1"))
    photo = f"/api/photos/{photos.add_photo(workspace.project, report.number, picture())}"
    area = f"/api/field/areas/0?network={atlas(workspace).fingerprint}"
    viewer, reporter = (session(guarded_url, name, f"{name}'s password") for name in ("vera", "rei"))
    for path in [*FIELD_READS, area]:
        assert [status(client, "GET", path) for client in (crew, viewer, reporter)] == [200] * 3, path
    for path in [*FIELD_READS, area, photo, "/people"]:
        assert status(requests, "GET", path) == (302 if path in ("/field", "/people") else 401), path
    for path in [*FIELD_WRITES, "/people"]:
        assert [status(client, "POST", path) for client in (requests, viewer)] == [401, 403], path
    for path in ("/api/project", "/api/reports", "/api/reports.csv", "/ws", "/people", photo, "/assets/logo.svg"):
        assert status(crew, "GET", path) == 403, path
    assert [status(crew, "POST", path) for path in ("/api/project", "/people", "/api/reports")] == [403, 403, 200]
    assert (
        crew.post(
            f"{guarded_url}/api/reports", "id,status\nP1,intact\n", headers={"Content-Type": "text/csv"}
        ).status_code
        == 403
    )
    assert [status(reporter, method, "/people") for method in ("GET", "POST")] == [403, 403]
    assert crew.get(guarded_url).url == f"{guarded_url}/field"
    for theirs in ({"replaces": report.key}, {"id": "P1"}):
        assert crew.post(f"{guarded_url}/api/reports", json={"status": "retracted", **theirs}).status_code == 403
        sent = phone_report(workspace, report.key, status="retracted", **theirs)
        assert crew.post(f"{guarded_url}/api/field/reports", json=[sent]).json()[0]["state"] == "refused"
    assert workspace.project.reports.entries() == [report]


def test_an_administrator_enrols_a_phone_once_and_revokes_it(guarded_url, workspace, accounts, monkeypatch):
    accounts.add("ada", "admin", "ada's password")
    admin, name = session(guarded_url, "ada", "ada's password"), '"><script>'

    def invite(action="enrol"):
        page = admin.post(f"{guarded_url}/people", {"action": action, "name": name, "role": "crew"}).text
        assert "<svg" in page.partition("card invitation")[2] and name not in page
        return re.search(r'id="code">([\w-]+)<', page)[1]

    code = invite("add")
    assert requests.get(f"{guarded_url}/enrol?code={code}").status_code == 200  # a preview does not use it up
    lost, kept = enrolled(guarded_url, code.lower()), enrolled(guarded_url, invite())
    assert requests.post(f"{guarded_url}/enrol", {"code": code}).status_code == 401
    admin.post(f"{guarded_url}/people", {"action": "revoke phone", "name": name, "phone": accounts.phones()[0].id})
    answers = [
        lost.get(f"{guarded_url}/api/field/update"),
        lost.post(f"{guarded_url}/api/field/reports", json=[phone_report(workspace)]),
    ]
    assert [(answer.status_code, answer.json()["revoked"]) for answer in answers] == [(401, True)] * 2
    assert kept.get(f"{guarded_url}/api/field/update").json()["user"] == name
    assert admin.post(f"{guarded_url}/people", {"action": "remove", "name": "ada"}).status_code == 400
    code, later = invite(), time.time() + 60 * CODE_MINUTES + 1
    monkeypatch.setattr(time, "time", lambda: later)
    assert accounts.enrol(code, "") is None


def test_other_peoples_failed_logins_do_not_lock_out_a_known_phone(guarded_url, crew):
    def log_in(client, name, password):
        return client.post(
            f"{guarded_url}/login", {"name": name, "password": password}, allow_redirects=False
        ).status_code

    desk = session(guarded_url, "rei", "rei's password")
    for number in range(31):
        log_in(requests, "rei" if number < 5 else f"guess {number}", "wrong")
    assert log_in(requests, "rei", "rei's password") == log_in(desk, "vera", "vera's password") == 429
    assert log_in(desk, "rei", "rei's password") == log_in(crew, "north", "north's password") == 303
    assert [log_in(desk, "rei", "wrong") for _ in range(6)] == [401] * 5 + [429]


def test_released_accounts_keep_working(tmp_path, accounts):
    token = accounts.new_token("rei")
    with closing(sqlite3.connect(accounts.path)) as connection:
        connection.executescript("DROP TABLE phones; DROP TABLE invitations; PRAGMA user_version = 1")
    reopened = Accounts(accounts.path.parent)
    assert (reopened.user_of(token).role, reopened.phones()) == ("reporter", [])


def test_each_of_a_phones_reports_gets_its_own_answer(url, workspace):
    good = phone_report(workspace)
    sent = [good, good, phone_report(workspace, "b", id="P99"), phone_report(workspace, "c", incident="another")]
    sent += [phone_report(workspace, "d", **{field: [1]}) for field in ("id", "made", "at", "note")]
    answers = requests.post(f"{url}/api/field/reports", json=sent).json()
    assert [answer["state"] for answer in answers] == ["received", "received", "refused", "waiting", *["refused"] * 4]
    assert len(workspace.project.reports.entries()) == 1
    assert requests.post(f"{url}/api/field/reports", json=[good] * 51).status_code == 400


def test_a_full_disk_is_never_answered_as_received(url, workspace):
    connection = workspace.project._database._connection
    connection.execute("PRAGMA max_page_count = 1")  # no more than it has
    answer = requests.post(f"{url}/api/field/reports", json=[phone_report(workspace, note="水" * 2000)])
    assert (answer.status_code, workspace.project.reports.entries()) == (507, [])


@pytest.mark.parametrize(
    ("slow_at_contact", "slow_at_making", "slow_now"),
    [(0, 0, 0), (5, 5, 5), (-9, -9, -9), (1, 1, 0), (-1, -1, 0), (0, 1e5, 1e5), (0, 0, 1e5), (0, -3, -3)],
)
def test_a_report_made_two_hours_ago_is_dated_so_whenever_the_clock_was_wrong(
    slow_at_contact, slow_at_making, slow_now
):
    now, hour = dt.datetime.now(dt.UTC), dt.timedelta(hours=1)
    by_phone = now - (2 + slow_at_making) * hour
    assert made_at(by_phone, slow_now * hour, slow_at_contact * hour, now - 6 * hour) == now - 2 * hour


def test_a_script_with_a_slow_clock_and_one_that_reuses_a_key(url):
    report = {"id": "P1", "status": "damaged", "key": "1", "observed": "2001-01-01T08:00Z", "sent": "2001-01-01T09:00Z"}
    stored = requests.post(f"{url}/api/reports", json=report).json()
    age = dt.datetime.fromisoformat(stored["time"]) - dt.datetime.fromisoformat(stored["observed"])
    assert age.total_seconds() == pytest.approx(3600, abs=5)
    assert requests.post(f"{url}/api/reports", json=report).json() == stored
    assert requests.post(f"{url}/api/reports", json=report | {"id": "P2"}).status_code == 409


def test_photos_are_limited_reencoded_served_as_pictures_and_downloaded(guarded_url, workspace, crew):
    report, exif = phone_report(workspace), Image.Exif()
    exif.update({0x0112: 6, 0x013B: "a private name"})  # turned on its side, and its author
    crew.post(f"{guarded_url}/api/field/reports", json=[report])
    theirs = workspace.project.reports.add(NewReport("damaged", "P2", by="south"))

    def send(data, key=report["key"]):
        query = {"project": report["project"], "incident": report["incident"], "key": key}
        return crew.post(f"{guarded_url}/api/field/photos", data, params=query)

    first = picture(exif=exif, comment="<script>") + b"<script>"
    name = send(first).json()["photo"]
    refused = send(b"<svg onload=alert(1)>"), send(first[:300]), send(first, "unknown"), send(first, theirs.key)
    assert [answer.status_code for answer in (*refused, send(b"0" * 10_000_001))] == [400, 400, 400, 403, 413]
    more = [send(data).status_code for data in (first, picture("blue"), picture("green"), picture("white"))]
    assert more == [200, 200, 200, 400]
    viewer = session(guarded_url, "vera", "vera's password")
    served = viewer.get(f"{guarded_url}/api/photos/{name}")
    assert (served.headers["Content-Type"], served.headers["X-Content-Type-Options"]) == ("image/jpeg", "nosniff")
    assert Image.open(io.BytesIO(served.content)).size == (20, 40)
    assert b"private" not in served.content and b"script" not in served.content
    download = zipfile.ZipFile(io.BytesIO(viewer.get(f"{guarded_url}/api/project").content))
    assert download.read(f"files/{name}") == served.content


def test_only_a_finding_made_since_finishes_an_assignment(workspace):
    project, log = workspace.project, workspace.project.reports
    log.add(NewReport("damaged", "P1"))
    assign(project, 1, ["P1", "P2", "P3", "P4"], "north")
    assign(project, 1, ["P3"], "south")
    unassign(project, 1, ["P4"])
    log.add_all([NewReport("damaged", "P2", source="call"), NewReport("intact", "P3")])
    listed = [(one.id, one.crew, one.found) for one in assignments(project)]
    assert listed == [("P1", "north", None), ("P2", "north", None), ("P3", "south", "intact")]
    log.start_incident("Next")
    assert assignments(project) == []


@pytest.mark.parametrize("build_app", [shell.build_app])  # the shell chooses the scripts
def test_scripts_are_sent_compressed_and_are_kept_by_the_browser(url):
    scripts = re.findall(r'<script[^>]* src="([^"]+)"', requests.get(url).text)
    answers = [requests.get(f"{url}/{script}") for script in scripts]
    assert len(answers) >= 4 and all("immutable" in answer.headers["Cache-Control"] for answer in answers)
    assert sum(int(answer.headers["Content-Length"]) for answer in answers) < 10**6
    assert sum(len(answer.content) for answer in answers) > 2 * 10**6


@pytest.mark.skipif(not shutil.which("openssl"), reason="makes its certificate with openssl")
def test_https_without_a_proxy(workspace, build_app, accounts, tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    words = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*words.split(), "-out", cert, "-keyout", key], check=True, capture_output=True)
    with serving_here(workspace, build_app, accounts, tls=tls_context(cert, key)) as url:
        form = {"name": "rei", "password": "rei's password"}
        answer = requests.post(f"{url}/login?next=field", form, verify=cert)
    assert (answer.url, answer.status_code) == (f"{url}/field", 200)
    assert [cookie.secure for cookie in answer.history[0].cookies] == [True, True]
    for files in ((cert, None), (key, cert), (tmp_path / "missing", key), (None, key)):
        with pytest.raises(InputError, match="--cert"):
            tls_context(*files)
