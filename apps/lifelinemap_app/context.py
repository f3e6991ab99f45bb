"""One browser's visit to one page: who it is, and the only bridge between threads and its screen."""

import asyncio
import logging
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar
from urllib.parse import urlencode

import panel as pn

from lifelinemap.messages import InputError, Message
from lifelinemap.tasks import Cancelled
from lifelinemap_app.header import Header
from lifelinemap_app.language import shown, using_language
from lifelinemap_app.viewer import Viewer
from lifelinemap_app.workspace import Workspace

Outcome = TypeVar("Outcome")

_log = logging.getLogger(__name__)
_threads = ThreadPoolExecutor(16, thread_name_prefix="page")
_slow_threads = ThreadPoolExecutor(8, thread_name_prefix="slow")


def explain(error: BaseException) -> Message:
    """What to tell the user about a failure. Faults of ours go to the server's log in full."""
    if isinstance(error, InputError):
        return error.message
    if isinstance(error, OSError):
        return Message("The file could not be read or written: {reason}", reason=error.strerror or str(error))
    _log.error("A page's work failed", exc_info=error)
    return Message("Something went wrong ({kind}). The server's log has the details.", kind=type(error).__name__)


class Context:
    """What a page is given. Outside a server, as in most tests, `run` and `on_screen` act at once."""

    def __init__(
        self, workspace: Workspace, viewer: Viewer, language: str = "en", query: Mapping[str, str] | None = None
    ) -> None:
        self.workspace = workspace
        self.viewer = viewer
        self.language = language
        self.project = workspace.project
        self.query = dict(query or {})
        self.header = Header()
        self.shows_sample = False
        """Whether the page's map is of synthetic data, so that a slide made from the page can say so."""
        document = pn.state.curdoc
        self._document = document if document is not None and document.session_context else None
        self._closers: list[Callable[[], Any]] = []
        self._closed = False
        self._waiting: dict[object, Callable[[], None] | None] = {}
        self._changed: set[str] = set()
        self._unfinished = 0
        self._after_paint: list[Callable[[], Any]] | None = None
        if self._document is not None:
            self._after_paint = []
            self.header.when_listening(lambda: self.on_screen(self._end_first_paint))
            self._loop = asyncio.get_running_loop()
            self.on_close(workspace.subscribe(self._changed.add))
            self._document.on_session_destroyed(lambda _: self.close())

    @property
    def can_write(self) -> bool:
        return self.viewer.can_write

    def run(
        self,
        work: Callable[[], Outcome],
        then: Callable[[Outcome], Any] | None = None,
        *,
        key: object = None,
        failed: Callable[[Message], Any] | None = None,
        slow: bool = False,
        quick: bool = False,
    ) -> None:
        """Do `work` in a thread, then `then(outcome)` on screen. A failure goes to `failed`, or is announced.

        Calls that share a `key` run one at a time, and only the newest of those waiting is kept. That suits
        redrawing; a write must never be dropped, so give it no key. Work that takes seconds is `slow`, and waits
        in a queue of its own, so that many browsers asking for it hold up no click. Work of a millisecond
        or two is `quick`, and is done at once on screen, since the trip to a thread and back would take longer.
        """
        if key in self._waiting:
            self._waiting[key] = lambda: self.run(work, then, key=key, failed=failed, slow=slow, quick=quick)
            return
        if key is not None:
            self._waiting[key] = None
        self._unfinished += not slow

        def finish(callback: Callable[[Any], Any] | None, value: Any) -> None:
            try:
                if callback is not None:
                    callback(value)
            finally:
                if newest := self._waiting.pop(key, None):
                    newest()
                self._unfinished -= not slow
                self._end_first_paint()

        def attempt(deliver: Callable[..., None]) -> None:
            try:
                with using_language(self.language):
                    outcome = work()
            except Cancelled:
                deliver(finish, None, None)
            except Exception as error:
                if self._document is not None and self._loop.is_closed():
                    return  # the server has stopped, and closed the project under this work
                deliver(finish, failed or self.warn, explain(error))
            else:
                deliver(finish, then, outcome)

        if quick:
            attempt(operator.call)
        elif self._document is None:
            attempt(self.on_screen)
        else:
            (_slow_threads if slow else _threads).submit(attempt, self.on_screen)

    def on_screen(self, callback: Callable[..., Any], *arguments: Any) -> None:
        """Call back where widgets may be changed. Safe from any thread; does nothing once the browser has left."""

        def call() -> None:
            if self._closed:
                return
            if self._is_opening():
                self.header.when_listening(call)
            else:
                with using_language(self.language), self._changing_at_once():
                    callback(*arguments)

        def schedule(document: Any) -> None:
            if document.session_context is not None:  # or the browser left a moment ago
                document.add_next_tick_callback(call)

        if self._document is None:
            call()
        elif not self._closed and not self._loop.is_closed():
            # Bokeh loses a callback that another thread adds while the document is being built or changed.
            self._loop.call_soon_threadsafe(schedule, self._document)

    @contextmanager
    def _changing_at_once(self) -> Iterator[None]:
        """Until a browser is ready, Panel puts changes off by a tick, in which the browser may fetch the document."""
        if self._document is None or pn.state._connected.get(self._document):
            yield
            return
        pn.state._connected[self._document] = True
        try:
            yield
        finally:
            pn.state._connected.pop(self._document, None)

    def _is_opening(self) -> bool:
        """Panel drops changes made after a browser has fetched the document and before it has drawn it."""
        if self._document is None or self._document.session_context is None or self.header.listening:
            return False
        session = self._document.session_context.session
        return session is not None and session.connection_count > 0

    def watch(self, topics: Iterable[str], callback: Callable[[], Any]) -> None:
        """Call back on screen whenever the project changes under a topic that starts with one of `topics`.

        A change since the visit began counts too, as the page may have read the project just before it.
        """
        prefixes = tuple(topics)

        def hear(topic: str) -> None:
            if topic.startswith(prefixes):
                self.on_screen(callback)

        self.on_close(self.workspace.subscribe(hear))
        if any(topic.startswith(prefixes) for topic in self._changed.copy()):
            self.on_screen(callback)

    def after_first_paint(self, callback: Callable[[], Any], *, first: bool = False) -> None:
        """Call back on screen once the browser shows the page: the time for work that the first look can spare.

        That look includes all work begun for it that is not `slow`, such as the map's colours.
        """
        if self._after_paint is None:
            self.on_screen(callback)
        else:
            self._after_paint.insert(0 if first else len(self._after_paint), callback)

    def _end_first_paint(self) -> None:
        if self._after_paint is not None and self.header.listening and not self._unfinished:
            callbacks, self._after_paint = self._after_paint, None
            for callback in callbacks:
                self.on_screen(callback)

    def on_close(self, callback: Callable[[], Any]) -> None:
        """Call back when the browser has left: the place to unsubscribe from anything shared."""
        if self._closed:
            callback()
        else:
            self._closers.append(callback)

    def close(self) -> None:
        self._closed = True
        while self._closers:
            self._closers.pop()()

    def announce(self, text: str) -> None:
        """Show a passing confirmation."""
        self.header.tell("toast", text=shown(text), kind="good")

    def warn(self, text: str) -> None:
        """Show a problem until it is dismissed."""
        self.header.tell("toast", text=shown(text), kind="bad")

    def warn_of_damage(self, results: Iterable[str]) -> None:
        """Name, once each, the unreadable tables, and the unreadable results that start with one of `results`."""
        topics, told = ("table:", *(f"result:{name}" for name in results)), set[str]()

        def tell() -> None:
            for topic, problem in self.project.damage().items():
                if topic.startswith(topics) and topic not in told:
                    told.add(topic)
                    self.warn(problem)

        self.watch(["damage:"], tell)
        self.after_first_paint(tell)

    def remember(self, name: str, value: object) -> None:
        """Keep a choice in the URL. The next visit finds it in `query`, as text that anyone may have edited."""
        self.query[name] = str(value)
        self.header.tell("remember", name=name, value=str(value))

    def keep_in_url(self, name: str, widget: Any) -> Any:
        """Start a selector or slider from the URL, and keep the URL up to date with it. Returns the widget."""
        wanted = self.query.get(name)
        if wanted is not None and hasattr(widget, "values"):
            widget.value = next((value for value in widget.values if str(value) == wanted), widget.value)
        elif wanted is not None:
            with suppress(ValueError):
                if widget.start <= float(wanted) <= widget.end:
                    widget.value = type(widget.value)(float(wanted))
        widget.param.watch(lambda event: self.remember(name, event.new), "value")
        return widget

    def link(self, page: str, **query: object) -> str:
        """The address of a page."""
        return "?" + urlencode({"page": page, **query})

    def go(self, page: str, **query: object) -> None:
        """Send the browser to a page."""
        self.header.tell("go", address=self.link(page, **query))

    def reload(self) -> None:
        """Build this page afresh, keeping its URL."""
        self.header.tell("reload")
