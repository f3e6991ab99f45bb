"""From a click on "Damaged" to the new colours on screen, in Chromium, by size of network and against a release.

`LIFELINEMAP_RELEASE_PYTHON` names a Python that has the earlier release installed.
"""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from benchmarks.measuring import Figure
from lifelinemap.io.table import Table
from lifelinemap.io.tables.reading import read_table
from lifelinemap.project.project import Project
from lifelinemap.project.report import NewReport
from lifelinemap.resources import SAMPLES
from lifelinemap_app.maps.shapes import Shapes
from tests.driving import Visit, chromium, free_port, listening, serving

SMALL, LARGE = 5000, 200_000
EARLIER_REPORTS = 100
CLICKS = 7
_CRS = "EPSG:6677"
_QUIET_MS = 1500

# The clock runs in the browser: from the press, until the frame after the new picture has been decoded and drawn.
_START_CLOCK = """frame => {
  window.repaint = new Promise((done) => {
    let pressed
    addEventListener("pointerup", () => (pressed = performance.now()), {once: true, capture: true})
    const watcher = new MutationObserver(() => {
      if (pressed === undefined) return
      watcher.disconnect()
      requestAnimationFrame(() => requestAnimationFrame(() => done(performance.now() - pressed)))
    })
    watcher.observe(frame, {attributeFilter: ["data-pictured"]})
  })
}"""


def street_grid(count: int, rng: np.random.Generator) -> Table:
    """Synthetic mains of about 90 m on a crooked grid, with a prior column."""
    side = int(np.ceil(np.sqrt(count / 2))) + 1
    corners = np.stack(np.meshgrid(*[90.0 * np.arange(side)] * 2), axis=-1) + rng.normal(0, 12, (side, side, 2))
    pairs = [(corners[:, :-1], corners[:, 1:]), (corners[:-1], corners[1:])]
    ends = np.concatenate([np.stack(pair, axis=2).reshape(-1, 2, 2) for pair in pairs])[:count]
    lines, (easting, northing) = gpd.GeoSeries(shapely.linestrings(ends), crs=_CRS), ends.mean(axis=1).T
    middles = lines.centroid.to_crs(4326)
    prior = np.minimum(0.04 * np.exp(np.sin(easting / 1500) * np.cos(northing / 2100) + rng.normal(0, 0.5, count)), 0.9)
    columns = {"id": [f"P{row}" for row in range(count)], "prior": prior, "easting": easting, "northing": northing}
    return Table("synthetic grid", pd.DataFrame(columns).assign(lon=middles.x, lat=middles.y), lines, _CRS)


def repaint_ms(browser, count: int, folder: Path) -> float:
    rng = np.random.default_rng(count)
    network, project = street_grid(count, rng), Project.create(folder)
    project.save_table("mains", network)
    links = rng.choice(count, EARLIER_REPORTS + CLICKS + 1, replace=False)
    found = ["damaged" if rng.random() < 0.15 else "intact" for _ in range(EARLIER_REPORTS)]
    project.reports.add_all([NewReport(status, f"P{link}") for status, link in zip(found, links, strict=False)])
    project.close()

    with serving(folder) as url:
        return clicks_ms(browser, url, network.geometry[links[EARLIER_REPORTS:]])


def town_ms(browser, python: str, folder: Path) -> float:
    """On the sample town, which that Python's release makes for itself."""
    mains, port = read_table(SAMPLES / "mains.gpkg"), free_port()
    links = mains.frame.query("district == 'Ekimae'")["length_m"].nlargest(CLICKS + 1).index
    words = [python, "-P", "-m", "lifelinemap", "serve", str(folder), "--port", str(port), "--no-browser"]
    with listening(words, port, {"LIFELINEMAP_HOME": f"{folder}-home", "LIFELINEMAP_PREPARE": "0"}) as url:
        return clicks_ms(browser, url, mains.geometry[links])


def clicks_ms(browser, url: str, mains: gpd.GeoSeries) -> float:
    """The median over these mains, after the first."""
    visit, times = Visit(browser, url), []
    page = visit.open("earthquake")
    page.get_by_text("Where to look next").wait_for()
    for place in Shapes(mains).centres(np.arange(len(mains))):
        visit.click_map(*place)
        _wait_until_still(visit)
        if page.get_by_role("button", name="Damaged", exact=True).is_visible():  # or the legend was in the way
            visit.map.evaluate(_START_CLOCK)
            page.get_by_role("button", name="Damaged", exact=True).click()
            times.append(page.evaluate("window.repaint"))
            page.get_by_role("button", name="Close").click()
    visit.context.close()
    return float(np.median(times[1:]))


def _wait_until_still(visit: Visit) -> None:
    """So that the last report's settled map is not taken for the answer to the next."""
    seen = None
    while seen != (seen := visit.map.get_attribute("data-pictured")):
        visit.page.get_by_text("90% range").first.wait_for()
        visit.page.wait_for_timeout(_QUIET_MS)


def against_release(browser, release: str, folder: Path) -> Figure:
    ours, theirs = town_ms(browser, sys.executable, folder / "ours"), town_ms(browser, release, folder / "release")
    result, aim = f"{ours:,.0f} ms: {theirs / ours:.1f}× as fast", ("5×", theirs >= 5 * ours)
    return Figure("The sample town", result, "3×", theirs >= 3 * ours, aim, f"Release 0.1.0 {theirs:,.0f} ms")


def by_size(browser, folder: Path) -> Figure:
    small, large = (repaint_ms(browser, count, folder / str(count)) for count in (SMALL, LARGE))
    what = f"{LARGE:,} synthetic links, {EARLIER_REPORTS} earlier reports"
    result, baseline = f"{large:,.0f} ms: {large / small:.1f}× the time", f"{SMALL:,} links {small:,.0f} ms"
    return Figure(what, result, "at most 3×", large <= 3 * small, baseline=baseline)


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        if release := os.environ.get("LIFELINEMAP_RELEASE_PYTHON"):
            yield against_release(browser, release, Path(folder))
        yield by_size(browser, Path(folder))
