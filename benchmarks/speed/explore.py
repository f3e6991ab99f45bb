"""From a filter, a sort or a selection to the screen, in Chromium, on a small network and a large one."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measuring import Figure
from benchmarks.speed.repaint import LARGE, SMALL, street_grid
from lifelinemap.project.project import Project
from tests.driving import Visit, chromium, serving

REPEATS = 7
_QUIET_MS = 700

# The clock runs in the browser: from the release of the button until the frame after the table, and the map if it
# changes, have been drawn.
_START_CLOCK = """(table, frame) => {
  window.repaint = new Promise((done) => {
    let pressed
    addEventListener("pointerup", () => (pressed = performance.now()), {once: true, capture: true})
    const drawn = (node, mark) =>
      new Promise((seen) => new MutationObserver(seen).observe(node, {attributeFilter: [mark]}))
    Promise.all([drawn(table, "data-drawn"), frame && drawn(frame, "data-pictured")]).then(() =>
      requestAnimationFrame(() => requestAnimationFrame(() => done(performance.now() - pressed))))
  })
}"""


def _timings(browser, count: int, folder: Path) -> dict[str, float]:
    """Median milliseconds of each action."""
    rng = np.random.default_rng(count)
    network, project = street_grid(count, rng), Project.create(folder)
    own = {"material": rng.choice(["concrete", "PVC", "clay"], count), "install_year": rng.integers(1940, 2020, count)}
    project.save_table("mains", replace(network, frame=network.frame.assign(**own)))
    project.close()
    with serving(folder) as url:
        visit = Visit(browser, url)
        page = visit.open("overview")
        page.get_by_role("button", name="Explore").click()
        page.get_by_text(f"All {count:,}").wait_for()

        def timed(act: Callable[[int], None], repaints_map: bool = True) -> float:
            times = []
            for turn in range(REPEATS + 1):
                page.wait_for_timeout(_QUIET_MS)
                page.locator(".explorer").evaluate(_START_CLOCK, visit.map.element_handle() if repaints_map else None)
                act(turn)
                times.append(page.evaluate("window.repaint"))
            return float(np.median(times[1:]))

        def draw_box(turn: int) -> None:
            page.get_by_role("button", name="Select a box").dispatch_event("click")
            page.mouse.move(350 + 10 * turn, 200)
            page.mouse.down()
            page.mouse.move(650, 450)
            page.mouse.up()

        headings = ("Id", "Year installed", "prior", "Material")
        found = {
            "sort": timed(lambda turn: page.get_by_role("button", name=headings[turn % 4], exact=True).click(), False)
        }
        page.get_by_role("button", name="Filter: Material").click()
        page.get_by_role("checkbox", name="clay").check()
        found["filter"] = timed(lambda _: page.get_by_role("checkbox", name="PVC").click())
        found["selection"] = timed(draw_box)
        visit.context.close()
    return found


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        small, large = (_timings(browser, count, Path(folder) / str(count)) for count in (SMALL, LARGE))
    for action, large_ms in large.items():
        is_met = large_ms <= 2 * small[action]
        yield Figure(f"A {action}", f"{large_ms:,.0f} ms", "at most 2×", is_met, baseline=f"{small[action]:,.0f} ms")
