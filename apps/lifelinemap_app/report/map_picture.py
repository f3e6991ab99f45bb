"""A scene as SVG with its legend, which prints sharply and needs no script."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from markupsafe import Markup

from lifelinemap_app.kit.markup import join, safe, tag
from lifelinemap_app.language import current_language
from lifelinemap_app.maps.base import BaseMap
from lifelinemap_app.maps.drawing import Drawing, Viewport
from lifelinemap_app.maps.scales import BLANK, FAINT, code_colours
from lifelinemap_app.maps.scene import Scene
from lifelinemap_app.maps.shapes import LINE, POINT, POLYGON, Shapes

_WIDTH = 720
_PRINT_DENSITY = 2
_SIGNS = {"square": "■", "circle": "●", "triangle": "▲", "diamond": "◆", "star": "★", "plus": "✚", "cross": "✖"}
_SIGNS |= {"bold": "▬", "faint": "─"}


def map_picture(scene: Scene, base: BaseMap, height: int = 440) -> Markup:
    """A figure of the scene over its base map, with caption, scale bar and legend."""
    bounds = Viewport.around(scene.bounds or scene.shapes.bounds, _WIDTH, height).bounds
    viewport = Viewport(bounds, _WIDTH, height, _PRINT_DENSITY)
    codes = scene.codes()
    drawn = join(
        [
            *_base_layers(base, viewport),
            *_assets(scene, codes, viewport),
            *_labels(*base.labels(current_language()), viewport, "place"),
            *_markers(scene, viewport),
            _scale_bar(viewport, scene.shapes.metres_per_unit),
        ]
    )
    opening = Markup('<svg viewBox="0 0 {} {}" role="img" aria-label="{}"><rect width="100%" height="100%" fill="{}"/>')
    picture = opening.format(_WIDTH, height, safe(scene.title), base.paper) + drawn + Markup("</svg>")
    return tag("figure", tag("h3", scene.title), picture, _legend(scene.legend(codes)), style="map")


def _on_paper(xy: np.ndarray, viewport: Viewport) -> np.ndarray:
    west, _, east, north = viewport.bounds
    return (np.reshape(xy, (-1, 2)) - [west, north]) * [1, -1] * viewport.width_px / (east - west)


def _path(shapes: Shapes, parts: np.ndarray, viewport: Viewport, **style: object) -> Markup:
    runs = []
    for part in parts:
        vertices = _on_paper(shapes.xy[shapes.starts[part] : shapes.starts[part + 1]], viewport)
        if len(vertices) and np.isfinite(vertices).all():
            # A round cap on a step of no length draws a point.
            runs.append("M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in vertices.tolist()) + "h0")
    attributes = Markup(" ").join(Markup('{}="{}"').format(k.replace("_", "-"), v or "none") for k, v in style.items())
    return Markup('<path d="{}" {}/>').format("".join(runs), attributes) if runs else Markup("")


def _base_layers(base: BaseMap, viewport: Viewport) -> Iterator[Markup]:
    for layer in base.layers:
        parts = layer.shapes.parts_within(viewport.bounds)
        for kind, fill, width in ((POLYGON, layer.fill, 0.7), (LINE, None, 0.7), (POINT, None, 3)):
            chosen = parts[layer.shapes.kinds[parts] == kind]
            yield _path(layer.shapes, chosen, viewport, fill=fill, stroke=layer.outline, stroke_width=width)


def _assets(scene: Scene, codes: np.ndarray, viewport: Viewport) -> Iterator[Markup]:
    shapes, colours = scene.shapes, code_colours(scene.scale)
    drawing = Drawing(shapes, viewport, margin=0)
    if drawing.raster:
        yield Markup('<image width="100%" height="100%" href="{}"/>').format(drawing.raster.picture(codes, colours))
    part_codes, kinds = codes[shapes.part_rows[drawing.parts]], shapes.kinds[drawing.parts]
    dot = float(np.clip(200 / math.sqrt(len(shapes) + 1), 3, 9))
    for code in sorted(set(part_codes.tolist()), key=lambda code: (code % FAINT != BLANK, code < FAINT, code)):
        colour, weight = colours[code % FAINT], 0.55 if code >= FAINT else 1.0
        styles: dict[int, dict[str, object]] = {
            POLYGON: {"fill": colour, "fill_opacity": scene.opacity, "stroke": colour if scene.opacity == 1 else None},
            LINE: {"fill": None, "stroke": colour, "stroke_width": 1.3 * weight},
            POINT: {"fill": None, "stroke": colour, "stroke_width": dot * weight},
        }
        for kind, style in styles.items():
            yield _path(shapes, drawing.parts[(part_codes == code) & (kinds == kind)], viewport, **style)


def _labels(xy: np.ndarray, texts: Any, viewport: Viewport, style: str, fill: str = "#55616b") -> Iterator[Markup]:
    element = Markup('<text class="{}" x="{:.1f}" y="{:.1f}" fill="{}">{}</text>')
    for (x, y), text in zip(_on_paper(xy, viewport).tolist(), texts, strict=False):
        if math.isfinite(x + y):
            yield element.format(style, x, y, fill, safe(text))


def _markers(scene: Scene, viewport: Viewport) -> Iterator[Markup]:
    for group in scene.markers:
        yield from _labels(group.xy, [_SIGNS[group.symbol]] * len(group.xy), viewport, "sign", group.colour)
        yield from _labels(group.xy, [f"\u2002 {name}" for name in group.names], viewport, "name", "#17232d")


def _scale_bar(viewport: Viewport, metres_per_unit: float) -> Markup:
    width_m = (viewport.bounds[2] - viewport.bounds[0]) * metres_per_unit
    decade = 10 ** math.floor(math.log10(width_m / 6))
    length_m = max(step * decade for step in (1, 2, 5) if step * decade <= width_m / 6)
    label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
    length, right, foot = length_m / width_m * viewport.width_px, viewport.width_px - 14, viewport.height_px - 12
    bar = '<path d="M{0} {1}h-{2:.1f}" stroke="#17232d" stroke-width="2"/>'
    bar += '<text class="place" x="{3:.1f}" y="{4}" fill="#17232d">{5}</text>'
    return Markup(bar).format(right, foot, length, right - length / 2, foot - 9, label)


def _legend(legend: dict[str, Any]) -> Markup:
    sign = Markup('<i style="color:{}">{}</i>')
    keys = (tag("span", sign.format(key["colour"], _SIGNS[key["symbol"]]), key["label"]) for key in legend["keys"])
    ramp = Markup("")
    if legend["ramp"]:
        bar = Markup('<div class="ramp" style="background:linear-gradient(to right,{})"></div>')
        ticks = tag("div", *(tag("span", tick) for tick in legend["ticks"]), style="ticks")
        ramp = tag("div", bar.format(",".join(legend["ramp"])), ticks)
    parts = tag("strong", legend["title"]), ramp, tag("div", *keys, style="keys"), tag("small", legend["note"])
    return tag("div", *parts, style="legend")
