"""Peak ground velocity between the stations, with its uncertainty, for the prior of pipe damage."""

from dataclasses import dataclass

import numpy as np

from lifelinemap.geostat.covariance import Covariance
from lifelinemap.messages import Message
from lifelinemap.motion.site_values import fit_site_values

# Scatter of 0.23 in log₁₀ (Si and Midorikawa 1999), correlated as exp(−3h / 25.7 km) (Jayaram and Baker 2009).
_IN_OTHER_EVENTS = Covariance("exponential", range=25_700 / 3, sill=(0.23 * np.log(10)) ** 2)
FAR_M = 30_000.0


@dataclass(frozen=True)
class PgvField:
    """Log-normal at each position, and NaN where a position is missing."""

    pgv_cms: np.ndarray
    """The median."""
    sigma_ln: np.ndarray
    range_m: float
    """Errors are correlated roughly as exp(−distance / range)."""
    notes: tuple[Message, ...] = ()


def pgv_field(stations: np.ndarray, station_pgv_cms: np.ndarray, targets: np.ndarray) -> PgvField:
    """Krige log PGV. Where stations are few, what other earthquakes have shown sets the uncertainty."""
    values = fit_site_values(stations, np.log(station_pgv_cms), _IN_OTHER_EVENTS)
    placed = np.isfinite(targets).all(axis=1)
    log_pgv, sigma = np.full((2, len(targets)), np.nan)
    if placed.any():
        log_pgv[placed], sigma[placed] = values.at(targets[placed])
    return PgvField(np.exp(log_pgv), sigma, values.range_m)
