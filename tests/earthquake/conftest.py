import pytest

from lifelinemap.project.project import Project
from lifelinemap_app.context import Context
from lifelinemap_app.pages.earthquake import live
from lifelinemap_app.pages.earthquake.desk import Desk
from lifelinemap_app.pages.earthquake.page import Room, load
from lifelinemap_app.viewer import Viewer
from lifelinemap_app.workspace import Workspace
from small_projects import small_project


@pytest.fixture
def no_threads(monkeypatch):
    """Outside a server nothing hands work to one thread, so the test says when the map follows and settles."""
    monkeypatch.setattr(live.LiveDamage, "_follow", lambda self: None)
    monkeypatch.setattr(live.LiveDamage, "_keep_settled", lambda self: None)


@pytest.fixture
def small(tmp_path):
    workspace = Workspace(small_project(tmp_path / "small"))
    yield workspace
    workspace.close()


@pytest.fixture
def sample(tmp_path):
    workspace = Workspace(Project.from_sample(tmp_path / "town"))
    yield workspace
    workspace.close()


@pytest.fixture
def enter(no_threads):
    """Open the page as someone: `room = enter(workspace, "Aoki")`."""

    def open_room(workspace, name="", *, can_write=True, **query):
        viewer = Viewer(name, can_write)
        context = Context(workspace.seen_by(viewer), viewer, query=query)
        live.live_damage(workspace).settled_snapshot()
        return Room(Desk(context, *load(context)))

    return open_room
