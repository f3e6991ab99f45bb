"""Sections put together as one HTML file, with the data, settings and version behind them."""

import datetime
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
from bokeh.document import Document
from bokeh.embed import components
from bokeh.models import Plot
from bokeh.resources import Resources
from markupsafe import Markup

from lifelinemap import __version__
from lifelinemap.project.project import Project
from lifelinemap.resources import ASSETS
from lifelinemap_app.kit import markup
from lifelinemap_app.kit.charts import chart_figure
from lifelinemap_app.kit.markup import join, tag
from lifelinemap_app.language import current_language, t
from lifelinemap_app.maps.base import base_map
from lifelinemap_app.page import ANALYSES, Section
from lifelinemap_app.report.map_picture import map_picture
from lifelinemap_app.workspace import Workspace

_CHART_WIDTH_PX = 335
_FRAME = Markup("""<!DOCTYPE html>
<html lang="{language}"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title><link rel="icon" href="data:,"><style>{styles}</style></head>
<body class="{style}">{body}{scripts}</body></html>""")


def project_report(workspace: Workspace, keys: Sequence[str]) -> str:
    """The report on the chosen pages that have a result."""
    pages = [(entry.title, entry.page().section) for entry in ANALYSES if entry.key in keys]
    sections = [(title, section) for title, make in pages if make and (section := make(workspace))]
    return report_html(workspace, t("The state of the network"), sections)


def report_html(
    workspace: Workspace, title: str, sections: Sequence[tuple[str, Section]], *, compact: bool = False
) -> str:
    """A file that works offline and prints on A4. `compact` sets it tightly, to fit one section on one page."""
    project = workspace.project
    figures = [chart_figure(chart, 200) for _, section in sections for _, chart in section.charts]
    document = Document()  # or Bokeh would look to the current one, which is some browser's and may be gone
    for figure in figures:
        # Printing does not resize a canvas, so each is drawn at the width it has on paper.
        figure.update(sizing_mode="fixed", width=_CHART_WIDTH_PX)
        for plot in figure.select({"type": Plot}):
            plot.toolbar_location = None
        document.add_root(figure)
    script, places = components(figures) if figures else ("", ())
    # Only Bokeh's own code: its ready-made tags would also point at Panel's files.
    sources = Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw if figures else []
    library = "".join(f"<script>{source}</script>" for source in sources)
    charts = (Markup(place) for place in places)

    made = datetime.datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z")
    byline = t(
        "{project} · made {time} with Lifeline Map {version}", project=project.name, time=made, version=__version__
    )
    body = [tag("header", markup.title(title), markup.hint(byline))]
    if any(project.is_sample(name) for _, section in sections for name in section.data):
        body.append(markup.notice(t("This report uses synthetic sample data. It describes no real place."), "warning"))
    if len(sections) > 1:
        body.append(tag("section", markup.heading(t("In brief")), markup.facts((h, s.finding) for h, s in sections)))
    if not sections:
        body.append(markup.text(t("None of the chosen pages has a result yet.")))
    body += [tag("section", *_parts(workspace, *section, charts, compact), style="part") for section in sections]
    styles = "".join((ASSETS / "styles" / name).read_text(encoding="utf-8") for name in ("text.css", "report.css"))
    page = _FRAME.format(
        language=current_language(),
        title=markup.safe(title),
        styles=Markup(styles),
        style="compact" if compact else "full",
        body=join(body),
        scripts=Markup(library + script),
    )
    return str(page)


def _parts(workspace: Workspace, heading: str, section: Section, charts: Iterator[Markup], compact: bool) -> list[Any]:
    parts = [markup.heading(heading), markup.finding(section.finding), markup.stats(section.stats)]
    parts += [map_picture(s, base_map(workspace, s.shapes), 330 if compact else 350) for s in section.scenes]
    parts.append(tag("div", *(tag("figure", tag("h3", c), next(charts)) for c, _ in section.charts), style="charts"))
    tables = (tag("figure", tag("h3", caption), markup.table(frame)) for caption, frame in section.tables)
    parts.append(tag("div", *tables, style="tables"))
    behind = [
        (t("How far to trust it"), section.validation and join(map(markup.text, section.validation))),
        (t("Data"), section.data and markup.table(_sources(workspace.project, section.data))),
        (t("Settings"), section.settings and markup.facts(section.settings)),
        (t("Assumed or left out"), section.notes and markup.bullets(section.notes)),
    ]
    parts.append(tag("div", *(tag("div", tag("h3", name), part) for name, part in behind if part), style="behind"))
    return parts


def _sources(project: Project, names: Sequence[str]) -> pd.DataFrame:
    tables = {name: table for name in names if (table := project.table(name)) is not None}
    rows = [
        (table.name, f"{len(table.frame):,}", t("Synthetic") if project.is_sample(name) else t("Imported"))
        for name, table in tables.items()
    ]
    return pd.DataFrame(rows, columns=pd.Index([t("File"), t("Rows"), t("Source")], dtype=object), dtype=object)
