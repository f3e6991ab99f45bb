"""The page's map, with its epicentre and the slider that replays the reports."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lifelinemap.messages import Message
from lifelinemap_app.kit import controls
from lifelinemap_app.language import t
from lifelinemap_app.maps.drawing import MOST_VECTORS
from lifelinemap_app.maps.scene import Markers, Scene
from lifelinemap_app.maps.view import MapView
from lifelinemap_app.pages.earthquake.card import hover_lines
from lifelinemap_app.pages.earthquake.desk import Desk
from lifelinemap_app.pages.earthquake.scenes import damage_scene, layers
from lifelinemap_app.pages.earthquake.setup import change_setup

_SURROUNDINGS_M = 320
_YOU, _CALL = Message("You"), Message("Place of the call")


class DamageMap:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self.layer = "probability"
        self.view = MapView(
            desk.context,
            on_click=desk.click,
            describe=lambda link: hover_lines(desk.snapshot, link),
            on_locate=desk.locate if desk.shapes.on_earth else None,
        )
        self._slider = controls.slider(t("Replay: reports included"), 0, 1, 0, self._slide)
        self.player = controls.player(desk.context, self._slider)
        self._replay: int | None = None
        self._situation: Any = None
        self._drawn: Any = None
        self._highlighted: int | None = None
        desk.on("snapshot", self._follow)
        desk.on("scene", self._draw)
        desk.on("chosen", self._highlight)
        desk.on("saving", self._leave_replay)
        desk.on("look", self._look)
        self._follow()

    def show_layer(self, layer: str) -> None:
        self._desk.context.remember("layer", layer)
        self._offer_layers()
        self._draw()

    def _follow(self) -> None:
        snapshot = self._desk.snapshot
        if snapshot.situation is not self._situation:
            self._situation, self._replay = snapshot.situation, None
            self._offer_layers()
            self._offer_epicentre()
        count = len(snapshot.standing)
        if self._replay is not None and self._replay >= count:
            self._replay = None
        self._draw()
        if snapshot.is_settled:  # a slider is slow to redraw, and nobody waits for it
            self._slider.param.update(end=max(count, 1), value=count if self._replay is None else self._replay)
            for widget in self.player:
                widget.disabled = count == 0 or snapshot.estimate is None

    def _slide(self, count: int) -> None:
        replay = count if count < min(self._slider.end, len(self._desk.snapshot.standing)) else None
        if replay != self._replay:
            self._replay = replay
            self._draw()

    def _highlight(self) -> None:
        if self._desk.chosen != self._highlighted or self._desk.chosen is None:
            self._highlighted = self._desk.chosen
            self.view.highlight([] if self._desk.chosen is None else [self._desk.chosen])

    def _leave_replay(self) -> None:
        """Whoever reports wants to see the present."""
        if self._replay is not None:
            self._slider.value = self._slider.end

    def _look(self) -> None:
        """Bring the chosen main into the upper part of the map, clear of a phone's card."""
        shapes, link = self._desk.shapes, self._desk.chosen
        if link is not None and np.isfinite(shapes.boxes[link]).all():
            west, south, east, north = shapes.bounds_of([link])
            pad = _SURROUNDINGS_M / shapes.metres_per_unit
            self.view.look_at((west - pad, south - 2.4 * pad, east + pad, north + pad))

    def _draw(self) -> None:
        desk, snapshot, layer = self._desk, self._desk.snapshot, self.layer
        replay = None if layer == "cut_off" else self._replay
        if layer == "cut_off" and not snapshot.is_settled and self.view.scene is not None:
            return

        def scene() -> Scene:
            suggested = desk.suggested if desk.shows_suggested else ()
            choices: dict[str, Any] = {"replay": replay, "suggested": suggested, "breaks_only": desk.breaks_only}
            draw = partial(damage_scene, snapshot, desk.shapes, layer, **choices)
            made = desk.shared(f"scene {layer} {replay is None}", (snapshot, *choices.values()), draw)
            own = [(_YOU, desk.here), (_CALL, desk.place)]
            marks = [Markers(label, xy.reshape(1, 2), "circle", "#1a56db", 13) for label, xy in own if xy is not None]
            return replace(made, markers=(*made.markers, *marks)) if marks else made

        def show(made: Scene) -> None:
            self._drawn = snapshot.situation
            self.view.show(made)

        is_slow = layer == "cut_off" or replay is not None
        is_quick = not is_slow and self._drawn is snapshot.situation and len(desk.shapes) <= MOST_VECTORS
        desk.context.run(scene, show, key=self, failed=self._fall_back, slow=is_slow, quick=is_quick)

    def _fall_back(self, reason: str) -> None:
        self._desk.context.warn(reason)
        if self.layer != "probability":
            self.show_layer("probability")

    def _offer_layers(self) -> None:
        options = layers(self._desk.snapshot)
        self.layer = self.view.offer_layers(options, "probability", self.show_layer)

    def _offer_epicentre(self) -> None:
        desk, setup = self._desk, self._desk.snapshot.situation.setup
        scenario = setup.scenario
        if setup.source != "scenario" or scenario is None or scenario.trace or not desk.shapes.on_earth:
            self.view.offer_handle(None)
            return
        incident = desk.snapshot.incident.number

        def move(x: float, y: float) -> None:
            lon, lat = desk.shapes.from_map(x, y)
            desk.context.run(
                lambda: change_setup(desk.context.project, incident, scenario=replace(scenario, lon=lon, lat=lat))
            )

        movable = desk.context.can_write and desk.snapshot.situation.truth is None
        label = t("Epicentre: drag to move") if movable else t("Epicentre")
        self.view.offer_handle(desk.shapes.to_map([scenario.lon, scenario.lat]), label, move if movable else None)
