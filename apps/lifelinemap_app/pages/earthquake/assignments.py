"""The dispatcher's crews: who is sent where, what is done, and when each was last heard from."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import pandas as pd
import panel as pn

from lifelinemap.messages import InputError
from lifelinemap.project.assignments import ASSIGNMENTS, HEARD, Assignment, assign, unassign
from lifelinemap_app.field.update import current_assignments
from lifelinemap_app.kit import controls, layout, markup
from lifelinemap_app.kit.rows import RowTable
from lifelinemap_app.language import t
from lifelinemap_app.pages.earthquake import tables, wording
from lifelinemap_app.pages.earthquake.desk import Desk
from lifelinemap_app.workspace import Workspace

_FORGOTTEN_AFTER = dt.timedelta(days=7)


def assigned_links(workspace: Workspace, links: pd.DataFrame) -> tuple[int, ...]:
    """The rows of the mains that a crew is on its way to, which no suggestion should name again."""
    ids = [one.id for one in current_assignments(workspace) if one.found is None]
    return tuple(links.index[links["id"].isin(ids)].tolist())


class Assignments(pn.viewable.Viewer):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk, context = desk, desk.context
        self._all: list[Assignment] = []
        self._name = controls.text_field(
            t("Crew"), on_change=lambda _: self._show_list(), placeholder=t("Choose above, or type a name")
        )
        self._crews = RowTable(self._choose_crew, empty=t("No crew has opened the field page yet."))
        self._list = RowTable(lambda link: desk.choose(desk.shapes.find(link), look=True))
        self._chosen = controls.button(t("Assign the chosen main"), lambda: self._assign([desk.chosen]))
        self._take_off = controls.button(t("Take it off the list"), self._unassign)
        suggested = controls.button(t("Assign the suggested mains"), lambda: self._assign(desk.still_suggested()))
        form = layout.column(self._name, layout.row(suggested, self._chosen, self._take_off))
        form.visible = context.can_write
        way_in = markup.hint(
            t("Crews see their lists, and report without a signal, on the"), " ", markup.link(t("Field page"), "field")
        )
        self._layout = layout.column(
            layout.Block(markup.heading(t("Crews in the field")), way_in), self._crews, form, self._list
        )
        context.watch([f"entries:{ASSIGNMENTS}", f"setting:{HEARD}"], self.refresh)
        desk.on("chosen", self._show_buttons)

    def refresh(self) -> None:
        """Reports change the lists too. The tab calls this once they settle, so that no map waits for it."""
        context = self._desk.context

        def read() -> tuple[list[Assignment], pd.DataFrame]:
            listed = current_assignments(context.workspace)
            return listed, _crews_table(listed, context.project.setting(HEARD, {}), context.project.reports.zone)

        def show(outcome: tuple[list[Assignment], pd.DataFrame]) -> None:
            self._all = outcome[0]
            self._crews.show(outcome[1])
            self._show_list()

        context.run(read, show, key=self)

    def _choose_crew(self, crew: str) -> None:
        self._name.value = crew
        self._show_list()

    def _show_list(self) -> None:
        crew = self._name.value.strip()
        own = sorted((one for one in self._all if one.crew == crew), key=lambda one: one.found is not None)
        ids = [one.id for one in own]
        states = [t(wording.STATES[one.found]) if one.found else t("To do") for one in own]
        self._list.show(tables.table({t("Main"): ids, t("Report"): states}, ids))
        self._list.visible = bool(own)
        self._crews.highlight(crew)
        self._show_buttons()

    def _show_buttons(self) -> None:
        chosen = self._ids([self._desk.chosen])
        self._chosen.disabled = not chosen
        self._take_off.visible = any(one.id in chosen and one.found is None for one in self._all)

    def _assign(self, links: Sequence[int | None]) -> None:
        desk, ids, crew = self._desk, self._ids(links), self._name.value.strip()
        incident = desk.snapshot.incident.number

        def store() -> None:
            if not (crew and ids):
                raise InputError("Choose a crew, or type its name, and a main to send it to.")
            assign(desk.context.project, incident, ids, crew, desk.name)

        done = t("Mains assigned to {crew}: {count}.", crew=crew, count=len(ids))
        desk.context.run(store, lambda _: desk.context.announce(done))

    def _unassign(self) -> None:
        desk, ids, incident = self._desk, self._ids([self._desk.chosen]), self._desk.snapshot.incident.number
        desk.context.run(lambda: unassign(desk.context.project, incident, ids, desk.name))

    def _ids(self, links: Sequence[int | None]) -> list[str]:
        return self._desk.snapshot.situation.links["id"].iloc[[link for link in links if link is not None]].tolist()

    def __panel__(self) -> Any:
        return self._layout


def _crews_table(listed: list[Assignment], heard: dict[str, str], zone: dt.tzinfo | None) -> pd.DataFrame:
    lately = (dt.datetime.now(dt.UTC) - _FORGOTTEN_AFTER).isoformat()
    crews = sorted({one.crew for one in listed} | {crew for crew, time in heard.items() if time > lately})
    lists = [[one.found is not None for one in listed if one.crew == crew] for crew in crews]
    columns: dict[str, list[Any]] = {
        t("Crew"): crews,
        t("Done"): [t("{done} of {count}", done=sum(done), count=len(done)) if done else None for done in lists],
        t("Last heard from"): [wording.when(heard[crew], zone) if crew in heard else t("Never") for crew in crews],
    }
    return tables.table(columns, crews)
