"""A Cholesky factor that gains and loses rows in O(n²), where factoring again would take O(n³)."""

import math

import numpy as np
from numba import njit
from scipy.linalg import cho_solve, lapack

_SPARE_ROWS = 128
_CHEAP_TO_COPY = 3000


class GrowingCholesky:
    """The lower triangle L of C = L·Lᵀ."""

    def __init__(self, matrix: np.ndarray) -> None:
        """Factor a symmetric positive definite `matrix`, whose memory is taken over."""
        self.size = len(matrix)
        self._rows = lower_factor(matrix)
        if self.size <= _CHEAP_TO_COPY:  # so that the first new row is as quick as the next
            self._rows = np.pad(self._rows, (0, _SPARE_ROWS))

    def solve(self, right: np.ndarray) -> np.ndarray:
        """C⁻¹·right, for a vector or the columns of a matrix."""
        if right.ndim == 1:
            solution = right.astype(float)
            _forward(self._rows, solution)
            _backward(self._rows, solution)
            return solution
        if not self.size:
            return right
        return cho_solve((self._rows[: self.size, : self.size].T, False), right, check_finite=False)

    def append(self, column: np.ndarray, variance: float, noise: float) -> tuple[np.ndarray, float]:
        """Border C with `column`, and `variance` + `noise` on the diagonal.

        Returns C⁻¹·column, and the part of the new diagonal entry that the earlier rows do not explain.
        """
        size = self.size
        if size == len(self._rows):
            self._rows = np.pad(self._rows, (0, _SPARE_ROWS))
        solution = column.copy()
        _forward(self._rows, solution)
        remaining = max(variance - solution @ solution, 0.0) + noise
        self._rows[size, :size], self._rows[size, size] = solution, math.sqrt(remaining)
        self.size += 1
        _backward(self._rows, solution)
        return solution, remaining

    def delete(self, position: int) -> None:
        """Strike a row and its column from C."""
        _delete(self._rows, self.size, position)
        self.size -= 1


def lower_factor(matrix: np.ndarray) -> np.ndarray:
    """L, in the memory of `matrix`."""
    if not len(matrix):
        return matrix
    upper, failed = lapack.dpotrf(matrix.T, lower=False, overwrite_a=True, clean=True)
    if failed:
        raise np.linalg.LinAlgError("The covariance matrix is not positive definite.")
    return upper.T


def inverse_factor(matrix: np.ndarray) -> np.ndarray:
    """L⁻¹, in the memory of `matrix`."""
    return lapack.dtrtri(lower_factor(matrix).T, lower=False, overwrite_c=True)[0].T


@njit(nogil=True, cache=True, fastmath=True)
def _forward(rows: np.ndarray, vector: np.ndarray) -> None:
    """Replace `vector` by L⁻¹·vector."""
    for i in range(len(vector)):
        known = 0.0
        for j in range(i):
            known += rows[i, j] * vector[j]
        vector[i] = (vector[i] - known) / rows[i, i]


@njit(nogil=True, cache=True, fastmath=True)
def _backward(rows: np.ndarray, vector: np.ndarray) -> None:
    """Replace `vector` by L⁻ᵀ·vector."""
    for i in range(len(vector) - 1, -1, -1):
        solved = vector[i] / rows[i, i]
        vector[i] = solved
        for j in range(i):
            vector[j] -= rows[i, j] * solved


@njit(nogil=True, cache=True)
def _delete(rows: np.ndarray, size: int, position: int) -> None:
    """Move the later rows up; each then has one entry past the diagonal, which a Givens rotation folds back in."""
    cosines, sines = np.empty(size), np.empty(size)
    for i in range(position, size - 1):
        for j in range(i + 2):
            rows[i, j] = rows[i + 1, j]
        for j in range(position, i + 1):
            left, right = rows[i, j], rows[i, j + 1]
            if j == i:
                length = math.hypot(left, right)
                cosines[j], sines[j] = left / length, right / length
            rows[i, j] = cosines[j] * left + sines[j] * right
            rows[i, j + 1] = cosines[j] * right - sines[j] * left
        rows[i, i + 1] = 0.0
