"""Choosing a coordinate system by name, for people who do not know its code."""

import re
import unicodedata
from collections.abc import Callable
from functools import cache
from typing import Any

from lifelinemap.io.crs import LON_LAT
from lifelinemap.messages import Message
from lifelinemap_app.context import Context
from lifelinemap_app.kit import controls, layout
from lifelinemap_app.language import t

_FIRST_JAPANESE_ZONE = 6669
_JAPANESE_ZONES = 19
_MOST_MATCHES = 60


def crs_picker(context: Context, current: str | None, on_change: Callable[[str], Any]) -> Any:
    """A list of the usual systems, and a search that fills it with others."""

    def offer(choices: dict[str, str], prompt: str) -> None:
        listing.param.update(options=controls.labelled({"": prompt, **choices}), value="")

    def found(matches: dict[str, str]) -> None:
        if len(matches) == 1:
            on_change(next(iter(matches)))
        else:
            offer(matches or _usual(), t("Matches: {count}. Choose one…", count=len(matches)))

    choices = {"": t("Choose…"), **({current: current} if current else {}), **_usual()}
    listing = controls.select(t("Coordinate system"), choices, current or "", lambda code: code and on_change(code))
    search = controls.text_field(
        t("Or find it by code, name or place"),
        on_change=lambda words: context.run(lambda: search_crs(words), found) if words.strip() else None,
        placeholder="EPSG:3547, Kentucky, UTM 32N",
    )
    return layout.row(listing, search)


def search_crs(text: str) -> dict[str, str]:
    """Code → name of the systems whose name or area has all the words. A code or a definition stands for itself."""
    text = unicodedata.normalize("NFKC", text).strip()
    if text.isdigit():
        text = f"EPSG:{text}"
    if re.match(r"[A-Za-z]+:|\+proj|[A-Z]+\[", text):
        return {text: text}
    words = text.lower().split()
    matches = [
        (code, name) for code, name, area in _systems() if all(word in f"{name} {area}".lower() for word in words)
    ]
    matches.sort(key=lambda match: (not all(word in match[1].lower() for word in words), match[1]))
    return {code: f"{name} ({code})" for code, name in matches[:_MOST_MATCHES]}


def _usual() -> dict[str, str]:
    zones = {
        (code := f"EPSG:{_FIRST_JAPANESE_ZONE + zone}"): Message(
            "Japan plane zone {zone} ({code})", zone=zone + 1, code=code
        )
        for zone in range(_JAPANESE_ZONES)
    }
    return {
        LON_LAT: Message("Longitude and latitude (EPSG:4326)"),
        "local": Message("None: metres on a plan"),
        "local-feet": Message("None: feet on a plan"),
        **zones,
    }


@cache
def _systems() -> list[tuple[str, str, str]]:
    from pyproj.database import query_crs_info

    systems = query_crs_info("EPSG", ["PROJECTED_CRS", "GEOGRAPHIC_2D_CRS"])  # type: ignore[list-item]
    return [(f"EPSG:{one.code}", one.name, one.area_of_use.name or "" if one.area_of_use else "") for one in systems]
