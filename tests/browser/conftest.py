import os
from contextlib import ExitStack
from functools import partial

import pytest

from driving import WIDE, Visit, chromium, chromium_path
from server_process import serving


@pytest.fixture(scope="session")
def chromium_found():
    if chromium_path() is None:
        if os.environ.get("LIFELINEMAP_REQUIRE_BROWSER"):
            pytest.fail("Chromium is not installed")
        pytest.skip("Chromium is not on PATH, and LIFELINEMAP_CHROMIUM does not name it")


@pytest.fixture(scope="module")
def browser(chromium_found):
    """One per file: while Playwright runs, no other test could start an event loop."""
    with chromium() as running:
        # Without a graphics card, a spinner takes a fifth of a core.
        running.new_context = partial(running.new_context, reduced_motion="reduce")
        yield running


@pytest.fixture(scope="session")
def town(chromium_found, tmp_path_factory):
    """The URL of a server on the sample town. Tests share it, so one that replaces data starts its own."""
    with serving(tmp_path_factory.mktemp("served") / "town") as url:
        yield url


@pytest.fixture
def visit(browser):
    """Open tabs with `visit(url)`. Each must end with a clean console and no outside request."""
    visits = []
    with ExitStack() as stack:

        def start(url, size=WIDE, *, errors_expected=False, **options):
            tab = Visit(browser, url, size, **options)
            stack.callback(tab.context.close)
            visits.append((tab, errors_expected))
            return tab

        yield start
        for tab, errors_expected in visits:
            assert tab.outside == []
            assert errors_expected or tab.errors == []
