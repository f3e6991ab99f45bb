import socket
from contextlib import closing

import pytest

from lifelinemap import resources
from lifelinemap.project.archive import write_archive
from lifelinemap.project.report import NewReport
from lifelinemap_app.server import launch


@pytest.fixture(autouse=True)
def small_sample(tmp_path, monkeypatch):
    (tmp_path / "samples").mkdir()
    (tmp_path / "samples" / "mains.csv").write_text("id,lon,lat\nW1,139.8,35.6\n", encoding="utf-8")
    monkeypatch.setattr(resources, "SAMPLES", tmp_path / "samples")
    monkeypatch.setenv("LIFELINEMAP_HOME", str(tmp_path / "home"))


@pytest.mark.parametrize("name", [None, "new/plan"])
def test_no_project_or_a_new_path_gives_the_sample_town_which_keeps_its_reports(tmp_path, name):
    path = name and tmp_path / name
    with closing(launch.open_project(path, tmp_path / "library")) as project:
        assert project.is_sample("mains")
        stored = project.reports.add(NewReport("damaged", "W1"))
    with closing(launch.open_project(path, tmp_path / "library")) as project:
        assert project.reports.entries() == [stored]


def test_a_downloaded_file_is_unpacked_once_beside_itself(workspace, tmp_path):
    download = tmp_path / "backup.lifelinemap"
    with download.open("wb") as stream:
        write_archive(workspace.project, stream)
    with closing(launch.open_project(download, tmp_path)) as project:
        stored = project.reports.add(NewReport("damaged", "P1"))
    with closing(launch.open_project(download, tmp_path)) as project:
        assert (project.path.name, project.reports.entries()) == ("backup-unpacked", [stored])


def test_a_port_in_use_is_refused_if_asked_for_and_avoided_if_not(command, tmp_path, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        code, _, error = command("serve", tmp_path / "plan", "--port", port, "--no-browser")
        assert (code, f"port {port}" in error, (tmp_path / "plan").exists()) == (2, True, False)
        monkeypatch.setattr(launch, "DEFAULT_PORT", port)
        with launch.listen("127.0.0.1", None)[0] as listener:
            assert listener.getsockname()[1] != port


@pytest.mark.parametrize("name", ["samples", "samples/mains.csv"])
def test_what_is_not_a_project_is_refused(command, tmp_path, name):
    code, _, error = command("serve", tmp_path / name, "--port", 0, "--no-browser")
    assert (code, "not a Lifeline Map project" in error) == (2, True)
    assert [path.name for path in (tmp_path / "samples").iterdir()] == ["mains.csv"]
