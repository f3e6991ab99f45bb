"""What leaves the page: tables, waveforms, and the shaking for the Earthquake page."""

import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from lifelinemap.commands.simulate import waves_of
from lifelinemap.io.records.waves import check_waves, write_waves
from lifelinemap.motion import limits
from lifelinemap.motion.ensemble import simulate
from lifelinemap.motion.field import MotionField
from lifelinemap.motion.peaks import peak_distribution
from lifelinemap.motion.summary import target_table
from lifelinemap_app.context import Context
from lifelinemap_app.exporting import Export, export_menu
from lifelinemap_app.kit import controls, layout
from lifelinemap_app.language import t
from lifelinemap_app.pages.motion.state import MotionState

_EXPORTED_REALIZATIONS = 10
Targets = Mapping[str, np.ndarray]


def exports(context: Context, now: Callable[[], tuple[MotionState, Targets]]) -> Any:
    """`now` gives the state and the targets at the moment of a download."""
    tables = [
        Export("motion_targets", t("Peaks at the targets"), lambda: targets_table(*now())),
        Export("motion_map", t("The map's cells"), lambda: cells_table(now()[0])),
    ]
    kinds = {".csv": t("Waveforms as CSV"), ".npz": t("Waveforms as .npz"), ".mseed": t("Waveforms as miniSEED")}
    buttons = [
        controls.download(context, label, lambda suffix=suffix: waves_file(*now(), suffix))  # type: ignore[misc]
        for suffix, label in kinds.items()
    ]
    return export_menu(context, tables, layout.row(*buttons))


def targets_table(state: MotionState, targets: Targets) -> tuple[pd.DataFrame, gpd.GeoSeries]:
    field = _field(state, targets)
    ensemble = simulate(field, limits.usual_realizations(state.records, len(targets), kept=False), 0)
    frame = target_table(field, peak_distribution(field), ensemble)
    frame.insert(0, "id", list(targets))
    return _labelled(state, frame), _on_earth(gpd.GeoSeries(shapely.points(field.targets), crs=state.crs))


def cells_table(state: MotionState) -> tuple[pd.DataFrame, gpd.GeoSeries]:
    low, high = state.peak_band
    columns = {"peak_mean": state.peak, "peak_sd": state.study.peaks.sd, "peak_low": low, "peak_high": high}
    return _labelled(state, pd.DataFrame(columns | {"unexplained": state.study.unexplained})), _on_earth(
        state.shapes.source
    )


def waves_file(state: MotionState, targets: Targets, suffix: str) -> tuple[str, bytes]:
    name = ("synthetic_waves" if state.event.is_synthetic else "waves") + suffix
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / name
        check_waves(path, len(targets), state.records.length, _EXPORTED_REALIZATIONS)
        field = _field(state, targets)
        ensemble = simulate(field, _EXPORTED_REALIZATIONS, 0, keep=_EXPORTED_REALIZATIONS, with_intensities=False)
        write_waves(waves_of(field, ensemble, list(targets), np.arange(len(targets))), path)
        return name, path.read_bytes()


def _field(state: MotionState, targets: Targets) -> MotionField:
    return MotionField(state.records, state.study.model, np.array(list(targets.values())))


def _labelled(state: MotionState, frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.assign(unit=state.records.unit)
    return frame.assign(source="synthetic") if state.event.is_synthetic else frame


def _on_earth(geometry: gpd.GeoSeries) -> gpd.GeoSeries:
    return geometry.to_crs("EPSG:4326") if geometry.crs else geometry
