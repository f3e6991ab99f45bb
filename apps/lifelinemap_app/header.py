"""The bar above every page. Its script also keeps the URL, shows announcements and watches the connection."""

from collections.abc import Callable
from typing import Any

import param

from lifelinemap_app.scripts import Scripted, script


class Header(Scripted):
    """Navigation, the project's name, the language switch, and the server's line to the browser."""

    content = param.Dict(default={})
    _esm = script("header")

    def __init__(self) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0, css_classes=["header"])
        self.unsent: list[dict[str, Any]] = []
        self.listening = False
        self._deferred: list[Callable[[], Any]] = []

    def tell(self, action: str, **details: Any) -> None:
        """Have the script act. Orders given before it has started wait for it."""
        self.unsent.append({"action": action, **details})
        while self.listening and self.unsent:
            self._send_msg(self.unsent.pop(0))

    def when_listening(self, callback: Callable[[], Any]) -> None:
        if self.listening:
            callback()
        else:
            self._deferred.append(callback)

    def _handle_msg(self, data: Any) -> None:
        self.listening = True
        while self._deferred:
            self._deferred.pop(0)()
        self.tell("alive")
