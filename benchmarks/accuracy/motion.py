"""Real stations hidden one at a time, and the coverage of the peak's band on synthetic earthquakes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.measuring import Figure, validation_data
from lifelinemap.io.records.event import read_event
from lifelinemap.motion.coherence import Coherence
from lifelinemap.motion.field import MotionField
from lifelinemap.motion.fitting import fit_model
from lifelinemap.motion.model import MotionModel
from lifelinemap.motion.peaks import peak_distribution, upcrossing_rate
from lifelinemap.motion.records import RecordSet
from lifelinemap.motion.shaking import pgv_field
from lifelinemap.motion.site_values import SiteValues
from lifelinemap.motion.spectra import Spectrum
from lifelinemap.motion.synthetic import synthetic_records
from lifelinemap.motion.validation import Validation, predict_station

PAPER = MotionModel(
    Spectrum("kameda", {"period_s": 0.5, "bandwidth": 0.1}, 10.0),
    Coherence("kawakami", {"distortion": 0.5, "speed_ms": 1000.0}),
    (1e-3, 0.0),
)


def measure() -> list[Figure]:
    return [rutford(), *aomori(), *against_simulation(), synthetic_coverage()]


def refitted_without_each(records: RecordSet) -> Validation:
    """The hidden station takes no part in any fit."""
    rows = np.arange(len(records.ids))
    models = [fit_model(records.subset(rows[rows != row])) for row in rows]
    return Validation(pd.DataFrame([predict_station(records, model, row) for row, model in enumerate(models)]))


def rutford_validation() -> Validation:
    folder = validation_data() / "records" / "rutford"
    event = read_event([folder / "icequake.mseed"], folder / "stations.csv")
    records, _ = event.records("GH1", without=[name for name in event.positions.ids if name.startswith("R")])
    return refitted_without_each(records.trimmed((10, 60), (2.5, 4.0)))


def aomori_event():
    return read_event(sorted((validation_data() / "records" / "knet-aomori").iterdir()))


def rutford() -> Figure:
    check = rutford_validation()
    return Figure(
        f"Rutford icequake, inner {len(check.stations)} geophones (GH1, 10–60 Hz, 2.5–4.0 s), each left out of "
        "the fit: error energy over the signal's",
        f"{check.error_energy:.2f}; copying the nearest station gives {check.nearest_error_energy:.2f}",
        "under 0.6",
        check.error_energy < 0.6,
    )


def aomori() -> list[Figure]:
    event = aomori_event()
    checks = {component: refitted_without_each(event.records(component)[0]) for component in event.components}
    points, pgv_cms, _ = event.station_pgv()
    inside = 0
    for row in range(len(points)):
        field = pgv_field(np.delete(points, row, axis=0), np.delete(pgv_cms, row), points[[row]])
        inside += abs(np.log(pgv_cms[row] / field.pgv_cms[0])) < 1.645 * field.sigma_ln[0]
    width = np.median([check.stations["peak_high"] / check.stations["peak_low"] for check in checks.values()])
    return [
        Figure(
            "K-NET Aomori, each of 9 stations left out of the fit: peaks inside the 90% band",
            ", ".join(f"{component} {check.peaks_inside}" for component, check in checks.items())
            + f"; the band's ends differ by a factor of {width:.1f}",
            "at least 7",
            all(check.peaks_inside >= 7 for check in checks.values()),
        ),
        Figure("The same for the PGV field that feeds the damage prior", f"{inside} of {len(points)}"),
    ]


def against_simulation() -> list[Figure]:
    rng = np.random.default_rng(0)
    records = synthetic_records(PAPER, np.array([[0.0, 0.0], [4000.0, 0.0]]), 1024, 0.01, rng)
    field = MotionField(records, PAPER, np.column_stack([[1, 30, 100, 400, 800, 2000], np.zeros(6)]))
    motions = np.array([field.draw(rng) for _ in range(4000)])
    slopes = np.fft.irfft(2j * np.pi * field.frequency_hz * np.fft.rfft(field.mean))
    spreads = field.sd[:, None], np.sqrt(field.derivative_variance)[:, None]
    errors = []
    for level in (0.5, 1.0, 2.0):
        counted = np.mean((motions < level) & (np.roll(motions, -1, axis=2) >= level), axis=(0, 2)) / records.step_s
        errors.append(upcrossing_rate(level, field.mean, slopes, *spreads).mean(axis=1)[1:] / counted[1:] - 1)
    worst, simulated = np.abs(errors).max(), np.abs(motions).max(axis=2)
    gaps = []
    for independent in (False, True):
        peaks = peak_distribution(field, independent=independent)
        chances = np.linspace(0.05, 0.95, 19)
        gap = max(np.abs(peaks.below(np.quantile(simulated, chance, axis=0)) - chance).max() for chance in chances)
        gaps.append(f"{np.abs(peaks.mean / simulated.mean(axis=0) - 1).max():.1%} and {gap:.2f}")
    return [
        Figure(
            "Crossing rates against 4,000 realizations (Kameda's spectrum, 10 Hz cut-off, 100 Hz): worst of 15",
            f"{worst:.1%}",
            "within 5%",
            worst < 0.05,
        ),
        Figure(
            "The peak's distribution in that narrow-band case, 1 m to 2 km from a record: worst error of the mean, "
            "and of a probability",
            f"{gaps[0]}; with independent crossings {gaps[1]}",
        ),
    ]


def synthetic_coverage(events: int = 40) -> Figure:
    rng, inside = np.random.default_rng(1), []
    time_s = np.arange(1500) * 0.02
    envelope = time_s**2 * np.exp(-time_s / 2) + 0.01
    for _ in range(events):
        points = rng.uniform(0, 10 ** rng.uniform(2.5, 4.5), (13, 2))
        alike = np.exp(-3 * np.linalg.norm(points[:, None] - points, axis=2) / np.ptp(points))
        truth = replace(
            PAPER,
            spectrum=Spectrum("kanai-tajimi", {"ground_hz": 2.5, "damping": 0.4}, 12.0),
            log_strength=SiteValues(points, rng.uniform(0, 0.5) * np.linalg.cholesky(alike) @ rng.standard_normal(13)),
            envelope=envelope / np.sqrt(np.mean(envelope**2)),
            arrival_s=SiteValues(points, points[:, 0] / 4000),
        )
        records = synthetic_records(truth, points, len(time_s), 0.02, rng)
        known = records.subset(np.arange(8))
        peaks = peak_distribution(MotionField(known, fit_model(known), points[8:]))
        inside.append(np.abs(peaks.below(np.abs(records.values[8:]).max(axis=1)) - 0.5) < 0.45)
    return Figure(
        f"{events} synthetic earthquakes on 8 stations, 0.3 to 30 km across: hidden peaks inside the 90% band",
        f"{np.mean(inside):.0%} of {np.size(inside)}",
    )
