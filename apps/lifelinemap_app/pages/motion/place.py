"""Everything that the page says about one clicked place."""

from dataclasses import dataclass

import numpy as np

from lifelinemap.motion.ensemble import Ensemble, simulate
from lifelinemap.motion.field import MotionField
from lifelinemap.motion.model import MotionModel
from lifelinemap.motion.peaks import BAND, Peaks, peak_distribution
from lifelinemap.motion.records import RecordSet

SHOWN_REALIZATIONS = 2
_REALIZATIONS = (60, 300)
_VALUES = 1_500_000  # keeps a click under a second


@dataclass(frozen=True)
class Place:
    """The arrays have one target."""

    field: MotionField
    peaks: Peaks
    published_peaks: Peaks
    """By Morikawa and Kameda's formula, which takes crossings to be independent."""
    ensemble: Ensemble

    @property
    def nearest_id(self) -> str:
        return self.field.records.ids[self.field.nearest_station[0]]

    @property
    def nearest_record(self) -> np.ndarray:
        return self.field.records.values[self.field.nearest_station[0]]

    @property
    def peak_band(self) -> tuple[float, float]:
        return float(self.peaks.quantile(BAND[0])[0]), float(self.peaks.quantile(BAND[1])[0])


def look_at(records: RecordSet, model: MotionModel, point: np.ndarray, seed: int = 0) -> Place:
    field = MotionField(records, model, np.reshape(point, (1, 2)))
    ensemble = simulate(field, int(np.clip(_VALUES // records.length, *_REALIZATIONS)), seed, keep=SHOWN_REALIZATIONS)
    return Place(field, peak_distribution(field), peak_distribution(field, independent=True), ensemble)
