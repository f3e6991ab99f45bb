"""The wind case against PyConTurb, and 5,000 targets for time and memory."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.measuring import Figure, best_seconds, peer_seconds, with_peak_memory
from lifelinemap.io.records.event import read_event
from lifelinemap.models.motion.model import MotionModel
from lifelinemap.motion.coherence import Coherence
from lifelinemap.motion.field import MotionField
from lifelinemap.motion.model import FieldModel
from lifelinemap.motion.site_values import SiteValues
from lifelinemap.motion.spectra import Spectrum
from lifelinemap.motion.synthetic import synthetic_records, wind_tunnel

# Davenport's coherence exp(−C·f·d/U), which both programs can take. PyConTurb cannot take the paper's phase.
DECAY, SPEED_MS = 10.0, 4.0


def measure() -> list[Figure]:
    return [*wind(), *many_targets()]


def wind() -> list[Figure]:
    rng = np.random.default_rng(0)
    records, papers, points = wind_tunnel(rng)
    model = replace(papers, coherence=Coherence("kawakami", {"distortion": DECAY, "speed_ms": SPEED_MS}))
    field = MotionField(records, model, points)
    field.draw(rng)
    peer = peer_seconds(pyconturb_run(records, points))
    tuned_peer = peer_seconds(pyconturb_run(records, points, records.length // 2 + 1))
    first = best_seconds(lambda: MotionField(records, model, points).draw(rng), 15)
    further = best_seconds(lambda: [field.draw(rng) for _ in range(20)], 5) / 20
    every_bin = best_seconds(lambda: MotionField(records, model, points, tolerance=0).draw(rng), 5)
    with_phase = best_seconds(lambda: MotionField(records, papers, points).draw(rng), 5)
    ratio, best = tuned_peer / first, f"PyConTurb {tuned_peer:.2f} s"

    def against_best(seconds: float) -> str:
        return f"{seconds * 1e3:.3g} ms: {tuned_peer / seconds:.{0 if tuned_peer > 10 * seconds else 1}f}×"

    return [
        Figure(
            "Wind: set-up and first realization",
            against_best(first),
            "30×",
            ratio >= 30,
            ("50×", ratio >= 50),
            f"{best}; by default {peer:.1f} s",
        ),
        Figure("Each further realization", against_best(further), baseline=best),
        Figure(
            f"The first, factorising all 256 frequencies instead of {len(field.anchors.spans)}",
            against_best(every_bin),
            baseline=best,
        ),
        Figure("The first, with the paper's complex coherence", f"{with_phase * 1e3:.0f} ms"),
    ]


def pyconturb_run(records, points, frequencies_at_once=1):
    from pyconturb import TimeConstraint, gen_turb

    def places(where, prefix):
        rows = {"k": 0, "x": 0.0, "y": where[:, 0], "z": where[:, 1]}
        return pd.DataFrame(rows, index=[f"u_{prefix}{number}" for number in range(len(where))]).T

    observed = places(records.points, "c")
    # PyConTurb cannot take a Fourier coefficient of exactly zero, nor perfect coherence at zero frequency.
    dither = 1e-6 * np.random.default_rng(0).standard_normal(records.values.shape)
    series = pd.DataFrame((records.values + dither).T, index=records.time_s, columns=observed.columns)
    constraint, grid = TimeConstraint(pd.concat([observed, series])), places(points, "p")
    return lambda: gen_turb(
        grid,
        T=records.length * records.step_s,
        nt=records.length,
        con_tc=constraint,
        coh_model=lambda _, f, distance, **__: np.exp(-DECAY * np.maximum(f, 0.01) * distance / SPEED_MS),
        nf_chunk=frequencies_at_once,
        u_ref=SPEED_MS,
        z_ref=0.3,
        seed=1,
    )


def many_targets() -> list[Figure]:
    (small, _), _ = with_peak_memory(timed_jobs, 1250, "EW")
    (one, fit_s), one_gb = with_peak_memory(timed_jobs, 5000, "EW")
    (three, _), three_gb = with_peak_memory(timed_jobs, 5000, None)
    usual = [with_peak_memory(timed_jobs, 30, component, 200)[0] for component in ("EW", None)]
    few, few_three = (sum(seconds) for seconds in usual)
    return [
        Figure(
            "Ground motion: 9 realizations at 5,000 targets",
            f"{one:.0f} s after a fit of {fit_s:.1f} s; {one_gb:.2f} GB",
            baseline=f"1,250 targets {small:.1f} s",
        ),
        Figure(
            "With three components",
            f"{three / one:.1f} times as long; {three_gb:.2f} GB",
            "2.5× and 4 GB",
            three / one <= 2.5 and three_gb < 4,
            baseline="One component",
        ),
        Figure(
            "Three components: fit, and 200 realizations at 30 targets",
            f"{few_three / few:.1f} times as long",
            "2.5×",
            few_three / few <= 2.5,
            baseline="One component",
        ),
    ]


def timed_jobs(count: int, component: str | None, realizations: int = 9) -> tuple[float, float]:
    """CPU seconds to predict at `count` targets, and to fit."""
    rng, time_s = np.random.default_rng(0), np.arange(4096) * 0.01
    envelope = time_s**2 * np.exp(-time_s / 3) + 0.01
    stations = rng.uniform(0, 3000, (12, 2))
    truth = FieldModel(
        Spectrum("kameda", {"period_s": 0.5, "bandwidth": 0.3}, 20.0),
        Coherence("kawakami", {"distortion": 0.5, "speed_ms": 1000.0}),
        (1e-3, 0.0),
        SiteValues(stations, rng.normal(4, 0.3, 12)),
        envelope=envelope / np.sqrt(np.mean(envelope**2)),
    )
    columns = {"time": time_s}
    for name in ("EW", "NS", "UD"):
        records = synthetic_records(truth, stations, 4096, 0.01, rng)
        columns |= {f"{station}_{name} (gal)": row for station, row in zip(records.ids, records.values, strict=True)}

    def places(points: np.ndarray, ids: object = None) -> pd.DataFrame:
        return pd.DataFrame(points, columns=["easting", "northing"]).assign(id=ids or range(len(points)))

    event, model = read_event([pd.DataFrame(columns)], places(stations, records.ids)), MotionModel(component)
    model.fit(event).predict(places(rng.uniform(0, 3000, (3, 2))), realizations=2)  # loads the kernels
    start = time.process_time()
    fit = model.fit(event)
    fitted = time.process_time()
    fit.predict(places(rng.uniform(0, 3000, (count, 2))), realizations=realizations)
    return time.process_time() - fitted, fitted - start
