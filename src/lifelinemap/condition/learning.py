"""Learn the similarity and the hazards together, by maximising the evidence that expectation propagation gives."""

import numpy as np

from lifelinemap.condition.field import Field
from lifelinemap.condition.network import Network
from lifelinemap.condition.propagation import HAZARD_SD, Propagation
from lifelinemap.condition.similarity import Similarity, features_of
from lifelinemap.geostat.neighbours import nearest, tiles
from lifelinemap.markov.likelihood import fit_hazards
from lifelinemap.markov.speeds import Histories
from lifelinemap.messages import InputError, Message
from lifelinemap.tasks import Progress

BLOCK_ASSETS = 400

_LEARNING_ASSETS = 4000  # enough for some twenty parameters; the final fit uses every inspection
_PRIOR_SD = 1.5  # of the log of every parameter
_REACH = 3.0  # prior standard deviations either way
_LONGEST_RANGE_M = 2e5
_MOST_STEPS = 150


def learn_similarity(network: Network, progress: Progress) -> tuple[Similarity, np.ndarray]:
    """The most probable similarity, and log hazards to go with it."""
    from scipy.optimize import minimize

    inspected = np.unique(network.pairs().asset)
    blocks = tiles(network.points[inspected], BLOCK_ASSETS)
    wanted = min(len(blocks), round(_LEARNING_ASSETS / len(blocks[0])))
    chosen = [inspected[blocks[index]] for index in np.arange(wanted) * len(blocks) // wanted]
    rows = np.sort(np.concatenate(chosen))
    sample = network.of(rows)
    pairs, stages = sample.pairs(), len(network.grades) - 1
    log_hazards = fit_hazards(pairs, np.empty((len(pairs), 0)), stages + 1).coefficients[:, 0]
    features = features_of(sample.points, sample.attributes.values)
    sites = Propagation(
        features, Histories.of(pairs, pairs.asset), [np.searchsorted(rows, block) for block in chosen], log_hazards
    )

    guess = _first_guess(sample)
    start = np.concatenate([log_hazards, np.log(guess.values)])
    centre = np.concatenate([np.full(stages, log_hazards.mean()), start[stages:]])
    prior_sd = np.where(np.arange(len(start)) < stages, HAZARD_SD, _PRIOR_SD)
    # The search steps in units of roughly one standard error, since hazards are far better determined than the rest.
    unit = np.where(np.arange(len(start)) < stages, 3.0, 15.0) / np.sqrt(len(rows) + 200)
    lowest, highest = start - _REACH * prior_sd, start + _REACH * prior_sd
    highest[stages + 4 : stages + 6] = np.minimum(highest[stages + 4 : stages + 6], np.log(_LONGEST_RANGE_M))
    heights: list[float] = []

    def cost(steps: np.ndarray) -> tuple[float, np.ndarray]:
        progress(1 - 0.92 ** len(heights), Message("Learning which assets age alike"))
        point = start + unit * steps
        field = Field.local(guess.with_values(np.exp(point[stages:])), sample.attributes)
        sites.log_hazards = point[:stages]
        sites.settle(field, 0.004, 25, learning=True)
        slope = np.concatenate([sites.belief.score.sum(axis=0), sites.similarity_slopes(field)])
        distance = (point - centre) / prior_sd
        heights.append(sites.log_evidence - distance @ distance / 2)
        return -heights[-1], -unit * (slope - distance / prior_sd)

    def stop_when_level(_: np.ndarray) -> None:
        if len(heights) > 8 and max(heights) - max(heights[:-4]) < 0.3:
            raise StopIteration

    limits = list(zip((lowest - start) / unit, (highest - start) / unit, strict=True))
    options = {"maxfun": _MOST_STEPS, "maxls": 5, "gtol": 0.05, "maxcor": 20}
    found = minimize(
        cost,
        np.zeros(len(start)),
        jac=True,
        method="L-BFGS-B",
        bounds=limits,
        callback=stop_when_level,
        options=options,
    )
    if len(heights) >= _MOST_STEPS or not np.isfinite(found.fun):
        raise InputError("The joint fit did not converge. Use fewer covariates, or the markov method.")
    point = start + unit * found.x
    return guess.with_values(np.exp(point[stages:])), point[:stages]


def _first_guess(sample: Network) -> Similarity:
    """The centre of the prior. Ranges go by the spacing of the assets, so that sewers and bridges are served alike."""
    places = np.unique(sample.points[sample.has_position], axis=0)
    spacing_m = 100.0
    if len(places) > 1:
        spacing_m = float(np.median(np.hypot(*(places[nearest(places, places, 9)[:, -1]] - places).T)))
    spacing_m = float(np.clip(spacing_m, 1.0, _LONGEST_RANGE_M / 20))
    count = len(sample.attributes.names)
    values = [0.15, 0.15, 0.1, 0.03, 8 * spacing_m, 4 * spacing_m, *[0.7] * count, *[0.3] * count]
    return Similarity.of_ground(1.0, 1.0, 0.0, sample.attributes.levels).with_values(np.array(values))
