"""Wind on a vertical plane, after Iwatani. A point is (distance across, height), in metres."""

import numpy as np

from lifelinemap.messages import InputError

_TUNNEL_HEIGHTS_M = (0.055, 0.503)  # the spectrum's exponents were fitted between these


def mean_speed(points: np.ndarray, speed_ms: float, exponent: float) -> np.ndarray:
    """A power-law profile, `speed_ms` being the speed one metre up."""
    if np.any(points[:, 1] <= 0):
        raise InputError("The wind model reads northing as height above the ground, so it must be above zero.")
    return speed_ms * points[:, 1] ** exponent


def wind_density(frequency_hz: np.ndarray, points: np.ndarray, speed_ms: float, exponent: float) -> np.ndarray:
    """(1 + (f/β)²)^−α for each point, with β = U/L, L = √1.5·z/f_max, f_max = (1 + 4z)·z^0.58, α = 0.92 − z/2."""
    _, first, level = np.unique(points[:, 1], return_index=True, return_inverse=True)
    points = points[first]  # a section has few heights, and powers are slow
    speed = mean_speed(points, speed_ms, exponent)
    z = np.clip(points[:, 1], *_TUNNEL_HEIGHTS_M)
    corner_hz = speed * (1 + 4 * z) * z**0.58 / (np.sqrt(1.5) * points[:, 1])
    return ((1 + (frequency_hz / corner_hz[:, None]) ** 2) ** -(0.92 - z[:, None] / 2))[level]


def wind_decay_s(points: np.ndarray, others: np.ndarray, speed_ms: float, exponent: float) -> np.ndarray:
    """The complex D for which coherency is exp(−f·D).

    With η across and ζ up, at mean height z and mean speed U, D = (14(η/z)^0.45·η + (13 ∓ 9i)(ζ/z)^0.4·ζ) / U.
    The sign makes gusts arrive first at the higher point.
    """
    across = np.abs(points[:, None, 0] - others[None, :, 0])
    rise = points[:, None, 1] - others[None, :, 1]
    height = (points[:, None, 1] + others[None, :, 1]) / 2
    speed = (mean_speed(points, speed_ms, exponent)[:, None] + mean_speed(others, speed_ms, exponent)) / 2
    vertical = (np.abs(rise) / height) ** 0.4 * (13 * np.abs(rise) - 9j * rise)
    return (14 * (across / height) ** 0.45 * across + vertical) / speed


def fit_profile(points: np.ndarray, mean_speeds: np.ndarray) -> dict[str, float]:
    """The power law nearest to the records' means."""
    if np.any(mean_speeds <= 0):
        raise InputError("The wind model needs records that include the mean wind speed, or speed_ms and exponent.")
    log_height = np.log(mean_speed(points, 1.0, 1.0))
    exponent = np.polyfit(log_height, np.log(mean_speeds), 1)[0] if np.ptp(log_height) > 0.1 else 0.25
    exponent = float(np.clip(exponent, 0.0, 1.0))
    return {"speed_ms": float(np.exp(np.mean(np.log(mean_speeds) - exponent * log_height))), "exponent": exponent}
