"""Harada's soil layer, whose natural frequency varies at random from place to place."""

from collections.abc import Callable
from functools import cache

import numpy as np

_ORDERS = np.array([1, 3, 5, 7, 9])  # 2j − 1 for the first five modes
_DAMPING = np.array([0.25, 0.06, 0.10, 0.14, 0.18])
_PARTICIPATION = (-1.0) ** np.arange(5) * 4 / (np.pi * _ORDERS)
_PLATEAU = -2 * np.exp(-1.5)
_REACH = 6.0  # scales; the repaired correlation has settled on the plateau by then


def transfer(frequency_hz: np.ndarray, natural_hz: float, shift: float = 0.0) -> np.ndarray:
    """Surface over bedrock motion: 1 + Σ βⱼω² / (ωⱼ² − ω² + 2ihⱼωⱼω), each ωⱼ being raised by the share `shift`."""
    f, modes = np.asarray(frequency_hz)[..., None], _ORDERS * natural_hz * (1 + shift)
    return 1 + np.sum(_PARTICIPATION * f**2 / (modes**2 - f**2 + 2j * _DAMPING * modes * f), axis=-1)


def layer_powers(frequency_hz: np.ndarray, natural_hz: float, scatter: float) -> tuple[np.ndarray, np.ndarray]:
    """The power gain that all sites share, |T|², and the part that varies, scatter² × |∂T/∂shift|²."""
    f, modes = np.asarray(frequency_hz)[..., None], _ORDERS * natural_hz
    denominator = modes**2 - f**2 + 2j * _DAMPING * modes * f
    slope = np.sum(_PARTICIPATION * f**2 * (2 * modes**2 + 2j * _DAMPING * modes * f) / denominator**2, axis=-1)
    return np.abs(transfer(frequency_hz, natural_hz)) ** 2, scatter**2 * np.abs(slope) ** 2


def published_correlation(lag: np.ndarray) -> np.ndarray:
    """(1 − 2u²)·exp(−u²), held at its minimum beyond it. The lag u is in units of the scale."""
    return np.where(lag**2 < 1.5, (1 - 2 * lag**2) * np.exp(-(lag**2)), _PLATEAU)


def layer_correlation(lag: np.ndarray) -> np.ndarray:
    """`published_correlation`, repaired so that it gives a valid matrix for any set of sites in the plane."""
    return _PLATEAU + (1 - _PLATEAU) * _repaired_bump()(np.minimum(lag, _REACH))


@cache
def _repaired_bump() -> Callable[[np.ndarray], np.ndarray]:
    """The nearest mixture of Bessel functions with no negative weight, under a bell that takes it to zero.

    Such mixtures are exactly the valid isotropic correlations, and a product of valid ones is valid.
    """
    from scipy.interpolate import CubicSpline
    from scipy.optimize import nnls
    from scipy.special import j0

    lag = np.linspace(0, _REACH, 1201)
    basis = j0(np.outer(lag, np.linspace(0, 10, 41))) * np.exp(-((lag / 1.3) ** 2))[:, None]
    bump = basis @ nnls(basis, (published_correlation(lag) - _PLATEAU) / (1 - _PLATEAU), maxiter=2000)[0]
    return CubicSpline(lag, bump / bump[0], bc_type="clamped")
