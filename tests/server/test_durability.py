"""An acknowledged report is never lost, and a lost one is never acknowledged."""

import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import numpy as np
import pandas as pd
import psutil
import pytest
import requests

import driving
from lifelinemap.io.writers.output import write_table
from lifelinemap.project.project import Project
from server_process import serving
from small_projects import network, small_project

LINKS, CLIENTS, REPORTS = 400, 10, 300


def test_ten_clients_report_through_a_kill_and_the_map_equals_the_commands(tmp_path, command):
    folder, rng = tmp_path / "town", np.random.default_rng(8)
    small_project(folder, LINKS).close()
    statuses = rng.choice(["damaged", "intact", "repaired", "retracted"], REPORTS, p=[0.3, 0.6, 0.05, 0.05])
    reports = [
        {"id": f"P{rng.integers(LINKS) + 1}", "status": status, "key": f"k{n}", "confirmed": n % 7 > 0, "note": "=漏水"}
        for n, status in enumerate(statuses.tolist())
    ]
    acknowledged, halfway = {}, threading.Event()

    def send(url, report):
        with suppress(requests.RequestException):
            answer = requests.post(f"{url}api/reports", json=report)
            if answer.ok:
                acknowledged[report["key"]] = answer.json()
        if len(acknowledged) >= REPORTS // 2 or report is reports[-1]:
            halfway.set()

    with ThreadPoolExecutor(CLIENTS) as clients, serving(folder) as url:
        for report in reports:
            clients.submit(send, url, report)
        halfway.wait()  # leaving kills the server, while the clients go on
    assert REPORTS // 2 <= len(acknowledged) < REPORTS

    with serving(folder) as url:
        survivors = {report["key"]: report for report in requests.get(f"{url}api/reports").json()}
        assert all(survivors[key] == report | {"attached": True} for key, report in acknowledged.items())
        with ThreadPoolExecutor(CLIENTS) as clients:
            clients.map(send, [url] * REPORTS, reports)  # nobody knows what arrived, so all send everything again
        keys = [report["key"] for report in requests.get(f"{url}api/reports").json()]
        assert sorted(keys) == sorted(acknowledged) == sorted(report["key"] for report in reports)
        features = requests.get(f"{url}api/damage").json()["features"]
        (tmp_path / "log.csv").write_bytes(requests.get(f"{url}api/reports.csv").content)

    mains = network(LINKS)
    write_table(mains.frame[["id", "prior"]], tmp_path / "mains.gpkg", mains.geometry)
    code, _, error = command(
        "damage", tmp_path / "mains.gpkg", "--reports", tmp_path / "log.csv", "-o", tmp_path / "map.csv"
    )
    assert code == 0, error
    served, computed = pd.DataFrame(feature["properties"] for feature in features), pd.read_csv(tmp_path / "map.csv")
    assert served["id"].tolist() == computed["id"].tolist()
    np.testing.assert_allclose(served["probability"], computed["probability"], atol=1e-6)
    assert features[0]["geometry"]["coordinates"][0] == pytest.approx([139 + 50 / 60, 36])  # the origin of EPSG:6677


@pytest.mark.skipif(sys.platform != "linux", reason="limits the file size of a running process")
def test_a_full_disk_gives_an_error_never_an_acknowledgement(tmp_path):
    folder = tmp_path / "town"
    small_project(folder).close()
    with driving.serving(folder) as url:

        def post(number):
            report = {"id": "P1", "status": "damaged", "key": f"k{number}", "note": "水" * 2000}
            return requests.post(f"{url}api/reports", json=report)

        assert post(0).ok
        server = next(child for child in psutil.Process().children() if str(folder) in child.cmdline())
        _, most = server.rlimit(psutil.RLIMIT_FSIZE)
        server.rlimit(psutil.RLIMIT_FSIZE, (100_000, most))  # the system now refuses writes, partway through one
        answers = [post(number) for number in range(1, 40)]
        taken = sum(answer.ok for answer in answers)
        assert 0 < taken < 30
        assert {answer.status_code for answer in answers[taken:]} == {507}
        assert "Nothing was saved" in answers[-1].json()["error"]
        assert len(requests.get(f"{url}api/reports").json()) == 1 + taken

        server.rlimit(psutil.RLIMIT_FSIZE, (most, most))
        assert post(39).ok
        server.send_signal(signal.SIGTERM)
        assert server.wait(60) == 0
    with closing(Project.open(folder)) as project:
        assert [report.key for report in project.reports.entries()] == [f"k{n}" for n in [*range(1 + taken), 39]]
