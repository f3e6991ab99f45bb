"""The page's maps."""

import numpy as np

from lifelinemap.messages import Message
from lifelinemap_app.language import t
from lifelinemap_app.maps.scales import AMOUNT, CHANGE, Ramp
from lifelinemap_app.maps.scene import Markers, Scene
from lifelinemap_app.pages.motion import words
from lifelinemap_app.pages.motion.state import MotionState

LAYERS = {
    "peak": Message("Expected peak"),
    "exceed": Message("Chance of exceeding a level"),
    "spread": Message("Uncertainty of the peak"),
    "open": Message("Uncertainty of the waveform"),
    "one": Message("Wave field: one possible motion"),
    "mean": Message("Wave field: best estimate"),
}
ANIMATED = ("one", "mean")
TARGET_COLOUR = "#0072b2"
_OPACITY = 0.75
_MOST_NAMES = 12


def usual_level(state: MotionState) -> float:
    """A round level that part of the area probably passed."""
    return float(f"{np.quantile(state.peak, 0.6):.2g}")


def scene(
    state: MotionState, layer: str = "peak", *, level: float = 0.0, frame: int = 0, targets: tuple[Markers, ...] = ()
) -> Scene:
    values, scale = _coloured(state, layer, level, frame)
    title = t(LAYERS[layer]) if layer in ANIMATED else scale.title
    markers = (*_stations(state), *targets)
    return Scene(
        state.shapes, values, scale, title, markers=markers, opacity=_OPACITY, synthetic=state.event.is_synthetic
    )


def _coloured(state: MotionState, layer: str, level: float, frame: int) -> tuple[np.ndarray, Ramp]:
    study, records = state.study, state.records
    if layer == "exceed":
        title = t("Chance of a peak above {level}", level=words.amount(level, records))
        return 1 - study.peaks.below(level), Ramp(title, 0, 1, tick_format="{:.0%}")
    if layer == "spread":
        spread = study.peaks.sd / state.peak
        top = max(np.ceil(spread.max() * 10) / 10, 0.1)
        return spread, Ramp(t("Peak's standard deviation, as a share of the peak"), 0, top, AMOUNT, "{:.0%}")
    if layer == "open":
        return study.unexplained, Ramp(t("Share of the waveform left open"), 0, 1, AMOUNT, "{:.0%}")
    if layer in ANIMATED:
        frame = min(frame, len(state.frames) - 1)
        top = float(f"{np.median(state.peak - study.peaks.floor):.2g}")
        title = t("Motion at {time:.4g} s ({unit})", time=records.time_s[state.frames[frame]], unit=words.unit(records))
        return state.waves[layer][frame], Ramp(title, -top, top, CHANGE, _ticks(top))
    title = t("{name}, expected ({unit})", name=words.peak_name(records), unit=words.unit(records))
    return state.peak, Ramp(title, state.peak.min(), state.peak.max(), tick_format=_ticks(state.peak.max()))


def _ticks(top: float) -> str:
    return "{:,.0f}" if top >= 100 else "{:.2g}"


def _stations(state: MotionState) -> list[Markers]:
    positions = state.event.positions
    unused = tuple(name for name in positions.ids if name not in state.records.ids)
    groups = [(t("Station"), state.records.ids, "#17232d"), (t("Station, not used"), unused, "#9aa5ae")]
    return [
        *(
            Markers(
                label, state.to_map(positions.of(ids)), "triangle", colour, 13, ids if len(ids) <= _MOST_NAMES else ()
            )
            for label, ids, colour in groups
        ),
        Markers(t("Best site for one more"), state.to_map(state.study.best_site), "star", "#007a5a", 18),
    ]
