"""The wind view: Morikawa and Kameda's wind-tunnel section, with synthetic records."""

from functools import cache
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from lifelinemap.motion.field import MotionField
from lifelinemap.motion.peaks import Peaks, peak_distribution
from lifelinemap.motion.synthetic import WIND_GRID, wind_tunnel
from lifelinemap_app.context import Context
from lifelinemap_app.kit import controls, layout, markup
from lifelinemap_app.kit.charts import Chart
from lifelinemap_app.language import t
from lifelinemap_app.maps.scales import AMOUNT, CHANGE, Ramp
from lifelinemap_app.maps.scene import Markers, Scene
from lifelinemap_app.maps.shapes import Shapes
from lifelinemap_app.maps.view import MapView
from lifelinemap_app.pages.motion import charts, words
from lifelinemap_app.pages.motion.place import Place, look_at

_FRAME_MS = 140
_FIRST_POINT = 5 * WIND_GRID[1] + 8
_SHOWN_SAMPLES = slice(0, 151)


@cache
def section() -> tuple[MotionField, Peaks, Shapes]:
    """The same for every project, so it is worked out once."""
    field = MotionField(*wind_tunnel(np.random.default_rng(0)))
    field.prepare()
    half = np.ptp(field.targets, axis=0) / (np.array(WIND_GRID[::-1]) - 1) / 2
    cells = shapely.box(*np.hstack([field.targets - half, field.targets + half]).T)
    return field, peak_distribution(field), Shapes(gpd.GeoSeries(cells))


class WindView:
    def __init__(self, context: Context, switch: Any) -> None:
        self.context, (self.field, self.peaks, self.shapes) = context, section()
        self.row, self.seed = _FIRST_POINT, 0
        self.motion = self.field.mean
        self.map = MapView(context, on_click=lambda row, *_: self.choose(row), describe=self._describe)
        layers = {
            "gust": t("Gusts: one possible wind"),
            "mean": t("Gusts: best estimate"),
            "peak": t("Expected peak"),
            "open": t("Uncertainty of the waveform"),
        }
        self.layer = self.map.offer_layers(layers, "gust", self.show_layer)
        self.frame = controls.slider(t("Moment"), 0, self.field.records.length - 1, 0, lambda _: self._draw_map())
        self.frame.show_value = False
        self._player = controls.player(context, self.frame, _FRAME_MS)
        self._details, self._motions = layout.Block(), Chart(context, height=135)
        self._distribution = Chart(context, t("How large the peak may have been"))
        explanation = t(
            "Wind across a wind tunnel, seen from upwind. Twelve probes give records, and the rest of the 220 points "
            "are simulated to agree with them. Click a point to see its wind."
        )
        source = t("The formulae are Morikawa and Kameda's. The grid, the speeds and the records are stand-ins.")
        self.layout = layout.map_page(
            self.map,
            layout.Block(markup.title(t("Wind"), sample=True)),
            layout.Block(markup.finding(explanation)),
            switch,
            self._details,
            self._motions,
            layout.row(controls.button(t("Draw other motions"), self.draw_again)),
            self._distribution,
            layout.Block(markup.hint(source)),
            under_map=self._player,
        )
        self.show_layer(self.layer)
        context.after_first_paint(self.draw_again)

    def show_layer(self, layer: str) -> None:
        self.layer = layer
        self._player.visible = layer in ("gust", "mean")
        self._draw_map()

    def choose(self, row: int | None) -> None:
        self.row = self.row if row is None else row
        field, point, seed = self.field, self.field.targets[self.row], self.seed

        def show(place: Place) -> None:
            name = t("{across:.0f} cm across, {height:.0f} cm up", across=100 * point[0], height=100 * point[1])
            self._details.show(markup.heading(name), markup.facts(words.place_facts(place)))
            self._motions.draw(lambda: charts.motions(place, _SHOWN_SAMPLES))
            self._distribution.draw(lambda: charts.peak_distribution(place))

        self._draw_map()
        self.context.run(lambda: look_at(field.records, field.model, point, seed), show, key=self)

    def draw_again(self) -> None:
        def show(motion: np.ndarray) -> None:
            self.motion = motion
            self.choose(None)

        self.seed += 1
        rng = np.random.default_rng(self.seed)
        self.context.run(lambda: self.field.draw(rng), show)

    def _draw_map(self) -> None:
        field, sample = self.field, self.frame.value
        if self.layer == "peak":
            values = self.peaks.mean
            scale = Ramp(t("Peak wind speed, expected (m/s)"), values.min(), values.max(), tick_format="{:.1f}")
        elif self.layer == "open":
            values, scale = field.unexplained, Ramp(t("Share of the waveform left open"), 0, 1, AMOUNT, "{:.0%}")
        else:
            values = self.motion[:, sample] - field.baseline if self.layer == "gust" else field.signal[:, sample]
            title = t("Wind above its mean at {time:.2f} s (m/s)", time=field.records.time_s[sample])
            scale = Ramp(title, -1.2, 1.2, CHANGE, "{:.1f}")
        markers = (
            Markers(t("Probe"), field.records.points, "triangle", size=13),
            Markers(t("Chosen point"), field.targets[[self.row]], "circle", "#007a5a", 13),
        )
        self.map.show(Scene(self.shapes, values, scale, scale.title, markers=markers, synthetic=True))

    def _describe(self, row: int) -> list[str]:
        return [
            t(
                "Mean {mean:.1f} m/s, expected peak {peak:.1f} m/s",
                mean=self.field.baseline[row],
                peak=self.peaks.mean[row],
            )
        ]
