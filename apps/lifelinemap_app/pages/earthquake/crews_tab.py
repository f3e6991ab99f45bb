"""Where to send the next crews, and the mains most likely to be damaged."""

from typing import Any

import pandas as pd

from lifelinemap.project.assignments import ASSIGNMENTS
from lifelinemap_app.kit import controls, layout, markup
from lifelinemap_app.kit.rows import RowTable
from lifelinemap_app.language import t
from lifelinemap_app.pages.earthquake import decisions, tables
from lifelinemap_app.pages.earthquake.assignments import Assignments, assigned_links
from lifelinemap_app.pages.earthquake.desk import Desk
from lifelinemap_app.pages.earthquake.snapshot import Snapshot
from lifelinemap_app.pages.earthquake.tab import Tab

CREWS = 5
_MOST_CREWS = 100
_RANKED = 50


class CrewsTab(Tab):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._crews = controls.number(t("Crews available"), CREWS, start=1, end=_MOST_CREWS)
        desk.context.keep_in_url("crews", self._crews).param.watch(lambda _: self.refresh(), "value")
        self._send = controls.button(t("Inspect these"), lambda: desk.reveal(desk.suggested), kind="primary")
        self._why = layout.Block()
        self._picks = RowTable(lambda link: desk.choose(link, look=True), empty=t("No main is left in doubt."))
        self._ranked = RowTable(lambda link: desk.choose(link, look=True), empty=t("Every main has been reported on."))
        ranked = layout.Block(markup.heading(t("Most likely damaged, not yet reported")))
        self.body.objects = [self._why, layout.row(self._crews, self._send), self._picks]
        # Crews can be sent out before there is any estimate.
        self._below = Assignments(desk), layout.column(ranked, self._ranked)
        self.body.link(self._below[1], visible="visible")
        desk.context.watch([f"entries:{ASSIGNMENTS}"], self._reassigned)
        desk.on("chosen", self._highlight)

    def refresh(self) -> None:
        workspace, crews = self.desk.context.workspace, min(max(self._crews.value or CREWS, 1), _MOST_CREWS)

        def listed(snapshot: Snapshot, skip: tuple[int, ...]) -> tuple[pd.DataFrame, pd.DataFrame, str]:
            picks = decisions.next_inspections(snapshot, crews, skip)
            ranked = tables.links_table(workspace, snapshot, decisions.likeliest(snapshot, _RANKED))
            return tables.links_table(workspace, snapshot, picks["link"].to_numpy()), ranked, _reason(snapshot, picks)

        def work(snapshot: Snapshot) -> tuple[pd.DataFrame, pd.DataFrame, str]:
            skip = assigned_links(workspace, snapshot.situation.links)
            return self.desk.shared(f"crews {crews}", (snapshot, skip), lambda: listed(snapshot, skip))

        self._send.visible = self.desk.snapshot.situation.truth is not None and self.desk.context.can_write
        self.work_out(work, self._show)
        if self.desk.snapshot.is_settled:
            self._below[0].refresh()

    def _reassigned(self) -> None:
        if self.desk.shows_suggested:  # or else another tab is open, and this one is refreshed on its return
            self.refresh()

    def _show(self, outcome: tuple[pd.DataFrame, pd.DataFrame, str]) -> None:
        picks, ranked, reason = outcome
        self._why.show(markup.heading(t("Where to look next")), markup.hint(reason))
        self._picks.show(picks)
        self._ranked.show(ranked)
        if list(self.desk.suggested) != (listed := picks.index.tolist()):
            self.desk.suggested = listed
            self.desk.tell("scene")

    def __panel__(self) -> Any:
        return layout.column(self.status, self.body, *self._below)

    def _highlight(self) -> None:
        self._picks.highlight(self.desk.chosen)
        self._ranked.highlight(self.desk.chosen)


def _reason(snapshot: Snapshot, picks: pd.DataFrame) -> str:
    if snapshot.fitted.needs_pinning:
        return t("Inspecting these does most to pin down the total. Report each one, damaged or intact.")
    return t(
        "Inspecting these tells most about the rest, weighted by consequence. "
        "It should remove about {share} of the uncertainty that is left.",
        share=markup.percent(min(picks["benefit"].sum(), 1)),
    )
