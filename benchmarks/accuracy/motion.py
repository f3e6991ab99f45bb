"""Real stations hidden one at a time, and the coverage of the peak's band on synthetic earthquakes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.accuracy import near_field
from benchmarks.measuring import Figure, validation_data
from lifelinemap.io.options import ReadOptions
from lifelinemap.io.records.event import read_event
from lifelinemap.models.motion.model import MotionModel
from lifelinemap.motion.coherence import Coherence
from lifelinemap.motion.ensemble import intensities
from lifelinemap.motion.field import MotionField
from lifelinemap.motion.fitting import fit_model
from lifelinemap.motion.intensity import periods_for
from lifelinemap.motion.model import FieldModel
from lifelinemap.motion.peaks import peak_distribution, upcrossing_rate
from lifelinemap.motion.records import RecordSet
from lifelinemap.motion.site_values import SiteValues
from lifelinemap.motion.spectra import Spectrum
from lifelinemap.motion.synthetic import synthetic_records
from lifelinemap.motion.validation import Validation, predict_station

PAPER = FieldModel(
    Spectrum("kameda", {"period_s": 0.5, "bandwidth": 0.1}, 10.0),
    Coherence("kawakami", {"distortion": 0.5, "speed_ms": 1000.0}),
    (1e-3, 0.0),
)


def measure() -> list[Figure]:
    return [rutford(), *aomori(), *near_field_pgv(), *against_simulation(), synthetic_coverage()]


def refitted_without_each(records: RecordSet) -> Validation:
    """The hidden station takes no part in any fit."""
    rows = np.arange(len(records.ids))
    models = [fit_model(records.subset(rows[rows != row])) for row in rows]
    return Validation(pd.DataFrame([predict_station(records, model, row) for row, model in enumerate(models)]))


def rutford_validation() -> Validation:
    folder = validation_data() / "records" / "rutford"
    event = read_event([folder / "icequake.mseed"], folder / "stations.csv")
    (records,) = event.records("GH1", without=[name for name in event.positions.ids if name.startswith("R")])
    return refitted_without_each(records.trimmed((10, 60), (2.5, 4.0)))


def aomori_event():
    return read_event(sorted((validation_data() / "records" / "knet-aomori").iterdir()))


def rutford() -> Figure:
    check = rutford_validation()
    return Figure(
        f"Rutford icequake, inner {len(check.stations)} geophones, 10–60 Hz: error energy over the signal's",
        f"{check.error_energy:.2f}",
        "at most 0.3",
        check.error_energy <= 0.3,
        baseline=f"copying the nearest {check.nearest_error_energy:.2f}",
    )


def aomori_left_out(realizations: int = 400) -> pd.DataFrame:
    """A row per station and measure: its `recorded` value, the prediction of a fit without it, and the others' mean."""
    event, rows = aomori_event(), []
    everyone = event.records("EW")[0]
    recorded = intensities(everyone.values, everyone.step_s, everyone.unit)
    spectra = recorded["response", "cms2"][:, np.isin(periods_for(everyone.step_s), (0.3, 1, 3))]
    measured = dict(zip(("sa03", "sa10", "sa30"), spectra.T, strict=True)) | {"pga": recorded["pga", "cms2"]}
    pgv_cms = event.station_pgv()[list(everyone.ids)].to_numpy()
    for row, name in enumerate(everyone.ids):
        place = event.positions.as_table(everyone.points[[row]], [name])
        table = MotionModel("EW", without=[name]).fit(event).predict(place, realizations=realizations)
        for measure, values in measured.items():
            band = table[[f"{measure}_cms2", f"{measure}_low_cms2", f"{measure}_high_cms2"]].iloc[0]
            rows.append((measure, values[row], np.exp(np.log(np.delete(values, row)).mean()), *band))
        pgv = MotionModel(without=[name]).fit_pgv(event, place, ReadOptions()).at(place)
        band = pgv.pgv_cms * np.exp(pgv.sigma_ln * [0, -1.645, 1.645])
        rows.append(("pgv", pgv_cms[row], np.exp(np.log(np.delete(pgv_cms, row)).mean()), *band))
    return pd.DataFrame(rows, columns=["measure", "recorded", "others", "median", "low", "high"])


def aomori() -> list[Figure]:
    names = {"sa03": "response at 0.3 s", "sa10": "response at 1 s", "sa30": "response at 3 s"}
    frame, figures = aomori_left_out(), []
    for measure, rows in frame.groupby("measure", sort=False):
        ours, mean = (np.sqrt(np.mean(np.log(rows[key] / rows["recorded"]) ** 2)) for key in ("median", "others"))
        inside = rows["recorded"].between(rows["low"], rows["high"]).sum()
        figures.append(
            Figure(
                f"Aomori: {names.get(measure, measure.upper())}",
                f"{ours:.2f}; band holds {inside} of {len(rows)}",
                *(("no worse than the mean", ours <= mean) if measure.startswith("sa") else ()),
                baseline=f"the others' mean {mean:.2f}",
            )
        )
    return figures


def near_field_pgv(events: int = 150) -> list[Figure]:
    figures = []
    for terrain in near_field.TERRAINS:
        scores = near_field.scores(near_field.errors(events, terrain, seed=1))
        errors, best = scores["error"], scores.iloc[-1]
        coverage = scores.iloc[1:][["soft", "hard"]].to_numpy()
        figures += [
            Figure(
                f"{events} synthetic events, {terrain}: PGV",
                "given " + "; ".join(f"{given} {error:.2f}" for given, error in errors.iloc[1:].items()),
                "20% less",
                best["error"] <= 0.8 * errors.iloc[0],
                baseline=f"records alone {errors.iloc[0]:.2f}",
            ),
            Figure(
                "With Vs30 and fault: soft ground",
                f"×{best['soft_bias']:.2f} the truth; band holds {best['soft']:.0%} (hard ground {best['hard']:.0%})",
                "85–95%",
                bool(coverage.min() >= 0.85 and coverage.max() <= 0.95),
                baseline=f"records alone ×{scores['soft_bias'].iloc[0]:.2f}",
            ),
        ]
    return figures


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
            "Crossing rates, against 4,000 narrow-band realizations",
            f"within {worst:.1%}",
            "within 5%",
            worst < 0.05,
        ),
        Figure(
            "The peak's mean and probabilities, against those",
            f"within {gaps[0]}",
            baseline=f"the published formula {gaps[1]}",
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
        f"{events} synthetic arrays, 0.3 to 30 km across: hidden peaks",
        f"band holds {np.mean(inside):.0%} of {np.size(inside)}",
    )
