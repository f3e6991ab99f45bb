"""Where one more instrument would teach the most."""

import numpy as np

from lifelinemap.motion.conditioning import Conditioning
from lifelinemap.motion.model import MotionModel
from lifelinemap.motion.records import RecordSet

_FREQUENCIES = 12


def uncertainty_removed(records: RecordSet, model: MotionModel, places: np.ndarray) -> np.ndarray:
    """For an instrument at each of `places`, the share of the error variance over all of them that it would remove.

    The error is that of the waveform, relative to the motion's own variance, plus that of the log strength. A new
    record at c lowers the variance at x by |C(x, c)|² / C(c, c), with C the present error covariance.
    """
    shares = model.spectrum.shares(records.frequency_hz, places).mean(axis=0)
    equal_power_hz = np.interp((np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES, np.cumsum(shares), records.frequency_hz)
    conditioning = Conditioning(model.coherence, records.points, equal_power_hz)
    removed, total = np.zeros(len(places)), 0.0
    parts = [(covariance, 1 / _FREQUENCIES) for covariance in conditioning.residual_covariances(places)]
    for covariance, weight in [*parts, (model.log_strength.errors_between(places), model.log_strength.sill)]:
        variance = covariance.diagonal().real
        removed += weight * np.sum(np.abs(covariance) ** 2, axis=0) / np.maximum(variance, 1e-6)
        total += weight * variance.sum()
    return removed / max(total, 1e-12)
