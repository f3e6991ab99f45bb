"""The chance of moving from one grade to another in a given time.

An asset stays in grade i for an exponential time with hazard λᵢ and then moves to grade i + 1; the last grade is
final. So Π(t) = exp(Qt), with Qᵢᵢ = −λᵢ and Qᵢ,ᵢ₊₁ = λᵢ.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from lifelinemap.jit import njit
from lifelinemap.messages import InputError

_LONGEST_SERIES = 40.0  # of hazard × years; past it, squaring a shorter step is cheaper


def transition_matrix(hazards: ArrayLike, years: float) -> np.ndarray:
    """The I × I matrix whose entry (i, j) is the chance that an asset in grade i is in grade j after `years`.

    It is exp(Qt) for the exponential hazard Markov model that Matsumoto and Kaito use: grades worsen one at a time.

    Parameters
    ----------
    hazards : array of length I − 1
        The rate of leaving each grade, per year, best grade first. They may be equal, close or zero.
    years : float
        The time that passes, zero or more.

    Returns
    -------
    ndarray
        Upper triangular, with rows that sum to 1.

    Examples
    --------
    >>> transition_matrix([0.1, 0.1, 0.1], years=10)[0].round(4)
    array([0.3679, 0.3679, 0.1839, 0.0803])
    """
    try:
        rates, years = np.array(hazards, dtype=float), float(years)
    except (TypeError, ValueError):
        raise InputError("Hazards and years must be numbers.") from None
    if rates.ndim != 1 or rates.size == 0 or not np.all(np.isfinite(rates) & (rates >= 0)):
        raise InputError("Give one hazard for each grade but the last, each a finite number of zero or more.")
    if not (years >= 0 and math.isfinite(years * float(rates.max()))):
        raise InputError("The number of years must be finite, and zero or more.")
    matrix = np.empty((rates.size + 1, rates.size + 1))
    for start in range(rates.size + 1):
        transition_row(rates, start, years, matrix[start])
    return np.minimum(matrix, 1.0)


@njit(nogil=True, cache=True)
def transition_row(hazards: np.ndarray, start: int, years: float, row: np.ndarray) -> None:
    """Fill `row` (I long) with row `start` (0 is the best grade) of exp(Q · years), for I − 1 `hazards`.

    With Λ the largest hazard, exp(Qt) = e^(−Λt) Σₖ ((Q + Λ)t)ᵏ / k!. No term is negative, so nothing cancels: equal
    hazards need no special case, and tiny probabilities keep their relative accuracy. Hazards that are not finite
    give NaN.
    """
    largest = 0.0
    for grade in range(start, hazards.size):
        largest = max(largest, hazards[grade])
    reach = largest * years
    if reach <= _LONGEST_SERIES:
        _series_row(hazards, start, years, largest, row)
    elif math.isfinite(reach):
        _squared_row(hazards, start, years, largest, row)
    else:
        row[:] = np.nan


@njit(nogil=True, cache=True, fastmath={"contract"})
def _series_row(hazards: np.ndarray, start: int, years: float, largest: float, row: np.ndarray) -> None:
    last = hazards.size
    reach = largest * years
    row[:] = 0.0
    row[start] = 1.0
    if start == last:
        return
    # Horner's rule, from the term past which a Poisson tail is below rounding error.
    for term in range(int(8.0 + reach + 9.5 * math.sqrt(reach)) + last - start, 0, -1):
        step = years / term
        row[last] = step * (row[last] * largest + row[last - 1] * hazards[last - 1])
        for grade in range(last - 1, start, -1):
            row[grade] = step * (row[grade] * (largest - hazards[grade]) + row[grade - 1] * hazards[grade - 1])
        row[start] = 1.0 + step * row[start] * (largest - hazards[start])
    scale = math.exp(-reach)
    for grade in range(start, last + 1):
        row[grade] *= scale


@njit(nogil=True, cache=True)
def _squared_row(hazards: np.ndarray, start: int, years: float, largest: float, row: np.ndarray) -> None:
    size = row.size
    halvings = math.ceil(math.log2(largest * years / 4.0))
    step_years = years * 0.5**halvings
    matrix = np.zeros((size, size))
    for grade in range(start, size):
        _series_row(hazards, grade, step_years, largest, matrix[grade])
    for _ in range(halvings):
        step_years *= 2.0
        for first in range(start, size):  # in place: each entry needs only those to its left and below
            for end in range(size - 1, first, -1):
                total = 0.0
                for middle in range(first, end + 1):
                    total += matrix[first, middle] * matrix[middle, end]
                matrix[first, end] = total
            # Squaring would double the diagonal's rounding error each time.
            matrix[first, first] = math.exp(-hazards[first] * step_years) if first < size - 1 else 1.0
    for grade in range(size):
        row[grade] = matrix[start, grade]
