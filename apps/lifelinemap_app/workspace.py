"""The projects that a server can open, the one that is open, and what its browsers share."""

import itertools
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, TypeVar

from lifelinemap.messages import InputError
from lifelinemap.project.archive import open_archive
from lifelinemap.project.claim import claim, release
from lifelinemap.project.folder import is_vacant, read_manifest
from lifelinemap.project.format import DATABASE
from lifelinemap.project.project import Project
from lifelinemap.project.read_only import read_only, refuse_change
from lifelinemap.project.report import check_text
from lifelinemap.project.topics import Listener, Topics
from lifelinemap_app.viewer import Viewer

Shared = TypeVar("Shared")


@dataclass(frozen=True)
class Listing:
    """A project that the workspace can switch to."""

    path: Path
    name: str
    changed: float
    """Seconds since the epoch."""
    size_bytes: int
    problem: str | None = None
    """Why it cannot be opened."""


@dataclass
class _Open:
    project: Project
    unsubscribe: Callable[[], None]
    shared: dict[str, Any] = field(default_factory=dict)
    locks: dict[str, threading.RLock] = field(default_factory=dict)


class Workspace:
    """One per server, safe to use from any thread. Every browser and script works on its one open project."""

    def __init__(self, project: Project, library: Path | None = None) -> None:
        """New and uploaded projects go into `library`, by default the folder that holds `project`."""
        self.library = (library or project.path.parent).resolve()
        self._first = project.path
        self._topics = Topics()
        self._switching = threading.RLock()
        self._projects = {project.path: project}
        self._open = _Open(project, project.subscribe(self._topics.publish))

    @property
    def project(self) -> Project:
        return self._open.project

    def subscribe(self, listener: Listener) -> Callable[[], None]:
        """Hear the open project's topics, and "project" when another is opened. Returns how to stop."""
        return self._topics.subscribe(listener)

    def shared(self, key: str, factory: Callable[[Project], Shared]) -> Shared:
        """The open project's one object under `key`, built on first use. Its `close`, if any, is called on leaving."""
        current = self._open
        with current.locks.setdefault(key, threading.RLock()):
            if key not in current.shared:
                current.shared[key] = factory(current.project)
            return current.shared[key]

    def seen_by(self, viewer: Viewer) -> "Workspace":
        """The workspace that a session gets. A viewer's refuses every change, so no page can forget to."""
        return self if viewer.can_write else _ViewersWorkspace(self)

    def listings(self) -> list[Listing]:
        """The projects in the library and the one that the server started with, last changed first."""
        folders = {self._first, self.project.path, *(path.parent for path in self.library.glob("*/project.json"))}
        return sorted(map(_listing, folders), key=lambda listing: -listing.changed)

    def new(self, name: str, *, sample: bool = False) -> Project:
        """Start a project, empty or from the sample town, and switch to it."""
        check_text("name", name, 100)
        if not name.strip():
            raise InputError("Give the project a name.")
        start = Project.from_sample if sample else Project.create
        with self._switching:
            return self._enter(start(self._vacant_folder(name), name=name.strip()))

    def open(self, archive: IO[bytes], file_name: str) -> Project:
        """Add a downloaded project file to the library as a project of its own, and switch to it."""
        with self._switching:
            return self._enter(open_archive(archive, file_name, self._vacant_folder(Path(file_name).stem)))

    def switch(self, path: Path) -> Project:
        """Open one of the `listings`."""
        with self._switching:
            if path == self.project.path:
                return self.project
            if path not in [listing.path for listing in self.listings()]:
                raise InputError("That project is no longer there.")
            return self._enter(self._projects.get(path) or Project.open(path))

    def stop_work(self) -> None:
        """Close the shared objects."""
        _leave(self._open)

    def close(self) -> None:
        self.stop_work()
        for project in self._projects.values():
            project.close()
            release(project.path)

    def _enter(self, project: Project) -> Project:
        claim(project.path)
        # The project that is left stays usable, so that a fit or a report under way still reaches it.
        self._projects[project.path] = project
        left, self._open = self._open, _Open(project, project.subscribe(self._topics.publish))
        _leave(left)
        left.project.free_memory()
        self._topics.publish("project")
        return project

    def _vacant_folder(self, name: str) -> Path:
        stem = re.sub(r"\W+", "-", name.lower()).strip("-")[:40] or "project"
        # The number also keeps clear of the names that Windows reserves.
        return next(filter(is_vacant, (self.library / f"{stem}-{number}" for number in itertools.count(1))))


class _ViewersWorkspace(Workspace):
    new = open = switch = stop_work = close = refuse_change

    def __init__(self, whole: Workspace) -> None:
        self.library = whole.library
        self._whole = whole
        self._topics = whole._topics
        self._view: tuple[Project, Project] | None = None

    @property
    def project(self) -> Project:
        project = self._whole.project
        if self._view is None or self._view[0] is not project:
            self._view = project, read_only(project)
        return self._view[1]

    def shared(self, key: str, factory: Callable[[Project], Shared]) -> Shared:
        return self._whole.shared(key, factory)

    def listings(self) -> list[Listing]:
        return [_listing(self.project.path)]


def _leave(left: _Open) -> None:
    left.unsubscribe()
    while left.shared:
        _, shared = left.shared.popitem()
        if hasattr(shared, "close"):
            shared.close()


def _listing(folder: Path) -> Listing:
    changed, size_bytes = 0.0, 0
    for path in [*folder.glob("*"), *folder.glob("*/*")]:
        with suppress(OSError):  # a write in progress may take its file away
            facts = path.stat()
            size_bytes += facts.st_size
            if path.name != f"{DATABASE}-shm" and facts.st_size:
                changed = max(changed, facts.st_mtime)
    try:
        return Listing(folder, read_manifest(folder), changed, size_bytes)
    except InputError as error:
        return Listing(folder, folder.name, changed, size_bytes, error.message)
