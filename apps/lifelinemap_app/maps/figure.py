"""The Bokeh figure under the map. Its sources are filled in the browser, by `assets/scripts/map.js`."""

from typing import Any

from bokeh import models

_TILES = {
    "osm": ("https://tile.openstreetmap.org/{Z}/{X}/{Y}.png", 19),
    "gsi": ("https://cyberjapandata.gsi.go.jp/xyz/pale/{Z}/{X}/{Y}.png", 18),
}
_INK = "#17232d"
_FONT = "system-ui, sans-serif"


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
    paths = {"xs": "xs", "ys": "ys", "line_color": "outline", "line_width": "width", "line_join": "round"}
    strokes = {**paths, "line_alpha": "alpha", "line_cap": "round"}
    dots = {"x": "x", "y": "y", "size": "size", "fill_color": "fill", "line_color": "outline"}
    words = {"x": "x", "y": "y", "text": "text", "text_font": {"value": _FONT}, "text_baseline": "middle"}

    _add(plot, "base_areas", models.Patches(**paths, fill_color="fill"))
    _add(plot, "base_lines", models.MultiLine(**paths))
    _add(plot, "base_dots", models.Scatter(**dots))
    for name, (address, most_zoom) in _TILES.items():
        source = models.WMTSTileSource(url=address, max_zoom=most_zoom, syncable=False)
        plot.renderers.append(models.TileRenderer(tile_source=source, name=name, visible=False, syncable=False))
    _add(plot, "picture", models.ImageURL(url="url", x="x", y="y", w="w", h="h", anchor="bottom_left"))
    _add(plot, "areas", models.Patches(**paths, fill_color="fill", fill_alpha="alpha"))
    _add(plot, "halo", models.MultiLine(**strokes))
    _add(plot, "lines", models.MultiLine(**strokes))
    _add(plot, "dots", models.Scatter(**dots, fill_alpha="alpha", line_width=0.5))
    _add(plot, "chosen_dots", models.Scatter(**dots, line_width=3))
    plate = {"background_fill_color": "white", "background_fill_alpha": 0.7, "padding": (2, 4), "border_radius": 4}
    _add(
        plot, "places", models.Text(**words, **plate, text_align="center", text_color="#55616b", text_font_size="11px")
    )
    _add(plot, "markers", models.Scatter(**dots, marker="symbol", angle="angle", line_width=1.2))
    _add(plot, "names", models.Text(**words, **plate, x_offset=9, text_color=_INK, text_font_size="11px"))
    plot.add_layout(_scale_bar())
    return plot


def _add(plot: Any, name: str, glyph: Any) -> None:
    fields = [getattr(glyph, spec) for spec in glyph.dataspecs()]
    columns: dict[str, list[Any]] = {field: [] for field in fields if isinstance(field, str) and field.isidentifier()}
    plot.add_glyph(models.ColumnDataSource(columns, syncable=False), glyph, name=name, syncable=False)


def _scale_bar() -> Any:
    # It has a range of its own, in true metres, because Mercator's are stretched.
    return models.ScaleBar(
        name="scale_bar",
        range=models.Range1d(0, 1, syncable=False),
        unit="m",
        location="bottom_right",
        bar_length=0.14,
        bar_line_color=_INK,
        label_text_font_size="11px",
        label_text_font=_FONT,
        background_fill_alpha=0.7,
        border_line_color=None,
        padding=4,
        margin=12,
    )
