"""The distribution of the largest absolute value, from the rate at which the motion crosses each level."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import erf, log_ndtr, ndtr

from lifelinemap.jit import njit
from lifelinemap.messages import Message
from lifelinemap.motion.field import MotionField
from lifelinemap.tasks import Progress, no_progress, run_tasks

BAND = (0.05, 0.95)
_LEVELS = 48
_REACH = 6.0  # standard deviations beyond which nothing crosses
_PER_SD = 64  # table entries per standard deviation
_CERTAIN = 14.0  # crossings after which lower levels need no look
_CHUNK = 64
_Z = np.arange(-_REACH * _PER_SD, _REACH * _PER_SD + 2) / _PER_SD
_DENSITY = np.exp(-(_Z**2) / 2) / math.sqrt(2 * math.pi)
_SLOPE = _Z[_Z >= 0]
_RANDOM_PART = _DENSITY[_Z >= 0] - _SLOPE * ndtr(-_SLOPE)


@dataclass(frozen=True)
class Peaks:
    """For each target, the peak is `floor` + gain × excess, the excess taking each of a few values."""

    floor: np.ndarray
    """The size of the baseline, which the gain does not scale."""
    excess: np.ndarray
    """(target, value), evenly spaced."""
    chance: np.ndarray
    """(target, value)."""
    gain_sd: np.ndarray

    @property
    def mean(self) -> np.ndarray:
        return self.floor + np.exp(self.gain_sd**2 / 2) * np.sum(self.chance * self.excess, axis=1)

    @property
    def sd(self) -> np.ndarray:
        centre, growth = np.sum(self.chance * self.excess, axis=1), np.exp(self.gain_sd**2)
        spread = np.sum(self.chance * (self.excess - centre[:, None]) ** 2, axis=1)
        sd = np.sqrt(growth**2 * spread + growth * (growth - 1) * centre**2)
        return np.where(sd > 1e-12 * centre, sd, 0.0)

    def below(self, level: np.ndarray | float) -> np.ndarray:
        """The chance that each target's peak is at most `level`, which is one number or one per target."""
        excess = np.maximum(self.excess, 1e-30)
        spacing = self.excess[:, 1:2] - self.excess[:, :1]
        # Each value stands for its whole interval, so it is blurred a little even when the gain is certain.
        blur = np.hypot(self.gain_sd[:, None], np.minimum(0.4 * spacing / excess, 1.0)) + 1e-12
        room = np.maximum(level - self.floor, 1e-30)[:, None]
        return np.sum(self.chance * ndtr((np.log(room / excess) + 1e-10) / blur), axis=1).clip(0, 1)

    def quantile(self, probability: float) -> np.ndarray:
        """The level that each target's peak stays under with this probability."""
        low = self.excess[:, 0] * np.exp(-5 * self.gain_sd)
        high = self.excess[:, -1] * np.exp(5 * self.gain_sd)
        for _ in range(24):
            middle = (low + high) / 2
            above = self.below(self.floor + middle) < probability
            low, high = np.where(above, middle, low), np.where(above, high, middle)
        return self.floor + (low + high) / 2


def upcrossing_rate(
    level: float, mean: np.ndarray, mean_slope: np.ndarray, sd: float, derivative_sd: float
) -> np.ndarray:
    """Crossings per second: (σ̇/σ)·φ((ζ − μ)/σ)·(φ(r) + rΦ(r)), with r = μ̇/σ̇. Negate μ and μ̇ for those of −ζ."""
    z, r = (level - mean) / sd, mean_slope / derivative_sd
    return derivative_sd / sd * _density(z) * (_density(r) + r * ndtr(r))


def peak_distribution(field: MotionField, *, independent: bool = False, progress: Progress = no_progress) -> Peaks:
    """P(peak ≤ ζ) = P(|u(0)| ≤ ζ) · exp(−∫ the rates at which ζ and −ζ are first crossed).

    With `independent` those are the plain crossing rates, as Morikawa and Kameda have it. By default they count only
    motions still inside the level, which makes the limit at a station exact; count a clump of crossings once
    (Vanmarcke 1975); and leave out crossings that fall between two samples.
    """
    field.residual_moment(0)  # once, before the threads need it
    chunks = [range(at, min(at + _CHUNK, len(field.targets))) for at in range(0, len(field.targets), _CHUNK)]
    work = partial(_distributions, field, independent)
    table = np.concatenate(run_tasks(work, chunks, progress, Message("Working out the peaks"), local=True))
    return Peaks(np.abs(field.baseline), table[:, 0], table[:, 1], field.gain_sd)


def _distributions(field: MotionField, independent: bool, rows: range) -> np.ndarray:
    table = np.empty((len(rows), 2, _LEVELS - 1))
    envelopes = np.broadcast_to(field.envelope, field.signal.shape)
    for (excess, chance), row in zip(table, rows, strict=True):
        centre, floor = field.baseline[row] + field.signal[row], abs(field.baseline[row])
        power, first, second = (field.residual_moment(order)[row] for order in range(3))
        if power <= 0:
            excess[:], chance[:] = np.abs(centre).max() - floor, np.arange(len(chance)) == 0
            continue
        sd = math.sqrt(power) * envelopes[row].astype(float)
        lowest = max(np.max(np.abs(centre) - 4.5 * sd), floor)
        levels = np.linspace(lowest, np.max(np.abs(centre) + _REACH * sd), _LEVELS)
        turn = math.sqrt(second / power) * field.records.step_s
        bandwidth = math.sqrt(max(1 - first**2 / (power * second), 0.0))
        outside, rate = (ndtr(-_Z), _DENSITY) if independent else _first_crossing_tables(turn, bandwidth)
        below = np.exp(-count_crossings(levels, centre, 1 / sd, turn, outside, rate))
        below[0], below[-1] = 0.0, 1.0
        excess[:], chance[:] = (levels[1:] + levels[:-1]) / 2 - floor, np.diff(np.maximum.accumulate(below))
    return table


def _first_crossing_tables(turn: float, bandwidth: float) -> tuple[np.ndarray, np.ndarray]:
    z = np.maximum(_Z, 1.0)
    first_in_clump = np.expm1(-math.sqrt(math.pi / 2) * max(bandwidth, 0.05) ** 1.2 * z) / np.expm1(-(z**2) / 2)
    reach = z * turn / math.sqrt(8)
    seen_at_a_sample = erf(reach) * math.sqrt(math.pi) / (2 * reach)
    return -log_ndtr(_Z), _DENSITY / ndtr(_Z) * np.minimum(first_in_clump, 1.0) * seen_at_a_sample


def _density(z: np.ndarray) -> np.ndarray:
    return np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)


@njit(nogil=True, cache=True, fastmath=True)
def _look_up(table: np.ndarray, position: float) -> float:
    position = min(max(position, 0.0), len(table) - 2.0)
    index = np.uint32(position)
    return table[index] + (position - index) * (table[index + np.uint32(1)] - table[index])


@njit(nogil=True, cache=True, fastmath=True)
def count_crossings(
    levels: np.ndarray, centre: np.ndarray, precision: np.ndarray, turn: float, outside: np.ndarray, rate: np.ndarray
) -> np.ndarray:
    """For each rising level, the expected crossings of ±level, a start outside counting as one.

    With z = (level ∓ centre)·precision, each step adds max(0, Δoutside(z)) + turn·rate(z)·Ψ(|Δz| / turn), where
    Ψ(r) = φ(r) − rΦ(−r) and `turn` is σ̇/σ times the time step. For outside = 1 − Φ and rate = φ this is the integral
    of `upcrossing_rate`. The first term is exact however sharply the centre sweeps past the level.
    """
    counts = np.full(len(levels), np.inf)
    for index in range(len(levels) - 1, -1, -1):
        total = 0.0
        for sign in (1.0, -1.0):
            z = (levels[index] - sign * centre[0]) * precision[0]
            last_outside = _look_up(outside, (z + _REACH) * _PER_SD)
            last_rate = _look_up(rate, (z + _REACH) * _PER_SD)
            total += last_outside
            for sample in range(1, len(centre)):
                last_z, z = z, (levels[index] - sign * centre[sample]) * precision[sample]
                if min(z, last_z) < _REACH:
                    now_outside = _look_up(outside, (z + _REACH) * _PER_SD)
                    now_rate = _look_up(rate, (z + _REACH) * _PER_SD)
                    random_part = _look_up(_RANDOM_PART, abs(z - last_z) / turn * _PER_SD)
                    total += max(now_outside - last_outside, 0.0) + turn * random_part * (now_rate + last_rate) / 2
                    last_outside, last_rate = now_outside, now_rate
        counts[index] = total
        if total > _CERTAIN:
            break
    return counts
