"""The imputation's sampler against NumPyro, and how it grows with the table."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.hardware import kernel_rate
from benchmarks.measuring import Figure, processor_seconds, with_peak_memory
from lifelinemap import Covariance
from lifelinemap.blas import single_threaded_blas
from lifelinemap.diagnostics import convergence
from lifelinemap.geostat.neighbours import spatial_order
from lifelinemap.geostat.vecchia import vecchia_factor, vecchia_graph
from lifelinemap.impute.field import field_of
from lifelinemap.impute.imputation import Settings, impute
from lifelinemap.impute.regression import NEIGHBOURS
from lifelinemap.impute.sampling import Effort
from tests.simulated_ledger import simulate_ledger

SETTINGS = Settings("y", ("smooth", "noisy", "kind"))
SHORT = Effort(chains=2, warm_up=1, kept=2, doublings=0)


def measure() -> Iterator[Figure]:
    yield from against_numpyro()
    (small, _), (large, peak_gb) = with_peak_memory(timed_run, 10_000), with_peak_memory(timed_run, 100_000)
    yield Figure(
        "100,000 rows, a fifth of the usual sampling",
        f"{large:.0f} s, {peak_gb:.2f} GB",
        "at most 12× the time, under 4 GB",
        large / small <= 12 and peak_gb < 4,
        baseline=f"10,000 rows {small:.1f} s",
    )
    yield factor_rate()


def timed_run(rows: int) -> float:
    points, _, frame = simulate_ledger(rows, 0)
    impute(frame[:300], points[:300], replace(SETTINGS, effort=SHORT))
    return processor_seconds(lambda: impute(frame, points, replace(SETTINGS, effort=SHORT)), 1)


def against_numpyro() -> Iterator[Figure]:
    """Blanks in the response and two numbers, under the normal prior. NUTS cannot draw classes."""
    points, truth, frame = simulate_ledger(500, 0)
    frame = frame.assign(kind=truth["kind"])
    theirs, their_means = numpyro_rate(frame, points)
    for exact_rows, name in ((500, "exact covariance"), (0, f"the default {NEIGHBOURS} neighbours")):
        settings = replace(SETTINGS, prior="normal", exact_rows=exact_rows)
        impute(frame, points, replace(settings, effort=SHORT))
        start = time.process_time()
        with single_threaded_blas():
            result = impute(frame, points, settings)
        ours = min(each.ess for each in result.coefficients + result.covariance) / (time.process_time() - start)
        gap = max(
            abs(each.mean - mean) / each.sd for each, mean in zip(result.coefficients[1:], their_means, strict=True)
        )
        yield Figure(
            f"500 rows, {name}",
            f"{ours:.0f} samples a second: {ours / theirs:.0f}×; means within {gap:.2f} sd",
            "10×",
            ours / theirs >= 10,
            baseline=f"NumPyro {theirs:.2f}",
        )


def numpyro_rate(frame: Any, points: np.ndarray) -> tuple[float, np.ndarray]:
    """The same likelihood and priors, with the field and blank responses integrated out. Its warm-up is not timed."""
    import jax
    import jax.numpy as jnp
    import numpyro
    import numpyro.distributions as dist
    from numpyro.infer import MCMC, NUTS, init_to_value

    numpyro.enable_x64()
    numbers, is_known = frame[["y", "smooth", "noisy"]], frame["y"].notna().to_numpy()
    scaled = ((numbers - numbers.mean()) / numbers.std())[is_known].to_numpy()
    terms = np.column_stack([np.ones(len(scaled)), scaled[:, 1:], frame["kind"][is_known] == "b"])
    blanks, distances, field = np.nonzero(np.isnan(terms)), cdist(*[points[is_known]] * 2), field_of(points[is_known])

    def model() -> None:
        slopes = numpyro.sample("slopes", dist.Normal(0, jnp.array([5.0, 5.0, 5.0, 2.0])))
        log_range = numpyro.sample("log_range", dist.Uniform(np.log(field.shortest_m), np.log(field.longest_m)))
        nugget = numpyro.sample("nugget", dist.Uniform(1e-4, 1))
        log_variance = numpyro.sample("log_variance", dist.Uniform(-8, 4))
        cells = numpyro.sample("cells", dist.Normal(jnp.zeros(len(blanks[0])), 1))
        matrix = (1 - nugget) * jnp.exp(-distances / jnp.exp(log_range)) + nugget * jnp.eye(len(terms))
        fitted = jnp.asarray(terms).at[blanks].set(cells) @ slopes
        numpyro.sample("y", dist.MultivariateNormal(fitted, jnp.exp(log_variance) * matrix), obs=scaled[:, 0])

    # A long warm-up would take minutes, so it is handed the posterior's scales, in the order of the sites' names.
    scales = np.concatenate([np.full(len(blanks[0]), 0.4), [0.5, 0.05, 0.4, 0.02, 0.002, 0.001, 0.003]])
    start_values = init_to_value(values={"slopes": jnp.array([0, 0.6, -0.4, 0.4]), "log_variance": -1.5, "nugget": 0.3})
    kernel = NUTS(
        model,
        step_size=0.2,
        inverse_mass_matrix=scales,
        adapt_mass_matrix=False,
        max_tree_depth=5,
        init_strategy=start_values,
    )
    sampler = MCMC(kernel, num_warmup=20, num_samples=60, progress_bar=False)
    sampler.warmup(jax.random.key(0))
    jax.block_until_ready(sampler.post_warmup_state)
    start = time.process_time()
    sampler.run(jax.random.key(1))
    draws = {name: np.asarray(values) for name, values in sampler.get_samples().items()}
    seconds = time.process_time() - start
    variance = np.exp(draws["log_variance"])
    columns = [draws["slopes"], draws["log_range"], variance * (1 - draws["nugget"]), variance * draws["nugget"]]
    ess = convergence(np.column_stack(columns).reshape(1, 60, -1))[1]
    spreads = numbers.std().to_numpy()
    return float(ess.min()) / seconds, draws["slopes"].mean(axis=0)[1:] * spreads[0] / np.append(spreads[1:], 1)


def factor_rate() -> Figure:
    """A covariance entry takes about 36 operations, Cholesky's factor k³/3, and the two substitutions 2k²."""
    points = np.random.default_rng(0).uniform(0, 10_000, (100_000, 2))
    graph = vecchia_graph(points[spatial_order(points)], NEIGHBOURS)
    seconds = processor_seconds(lambda: vecchia_factor(graph, Covariance("exponential", 300, 1, 0.1)), 5)
    operations = 36 * NEIGHBOURS * (NEIGHBOURS + 1) / 2 + NEIGHBOURS**3 / 3 + 2 * NEIGHBOURS**2
    return kernel_rate("The Vecchia kernel", operations * len(points), seconds)
