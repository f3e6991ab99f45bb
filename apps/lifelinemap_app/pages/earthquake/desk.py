"""One responder's view of the live map: what they have chosen, and what they can do. It has no widgets."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np
import shapely

from lifelinemap.messages import InputError, Message
from lifelinemap.project.report import NewReport
from lifelinemap_app.context import Context
from lifelinemap_app.maps.shapes import Shapes
from lifelinemap_app.pages.earthquake.live import live_damage
from lifelinemap_app.pages.earthquake.setup import change_setup
from lifelinemap_app.pages.earthquake.snapshot import Snapshot

Value = TypeVar("Value")

NEAR_ME_M = 2000
_NEAREST = 4
_SAME_PLACE_M = 0.05
_MOST_STACKED = 30


class Desk:
    """Views listen for "snapshot", "chosen" (a link or its saving), "look" (go to it) and "scene"."""

    def __init__(self, context: Context, snapshot: Snapshot, shapes: Shapes) -> None:
        self.context, self.snapshot, self.shapes = context, snapshot, shapes
        self.live = live_damage(context.workspace)
        self.chosen: int | None = None
        self.nearby: dict[int, float] = {}
        """The links to choose among, closest to the responder or lying on one another: link → metres away."""
        self.here: np.ndarray | None = None
        """Where "near me" found the responder, in map coordinates."""
        self.is_saving = False
        self.failure: Message | None = None
        self.name = context.viewer.name or context.query.get("name", "")[:100]
        self.suggested: Sequence[int] = ()
        self.breaks_only = False
        self._my_keys: set[str] = set()
        self._listeners: dict[str, list[Callable[[], Any]]] = defaultdict(list)
        self._is_due = False
        context.on_close(self.live.subscribe(self._hear))

    def on(self, event: str, callback: Callable[[], Any]) -> None:
        self._listeners[event].append(callback)

    def tell(self, event: str) -> None:
        for callback in self._listeners[event]:
            callback()

    def catch_up(self) -> None:
        self._is_due = False
        before, latest = self.snapshot, self.live.latest
        if latest.situation.network is not before.situation.network:
            self.context.reload()
        elif latest is not before:
            self.snapshot = latest
            if latest.situation is not before.situation:
                self.suggested = ()
            self.tell("snapshot")

    def shared(self, name: str, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Worded once for all the browsers of this language, which keeps a full room nearly as quick as one."""
        return self.snapshot.situation.once(f"{name} {self.context.language}", key, compute)

    def choose(self, link: int | None, *, look: bool = False) -> None:
        self.chosen, self.failure = None if link is None else int(link), None
        if link not in self.nearby:
            self.nearby = {}
        self.tell("chosen")
        if look and link is not None:
            self.tell("look")

    def click(self, link: int | None) -> None:
        """In a drill with a hidden truth, a click on the map is an inspection."""
        if link is not None and link not in self.nearby and np.isfinite(self.shapes.boxes[link]).all():
            middle = shapely.Point(self.shapes.centres([link])[0])
            stacked = np.sort(self.shapes.tree.query(middle, "dwithin", _SAME_PLACE_M))[:_MOST_STACKED]
            self.nearby = dict.fromkeys(stacked.tolist(), np.nan) if len(stacked) > 1 else {}
        self.choose(link)
        if link is not None and self.snapshot.situation.truth is not None and self.context.can_write:
            self.reveal([link])

    def locate(self, lon: float, lat: float) -> None:
        """Choose the closest link, and list the next few."""

        def search() -> dict[int, float]:
            here, scale = shapely.Point(self.shapes.to_map([lon, lat])[0]), self.shapes.metres_per_unit
            links = self.shapes.tree.query(here, "dwithin", NEAR_ME_M / scale)
            if not len(links):
                raise InputError("No main lies within {km:g} km of you.", km=NEAR_ME_M / 1000)
            metres = shapely.distance(self.shapes.geometry[links], here) * scale
            return {int(links[k]): float(metres[k]) for k in np.argsort(metres, kind="stable")[:_NEAREST]}

        def show(nearby: dict[int, float]) -> None:
            self.nearby, self.here = nearby, self.shapes.to_map([lon, lat])
            self.tell("scene")
            self.choose(next(iter(nearby)), look=True)

        self.context.run(search, show)

    def report(self, status: str, *, note: str = "", confirmed: bool = True, then: Any = None) -> None:
        """Report on the chosen link. Saying something new corrects one's own last word, never another's."""
        if self.chosen is None:
            return
        mine = self._my_entry(self.chosen)
        if mine is not None and (mine["status"], mine["confirmed"]) == (status, confirmed) and not note:
            return
        # A repair follows the damage rather than correcting it, so undoing the repair brings the damage back.
        corrects = mine is not None and "repaired" not in (status, mine["status"])
        said = {"status": status, "id": self._id(self.chosen), "confirmed": confirmed, "note": note}
        self._store([said | {"replaces": mine["key"] if corrects else None}], then)

    def settle(self, status: str, *, note: str = "", then: Any = None) -> None:
        """Withdraw the chosen link's entries that are on screen, and say what holds. One on its way still stands."""
        if self.chosen is not None:
            link, seen = self._id(self.chosen), self.snapshot.entries_on(self.chosen)["key"]
            said = [*({"status": "retracted", "replaces": key} for key in seen), {"status": status, "note": note}]
            self._store([one | {"id": link} for one in said], then)

    def undo(self) -> None:
        """Retract one's own last entry on the chosen link, or else anyone's last."""
        if self.chosen is not None and len(entries := self.snapshot.entries_on(self.chosen)):
            mine = self._my_entry(self.chosen)
            key = (entries.iloc[-1] if mine is None else mine)["key"]
            self._store([{"status": "retracted", "replaces": key}])

    def reveal(self, links: Sequence[int]) -> None:
        """Report what the drill's hidden truth says of those links that nobody has inspected."""
        truth, fresh = self.snapshot.situation.truth, [link for link in links if not self.snapshot.inspected[link]]
        if truth is not None and fresh:
            found = [{"status": "damaged" if truth[link] else "intact", "id": self._id(link)} for link in fresh]
            self._store(found, queue=True)

    def change(self, **changes: Any) -> None:
        """Change the incident's setup, for everyone."""
        incident = self.snapshot.incident.number
        self.context.run(lambda: change_setup(self.context.project, incident, **changes))

    def _store(self, reports: list[dict[str, Any]], then: Any = None, *, queue: bool = False) -> None:
        """Nothing on screen changes until the reports are on disk and come back in a snapshot."""
        if self.is_saving and not queue:
            return
        incident = self.snapshot.incident.number

        def store() -> None:
            signed = [NewReport(**report, by=self.name) for report in reports]
            stored = self.context.project.reports.add_all(signed, incident=incident)
            self._my_keys.update(entry.key for entry in stored)
            self.live.refresh()

        def finish(failure: Message | None) -> None:
            self.is_saving, self.failure = False, failure and Message("Not saved. {reason}", reason=failure)
            self.catch_up()
            self.tell("chosen")
            if self.failure:
                self.context.warn(self.failure)
            elif then is not None:
                then()

        self.is_saving, self.failure = True, None
        self.tell("chosen")
        self.context.run(store, finish, failed=finish)

    def _my_entry(self, link: int) -> Any:
        entries = self.snapshot.entries_on(link)
        mine = entries[entries["key"].isin(list(self._my_keys)) | ((entries["by"] == self.name) & bool(self.name))]
        return mine.iloc[-1] if len(mine) else None

    def _id(self, link: int) -> str:
        return self.snapshot.situation.links["id"].iloc[link]

    def _hear(self, topic: str) -> None:
        # A slow browser skips to the newest snapshot instead of working through them all.
        if not self._is_due:
            self._is_due = True
            self.context.on_screen(self.catch_up)
