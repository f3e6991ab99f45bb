"""The ground-motion view: the map, the clicked place, and the tabs."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lifelinemap.models.motion.place import Place, look_at
from lifelinemap.tasks import Progress
from lifelinemap_app.context import Context
from lifelinemap_app.exporting import Export
from lifelinemap_app.kit import controls, layout, markup
from lifelinemap_app.kit.charts import Chart
from lifelinemap_app.kit.jobs import JobButton
from lifelinemap_app.language import t
from lifelinemap_app.maps.scene import Markers
from lifelinemap_app.maps.view import MapView
from lifelinemap_app.pages.motion import charts, scenes, words
from lifelinemap_app.pages.motion.exports import cells_table, exports, labelled
from lifelinemap_app.pages.motion.handover import handover_button
from lifelinemap_app.pages.motion.state import STUDY, MotionState, Request, current_state, study_again
from lifelinemap_app.pages.motion.tabs import MotionTabs
from lifelinemap_app.pages.motion.targets import Targets

_FRAME_MS = 140
_SNAP_CELLS = 1.6  # a click this near a marker means the marker


class GroundView:
    """One visitor's view. Either a station or one of the targets is being looked at."""

    def __init__(self, context: Context, state: MotionState, switch: Any) -> None:
        self.context, self.state = context, state
        self.targets = Targets.from_text(context.query.get("targets", ""), state)
        self.station: str | None = None
        self.place: Place | None = None
        self._seed = 0

        self.map = MapView(context, on_click=lambda _, x, y: self.click(x, y), describe=self._describe)
        self.layer = self.map.offer_layers(scenes.layers(state), "peak", self.show_layer)
        self.level = controls.number("", scenes.usual_level(state), lambda _: self._draw_map(), start=0.0)
        self.frame = controls.slider(
            t("Moment"), 0, len(state.frames) - 1, state.strongest_frame, lambda _: self._draw_map()
        )
        self.frame.show_value = False
        self._player = controls.player(context, self.frame, _FRAME_MS)
        self._prompt = layout.Block()

        self._top, self._details = layout.Block(), layout.Block()
        self._overview = layout.column(self._top, switch)
        self._remove = controls.button(t("Remove"), self.remove_target)
        self._switch_off = layout.column(JobButton(context, STUDY, t("Switch this station off"), self.switch_station))
        self._switch_on = layout.column(JobButton(context, STUDY, t("Switch this station on"), self.switch_station))
        self._trust = layout.column(JobButton(context, STUDY, t("Use its record anyway"), self.trust_station))
        self._suspect = Chart(context, height=140)
        self._record = layout.column(self._suspect)
        close = controls.button(t("Close"), lambda: self._show_card(False))
        self._card = layout.pinned(
            self._details, self._record, layout.row(self._switch_off, self._switch_on, self._trust, self._remove, close)
        )
        self._card.visible = False
        self.tabs = MotionTabs(context, state, self._draw_again)
        self.layout = layout.map_page(
            context,
            self.map,
            layout.Block(markup.title(t("Ground motion"), sample=state.event.is_synthetic)),
            self._overview,
            self._card,
            self.tabs.layout,
            exports(
                context,
                lambda: (self.state.fit, dict(self.targets.points)),
                Export("motion_map", t("The map's cells"), lambda: cells_table(self.state)),
                Export(
                    "new_stations", t("Where to add stations"), lambda: labelled(self.state.fit, self.state.array_plan)
                ),
            ),
            under_map=layout.row(
                layout.column(self._prompt, self.level, self._player), handover_button(context, lambda: self.state)
            ),
        )
        self._show_state()
        context.after_first_paint(self._look)
        context.watch(current_state.topics, lambda: context.run(lambda: current_state(context.workspace), self._adopt))

    def click(self, x: float, y: float) -> None:
        """Choose the station or target under the pointer, or place a new target."""
        point, positions = self.state.from_map(x, y), self.state.event.positions
        if not np.isfinite(point).all():
            return
        markers = np.array([*positions.points, *self.targets.points.values()])
        distance_m = np.linalg.norm(markers - point, axis=1)
        row, self.station = int(np.argmin(distance_m)), None
        if distance_m[row] > _SNAP_CELLS * self.state.study.cell_m:
            self.targets.add(point)
        elif row < len(positions.ids):
            self.station = positions.ids[row]
        else:
            self.targets.current = list(self.targets.points)[row - len(positions.ids)]
        self._show_card(True)
        self._targets_changed()

    def remove_target(self) -> None:
        self.targets.remove_current()
        self._targets_changed()

    def show_layer(self, layer: str) -> None:
        self.layer = layer
        self.level.visible, self._player.visible = layer == "exceed", layer in scenes.ANIMATED
        if layer in scenes.ANIMATED and "waves" not in vars(self.state):
            self._prompt.show(markup.busy(t("Working out the wave field…")))
        self._draw_map()

    def _show_card(self, visible: bool) -> None:
        """The card takes the overview's room, so that the charts stay in sight."""
        self._card.visible = visible
        self._overview.visible = self.tabs.facts.visible = not visible

    def _adopt(self, state: MotionState | None) -> None:
        if state is None or state.event.identity != self.state.event.identity:
            self.context.go("motion")  # other records: the targets belong to another place
            return
        if state.records.unit != self.state.records.unit:
            self.level.value = scenes.usual_level(state)
        if "targets" not in self.context.query:
            self.targets = Targets.from_text("", state)
        self.state, self.tabs.state = state, state
        self.frame.param.update(value=state.strongest_frame, end=len(state.frames) - 1)
        self._show_state()
        self._look()

    def _show_state(self) -> None:
        state = self.state
        self.level.label = t("Level ({unit})", unit=words.unit(state.records))
        self.level.step = float(f"{scenes.usual_level(state) / 10:.1g}")
        stats = markup.stats(words.area_stats(state))
        self._top.show(
            markup.finding(words.finding(state)), *words.suspects(state), stats, markup.notes(state.study.notes)
        )
        self.show_layer(self.layer)

    def _targets_changed(self) -> None:
        self.context.remember("targets", self.targets.as_text())
        self._draw_map()
        self._look()

    def _draw_map(self) -> None:
        state, layer, level, frame = self.state, self.layer, self.level.value or 0.0, self.frame.value
        points, current = self.targets.points, self._point()
        markers = (
            Markers("", state.to_map(current), "circle", "#ffffff", 21),
            Markers(
                t("Target"),
                state.to_map(np.array(list(points.values()))),
                "circle",
                scenes.TARGET_COLOUR,
                12,
                tuple(points),
            ),
        )

        def show(scene: Any) -> None:
            self.map.show(replace(scene, markers=(markers[0], *scene.markers, markers[1])))
            plain = self.layer != "exceed" and self.layer not in scenes.ANIMATED
            hint = t("Click anywhere to place a target. Click a station to see its record or switch it off.")
            self._prompt.show(*([markup.hint(hint)] if plain else []))

        self.context.run(lambda: scenes.scene(state, layer, level=level, frame=frame), show, key=(self, "map"))

    def _point(self) -> np.ndarray:
        if self.station is not None:
            return self.state.event.positions.of([self.station])[0]
        return self.targets.points[self.targets.current]

    def _look(self) -> None:
        state, point, seed, station = self.state, self._point(), self._seed, self.station
        name = t("Target {name}", name=self.targets.current) if station is None else t("Station {name}", name=station)
        is_off = station in state.study.choices.switched_off
        suspects = [each for each in state.fit.suspects if each.station == station]
        self._trust.visible = any(not each.is_kept for each in suspects)
        self._switch_off.visible, self._switch_on.visible = station in state.records.ids, is_off
        self._record.visible = bool(suspects)
        if suspects:
            self._suspect.draw(lambda: charts.suspect_record(state, suspects[0].station))
        self._remove.visible = station is None and len(self.targets.points) > 1
        self._details.show(markup.heading(name), markup.busy(t("Simulating…")))

        def show(place: Place) -> None:
            self.place = place
            reasons = [markup.notice(each.reason, "warning") for each in suspects]
            unused = station is not None and not place.field.on_station[0]
            note = (
                [markup.hint(t("Its record is not used. This is what the other stations suggest."))] if unused else []
            )
            self._details.show(markup.heading(name), *reasons, *note, markup.facts(words.place_facts(place)))
            self.tabs.show(name, place)

        self.context.run(lambda: look_at(state.fit, point, seed), show, key=(self, "place"))

    def _draw_again(self) -> None:
        self._seed += 1
        self._look()

    def switch_station(self) -> Callable[[Progress], None]:
        """The work of fitting again with the chosen station switched off, or back on."""
        return self._refit(without=set(self.state.study.choices.switched_off) ^ {self.station})

    def trust_station(self) -> Callable[[Progress], None]:
        return self._refit(keep_suspect={*self.state.study.choices.kept, self.station})

    def _refit(self, **stations: set[Any]) -> Callable[[Progress], None]:
        event, request = self.state.event, Request.of(self.state.fit)
        changes: dict[str, Any] = {key: sorted(filter(None, names)) for key, names in stations.items()}
        request = replace(request, model=replace(request.model, **changes))
        return lambda progress: study_again(self.context.project, event, request, progress)

    def _describe(self, row: int) -> list[str]:
        state, positions = self.state, self.state.event.positions
        near = np.linalg.norm(positions.points - state.study.cells[row], axis=1) <= _SNAP_CELLS * state.study.cell_m
        return [
            *(t("Near station {name}", name=positions.ids[station]) for station in np.flatnonzero(near)[:1]),
            f"{words.peak_name(state.records)}: {words.amount(state.peak[row], state.records)}",
            words.between(*state.peak_band[:, row]),
        ]
