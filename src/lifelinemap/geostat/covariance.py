"""How alike two places are: the one covariance behind every method."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifelinemap.geostat.lanes import as_exponent, at_most
from lifelinemap.jit import njit
from lifelinemap.messages import InputError

MODELS = ("exponential", "spherical", "gaussian", "matern")
EXPONENTIAL, SPHERICAL, GAUSSIAN, MATERN = range(len(MODELS))

_SMOOTHNESS_LIMITS = (0.1, 10.0)
_TAYLOR = tuple(1 / math.factorial(power) for power in range(13))
_LOG2_E = 1 / math.log(2)
_LOG_2 = math.log(2)
# Adding this rounds to a whole number, and leaves it in the low bits with the bias of an exponent.
_ROUNDER = 1.5 * 2**52 + 1023


@dataclass(frozen=True)
class Covariance:
    """`sill` × correlation(distance / `range`) between two points, and `sill` + `nugget` at a point itself.

    With h = distance / range, the correlations are those of R's gstat:

    - ``"exponential"``: exp(−h)
    - ``"spherical"``: 1 − 1.5h + 0.5h³ up to h = 1, then 0
    - ``"gaussian"``: exp(−h²)
    - ``"matern"``: 2¹⁻ᵛ hᵛ Kᵥ(h) / Γ(v), where v is `smoothness`; 0.5, 1.5 and 2.5 are much faster than other values

    Parameters
    ----------
    model : {"exponential", "spherical", "gaussian", "matern"}
    range : float
        In metres.
    sill, nugget : float
        The correlated and the uncorrelated variance, in the values' unit squared.
    smoothness : float
        For "matern" only.

    Examples
    --------
    >>> Covariance("exponential", range=300, sill=0.15, nugget=0.05)([0, 300]).round(4)
    array([0.2   , 0.0552])
    """

    model: str
    range: float
    """In metres."""
    sill: float = 1.0
    nugget: float = 0.0
    _: KW_ONLY
    smoothness: float = 1.5

    def __post_init__(self) -> None:
        model = str(self.model).lower().replace("é", "e")
        if model not in MODELS:
            raise InputError(
                "Unknown covariance model '{model}'. Choose one of: {models}.", model=model, models=", ".join(MODELS)
            )
        object.__setattr__(self, "model", model)
        for name in ("range", "sill", "nugget", "smoothness"):  # plain floats, so that kernels compile once
            object.__setattr__(self, name, float(getattr(self, name)))
        if not 0 < self.range < math.inf:
            raise InputError("The range must be a positive number of metres, not {value:g}.", value=self.range)
        if not (self.sill >= 0 and self.nugget >= 0 and 0 < self.variance < math.inf):
            raise InputError("The sill and the nugget must be finite, not negative, and not both zero.")
        low, high = _SMOOTHNESS_LIMITS
        if not low <= self.smoothness <= high:
            raise InputError("The smoothness must lie between {low:g} and {high:g}.", low=low, high=high)

    @property
    def variance(self) -> float:
        """The covariance of a point with itself."""
        return self.sill + self.nugget

    @property
    def code(self) -> int:
        """The model as `correlation` takes it."""
        return MODELS.index(self.model)

    def __call__(self, distance: ArrayLike) -> np.ndarray:
        """The covariance at each distance in metres. Zero distance is a point with itself."""
        return self.sill * self.correlation(distance) + self.nugget * (np.asarray(distance) == 0)

    def correlation(self, distance: ArrayLike) -> np.ndarray:
        """The correlation of the spatial part alone, at each distance in metres."""
        scaled = np.array(distance, dtype=float, order="C")
        scaled /= self.range
        correlate_in_place(self.code, scaled.reshape(-1), self.smoothness)
        return scaled

    def semivariance(self, distance: ArrayLike) -> np.ndarray:
        """Half the expected squared difference at each distance in metres."""
        return self.variance - self(distance)

    def between(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The (n, m) covariances between two sets of different things: no nugget, even where positions coincide."""
        from scipy.spatial.distance import cdist

        matrix = cdist(points, others)
        matrix /= self.range
        correlate_in_place(self.code, matrix.reshape(-1), self.smoothness)
        matrix *= self.sill
        return matrix

    def matrix(self, points: np.ndarray) -> np.ndarray:
        """The (n, n) covariances among `points`, with the nugget on the diagonal only."""
        matrix = self.between(points, points)
        matrix[np.diag_indices_from(matrix)] += self.nugget
        return matrix


@njit(nogil=True, cache=True, fastmath={"contract"}, forceinline=True)
def decay(x: float) -> float:
    """exp(−x) for x ≥ 0, as 2⁻ⁿ·exp(n·log 2 − x). Unlike the C library's, a loop over it uses vector instructions."""
    x = at_most(x, 300.0)  # keeps products of two results clear of slow subnormal numbers
    rounded = _ROUNDER - x * _LOG2_E
    rest = (_ROUNDER - rounded) * _LOG_2 - x
    # In Estrin's order the products need not wait for one another.
    c, square = _TAYLOR, rest * rest
    low = (c[0] + rest * c[1]) + square * (c[2] + rest * c[3])
    middle = (c[4] + rest * c[5]) + square * (c[6] + rest * c[7])
    high = (c[8] + rest * c[9]) + square * (c[10] + rest * c[11])
    fourth = square * square
    series = low + fourth * (middle + fourth * (high + fourth * c[12]))
    return series * as_exponent(rounded)


@njit(nogil=True, cache=True)
def has_closed_form(code: int, smoothness: float) -> bool:
    """Whether `closed_form` serves this model."""
    return code != MATERN or smoothness == 0.5 or smoothness == 1.5 or smoothness == 2.5


@njit(nogil=True, cache=True, forceinline=True)
def closed_form(code: int, h: float, smoothness: float) -> float:
    """The `correlation` at a float or at `lanes`."""
    if code == EXPONENTIAL:
        return decay(h)
    if code == SPHERICAL:
        h = at_most(h, 1.0)
        return 1.0 - h * (1.5 - 0.5 * h * h)
    if code == GAUSSIAN:
        return decay(h * h)
    return (1.0 + h * ((smoothness > 1) + h * ((smoothness > 2) / 3))) * decay(h)


@njit(nogil=True, cache=True)
def _matern(h: float, smoothness: float) -> float:
    """Any smoothness v: Kᵥ(h) = ∫₀^∞ exp(−h·cosh t)·cosh(vt) dt, on which the trapezoid rule converges very fast."""
    if h < 1e-30:
        return 1.0
    step = min(0.2, 0.5 / math.sqrt(h + smoothness))
    log_scale = smoothness * math.log(h / 2) - math.lgamma(smoothness)
    total, t = math.exp(log_scale - h), step
    while h * (math.cosh(t) - 1.0) - smoothness * t < 40.0:
        level = log_scale - h * math.cosh(t)
        total += math.exp(level + smoothness * t) + math.exp(level - smoothness * t)
        t += step
    return min(total * step, 1.0)


@njit(nogil=True, cache=True)
def correlation(code: int, h: float, smoothness: float = 1.5) -> float:
    """The correlation at h = distance / range, for kernels. `code` is `Covariance.code`."""
    return closed_form(code, h, smoothness) if has_closed_form(code, smoothness) else _matern(h, smoothness)


@njit(nogil=True, cache=True)
def correlate_in_place(code: int, h: np.ndarray, smoothness: float) -> None:
    """Replace each distance / range in a flat array by its `correlation`. One loop per model lets each vectorise."""
    if code == EXPONENTIAL:
        for i in range(len(h)):
            h[i] = decay(h[i])
    elif code == SPHERICAL:
        for i in range(len(h)):
            h[i] = closed_form(SPHERICAL, h[i], smoothness)
    elif code == GAUSSIAN:
        for i in range(len(h)):
            h[i] = decay(h[i] * h[i])
    else:
        for i in range(len(h)):
            h[i] = correlation(code, h[i], smoothness)
