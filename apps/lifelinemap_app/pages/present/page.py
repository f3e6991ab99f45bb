"""The Present page: step through saved views, compare two, and download the report."""

from typing import Any

import param

from lifelinemap_app.context import Context
from lifelinemap_app.kit import controls, layout, markup
from lifelinemap_app.language import shown, t
from lifelinemap_app.maps.saved import VIEWS_LOG, change_view, open_views
from lifelinemap_app.maps.scene import Scene
from lifelinemap_app.maps.view import MapView
from lifelinemap_app.page import ANALYSES, Page
from lifelinemap_app.report.button import report_button
from lifelinemap_app.scripts import Scripted, script

ALONE = ""


class Remote(Scripted):
    """The arrow keys and the full-screen button, which only the browser can provide."""

    label = param.String()
    _esm = script("remote")

    def __init__(self, step: Any) -> None:
        super().__init__(label=t("Full screen"), margin=0, css_classes=["action", "primary"])
        self._step = step

    def _handle_msg(self, data: Any) -> None:
        self._step(1 if data == "next" else -1)


class Talk:
    """The slides, and which one or two are showing."""

    def __init__(self, context: Context, slides: dict[str, Scene], saved: bool) -> None:
        self._context = context
        self._slides = slides
        self._names = list(slides)
        self._saved = saved
        titles = {name: f"{place}. {shown(slides[name].title)}" for place, name in enumerate(self._names, start=1)}
        self.current = context.keep_in_url("slide", controls.select(t("View"), titles))
        self.beside = context.keep_in_url("beside", controls.select(t("Beside it"), {ALONE: t("Nothing"), **titles}))
        self.maps = [MapView(context, group="talk", plain=True) for _ in range(2)]
        self._titles = [layout.Block(), layout.Block()]
        self._halves = [layout.column(*pair, style="slide") for pair in zip(self._titles, self.maps, strict=True)]
        self._stage = layout.row(style="slides")
        for selector in (self.current, self.beside):
            selector.param.watch(lambda _: self.show(), "value")
        self.show()

    def step(self, by: int) -> None:
        place = self._names.index(self.current.value) + by
        self.current.value = self._names[min(max(place, 0), len(self._names) - 1)]

    def show(self) -> None:
        names = [name for name in (self.current.value, self.beside.value) if name != ALONE]
        for name, title, map_view in zip(names, self._titles, self.maps, strict=False):
            title.show(markup.tag("h1", self._slides[name].title, style="large"))
            map_view.show(self._slides[name])
        # The view on the left leads; the other follows it.
        lead = self._slides[names[0]]
        self.maps[0].look_at(lead.bounds or lead.shapes.bounds)
        if len(self._stage.objects) != len(names):
            self._stage.objects = self._halves[: len(names)]

    def view(self) -> Any:
        locked = not self._context.can_write
        if self._saved:
            editing = [
                controls.button(t("Move earlier"), lambda: self._change("earlier"), disabled=locked),
                controls.button(t("Remove"), lambda: self._change("remove"), disabled=locked),
            ]
            advice = t("The arrow keys step through the views.")
        else:
            editing = []
            advice = t("These are each page's main maps. For your own talk, choose ⋯ then Save view on any map.")
        bar = layout.row(
            controls.button(t("← Back"), lambda: self.step(-1)),
            controls.button(t("Next →"), lambda: self.step(1)),
            self.current,
            self.beside,
            *editing,
            report_button(self._context),
            Remote(self.step),
        )
        strip = layout.column(bar, layout.Block(markup.hint(advice)), style="strip")
        strip.css_classes = ["strip", "backstage"]
        return layout.column(self._stage, strip, style="body")

    def _change(self, action: str) -> None:
        name = self.current.value
        self._context.run(lambda: change_view(self._context.project, name, action))


def load(context: Context) -> tuple[dict[str, Scene], bool]:
    """The saved views; until there are any, the maps of the report."""
    if saved := open_views(context.project):
        return saved, True
    makers = {entry.key: entry.page().section for entry in ANALYSES}
    sections = {key: section for key, make in makers.items() if make and (section := make(context.workspace))}
    return {f"{key}{n}": scene for key, part in sections.items() for n, scene in enumerate(part.scenes)}, False


def view(context: Context, loaded: tuple[dict[str, Scene], bool]) -> Any:
    context.watch([f"entries:{VIEWS_LOG}"], context.reload)
    if not loaded[0]:
        return layout.empty_page(context, t("Nothing to present yet"), t("Maps appear here once a page has a result."))
    return Talk(context, *loaded).view()


PAGE = Page(load, view)
