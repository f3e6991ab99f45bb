"""The condition forecast beside R's msm and NumPyro, and as a network grows."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import msm_misgrading
from benchmarks.hardware import kernel_rate
from benchmarks.measuring import Figure, command_seconds, processor_seconds, validation_data, with_peak_memory
from benchmarks.synthetic_sewers import GRADES, simulate, write_lines
from lifelinemap import ConditionModel, forecast_condition
from lifelinemap.condition import prediction
from lifelinemap.condition.building import build_network
from lifelinemap.condition.field import Field
from lifelinemap.condition.forecast import make_forecast
from lifelinemap.condition.mixed import fit_mixed
from lifelinemap.condition.network import Network, Settings
from lifelinemap.condition.propagation import Propagation
from lifelinemap.condition.similarity import features_of
from lifelinemap.condition.updating import with_inspection
from lifelinemap.diagnostics import convergence
from lifelinemap.geostat.neighbours import tiles
from lifelinemap.markov.hidden import SpeedLikelihood
from lifelinemap.markov.likelihood import fit_hazards
from lifelinemap.markov.pairs import Pairs
from lifelinemap.tasks import no_progress

MSM = """
library(msm)
pairs <- read.csv(commandArgs(TRUE)[1])
visits <- data.frame(id = rep(seq_len(nrow(pairs)), each = 2), time = c(rbind(0, pairs$years)),
                     state = c(rbind(pairs$before, pairs$after)), traffic = rep(pairs$daily_traffic / 1e4, each = 2))
start <- matrix(0, 5, 5)
start[cbind(1:4, 2:5)] <- 0.05
seconds <- system.time(fit <- msm(state ~ time, subject = id, data = visits, qmatrix = start, covariates = ~ traffic,
                                  control = list(fnscale = 4000, maxit = 1000)))[["user.self"]]
cat(seconds, sprintf("%.4f", -fit$minus2loglik / 2))
"""


def measure() -> Iterator[Figure]:
    yield against_msm()
    yield misgrading_against_msm()
    yield against_numpyro()
    if release := os.environ.get("LIFELINEMAP_RELEASE_PYTHON"):
        yield against_release(release)
    yield as_it_grows()
    yield another_year()
    yield from kernels()


def against_msm() -> Figure:
    path = validation_data() / "bridges-maryland" / "pairs.csv"
    rows = pd.read_csv(path)
    pairs = Pairs(np.arange(len(rows)), *(rows[["before", "after"]].to_numpy().T - 1).copy(), np.array(rows["years"]))
    traffic = rows[["daily_traffic"]].to_numpy() / 1e4
    found = fit_hazards(pairs, traffic, 5)
    ours = processor_seconds(lambda: fit_hazards(pairs, traffic, 5), 7)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "fit.R").write_text(MSM, encoding="utf-8")
        printed = subprocess.run(["Rscript", "fit.R", path.resolve()], cwd=folder, check=True, capture_output=True)
    theirs, log_likelihood = map(float, printed.stdout.split())
    return Figure(
        f"Hazards, from {len(rows):,} pairs of Maryland inspections",
        f"{ours * 1000:.0f} ms: {theirs / ours:,.0f}×; log-likelihood {found.log_likelihood:.3f}",
        "100×",
        theirs / ours >= 100,
        baseline=f"R's msm {theirs:.1f} s; {log_likelihood:.3f}",
    )


def misgrading_against_msm() -> Figure:
    visits = msm_misgrading.synthetic_visits(400)
    timelines = msm_misgrading.timelines_of(visits)
    ours = processor_seconds(lambda: msm_misgrading.by_lifelinemap(timelines, 1e-5), 5)
    theirs = msm_misgrading.by_msm(visits, 1e-8)["seconds"]
    what, result = "Misgrading and repair rates, 400 pipes", f"{ours * 1000:.0f} ms: {theirs / ours:,.0f}×"
    return Figure(what, result, "50×", theirs >= 50 * ours, baseline=f"msm {theirs:.1f} s")


def against_numpyro() -> Figure:
    sewers = simulate(1000, 0, gamma_variance=0.4, inspected_share=1.0, visits=(2000.0, 2010.0, 2020.0))
    network, _ = build_network(sewers.assets, sewers.records, GRADES, Settings("mixed"))
    fit_mixed(network, 1)
    start = time.process_time()
    found = fit_mixed(network, 0).parameters
    ours = found["ess"].min() / (time.process_time() - start)
    (draws, seconds), _ = with_peak_memory(sample_with_numpyro, network)
    theirs = convergence(draws)[1].min() / seconds
    gap = np.max(np.abs(draws.mean(axis=(0, 1)) - found["mean"]) / found["sd"])
    return Figure(
        "`mixed`, 1,000 pipes",
        f"{ours:,.0f} samples a second: {ours / theirs:.0f}×; means within {gap:.2f} sd",
        "10×",
        ours / theirs >= 10,
        baseline=f"NumPyro {theirs:.1f}",
    )


def sample_with_numpyro(network: Network) -> tuple[np.ndarray, float]:
    import jax
    import jax.numpy as jnp
    import numpyro
    from numpyro import distributions
    from numpyro.infer import MCMC, NUTS, init_to_value

    numpyro.enable_x64()
    pairs, grades = network.pairs(), np.arange(len(GRADES))
    visited = (grades[:, None, None] <= grades) & (grades <= grades[None, :, None])  # from, to, grade
    itself = np.eye(len(grades), dtype=bool)

    def model() -> None:
        log_hazards = numpyro.sample("log_hazards", distributions.Normal(pairs.log_crude_hazard(), 2).expand([4]))
        spread = numpyro.sample("spread", distributions.Gamma(2, 2))
        speed = numpyro.sample("speed", distributions.Gamma(spread**-2, spread**-2).expand([len(network)]))
        rates = jnp.append(jnp.exp(log_hazards), 0.0)
        left = jnp.where(visited & (grades < grades[None, :, None]), rates, 1.0).prod(axis=-1)
        gaps = jnp.where(visited[:, :, None, :] & ~itself, rates - rates[:, None], 1.0).prod(axis=-1)
        weights = (visited * left[:, :, None] / gaps)[pairs.before, pairs.after]
        chance = jnp.sum(weights * jnp.exp(-rates * (speed[pairs.asset] * pairs.years)[:, None]), axis=1)
        numpyro.factor("pairs", jnp.log(jnp.maximum(chance, 0) + 1e-6).sum())

    start = {"log_hazards": np.log([0.08, 0.05, 0.04, 0.03]), "spread": 0.6, "speed": np.ones(len(network))}
    kernel = NUTS(model, init_strategy=init_to_value(values=start))
    sampler = MCMC(kernel, num_warmup=300, num_samples=200, progress_bar=False)
    chains, seconds = [], 0.0
    for run in range(4):
        began = time.process_time()
        sampler.run(jax.random.PRNGKey(run))
        draws = {name: np.asarray(values) for name, values in sampler.get_samples().items()}
        sampler.post_warmup_state = sampler.last_state
        if run >= 2:  # the first two compile, with warm-up and without
            seconds += time.process_time() - began
            chains.append(np.column_stack([np.exp(draws["log_hazards"]), draws["spread"] ** 2]))
    return np.array(chains), seconds


def as_it_grows() -> Figure:
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        write_lines(simulate(400, 0, field_sd=0.6), Path(folder, "pipes.parquet"))
        time_forecast(Path(folder, "pipes.parquet"))  # fills Numba's cache
        for count in (20_000, 200_000):
            write_lines(simulate(count, 0, field_sd=0.6), Path(folder, "pipes.parquet"))
            found[count] = with_peak_memory(time_forecast, Path(folder, "pipes.parquet"))
    (small, _), (large, peak_gb) = found.values()
    return Figure(
        "`forecast_condition`, 200,000 pipes",
        f"{large:.0f} s, {peak_gb:.2f} GB",
        "≤ 12× the time, < 2 GB",
        large <= 12 * small and peak_gb < 2,
        baseline=f"20,000 pipes {small:.0f} s",
    )


def against_release(release: str) -> Figure:
    """The whole command, by turns. The first turn may compile, and the best of three counts."""
    with tempfile.TemporaryDirectory() as folder:
        write_lines(simulate(20_000, 0, field_sd=0.6), Path(folder, "pipes.parquet"))
        words = ["-m", "lifelinemap", "forecast", "pipes.parquet", "--year", "2045", "-o", "forecast.parquet"]
        turns = [[command_seconds([python, *words], folder) for python in (sys.executable, release)] for _ in range(3)]
    ours, theirs = np.min(turns, axis=0)
    return Figure(
        "`forecast`, 20,000 pipes",
        f"{ours:.1f} s: {theirs / ours:.1f}×",
        "1×",
        ours <= theirs,
        ("3×", 3 * ours <= theirs),
        baseline=f"release 0.1.0 {theirs:.1f} s",
    )


def time_forecast(path: Path) -> float:
    return processor_seconds(lambda: forecast_condition(path, year=2045), 1)


def another_year() -> Figure:
    with tempfile.TemporaryDirectory() as folder:
        write_lines(simulate(20_000, 0, field_sd=0.6), Path(folder, "pipes.parquet"))
        fits = []
        fitting = processor_seconds(
            lambda: fits.append(ConditionModel(validate=False).fit(Path(folder, "pipes.parquet"))), 1
        )
    years = iter(range(2040, 2050))
    share = processor_seconds(lambda: fits[0].predict(next(years))) / fitting
    return Figure("Predicting another year", f"{share:.1%} of the fit", "< 10%", share < 0.1)


def kernels() -> Iterator[Figure]:
    sewers = simulate(2**15, 0, field_sd=0.6)
    settings = Settings(covariates=("material", "diameter_mm", "length_m"))
    forecast = make_forecast([sewers.assets], sewers.records, GRADES, settings, validation=False)
    network, pairs = forecast.network, forecast.network.pairs()
    features = features_of(network.points, network.attributes.values)[:, pairs.asset]
    likelihood = SpeedLikelihood(forecast.fit.process, network.of(pairs.asset).timelines())
    sites = Propagation(features, likelihood, tiles(features[:2].T, 400))
    field = Field.local(forecast.fit.similarity, network.attributes, forecast.fit.slope_sds).sharing_kinds(features)
    sites.settle(field, 0.1, 5)
    everything = np.ones(len(network), dtype=bool)
    seconds = processor_seconds(lambda: prediction.predict(field, sites, pairs.asset, network, everything, no_progress))

    assets, near, shared = prediction.TILE_ASSETS, prediction.TILE_SITES, len(sites.weights)
    covariances = near * (near + assets) * (100 + 2 * shared)  # three exponentials and four attributes, then the kinds
    flops = (
        (covariances + 2 * near**3 / 3 + near**2 * (assets + shared) + 2 * assets * near * shared)
        * len(network)
        / assets
    )
    yield kernel_rate("The kriging kernel", flops, seconds)
    seconds = processor_seconds(lambda: with_inspection(forecast, int(network.is_inspected.argmin()), 2025.0, 4))
    yield Figure(f"One new inspection among {len(network):,} pipes", f"{seconds * 1000:.0f} ms")
