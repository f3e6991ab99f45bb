"""A ranked list whose rows can be chosen by mouse or keyboard."""

import json
from collections.abc import Callable, Hashable
from typing import Any

import pandas as pd
import param

from lifelinemap_app.kit.markup import cell
from lifelinemap_app.language import shown
from lifelinemap_app.scripts import Scripted, script

MOST_ROWS = 200


class RowTable(Scripted):
    """Shows a frame's first rows as text. Choosing one calls `on_choose` with its index label."""

    content = param.String(default="")
    """JSON, since Bokeh would search every cell of a list for models at each update."""
    chosen = param.String(default="")
    _esm = script("rows")

    def __init__(self, on_choose: Callable[[Any], Any] | None = None, *, empty: str = "") -> None:
        super().__init__(sizing_mode="stretch_width", margin=0, css_classes=["rows"])
        self._on_choose = on_choose
        self._empty = shown(empty)
        self._labels: dict[str, Hashable] = {}
        self.show(pd.DataFrame())

    def show(self, frame: pd.DataFrame) -> None:
        frame = frame.head(MOST_ROWS)
        self._labels = {str(label): label for label in frame.index}
        content = {
            "columns": [shown(name) for name in frame.columns],
            # Rows go by label, not position: the list may be reordered while a click is on its way.
            "labels": [str(label) for label in frame.index],
            "rows": [[cell(value) for value in row] for row in frame.itertuples(index=False)],
            "choosable": self._on_choose is not None,
            "empty": self._empty,
        }
        self.content = json.dumps(content, ensure_ascii=False)

    def highlight(self, label: Hashable | None) -> None:
        self.chosen = "" if label is None else str(label)

    def _handle_msg(self, data: Any) -> None:
        if self._on_choose is not None and data in self._labels:
            self.chosen = data
            self._on_choose(self._labels[data])
