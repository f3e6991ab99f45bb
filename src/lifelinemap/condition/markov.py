"""The `markov` method: covariates act on each grade's hazard, and assets that look alike age alike."""

import numpy as np
import pandas as pd

from lifelinemap.condition.fit import Fit, contrast_rows, effects_table, interval_of, term_names
from lifelinemap.condition.network import Network
from lifelinemap.markov.likelihood import HazardFit, fit_hazards
from lifelinemap.messages import Message

_PIECE = 50_000


def fit_markov(network: Network) -> Fit:
    """Maximum likelihood. An asset's speed is the life of an average asset over its own."""
    pairs, attributes = network.pairs(), network.attributes
    found = fit_hazards(pairs, attributes.design(attributes.values[pairs.asset]), len(network.grades))
    errors = np.sqrt(np.diag(found.covariance)).reshape(found.coefficients.shape)
    _, typical_log_life, typical_slope = _life(found, np.zeros((1, len(attributes.terms))))

    hazards, speed, speed_sd = np.empty((len(network), len(errors))), np.empty(len(network)), np.empty(len(network))
    for start in range(0, len(network), _PIECE):
        rows = slice(start, start + _PIECE)
        hazards[rows], log_life, slope = _life(found, attributes.design(attributes.values[rows]))
        speed[rows] = np.exp(typical_log_life - log_life)
        speed_sd[rows] = speed[rows] * _error(found, typical_slope - slope)

    log_factors, log_sds = [], []
    for base, other in contrast_rows(attributes, np.zeros((1, len(attributes.names)))):
        _, log_life, slope = _life(found, attributes.design(np.vstack([base, other])))
        log_factors.append(log_life[0] - log_life[1])
        log_sds.append(_error(found, slope[:1] - slope[1:])[0])

    terms = ["log_hazard", *term_names(attributes)]
    names = [f"grade_{grade + 1}:{term}" for grade in range(len(errors)) for term in terms]
    return Fit(
        np.exp(found.coefficients[:, 0]),
        interval_of(found.coefficients[:, 0], errors[:, 0]),
        speed,
        speed_sd,
        effects_table(attributes, np.array(log_factors), np.array(log_sds)),
        asset_hazards=hazards,
        details={"log_likelihood": found.log_likelihood},
        parameters=pd.DataFrame({"name": names, "mean": found.coefficients.ravel(), "sd": errors.ravel()}),
        notes=_shrinkage_notes(found, network.grades, terms[1:]),
    )


def _life(found: HazardFit, covariates: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's hazards, its log life Σ 1/λᵢ, and the gradient of that in the coefficients."""
    design = np.column_stack([np.ones(len(covariates)), covariates])
    stays = np.exp(-design @ found.coefficients.T)
    life = stays.sum(axis=1)
    slope = -(stays / life[:, None])[:, :, None] * design[:, None, :]
    return 1 / stays, np.log(life), slope.reshape(len(design), -1)


def _error(found: HazardFit, slope: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(np.sum(slope @ found.covariance * slope, axis=1), 0))


def _shrinkage_notes(found: HazardFit, grades: tuple[str, ...], terms: list[str]) -> tuple[Message, ...]:
    notes = [
        Message("The inspections say little about the years spent in grade {grade}.", grade=grades[grade])
        for grade in np.flatnonzero(found.shrunk[:, 0])
    ]
    if loose := [terms[index] for index in np.flatnonzero(found.shrunk[:, 1:].any(axis=0))]:
        notes.append(
            Message(
                "Too few assets change grade to measure every effect of {terms}. Those were drawn towards no effect.",
                terms=", ".join(loose),
            )
        )
    return tuple(notes)
