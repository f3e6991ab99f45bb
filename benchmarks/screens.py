"""A stand-in for a browser that speaks Bokeh's protocol and draws nothing, so that many fit on a small machine."""

import asyncio
import json
import re
import time
from collections.abc import Iterator
from typing import Any

from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

_PATIENCE_SECONDS = 120


class Screen:
    """The server builds and updates a whole page for it, as for any browser."""

    def __init__(self) -> None:
        self.received: list[tuple[float, str]] = []
        self._arrived = asyncio.Event()

    async def open(self, url: str, query: str) -> "Screen":
        page = await AsyncHTTPClient().fetch(f"{url}?{query}", request_timeout=_PATIENCE_SECONDS)
        token = re.findall(r'"token":"([^"]+)"', page.body.decode())[0]
        address = f"{url.replace('http', 'ws', 1)}ws"
        self._socket = await websocket_connect(
            address, subprotocols=["bokeh", token], on_message_callback=self._receive, max_message_size=2**30
        )
        await self.time_of('"ACK"')
        self._send("PULL-DOC-REQ", {})
        header = await self.model("class_name", "Header")
        self.event("document_ready")
        self.event("data_event", model={"id": header}, data="hello")
        return self

    def close(self) -> None:
        self._socket.close()

    async def time_of(self, text: str, after: float = 0.0) -> float:
        """When the first message that holds `text` arrived."""
        while True:
            self._arrived.clear()
            for at, message in self.received:
                if at > after and text in message:
                    return at
            await asyncio.wait_for(self._arrived.wait(), _PATIENCE_SECONDS)

    async def model(self, attribute: str, value: str) -> str:
        """The id of the first model on the page with this value."""
        wanted = f'"{attribute}":"{value}"'
        await self.time_of(wanted)
        message = next(message for _, message in self.received if wanted in message)
        return next(node["id"] for node in _models(json.loads(message)) if node["attributes"].get(attribute) == value)

    def event(self, name: str, **values: Any) -> None:
        data = {"type": "event", "name": name, "values": {"type": "map", "entries": list(values.items())}}
        self._send("PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": data}]})

    def _send(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": str(time.monotonic_ns()), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    def _receive(self, message: str | bytes | None) -> None:
        if isinstance(message, str):
            self.received.append((time.perf_counter(), message))
            self._arrived.set()


def _models(node: Any) -> Iterator[dict[str, Any]]:
    if isinstance(node, dict):
        if "attributes" in node and "id" in node:
            yield node
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            yield from _models(child)
