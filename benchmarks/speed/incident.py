"""The incident room on the sample town: how fast a report reaches every screen, and whether memory comes back."""

import asyncio
import itertools
import json
import signal
import sqlite3
import statistics
import tempfile
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, closing
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from playwright.async_api import async_playwright
from tornado.httpclient import AsyncHTTPClient

from benchmarks.measuring import Figure
from benchmarks.screens import Screen
from tests.driving import PATIENCE_MS, WIDE, chromium_path, serving

VIEWERS, REPORTS, VISITS, BURST = 20, 7, 6, 1000
_PAINT = '"attr":"paint"'
_AFTER_NEXT_PAINT = """frame => { window.painted = new Promise(done => {
    const observer = new MutationObserver(() => {
        observer.disconnect()
        requestAnimationFrame(() => setTimeout(done))
    })
    observer.observe(frame, {attributeFilter: ["data-painted"]})
})}"""


def measure() -> Iterator[Figure]:
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Path(folder) / "town", module="benchmarks.gauged_server") as url,
    ):
        server = next(child for child in psutil.Process().children() if "serve" in child.cmdline())
        yield from asyncio.run(Room(url, server).measure(Path(folder)))


class Room:
    def __init__(self, url: str, server: psutil.Process) -> None:
        self._url, self._server = url, server
        self._numbers = itertools.count(1)

    async def measure(self, folder: Path) -> list[Figure]:
        async with self.viewers(1):
            await self.post()
        memory = await self.memory(folder)
        async with self.browser() as frame:
            drawn_alone = await self.delay([], frame)
        async with self.viewers(1) as screens:
            sent_alone = await self.delay(screens)
        async with self.viewers(VIEWERS - 1) as screens:
            async with self.browser() as frame, self.sewer_fit() as fit:
                drawn = await self.delay(screens, frame, fit)
            async with self.viewers(1) as last, self.sewer_fit() as fit:
                sent = await self.delay(screens + last, fit=fit)
        return [
            _against_one_viewer(f"A report drawn on the last of {VIEWERS} screens during a fit", drawn, drawn_alone, 5),
            _against_one_viewer("The server's part", sent, sent_alone, 3, ("1.5×", sent <= 1.5 * sent_alone)),
            *memory,
            await self.burst(folder),
        ]

    async def delay(self, screens: list[Screen], frame: Any = None, fit: "SewerFit | None" = None) -> float:
        """Median seconds from posting a report until the last viewer has it."""
        delays: list[float] = []
        while len(delays) < REPORTS:
            await self.settled(screens)
            if fit:
                await fit.start()
            if frame:
                await frame.evaluate(_AFTER_NEXT_PAINT)
            start = time.perf_counter()
            note = await self.post()
            arrivals = [await screen.time_of(text, start) for screen in screens for text in (note, _PAINT)]
            if frame:
                await frame.evaluate("() => window.painted")
                arrivals.append(time.perf_counter())
            if fit is None or fit.is_running:
                delays.append(max(arrivals) - start)
        return statistics.median(delays)

    async def settled(self, screens: list[Screen]) -> None:
        """Wait out the redraws that follow a report, so that none is taken for the next report's."""
        await asyncio.sleep(1.2)
        while any(screen.received for screen in screens):
            for screen in screens:
                screen.received.clear()
            await asyncio.sleep(0.5)

    async def memory(self, folder: Path) -> list[Figure]:
        await self.rest()
        before, full, after = await self.gauges(folder), [], []
        for _ in range(VISITS):
            async with self.viewers(VIEWERS) as screens:
                note = await self.post()
                await screens[-1].time_of(note)
                full.append(await self.gauges(folder))
            await self.rest()
            after.append(await self.gauges(folder))
        start, rise, kept = np.array(before), np.max(full, axis=0) - before, np.subtract(after[-1], before)
        return [
            Figure(
                f"The server's memory, as {VIEWERS} viewers come and go {VISITS} times",
                f"{start[1]:,.0f} MB; {rise[1]:,.0f} MB more with them; it keeps {kept[1]:,.0f} MB",
                "Python frees all but a quarter of the rise",
                bool(kept[0] < rise[0] / 4),
            )
        ]

    async def rest(self) -> None:
        await asyncio.sleep(7)
        while await asyncio.to_thread(self._server.cpu_percent, 0.5) > 10:
            pass

    async def gauges(self, folder: Path) -> tuple[float, float]:
        """Thousands of allocated blocks, and resident megabytes."""
        self._server.send_signal(signal.SIGUSR1)
        await asyncio.sleep(1)
        return int((folder / "town.blocks").read_text()) / 1e3, self._server.memory_info().rss / 1e6

    async def burst(self, folder: Path) -> Figure:
        async def client() -> None:
            for _ in range(BURST // 10):
                await self.post()

        start = time.perf_counter()
        await asyncio.gather(*(client() for _ in range(10)))
        seconds, bare_seconds = time.perf_counter() - start, _bare_commits_seconds(folder)
        return Figure(
            f"{BURST:,} reports from 10 clients, each flushed to disk",
            f"{seconds:.1f} s",
            baseline=f"Bare SQLite commits {bare_seconds:.2f} s",
        )

    async def post(self) -> str:
        """Report on a new link. Returns the report's note."""
        number = next(self._numbers)
        report = {"id": f"W{number * 37 % 5000 + 1:04d}", "status": "intact" if number % 4 else "damaged"}
        report["note"] = note = f"note {number}."
        await AsyncHTTPClient().fetch(f"{self._url}api/reports", method="POST", body=json.dumps(report))
        return note

    @asynccontextmanager
    async def viewers(self, count: int) -> AsyncIterator[list[Screen]]:
        screens = [await Screen().open(self._url, "page=earthquake") for _ in range(count)]
        for screen in screens:
            await screen.time_of("Where to look next")
        yield screens
        for screen in screens:
            screen.close()

    @asynccontextmanager
    async def browser(self) -> AsyncIterator[Any]:
        """The map's element in a real browser."""
        async with async_playwright() as playwright:
            browser = await playwright.chromium.launch(executable_path=chromium_path(), args=["--disable-gpu"])
            page = await browser.new_page(viewport=WIDE, locale="en-GB")
            await page.goto(f"{self._url}?page=earthquake")
            await page.get_by_text("Where to look next").wait_for(timeout=PATIENCE_MS)
            yield await page.locator(".frame[data-painted]").first.element_handle(timeout=PATIENCE_MS)
            await browser.close()

    @asynccontextmanager
    async def sewer_fit(self) -> AsyncIterator["SewerFit"]:
        planner = await Screen().open(self._url, "page=sewers&tab=settings")
        fit = SewerFit(planner, await planner.model("label", "Fit the forecast"))
        yield fit
        await fit.cancel()
        planner.close()


class SewerFit:
    """A planner who presses the button on the Sewers page, and again whenever the fit ends."""

    def __init__(self, planner: Screen, button: str) -> None:
        self._planner, self._button = planner, button
        self._shown = f'{{"id":"{button}"}},"attr":"visible","new":'

    @property
    def is_running(self) -> bool:
        changes = [message for _, message in self._planner.received if self._shown in message]
        return bool(changes) and changes[-1].rpartition(self._shown)[2].startswith("false")

    async def start(self) -> None:
        if not self.is_running:
            await self._press(self._button, "false")
            await asyncio.sleep(1)

    async def cancel(self) -> None:
        if self.is_running:
            await self._press(await self._planner.model("label", "Cancel"), "true")

    async def _press(self, button: str, shown: str) -> None:
        pressed = time.perf_counter()
        self._planner.event("button_click", model={"id": button})
        await self._planner.time_of(self._shown + shown, pressed)


def _against_one_viewer(
    what: str, seconds: float, alone: float, most: int, aim: tuple[str, bool] | None = None
) -> Figure:
    result, baseline = f"{seconds * 1e3:.0f} ms: {seconds / alone:.1f}×", f"One idle viewer {alone * 1e3:.0f} ms"
    return Figure(what, result, f"at most {most}×", seconds <= most * alone, aim, baseline)


def _bare_commits_seconds(folder: Path) -> float:
    with closing(sqlite3.connect(folder / "bare.sqlite", isolation_level=None)) as connection:
        connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE log (entry)")
        start = time.perf_counter()
        for number in range(BURST):
            connection.execute("INSERT INTO log VALUES (?)", (number,))
        return time.perf_counter() - start
