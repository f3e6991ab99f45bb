"""One browser's page of an inventory, once there is a forecast."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from lifelinemap.messages import InputError
from lifelinemap.models.planning.plan import Plan
from lifelinemap.models.planning.scenario import Scenario
from lifelinemap.tasks import Progress
from lifelinemap_app.context import Context
from lifelinemap_app.explore.explorer import Explorer
from lifelinemap_app.exporting import export_menu
from lifelinemap_app.kit import controls, layout, markup
from lifelinemap_app.kit.jobs import JobButton
from lifelinemap_app.language import t
from lifelinemap_app.maps.scene import Scene
from lifelinemap_app.maps.view import MapView
from lifelinemap_app.pages.sewers import exports, plans, scenes, stored, words
from lifelinemap_app.pages.sewers.card import AssetCard
from lifelinemap_app.pages.sewers.inspect_tab import InspectTab
from lifelinemap_app.pages.sewers.inventory_form import inventory_fold
from lifelinemap_app.pages.sewers.model_tabs import accuracy_tab, ageing_tab
from lifelinemap_app.pages.sewers.plan_tab import Links, PlanTab
from lifelinemap_app.pages.sewers.settings_tab import SettingsForm, bad_grade_choice, variogram_view
from lifelinemap_app.pages.sewers.state import Situation, sewer_situation

_YEARS_AHEAD = 50


def fit_button(context: Context, key: str, label: str, form: SettingsForm) -> JobButton:
    def prepare() -> Callable[[Progress], None]:
        model = form.model()
        return lambda progress: stored.fit_project(context.project, model, progress, key)

    return JobButton(context, key, label, prepare)


class Screen:
    def __init__(self, context: Context, situation: Situation, scenario: Scenario, form: SettingsForm) -> None:
        self._context, self.situation, self.scenario, self.form = context, situation, scenario, form
        self._key, ages = situation.data.inventory.key, situation.fit.shows_ageing
        self.asset: int | None = None
        self.part: np.ndarray | None = None
        """Marks the assets that are selected."""
        self._drawn_year = now = situation.this_year
        self.listing_tabs: list[PlanTab | InspectTab] = []
        self.map = MapView(context, on_click=lambda row, *_: self._clicked(row), describe=self._hover)
        self.explorer = Explorer(context, self.map, on_select=self._selected, summarise=self._summarise)
        self.layer = self.map.offer_layers(scenes.layers_of(situation), "bad", self.colour_by)
        self.year = context.keep_in_url("year", controls.slider(t("Year"), now, now + _YEARS_AHEAD, now))
        self.repairs = context.keep_in_url("repairs", controls.choice(words.REPAIR_NAMES, "none"))
        for widget in (self.year, self.repairs):
            widget.param.watch(lambda _: self._show_results(), "value")
        self.top, self._refit_reason = layout.Block(), layout.Block()
        self.refit = layout.column(self._refit_reason, fit_button(context, self._key, t("Fit again"), form))
        self.card = AssetCard(context, now + _YEARS_AHEAD, lambda: self.choose(None), self._show_change)
        self._fit_views = {key: layout.column() for key in ("ageing", "accuracy", "variogram")}
        links = Links(self._go_to, self.use_scenario, self._picked)
        views: dict[str, tuple[str, Callable[[], Any]]] = {
            "plan": (t("Plan"), partial(self._listing, lambda: PlanTab(context, self.situation, self.scenario, links))),
            "inspect": (t("Inspect"), partial(self._listing, lambda: InspectTab(context, self._go_to))),
            "ageing": (t("Ageing"), lambda: self._fit_view("ageing")),
            "accuracy": (t("Accuracy"), lambda: self._fit_view("accuracy")),
            "settings": (t("Settings"), self._settings),
        }
        self._painted = False
        self.tabs = layout.Tabs(context, {key: view for key, view in views.items() if ages or key != "plan"})
        tables = exports.tables(
            context.workspace, lambda: (self.situation, self.year.value, self._future(), self.scenario)
        )
        side = (self.top, self.repairs, self.refit, self.card.panel, self.tabs, export_menu(context, tables))
        self.panel = layout.map_page(
            context, self.explorer, *side, under_map=controls.player(context, self.year) if ages else None
        )
        self._show_refit()
        self._show_results()
        context.after_first_paint(self._start_listing)
        context.watch(sewer_situation.topics, self._refresh)

    def colour_by(self, layer: str) -> None:
        self.layer = layer
        self._draw()

    def choose(self, asset: int | None) -> None:
        self.asset = asset
        self.map.highlight([] if asset is None else [self.situation.rows[asset]])
        if asset is None:
            self.card.hide()
        self._draw()

    def use_scenario(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._show_lists()
        self._show_results(with_map=self.layer in scenes.PLAN_LAYERS)
        if self._context.can_write:  # of two quick changes, the later must be the one that is kept
            save = partial(plans.save_current, self._context.project, self._key, scenario)
            self._context.run(save, key=plans)

    def _clicked(self, row: int | None) -> None:
        self.choose(None if row is None else int(self.situation.register.asset_of_row[row]))

    def _selected(self, rows: np.ndarray | None) -> None:
        self.part = self.situation.part_of(rows)
        self._draw()
        self._show_lists()

    def _picked(self) -> np.ndarray:
        return (
            np.array([] if self.asset is None else [self.asset], int)
            if self.part is None
            else np.flatnonzero(self.part)
        )

    def _go_to(self, assets: np.ndarray) -> None:
        self.map.zoom_to(self.situation.rows[assets])
        self.choose(int(assets[0]) if len(assets) == 1 else None)
        self.map.highlight(self.situation.rows[assets])

    def _show_change(self) -> None:
        self._context.remember("layer", "change")
        self.colour_by(self.map.offer_layers(scenes.layers_of(self.situation), "change", self.colour_by))
        if self.asset is not None:
            self.map.zoom_to([self.situation.rows[self.asset]], 1500)

    def _future(self) -> str:
        return self.repairs.value if self.situation.fit.shows_repairs else "none"

    def _plan(self, situation: Situation, scenario: Scenario) -> Plan | None:
        with suppress(InputError):  # the Plan tab gives the reason
            return plans.plan_of(self._context.workspace, situation, scenario)
        return None

    def _show_results(self, with_map: bool = True) -> None:
        situation, year, repairs, scenario = self.situation, self.year.value, self._future(), self.scenario
        if with_map:
            self._draw()
        self.explorer.show(
            self._key, lambda: scenes.result_columns(situation, year, repairs, self._plan(situation, scenario))
        )

    def _draw(self) -> None:
        situation, layer, year, scenario = self.situation, self.layer, self.year.value, self.scenario
        repairs, self.repairs.visible, part, asset = self._future(), situation.fit.shows_repairs, self.part, self.asset

        def work() -> tuple[Scene, list[Any], str]:
            plan = self._plan(situation, scenario) if layer in scenes.PLAN_LAYERS else None
            scene = (
                scenes.plan_scene(situation, layer, plan)
                if plan
                else scenes.forecast_scene(situation, layer, year, repairs)
            )
            if asset is None:
                summarise = partial(self._summary, situation, year, repairs, part)
                if part is not None:
                    return scene, summarise(), ""
                return scene, situation.keep(f"summary {self._context.language}", summarise, (year, repairs)), ""
            situation.table_in(year, repairs)  # for the card, which needs the summary's room
            return scene, [], plans.streets_of(self._context.workspace, situation)[asset]

        def apply(made: tuple[Scene, list[Any], str]) -> None:
            self._drawn_year = year
            self.map.show(made[0])
            title = markup.title(situation.data.inventory.title, sample=situation.data.is_sample)
            self.top.show(title, self.explorer.scope(), *made[1])
            if asset is not None and asset == self.asset:
                self.card.show(situation, asset, year, repairs, made[2])

        self._context.run(work, apply, key=self)

    def _summary(self, situation: Situation, year: int, repairs: str, part: np.ndarray | None) -> list[Any]:
        if part is not None and not part.any():
            return []
        return [
            markup.finding(words.finding(situation, year, part)),
            markup.stats([words.bad_stat(situation, year, repairs, part), words.inspected_stat(situation, part)]),
            *map(markup.hint, [*situation.data.cautions, *situation.fit.cautions(year)]),
            markup.notes([*situation.fit.notes, *situation.sizes.notes]),
        ]

    def _summarise(self, rows: np.ndarray) -> list[markup.Stat]:
        situation, part = self.situation, self.situation.part_of(rows)
        given = situation, self._drawn_year, self._future(), part
        return [words.bad_stat(*given), words.share_stat(*given), words.inspected_stat(situation, part)]

    def _hover(self, row: int) -> list[str]:
        situation, year = self.situation, self._drawn_year
        asset = situation.register.asset_of_row[row]
        if not situation.fit.has_part[asset]:
            return [situation.register.assets["id"][asset], t("Lacks the rated part")]
        table = situation.table_in(year, self._future())
        chance = markup.percent(table["chance_bad"].iat[asset])
        return [
            situation.register.assets["id"][asset],
            t("Inspected") if table["is_inspected"].iat[asset] else t("Estimated"),
            t("{chance} chance of {grades} in {year}", chance=chance, grades=situation.fit.bad_grades, year=year),
        ]

    def _refresh(self) -> None:
        def apply(situation: Situation | None) -> None:
            if situation is None or situation.data is not self.situation.data:
                self._context.reload()
            elif situation is not self.situation:
                is_new_fit, self.situation = situation.fitted is not self.situation.fitted, situation
                self._show_refit()
                self._show_results()
                self._show_lists()
                for key, holder in self._fit_views.items():
                    if is_new_fit and holder.objects:
                        self._fit_view(key)

        self._context.run(lambda: sewer_situation(self._context.workspace, self._key), apply, key=self._refit_reason)

    def _show_refit(self) -> None:
        reason = self.situation.reason_to_refit
        self.refit.visible = reason is not None
        self._refit_reason.show(*([markup.notice(reason, "warning")] if reason else []))

    def _listing(self, make: Callable[[], PlanTab | InspectTab]) -> Any:
        holder = layout.column()

        def fill() -> None:
            self.listing_tabs.append(tab := make())
            holder.objects = [tab.panel]
            if self._painted:
                tab.show(self.situation, self.scenario, self.part)

        self._context.after_first_paint(fill)  # it has half of the page's widgets
        return holder

    def _start_listing(self) -> None:
        self._painted = True
        self._show_lists()
        self._refresh()  # for an inspection entered while the page was loading

    def _show_lists(self) -> None:
        for tab in self.listing_tabs:
            tab.show(self.situation, self.scenario, self.part)

    def _fit_view(self, key: str) -> Any:
        fit, holder = self.situation.fitted, self._fit_views[key]
        if key == "ageing":
            holder.objects = [ageing_tab(self._context, fit)]
        elif key == "accuracy":
            holder.objects = [accuracy_tab(fit)]
        else:
            holder.objects = [variogram_view(self._context, fit, self.form.variogram.update)]
        return holder

    def _settings(self) -> Any:
        context, assets = self._context, self.situation.register.assets
        parts = [markup.link(t("Bring your data"), context.link("data", dataset=self._key))]
        if "install_year" in assets and (count := int(assets["install_year"].isna().sum())):
            blanks = t("Rows with no installation year: {count:,}.", count=count)
            parts.insert(
                0, markup.text(blanks, " ", markup.link(t("Fill them in"), context.link("missing", table=self._key)))
            )
        return layout.column(
            inventory_fold(context, self.situation.data),
            bad_grade_choice(context, self._key, self.situation.fit),
            self.form.panel,
            fit_button(context, self._key, t("Fit the forecast"), self.form),
            layout.fold(t("Variogram"), lambda: self._fit_view("variogram")),
            layout.Block(*parts),
        )
