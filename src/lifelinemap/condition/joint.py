"""The `joint` method: process, trend and field fitted together, each asset weighted by what its grades really tell."""

from dataclasses import replace

import numpy as np

from lifelinemap.condition.errors import joint_errors, log_hazard_sds
from lifelinemap.condition.field import Field
from lifelinemap.condition.fit import Fit, contrast_rows, effects_table, interval_of, log_normal_moments
from lifelinemap.condition.learning import BLOCK_ASSETS, learn_field
from lifelinemap.condition.network import Network
from lifelinemap.condition.prediction import predict
from lifelinemap.condition.propagation import Propagation
from lifelinemap.condition.repairs import continuing_process
from lifelinemap.condition.similarity import features_of
from lifelinemap.condition.survey import with_forest
from lifelinemap.geostat.neighbours import tiles
from lifelinemap.markov.hidden import Prior, SpeedLikelihood, first_guess, tilt
from lifelinemap.markov.process import Process
from lifelinemap.messages import InputError, Message
from lifelinemap.tasks import Progress, no_progress, part_of

_SETTLED, _ROUGHLY_SETTLED = 0.005, 0.02  # in log speed and log hazard
_MOST_SWEEPS = 100
_EFFECT_ASSETS = 500
_PIECE = 50_000


def fit_joint(
    network: Network,
    seed: int = 0,
    progress: Progress = no_progress,
    *,
    like: Fit | None = None,
    wanted: np.ndarray | None = None,
) -> Fit:
    """`like` lends its field, which is then not learned again. With `wanted`, only those assets are estimated."""
    inspected, is_trial = network.informative, wanted is not None
    timelines = network.of(inspected).routine.timelines()
    guess = first_guess(timelines, len(network.grades))
    if like is None or like.similarity is None or like.slope_sds is None or like.process is None:
        field, process = learn_field(network, guess, part_of(progress, 0.0, 0.5))
    else:
        field, process = Field.local(like.similarity, network.attributes, like.slope_sds), guess.near(like.process)
    features = features_of(network.points[inspected], network.attributes.values[inspected])
    sites = Propagation(features, SpeedLikelihood(process, timelines), tiles(network.points[inspected], BLOCK_ASSETS))
    field, prior = field.sharing_kinds(features), Prior.around(guess)

    def report(share: float, _: str) -> None:
        progress(0.5 + 0.2 * share, Message("Weighing every inspection"))

    if not sites.settle(field, _ROUGHLY_SETTLED if is_trial else _SETTLED, _MOST_SWEEPS, prior, report):
        raise InputError("The joint fit did not converge. Use fewer covariates, or the markov method.")
    wanted = np.ones(len(network), dtype=bool) if wanted is None else wanted
    mean, variance = predict(field, sites, inspected, network, wanted, part_of(progress, 0.7, 0.9))
    _heed_reactive(network, sites.likelihood.process, mean, variance, wanted)

    level = mean[wanted].mean()  # moved into the hazards, so that the typical speed is 1
    process = replace(sites.likelihood.process, hazards=sites.likelihood.process.hazards * np.exp(level))
    precision, residual = np.zeros(len(network)), np.full(len(network), np.nan)
    precision[inspected] = sites.precision
    pieces = range(0, len(inspected), _PIECE)
    trend = [field.basis(features[:, start : start + _PIECE]) @ sites.weights for start in pieces]
    residual[inspected] = sites.value - np.concatenate(trend)
    errors = None if is_trial else joint_errors(network, field, sites, prior)
    fit = Fit(
        process.hazards,
        interval_of(np.log(process.hazards), np.zeros(1) if errors is None else log_hazard_sds(network, errors)),
        *log_normal_moments(mean - level, variance),
        like.effects if like and is_trial else effects_table(network.attributes, *_effects(field, sites)),
        similarity=field.similarity,
        site_precision=precision,
        residual=residual,
        process=process,
        slope_sds=field.slope_sds,
        errors=errors,
    )
    progress(0.9, Message("Looking for effects that bend and interact"))
    mean[inspected], variance[inspected] = sites.cavity
    del sites  # its grids make room for the forest
    fit = with_forest(network, fit, (mean - level, variance), wanted, seed, quick=like is not None)
    return replace(fit, continuing=continuing_process(network, fit, process, np.flatnonzero(wanted)))


def _heed_reactive(
    network: Network, process: Process, mean: np.ndarray, variance: np.ndarray, wanted: np.ndarray
) -> None:
    """Let inspections made because an asset was failing move its own speed, and no other."""
    found = network.inspections
    rows = np.unique(found.asset[found.is_reactive & wanted[found.asset]])
    if len(rows):
        part = network.of(rows)
        grids = [SpeedLikelihood(process, each.timelines()).grid for each in (part, part.routine)]
        tilted = tilt(grids[0] - grids[1], mean[rows], variance[rows])
        mean[rows], variance[rows] = tilted.mean, tilted.variance


def _effects(field: Field, sites: Propagation) -> tuple[np.ndarray, np.ndarray]:
    """How the shared part of log speed changes with each contrast, averaged over inspected assets."""
    sample = sites.features[:, :: 1 + sites.features.shape[1] // _EFFECT_ASSETS]
    changes = np.empty((len(field.coding.contrasts), len(sites.weights)))
    for change, (base, other) in zip(changes, contrast_rows(field.coding, sample[2:].T), strict=True):
        bases = [field.basis(features_of(sample[:2].T, values)).mean(axis=0) for values in (base, other)]
        change[:] = bases[1] - bases[0]
    return changes @ sites.weights, np.sqrt(np.sum(changes @ sites.weight_covariance * changes, axis=1))
