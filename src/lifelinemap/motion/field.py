"""The motion at chosen targets, given the records: its moments in closed form, and realizations."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from scipy import fft

from lifelinemap.jit import njit
from lifelinemap.messages import Message
from lifelinemap.motion.amplitudes import MOST_GAIN_SD
from lifelinemap.motion.anchors import TOLERANCE, choose_anchors
from lifelinemap.motion.blocks import Block, colour, factorise
from lifelinemap.motion.conditioning import Conditioning
from lifelinemap.motion.factors import safe_factor
from lifelinemap.motion.model import FieldModel
from lifelinemap.motion.noise import complex_noise
from lifelinemap.motion.records import RecordSet
from lifelinemap.motion.site_values import SAME_PLACE_M, closest_station
from lifelinemap.tasks import Progress, no_progress, run_tasks

_CHUNK = 256
_IN_CACHE = 120_000  # values


class MotionField:
    """u(t) = baseline + gain · (signal(t) + envelope(t) · residual(t)) at each target.

    The signal is what the records imply. The residual is a stationary Gaussian process: what they leave open. The
    gain is log-normal with median one, because the strength of the shaking is itself uncertain between stations.
    At a station the residual vanishes and the gain is one, so every realization is the record.
    """

    def __init__(
        self,
        records: RecordSet,
        model: FieldModel,
        targets: np.ndarray,
        terms: np.ndarray | None = None,
        *,
        tolerance: float = TOLERANCE,
    ) -> None:
        self.records, self.model, self.targets, self.terms = records, model, targets, terms
        self.frequency_hz = records.frequency_hz
        self.nearest_station, self.distance_m = closest_station(records.points, targets)
        self.on_station = self.distance_m <= SAME_PLACE_M

        everywhere = np.concatenate([records.points, targets])
        self.anchors = choose_anchors(model.coherence, self.frequency_hz, everywhere, tolerance)
        self._conditioning = Conditioning(model.coherence, records.points, self.anchors.frequency_hz)
        log_strength, gain_sd = model.log_strength.at(targets, terms)
        station_strength = np.exp(model.log_strength.at(records.points, records.terms)[0])
        self.strength, self.gain_sd = (
            np.exp(log_strength),
            np.where(self.on_station, 0.0, gain_sd.clip(max=MOST_GAIN_SD)),
        )
        """Of the gain's logarithm."""
        station_baseline, self.baseline = np.split(model.baseline.at(everywhere)[0], [len(records.ids)])
        self.envelope = model.envelopes(targets, records.step_s)

        self.signal = np.empty((len(targets), records.length))
        self._residual_scale = np.empty((len(targets), len(self.frequency_hz)), np.complex64)
        shares = model.shares(self.frequency_hz, records.points, records.terms)
        self._is_silent = (shares[0] == 0).astype(float)  # there the records pass by their strength alone
        self._coefficients = fft.rfft(records.values - station_baseline[:, None]) / station_strength[:, None]
        self._coefficients /= self._passage(records.points) * np.sqrt(shares + self._is_silent)
        run_tasks(self._condition, [slice(at, at + _CHUNK) for at in range(0, len(targets), _CHUNK)], local=True)
        self._blocks: tuple[list[Block], list[Block]] | None = None

    @property
    def mean(self) -> np.ndarray:
        """(target, time)."""
        return self.baseline[:, None] + np.exp(self.gain_sd**2 / 2)[:, None] * self.signal

    @property
    def variance(self) -> np.ndarray:
        """(target, time)."""
        growth = np.exp(self.gain_sd**2)[:, None]
        return growth**2 * self.residual_moment(0)[:, None] * self.envelope**2 + growth * (growth - 1) * self.signal**2

    @property
    def sd(self) -> np.ndarray:
        """The square root of the variance averaged over time."""
        growth = np.exp(self.gain_sd**2)
        return np.sqrt(growth**2 * self.residual_moment(0) + growth * (growth - 1) * self._signal_power)

    @property
    def derivative_variance(self) -> np.ndarray:
        """Of the residual's rate of change, where the envelope is one."""
        return self.residual_moment(2)

    @property
    def residual_spectrum(self) -> np.ndarray:
        """(target, frequency): the residual's one-sided power per hertz."""
        return self._residual_power() / np.float32(self.frequency_hz[1])

    @property
    def unexplained(self) -> np.ndarray:
        """The share of the waveform's variance that the records leave open, from 0 to 1."""
        return self.residual_moment(0) / self.strength**2

    @property
    def repair(self) -> float:
        """The largest change to a correlation that realizations needed."""
        return max(block.repair for block in self.prepare()[0])

    def residual_moment(self, order: int) -> np.ndarray:
        """∫ ωᵒʳᵈᵉʳ S(ω) dω of the residual, for orders 0, 1 and 2."""
        return self._moments[order]

    def prepare(
        self, progress: Progress = no_progress, others: Sequence["MotionField"] = ()
    ) -> tuple[list[Block], list[Block]]:
        """Do the work that all realizations share, unless one of `others`, at the same targets, has done it."""
        if self._blocks is None:
            step, gains = Message("Linking the targets"), self.model.log_strength
            done = [
                other._blocks[0]
                for other in others
                if other._blocks
                and (other.model.coherence, other.records.ids) == (self.model.coherence, self.records.ids)
            ]
            self._blocks = (
                done[0] if done else factorise(self._places[0], self._conditioning.residual_factors, progress, step),
                factorise(self._places[0], lambda points: [partial(safe_factor, gains.errors_between(points))])
                if gains.sill
                else [],
            )
        return self._blocks

    def draw(self, rng: np.random.Generator, gain_rng: np.random.Generator | None = None) -> np.ndarray:
        """One realization at all targets together, as (target, time).

        Components that are given equal `gain_rng` are strong and weak in the same places.
        """
        (residual_blocks, gain_blocks), places = self.prepare(), self._places[0]
        sheets = complex_noise(rng, (len(places), 2 * len(self.frequency_hz)))
        colour(residual_blocks, sheets, self.anchors.sheet_columns())
        bands, normals = self.model.bands, None
        if gain_blocks:
            columns = 1 + (0 if bands is None else len(bands.centre_hz))
            normals = (gain_rng or rng).standard_normal((columns, len(places)), np.float32).T.copy()
            colour(gain_blocks, normals, [slice(0, columns)])
        motion, size = np.empty(self.signal.shape), _IN_CACHE // self.records.length + 1
        for at in range(0, len(motion), size):
            self._realize(slice(at, at + size), sheets, normals, motion)
        motion[self.on_station] = self.records.values[self.nearest_station[self.on_station]]  # to the last digit
        return motion

    def _realize(self, rows: slice, sheets: np.ndarray, normals: np.ndarray | None, motion: np.ndarray) -> None:
        """Fill some `rows` of `motion` from all places' correlated noise, and the `normals` behind their gains."""
        own = self._places[1][rows]
        noise = _blend(sheets, own, np.sqrt(self.anchors.hats, dtype=np.float32), self._residual_scale[rows])
        if normals is not None and (bands := self.model.bands) is not None:
            gain_sd, sd, power = (each[rows] for each in self._band_spread)
            noise *= bands.random_gains(normals[own], gain_sd, sd, power, self.frequency_hz)
        residual = fft.irfft(noise, self.records.length, norm="forward")
        if self.model.envelope is not None:
            residual *= self.envelope[rows]
        part = np.add(self.signal[rows], residual, out=motion[rows])
        if normals is not None:
            part *= np.exp(self.gain_sd[rows, None] * normals[own, :1])
        part += self.baseline[rows, None]

    def _condition(self, rows: slice) -> None:
        targets, on_station = self.targets[rows], self.on_station[rows]
        mean, unexplained = self._conditioning.interpolate(self._coefficients, targets, self.anchors)
        shares = self.model.shares(self.frequency_hz, targets, None if self.terms is None else self.terms[rows])
        unexplained[on_station] = 0
        residual_shares = shares
        if (bands := self.model.bands) is not None:
            residual_shares = shares * np.exp(2 * bands.residual_gains @ bands.hats(self.frequency_hz))
            residual_shares /= residual_shares.sum(axis=1, keepdims=True)
        scale = self._residual_scale[rows]
        _give_amplitudes(mean, scale, unexplained, self.strength[rows], shares, residual_shares, self._is_silent)
        if self.model.wave_speed_ms is not None:
            mean *= (passage := self._passage(targets))
            scale *= passage
        self.signal[rows] = fft.irfft(mean, self.records.length)
        recorded = self.records.values[self.nearest_station[rows][on_station]]
        self.signal[rows][on_station] = recorded - self.baseline[rows][on_station, None]

    def _passage(self, points: np.ndarray) -> np.ndarray:
        return self.model.passage(self.frequency_hz, points - self.records.points[0])

    def _residual_power(self) -> np.ndarray:
        return 4 * np.abs(self._residual_scale) ** 2

    @cached_property
    def _band_spread(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The standard deviations of the log gain and of each band, and the residual's power by band."""
        bands = self.model.bands
        assert bands is not None
        power = self._residual_power() @ bands.hats(self.frequency_hz).T
        return self.gain_sd, bands.sd(self.targets, self.terms), power.astype(float) + 1e-300

    @cached_property
    def _moments(self) -> np.ndarray:
        powers = (2 * np.pi * self.frequency_hz) ** np.arange(3)[:, None]
        return 4 * powers @ (np.abs(self._residual_scale).astype(float) ** 2).T

    @cached_property
    def _signal_power(self) -> np.ndarray:
        return np.einsum("ij,ij->i", self.signal, self.signal) / self.records.length

    @cached_property
    def _places(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct positions, and each target's row among them: targets at one point share one motion."""
        _, first, place_of = np.unique(self.targets @ [1, 1j], return_index=True, return_inverse=True)
        return self.targets[first], place_of


@njit(nogil=True, cache=True)
def _give_amplitudes(
    mean: np.ndarray,
    scale: np.ndarray,
    unexplained: np.ndarray,
    strength: np.ndarray,
    shares: np.ndarray,
    residual_shares: np.ndarray,
    is_silent: np.ndarray,
) -> None:
    """Multiply `mean` by each target's amplitude spectrum, and set the residual's `scale`. Shares may be one row."""
    parts = mean.view(np.float64)
    for target in range(len(mean)):
        row, own = min(target, len(shares) - 1), strength[target]
        for k in range(mean.shape[1]):
            size = own * np.sqrt(shares[row, k] + is_silent[k])
            parts[target, 2 * k] *= size
            parts[target, 2 * k + 1] *= size
        # Noise has unit variance in each of its two parts, and the inverse transform counts each bin twice.
        for k in range(mean.shape[1]):
            scale[target, k] = own / 2 * np.sqrt(unexplained[target, k] * residual_shares[row, k])


@njit(nogil=True, cache=True)
def _blend(sheets: np.ndarray, places: np.ndarray, weights: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """(target, bin): `scale` times the weighted sum of the two sheets at each target's place."""
    noise, bins = np.empty_like(scale), scale.shape[1]
    for target in range(len(places)):
        even, odd = sheets[places[target], :bins], sheets[places[target], bins:]
        for k in range(bins):
            noise[target, k] = scale[target, k] * (weights[0, k] * even[k] + weights[1, k] * odd[k])
    return noise
