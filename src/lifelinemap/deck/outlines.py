"""Where each panel lies: a span's line or polygon, in metres, divided into its grid."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from lifelinemap.deck.spans import Span

PANEL_LENGTH_M, PANEL_WIDTH_M = 4.0, 2.5
"""For a span whose shape does not give its size."""
_PIECES = 3  # per panel side, so that curves stay curved


def panel_outlines(span: Span, shape: shapely.Geometry, width_m: float = math.nan) -> np.ndarray:
    """A polygon per panel.

    On a line, panels count along from its start and across from its left. In a polygon they count from the corner
    nearest its first point, and follow curved sides and skewed ends. At a point they are drawn west to east.
    """
    along, across = int(span.along.max()) + 1, int(span.across.max()) + 1
    shares = np.linspace(0, 1, along * _PIECES + 1)
    if shape.area > 0:
        first, second = (_points_along(side, shares) for side in _sides(shape, is_long=along >= across))
    else:
        first, second = _edges_of_line(shape, shares, along, width_m if width_m > 0 else across * PANEL_WIDTH_M)
    forward = np.arange(_PIECES + 1)
    stations = span.along[:, None] * _PIECES + np.concatenate([forward, forward[::-1]])
    offsets = (span.across[:, None] + np.repeat([0, 1], _PIECES + 1)) / across
    return shapely.polygons(first[stations] + offsets[..., None] * (second - first)[stations])


def schematic_outlines(spans: Sequence[Span]) -> np.ndarray:
    """Every span's panels at the usual size, set out in rows like words on a page."""
    sizes = [((span.along.max() + 1) * PANEL_LENGTH_M, (span.across.max() + 1) * PANEL_WIDTH_M) for span in spans]
    margin = 1.5 * PANEL_LENGTH_M
    row_height = max(width for _, width in sizes) + margin
    page_width = math.sqrt(1.3 * row_height * sum(length + margin for length, _ in sizes))
    outlines, east, north = [], 0.0, 0.0
    for span, (length, _) in zip(spans, sizes, strict=True):
        if east > 0 and east + length > page_width:
            east, north = 0.0, north - row_height
        outlines.append(panel_outlines(span, shapely.LineString([(east, north), (east + length, north)])))
        east += length + margin
    return np.concatenate(outlines)


def _points_along(line: shapely.Geometry, shares: np.ndarray) -> np.ndarray:
    return shapely.get_coordinates(shapely.line_interpolate_point(line, shares, normalized=True))


def _edges_of_line(
    shape: shapely.Geometry, shares: np.ndarray, along: int, width_m: float
) -> tuple[np.ndarray, np.ndarray]:
    points = shapely.get_coordinates(shape)
    if shape.length > 0:
        centre = _points_along(shapely.LineString(points), shares)
    else:
        centre = points[0] + np.outer(shares - 0.5, [along * PANEL_LENGTH_M, 0.0])
    heading = np.gradient(centre, axis=0)
    left = heading[:, ::-1] * [-1, 1] / np.maximum(np.hypot(*heading.T), 1e-9)[:, None]
    return centre + left * width_m / 2, centre - left * width_m / 2


def _sides(shape: shapely.Geometry, is_long: bool) -> tuple[shapely.LineString, shapely.LineString]:
    """The two sides that run along the deck, both in the same direction. Corners are the four sharpest turns."""
    polygon = max(shapely.get_parts(shape), key=lambda part: part.area)
    ring = shapely.get_coordinates(shapely.remove_repeated_points(polygon.exterior, 0.001))[:-1]
    edges = (np.roll(ring, -1, axis=0) - ring) @ [1, 1j]
    turns = np.abs(np.angle(edges / np.roll(edges, 1)))
    if len(ring) < 4 or np.sort(turns)[-4] < math.radians(20):
        return _sides(shapely.oriented_envelope(polygon), is_long)
    corners = np.sort(np.argsort(turns)[-4:])
    corners = np.roll(corners, -np.hypot(*(ring[corners] - ring[0]).T).argmin())
    sides = [
        shapely.LineString(np.roll(ring, -start, axis=0)[: (end - start) % len(ring) + 1])
        for start, end in zip(corners, np.roll(corners, -1), strict=True)
    ]
    if (sides[0].length + sides[2].length >= sides[1].length + sides[3].length) == is_long:
        return sides[0], sides[2].reverse()
    return sides[3].reverse(), sides[1]
