"""The Settings tab: the method, its covariates, the variogram, and the button that fits."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lifelinemap.commands.forecast_inputs import is_attribute
from lifelinemap.condition.forecast import Forecast
from lifelinemap.condition.kriging import residual_variogram, usual_cutoff
from lifelinemap.condition.network import Settings
from lifelinemap.geostat.variogram import fit_variogram, variogram_cloud
from lifelinemap.messages import Message
from lifelinemap_app.context import Context
from lifelinemap_app.kit import controls, layout, markup
from lifelinemap_app.kit.charts import Chart
from lifelinemap_app.language import t
from lifelinemap_app.pages.sewers import charts, words
from lifelinemap_app.pages.sewers.state import Data

_MODELS = {
    "exponential": Message("Exponential"),
    "spherical": Message("Spherical"),
    "gaussian": Message("Gaussian"),
    "matern": Message("Matérn"),
}
_MOST_CATEGORIES = 60
_TELLING_SHARE = 0.25  # of the median precision; a new pipe in the best grade says nearly nothing of its speed


def describing_columns(data: Data) -> tuple[list[str], list[str]]:
    """The columns that could be covariates, and those that could be groups."""
    frame, places = data.table.frame, {"easting", "northing", "lon", "lat"}
    counts = {name: frame[name].nunique() for name in frame if name not in places and is_attribute(data.table, name)}
    varying = [name for name, count in counts.items() if count > 1]
    return (
        [name for name in varying if pd.api.types.is_numeric_dtype(frame[name]) or counts[name] <= _MOST_CATEGORIES],
        [name for name in varying if counts[name] <= len(frame) / 3],
    )


class SettingsForm:
    def __init__(self, settings: Settings, covariates: list[str], groups: list[str]) -> None:
        self._start = settings
        self.variogram: dict[str, Any] = {}
        """The variogram's settings, once the user has moved them."""
        self.method = controls.select(t("Method"), words.METHOD_NAMES, settings.method, self._method_changed)
        names = {name: words.attribute_name(name) for name in dict.fromkeys([*settings.covariates, *covariates])}
        self.covariates = controls.checkboxes(names, list(settings.covariates))
        self.install_grade = controls.checkbox(
            t("Count installation as an inspection in the best grade"), settings.install_grade
        )
        sharing = {"": t("Each has its own")} | {name: words.attribute_name(name) for name in groups}
        self.group = controls.select(
            t("One speed for each"), sharing, settings.group if settings.group in sharing else ""
        )
        self._method_changed(settings.method)
        label = layout.Block(
            markup.hint(t("Attributes that may affect ageing. The joint method adds the year by itself."))
        )
        self.panel = layout.column(self.method, self.group, label, self.covariates, self.install_grade)

    def settings(self) -> Settings:
        return replace(
            self._start,
            method=self.method.value,
            covariates=tuple(self.covariates.value),
            install_grade=self.install_grade.value,
            group=(self.group.value or None) if self.method.value == "mixed" else None,
            **self.variogram,
        )

    def _method_changed(self, method: str) -> None:
        self.group.visible = method == "mixed"


def variogram_view(context: Context, forecast: Forecast, on_change: Callable[[dict[str, Any]], Any]) -> Any:
    fit, settings = forecast.fit, forecast.settings
    if fit.residual is None or fit.site_precision is None:
        return layout.Block(markup.hint(t("Only the joint and kriging methods have a variogram.")))
    known = np.isfinite(fit.residual) & forecast.network.has_position
    known &= fit.site_precision >= _TELLING_SHARE * np.median(fit.site_precision[np.isfinite(fit.residual)])
    points, residuals = forecast.network.points[known], fit.residual[known]
    chart, said = Chart(context, height=200), layout.Block()

    def draw(_: object = None) -> None:
        cutoff_m, count, name, with_cloud = cutoff.value, bins.value, model.value, cloud.value
        on_change({"variogram_model": name, "variogram_cutoff_m": float(cutoff_m), "variogram_bins": count})

        def work() -> tuple[Any, ...]:
            measured = residual_variogram(points, residuals, cutoff_m, count)
            pairs = (
                variogram_cloud(points, residuals, np.random.default_rng(0), cutoff=cutoff_m) if with_cloud else None
            )
            return measured, fit_variogram(measured, name), pairs

        def apply(found: tuple[Any, ...]) -> None:
            fitted = found[1]
            figures = t(
                "Range {range:,.0f} m, sill {sill:.2f}, nugget {nugget:.2f}.",
                range=fitted.range,
                sill=fitted.sill,
                nugget=fitted.nugget,
            )
            said.show(markup.text(figures))
            chart.draw(lambda: charts.variogram(*found))

        context.run(work, apply, key=said, failed=lambda reason: said.show(markup.notice(reason, "warning")))

    usual_m = max(round(usual_cutoff(points)), 10) if len(points) else 10
    start_m = round(settings.variogram_cutoff_m or usual_m)
    model = controls.select(t("Model"), _MODELS, settings.variogram_model, draw)
    cutoff = controls.slider(
        t("Longest distance (m)"), min(usual_m // 10, start_m), max(3 * usual_m, start_m), start_m, draw
    )
    bins = controls.slider(t("Bins"), 5, 40, settings.variogram_bins, draw)
    cloud = controls.checkbox(t("Show the cloud of pairs"), False, draw)
    draw()
    meaning = t(
        "How much inspected assets differ in speed, by the distance between them. A curve that rises means that "
        "neighbours age alike. The kriging method fits with these settings; the joint method learns its own."
    )
    return layout.column(layout.Block(markup.hint(meaning)), chart, said, model, cutoff, bins, cloud)
