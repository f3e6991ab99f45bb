"""Hide some inspected assets, forecast them as if nobody had looked, and compare with what was found."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lifelinemap.condition.fit import Fit
from lifelinemap.condition.markov import fit_markov
from lifelinemap.condition.methods import fit_network
from lifelinemap.condition.network import FEWEST_PAIRS, Network, Settings
from lifelinemap.condition.outlook import move_on
from lifelinemap.geostat.neighbours import tiles
from lifelinemap.markov.pairs import SHORTEST_AGE_YEARS, Pairs
from lifelinemap.messages import InputError, Message
from lifelinemap.tasks import Progress, run_tasks

MODELS = ("age_alone", "no_kriging", "forecast")

_FOLDS = 5
_AREAS = 20
_MOST_ASSETS = 5000
_SAMPLE_AREA_ASSETS = 700


@dataclass(frozen=True)
class _Fold:
    network: Network
    settings: Settings
    like: Fit
    questions: Pairs
    """One for each hidden asset."""


def validate(network: Network, settings: Settings, fit: Fit, progress: Progress) -> tuple[pd.DataFrame, list[Message]]:
    """One row for each way of holding out (`held_out`: assets or areas) and each `model`, with its `scores`.

    A large network is validated on a few thousand inspected assets, in whole districts.
    """
    rng = np.random.default_rng(settings.seed)
    inspected = np.unique(network.pairs().asset)
    if len(inspected) > _MOST_ASSETS:
        districts = tiles(network.points[inspected], _SAMPLE_AREA_ASSETS)
        chosen = rng.permutation(len(districts))[: _MOST_ASSETS // len(districts[0])]
        inspected = np.sort(inspected[np.concatenate([districts[index] for index in chosen])])
    network = network.of(inspected)
    questions = _questions(network)
    if len(questions) < 3 * FEWEST_PAIRS:
        return pd.DataFrame(), [Message("There are too few inspections to test the forecast on some of them.")]

    splits = {"assets": rng.permutation(len(network)) % _FOLDS}
    if network.has_position.any():
        areas = tiles(network.points, len(network) // _AREAS + 1)
        splits["areas"] = np.empty(len(network), dtype=np.int64)
        for area, fold in zip(areas, rng.permutation(len(areas)) % _FOLDS, strict=True):
            splits["areas"][area] = fold
    like = Fit(fit.hazards, fit.hazard_interval, np.empty(0), np.empty(0), fit.effects, similarity=fit.similarity)
    folds = [
        _Fold(network, settings, like, questions.where(split[questions.asset] == fold))
        for split in splits.values()
        for fold in range(_FOLDS)
    ]
    try:
        answers = run_tasks(_answer, folds, progress, Message("Testing on inspections held back"))
    except InputError as error:
        return pd.DataFrame(), [
            Message("The forecast could not be tested on held-back inspections: {reason}", reason=error.message)
        ]
    rows = []
    for index, held_out in enumerate(splits):
        part = slice(index * _FOLDS, (index + 1) * _FOLDS)
        found = np.concatenate([fold.questions.after for fold in folds[part]])
        for model, chances in zip(MODELS, np.concatenate(answers[part], axis=1), strict=True):
            rows.append({"held_out": held_out, "model": model} | scores(chances, found, network.first_bad_grade))
    return pd.DataFrame(rows), []


def scores(chances: np.ndarray, found: np.ndarray, first_bad: int) -> dict[str, float]:
    """How well grade probabilities match the grades `found` (from 0).

    `rps` is the ranked probability score, lower being better. `auc` judges the ranking: it is the chance that a bad
    asset was given a higher chance of being bad than a sound one. `share_gap` judges the network: it is the largest
    difference between a grade's forecast share and its real one.
    """
    outcome = np.eye(chances.shape[1])[found]
    is_bad, rank = found >= first_bad, pd.Series(chances[:, first_bad:].sum(axis=1)).rank().to_numpy()
    bad, sound = int(is_bad.sum()), int((~is_bad).sum())
    return {
        "count": len(found),
        "rps": float(np.mean(np.cumsum(chances - outcome, axis=1)[:, :-1] ** 2)),
        "auc": float((rank[is_bad].mean() - (bad + 1) / 2) / sound) if bad and sound else np.nan,
        "share_gap": float(np.abs(chances.mean(axis=0) - outcome.mean(axis=0)).max()),
    }


def _questions(network: Network) -> Pairs:
    """Each asset's last grade: from installation where that counts, and otherwise from the inspection before."""
    pairs, last = network.pairs(), network.inspections.where(network.inspections.is_last)
    pairs, new = pairs.where(np.diff(pairs.asset, append=-1) != 0), network.starts_new
    age = np.maximum(last.year - network.install_year, SHORTEST_AGE_YEARS)
    return Pairs(
        pairs.asset,
        np.where(new, 0, pairs.before),
        np.where(new, last.grade, pairs.after),
        np.where(new, age, pairs.years),
    )


def _answer(fold: _Fold) -> np.ndarray:
    """(models, hidden assets, grades)."""
    asked, hidden = fold.questions, np.zeros(len(fold.network), dtype=bool)
    hidden[asked.asset] = True
    shown = fold.network.inspections
    network = replace(fold.network, inspections=shown.where(~hidden[shown.asset]))
    fits = [fit_markov(replace(network, attributes=network.attributes.none())), fit_markov(network)]
    if fold.settings.method == "markov":
        fits.append(fits[-1])
    else:
        fits.append(fit_network(network, fold.settings, like=fold.like, held_out=hidden))
    return np.array([move_on(fit, asked.asset, asked.before, asked.years) for fit in fits])
