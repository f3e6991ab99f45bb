import asyncio
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

from benchmarks.screens import Screen
from lifelinemap_app import shell
from lifelinemap_app.pages.earthquake.desk import Desk
from server_thread import serving_here


def test_nothing_keeps_a_page_alive_after_its_browser_has_left(workspace, monkeypatch):
    desks, catch_up = weakref.WeakSet(), Desk.catch_up
    monkeypatch.setattr(Desk, "catch_up", lambda desk: (desks.add(desk), catch_up(desk)))

    async def visit(url):
        screens = [await Screen().open(f"{url}/", "page=earthquake") for _ in range(3)]
        for screen in screens:
            await screen.time_of("Where to look next")
        assert len(desks) == 3
        for screen in screens:
            screen.close()

    with serving_here(workspace, shell.build_app) as url, ThreadPoolExecutor(1) as pool:
        pool.submit(asyncio.run, visit(url)).result()
        deadline = time.monotonic() + 60
        while desks and time.monotonic() < deadline:
            time.sleep(0.1)
    assert not desks
