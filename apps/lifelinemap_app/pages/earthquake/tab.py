"""What the page's tabs have in common."""

from collections.abc import Callable
from typing import Any, TypeVar

import panel as pn

from lifelinemap_app.kit import layout, markup
from lifelinemap_app.language import t
from lifelinemap_app.pages.earthquake.desk import Desk
from lifelinemap_app.pages.earthquake.snapshot import Snapshot

Outcome = TypeVar("Outcome")


class Tab(pn.viewable.Viewer):
    """Only the open tab is refreshed, so a browser costs the server no more than what it shows."""

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self.desk = desk
        self.status = layout.Block()
        self.body = layout.column()
        self._has_answer = False

    def refresh(self) -> None:
        raise NotImplementedError

    def work_out(self, work: Callable[[Snapshot], Outcome], show: Callable[[Outcome], Any]) -> None:
        """Show what follows from the snapshot, once it is settled. Until then the last answer stays."""
        snapshot = self.desk.snapshot

        def refuse(reason: str) -> None:
            self._has_answer = self.body.visible = False
            self.status.show(markup.hint(reason))

        def answer(outcome: Outcome) -> None:
            if self.desk.snapshot.situation is snapshot.situation:
                show(outcome)
                self._has_answer = self.body.visible = True
                self.status.show()

        if snapshot.estimate is None:
            refuse(t("This needs the shaking. Choose it under Settings."))
            return
        if not self._has_answer:
            self.body.visible = False
            self.status.show(markup.busy(t("Working it out…")))
        if snapshot.is_settled:
            self.desk.context.run(lambda: work(snapshot), answer, key=self, failed=refuse, slow=True)

    def __panel__(self) -> Any:
        return layout.column(self.status, self.body)
