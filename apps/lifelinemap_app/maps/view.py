"""The map on a page: it shows a `Scene`, and reports clicks, hovers and searches."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import panel as pn
import param
from panel.custom import Child

from lifelinemap_app.context import Context
from lifelinemap_app.language import shown, t
from lifelinemap_app.maps.base import base_map
from lifelinemap_app.maps.drawing import Drawing, Viewport, backdrop, outline
from lifelinemap_app.maps.figure import map_figure
from lifelinemap_app.maps.saved import save_view
from lifelinemap_app.maps.scene import Scene
from lifelinemap_app.maps.shapes import Bounds, Shapes
from lifelinemap_app.scripts import Scripted, script

_CLOSEST_VIEW_M = 500
_MOST_SCREEN_PX = 8000


class MapFrame(Scripted):
    """The browser's half of the map: the Bokeh figure with the legend and controls laid over it."""

    plot = Child()
    setup = param.Dict(default={})
    backdrop = param.Dict(default={})
    outline = param.Dict(default={})
    paint = param.Dict(default={})
    chosen = param.Dict(default={})
    look = param.Dict(default={})
    layers = param.Dict(default={})
    handle = param.Dict(default={})
    tip = param.Dict(default={})
    _esm = script("map-camera", "map-layers", "map-glyphs", "map-legend", "map")

    def __init__(self, receive: Callable[[Any], Any], **params: Any) -> None:
        super().__init__(plot=pn.pane.Bokeh(map_figure(), margin=0, sizing_mode="stretch_both"), margin=0, **params)
        self._receive = receive

    def _handle_msg(self, data: Any) -> None:
        self._receive(data)


class MapView(pn.viewable.Viewer):
    """Points, lines and polygons that can be panned, zoomed, hovered, clicked and found by id.

    `on_click(row, x, y)` gets the nearest row, or None, and the map position; a search ends in it too.
    `describe(row)` gives the hover text, one string a line. `on_locate(lon, lat)` adds a "near me" button.
    With `height` it is a small inset with only a legend; maps that share a `group` pan and zoom together.
    """

    def __init__(
        self,
        context: Context,
        *,
        on_click: Callable[[int | None, float, float], Any] | None = None,
        describe: Callable[[int], Iterable[str]] | None = None,
        on_locate: Callable[[float, float], Any] | None = None,
        height: int | None = None,
        group: str = "",
        plain: bool = False,
    ) -> None:
        super().__init__()
        self.scene: Scene | None = None
        self._context = context
        self._on_click, self._describe, self._on_locate = on_click, describe, on_locate
        self._on_layer: Callable[[str], Any] | None = None
        self._on_drag: Callable[[float, float], Any] | None = None
        self._viewport: Viewport | None = None
        self._drawing: Drawing | None = None
        self._backdrop_of: Shapes | None = None
        self._counter = 0
        full = height is None and not plain
        setup = {"full": full, "inset": height is not None, "group": group, "hover": describe is not None}
        setup |= {"locate": on_locate is not None, "can_save": full and context.can_write, "words": _words()}
        size = {"sizing_mode": "stretch_both"} if height is None else {"sizing_mode": "stretch_width", "height": height}
        self.frame = MapFrame(self._receive, setup=setup, css_classes=["inset" if height else "map"], **size)

    def show(self, scene: Scene) -> None:
        """Draw a scene. New colours on the same `Shapes` are quick; new shapes elsewhere move the view to them."""
        previous, self.scene = self.scene, scene
        bounds = scene.bounds or scene.shapes.bounds
        if previous is None or (scene.bounds or None) != previous.bounds or _apart(previous.shapes, scene.shapes):
            self._viewport = Viewport.around(bounds)
            self.look_at(bounds, first=previous is None)
        if previous is not None and previous.shapes is not scene.shapes:
            self.frame.chosen = {}
        self._redraw()

    def highlight(self, rows: Sequence[int] | np.ndarray) -> None:
        """Mark these rows as chosen, and no others."""
        if self.scene is not None:
            shapes = self.scene.shapes
            self.frame.chosen = self._stamped(outline(shapes, np.flatnonzero(np.isin(shapes.part_rows, rows))))

    def zoom_to(self, rows: Sequence[int] | np.ndarray, least_width_m: float = _CLOSEST_VIEW_M) -> None:
        """Bring these rows into view, with some of their surroundings."""
        if self.scene is None or not np.isfinite(self.scene.shapes.boxes[list(rows)]).any():
            return
        west, south, east, north = self.scene.shapes.bounds_of(list(rows))
        pad = max(0.0, least_width_m / self.scene.shapes.metres_per_unit - max(east - west, north - south)) / 2
        self.look_at((west - pad, south - pad, east + pad, north + pad))

    def look_at(self, bounds: Bounds, *, first: bool = False) -> None:
        """Show a rectangle of map coordinates."""
        home = (self.scene.bounds or self.scene.shapes.bounds) if self.scene else bounds
        self.frame.look = self._stamped({"bounds": list(bounds), "home": list(home), "first": first})

    def offer_layers(
        self, options: Mapping[str, str], value: str, on_change: Callable[[str], Any], label: str = ""
    ) -> str:
        """Put a "Colour by" list on the map, kept in the URL. Returns the key to start with."""
        self._on_layer = on_change
        wanted = self._context.query.get("layer", "")
        value = wanted if wanted in options else value
        choices = [[key, shown(name)] for key, name in options.items()]
        self.frame.layers = {"options": choices, "value": value, "label": label or t("Colour by")}
        return value

    def offer_handle(self, xy: Any, label: str = "", on_drag: Callable[[float, float], Any] | None = None) -> None:
        """Put a star that can be dragged at a map position. None takes it away."""
        self._on_drag = on_drag
        place = None if xy is None else np.ravel(xy).astype(float).tolist()
        self.frame.handle = self._stamped({"xy": place, "label": shown(label), "movable": on_drag is not None})

    def _redraw(self) -> None:
        scene, viewport = self.scene, self._viewport
        if scene is None or viewport is None:
            return

        def prepare() -> tuple[Drawing, dict[str, Any]]:
            changes, drawing = {}, self._drawing
            if self._backdrop_of is not scene.shapes:
                base = base_map(self._context.workspace, scene.shapes)
                changes["backdrop"] = backdrop(base, scene.shapes, self._context.language)
                changes["backdrop"]["searchable"] = scene.shapes.ids is not None
                scene.shapes.pick(0, 0, 1)  # builds the index now, so that no click waits for it
            if drawing is None or not drawing.serves(scene.shapes, viewport):
                drawing = Drawing(scene.shapes, viewport)
                changes["outline"] = drawing.outline()
            changes["paint"] = drawing.paint(scene)
            return drawing, changes

        def apply(prepared: tuple[Drawing, dict[str, Any]]) -> None:
            self._drawing, changes = prepared
            self._backdrop_of = scene.shapes
            changes = {name: self._stamped(content) for name, content in changes.items()}
            changes["paint"]["outline"] = changes.get("outline", self.frame.outline)["stamp"]
            self.frame.param.update(**changes)

        self._context.run(prepare, apply, key=self)

    def _stamped(self, content: dict[str, Any]) -> dict[str, Any]:
        """A stamp makes each update differ from the last at its first key, so arrays are never compared."""
        self._counter += 1
        return {"stamp": self._counter, **content}

    def _receive(self, message: Any) -> None:
        action, numbers, text = message["action"], message.get("numbers", []), str(message.get("text", ""))
        if self.scene is None or not all(isinstance(n, int | float) and math.isfinite(n) for n in numbers):
            return
        shapes = self.scene.shapes
        if action == "view":
            self._moved(*numbers)
        elif action == "click" and self._on_click:
            self._on_click(shapes.pick(*numbers), *numbers[:2])
        elif action == "hover" and self._describe:
            row = shapes.pick(*numbers)
            lines = [] if row is None else [shown(line) for line in self._describe(row)]
            self.frame.tip = self._stamped({"lines": lines})
        elif action == "find":
            self._context.run(lambda: shapes.find(text), lambda row: self._found(row, text))
        elif action == "layer" and self._on_layer and text in dict(self.frame.layers["options"]):
            self._context.remember("layer", text)
            self._on_layer(text)
        elif action == "drag" and self._on_drag:
            self._on_drag(*numbers)
        elif action == "locate" and self._on_locate:
            self._on_locate(*numbers)
        elif action == "unlocated":
            self._context.warn(t("Your position is not available. Allow it in the browser; it also needs HTTPS."))
        elif action == "save" and self._viewport:
            scene, bounds = self.scene, self._viewport.bounds
            saved = t("View saved. You will find it under Present.")
            self._context.run(
                lambda: save_view(self._context.project, scene, bounds), lambda _: self._context.announce(saved)
            )

    def _moved(self, west: float, south: float, east: float, north: float, *screen: float) -> None:
        width, height, density = screen
        if east > west and north > south and 1 <= min(width, height) <= max(width, height) <= _MOST_SCREEN_PX:
            self._viewport = Viewport((west, south, east, north), width, height, min(max(density, 1), 2))
            if self._drawing is None or not self._drawing.whole:
                self._redraw()

    def _found(self, row: int | None, wanted: str) -> None:
        if row is None or self.scene is None:
            self._context.warn(t("Nothing on this map has the id {id}.", id=wanted))
            return
        self.zoom_to([row])
        self.highlight([row])
        if self._on_click:
            self._on_click(row, *self.scene.shapes.centres([row])[0])

    def __panel__(self) -> Any:
        return self.frame


def _apart(first: Shapes, second: Shapes) -> bool:
    """Whether a view of one would be a poor view of the other."""
    a, b = np.array(first.bounds), np.array(second.bounds)
    return bool(np.abs(a - b).max() > 0.25 * min((a[2:] - a[:2]).max(), (b[2:] - b[:2]).max()))


def _words() -> dict[str, str]:
    return {
        "map": t("Map. Arrow keys move it, plus and minus zoom, and Enter picks what is at the centre."),
        "find": t("Find by id"),
        "zoom_in": t("Zoom in"),
        "zoom_out": t("Zoom out"),
        "home": t("Show everything"),
        "locate": t("Near me"),
        "more": t("Base map and pictures"),
        "base": t("Base map"),
        "offline": t("Built in (works offline)"),
        "osm": t("OpenStreetMap (online)"),
        "gsi": t("GSI Japan (online)"),
        "names": t("Place names"),
        "png": t("Download as PNG"),
        "save": t("Save view for presenting"),
    }
