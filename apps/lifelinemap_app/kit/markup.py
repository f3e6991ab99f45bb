"""Text for pages and reports. Everything given here is escaped, so users' text stays text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd
from markupsafe import Markup, escape

from lifelinemap_app.language import shown, t


@dataclass(frozen=True)
class Stat:
    """A headline number: what it is, its value with units, and its range or other context."""

    label: str
    value: str
    detail: str = ""


def safe(content: object) -> Markup:
    """Markup from this module as it is; anything else translated if it is a Message, and escaped."""
    if isinstance(content, Markup):
        return content
    # A pair of dollar signs would make Panel load a formula renderer.
    return Markup(str(escape(shown(content))).replace("$", "&#36;"))


def join(parts: Iterable[object]) -> Markup:
    return Markup("").join(safe(part) for part in parts)


def tag(name: str, *content: object, style: str = "") -> Markup:
    """An element with a CSS class."""
    opening = Markup('<{} class="{}">').format(name, style) if style else Markup("<{}>").format(name)
    return opening + join(content) + Markup("</{}>").format(name)


def title(content: object, *, sample: bool = False) -> Markup:
    """A page's name, with the sample's label beside it if that is what the page shows."""
    return tag("div", tag("h1", content), synthetic() if sample else "", style="title")


def heading(content: object) -> Markup:
    return tag("h2", content)


def text(*content: object) -> Markup:
    return tag("p", *content)


def finding(*content: object) -> Markup:
    """The sentence a reader should leave with."""
    return tag("p", *content, style="finding")


def hint(*content: object) -> Markup:
    return tag("p", *content, style="hint")


def notice(content: object, kind: str = "info") -> Markup:
    """A boxed message. `kind` is "info", "good", "warning" or "bad"."""
    role = "alert" if kind == "bad" else "status"
    return Markup('<div class="notice {}" role="{}">{}</div>').format(kind, role, safe(content))


def badge(content: object, kind: str = "info") -> Markup:
    return tag("span", content, style=f"badge {kind}")


def synthetic() -> Markup:
    """The label on everything made from the sample town."""
    return badge(t("Synthetic sample data"), "warning")


def busy(content: object) -> Markup:
    return Markup('<p class="busy" role="status">{}</p>').format(safe(content))


def link(content: object, address: str, *, button: bool = False) -> Markup:
    """A link to one of our own addresses, such as `context.link(...)`."""
    return Markup('<a class="{}" href="{}">{}</a>').format("button" if button else "", address, safe(content))


def bullets(items: Iterable[object]) -> Markup:
    return tag("ul", *(tag("li", item) for item in items))


def notes(items: Sequence[object]) -> Markup:
    """What was dropped, repaired or assumed, folded away."""
    if not items:
        return Markup("")
    return tag("details", tag("summary", t("What was assumed or left out ({count})", count=len(items))), bullets(items))


def stats(items: Iterable[Stat]) -> Markup:
    cards = (
        tag("div", tag("span", item.label), tag("strong", item.value), tag("small", item.detail), style="stat")
        for item in items
    )
    return tag("div", *cards, style="stats")


def facts(pairs: Iterable[tuple[object, object]]) -> Markup:
    """Names beside their values."""
    return tag("dl", *(tag("dt", name) + tag("dd", value) for name, value in pairs))


def cell(value: object) -> str:
    """A table cell as text, with a dash for a blank."""
    if isinstance(value, float) and value == value:
        return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.4g}"
    return "–" if value is None or value is pd.NA or value != value else shown(value)


def table(frame: pd.DataFrame) -> Markup:
    """A short table for reading. `RowTable` is the one that can be clicked."""
    head = tag("tr", *(tag("th", name) for name in frame.columns))
    rows = (tag("tr", *(tag("td", cell(value)) for value in row)) for row in frame.itertuples(index=False))
    return tag("div", tag("table", tag("thead", head), tag("tbody", *rows)), style="scroller")


def likely(low: str, high: str) -> str:
    """The range that goes beside an estimate, from its two ends with their units."""
    return t("{low} to {high} (90% range)", low=low, high=high)


def percent(share: float) -> str:
    """A chance in words people read correctly: only certainty shows as 0% or 100%."""
    if share != share:
        return "–"
    if 0 < share < 0.001:
        return "<0.1%"
    if 0.99 < share < 1:
        return ">99%"
    return f"{share:.1%}" if 0 < share < 0.0995 else f"{share:.0%}"
