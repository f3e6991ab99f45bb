"""The Earthquake page, put together."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from lifelinemap.models.damage.posterior import rehearse
from lifelinemap.project.project import NETWORK
from lifelinemap_app.context import Context
from lifelinemap_app.explore.explorer import Explorer
from lifelinemap_app.exporting import export_menu
from lifelinemap_app.importing.earthquake_files import DATASETS
from lifelinemap_app.kit import controls, layout, markup
from lifelinemap_app.language import t
from lifelinemap_app.maps.shapes import Shapes, table_shapes
from lifelinemap_app.page import Page
from lifelinemap_app.pages.earthquake import documents, wording
from lifelinemap_app.pages.earthquake.accuracy_tab import AccuracyTab
from lifelinemap_app.pages.earthquake.call_form import CallForm
from lifelinemap_app.pages.earthquake.card import LinkCard
from lifelinemap_app.pages.earthquake.crews_tab import CrewsTab
from lifelinemap_app.pages.earthquake.damage_map import DamageMap
from lifelinemap_app.pages.earthquake.desk import Desk
from lifelinemap_app.pages.earthquake.drill import DrillBar
from lifelinemap_app.pages.earthquake.live import live_damage
from lifelinemap_app.pages.earthquake.repairs_tab import RepairsTab
from lifelinemap_app.pages.earthquake.reports_tab import ReportsTab
from lifelinemap_app.pages.earthquake.selection import result_columns, selection_stats
from lifelinemap_app.pages.earthquake.settings_tab import SettingsTab
from lifelinemap_app.pages.earthquake.situation import NO_SHAKING
from lifelinemap_app.pages.earthquake.snapshot import Snapshot
from lifelinemap_app.pages.earthquake.tab import Tab
from lifelinemap_app.workspace import Workspace

_LATEST_NOTE_CHARACTERS = 140


def load(context: Context) -> tuple[Snapshot, Shapes | None]:
    snapshot = live_damage(context.workspace).current()
    return snapshot, None if snapshot.situation.network is None else table_shapes(context.workspace, NETWORK)


def view(context: Context, loaded: tuple[Snapshot, Shapes | None]) -> Any:
    snapshot, shapes = loaded
    if shapes is None:
        why = t("Bring your water mains and the shaking, and see which mains are likely to be broken.")
        return layout.empty_page(context, t("Earthquake"), why)
    return Room(Desk(context, snapshot, shapes)).layout


class Room:
    """The map, and beside it the summary, the chosen main and the tabs."""

    def __init__(self, desk: Desk) -> None:
        self.desk, context = desk, desk.context
        self.map = DamageMap(desk)
        self.explorer = Explorer(
            context,
            self.map.view,
            on_select=lambda _: self._refresh(),
            summarise=lambda links: selection_stats(desk.snapshot, links),
        )
        self._heading, self._summary = layout.Block(), layout.Block()
        self._explored: Snapshot | None = None
        self._built: dict[str, Tab] = {}
        builders: dict[str, tuple[str, Callable[[Desk], Tab]]] = {
            "crews": (t("Crews"), CrewsTab),
            "reports": (t("Reports"), ReportsTab),
            "repairs": (t("Repairs"), lambda desk: RepairsTab(desk, self.map)),
            "accuracy": (t("Accuracy"), AccuracyTab),
            "settings": (t("Settings"), SettingsTab),
        }
        views = {key: (label, partial(self._build, key, build)) for key, (label, build) in builders.items()}
        if desk.snapshot.estimate is None and context.can_write:
            context.query.setdefault("tab", "settings")
        self.tabs = layout.Tabs(context, views)
        self.tabs.selector.param.watch(lambda _: self._switch(), "value")
        shortcuts = [
            controls.button(t("Shaking…"), lambda: self._open_settings("shaking")),
            controls.button(t("Drills…"), lambda: self._open_settings("incidents")),
        ]
        report = controls.download(
            context, t("Situation report"), partial(documents.situation_report, context.workspace)
        )
        buttons = layout.row(*(shortcuts if context.can_write else []), report)
        exports = export_menu(context, documents.exports(context.workspace))
        self._calls = layout.fold(t("Log a call by its place"), lambda: CallForm(desk))
        # Nothing above the card changes when a report arrives, so its buttons never move under a finger.
        side = self._heading, DrillBar(desk), LinkCard(desk), self._summary, self._calls, buttons, self.tabs, exports
        self.layout = layout.map_page(context, self.explorer, *side, under_map=self.map.player, fill_phone=True)
        desk.on("snapshot", self._refresh)
        self._refresh()
        desk.catch_up()

    @property
    def tab(self) -> Tab:
        return self._built[self.tabs.current]

    def _build(self, key: str, build: Callable[[Desk], Tab]) -> Tab:
        return self._built.setdefault(key, build(self.desk))

    def _refresh(self) -> None:
        desk, snapshot, links = self.desk, self.desk.snapshot, self.explorer.rows
        self._heading.show(desk.shared("heading", snapshot.incident, lambda: markup.join(_heading(snapshot))))
        self._calls.visible = desk.context.can_write and snapshot.situation.drill is None
        if links is None:
            self._summary.show(desk.shared(f"summary {desk.context.can_write}", snapshot, self._whole_summary))
        elif snapshot.is_settled:
            work = partial(selection_stats, snapshot, links)
            desk.context.run(work, partial(self._show_selection, links), key=self, slow=True)
        if snapshot is not self._explored and (snapshot.is_settled or self._explored is None):
            self._explored = snapshot
            self.explorer.show(NETWORK, partial(result_columns, snapshot))
        self.tab.refresh()

    def _whole_summary(self) -> object:
        snapshot, context, parts = self.desk.snapshot, self.desk.context, []
        if snapshot.estimate is not None:
            finding = markup.finding(wording.finding(context.project, snapshot))
            parts = [finding, markup.stats([wording.expected(snapshot), wording.reported(snapshot)])]
        return _summary(snapshot, context, parts)

    def _show_selection(self, links: np.ndarray, stats: list[markup.Stat]) -> None:
        if links is self.explorer.rows:
            figures = self.explorer.scope(), markup.stats(stats)
            self._summary.show(_summary(self.desk.snapshot, self.desk.context, figures))

    def _switch(self) -> None:
        self.desk.shows_suggested = isinstance(self.tab, CrewsTab)
        if self.desk.suggested:
            self.desk.tell("scene")
        self.tab.refresh()

    def _open_settings(self, part: str) -> None:
        self.desk.choose(None)
        self.tabs.open("settings")
        if isinstance(self.tab, SettingsTab):
            self.tab.part.value = part


def _heading(snapshot: Snapshot) -> list[object]:
    situation = snapshot.situation
    parts: list[object] = [
        markup.title(t("Earthquake"), sample=situation.synthetic),
        markup.hint(wording.incident_name(snapshot.incident, situation.zone), " · ", wording.shaking(snapshot)),
    ]
    if situation.truth is not None:
        parts.append(markup.notice(t("DRILL with simulated damage and calls. Click a main to inspect it."), "warning"))
    elif snapshot.incident.drill:
        parts.append(markup.notice(t("DRILL. These reports are kept apart from real ones."), "warning"))
    return parts


def _summary(snapshot: Snapshot, context: Context, figures: Sequence[object]) -> object:
    """The figures, with all that a reader of them must know."""
    parts: list[object] = []
    if snapshot.problem is not None:
        parts.append(markup.notice(snapshot.problem, "warning" if snapshot.problem is NO_SHAKING else "bad"))
    parts += figures
    if snapshot.estimate is not None:
        parts += [markup.notice(note) for note in snapshot.estimate.notes if not wording.is_warning(note)]
    warnings: list[str] = list(filter(wording.is_warning, wording.notes(snapshot)))
    if snapshot.situation.network_warnings:
        where = t("The map marks the gaps. To see what lies beyond them, colour it by “Gaps in the network”.")
        warnings += [t("{warning} {where}", warning=one, where=where) for one in snapshot.situation.network_warnings]
    if conflicts := int(snapshot.standing["conflict"].sum()):
        warnings.append(t("Mains with conflicting reports: {count:,}. Settle them under Reports.", count=conflicts))
    if doubts := len(snapshot.doubtful):
        warnings.append(t("Reports whose place may mean another main: {count:,}. See Reports.", count=doubts))
    if snapshot.unattached:
        warnings.append(
            t("Reports on mains that this network lacks, kept but not used: {count:,}.", count=snapshot.unattached)
        )
    parts += [markup.notice(warning, "warning") for warning in warnings]
    if len(snapshot.log):
        last = snapshot.log.iloc[-1]
        latest = t("Latest: {id}, {status}", id=last["id"], status=wording.said(last))
        parts.append(
            markup.hint(
                markup.tag("strong", latest),
                " · ",
                wording.signature(last, snapshot.situation.zone, _LATEST_NOTE_CHARACTERS),
            )
        )
    elif context.can_write and snapshot.estimate is not None and snapshot.situation.truth is None:
        parts.append(markup.hint(t("Click the map to log a call, or what a crew found. The whole map learns from it.")))
    return markup.join(parts)


def warm_up(workspace: Workspace) -> None:
    """Compile what the first report needs, on a map of its own."""
    live_damage(workspace).settled_snapshot()
    rehearse()


PAGE = Page(load, view, DATASETS, documents.headline, documents.section, warm_up)
