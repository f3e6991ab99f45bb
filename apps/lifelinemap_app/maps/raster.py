"""Large networks as a picture. Which shape covers each pixel is worked out once; new colours are only looked up."""

import base64
import io
import math

import numpy as np
from PIL import Image

from lifelinemap.jit import njit
from lifelinemap_app.maps.scales import FAINT
from lifelinemap_app.maps.shapes import POINT, Bounds, Shapes

_LEVELS = 4
"""Steps of opacity at a line's edge. With 64 colours they fill a 256-colour PNG."""
_CLEAR = FAINT - 1


class Raster:
    """The pixels of `shapes` within `bounds`. Polygons this numerous are tiny, so their outlines stand for them."""

    def __init__(self, shapes: Shapes, bounds: Bounds, width: int, height: int, line_px: float) -> None:
        self.bounds = bounds
        self._size = (width, height)
        west, south, east, north = bounds
        pixels = (shapes.xy - [west, north]) * [width / (east - west), -height / (north - south)] - 0.5
        owner = np.zeros((height, width), dtype=np.int32)
        cover = np.zeros((height, width), dtype=np.uint8)
        parts = shapes.parts_within(bounds)
        radii = np.where(shapes.kinds[parts] == POINT, line_px, line_px / 2)
        _stroke(pixels, shapes.starts, parts, shapes.part_rows, radii, owner, cover)
        self._inked = np.flatnonzero(cover)
        self._rows = owner.ravel()[self._inked]
        self._levels = cover.ravel()[self._inked] - 1

    def picture(self, codes: np.ndarray, colours: list[str]) -> str:
        """A PNG, as a data address, with each row in the colour of its code."""
        inked = codes[self._rows]
        pixels = np.full(self._size[0] * self._size[1], _CLEAR * _LEVELS, dtype=np.uint8)
        pixels[self._inked] = inked % FAINT * _LEVELS + (self._levels >> (inked // FAINT))
        image = Image.frombuffer("P", self._size, pixels, "raw", "P", 0, 1)
        image.putpalette(b"".join(bytes.fromhex(colour[1:]) * _LEVELS for colour in colours))
        opacity = bytes(255 * (level + 1) // _LEVELS for level in range(_LEVELS)) * _CLEAR + bytes(_LEVELS)
        file = io.BytesIO()
        image.save(file, "PNG", transparency=opacity, compress_level=1)
        return "data:image/png;base64," + base64.b64encode(file.getbuffer()).decode()


@njit(cache=True, nogil=True)
def _stroke(
    xy: np.ndarray,
    starts: np.ndarray,
    parts: np.ndarray,
    part_rows: np.ndarray,
    radii: np.ndarray,
    owner: np.ndarray,
    cover: np.ndarray,
) -> None:
    """A pixel's cover is clip(radius + ½ − its distance to a segment, 0, 1); the shape that covers most owns it."""
    height, width = owner.shape
    for place, part in enumerate(parts):
        reach = radii[place] + 0.5
        first, last = starts[part], starts[part + 1] - 1
        for vertex in range(first, max(last, first + 1) if last >= first else first):
            x0, y0 = xy[vertex]
            x1, y1 = xy[min(vertex + 1, last)]
            dx, dy = x1 - x0, y1 - y0
            if not math.isfinite(dx + dy):
                continue
            length_squared = max(dx * dx + dy * dy, 1e-12)
            for y in range(max(0, math.ceil(min(y0, y1) - reach)), min(height, int(max(y0, y1) + reach) + 1)):
                left, right = min(x0, x1), max(x0, x1)
                if abs(dy) > 1:  # only the stretch near this row
                    a, b = x0 + (y - reach - y0) * dx / dy, x0 + (y + reach - y0) * dx / dy
                    left, right = max(left, min(a, b)), min(right, max(a, b))
                for x in range(max(0, math.ceil(left - reach)), min(width, int(right + reach) + 1)):
                    along = min(max(((x - x0) * dx + (y - y0) * dy) / length_squared, 0.0), 1.0)
                    distance = math.sqrt((x - x0 - along * dx) ** 2 + (y - y0 - along * dy) ** 2)
                    level = round(min(reach - distance, 1.0) * _LEVELS)
                    if level > cover[y, x]:
                        cover[y, x] = level
                        owner[y, x] = part_rows[part]
