import queue
import sys

import panel as pn
import requests

from lifelinemap_app.context import Context
from server_thread import serving_here


def test_a_page_is_served_while_another_thread_imports(workspace):
    names = ("half_imported_a", "half_imported_b")

    class Importing:
        """Python takes a module out of `sys.modules` for a moment as its import ends."""

        @property
        def __spec__(self):
            for name in names:
                sys.modules.pop(name, None)

    def build(*_):
        sys.modules.update(dict.fromkeys(names, Importing()))
        return pn.pane.Str("A page")

    try:
        with serving_here(workspace, build) as url:
            assert requests.get(url).status_code == 200
    finally:
        for name in names:
            sys.modules.pop(name, None)


def test_a_change_before_the_browser_connects_is_in_the_document_at_once(workspace):
    """One that waited for the next tick could come just after the browser's fetch, and would never be sent."""
    contexts, in_document, pane = [], queue.Queue(), pn.pane.Str("Loading")

    def build(workspace, viewer):
        contexts.append(Context(workspace, viewer))
        return pane

    def show():
        pane.object = "Ready"
        in_document.put(pn.state.curdoc.roots[0].text)

    with serving_here(workspace, build) as url:
        requests.get(url)
        contexts[0].on_screen(show)
        assert "Ready" in in_document.get(timeout=60)
