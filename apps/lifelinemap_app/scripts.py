"""The browser's half of a component, from `assets/scripts`."""

from typing import Any

from panel.custom import JSComponent

from lifelinemap.resources import ASSETS


class Scripted(JSComponent):
    """A component whose `_esm` is plain JavaScript."""

    def _get_properties(self, doc: Any) -> dict[str, Any]:
        # Calling it a bundle spares each browser a pass through Panel's TypeScript compiler.
        return super()._get_properties(doc) | {"bundle": type(self).__name__}

    @classmethod
    def _patch_datamodel_ref(cls, props: Any, ref: str) -> None:
        # At each update Panel would search every child, such as a whole figure, for nested data models. We have none.
        if (tag := f"__ref:{ref}") not in props.tags:
            props.tags.append(tag)


def script(*names: str) -> str:
    """The named scripts as one module, after `dom.js`. Joined here, they need no bundler and no further request."""
    return "\n".join((ASSETS / "scripts" / f"{name}.js").read_text(encoding="utf-8") for name in ("dom", *names))
