"""The Settings tab: which stations and which part of the records to use, and which models."""

from collections.abc import Callable
from typing import Any

from lifelinemap.messages import InputError
from lifelinemap.motion.intensity import PHYSICAL_UNITS
from lifelinemap.motion.settings import MotionSettings
from lifelinemap.motion.study import Choices
from lifelinemap.tasks import Progress
from lifelinemap_app.context import Context
from lifelinemap_app.kit import controls, layout, markup
from lifelinemap_app.kit.jobs import JobButton
from lifelinemap_app.language import t
from lifelinemap_app.pages.motion import words
from lifelinemap_app.pages.motion.state import STUDY, MotionState, study_again

_UNITS = {"gal": "gal (cm/s²)", "m/s2": "m/s²", "g": "g", "cm/s": "cm/s", "m/s": "m/s"}


def settings_form(context: Context, state: MotionState) -> Any:
    event, chosen = state.event, state.study.choices
    ids = event.positions.ids
    stations = controls.checkboxes(
        {name: name for name in ids}, [name for name in ids if name not in chosen.switched_off]
    )
    components = {name: words.component(name) for name in event.components} or {"": "–"}
    component = controls.select(t("Component"), components, state.records.component or next(iter(components)))
    unit = controls.select(t("Unit of the records"), {"": t("Unknown")} | _UNITS, chosen.unit)
    component.visible = len(components) > 1
    unit.visible = any(channel.unit not in PHYSICAL_UNITS for channel in event.channels)
    band = _pair(t("Keep from (Hz)"), t("to (Hz)"), chosen.band_hz)
    window = _pair(t("Use from (s)"), t("to (s)"), chosen.window_s)
    spectrum = controls.select(t("Spectrum"), words.SPECTRA, chosen.settings.spectrum)
    coherence = controls.select(t("Coherence"), words.COHERENCES, chosen.settings.coherence)
    stationary = controls.checkbox(t("Same strength at all times and places"), chosen.settings.stationary)

    def prepare() -> Callable[[Progress], None]:
        off = tuple(name for name in ids if name not in stations.value)
        limits = [(low.value, high.value) for low, high in (band, window)]
        model = MotionSettings(spectrum.value, coherence.value, stationary=stationary.value)
        source = component.value or None, unit.value

        def work(progress: Progress) -> None:
            band_hz, window_s = map(_both_or_neither, limits)
            study_again(context.project, event, Choices(*source, off, band_hz, window_s, model), progress)

        return work

    return layout.column(
        layout.Block(markup.tag("h3", t("Stations in use"))),
        stations,
        layout.row(component, unit),
        layout.row(*band),
        layout.row(*window),
        layout.Block(markup.hint(t("Leave these blank to use the records as they are."))),
        layout.row(spectrum, coherence),
        stationary,
        JobButton(context, STUDY, t("Fit again"), prepare),
        layout.Block(markup.link(t("Bring your own records"), context.link("data", dataset="stations"))),
    )


def _pair(first: str, second: str, values: tuple[float, float] | None) -> list[Any]:
    ends = (None, None) if values is None else map(float, values)
    return [controls.number(label, value) for label, value in zip((first, second), ends, strict=True)]


def _both_or_neither(pair: tuple[float | None, float | None]) -> tuple[float, float] | None:
    low, high = pair
    if low is None and high is None:
        return None
    if low is None or high is None:
        raise InputError("Give both ends of a band or a window, or neither.")
    return float(low), float(high)
