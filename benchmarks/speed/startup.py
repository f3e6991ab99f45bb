"""How long a visitor waits for the first map, beside an empty Panel page in the same browser."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from pathlib import Path

import psutil

from benchmarks.measuring import Figure, best_seconds
from lifelinemap_app.page import ENTRIES
from tests.driving import Visit, chromium, free_port, listening, serving

VISITS = 7
_LOOK_SECONDS, _QUIET_SHARE = 0.2, 0.25
PAGES = ("overview", "earthquake", "sewers", "decks", "motion", "missing")
EMPTY_PAGE = """
import sys, panel as pn
pn.serve(lambda: pn.pane.HTML('<h1>Empty</h1>'), address='127.0.0.1', port=int(sys.argv[1]), show=False,
         verbose=False, websocket_origin='127.0.0.1:' + sys.argv[1])
"""
# Looks every frame, through shadow roots, and gives the time since navigation of the frame after it appears.
WHEN_PAINTED = """(selector) => new Promise((resolve) => {
  const find = (root) => root.querySelector(selector)
    || [...root.querySelectorAll("div")].some((node) => node.shadowRoot && find(node.shadowRoot))
  const look = () => find(document) ? requestAnimationFrame(() => setTimeout(() => resolve(performance.now())))
    : requestAnimationFrame(look)
  look()
})"""


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder, chromium() as browser, empty_panel() as empty_url:
        with serving(Path(folder) / "town") as url:  # the first run, which compiles
            for page in PAGES:
                Visit(browser, url).open(page).context.close()
        with serving(Path(folder) / "town") as url:
            wait_until_quiet()
            for page in PAGES:
                visits = [(empty_url, "h1"), (f"{url}?page={page}", ".frame[data-painted]")]
                # In turns, so that both meet the same load on the machine.
                times = [[first_paint_s(browser, *visit) for visit in visits] for _ in range(VISITS + 1)]
                empty, ours = map(statistics.median, zip(*times[1:], strict=True))
                result, aim = f"{ours:.2f} s: {ours / empty:.2f}×", ("1.2×", ours <= 1.2 * empty)
                yield Figure(
                    str(ENTRIES[page].title), result, "at most 1.5×", ours <= 1.5 * empty, aim, f"{empty:.2f} s"
                )
    bare = best_seconds(lambda: subprocess.run([sys.executable, "-c", "pass"], check=True))
    words = [sys.executable, "-m", "lifelinemap", "--help"]
    helped = best_seconds(lambda: subprocess.run(words, check=True, capture_output=True))
    yield Figure("`lifelinemap --help`", f"{helped:.2f} s", baseline=f"Python alone {bare:.2f} s")


def first_paint_s(browser, url: str, selector: str) -> float:
    visit = Visit(browser, url)
    visit.page.goto(url, wait_until="commit")
    seconds = visit.page.evaluate(WHEN_PAINTED, selector) / 1000
    visit.context.close()
    wait_until_quiet()
    return seconds


def wait_until_quiet() -> None:
    """Until the servers and the browser have finished what they began for the last visitor, or for a minute."""
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        before = _children_seconds()
        time.sleep(_LOOK_SECONDS)
        if abs(_children_seconds() - before) < _QUIET_SHARE * _LOOK_SECONDS:
            return


def _children_seconds() -> float:
    seconds = 0.0
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            seconds += sum(child.cpu_times()[:4])
    return seconds


def empty_panel() -> AbstractContextManager[str]:
    port = free_port()
    return listening([sys.executable, "-c", EMPTY_PAGE, str(port)], port)
