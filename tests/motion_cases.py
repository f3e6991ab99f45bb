"""Synthetic models and records that the motion tests share."""

import numpy as np
import pandas as pd

from lifelinemap.motion.coherence import Coherence
from lifelinemap.motion.model import MotionModel
from lifelinemap.motion.spectra import Spectrum
from lifelinemap.motion.synthetic import synthetic_records


def paper_model(distortion=0.5, bandwidth=0.1, **changes):
    """Kameda's spectrum, cut at 10 Hz, with Kawakami's coherence and a wave going east at 1,000 m/s."""
    return MotionModel(
        Spectrum("kameda", {"period_s": 0.5, "bandwidth": bandwidth}, 10.0),
        Coherence("kawakami", {"distortion": distortion, "speed_ms": 1000.0}),
        **{"slowness_s_per_m": (1e-3, 0.0), **changes},
    )


def on_a_line(*eastings):
    return np.column_stack([eastings, np.zeros(len(eastings))])


def records_from(model, points, length=512, step_s=0.02, seed=0):
    return synthetic_records(model, np.asarray(points, float), length, step_s, np.random.default_rng(seed))


def burst(length, step_s):
    time = np.arange(length) * step_s / (length * step_s / 10)
    envelope = time**2 * np.exp(-time) + 0.005
    return envelope / np.sqrt(np.mean(envelope**2))


def draws(field, count, seed=1):
    rng = np.random.default_rng(seed)
    return np.array([field.draw(rng) for _ in range(count)])


def write_case(folder, records, targets):
    """records.csv, stations.csv and targets.csv, in local metres."""
    pd.DataFrame({"time": records.time_s} | dict(zip(records.ids, records.values, strict=True))).to_csv(
        folder / "records.csv", index=False
    )
    target_ids = [f"T{number}" for number in range(len(targets))]
    for name, ids, points in (("stations", records.ids, records.points), ("targets", target_ids, np.asarray(targets))):
        frame = pd.DataFrame({"id": ids, "easting": points[:, 0], "northing": points[:, 1]})
        frame.to_csv(folder / f"{name}.csv", index=False)
    return folder / "records.csv", folder / "stations.csv", folder / "targets.csv"
