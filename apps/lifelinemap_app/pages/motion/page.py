"""Ground motion between the stations, and wind between the probes."""

from typing import Any

import numpy as np

from lifelinemap.messages import Message
from lifelinemap_app.context import Context
from lifelinemap_app.kit import controls, layout, markup
from lifelinemap_app.language import t
from lifelinemap_app.page import Dataset, Headline, Page, Section
from lifelinemap_app.pages.motion import charts, scenes, wind, words
from lifelinemap_app.pages.motion.ground import GroundView
from lifelinemap_app.pages.motion.place import look_at
from lifelinemap_app.pages.motion.state import STATIONS, MotionState, current_state, ready_state, take_records
from lifelinemap_app.pages.motion.targets import first_target
from lifelinemap_app.workspace import Workspace

_REPORT_ROWS = 10
RECORDS = Dataset(
    STATIONS,
    Message("Earthquake records"),
    Message(
        "All the stations' files at once: K-NET, KiK-net, miniSEED with StationXML, SAC, PEER AT2, JMA CSV, or a CSV "
        "with a time column. If they hold no coordinates, add a table of station ids and positions."
    ),
    take_files=take_records,
)


def load(context: Context) -> MotionState | None:
    if context.query.get("view") == "wind":
        wind.section()
        return None
    return ready_state(context.workspace)


def view(context: Context, state: MotionState | None) -> Any:
    chosen = "wind" if context.query.get("view") == "wind" else "ground"
    views = {"ground": t("Earthquake records"), "wind": t("Wind example")}
    switch = controls.choice(views, chosen, lambda key: context.go("motion", view=key))
    if chosen == "wind":
        return wind.WindView(context, switch).layout
    if state is not None:
        return GroundView(context, state, switch).layout
    explanation = t("Bring a few stations' records to see how the ground moved where there was no instrument.")
    links = [
        markup.link(t("Bring your data"), context.link("data", dataset=STATIONS), button=True),
        markup.text(markup.link(t("Wind example"), context.link("motion", view="wind"))),
    ]
    block = layout.Block(markup.title(t("Ground motion")), markup.text(explanation), *links)
    return layout.document_page(layout.column(block, style="card"))


def headline(workspace: Workspace) -> Headline | None:
    state = current_state(workspace)
    if state is None:
        return None
    worst = int(np.argmax(state.peak))
    value, band = words.amount(state.peak[worst], state.records), words.between(*state.peak_band[:, worst])
    return Headline(
        markup.Stat(t("is the highest expected peak"), value, band),
        t("Estimated between the stations, of which there are {count}.", count=len(state.records.ids)),
        t("Click a place to see how it may have moved."),
    )


def section(workspace: Workspace) -> Section | None:
    state = current_state(workspace)
    if state is None:
        return None
    drawn = [
        (t("Spectrum"), charts.spectrum(state)),
        (t("Coherence: observed (dots) and fitted (lines)"), charts.coherence(state)),
        (t("Each station predicted from the others"), charts.hidden_peaks(state)),
    ]
    rows = words.station_rows(state)
    return Section(
        words.finding(state),
        words.area_stats(state),
        [scenes.scene(state, "peak"), scenes.scene(state, "spread")],
        [(caption, chart) for caption, chart in drawn if chart is not None],
        [(words.peak_label(state.records), rows.head(_REPORT_ROWS))] if len(rows) else [],
        words.accuracy(state),
        words.model_facts(state),
        [STATIONS],
        state.study.notes,
    )


def warm_up(workspace: Workspace) -> None:
    state = current_state(workspace)
    if state is not None:
        look_at(state.records, state.study.model, first_target(state))


PAGE = Page(load, view, (RECORDS,), headline, section, warm_up)
