"""The Missing data page."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from lifelinemap.messages import Message
from lifelinemap_app.context import Context
from lifelinemap_app.explore.explorer import Explorer
from lifelinemap_app.exporting import Export, export_menu
from lifelinemap_app.kit import controls, layout, markup
from lifelinemap_app.kit.rows import RowTable
from lifelinemap_app.language import t
from lifelinemap_app.maps.streets import with_street
from lifelinemap_app.maps.view import MapView
from lifelinemap_app.page import Brief, Dataset, Headline, Page, Section
from lifelinemap_app.pages.missing import findings, panels, scenes, stored
from lifelinemap_app.pages.missing.card import Card
from lifelinemap_app.pages.missing.ledger import Opened, label, open_ledger, table_names
from lifelinemap_app.workspace import Workspace

_LISTED = 25


@dataclass(frozen=True)
class Loaded:
    """What the page needs from the project."""

    ledger: Opened
    tables: dict[str, str]
    network: str | None
    is_in_use: bool


def load(context: Context) -> Loaded | None:
    ledger = open_ledger(context.workspace, context.query.get("table"))
    if ledger is None:
        return None
    network = stored.network_for(context.project, ledger.name, ledger.fit) if ledger.filling else None
    is_in_use = network is not None and stored.is_in_use(context.project, network)
    return Loaded(ledger, table_names(context.workspace), network, is_in_use)


class MissingView:
    """One browser's page. A new result or table builds it afresh."""

    def __init__(self, context: Context, loaded: Loaded) -> None:
        self._context, self._loaded = context, loaded
        self.ledger = ledger = loaded.ledger
        self.row: int | None = None
        self.map: MapView | None = None
        self.explorer: Explorer | None = None
        self.top = layout.Block()
        if ledger.shapes is not None:
            self.map = MapView(context, on_click=lambda row, *_: self.choose(row), describe=self._describe)
            layers = scenes.layers(ledger)
            self.layer = self.map.offer_layers(layers, next(iter(layers)), self.show_layer)
            self.explorer = Explorer(
                context, self.map, on_select=lambda _: self._show_selection(), summarise=partial(findings.stats, ledger)
            )
        counts = findings.blanks_by_column(ledger)
        first = next((name for name in counts.index if ledger.blanks[name].any()), counts.index[0])
        self.column = controls.select(
            t("Column on the map") if self.map else t("Column"), {name: label(name) for name in counts.index}, first
        )
        context.keep_in_url("column", self.column).param.watch(lambda _: self._show_column(), "value")
        self.counts = RowTable(lambda name: setattr(self.column, "value", name))
        self.counts.show(counts)
        self.doubtful = RowTable(self._visit, empty=t("Nothing is filled in this column."))
        self.card = Card(context, ledger, lambda: self.choose(None))
        self.form = panels.SettingsForm(context, ledger)
        self.handover = panels.Handover(context, ledger, loaded.network, loaded.is_in_use)
        self._show_column()
        if self.explorer:
            self.explorer.show(ledger.name, partial(scenes.columns, ledger))
        context.watch([f"result:missing_{ledger.name}", f"table:{ledger.name}"], context.reload)

    def show_layer(self, layer: str) -> None:
        assert self.map is not None
        self.layer = layer
        self._context.run(partial(scenes.scene, self.ledger, layer, self.column.value), self.map.show, key=self)

    def choose(self, row: int | None) -> None:
        self.row = row
        if self.map:
            self.map.highlight([] if row is None else [row])
        self.doubtful.highlight(row)
        self.card.show(row, self.column.value)

    def layout(self) -> Any:
        context, ledger = self._context, self.ledger
        views = {"blanks": (t("Blanks"), self._blanks_tab)}
        if ledger.filled:
            hint = layout.Block(markup.hint(t("The filled values most worth looking up in the archive.")))
            views["doubtful"] = (t("Least sure"), lambda: layout.column(hint, self.doubtful))
        views["accuracy"] = (t("Accuracy"), partial(panels.accuracy_tab, context, ledger))
        views["settings"] = (t("Settings"), self.form.tab)
        side = [self.top, self.card.view, *self._next_step(), layout.Tabs(context, views)]
        if ledger.filling:
            side.insert(1, layout.Block(markup.notes(ledger.filling.imputation.notes)))
            side.append(export_menu(context, exports(ledger)))
        choices = layout.row(*self._table_choice(), self.column)
        if self.explorer is None:
            return layout.document_page(layout.column(side[0], choices, *side[1:], style="card"))
        return layout.map_page(context, self.explorer, *side, under_map=choices)

    def _show_selection(self) -> None:
        ledger, explorer = self.ledger, self.explorer
        rows = explorer.rows if explorer else None
        self.top.show(
            markup.title(t("Missing data"), sample=ledger.is_sample),
            markup.finding(findings.finding(ledger)),
            explorer.scope() if explorer else "",
            markup.stats(findings.stats(ledger, rows)),
        )
        name = self.column.value
        self._context.run(
            lambda: _least_sure(self._context.workspace, ledger, name, _LISTED, rows),
            self.doubtful.show,
            key=self.doubtful,
            slow=True,
        )

    def _next_step(self) -> list[Any]:
        fit = self.ledger.filling
        if fit is None:
            return [self.form.button]
        if not fit.imputation.has_converged:
            return [layout.Block(markup.notice(fit.imputation.notes[-1], "warning"))]
        return [self.handover.view] if self.ledger.filled and self.map else []

    def _table_choice(self) -> list[Any]:
        tables = self._loaded.tables
        switch = controls.select(
            t("Table"), tables, self.ledger.name, lambda name: self._context.go("missing", table=name)
        )
        return [switch] if len(tables) > 1 else []

    def _blanks_tab(self) -> Any:
        districts = findings.blanks_by_district(self.ledger)
        parts = [] if districts is None else [markup.tag("h3", t("Where most is missing")), markup.table(districts)]
        return layout.column(self.counts, layout.Block(*parts))

    def _show_column(self) -> None:
        self.counts.highlight(self.column.value)
        self._show_selection()
        self.card.show(self.row, self.column.value)
        if self.map:
            self.show_layer(self.layer)

    def _visit(self, row: int) -> None:
        if self.map:
            self.map.zoom_to([row])
        self.choose(row)

    def _describe(self, row: int) -> list[str]:
        name = self.column.value
        return [self.ledger.id_of(row), f"{label(name)}: {self.ledger.cell_text(name, row)}"]


def _least_sure(workspace: Workspace, ledger: Opened, name: str, count: int, rows: Any = None) -> Any:
    listed = findings.least_sure(ledger, name, count, rows)
    return listed if ledger.shapes is None else with_street(listed, workspace, ledger.shapes)


def view(context: Context, loaded: Loaded | None) -> Any:
    if loaded is None:
        explanation = t("Bring a table, and see what belongs in its blanks.")
        return layout.empty_page(context, t("Missing data"), explanation)
    return MissingView(context, loaded).layout()


def exports(ledger: Opened) -> list[Export]:
    """The table with best estimates, and the completed tables."""
    return [
        Export(f"{ledger.name}_filled", t("Best estimates, flagged"), ledger.fit.predict),
        Export(
            f"{ledger.name}_completed",
            t("{count} completed tables", count=stored.COPIES),
            partial(ledger.fit.stacked, stored.COPIES),
        ),
    ]


def headline(workspace: Workspace) -> Headline | None:
    ledger = open_ledger(workspace)
    if ledger is None or not ledger.filled:
        return None
    count, *accuracy = findings.stats(ledger)
    detail = f"{accuracy[0].label} {accuracy[0].value}" if accuracy else count.detail
    holed = t("{share} of the rows had at least one.", share=markup.percent(float((ledger.blanks_per_row > 0).mean())))
    return Headline(
        markup.Stat(t("blanks are filled"), count.value, detail),
        holed,
        t("See what went into them, and use them in the forecast."),
    )


def section(workspace: Workspace) -> Section | None:
    ledger = open_ledger(workspace)
    if ledger is None or ledger.filling is None:
        return None
    fit, name = ledger.filling, next(iter(ledger.filled), ledger.chosen[0])
    tables = [(t("Blanks by column"), findings.blanks_by_column(ledger))]
    if ledger.filled:
        tables.append((t("Least sure"), _least_sure(workspace, ledger, name, 10)))
    charts = [
        (t("{column}: error on hidden known values", column=label(check.name)), findings.comparison(ledger, check))
        for check in ledger.checks[:2]
    ]
    return Section(
        findings.finding(ledger),
        findings.stats(ledger),
        [scenes.scene(ledger, layer, name) for layer in ("rows", "values") if ledger.shapes is not None],
        charts,
        tables,
        findings.validation(ledger, fit),
        findings.settings(fit),
        [ledger.name],
        fit.imputation.notes,
        Brief(sureness=findings.sureness(ledger)),
    )


LEDGER = Dataset(
    "ledger",
    Message("A ledger with blanks"),
    Message("Any table, best with positions. Sewers and water mains that are already here can be filled as they are."),
    uses=("position", "id", "install_year", "material", "diameter_mm", "length_m", "district"),
)
PAGE = Page(load, view, (LEDGER,), headline, section, open_ledger)
