"""The `joint` method: hazards, trend and field fitted together, each asset weighted by what its grades really tell."""

import numpy as np

from lifelinemap.condition.field import Field
from lifelinemap.condition.fit import Fit, contrast_rows, effects_table, interval_of, log_normal_moments
from lifelinemap.condition.learning import BLOCK_ASSETS, learn_similarity
from lifelinemap.condition.network import Network
from lifelinemap.condition.prediction import predict
from lifelinemap.condition.propagation import Propagation
from lifelinemap.condition.similarity import features_of
from lifelinemap.geostat.neighbours import tiles
from lifelinemap.markov.speeds import Histories
from lifelinemap.messages import InputError, Message
from lifelinemap.tasks import Progress, no_progress, part_of

_SETTLED = 0.005  # in log speed and log hazard
_MOST_SWEEPS = 100
_EFFECT_ASSETS = 500
_PIECE = 50_000


def fit_joint(
    network: Network, progress: Progress = no_progress, *, like: Fit | None = None, wanted: np.ndarray | None = None
) -> Fit:
    """`like` lends its similarity, which is then not learned again. Only the assets marked `wanted` are estimated."""
    if like is None or like.similarity is None:
        similarity, log_hazards = learn_similarity(network, part_of(progress, 0.0, 0.55))
    else:
        similarity, log_hazards = like.similarity, np.log(like.hazards)
    pairs = network.pairs()
    inspected = np.unique(pairs.asset)
    features = features_of(network.points[inspected], network.attributes.values[inspected])
    blocks = tiles(network.points[inspected], BLOCK_ASSETS)
    sites = Propagation(features, Histories.of(pairs, pairs.asset), blocks, log_hazards)
    field = Field.local(similarity, network.attributes).sharing_kinds(sites.features)

    def report(share: float, _: str) -> None:
        progress(0.55 + 0.2 * share, Message("Weighing every inspection"))

    if not sites.settle(field, _SETTLED, _MOST_SWEEPS, learning=False, progress=report):
        raise InputError("The joint fit did not converge. Use fewer covariates, or the markov method.")
    wanted = np.ones(len(network), dtype=bool) if wanted is None else wanted
    mean, variance = predict(field, sites, inspected, network, wanted, part_of(progress, 0.75, 1.0))

    level = mean[wanted].mean()  # moved into the hazards, so that the typical speed is 1
    precision, residual = np.zeros(len(network)), np.full(len(network), np.nan)
    precision[inspected] = sites.precision
    pieces = range(0, len(inspected), _PIECE)
    trend = [field.basis(sites.features[:, start : start + _PIECE]) @ sites.weights for start in pieces]
    residual[inspected] = sites.value - np.concatenate(trend)
    return Fit(
        np.exp(sites.log_hazards + level),
        interval_of(sites.log_hazards + level, np.sqrt(np.diag(np.linalg.inv(sites.information)))),
        *log_normal_moments(mean - level, variance),
        effects_table(network.attributes, *_effects(field, sites)),
        similarity=similarity,
        site_precision=precision,
        residual=residual,
    )


def _effects(field: Field, sites: Propagation) -> tuple[np.ndarray, np.ndarray]:
    """How the shared part of log speed changes with each contrast, averaged over inspected assets."""
    sample = sites.features[:, :: 1 + sites.features.shape[1] // _EFFECT_ASSETS]
    changes = np.empty((len(field.coding.contrasts), len(sites.weights)))
    for change, (base, other) in zip(changes, contrast_rows(field.coding, sample[2:].T), strict=True):
        bases = [field.basis(features_of(sample[:2].T, values)).mean(axis=0) for values in (base, other)]
        change[:] = bases[1] - bases[0]
    return changes @ sites.weights, np.sqrt(np.sum(changes @ sites.weight_covariance * changes, axis=1))
