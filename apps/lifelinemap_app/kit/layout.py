"""Where things go on a page. The stylesheet does the sizing, wide and narrow."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import panel as pn

from lifelinemap_app.kit import markup
from lifelinemap_app.language import shown, t

if TYPE_CHECKING:
    from lifelinemap_app.context import Context


class Block(pn.pane.HTML):
    """A run of `markup` parts or plain strings. The only pane that may show text."""

    object: Any
    visible: Any

    def __init__(self, *parts: Any, **params: Any) -> None:
        content = str(markup.join(parts))
        params |= {"margin": 0, "sizing_mode": "stretch_width", "css_classes": ["block"]}
        super().__init__(content, visible=bool(content), disable_math=True, **params)

    def show(self, *parts: Any) -> None:
        """Replace the content. An empty block takes no room."""
        content = str(markup.join(parts))
        if content != self.object:
            self.object = content
        if bool(content) != self.visible:
            self.visible = bool(content)

    def _update(self, ref: str, model: Any) -> None:
        # Panel would work out every property and stylesheet again, for each browser in the room.
        model.text = self._transform_object(self.object)["object"]


def column(*items: Any, style: str = "stack") -> Any:
    """Items one above the other. `style` may also be "card", which boxes them."""
    return pn.Column(*items, margin=0, sizing_mode="stretch_width", css_classes=[style])


def row(*items: Any, style: str = "line") -> Any:
    """Items side by side, wrapping when the screen is narrow."""
    return pn.Row(*items, margin=0, sizing_mode="stretch_width", css_classes=[style])


def pinned(*items: Any) -> Any:
    """A card about what was clicked. On a phone it slides over the foot of the screen while it is visible."""
    card = column(*items)
    card.css_classes = ["card", "pinned"]
    return card


def map_page(
    context: "Context", map_view: Any, top: Any, *rest: Any, under_map: Any = None, fill_phone: bool = False
) -> Any:
    """The map with a strip of controls under it, and a panel beside it; on a phone, below it.

    Only the `top` of the panel goes out with the map. The `rest` is most of a page's models, and follows.
    """
    stage = column(map_view, *([] if under_map is None else [column(under_map, style="strip")]), style="stage")
    if fill_phone:
        stage.css_classes = ["stage", "tall"]
    side = column(top, Block(markup.busy(t("Loading…"))), style="side")
    context.after_first_paint(lambda: side.param.update(objects=[side[0], *rest]), first=True)
    return row(stage, side, style="map-page")


def document_page(*items: Any) -> Any:
    """A page with no big map: one scrolling column."""
    return column(column(*items, style="sheet"), style="scrolling")


def empty_page(context: "Context", title: str, explanation: str) -> Any:
    """A page with nothing to show yet, and the way out."""
    way_out = markup.link(t("Bring your data"), context.link("data"), button=True)
    return document_page(column(Block(markup.title(title), markup.text(explanation), way_out), style="card"))


class Tabs(pn.viewable.Viewer):
    """Views that take turns. Each is built when first opened, so a page pays only for what is looked at."""

    def __init__(self, context: "Context", views: Mapping[str, tuple[str, Callable[[], Any]]], name: str = "tab"):
        """`views` maps a key to a label and a builder. The open key is kept in the URL under `name`."""
        super().__init__()
        self._views = views
        self._built: dict[str, Any] = {}
        options = {shown(label): key for key, (label, _) in views.items()}
        self.selector = pn.widgets.RadioButtonGroup(
            options=options, margin=0, sizing_mode="stretch_width", css_classes=["tabs"]
        )
        context.keep_in_url(name, self.selector)
        self._body = column()
        self.selector.param.watch(lambda _: self._show(), "value")
        self._show()

    @property
    def current(self) -> str:
        return self.selector.value

    def open(self, key: str) -> None:
        self.selector.value = key

    def _show(self) -> None:
        if self.current not in self._built:
            self._built[self.current] = self._views[self.current][1]()
        self._body.objects = [self._built[self.current]]

    def __panel__(self) -> Any:
        return column(self.selector, self._body)


def fold(label: str, build: Callable[[], Any]) -> Any:
    """Settings or diagnostics one click away, built when first opened."""
    toggle = pn.widgets.Toggle(label=shown(label), margin=0, sizing_mode="stretch_width", css_classes=["fold"])
    body = column()
    body.visible = False

    def switch(event: Any) -> None:
        if not body.objects:
            body.objects = [build()]
        body.visible = event.new

    toggle.param.watch(switch, "value")
    return column(toggle, body)
