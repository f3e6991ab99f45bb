"""The Bokeh figure under the map. Its renderers are made in the browser, by `assets/scripts/map-layers.js`."""

from typing import Any

from bokeh import models

from lifelinemap_app.maps.ink import FONT, INK


def map_figure() -> Any:
    """An empty map. Nothing in it is sent back to the server, so panning costs no traffic."""
    zoom = models.WheelZoomTool(zoom_on_axis=False, speed=0.002)
    plot = models.Plot(
        x_range=models.Range1d(0, 1, syncable=False),
        y_range=models.Range1d(0, 1, syncable=False),
        tools=[models.PanTool(), zoom],
        toolbar_location=None,
        sizing_mode="stretch_both",
        min_border=0,
        outline_line_color=None,
        lod_threshold=None,
        syncable=False,
    )
    plot.toolbar.active_scroll = zoom
    plot.add_layout(_scale_bar())
    return plot


def _scale_bar() -> Any:
    # It has a range of its own, in true metres, because Mercator's are stretched.
    return models.ScaleBar(
        name="scale_bar",
        level="overlay",
        range=models.Range1d(0, 1, syncable=False),
        unit="m",
        location="bottom_right",
        bar_length=0.14,
        bar_line_color=INK,
        label_text_font_size="11px",
        label_text_font=FONT,
        background_fill_alpha=0.7,
        border_line_color=None,
        padding=4,
        margin=12,
        syncable=False,
    )
