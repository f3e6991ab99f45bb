"""The page of an inventory, such as the sewers, as the shell sees it."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from lifelinemap.messages import Message
from lifelinemap.models.condition.model import ConditionModel
from lifelinemap.models.planning.scenario import Scenario
from lifelinemap_app.context import Context
from lifelinemap_app.explore.explorer import Explorer
from lifelinemap_app.inventories import FIRST, KINDS, stored_name
from lifelinemap_app.kit import layout, markup
from lifelinemap_app.language import t
from lifelinemap_app.maps.scene import Scene
from lifelinemap_app.maps.view import MapView
from lifelinemap_app.page import Page
from lifelinemap_app.pages.sewers import plans, report, stored, words
from lifelinemap_app.pages.sewers.datasets import datasets_of
from lifelinemap_app.pages.sewers.inventory_form import inventory_fold
from lifelinemap_app.pages.sewers.scenes import data_scene
from lifelinemap_app.pages.sewers.screen import Screen, fit_button
from lifelinemap_app.pages.sewers.settings_tab import SettingsForm, survey_year_form
from lifelinemap_app.pages.sewers.state import Data, Situation, sewer_data, sewers_now
from lifelinemap_app.workspace import Workspace


@dataclass(frozen=True)
class Loaded:
    data: Data
    situation: Situation | None = None
    scenario: Scenario | None = None
    scene: Scene | None = None
    """What to show until there is a fit."""


def load(context: Context, key: str = FIRST) -> Loaded | None:
    data, situation = sewers_now(context.workspace, key)
    if data is None:
        return None
    _ = data.columns, data.measures  # worked out here, off the event loop
    if situation is None:
        return Loaded(data, scene=data_scene(data))
    return Loaded(data, situation, plans.current_scenario(context.project, situation))


def view(context: Context, loaded: Loaded | None) -> Any:
    context.watch(sewer_data.topics, context.reload)
    if loaded is None:
        explanation = t("Bring your sewers and their inspections to see the condition of those nobody has inspected.")
        return layout.empty_page(context, t("Sewers"), explanation)
    if loaded.situation is None or loaded.scenario is None:
        return _before_fit(context, loaded)
    form = SettingsForm(ConditionModel.of(loaded.situation.fit), loaded.data)
    return Screen(context, loaded.situation, loaded.scenario, form).panel


def warm_up(workspace: Workspace, key: str = FIRST) -> None:
    situation = sewers_now(workspace, key)[1]
    if situation is not None:
        words.finding(situation, situation.this_year)
        situation.fit.with_inspection(0, situation.this_year + 1, len(situation.register.grades) - 1)
        if situation.fit.shows_ageing:
            _ = plans.plan_of(workspace, situation, plans.current_scenario(workspace.project, situation)).jobs


def _before_fit(context: Context, loaded: Loaded) -> Any:
    data, register, key = loaded.data, loaded.data.register, loaded.data.inventory.key
    context.watch([f"result:{key}"], context.reload)
    map_view = MapView(context, describe=lambda row: [data.table.frame["id"][row]])
    explorer = Explorer(context, map_view)
    if loaded.scene is not None:
        map_view.show(loaded.scene)
        explorer.show(key)
    title, naming = markup.title(data.inventory.title, sample=data.is_sample), inventory_fold(context, data)
    hints = [markup.hint(caution) for caution in data.cautions]
    if data.needs_survey_year:
        asking = layout.Block(title, markup.notice(data.problem), *hints), survey_year_form(context, key)
        return layout.map_page(context, explorer, *asking, naming)
    if register is None:
        address = context.link("data", dataset=stored_name(stored.INSPECTIONS, key))
        way_out = markup.link(t("Bring the inspections"), address, button=True)
        return layout.map_page(
            context, explorer, layout.Block(title, markup.notice(data.problem, "warning"), way_out), naming
        )
    found = t(
        "{count:,} of these {total:,} {assets} have a grade. Fit the forecast to see them all, now and later.",
        count=register.records["asset"].nunique(),
        total=len(register.assets),
        assets=data.noun,
    )
    form = SettingsForm(ConditionModel(), data)
    return layout.map_page(
        context,
        explorer,
        layout.Block(title, markup.finding(found), *hints, markup.notes(register.notes)),
        fit_button(context, key, t("Fit the forecast"), form),
        layout.fold(t("Settings"), lambda: form.panel),
        naming,
    )


def page_for(key: str, title: Message) -> Page:
    headline, section = partial(report.headline, key=key), partial(report.section, key=key)
    return Page(partial(load, key=key), view, datasets_of(key, title), headline, section, partial(warm_up, key=key))


PAGE = page_for(FIRST, KINDS["sewers"])
