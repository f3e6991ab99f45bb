"""A whole area at once: the fitted model, its check, and maps on a grid. The page shows this, and stores it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely

from lifelinemap.messages import Message
from lifelinemap.motion import limits
from lifelinemap.motion.field import MotionField
from lifelinemap.motion.fitting import fit_model
from lifelinemap.motion.model import MotionModel
from lifelinemap.motion.peaks import Peaks, peak_distribution
from lifelinemap.motion.records import RecordSet
from lifelinemap.motion.settings import MotionSettings
from lifelinemap.motion.site_values import station_spacing_m
from lifelinemap.motion.siting import uncertainty_removed
from lifelinemap.motion.validation import Validation, leave_one_out
from lifelinemap.tasks import Progress, no_progress, part_of

_CELLS = (150, 2400)
_GRID_VALUES = 16_000_000
_CANDIDATE_SITES = 500
_AROUND_ONE_STATION_M = 2000.0


@dataclass(frozen=True)
class Choices:
    """What the user chose."""

    component: str | None = None
    unit: str = ""
    """For records that state none."""
    switched_off: tuple[str, ...] = ()
    band_hz: tuple[float, float] | None = None
    window_s: tuple[float, float] | None = None
    settings: MotionSettings = field(default_factory=MotionSettings)


@dataclass(frozen=True)
class Study:
    choices: Choices
    records: RecordSet
    model: MotionModel
    validation: Validation | None
    cells: np.ndarray
    """Centres, in the records' metres."""
    cell_m: float
    peaks: Peaks
    unexplained: np.ndarray
    best_site: np.ndarray
    best_site_share: float
    """Of the error variance over the area, which an instrument there would remove."""
    notes: tuple[Message, ...] = ()


def make_study(
    records: RecordSet, choices: Choices, stations: np.ndarray, land: Any = None, progress: Progress = no_progress
) -> Study:
    """Map the area around `stations`, even those switched off. `land` is a Shapely shape to keep the grid on."""
    records = records.trimmed(choices.band_hz, choices.window_s)
    limits.check_records(records)
    progress(0.0, Message("Fitting the model to the records"))
    model = fit_model(records, choices.settings)
    validation = leave_one_out(records, model, part_of(progress, 0.15, 0.3))
    progress(0.3, Message("Mapping the motion between the stations"))
    if 0 < np.ptp(records.points, axis=0).max() < np.ptp(stations, axis=0).max() / 3:
        stations = records.points  # a tight group was singled out, and would otherwise fit in a few cells
    cells, cell_m = grid_around(stations, int(np.clip(_GRID_VALUES // records.length, *_CELLS)), land)
    motion = MotionField(records, model, cells)
    peaks = peak_distribution(motion, progress=part_of(progress, 0.55, 0.9))
    # Four decimals are plenty for a map, and compress well.
    peaks = replace(peaks, excess=peaks.excess.astype(np.float32), chance=peaks.chance.round(4).astype(np.float32))
    progress(0.9, Message("Looking for the best site for another instrument"))
    lattice = np.round((cells - cells[0]) / cell_m) % np.ceil(np.sqrt(len(cells) / _CANDIDATE_SITES))
    sites = cells[~lattice.any(axis=1)]
    removed = uncertainty_removed(records, model, sites)
    best = int(np.argmax(removed))
    return Study(
        choices,
        records,
        model,
        validation,
        cells,
        cell_m,
        peaks,
        motion.unexplained,
        sites[best],
        float(removed[best]),
        model.notes,
    )


def grid_around(stations: np.ndarray, count: int, land: Any = None) -> tuple[np.ndarray, float]:
    """About `count` square cells over the stations and a margin: their centres and their side."""
    margin_m = _AROUND_ONE_STATION_M
    if np.ptp(stations, axis=0).any():
        margin_m = max(0.5 * station_spacing_m(stations), 0.09 * np.ptp(stations, axis=0).max())
    area = shapely.MultiPoint(stations).convex_hull.buffer(margin_m)
    if land is not None and shapely.intersects_xy(land, *stations.T).all():
        area = area.intersection(land)
        sliver_m = 0.4 * np.sqrt(area.area / count)  # piers and breakwaters would show as stray cells
        area = area.buffer(-sliver_m).buffer(sliver_m)
    side_m = float(np.sqrt(area.area / count))
    west, south, east, north = area.bounds
    eastings, northings = np.meshgrid(
        np.arange(west + side_m / 2, east, side_m), np.arange(south + side_m / 2, north, side_m)
    )
    inside = shapely.contains_xy(area, eastings, northings)
    return np.column_stack([eastings[inside], northings[inside]]), side_m
