"""The browser's half of a component, from `assets/scripts`."""

from lifelinemap.resources import ASSETS


def script(*names: str) -> str:
    """The named scripts as one module, after `dom.js`. Joined here, they need no bundler and no further request."""
    return "\n".join((ASSETS / "scripts" / f"{name}.js").read_text(encoding="utf-8") for name in ("dom", *names))
