"""The scripts of every page, compressed once for all visitors and kept by their browsers."""

import asyncio
import gzip
from functools import cache
from pathlib import Path
from typing import Any

from bokeh.settings import settings
from panel.io.resources import DIST_DIR

from lifelinemap_app.scripts import shortcuts
from lifelinemap_app.server.gate import NotFound
from lifelinemap_app.server.route import Route

SCRIPTS_COOKIE = "lifelinemap_scripts"
"""Marks a browser that has fetched them."""


def routes() -> list[tuple[Any, ...]]:
    return [
        (r"/static/js/(bokeh(?:-widgets|-tables)?\.min\.js)", _Bundle, {"folder": settings.bokehjs_path() / "js"}),
        (r"/static/extensions/panel/(panel\.min\.js)", _Bundle, {"folder": DIST_DIR}),
        (r"/static/js/shortcuts\.js", _Shortcuts),
    ]


class _Script(Route):
    async def send_script(self, source: Path | str) -> None:
        if "v" in self.request.query_arguments:  # the address changes with the version
            self.set_header("Cache-Control", "private, max-age=31536000, immutable")
        self.send_packed("text/javascript; charset=utf-8", await asyncio.to_thread(_packed, source))


class _Bundle(_Script):
    def initialize(self, folder: Path) -> None:
        self._folder = folder

    async def get(self, name: str) -> None:
        if not (self._folder / name).is_file():
            raise NotFound
        await self.send_script(self._folder / name)


class _Shortcuts(_Script):
    async def get(self) -> None:
        self.set_cookie(SCRIPTS_COOKIE, "kept", expires_days=365, httponly=True, samesite="Lax")
        await self.send_script(shortcuts())


@cache
def _packed(source: Path | str) -> bytes:
    return gzip.compress(source.read_bytes() if isinstance(source, Path) else source.encode(), 6)
