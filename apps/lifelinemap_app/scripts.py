"""The browser's half of a component, from `assets/scripts`."""

from typing import Any

from panel.custom import JSComponent

from lifelinemap.resources import ASSETS


class Scripted(JSComponent):
    """A component whose `_esm` is plain JavaScript."""

    def _get_properties(self, doc: Any) -> dict[str, Any]:
        # Calling it a bundle spares each browser a pass through Panel's TypeScript compiler.
        return super()._get_properties(doc) | {"bundle": type(self).__name__}


def script(*names: str) -> str:
    """The named scripts as one module, after `dom.js`. Joined here, they need no bundler and no further request."""
    return "\n".join((ASSETS / "scripts" / f"{name}.js").read_text(encoding="utf-8") for name in ("dom", *names))
