"""The deck sampler: time to a usable fit, against plain NumPy, and as spans are added."""

import copy
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.hardware import kernel_rate
from benchmarks.measuring import Figure, processor_seconds
from benchmarks.plain_deck import PlainChain, Truth, simulate_inspections
from lifelinemap.deck.coordinates import Coordinates
from lifelinemap.deck.fit import fit_models
from lifelinemap.deck.paths import pack_decks
from lifelinemap.deck.sampler import WARM_UP, Chain
from lifelinemap.deck.survey import make_survey

_TRUTH = Truth((0.07, 0.06, 0.05, 0.04), (0.7, 0.5, 0.4, 0.3), (0.2, 0.35, 0.5, 0.7))
_ITERATIONS = 12
# Per panel, grade and year, at a bandwidth of 4: two smoothings of 17, η 2, the score 5, the slopes 8 + 3 + 1.
_GRADIENT_OPERATIONS = 53


def measure() -> Iterator[Figure]:
    survey = make_survey(simulate_inspections(_TRUTH, seed=1), list("12345"), ["wheel"])
    fit_models(replace(survey, spans=survey.spans[:1]), "full", 0)  # compiles
    start = time.process_time()
    (fit,) = fit_models(survey, "full", 0)
    seconds, ess, rhat = time.process_time() - start, fit.parameters["ess"].min(), fit.parameters["rhat"].max()
    yield Figure(
        "The default fit",
        f"{seconds:.0f} s for {ess:.0f} effective samples; R-hat {rhat:.3f}",
        "400 in about a minute of two cores",
        seconds <= 130 and ess >= 400,
    )

    coordinates = Coordinates.for_model("full", survey.spans, 5)
    chain = Chain.start(pack_decks(survey.spans, 5), coordinates, np.random.default_rng(0))
    chain.advance(WARM_UP)
    ours, plain = _seconds_per_iteration(chain, Chain, 5), _seconds_per_iteration(chain, PlainChain, 2)
    yield Figure(
        "One iteration",
        f"{ours * 1e3:.1f} ms: {plain / ours:.0f}×",
        "at least 50×",
        plain / ours >= 50,
        baseline=f"vectorised NumPy {plain * 1e3:.0f} ms",
    )

    # Ten copies of every span narrow the posterior by √10, so the tuning carries over.
    tenfold = Chain.start(pack_decks(survey.spans * 10, 5), coordinates, np.random.default_rng(0))
    tenfold = replace(chain, decks=tenfold.decks, paths=tenfold.paths, metric_root=chain.metric_root / np.sqrt(10))
    tenfold.advance(5)
    ratio = _seconds_per_gradient_and_sweep(tenfold) / _seconds_per_gradient_and_sweep(chain)
    yield Figure("Ten times the spans", f"{ratio:.1f} times as long", "at most 12×", ratio <= 12)

    effects = coordinates.effects(chain.position)
    seconds = processor_seconds(lambda: chain.log_likelihood(effects), 50)
    yield kernel_rate("The gradient kernel", _GRADIENT_OPERATIONS * chain.paths.exits.size, seconds)


def _seconds_per_iteration(chain: Chain, kind: type[Chain], repeats: int) -> float:
    copies = [kind(**copy.deepcopy(vars(chain))) for _ in range(repeats)]
    return processor_seconds(lambda: copies.pop().advance(_ITERATIONS), repeats) / _ITERATIONS


def _seconds_per_gradient_and_sweep(chain: Chain) -> float:
    """A sweep and four gradients: trajectories vary in length, which would blur a ratio of whole iterations."""
    effects = chain.coordinates.effects(chain.position)
    sweep = processor_seconds(lambda: chain.move_paths(effects), 20)
    return sweep + 4 * processor_seconds(lambda: chain.log_likelihood(effects), 20)
