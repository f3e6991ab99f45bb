"""The wind view: the project's own probes and targets, or else Morikawa and Kameda's wind tunnel."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from lifelinemap.io.options import ReadOptions
from lifelinemap.messages import Message
from lifelinemap.models.motion.files import WindSection, fit_wind, wind_example
from lifelinemap.models.motion.place import Place, look_at
from lifelinemap.project.project import Project
from lifelinemap_app.context import Context
from lifelinemap_app.kit import controls, layout, markup
from lifelinemap_app.kit.charts import Chart
from lifelinemap_app.language import t
from lifelinemap_app.maps.scales import AMOUNT, CHANGE, Ramp
from lifelinemap_app.maps.scene import Markers, Scene
from lifelinemap_app.maps.shapes import Shapes
from lifelinemap_app.maps.view import MapView
from lifelinemap_app.pages.motion import charts, words
from lifelinemap_app.pages.motion.exports import exports
from lifelinemap_app.state import derived
from lifelinemap_app.workspace import Workspace

WIND, PROBES = "wind", "probes"
_FRAME_MS = 140
_SHOWN_SAMPLES = slice(0, 151)


@derived(f"result:{WIND}")
def current_wind(workspace: Workspace) -> tuple[WindSection, Shapes]:
    section = workspace.project.result(WIND, WindSection) or wind_example()
    _ = section.field.prepare(), section.peaks
    return section, Shapes(gpd.GeoSeries(_cells(section.points)))


def take_wind(project: Project, paths: Sequence[Path], options: ReadOptions) -> Sequence[Message]:
    section = fit_wind(paths, options)
    probes = section.fit.event.positions
    project.save_table(PROBES, probes.as_table(probes.points, probes.ids, section.fit.event.channels[0].file))
    project.save_result(WIND, section)
    return section.fit.notes


def _cells(points: np.ndarray) -> np.ndarray:
    """Boxes that tile a regular grid, and that keep a visible size among scattered points."""
    extent, counts = np.ptp(points, axis=0), np.array([len(np.unique(axis.round(6))) for axis in points.T])
    sides = extent / np.maximum(counts - 1, 1)
    if counts.prod() > 2 * len(points) or not extent.all():
        sides = np.full(2, (extent.max() or 1.0) / max(2 * np.sqrt(len(points)), 12))
    return shapely.box(*np.hstack([points - sides / 2, points + sides / 2]).T)


class WindView:
    def __init__(self, context: Context, loaded: tuple[WindSection, Shapes], switch: Any) -> None:
        self.context, (section, self.shapes) = context, loaded
        self.fit, self.field, self.peaks = section.fit, section.field, section.peaks
        from_centre = np.linalg.norm(section.points - section.points.mean(axis=0), axis=1)
        self.row, self.seed = int(np.argmin(np.where(self.field.on_station, np.inf, from_centre))), 0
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
            "Wind on a vertical plane, seen from upwind. The probes ({probes}) give records, and the points "
            "({points:,}) are simulated to agree with them. Click a point to see its wind.",
            probes=len(self.fit.records.ids),
            points=len(section.points),
        )
        is_example = self.fit.event.is_synthetic
        source = t("The formulae are Morikawa and Kameda's. The grid, the speeds and the records are stand-ins.")
        about = [markup.hint(line) for line in ([source] if is_example else words.accuracy(self.fit))]
        bring = markup.link(t("Bring your own probes and targets"), context.link("data", dataset=PROBES))
        self.layout = layout.map_page(
            context,
            self.map,
            layout.Block(markup.title(t("Wind"), sample=is_example)),
            layout.Block(markup.finding(explanation), markup.text(bring), markup.notes(self.fit.notes)),
            switch,
            self._details,
            self._motions,
            layout.row(controls.button(t("Draw other motions"), self.draw_again)),
            self._distribution,
            layout.Block(*about),
            exports(context, lambda: (self.fit, dict(zip(section.ids, section.points, strict=True)))),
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
        point, seed = self.field.targets[self.row], self.seed

        def show(place: Place) -> None:
            name = t("{across:.3g} m across, {height:.3g} m up", across=point[0], height=point[1])
            self._details.show(markup.heading(name), markup.facts(words.place_facts(place)))
            self._motions.draw(lambda: charts.motions(place, _SHOWN_SAMPLES))
            self._distribution.draw(lambda: charts.peak_distribution(place))

        self._draw_map()
        self.context.run(lambda: look_at(self.fit, point, seed), show, key=self)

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
            top = float(f"{2.5 * np.median(field.strength):.2g}")
            scale = Ramp(title, -top, top, CHANGE, "{:.2g}")
        markers = (
            Markers(t("Probe"), field.records.points, "triangle", size=13),
            Markers(t("Chosen point"), field.targets[[self.row]], "circle", "#007a5a", 13),
        )
        synthetic = self.fit.event.is_synthetic
        self.map.show(Scene(self.shapes, values, scale, scale.title, markers=markers, synthetic=synthetic))

    def _describe(self, row: int) -> list[str]:
        return [
            t(
                "Mean {mean:.1f} m/s, expected peak {peak:.1f} m/s",
                mean=self.field.baseline[row],
                peak=self.peaks.mean[row],
            )
        ]
