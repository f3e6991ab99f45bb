"""One responder's view of the live map: what they have chosen, and what they can do. It has no widgets."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
import shapely
from panel.io import unlocked

from lifelinemap.messages import InputError, Message
from lifelinemap.project.report import NewReport
from lifelinemap_app.context import Context
from lifelinemap_app.maps.shapes import Shapes
from lifelinemap_app.maps.streets import street_names
from lifelinemap_app.pages.earthquake.live import live_damage
from lifelinemap_app.pages.earthquake.places import CALL_REACH_M, mains_near, typed_place
from lifelinemap_app.pages.earthquake.setup import change_setup
from lifelinemap_app.pages.earthquake.snapshot import Snapshot

Value = TypeVar("Value")

NEAR_ME_M = 2000
_SAME_PLACE_M = 0.05
_MOST_STACKED = 30


class Desk:
    """Views listen for "snapshot", "chosen", "saving", "look" (go to the chosen link), "scene" and "streets"."""

    def __init__(self, context: Context, snapshot: Snapshot, shapes: Shapes) -> None:
        self.context, self.snapshot, self.shapes = context, snapshot, shapes
        self.live = live_damage(context.workspace)
        self.streets = np.full(len(shapes), "", dtype=object)
        """Each link's street, once the first view has been painted."""
        self.chosen: int | None = None
        self.nearby: dict[int, float] = {}
        """The links to choose among, closest to a place or lying on one another: link → metres away."""
        self.here: np.ndarray | None = None
        """Where "near me" found the responder, in map coordinates."""
        self.place: np.ndarray | None = None
        """Where a call comes from, if that is off the mains, in map coordinates."""
        self.is_saving = False
        self.failure: Message | None = None
        self.name = context.viewer.name or context.query.get("name", "")[:100]
        self.suggested: Sequence[int] = ()
        """The links that the Crews tab last listed."""
        self.shows_suggested = True
        """False while another tab is open, since nothing then keeps them up to date."""
        self.breaks_only = False
        self._my_keys: set[str] = set()
        self._listeners: dict[str, list[Callable[[], Any]]] = defaultdict(list)
        self._is_due = False
        context.on_close(self.live.subscribe(self._hear))
        name_streets = partial(street_names, context.workspace, shapes)
        context.after_first_paint(lambda: context.run(name_streets, self._take_streets, slow=True))

    def on(self, event: str, callback: Callable[[], Any]) -> None:
        self._listeners[event].append(callback)

    def tell(self, event: str) -> None:
        with unlocked():  # everything that changes goes to the browser in one message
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

    def still_suggested(self) -> list[int]:
        """Without those reported on since they were listed."""
        return [link for link in self.suggested if not self.snapshot.confirmed[link]]

    def shared(self, name: str, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Worded once for all the browsers of this language, which keeps a full room nearly as quick as one."""
        return self.snapshot.situation.once(f"{name} {self.context.language}", key, compute)

    def choose(self, link: int | None, *, look: bool = False) -> None:
        self.chosen, self.failure = None if link is None else int(link), None
        if link not in self.nearby:
            self.nearby = {}
            if self.place is not None:
                self.place = None
                self.tell("scene")
        self.tell("chosen")
        if look and link is not None:
            self.tell("look")

    def click(self, link: int | None, *xy: float) -> None:
        """A click off the mains is the place of a call. In a drill with a hidden truth, a click is an inspection."""
        is_revealing = self.snapshot.situation.truth is not None
        if link is None and xy and self.context.can_write and not is_revealing:
            self._choose_place(np.array(xy))
            return
        if self.place is not None:
            self.choose(None)
        if link is not None and link not in self.nearby and np.isfinite(self.shapes.boxes[link]).all():
            middle = shapely.Point(self.shapes.centres([link])[0])
            stacked = np.sort(self.shapes.tree.query(middle, "dwithin", _SAME_PLACE_M))[:_MOST_STACKED]
            self.nearby = dict.fromkeys(stacked.tolist(), np.nan) if len(stacked) > 1 else {}
        self.choose(link)
        if link is not None and is_revealing and self.context.can_write:
            self.reveal([link])

    def locate(self, lon: float, lat: float) -> None:
        """Choose the closest link, and list the next few."""

        def search() -> dict[int, float]:
            if not (nearby := mains_near(self.shapes, self.shapes.to_map([lon, lat])[0], NEAR_ME_M)):
                raise InputError("No main lies within {km:g} km of you.", km=NEAR_ME_M / 1000)
            return nearby

        def show(nearby: dict[int, float]) -> None:
            self.nearby, self.here, self.place = nearby, self.shapes.to_map([lon, lat]), None
            self.tell("scene")
            self.choose(next(iter(nearby)), look=True)

        self.context.run(search, show)

    def call_at(self, where: str, note: str, then: Callable[[], Any], failed: Callable[[Message], Any]) -> None:
        """Log a call about the main with this id, or the main nearest these coordinates or this address."""

        def find() -> int | np.ndarray:
            named = np.flatnonzero(self.shapes.ids == where)
            return int(named[0]) if len(named) else typed_place(self.context, self.shapes, where)

        def log(found: int | np.ndarray) -> None:
            if isinstance(found, int):
                self.choose(None)
                self.choose(found)
            else:
                self._choose_place(found)
            self.tell("look")
            self.report("damaged", source="call", note=note, then=then)

        self.context.run(find, log, failed=failed)

    def report(
        self, status: str, *, source: str = "inspection", note: str = "", confirmed: bool = True, then: Any = None
    ) -> None:
        """Report on the chosen link. Saying something new corrects one's own last word, never another's."""
        if self.chosen is None:
            return
        confirmed = confirmed and self.place is None  # a place may well mean the main next door
        # A finding must not replace the call that sent the crew, or the main would count as a fair sample.
        mine = self._my_entry(self.chosen, calls=source == "call")
        verdict = self.snapshot.verdict(self.chosen)
        is_repeat = mine is not None and (mine["status"], mine["confirmed"]) == (status, confirmed) and not note
        if is_repeat and verdict is not None and verdict["damaged"] == (status != "intact"):
            if then is not None:
                then()
            return
        # A repair follows the damage rather than correcting it, so undoing the repair brings the damage back.
        corrects = mine is not None and "repaired" not in (status, mine["status"])
        said = {"status": status, "id": self._id(self.chosen), "confirmed": confirmed, "note": note}
        said |= {"source": None if status == "repaired" else source, "replaces": mine["key"] if corrects else None}
        if self.place is not None and self.shapes.on_earth:
            said["lon"], said["lat"] = self.shapes.from_map(*self.place)
        self._store([said], then)

    def settle(self, status: str, *, note: str = "", then: Any = None) -> None:
        """Withdraw the findings on screen, and say what holds. Calls still stand, as does an entry on its way."""
        if self.chosen is not None:
            seen = self.snapshot.entries_on(self.chosen)
            said = [{"status": "retracted", "replaces": key} for key in seen["key"][seen["source"] != "call"]]
            said.append({"status": status, "note": note, "source": "inspection"})
            self._store([one | {"id": self._id(self.chosen)} for one in said], then)

    def undo(self) -> None:
        """Retract one's own last entry on the chosen link, or else anyone's last."""
        if self.chosen is not None and len(entries := self.snapshot.entries_on(self.chosen)):
            mine = self._my_entry(self.chosen)
            key = (entries.iloc[-1] if mine is None else mine)["key"]
            self._store([{"status": "retracted", "replaces": key}])

    def reveal(self, links: Sequence[int]) -> None:
        """Report what the drill's hidden truth says of those links that nobody has inspected."""
        truth, fresh = self.snapshot.situation.truth, [link for link in links if not self.snapshot.checked[link]]
        if truth is not None and fresh:
            found = [{"status": "damaged" if truth[link] else "intact", "id": self._id(link)} for link in fresh]
            self._store([one | {"source": "inspection"} for one in found], queue=True)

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
            self.context.on_screen(self.tell, "chosen")  # next, so that the new colours leave first
            if self.failure:
                self.context.warn(self.failure)
            elif then is not None:
                then()

        self.is_saving, self.failure = True, None
        self.tell("saving")
        self.context.run(store, finish, failed=finish)

    def _take_streets(self, names: np.ndarray) -> None:
        self.streets = names
        self.tell("streets")

    def _choose_place(self, xy: np.ndarray) -> None:
        nearby = mains_near(self.shapes, xy, CALL_REACH_M)
        if nearby:
            self.nearby, self.place = nearby, xy
            self.tell("scene")
        self.choose(next(iter(nearby), None))

    def _my_entry(self, link: int, *, calls: bool | None = None) -> Any:
        """One's own last entry that stands on the link: of any kind, or among the calls, or among the rest."""
        entries = self.snapshot.entries_on(link)
        if entries.empty:
            return None
        if calls is not None:
            entries = entries[(entries["source"] == "call") == calls]
        mine = entries[entries["key"].isin(list(self._my_keys)) | ((entries["by"] == self.name) & bool(self.name))]
        return mine.iloc[-1] if len(mine) else None

    def _id(self, link: int) -> str:
        return self.snapshot.situation.links["id"].iloc[link]

    def _hear(self, topic: str) -> None:
        # A slow browser skips to the newest snapshot instead of working through them all.
        if not self._is_due:
            self._is_due = True
            self.context.on_screen(self.catch_up)
