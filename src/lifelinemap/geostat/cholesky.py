"""A Cholesky factor that gains and loses rows in O(n²), where factoring again would take O(n³)."""

import math

import numpy as np
from scipy.linalg import cho_solve, get_blas_funcs, get_lapack_funcs

from lifelinemap.jit import njit

_SPARE_ROWS = 128
_CHEAP_TO_COPY = 3000
_SMALL_TRIANGLE = 40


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


class GrowingInverse:
    """The same for C⁻¹ itself, which is less precise, but needs no factoring where it is already known."""

    def __init__(self, inverse: np.ndarray) -> None:
        """Takes over the memory of `inverse`."""
        self.size, self._rows = len(inverse), inverse

    @property
    def matrix(self) -> np.ndarray:
        return np.ascontiguousarray(self._rows[: self.size, : self.size])

    def solve(self, right: np.ndarray) -> np.ndarray:
        return (self._rows[: self.size, : self.size] @ right.astype(self._rows.dtype)).astype(float)

    def append(self, column: np.ndarray, variance: float, noise: float) -> tuple[np.ndarray, float]:
        solution = self.solve(column)
        remaining = max(variance - solution @ column, 0.0) + noise
        if self.size == len(self._rows):
            self._rows = np.pad(self._rows, (0, _SPARE_ROWS))
        self.size += 1
        self._add_outer_product(np.append(solution, -1.0), 1 / remaining)
        return solution, remaining

    def delete(self, position: int) -> None:
        column = self._rows[position, : self.size].copy()
        self._add_outer_product(column, -1 / float(column[position]))
        self._rows = np.delete(np.delete(self._rows, position, axis=0), position, axis=1).copy(order="C")
        self.size -= 1

    def _add_outer_product(self, vector: np.ndarray, weight: float) -> None:
        padded = np.zeros(len(self._rows))
        padded[: self.size] = vector
        get_blas_funcs("ger", [self._rows])(weight, padded, vector, a=self._rows[: self.size].T, overwrite_a=True)


def lower_factor(matrix: np.ndarray) -> np.ndarray:
    """L, in the memory of `matrix`."""
    if not len(matrix):
        return matrix
    upper, failed = get_lapack_funcs("potrf", [matrix])(matrix.T, lower=False, overwrite_a=True, clean=True)
    if failed:
        raise np.linalg.LinAlgError("The covariance matrix is not positive definite.")
    return upper.T


def inverse_factor(matrix: np.ndarray) -> np.ndarray:
    """L⁻¹, in the memory of `matrix`."""
    lower = lower_factor(matrix)
    _invert_triangle(lower)
    return lower


def inverse(matrix: np.ndarray) -> np.ndarray:
    """C⁻¹, in the memory and the precision of `matrix`."""
    lower = get_lapack_funcs("lauum", [matrix])(inverse_factor(matrix).T, lower=False, overwrite_c=True)[0].T
    _mirror(lower)
    return lower


def _invert_triangle(lower: np.ndarray) -> None:
    """In place and by halves, since OpenBLAS is slow on all but a small triangle."""
    if len(lower) <= _SMALL_TRIANGLE:
        lower[:] = get_lapack_funcs("trtri", [lower])(lower.T)[0].T
        return
    half = len(lower) // 2
    top, corner, bottom = lower[:half, :half], lower[half:, :half], lower[half:, half:]
    _invert_triangle(top)
    _invert_triangle(bottom)
    multiply = get_blas_funcs("trmm", [lower])
    corner[:] = multiply(-1.0, bottom.T, multiply(1.0, top.T, corner.T), side=1, overwrite_b=True).T


@njit(nogil=True, cache=True)
def _mirror(lower: np.ndarray) -> None:
    for i in range(len(lower)):
        for j in range(i):
            lower[j, i] = lower[i, j]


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
