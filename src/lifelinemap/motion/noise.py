"""Complex white noise by Box and Muller's method, which unlike NumPy's own vectorises."""

import math

import numpy as np

from lifelinemap.jit import njit

_IN_CACHE = 12_000
_single = np.float32
_ROOT_HALF_BITS = np.float32(math.sqrt(0.5)).view(np.int32)
_LOG_SERIES = tuple(_single(2 / power) for power in range(9, 0, -2))
_SINE_SERIES = tuple(_single((-1) ** (power // 2) / math.factorial(power)) for power in range(11, 0, -2))


def complex_noise(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Standard normal real and imaginary parts, in single precision."""
    noise = np.empty(shape, np.complex64)
    for piece in np.array_split(noise.reshape(-1), noise.size // _IN_CACHE + 1):
        sizes, angles = rng.integers(1 << 64, size=len(piece), dtype=np.uint64).view(np.uint32).reshape(2, -1)
        _box_muller(sizes, angles, piece.view(np.float32))
    return noise


@njit(nogil=True, cache=True, fastmath={"contract"}, error_model="numpy")
def _box_muller(sizes: np.ndarray, angles: np.ndarray, parts: np.ndarray) -> None:
    """From random bits. The C library's logarithm and sine would keep the loop from using vector instructions."""
    for i in range(len(sizes)):
        size = np.sqrt(_single(-2) * _log((_single(sizes[i]) + _single(0.5)) * _single(2.0**-32)))
        turns = _single(angles[i]) * _single(2.0**-32)
        parts[2 * i], parts[2 * i + 1] = size * _sine(turns + _single(0.25)), size * _sine(turns)


@njit(nogil=True, cache=True, fastmath={"contract"}, error_model="numpy", forceinline=True)
def _log(x: np.float32) -> np.float32:
    """With x = 2ⁿm and m between √½ and √2, it is n·log 2 + 2·artanh((m − 1) / (m + 1))."""
    bits = _single(x).view(np.int32)
    power = np.int32(bits - _ROOT_HALF_BITS) >> 23
    rest = np.int32(bits - (power << 23)).view(np.float32)
    return _single(np.int32(power)) * _single(math.log(2)) + _odd_series(
        _LOG_SERIES, (rest - _single(1)) / (rest + _single(1))
    )


@njit(nogil=True, cache=True, fastmath={"contract"}, forceinline=True)
def _sine(turns: np.float32) -> np.float32:
    """The angle is first folded to within a quarter of a turn from zero."""
    turns -= np.rint(turns)
    folded = np.copysign(_single(0.25) - abs(_single(0.25) - abs(turns)), turns)
    return _odd_series(_SINE_SERIES, _single(2 * math.pi) * folded)


@njit(nogil=True, cache=True, fastmath={"contract"}, forceinline=True)
def _odd_series(terms: tuple[np.float32, ...], x: np.float32) -> np.float32:
    """The terms are those of the odd powers of x, highest first."""
    total = _single(0)
    for term in terms:
        total = total * (x * x) + term
    return total * x
