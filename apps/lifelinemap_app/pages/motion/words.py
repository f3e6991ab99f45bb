"""Numbers and models, as the page says them."""

import numpy as np
import pandas as pd

from lifelinemap.messages import Message
from lifelinemap.motion.records import ACCELERATION, VELOCITY, RecordSet
from lifelinemap.motion.summary import with_band
from lifelinemap_app.kit import markup
from lifelinemap_app.kit.markup import Stat
from lifelinemap_app.language import t
from lifelinemap_app.pages.motion.place import Place
from lifelinemap_app.pages.motion.state import MotionState

SPECTRA = {
    "observed": Message("As recorded, smoothed"),
    "kameda": Message("Kameda"),
    "kanai-tajimi": Message("Kanai–Tajimi"),
    "harada": Message("Harada's soil layer"),
}
COHERENCES = {
    "auto": Message("Whichever fits best"),
    "kawakami": Message("Kawakami"),
    "harichandran-vanmarcke": Message("Harichandran–Vanmarcke"),
    "luco-wong": Message("Luco–Wong"),
    "harada": Message("Harada's soil layer"),
}
_COMPONENTS = {"EW": Message("east–west"), "NS": Message("north–south"), "UD": Message("up–down")}


def figure(value: float) -> str:
    """Three significant digits, without an exponent for ordinary sizes."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def unit(records: RecordSet) -> str:
    return t("counts") if records.unit == "counts" else records.unit or t("record units")


def amount(value: float, records: RecordSet) -> str:
    return f"{figure(value)} {unit(records)}"


def between(low: float, high: float) -> str:
    return markup.likely(figure(low), figure(high))


def distance(metres: float) -> str:
    return f"{metres / 1000:,.1f} km" if metres >= 1000 else f"{figure(metres)} m"


def component(name: str) -> str:
    return t(_COMPONENTS[name]) if name in _COMPONENTS else name


def peak_name(records: RecordSet) -> str:
    return {ACCELERATION: t("Peak acceleration"), VELOCITY: t("Peak velocity")}.get(records.unit, t("Peak"))


def peak_label(records: RecordSet) -> str:
    return t("{name} ({unit})", name=peak_name(records), unit=unit(records))


def finding(state: MotionState) -> str:
    return t(
        "Across the area the expected peak runs from {low} to {high}. Stations in use: {count}.",
        low=figure(state.peak.min()),
        high=amount(state.peak.max(), state.records),
        count=len(state.records.ids),
    )


def area_stats(state: MotionState) -> list[Stat]:
    worst = int(np.argmax(state.peak))
    return [
        Stat(t("Highest expected peak"), amount(state.peak[worst], state.records), between(*state.peak_band[:, worst])),
        Stat(
            t("One more station, at ★"),
            "−" + markup.percent(state.study.best_site_share),
            t("uncertainty over the area"),
        ),
    ]


def place_facts(place: Place) -> list[tuple[str, str]]:
    field, ensemble = place.field, place.ensemble
    if field.on_station[0]:
        facts = [
            (peak_name(field.records), t("{value}, as recorded", value=amount(place.peaks.mean[0], field.records)))
        ]
    else:
        facts = [(peak_name(field.records), _with_range(amount(place.peaks.mean[0], field.records), *place.peak_band))]
    measures = {
        ACCELERATION: (t("Peak acceleration"), ensemble.pga_cms2),
        VELOCITY: (t("Peak velocity"), ensemble.pgv_cms),
    }
    for symbol, (name, values) in measures.items():
        if values is not None and symbol != field.records.unit:
            low, median, high = with_band(values[:, 0])
            value = f"{figure(median)} {symbol}"
            facts.append((name, value if field.on_station[0] else _with_range(value, low, high)))
    if not field.on_station[0]:
        facts.append((t("Nearest station"), f"{place.nearest_id}, {distance(field.distance_m[0])}"))
        facts.append((t("Waveform left open"), markup.percent(float(field.unexplained[0]))))
    return facts


def model_facts(state: MotionState) -> list[tuple[str, str]]:
    model, records = state.study.model, state.records
    wave = t("Not detected")
    if model.wave_speed_ms:
        wave = t(
            "{speed:,.0f} m/s, heading {heading:.0f}° from north",
            speed=model.wave_speed_ms,
            heading=model.wave_heading_degrees,
        )
    return [
        (t("Component"), component(records.component) or "–"),
        (t("Records"), t("{span:.3g} s at {rate:g} Hz", span=records.length * records.step_s, rate=1 / records.step_s)),
        (t("Spectrum"), _named(SPECTRA[model.spectrum.name], model.spectrum.parameters)),
        (t("Coherence"), _named(COHERENCES[model.coherence.name], model.coherence.parameters)),
        (t("Passing wave"), wave),
        (t("Strength over time"), t("Steady") if model.envelope is None else t("Rises and falls as recorded")),
    ]


def accuracy(state: MotionState) -> list[str]:
    check = state.study.validation
    if check is None:
        return [t("With one station the estimate cannot be checked.")]
    peaks = t(
        "Each station was hidden in turn and predicted from the others. {inside} of {count} recorded peaks fell inside "
        "their 90% range.",
        inside=check.peaks_inside,
        count=len(check.stations),
    )
    if check.error_energy > 0.9:
        return [
            peaks,
            t("The stations are too far apart to share a waveform, so rely on the peaks alone."),
        ]
    return [
        peaks,
        t(
            "The predicted waveforms missed {ours:.0%} of the energy; copying the nearest station, {theirs:.0%}.",
            ours=check.error_energy,
            theirs=check.nearest_error_energy,
        ),
    ]


def station_rows(state: MotionState) -> pd.DataFrame:
    """Empty with one station."""
    if state.study.validation is None:
        return pd.DataFrame()
    rows = state.study.validation.stations.sort_values("peak", ascending=False)
    return pd.DataFrame(
        {
            t("Station"): rows["id"],
            t("Recorded"): rows["peak"].map(figure),
            t("Predicted"): rows["peak_mean"].map(figure),
            t("90% range"): rows["peak_low"].map(figure) + "–" + rows["peak_high"].map(figure),
        }
    )


def _with_range(value: str, low: float, high: float) -> str:
    return f"{value}, {between(low, high)}"


def _named(name: Message, parameters: dict[str, float]) -> str:
    listed = ", ".join(f"{key} {figure(value)}" for key, value in parameters.items())
    return f"{t(name)} ({listed})" if listed else t(name)
