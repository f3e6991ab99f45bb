"""What one browser is sent for a scene: vectors while few shapes are in view, and a picture otherwise."""

import base64
import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from lifelinemap_app.language import current_language
from lifelinemap_app.maps.base import BaseMap
from lifelinemap_app.maps.scales import code_colours
from lifelinemap_app.maps.scene import Markers, Scene
from lifelinemap_app.maps.shapes import Bounds, Shapes

if TYPE_CHECKING:
    from lifelinemap_app.maps.raster import Raster

MOST_VECTORS = 14_000
_MARGIN = 0.15
"""Drawn beyond each edge, as a share of the view, so that a short pan shows no gap."""
_MOST_PIXELS = 4_000_000


@dataclass(frozen=True)
class Viewport:
    bounds: Bounds
    width_px: float = 1020
    height_px: float = 780
    density: float = 1.0

    @property
    def units_per_px(self) -> float:
        return (self.bounds[2] - self.bounds[0]) / self.width_px

    @classmethod
    def around(cls, bounds: Bounds, width_px: float = 1020, height_px: float = 780) -> "Viewport":
        """The view that shows all of `bounds` undistorted."""
        west, south, east, north = bounds
        unit = 1.06 * max((east - west) / width_px, (north - south) / height_px, 2e-4)
        x, y, half_width, half_height = (
            (west + east) / 2,
            (south + north) / 2,
            unit * width_px / 2,
            unit * height_px / 2,
        )
        return cls((x - half_width, y - half_height, x + half_width, y + half_height), width_px, height_px)


class Drawing:
    """The part of `shapes` that a viewport needs. It is kept while only the colours change."""

    def __init__(self, shapes: Shapes, viewport: Viewport, margin: float = _MARGIN) -> None:
        self.shapes = shapes
        self.viewport = viewport
        self.whole = len(shapes.kinds) <= MOST_VECTORS
        west, south, east, north = viewport.bounds
        across, up = margin * (east - west), margin * (north - south)
        bounds = (west - across, south - up, east + across, north + up)
        self.parts = np.arange(len(shapes.kinds)) if self.whole else shapes.parts_within(bounds)
        self.raster: Raster | None = None
        if len(self.parts) > MOST_VECTORS:
            from lifelinemap_app.maps import raster  # Numba is slow to import, and a town needs none

            size = np.array([viewport.width_px, viewport.height_px]) * (1 + 2 * margin)
            density = min(viewport.density, np.sqrt(_MOST_PIXELS / size.prod()))
            width, height = np.maximum(size * density, 1).astype(int).tolist()
            self.raster = raster.Raster(shapes, bounds, width, height, line_px=1.3 * density)
            self.parts = self.parts[:0]

    def serves(self, shapes: Shapes, viewport: Viewport) -> bool:
        return shapes is self.shapes and (self.whole or viewport == self.viewport)

    def outline(self) -> dict[str, Any]:
        return outline(self.shapes, self.parts)

    def paint(self, scene: Scene) -> dict[str, Any]:
        """Only text and numbers, unless there is a picture: the server has a short way for those."""
        codes, colours, texts = _worded(scene)
        return {
            "codes": base64.b64encode(codes[self.shapes.part_rows[self.parts]].tobytes()).decode(),
            **texts,
            "opacity": scene.opacity,
            "picture": self.raster.picture(codes, colours) if self.raster else "",
            "picture_bounds": list(self.raster.bounds) if self.raster else None,
        }


def _worded(scene: Scene) -> tuple[np.ndarray, list[str], dict[str, str]]:
    """What is the same for every browser that shows this scene in this language."""
    if (language := current_language()) not in scene.painted:
        codes, colours = scene.codes(), code_colours(scene.scale)
        markers = [_marker_group(group) for group in scene.markers if len(group.xy)]
        # As text: Bokeh would search every entry of a list for models, and send each array as a message of its own.
        parts = {"colours": colours, "legend": scene.legend(codes), "markers": markers}
        texts = {name: json.dumps(part, ensure_ascii=False) for name, part in parts.items()}
        scene.painted[language] = codes, colours, texts
    return scene.painted[language]


def _marker_group(group: Markers) -> dict[str, Any]:
    xy = np.asarray(group.xy, dtype=float).reshape(-1, 2)
    placed = np.flatnonzero(np.isfinite(xy).all(axis=1))
    names = [str(group.names[row]) for row in placed if row < len(group.names)]
    style = {"symbol": group.symbol, "colour": group.colour, "size": group.size}
    return {"xy": xy[placed].round(2).tolist(), "names": names, **style}


def outline(shapes: Shapes, parts: np.ndarray) -> dict[str, Any]:
    """Parts as flat arrays, which travel as binary and need no work to decode."""
    counts = shapes.starts[parts + 1] - shapes.starts[parts]
    starts = np.concatenate([[0], np.cumsum(counts)])
    vertices = np.repeat(shapes.starts[parts] - starts[:-1], counts) + np.arange(starts[-1])
    return {**_columns(shapes.xy[vertices]), "starts": starts.astype(np.int32), "kinds": shapes.kinds[parts]}


def backdrop(base: BaseMap, shapes: Shapes, language: str) -> dict[str, Any]:
    """The ground under the assets."""
    places, names = base.labels(language)
    layers = [
        outline(layer.shapes, np.arange(len(layer.shapes.kinds))) | {"fill": layer.fill, "outline": layer.outline}
        for layer in base.layers
    ]
    return {
        "paper": base.paper,
        "layers": layers,
        "labels": {**_columns(places), "text": names},
        "on_earth": shapes.on_earth,
        "metres_per_unit": shapes.metres_per_unit,
        "is_schematic": shapes.is_schematic,
    }


def _columns(xy: np.ndarray) -> dict[str, np.ndarray]:
    x, y = np.asarray(xy, dtype=float).reshape(-1, 2).T
    return {"x": np.ascontiguousarray(x), "y": np.ascontiguousarray(y)}
