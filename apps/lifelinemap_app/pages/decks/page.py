"""Bridge decks: which panels go next, and does damage spread?"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lifelinemap.io.options import ReadOptions
from lifelinemap.messages import InputError, Message
from lifelinemap.models.deck import Costs, DeckInspections, Limit
from lifelinemap.project.project import Project
from lifelinemap_app.context import Context
from lifelinemap_app.explore.explorer import Explorer
from lifelinemap_app.exporting import Export, export_menu
from lifelinemap_app.kit import controls, layout, markup
from lifelinemap_app.kit.jobs import JobButton
from lifelinemap_app.kit.rows import RowTable
from lifelinemap_app.language import shown, t
from lifelinemap_app.page import Dataset, Page
from lifelinemap_app.pages.decks import evidence, pictures, report, state
from lifelinemap_app.pages.decks.choices import Choices
from lifelinemap_app.pages.decks.entries import LOG
from lifelinemap_app.pages.decks.maps import DeckMaps
from lifelinemap_app.pages.decks.panel_card import PanelCard
from lifelinemap_app.pages.decks.repairs import RepairsTab
from lifelinemap_app.workspace import Workspace


@dataclass(frozen=True)
class Loaded:
    decks: state.Decks
    limit: Limit
    costs: Costs


def load(context: Context) -> Loaded | Message:
    """A Message says why there is nothing to show."""
    try:
        decks = state.load_decks(context.workspace)
    except InputError as error:
        return error.message
    if decks is None:
        return Message("Bring repeated grades of deck panels, to learn which go next and whether damage spreads.")
    policy = state.stored_policy(context.project, len(decks.grades))
    return Loaded(decks, *policy)


class DecksPage:
    def __init__(self, context: Context, loaded: Loaded) -> None:
        self.context, decks = context, loaded.decks
        self.choices = choices = Choices(context, decks, loaded.limit, loaded.costs)
        self.slider = controls.slider(t("Year"), decks.inspections.first_year, decks.last_year, decks.present)
        choices.year = min(context.keep_in_url("year", self.slider).value, decks.last_year)
        self.slider.param.watch(
            lambda event: setattr(choices, "year", min(event.new, choices.decks.last_year)), "value"
        )
        self.maps, self.card = DeckMaps(choices), PanelCard(choices)
        self.explorer = Explorer(
            context, self.maps.whole, on_select=partial(setattr, choices, "selection"), summarise=self._summarise
        )
        self.repairs: RepairsTab | None = None
        self._stale = layout.Block()
        title = markup.title(t("Bridge decks"), sample=decks.imported.is_sample)
        if (fit := decks.imported.fit) is None:
            words = t("These inspections have not been fitted yet. Fit them to see the forecast.")
            side = [
                layout.Block(title, markup.finding(words)),
                self._fit_controls(),
                self.maps.enlargement,
                self.card.view,
            ]
            side.append(layout.Block(markup.notes(decks.imported.notes)))
        else:
            views = {
                "next": (t("Outlook"), self._outlook),
                "repairs": (t("Repairs"), self._repairs),
                "accuracy": (t("Accuracy"), lambda: evidence.evidence_tab(context, fit)),
                "settings": (t("Settings"), self._settings),
            }
            self.tabs = layout.Tabs(context, views)
            self.stats = layout.Block()
            finding = layout.Block(title, markup.finding(" ".join(map(shown, fit.finding))))
            top = layout.column(finding, self.stats, layout.Block(markup.notes(decks.imported.notes)))
            choices.on("decks year limit selection", self._show_stats)
            side = [
                top,
                self.maps.enlargement,
                self.card.view,
                self._stale,
                self.tabs,
                export_menu(context, self.exports()),
            ]
            choices.param.watch(lambda _: self.tabs.open("repairs"), "marked")
            choices.on("decks", self._note_stale)
        choices.on("decks year limit", self._show_results)
        self.view = layout.map_page(context, self.explorer, *side, under_map=controls.player(context, self.slider))
        context.watch([f"entries:{LOG}"], self._refresh)

    def exports(self) -> list[Export]:
        return [
            Export("deck_forecast", t("Panels in the year shown"), self._panel_table),
            Export("deck_spans", t("Spans"), self._span_table),
            Export(
                "deck_parameters",
                t("Parameters"),
                lambda: self.choices.decks.fit.parameters.reset_index(names="parameter"),
            ),
        ]

    def _refresh(self) -> None:
        def show(decks: state.Decks | None) -> None:
            before = self.choices.decks
            if decks is None or decks.imported is not before.imported:
                return  # other data came meanwhile, and the page is about to reload
            self.slider.end = max(decks.last_year, self.slider.end)
            self.choices.decks = decks
            if len(decks.entries) > len(before.entries):
                self.slider.value = max(self.slider.value, int(decks.entries[-1].year))

        self.context.run(lambda: state.load_decks(self.context.workspace), show, key=self)

    def _outlook_year(self) -> int:
        year, present = self.choices.year, self.choices.decks.present
        return year if year > present else present + pictures.AHEAD_YEARS

    def _summarise(self, rows: np.ndarray | None) -> list[markup.Stat]:
        decks = self.choices.decks
        return pictures.outlook_stats(decks, self._outlook_year(), self.choices.limit, rows) if decks.fit else []

    def _show_stats(self) -> None:
        def show(stats: list[markup.Stat]) -> None:
            self.stats.show(self.explorer.scope(), markup.stats(stats))

        if not self.stats.object:  # without a selection it is a look-up, so the first view has it
            show(self._summarise(None))
        self.context.run(lambda: self._summarise(self.choices.selection), show, key=self.stats)

    def _show_results(self) -> None:
        decks, year, limit = self.choices.decks, self._outlook_year(), self.choices.limit
        self.explorer.show(decks.imported.assets, lambda: pictures.panel_columns(decks, year, limit))

    def _note_stale(self) -> None:
        words = t("The forecast uses the grades entered here. To update the finding too, fit again under Settings.")
        self._stale.show(*[markup.notice(words)] * self.choices.decks.has_unfitted_entries)

    def _outlook(self) -> Any:
        choices, meaning = self.choices, layout.Block()
        panels = RowTable(self.maps.go_to_panel, empty=t("Every panel is already bad."))
        spans = RowTable(self.maps.go_to_span)

        def show_lists() -> None:
            decks, limit, rows = choices.decks, choices.limit, choices.selection
            meaning.show(markup.hint(pictures.limit_words(decks, limit)))
            self.context.run(lambda: pictures.next_panels_table(decks, limit, rows), panels.show, key=panels)
            self.context.run(lambda: pictures.spans_table(decks, limit, rows), spans.show, key=spans, slow=True)

        def switch(wanted: str) -> None:
            panels.visible, spans.visible = wanted == "panels", wanted == "spans"

        choices.on("decks limit selection", show_lists)
        switch("panels")
        lists = controls.choice(
            {"panels": t("Panels that go next"), "spans": t("Spans that wear out")}, "panels", switch
        )
        return layout.column(meaning, lists, panels, spans)

    def _repairs(self) -> Any:
        self.repairs = RepairsTab(self.choices)
        return self.repairs.view

    def _settings(self) -> Any:
        choices, labels = self.choices, self.choices.decks.grades

        def change(_: Any) -> None:
            if share.value:
                choices.set_policy(Limit(grade.value, share.value / 100), choices.costs)

        grade = controls.select(t("Bad from grade"), dict(list(enumerate(labels))[1:]), choices.limit.grade, change)
        share = controls.number(t("Worn out at (% bad)"), round(100 * choices.limit.share), change, start=1, end=100)
        return layout.column(layout.row(grade, share), self._fit_controls())

    def _fit_controls(self) -> Any:
        context, decks = self.context, self.choices.decks
        study, available = decks.fit and decks.fit.study, decks.inspections.spare_columns
        current = "compare" if study is None or len(study.posteriors) > 1 else study.posterior.model
        self.model = controls.select(t("Model"), {"compare": t("Compare all four"), **evidence.MODELS}, current)
        self.covariates = controls.checkboxes(
            {name: name for name in available}, list(study.covariates) if study else []
        )
        self.fit = JobButton(
            context,
            "decks",
            t("Fit again") if study else t("Fit"),
            lambda: partial(state.fit_decks, context.project, self.model.value, list(self.covariates.value)),
        )
        offer = [layout.Block(markup.hint(t("Covariates: columns that may affect deterioration"))), self.covariates]
        own_data = layout.Block(
            markup.link(t("Bring your own inspections"), context.link("data", dataset=state.INSPECTIONS))
        )
        return layout.column(self.model, *offer * bool(available), self.fit, *[own_data] * decks.imported.is_sample)

    def _panel_table(self) -> Any:
        decks, year = self.choices.decks, self.choices.year
        return decks.inspections.table(decks.chances(year)[None], year)

    def _span_table(self) -> Any:
        return self.choices.decks.wear(self.choices.limit).replace(np.inf, np.nan).reset_index()


def view(context: Context, loaded: Loaded | Message) -> Any:
    context.watch(state.imported.topics, context.reload)
    if isinstance(loaded, Loaded):
        return DecksPage(context, loaded).view
    return layout.empty_page(context, t("Bridge decks"), loaded)


def take_workbook(project: Project, paths: Sequence[Path], options: ReadOptions) -> Sequence[Message]:
    if len(paths) != 1:
        raise InputError("Bring one workbook, with a sheet for each span and inspection.")
    table = DeckInspections.table_of(paths[0], options)
    notes = DeckInspections.read(table, None, (), options).notes
    project.save_table(state.INSPECTIONS, table)
    return notes


def warm_up(workspace: Workspace) -> None:
    """Compile the simulation that the first click on a panel needs."""
    decks = state.load_decks(workspace)
    if decks is not None and decks.fit is not None:
        decks.fit.influence(0, 0, decks.present)


PAGE = Page(
    load,
    view,
    (
        Dataset(
            state.INSPECTIONS,
            Message("Deck inspections, as a table"),
            Message("A row per panel and inspection: span, along, across, date and grade."),
            DeckInspections.ROLES,
            replaces=(state.SPANS,),
        ),
        Dataset(
            "deck_workbook",
            Message("Deck inspections, as grids in a workbook"),
            Message("A sheet per span and inspection, named like “S1 2020”, with a grade in each panel's cell."),
            replaces=(state.SPANS,),
            take_files=take_workbook,
        ),
        Dataset(
            state.SPANS,
            Message("Span shapes"),
            Message("A line or polygon per span, to put its panels on the map."),
            DeckInspections.SPAN_ROLES,
            replaces=(state.INSPECTIONS,),
        ),
    ),
    report.headline,
    report.section,
    warm_up,
)
