"""The frame around every page: it reads the URL, picks the language, and loads the page off the event loop."""

import logging
import time
import warnings
import zlib
from collections.abc import Iterable
from importlib import import_module
from typing import Any

import panel as pn

from lifelinemap.messages import Message
from lifelinemap_app import inventories
from lifelinemap_app.context import Context
from lifelinemap_app.kit import layout, markup
from lifelinemap_app.language import LANGUAGES, preferred_language, set_language, t
from lifelinemap_app.page import ANALYSES, ENTRIES, OVERVIEW, TOOLS, Entry, Page, analyses
from lifelinemap_app.scripts import shortcuts
from lifelinemap_app.server.bundles import SCRIPTS_COOKIE
from lifelinemap_app.server.compiling import COMPILING
from lifelinemap_app.viewer import Viewer
from lifelinemap_app.workspace import Workspace

LANGUAGE_COOKIE = "lifelinemap_language"
_SCRIPTS_SECONDS = 0.2
_STYLES = ["assets/styles/text.css", "assets/styles/app.css"]
# The shortcuts replace Panel's module loader. Without a viewport a phone lays the page out 980 px wide and shrinks it.
_TEMPLATE = """
{% block js_resources %}
{% for line in bokeh_js.splitlines() if "es-module-shims" not in line %}{{ line }}
{% endfor %}
<script src="static/js/shortcuts.js?v=VERSION"></script>
{% endblock %}
{% block postamble %}<meta name="viewport" content="width=device-width, initial-scale=1">{% endblock %}
""".replace("VERSION", f"{zlib.crc32(shortcuts().encode()):x}")

# A browser learns the kinds of component when it fetches the document, which may be before its page is imported.
COMPONENT_MODULES = (
    "kit.rows",
    "kit.large_chart",
    "explore.drawer",
    "maps.view",
    "importing.upload",
    "pages.present.page",
    "pages.projects",
)
for _module in COMPONENT_MODULES:
    import_module(f"lifelinemap_app.{_module}")

_log = logging.getLogger(__name__)
# The browser answers for a widget that arrived after the page did by describing it again. No harm comes of it.
warnings.filterwarnings("ignore", "reference already known")
pn.config.respect_explicit_sizing = True  # the stylesheet decides what stretches
pn.config.browser_info = False  # nothing here asks, and finding out starts WebGL


def build_app(workspace: Workspace, viewer: Viewer) -> Any:
    """One browser's page."""
    query = {name: values[-1].decode(errors="replace") for name, values in pn.state.session_args.items()}
    entry = ENTRIES.get(query.get("page", ""), OVERVIEW)
    pn.extension(css_files=_STYLES)
    pn.state.curdoc.template = _TEMPLATE
    language = _language(query)
    set_language(pn.state.curdoc, language)
    context = Context(workspace, viewer, language, query)
    context.header.content = _header_content(context, entry)
    _follow_inventories(context, entry)
    _follow_compiling(context)
    context.watch(["project"], context.reload)
    context.warn_of_damage(entry.results)
    body = layout.column(layout.Block(markup.busy(t("Loading…"))), style="body")
    # Building the page holds up the event loop, from which a new browser needs its scripts first.
    show_at = time.monotonic() + (0 if SCRIPTS_COOKIE in pn.state.cookies else _SCRIPTS_SECONDS)

    def load() -> tuple[Page, Any]:
        page = entry.page()
        loaded = page, page.load(context)
        time.sleep(max(show_at - time.monotonic(), 0))
        return loaded

    def show(loaded: tuple[Page, Any]) -> None:
        body.objects = [loaded[0].view(context, loaded[1])]

    def refuse(reason: Message) -> None:
        body.objects = [layout.empty_page(context, t("This page cannot be shown yet"), reason)]

    context.run(load, show, failed=refuse)
    return layout.column(context.header, body, style="app")


def import_pages(workspace: Workspace) -> None:
    """Ahead of the first visitor."""
    _known_pages(workspace)[:] = analyses(workspace.project)
    for entry in ENTRIES.values():
        entry.page()


def warm_up(workspace: Workspace, keys: Iterable[str]) -> None:
    """Load and work out what these pages need, so that no visitor waits for it."""
    for entry in (ENTRIES[key] for key in keys):
        try:
            if prepare := entry.page().warm_up:
                prepare(workspace)
        except Exception:
            # The page itself will tell its visitor what is wrong.
            _log.debug("Could not warm up %s", entry.key, exc_info=True)


def _language(query: dict[str, str]) -> str:
    for choice in (query.get("lang"), pn.state.cookies.get(LANGUAGE_COOKIE)):
        if choice in LANGUAGES:
            return choice
    headers = {name.lower(): value for name, value in pn.state.headers.items()}
    return preferred_language(headers.get("accept-language", ""))


def _follow_inventories(context: Context, current: Entry) -> None:
    """The menu starts with the pages that were last known, as finding them out may block."""

    def show(found: list[Entry]) -> None:
        _known_pages(context.workspace)[:] = found
        content = _header_content(context, current)
        if content != context.header.content:
            context.header.content = content
            context.header.tell("pages", pages=content["pages"], title=content["title"])

    def look() -> None:
        context.run(lambda: analyses(context.project), show, key=context.header)

    context.after_first_paint(look)
    context.watch([f"table:{inventories.FIRST}", f"setting:{inventories.SETTING}"], look)


def _follow_compiling(context: Context) -> None:
    said = ""

    def show() -> None:
        nonlocal said
        text = t("Preparing {share:.0%}", share=COMPILING.share) if COMPILING.running else ""
        if text != said:
            said = text
            hint = t("The calculations are being compiled, once. You can work meanwhile, but a first result is slower.")
            context.header.tell("preparing", text=text, hint=hint)

    context.on_close(COMPILING.subscribe(lambda: context.on_screen(show)))
    if COMPILING.running:
        context.after_first_paint(show)


def _known_pages(workspace: Workspace) -> list[Entry]:
    return workspace.shared("pages", lambda _: list(ANALYSES))


def _header_content(context: Context, current: Entry) -> dict[str, Any]:
    def links(entries: tuple[Entry, ...]) -> list[dict[str, Any]]:
        return [{"text": t(e.title), "address": context.link(e.key), "current": e is current} for e in entries]

    pages = tuple(_known_pages(context.workspace))
    current = next((entry for entry in pages if entry.key == current.key), current)
    plain = {"people": t("People")} if context.viewer.is_admin and context.viewer.name else {}
    other = next(code for code in LANGUAGES if code != context.language)
    return {
        "title": t(current.title),
        "pages": links((OVERVIEW, *pages)),
        "tools": [
            *links(TOOLS),
            *({"text": text, "address": address, "current": False} for address, text in plain.items()),
        ],
        "project": context.project.name,
        "role": "" if context.can_write else t("View only"),
        "account": context.viewer.name,
        "language": context.language,
        "other": {"code": other, "text": LANGUAGES[other], "cookie": LANGUAGE_COOKIE},
        "words": {
            "menu": t("Menu"),
            "dismiss": t("Dismiss"),
            "logout": t("Log out"),
            "lost": t("Connection lost. Nothing you enter now is saved. Reconnecting…"),
        },
    }
