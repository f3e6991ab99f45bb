"""The whole project as one file, down and up. Both directions are streamed, never held in memory."""

import asyncio
import tempfile
from contextlib import suppress
from typing import Any, BinaryIO

from tornado.iostream import StreamClosedError
from tornado.web import stream_request_body

from lifelinemap.project.archive import SUFFIX, write_archive
from lifelinemap_app.server.route import Route
from lifelinemap_app.workspace import Workspace

_PIECE_BYTES = 2**20


def routes(workspace: Workspace) -> list[tuple[Any, ...]]:
    return [("/api/project", _ProjectFile, {"workspace": workspace})]


@stream_request_body
class _ProjectFile(Route):
    def initialize(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._file: BinaryIO | None = None
        self._failure: OSError | None = None

    def data_received(self, chunk: bytes) -> None:
        try:
            self._spool().write(chunk)
        except OSError as error:  # raised here, it would end the connection without an answer
            self._failure = error

    async def get(self) -> None:
        project = self._workspace.project
        with tempfile.TemporaryFile() as spool, suppress(StreamClosedError):
            await asyncio.to_thread(write_archive, project, spool)
            self.offer_download(project.name + SUFFIX, "application/zip")
            self.set_header("Content-Length", spool.tell())
            spool.seek(0)
            while piece := spool.read(_PIECE_BYTES):
                self.write(piece)
                await self.flush()

    async def post(self) -> None:
        if self._failure:
            raise self._failure
        name = self.get_query_argument("name", f"project{SUFFIX}")[:200]
        with self._spool() as spool:
            project = await asyncio.to_thread(self._workspace.open, spool, name)
        self.send_json({"project": project.name})

    def _spool(self) -> BinaryIO:
        # The system removes this file when it is closed or dropped, even if the server is killed.
        self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
        return self._file
