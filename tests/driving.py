"""A real server and a real Chromium, for browser tests and benchmarks."""

import io
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

import numpy as np
from PIL import Image

WIDE = {"width": 1440, "height": 900}
NARROW = {"width": 390, "height": 844}
TABLET = {"width": 820, "height": 1180}
"""`Visit` emulates a real device, with touch, at this size and smaller."""
PATIENCE_MS = 120_000
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
# The address bar's pop-ups are web pages, which cost each new window a second of work.
_UNUSED_FEATURES = "WebUIOmniboxPopup,WebUIOmniboxAimPopup,PreloadTopChromeWebUI,SpareRendererForSitePerProcess"
# Chromium heeds only the last such list, so these of Playwright's are said again.
_UNUSED_FEATURES += ",AimEnabled,AvoidUnnecessaryBeforeUnloadCheckSync,DestroyProfileOnBrowserClose,HttpsUpgrades"
_UNUSED_FEATURES += ",LensOverlay,MediaRouter,NetworkTimeServiceQuerying,OptimizationHints,PaintHolding"
_UNUSED_FEATURES += ",PreconnectToSearch,ThirdPartyStoragePartitioning,AvoidCorsURLLoaderRestartOnRedirect"


def chromium_path():
    names = [os.environ.get("LIFELINEMAP_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    switches = [*_QUIET, f"--disable-features={_UNUSED_FEATURES}"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=switches)
        try:
            yield browser
        finally:
            browser.close()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def serving(project, *flags, port=None, module="lifelinemap", start=subprocess.Popen, **variables):
    """Run `lifelinemap serve` on a project folder; one that does not exist becomes the sample town. Yields its URL."""
    port = port or free_port()
    words = [sys.executable, "-m", module, "serve", str(project), "--port", str(port), "--no-browser", *flags]
    # Each of these servers would otherwise start compiling every kernel.
    variables = {"LIFELINEMAP_HOME": f"{project}-home", "LIFELINEMAP_PREPARE": "0", **variables}
    return listening(words, port, variables, start)


@contextmanager
def listening(words, port, variables=None, start=subprocess.Popen):
    """Run a server for the length of the block. Yields its URL."""
    process = start(words, env={**os.environ, **(variables or {})})
    try:
        wait_for_port(port, process)
        yield f"http://127.0.0.1:{port}/"
    finally:
        process.kill()
        process.wait()


def wait_for_port(port, process):
    deadline = time.monotonic() + PATIENCE_MS / 1000
    while time.monotonic() < deadline and process.poll() is None:
        try:
            socket.create_connection(("127.0.0.1", port), timeout=1).close()
            return
        except OSError:
            time.sleep(0.1)
    raise RuntimeError("the server did not start")


class Visit:
    """One person's browser tab. It notes every console error and every request that leaves the machine."""

    def __init__(self, browser, url, size=WIDE, **options):
        self.url = url
        self.errors, self.outside = [], []
        # A phone lays a page out by its viewport tag, where a narrow window would hide the lack of one.
        is_mobile = size["width"] <= TABLET["width"]
        defaults = {"locale": "en-GB", "is_mobile": is_mobile, "has_touch": is_mobile}
        self.context = browser.new_context(viewport=size, **defaults | options)
        self.context.set_default_timeout(PATIENCE_MS)
        self.page = self.context.new_page()
        self.page.on("console", lambda entry: entry.type == "error" and self._note_error(entry))
        self.page.on("pageerror", lambda error: self.errors.append(error.stack or str(error)))
        self.page.on("request", self._note_request)

    def _note_error(self, entry):
        self.errors.append(f"{entry.text} {entry.location['url']}")

    def _note_request(self, request):
        address = urlsplit(request.url)
        if address.scheme in ("http", "https") and address.hostname not in ("127.0.0.1", "localhost"):
            self.outside.append(request.url)

    def open(self, page, query="", *, with_map=True):
        self.page.goto(f"{self.url}?page={page}{'&' if query else ''}{query}")
        (self.map if with_map else self.page.locator("h1").first).wait_for()
        return self.page

    @property
    def map(self):
        """The first map, once it is painted."""
        return self.page.locator(".frame[data-painted][data-bounds]").first

    def click_map(self, x, y):
        """Click at map coordinates, such as `Shapes(table.geometry).centres([row])[0]`."""
        west, south, east, north = map(float, self.map.get_attribute("data-bounds").split(","))
        box = self.map.bounding_box()
        left, top = (x - west) / (east - west) * box["width"], (north - y) / (north - south) * box["height"]
        self.page.mouse.click(box["x"] + left, box["y"] + top)

    def map_pixels(self):
        return np.asarray(Image.open(io.BytesIO(self.map.screenshot())).convert("RGB"), dtype=int)
