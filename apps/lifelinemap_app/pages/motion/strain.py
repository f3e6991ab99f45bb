"""The strain view: the ground's motion along a main or a drawn line, and how much it stretches the pipe."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from lifelinemap.io.table import Table
from lifelinemap.messages import InputError, Message
from lifelinemap.models.motion.lines import MOST_POINTS, Line, lines_in
from lifelinemap.project.project import NETWORK
from lifelinemap_app.context import Context
from lifelinemap_app.explore.columns import Column
from lifelinemap_app.explore.explorer import Explorer
from lifelinemap_app.exporting import Export, export_menu
from lifelinemap_app.kit import controls, layout, markup
from lifelinemap_app.kit.charts import Chart
from lifelinemap_app.language import t
from lifelinemap_app.maps.scene import Markers, Scene
from lifelinemap_app.maps.shapes import Shapes, table_shapes
from lifelinemap_app.maps.view import MapView
from lifelinemap_app.pages.motion import charts, scenes, words
from lifelinemap_app.pages.motion.exports import labelled
from lifelinemap_app.pages.motion.state import MotionState, current_state, table_beside
from lifelinemap_app.state import derived
from lifelinemap_app.workspace import Workspace

_FIRST_GAPS = 20
_REALIZATIONS, _VALUES = (40, 200), 4_000_000  # keeps a click to about a second


@dataclass(frozen=True)
class Pipes:
    """The records' state, with the project's water mains if the records reach them."""

    state: MotionState
    mains: Table | None = None
    shapes: Shapes | None = None
    pgv: Any = None


@derived(current_state, f"table:{NETWORK}")
def current_pipes(workspace: Workspace) -> Pipes | None:
    state = current_state(workspace)
    if state is None:
        return None
    mains = table_beside(workspace.project, state.event, NETWORK)
    if mains is None or not state.has_pgv:
        return Pipes(state)
    try:
        return Pipes(state, mains, table_shapes(workspace, NETWORK), state.fit.pgv_surface.at(mains))
    except InputError:  # they lie far from the stations
        return Pipes(state)


class StrainView:
    def __init__(self, context: Context, pipes: Pipes, switch: Any) -> None:
        self.context, self.pipes, self.state = context, pipes, pipes.state
        fit, centre = pipes.state.fit, pipes.state.study.telling_cell
        half = np.array([min(_FIRST_GAPS * fit.usual_spacing_m, np.ptp(self.state.study.cells[:, 0]) / 2) / 2, 0.0])
        self.line = Line("line", shapely.LineString([centre - half, centre + half]))
        self.section: Any = None
        self._section_line = self.line  # `line` may already be a newer one
        self._start: np.ndarray | None = None

        self.map = MapView(context, on_click=self.click, describe=self._describe if pipes.mains else None)
        shown: Any = self.map
        if pipes.mains is not None:
            shown = Explorer(context, self.map)
            shown.show(NETWORK, self._columns)
        ways = {"main": t("Click a main"), "draw": t("Draw a line")}
        self.way = controls.choice(ways, "main" if pipes.mains else "draw", lambda _: self._begin_again())
        self.way.visible = pipes.mains is not None
        self.spacing = controls.number(t("Between points (m)"), fit.usual_spacing_m, lambda _: self._work(), start=0.0)
        self._prompt, self._result, self._notes = layout.Block(), layout.Block(), layout.Block()
        self._waves = Chart(context, t("One possible motion along the line"), height=260)
        self._strain = Chart(context, t("Peak strain between neighbouring points"), height=170)
        self._relative = Chart(context, t("Peak relative displacement"), height=170)
        table = Export("ground_strain", t("Ground strain"), self._table)
        self.layout = layout.map_page(
            context,
            shown,
            layout.Block(markup.title(t("Ground strain"), sample=self.state.event.is_synthetic)),
            self._result,
            switch,
            self._waves,
            self._strain,
            self._relative,
            layout.row(self.spacing),
            self._notes,
            export_menu(context, [table]),
            under_map=layout.column(self.way, self._prompt),
        )
        self._begin_again()
        context.after_first_paint(self._work)
        context.watch(current_pipes.topics, context.reload)

    def click(self, row: int | None, x: float, y: float) -> None:
        point, mains = self.state.from_map(x, y), self.pipes.mains
        if self.way.value == "main" and mains is not None:
            if row is not None:
                self._choose_main(mains, row)
        elif self._start is None and np.isfinite(point).all():
            self._start = point
            self._prompt.show(markup.hint(t("Now click where the line ends.")))
            self._draw_map()
        elif np.isfinite(point).all():
            self.line = Line("line", shapely.LineString([self._start, point]))
            self.map.highlight([])
            self._begin_again()
            self._work()

    def _choose_main(self, mains: Table, row: int) -> None:
        try:
            (self.line,) = lines_in(mains, self.state.event.positions, [], [], rows=[row])
        except InputError:
            self.context.warn(t("This main is only a point on the map. Draw a line instead."))
            return
        self.map.highlight([row])
        self._work()

    def _begin_again(self) -> None:
        self._start, is_drawing = None, self.way.value == "draw"
        hint = t("Click where the line starts.") if is_drawing else t("Click a main to see what it felt.")
        self._prompt.show(markup.hint(hint))
        self._draw_map()

    def _work(self) -> None:
        fit, line = self.state.fit, self.line
        spacing_m = max(self.spacing.value or fit.usual_spacing_m, line.shape.length / (MOST_POINTS - 1))
        count = int(np.clip(_VALUES / (fit.records.length * (line.shape.length / spacing_m + 1)), *_REALIZATIONS))
        self._result.show(markup.busy(t("Simulating…")))
        self.context.run(
            lambda: (line, fit.along(line, spacing_m, count, 0)), self._show, failed=self._refuse, key=self
        )

    def _refuse(self, reason: Message) -> None:
        self._result.show(markup.notice(reason, "warning"))

    def _show(self, made: tuple[Line, Any]) -> None:
        (self._section_line, section), samples = made, self.state.strong_samples
        self.section, worst = section, section.table.loc[section.table["strain"].idxmax()]
        low, median, high = (f"{100 * value:.2g}%" for value in worst[["strain_low", "strain", "strain_high"]])
        name = t("the line") if made[0].id == "line" else t("main {id}", id=made[0].id)
        finding = t(
            "Along {name}, {length} long, the ground stretched or shortened by up to about {strain}.",
            name=name,
            length=words.distance(section.distance_m[-1]),
            strain=median,
        )
        stats = [
            markup.Stat(t("Largest ground strain"), median, markup.likely(low.rstrip("%"), high.rstrip("%"))),
            markup.Stat(
                t("Movement across {gap}", gap=words.distance(section.distance_m[1])),
                f"{worst['axial_cm']:.2g} cm",
                markup.likely(f"{worst['axial_low_cm']:.2g}", f"{worst['axial_high_cm']:.2g}"),
            ),
        ]
        always, *doubts = self.state.fit.section_notes
        self._result.show(
            markup.finding(finding), markup.stats(stats), *(markup.notice(each, "warning") for each in doubts)
        )
        self._notes.show(markup.hint(always))
        self._waves.draw(lambda: charts.record_section(section, samples))
        self._strain.draw(lambda: charts.along_line(section, "strain{}", t("Strain (%)"), 100))
        self._relative.draw(lambda: charts.along_line(section, "axial{}_cm", "cm"))
        self._draw_map()

    def _draw_map(self) -> None:
        state, pipes, section, start = self.state, self.pipes, self.section, self._start
        points = start[None] if start is not None else np.empty((0, 2)) if section is None else section.points
        line = Markers(t("Points of the section"), state.to_map(points), "circle", scenes.TARGET_COLOUR, 7)
        origin = Markers("", state.to_map(points[:1]), "circle", scenes.TARGET_COLOUR, 11, ("0 m",)[: len(points)])

        def build() -> Scene:
            if pipes.shapes is None:
                scene = scenes.scene(state, "pgv")
            else:
                scale = scenes.pgv_scale(pipes.pgv.pgv_cms)
                scene = Scene(pipes.shapes, pipes.pgv.pgv_cms, scale, scale.title, synthetic=state.event.is_synthetic)
            return replace(scene, markers=(*scenes.stations(state), line, origin))

        self.context.run(build, self.map.show, key=(self, "map"))

    def _columns(self) -> list[Column]:
        pgv = self.pipes.pgv
        return [
            Column("pgv_cms", t("Peak velocity (cm/s)"), pgv.pgv_cms),
            Column("sigma_ln", t("Uncertainty of peak velocity (log)"), pgv.sigma_ln, digits=2),
        ]

    def _describe(self, row: int) -> list[str]:
        pgv, mains = self.pipes.pgv, self.pipes.mains
        assert mains is not None
        median, factor = pgv.pgv_cms[row], np.exp(charts.NINETY_PERCENT * pgv.sigma_ln[row])
        value = f"{t('Peak velocity')}: {words.figure(median)} cm/s"
        return [str(mains.frame["id"].iloc[row]), value, words.between(median / factor, median * factor)]

    def _table(self) -> Any:
        return self.section and labelled(self.state.fit, self.state.fit.section_frame(self._section_line, self.section))
