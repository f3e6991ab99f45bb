"""Many seeded realizations, boiled down to their peaks as they are made, so that few need to be kept."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from lifelinemap.messages import Message
from lifelinemap.motion.field import MotionField
from lifelinemap.motion.intensity import PHYSICAL_UNITS, converted, largest, periods_for, response_spectra
from lifelinemap.motion.records import ACCELERATION, VELOCITY
from lifelinemap.tasks import Progress, no_progress, part_of, run_tasks

_VALUES_PER_PIECE = 8_000_000
_VALUES_PER_WAVE = 80_000_000  # bounds the memory of draws in flight, however many cores there are
_TARGETS_AT_ONCE = 128


@dataclass(frozen=True)
class Ensemble:
    """Arrays are (realization, target, …). Records without a physical unit have no PGA, PGV or response spectrum."""

    peak: np.ndarray
    pga_cms2: np.ndarray | None
    pgv_cms: np.ndarray | None
    periods_s: np.ndarray
    response_cms2: np.ndarray | None
    samples: np.ndarray
    """The first few realizations in full."""


def simulate(
    field: MotionField,
    count: int,
    seed: int,
    *,
    keep: int = 0,
    with_intensities: bool = True,
    progress: Progress = no_progress,
) -> Ensemble:
    """Draw `count` realizations and keep the first `keep`. Realization k depends on `seed` and k alone."""
    field.prepare(part_of(progress, 0.0, 0.15))
    with_intensities &= field.records.unit in PHYSICAL_UNITS
    periods_s = periods_for(field.records.step_s) if with_intensities else np.zeros(0)
    samples = np.empty((min(keep, count), *field.signal.shape))
    measures = np.empty((count, len(field.targets), 3 + len(periods_s) if with_intensities else 1))
    per_piece = int(np.clip(_VALUES_PER_PIECE // field.signal.size, 1, 25))
    pieces = [range(first, min(first + per_piece, count)) for first in range(0, count, per_piece)]
    per_wave = max(_VALUES_PER_WAVE // (per_piece * field.signal.size), 2)
    work = partial(_draw, field, seed, len(samples), with_intensities)
    for first in range(0, len(pieces), per_wave):
        wave = pieces[first : first + per_wave]
        watch = part_of(progress, *(0.15 + 0.85 * done / len(pieces) for done in (first, first + len(wave))))
        outcomes = run_tasks(work, wave, watch, Message("Drawing realizations"))
        for numbers, (measured, kept) in zip(wave, outcomes, strict=True):
            measures[numbers.start : numbers.stop] = measured
            for number in numbers[: len(kept)]:
                samples[number] = kept.pop(0)
    if not with_intensities:
        return Ensemble(measures[..., 0], None, None, periods_s, None, samples)
    return Ensemble(measures[..., 0], measures[..., 1], measures[..., 2], periods_s, measures[..., 3:], samples)


def intensities(values: np.ndarray, step_s: float, unit: str) -> np.ndarray:
    """For each row: PGA, PGV, then the response spectrum at `periods_for(step_s)`."""
    acceleration = converted(values, step_s, unit, ACCELERATION)
    velocity = converted(values.astype(np.float32), step_s, unit, VELOCITY)
    response = response_spectra(acceleration, step_s, periods_for(step_s))
    return np.column_stack([largest(acceleration), largest(velocity), response])


def _draw(
    field: MotionField, seed: int, keep: int, with_intensities: bool, numbers: range
) -> tuple[np.ndarray, list[np.ndarray]]:
    motions = [field.draw(np.random.default_rng([seed, number])) for number in numbers]
    rows = np.concatenate(motions) if len(motions) > 1 else motions[0]
    measured = largest(rows)[:, None]
    if with_intensities:
        chunks = np.split(rows, range(_TARGETS_AT_ONCE, len(rows), _TARGETS_AT_ONCE))
        more = np.concatenate([intensities(chunk, field.records.step_s, field.records.unit) for chunk in chunks])
        measured = np.column_stack([measured, more])
    return measured.reshape(len(numbers), len(field.targets), -1), motions[: max(keep - numbers.start, 0)]
