import queue
import sys
import threading
import time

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


def test_no_update_is_lost_when_threads_send_them_while_the_page_is_built(workspace):
    arrived, pages, updates = threading.Semaphore(0), 10, 60

    def build(workspace, viewer):
        context = Context(workspace, viewer)

        def send():
            for _ in range(updates):
                context.on_screen(arrived.release)
                time.sleep(0.0005)

        threading.Thread(target=send).start()
        return pn.Column(*(pn.widgets.Button() for _ in range(20)))

    with serving_here(workspace, build) as url:
        assert {requests.get(url).status_code for _ in range(pages)} == {200}
        assert all(arrived.acquire(timeout=30) for _ in range(pages * updates))


def test_a_page_hears_of_a_change_made_while_it_was_loading(workspace):
    heard = queue.Queue()

    def build(workspace, viewer):
        context = Context(workspace, viewer)
        workspace.project.save_setting("budget", 1)
        context.watch(["setting:other"], lambda: heard.put("other"))
        context.watch(["setting:budget"], lambda: heard.put("budget"))
        return pn.pane.Str("A page")

    with serving_here(workspace, build) as url:
        requests.get(url)
        assert heard.get(timeout=30) == "budget"


def test_the_rest_of_a_page_waits_for_the_map_but_not_for_slow_work(workspace):
    contexts, order, map_made, slow_done = [], queue.Queue(), threading.Event(), threading.Event()

    def build(workspace, viewer):
        contexts.append(context := Context(workspace, viewer))
        context.run(map_made.wait, lambda _: context.run(tuple, lambda _: order.put("map")))
        context.run(slow_done.wait, slow=True)
        context.after_first_paint(lambda: order.put("chart"))
        context.after_first_paint(lambda: order.put("side"), first=True)
        return context.header

    with serving_here(workspace, build) as url:
        requests.get(url)
        contexts[0].on_screen(lambda: (contexts[0].header._handle_msg("hello"), contexts[0].on_screen(map_made.set)))
        try:
            assert [order.get(timeout=60) for _ in range(3)] == ["map", "side", "chart"]
        finally:
            slow_done.set()
