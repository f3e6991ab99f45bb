"""The browser's half of a component, from `assets/scripts`."""

import json
from collections.abc import Iterable
from functools import cache
from typing import Any

import param
from panel.custom import JSComponent
from panel.io.resources import DIST_DIR

from lifelinemap.resources import ASSETS

_PANEL_STYLES = (
    *(f"css/{name}.css" for name in ("loading", "listpanel", "button", "select")),
    *(f"bundled/theme/{name}.css" for name in ("default", "native")),
)


class Scripted(JSComponent):
    """A component whose `_esm` is plain JavaScript. Its parameters go one way, and the script answers in messages."""

    @property
    def _linked_properties(self) -> tuple[str, ...]:
        return ()

    def _get_properties(self, doc: Any) -> dict[str, Any]:
        # Calling it a bundle spares each browser a pass through Panel's TypeScript compiler.
        return super()._get_properties(doc) | {"bundle": type(self).__name__}

    def _update_properties(self, *events: Any, doc: Any) -> dict[str, Any]:
        changes = {event.name: event.new for event in events}
        return changes if self._are_plain(changes) else super()._update_properties(*events, doc=doc)

    def _update_model(self, events: Any, msg: dict[str, Any], root: Any, model: Any, doc: Any, comm: Any) -> None:
        if self._are_plain(msg):
            model.data.update(**msg)
        else:
            super()._update_model(events, msg, root, model, doc, comm)

    def _are_plain(self, names: Iterable[str]) -> bool:
        """Whether they are only the script's data, which Panel would spend most of a change searching for models."""
        own = vars(type(self))
        return all(isinstance(own.get(name), param.String | param.Dict | param.Integer) for name in names)

    @classmethod
    def _patch_datamodel_ref(cls, props: Any, ref: str) -> None:
        # Panel would search every child, such as a whole figure, for nested data models. We have none.
        if (tag := f"__ref:{ref}") not in props.tags:
            props.tags.append(tag)


def script(*names: str) -> str:
    """The named scripts as one module, after `dom.js`. Joined here, they need no bundler and no further request."""
    return "\n".join((ASSETS / "scripts" / f"{name}.js").read_text(encoding="utf-8") for name in ("dom", *names))


@cache
def shortcuts() -> str:
    """The script that adjusts Bokeh on every page, with the stylesheets that it shares among the components."""
    files = {f"assets/styles/{path.name}": path for path in sorted((ASSETS / "styles").glob("*.css"))}
    files |= {f"panel/{name}": DIST_DIR / name for name in _PANEL_STYLES}
    sheets = json.dumps({address: path.read_text(encoding="utf-8") for address, path in files.items()})
    code = (ASSETS / "scripts" / "shortcuts.js").read_text(encoding="utf-8")
    return f"{{\nconst STYLESHEETS = {sheets}\n{code}}}"
