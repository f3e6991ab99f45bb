"""What a map shows, apart from any browser: the page, the presentation and the report all draw a `Scene`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lifelinemap_app.language import shown, t
from lifelinemap_app.maps.ink import INK
from lifelinemap_app.maps.scales import BLANK, BLANK_COLOUR, FAINT, UNSELECTED, UNSELECTED_COLOUR, Scale
from lifelinemap_app.maps.shapes import Bounds, Shapes


@dataclass(frozen=True)
class Markers:
    """Symbols drawn over the assets, with one line in the legend."""

    label: str
    xy: np.ndarray
    """Map coordinates: `shapes.centres(rows)` or `shapes.to_map(positions, crs)`."""
    symbol: str = "circle"
    """"circle", "square", "triangle", "diamond", "star", "plus" or "cross"."""
    colour: str = INK
    size: int = 11
    names: tuple[str, ...] = ()
    """Written beside the symbols."""


@dataclass(frozen=True)
class Scene:
    """Shapes coloured by a value each. NaN is drawn grey."""

    shapes: Shapes
    values: np.ndarray
    scale: Scale
    title: str = ""
    """Says what and when, so that it can stand alone on a slide."""
    faint: np.ndarray | None = None
    """True for the shapes to draw thin and pale."""
    faint_labels: tuple[str, str] | None = None
    """The legend's words for the bold shapes and the faint ones."""
    markers: tuple[Markers, ...] = ()
    opacity: float = 1.0
    """Below 1, polygons are a field laid over the base map, and have no outline."""
    bounds: Bounds | None = None
    """Where to look first; by default, at all the shapes."""
    synthetic: bool = False
    blank_label: str = ""
    """What grey means, such as "Not renewed by 2056"."""
    selected: np.ndarray | None = None
    """False for the shapes outside the user's selection, which fade into the background."""
    switched: tuple[str, ...] = ()
    """For a saved view: the layers that the user had switched from their usual state."""

    @cached_property
    def painted(self) -> dict[str, Any]:
        """By language, what `Drawing` has made of this scene, which many browsers may show."""
        return {}

    def codes(self) -> np.ndarray:
        codes = self.scale.codes(self.values)
        if self.faint is not None:
            codes = codes + np.asarray(self.faint, dtype=np.uint8) * np.uint8(FAINT)
        return codes if self.selected is None else np.where(self.selected, codes, np.uint8(UNSELECTED))

    def legend(self, codes: np.ndarray) -> dict[str, Any]:
        legend = self.scale.legend()
        keys = []
        if (codes % FAINT == BLANK).any():
            keys.append((self.blank_label or t("Not known"), BLANK_COLOUR, "square"))
        if self.selected is not None:
            keys.append((t("Not selected"), UNSELECTED_COLOUR, "square"))
        if self.faint_labels:
            keys += [(self.faint_labels[0], "#44515c", "bold"), (self.faint_labels[1], "#44515c", "faint")]
        keys += [(group.label, group.colour, group.symbol) for group in self.markers if group.label and len(group.xy)]
        legend["keys"] += [{"label": shown(label), "colour": colour, "symbol": sign} for label, colour, sign in keys]
        notes = [t("Synthetic sample data")] if self.synthetic else []
        legend["note"] = " · ".join(notes + [t("Not a map: one dot for each row")] * self.shapes.is_schematic)
        return legend
