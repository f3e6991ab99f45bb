"""A scene as SVG with its legend, which prints sharply and needs no script."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from markupsafe import Markup

from lifelinemap_app.kit.markup import join, safe, tag
from lifelinemap_app.language import current_language
from lifelinemap_app.maps.base import base_map
from lifelinemap_app.maps.drawing import Drawing, Viewport
from lifelinemap_app.maps.ink import INK, SOFT_INK
from lifelinemap_app.maps.scales import BLANK, FAINT, code_colours
from lifelinemap_app.maps.scene import Scene
from lifelinemap_app.maps.shapes import LINE, POINT, POLYGON, Shapes
from lifelinemap_app.maps.surroundings import Label, Stroke, surroundings, switches
from lifelinemap_app.workspace import Workspace

_ROOM_FOR_NAMES = 500
_PRINT_DENSITY = 2
_SIGNS = {"square": "■", "circle": "●", "triangle": "▲", "diamond": "◆", "star": "★", "plus": "✚", "cross": "✖"}
_SIGNS |= {"bold": "▬", "faint": "─"}


def map_picture(workspace: Workspace, scene: Scene, width: int, height: int) -> Markup:
    """A figure of the scene over its base map, with caption, scale bar, legend and credit."""
    bounds = Viewport.around(scene.bounds or scene.shapes.bounds, width, height).bounds
    viewport, language = Viewport(bounds, width, height, _PRINT_DENSITY), current_language()
    base, usual = base_map(workspace, scene.shapes), [one for one in switches(workspace, scene.shapes) if one.usual]
    around, codes = surroundings(workspace, scene.shapes, viewport, usual, language), scene.codes()
    grounds = (Stroke(Drawing(one.shapes, viewport), one.fill, one.outline, 0.7) for one in base.layers)
    drawn = join(
        [
            *(path for stroke in (*grounds, *around.strokes) for path in _under(stroke, viewport)),
            *_assets(scene, codes, viewport),
            *(_labels(*base.labels(language), viewport, "place") if width >= _ROOM_FOR_NAMES else ()),
            *(_turned(label, viewport) for label in around.labels),
            *_markers(scene, viewport),
            "" if scene.shapes.is_schematic else _scale_bar(viewport, scene.shapes.metres_per_unit),
        ]
    )
    opening = Markup('<svg viewBox="0 0 {} {}" role="img" aria-label="{}"><rect width="100%" height="100%" fill="{}"/>')
    picture = opening.format(width, height, safe(scene.title), base.paper) + drawn + Markup("</svg>")
    return tag("figure", tag("h3", scene.title), picture, _legend(scene.legend(codes), around.credit), style="map")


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


def _under(stroke: Stroke, viewport: Viewport) -> Iterator[Markup]:
    shapes, raster = stroke.drawing.shapes, stroke.drawing.raster
    if raster is not None:
        (left, bottom), (right, top) = _on_paper(np.array(raster.bounds), viewport)
        image = Markup('<image x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" href="{}"/>')
        yield image.format(left, top, right - left, bottom - top, stroke.picture)
        return
    parts = shapes.parts_within(viewport.bounds)
    areas, lines, points = (parts[shapes.kinds[parts] == kind] for kind in (POLYGON, LINE, POINT))
    yield _path(shapes, areas, viewport, fill=stroke.fill, stroke=stroke.casing or stroke.outline, stroke_width=0.7)
    if stroke.casing:
        yield _path(shapes, lines, viewport, fill=None, stroke=stroke.casing, stroke_width=stroke.width_px + 1.5)
    yield _path(shapes, lines, viewport, fill=None, stroke=stroke.outline, stroke_width=stroke.width_px)
    yield _path(shapes, points, viewport, fill=None, stroke=stroke.outline, stroke_width=3)


def _turned(label: Label, viewport: Viewport) -> Markup:
    ((x, y),) = _on_paper(np.array([label.x, label.y]), viewport)
    element = Markup('<text class="place" transform="translate({:.1f} {:.1f}) rotate({:.0f})" fill="{}">{}</text>')
    return element.format(x, y, -math.degrees(label.angle), SOFT_INK, safe(label.text))


def _assets(scene: Scene, codes: np.ndarray, viewport: Viewport) -> Iterator[Markup]:
    shapes, colours = scene.shapes, code_colours(scene.scale)
    drawing = Drawing(shapes, viewport, margin=0)
    if drawing.raster:
        yield Markup('<image width="100%" height="100%" href="{}"/>').format(drawing.raster.picture(codes, colours))
    part_codes, kinds = codes[shapes.part_rows[drawing.parts]], shapes.kinds[drawing.parts]
    dot = float(np.clip(200 / math.sqrt(len(shapes) + 1), 3, 9))
    for code in sorted(set(part_codes.tolist()), key=lambda code: (code % FAINT != BLANK, code < FAINT, code)):
        colour, weight = colours[code % FAINT], (0.55 if code >= FAINT else 1.0) * math.sqrt(viewport.width_px / 720)
        styles: dict[int, dict[str, object]] = {
            POLYGON: {"fill": colour, "fill_opacity": scene.opacity, "stroke": colour if scene.opacity == 1 else None},
            LINE: {"fill": None, "stroke": colour, "stroke_width": 1.3 * weight},
            POINT: {"fill": None, "stroke": colour, "stroke_width": dot * weight},
        }
        for kind, style in styles.items():
            yield _path(shapes, drawing.parts[(part_codes == code) & (kinds == kind)], viewport, **style)


def _labels(xy: np.ndarray, texts: Any, viewport: Viewport, style: str, fill: str = SOFT_INK) -> Iterator[Markup]:
    element = Markup('<text class="{}" x="{:.1f}" y="{:.1f}" fill="{}">{}</text>')
    for (x, y), text in zip(_on_paper(xy, viewport).tolist(), texts, strict=False):
        if math.isfinite(x + y):
            yield element.format(style, x, y, fill, safe(text))


def _markers(scene: Scene, viewport: Viewport) -> Iterator[Markup]:
    for group in scene.markers:
        yield from _labels(group.xy, [_SIGNS[group.symbol]] * len(group.xy), viewport, "sign", group.colour)
        yield from _labels(group.xy, [f"\u2002 {name}" for name in group.names], viewport, "name", INK)


def _scale_bar(viewport: Viewport, metres_per_unit: float) -> Markup:
    width_m = (viewport.bounds[2] - viewport.bounds[0]) * metres_per_unit
    decade = 10 ** math.floor(math.log10(width_m / 6))
    length_m = max(step * decade for step in (1, 2, 5) if step * decade <= width_m / 6)
    label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
    length, right, foot = length_m / width_m * viewport.width_px, viewport.width_px - 14, viewport.height_px - 12
    bar = '<path d="M{0} {1}h-{2:.1f}" stroke="currentColor" stroke-width="2"/>'
    bar += '<text class="place" x="{3:.1f}" y="{4}" fill="currentColor">{5}</text>'
    return Markup(bar).format(right, foot, length, right - length / 2, foot - 9, label)


def _legend(legend: dict[str, Any], credit: str) -> Markup:
    sign = Markup('<i style="color:{}">{}</i>')
    keys = (tag("span", sign.format(key["colour"], _SIGNS[key["symbol"]]), key["label"]) for key in legend["keys"])
    ramp = Markup("")
    if legend["ramp"]:
        bar = Markup('<div class="ramp" style="background:linear-gradient(to right,{})"></div>')
        ticks = tag("div", *(tag("span", tick) for tick in legend["ticks"]), style="ticks")
        ramp = tag("div", bar.format(",".join(legend["ramp"])), ticks)
    parts = tag("strong", legend["title"]), ramp, tag("div", *keys, style="keys"), tag("small", legend["note"])
    return tag("div", *parts, tag("span", credit), style="legend")
