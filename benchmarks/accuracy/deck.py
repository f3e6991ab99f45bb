"""The deck model on simulated decks, and against exact enumeration. No real graded deck was available."""

import json
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.measuring import Figure, validation_data
from benchmarks.plain_deck import Truth, reference_case, simulate_inspections
from lifelinemap import DeckModel
from lifelinemap.deck.fit import fit_models, is_clearly_better
from lifelinemap.deck.hazards import panel_hazards
from lifelinemap.deck.likelihood import estimate_log_likelihood
from lifelinemap.deck.study import DeckStudy
from lifelinemap.deck.survey import PANEL_KEYS, Survey, make_survey
from lifelinemap.project.codec import unpack
from lifelinemap.resources import SAMPLES

_UNEVEN = (2000, 2003, 2008, 2012, 2018)
_DECKS = (
    (Truth(), {"spans": 20}, 0.0),
    (Truth((0.05, 0.04), (1.0, 0.6), (0.5, 1.1), 0.3, 0.3, 0.1), {"spans": 12, "years": _UNEVEN}, 0.0),
    (
        Truth((0.05, 0.04), (0.8, -0.5), (0.2, 0.4), 2.0, 0.1, 0.6),
        {"spans": 12, "shape": (6, 6), "years": _UNEVEN},
        0.0,
    ),
    (Truth((0.12, 0.1), (0.6, 0.6), (0.3, 0.7), 0.5, 0.8, 0.2), {"spans": 30, "shape": (5, 2), "years": _UNEVEN}, 0.0),
    (Truth(), {"spans": 10}, 0.25),
    (Truth((0.04, 0.03), (0.9, 0.6), (0.4, 0.8), 0.5, 0.4, 0.2), {"spans": 12, "years": (2000, 2010, 2020)}, 0.0),
)
_WAIC_REPEATS = 4


def measure() -> Iterator[Figure]:
    yield from _reference()
    yield from _recovery()
    yield from _model_choice()
    yield from _sample_town()


def _survey(truth: Truth, seed: int, design: dict, missing: float = 0.0) -> Survey:
    table = simulate_inspections(truth, seed, **design)
    table["grade"] = table["grade"].mask(np.random.default_rng(seed).random(len(table)) < missing)
    return make_survey(table, [str(grade) for grade in range(1, len(truth.hazards) + 2)], ["wheel"])


def _reference() -> Iterator[Figure]:
    values = json.loads((validation_data().parent / "reference" / "deck-small.json").read_text(encoding="utf-8"))
    span, effects = reference_case(values)
    hazards = panel_hazards(span.neighbours, span.design, effects, span.grades[:, :1])[..., 0]
    miss = np.abs(hazards.T - [np.ravel(grid) for grid in values["hazards_before"].values()]).max()
    yield Figure("A small span's hazards", f"within {miss:.0e}", "1e-8", miss < 1e-8, baseline="reference values")
    (estimate, error), exact = (
        estimate_log_likelihood(span, effects, np.random.default_rng(0)),
        values["log_likelihood"],
    )
    yield Figure(
        "Its log-likelihood",
        f"{estimate:.4f} ± {error:.4f}",
        "within two stated errors",
        abs(estimate - exact) < 2 * error,
        baseline=f"enumeration {exact:.4f}",
    )


def _recovery() -> Iterator[Figure]:
    tables = []
    for seed, (truth, design, missing) in enumerate(_DECKS, 100):
        parameters = fit_models(_survey(truth, seed, design, missing), "full", 0)[0].parameters
        tables.append(parameters.assign(truth=parameters.index.map(truth.by_name)))
    found = pd.concat(tables)
    misses = ((found["mean"] - found["truth"]) / found["sd"]).abs()
    yield Figure(
        f"{len(found)} parameters of {len(_DECKS)} surveys, some with uneven intervals or missing grades",
        f"ranges hold {found['truth'].between(found['low'], found['high']).mean():.0%}; largest miss "
        f"{misses.max():.1f} sd; R-hat at most {found['rhat'].max():.3f}",
        "every parameter recovered, R-hat under 1.05",
        misses.max() < 3.5 and found["rhat"].max() < 1.05,
    )


def _model_choice() -> Iterator[Figure]:
    for what, alphas, wanted in (("spreads", (0.4, 0.8), _WAIC_REPEATS), ("does not spread", (0.0, 0.0), 0)):
        gains, clear = [], 0
        for seed in range(200, 200 + _WAIC_REPEATS):
            survey = _survey(Truth((0.06, 0.05), (0.7, 0.5), alphas, 0.5, 0, 0), seed, {"spans": 12, "years": _UNEVEN})
            apart, linked = (fit_models(survey, model, 0)[0] for model in ("independent", "linkage"))
            gains.append(round(apart.waic.total - linked.waic.total))
            clear += is_clearly_better(linked, apart)
        yield Figure(
            f"{_WAIC_REPEATS} surveys of 12 spans where damage {what}",
            f"spreading found in {clear}; WAIC gains {min(gains)} to {max(gains)}",
            f"clear in {wanted}",
            clear == wanted,
        )


def _sample_town() -> Iterator[Figure]:
    study = unpack((SAMPLES / "results" / "decks.zip").read_bytes(), DeckStudy)
    panels = DeckModel().read(SAMPLES / "deck_inspections.csv").survey.panels
    truth = panels.merge(pd.read_csv(SAMPLES / "truth" / "decks.csv", encoding="utf-8"), on=PANEL_KEYS)
    chance = study.probabilities(2035 - study.first_year)[:, -1]
    is_open = study.probabilities(0)[:, -1] < 1
    bands = pd.DataFrame({"said": chance, "was": truth["grade_2035"] == 4})[is_open]
    means = bands.groupby(pd.cut(bands["said"], [-1, 0.1, 0.25, 0.5, 1])).mean()
    yield Figure(
        f"The sample town's {len(bands):,} panels, in four bands: chance of the worst grade in ten years",
        ", ".join(f"{share:.0%}" for share in means["said"]),
        baseline="the truth " + ", ".join(f"{share:.0%}" for share in means["was"]),
    )
