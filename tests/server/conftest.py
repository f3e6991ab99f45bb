from contextlib import closing

import panel as pn
import pytest

from lifelinemap.project import accounts as accounts_module
from lifelinemap.project.accounts import Accounts
from lifelinemap_app.workspace import Workspace
from server_thread import serving_here
from small_projects import small_project


@pytest.fixture
def workspace(tmp_path):
    with closing(Workspace(small_project(tmp_path / "projects" / "town"))) as workspace:
        yield workspace


@pytest.fixture
def sessions():
    """What the server gave each page that it built: a workspace and a viewer."""
    return []


@pytest.fixture
def build_app(sessions):
    def build(workspace, viewer):
        sessions.append((workspace, viewer))
        return pn.pane.Str("A page")

    return build


@pytest.fixture
def url(workspace, build_app):
    """A server without login."""
    with serving_here(workspace, build_app) as url:
        yield url


@pytest.fixture
def accounts(tmp_path, monkeypatch):
    monkeypatch.setattr(accounts_module, "_SCRYPT", {"n": 1024, "r": 8, "p": 1})
    accounts = Accounts(tmp_path / "home")
    accounts.add("rei", "reporter", "rei's password")
    accounts.add("vera", "viewer", "vera's password")
    return accounts


@pytest.fixture
def guarded_url(workspace, build_app, accounts):
    """A server that requires login."""
    with serving_here(workspace, build_app, accounts) as url:
        yield url
