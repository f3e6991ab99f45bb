"""The page that opens the app: the town, one headline per page, and what to do next."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from lifelinemap.io.table import Table
from lifelinemap.messages import InputError, Message
from lifelinemap_app.context import Context
from lifelinemap_app.explore.explorer import Explorer
from lifelinemap_app.kit import layout, markup
from lifelinemap_app.language import t
from lifelinemap_app.maps.networks import networks
from lifelinemap_app.maps.scales import AMOUNT, KINDS, Classes, Ramp
from lifelinemap_app.maps.scene import Scene
from lifelinemap_app.maps.shapes import table_shapes
from lifelinemap_app.maps.view import MapView
from lifelinemap_app.page import Entry, Headline, Page, analyses
from lifelinemap_app.report.form import report_button
from lifelinemap_app.workspace import Workspace

_QUESTIONS = {
    "earthquake": Message("Which mains are broken, and where should the next crew go?"),
    "sewers": Message("What state are the uninspected pipes in, now and in twenty years?"),
    "decks": Message("Which deck panels go next, and does damage spread?"),
    "motion": Message("How did the ground move where there was no instrument?"),
    "missing": Message("What belongs in the ledger's blanks?"),
}


def network_scene(workspace: Workspace, name: str) -> Scene | None:
    """A network by the year it was laid, where that is known."""
    try:
        table = workspace.project.table(name)
    except InputError:  # the shell names it, and the other networks can still be shown
        return None
    if table is None or table.geometry is None:
        return None
    shapes, title, sample = (
        table_shapes(workspace, name),
        t(networks(workspace.project)[name]),
        workspace.project.is_sample(name),
    )
    years = _install_years(table)
    if not np.isfinite(years).any():
        return Scene(shapes, np.zeros(len(shapes)), Classes(title, (title,), KINDS), title, synthetic=sample)
    low, high = np.nanpercentile(years, [1, 99])
    scale = Ramp(t("Year installed"), low // 10 * 10, -(-high // 10) * 10, AMOUNT[::-1], "{:.0f}")
    return Scene(
        shapes,
        years,
        scale,
        t("{network} by year installed", network=title),
        synthetic=sample,
        blank_label=t("Year not recorded"),
    )


def _install_years(table: Table) -> np.ndarray:
    years = table.frame.get("install_year", pd.Series(np.nan, table.frame.index))
    return pd.to_numeric(years, errors="coerce").to_numpy(dtype=float, na_value=np.nan)


def load(context: Context) -> tuple[list[Entry], dict[str, str], Scene | None]:
    names = networks(context.project)
    wanted = sorted(names, key=lambda name: name != context.query.get("layer"))
    scene = next(filter(None, (network_scene(context.workspace, name) for name in wanted)), None)
    return analyses(context.project), names, scene


def view(context: Context, loaded: tuple[list[Entry], dict[str, str], Scene | None]) -> Any:
    entries, names, scene = loaded
    sample = scene is not None and scene.synthetic
    introduction = [markup.title(context.project.name, sample=sample)]
    if sample:
        introduction.append(markup.hint(t("A made-up town to try things on.")))
    leads = [_lead(context, entry) for entry in entries]
    bring = layout.Block(markup.link(t("Bring your data"), context.link("data"), button=True))
    choose = layout.Block(
        markup.hint(markup.link(t("Choose the report's title and sections"), context.link("present", report=1)))
    )
    side = layout.Block(*introduction), layout.column(*leads), layout.row(bring, report_button(context)), choose
    if scene is None:
        return layout.document_page(layout.column(*side, style="card"))

    def switch(name: str) -> None:
        context.run(partial(network_scene, context.workspace, name), show, key="layer")

    def show(chosen: Scene | None) -> None:
        if chosen is not None:
            map_view.show(chosen)
            explorer.show(chosen.shapes.table)

    map_view = MapView(context)
    explorer = Explorer(context, map_view)
    map_view.offer_layers(names, next(iter(names)), switch, label=t("Show"))
    show(scene)
    return layout.map_page(context, explorer, *side)


def _lead(context: Context, entry: Entry) -> Any:
    """A page's card. It shows the page's question at once, and the answer when that has loaded."""

    def card(onward: str, *lines: Markup) -> Markup:
        parts = markup.join([markup.heading(entry.title), markup.tag("span", onward, " →", style="onward"), *lines])
        return Markup('<a class="lead" href="{}">{}</a>').format(context.link(entry.key), parts)

    def fetch() -> Headline | None:
        headline = entry.page().headline
        return headline(context.workspace) if headline else None

    def show(headline: Headline | None) -> None:
        if headline is not None:
            figure = headline.figure
            number = markup.text(markup.tag("strong", figure.value), figure.label)
            block.show(card(t("Open"), number, markup.hint(figure.detail), markup.hint(headline.next_step)))

    question = markup.hint(_QUESTIONS.get(entry.key) or t("What state are they in, and what will it cost?"))
    block = layout.Block(card(t("Open"), question))
    context.after_first_paint(
        lambda: context.run(fetch, show, failed=lambda why: block.show(card(t("Open"), question, markup.hint(why))))
    )
    return block


PAGE = Page(load, view)
