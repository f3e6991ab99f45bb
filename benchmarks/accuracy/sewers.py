"""The condition forecast on simulated networks, on the sample town, and on public registers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.measuring import Figure, validation_data
from benchmarks.synthetic_sewers import GRADES, HAZARDS, simulate
from lifelinemap import forecast_condition
from lifelinemap.condition.forecast import make_forecast
from lifelinemap.condition.network import Settings
from lifelinemap.condition.totals import bad_range
from lifelinemap.condition.validation import scores
from lifelinemap.resources import SAMPLES

_NETWORKS = 60
_VISITS = (2000.0, 2010.0, 2020.0)


def measure() -> Iterator[Figure]:
    yield from _germany()
    yield from _what_kriging_adds()
    yield from _sample_town()
    yield from _simulated("mixed", "gamma speeds of variance 0.4, three visits", gamma_variance=0.4, visits=_VISITS)
    yield from _simulated("kriging", "a field of sd 0.6, three visits", field_sd=0.6, visits=_VISITS)
    yield from _simulated("joint", "a field of sd 0.6, one visit", field_sd=0.6)


def _germany() -> Iterator[Figure]:
    from sklearn.ensemble import RandomForestClassifier

    folder = validation_data() / "sewers-germany"
    pipes, answers = pd.read_csv(folder / "pipes.csv"), pd.read_csv(folder / "answers.csv")
    rows, truth = pd.Index(pipes["id"]).get_indexer(answers["id"]), answers["grade"].to_numpy(int) - 1
    known, features = pipes["grade"].notna(), pd.get_dummies(pipes.drop(columns=["id", "inspected", "grade"]))
    forest = RandomForestClassifier(500, min_samples_leaf=3, random_state=0).fit(features[known], pipes["grade"][known])
    peer = scores(forest.predict_proba(features.iloc[rows]), truth, 4)
    found = {}
    for method in ("joint", "kriging", "mixed", "markov"):
        table = forecast_condition(folder / "pipes.csv", year=2020, method=method, validate=False).table
        found[method] = scores(table.filter(regex="^p_").to_numpy()[rows], truth, 4)
    ours = found.pop("joint")
    yield Figure(
        "German sewers, 1,142 held-back grades, default settings: ranked probability score (RPS) and AUC",
        f"RPS {ours['rps']:.4f}, AUC {ours['auc']:.3f}; "
        f"a random forest with coordinates {peer['rps']:.4f}, {peer['auc']:.3f}",
        "RPS ≤ 0.102",
        ours["rps"] <= 0.102,
    )
    gap = ours["share_gap"]
    yield Figure("The same: largest error in a grade's share", f"{gap:.3f}", "≤ 0.03", gap <= 0.03)
    yield Figure(
        "The same, other methods: RPS", ", ".join(f"`{name}` {each['rps']:.3f}" for name, each in found.items())
    )


def _what_kriging_adds() -> Iterator[Figure]:
    data = validation_data()
    maryland = {"inspections": data / "bridges-maryland" / "inspections.csv", "covariates": ["daily_traffic"]}
    for name, path, options in (
        ("German sewers", "sewers-germany/pipes.csv", {}),
        ("White Rock sewers", "sewers-canada/whiterock_sanitary.geojson", {}),
        ("Yamaguchi bridges", "bridges-yamaguchi/bridges.csv", {}),
        ("Maryland bridges, from installation", "bridges-maryland/bridges.csv", maryland),
        (
            "Maryland bridges, from the inspection before",
            "bridges-maryland/bridges.csv",
            maryland | {"install_grade": False},
        ),
    ):
        validation = forecast_condition(data / path, year=2030, **options).summary["validation"]
        parts = [
            f"{held_out} hidden: " + " / ".join(f"{each['rps']:.4f}" for each in models.values())
            for held_out, models in validation.items()
        ]
        gap = validation["assets"]["forecast"]["share_gap"]
        what = f"{name}, five folds: RPS of age alone / no kriging / `joint`"
        yield Figure(what, f"{'; '.join(parts)}; shares within {gap:.3f}")


def _sample_town() -> Iterator[Figure]:
    truth, found = pd.read_csv(SAMPLES / "truth" / "sewers.csv")["grade_2045"].to_numpy() - 1, []
    for label, options in (("`markov`", {"method": "markov"}), ("`joint`", {}), ("with `--impute`", {"impute": True})):
        table = forecast_condition(
            SAMPLES / "sewers.gpkg", inspections=SAMPLES / "sewer_inspections.csv", year=2045, validate=False, **options
        ).table
        hidden = ~table["is_inspected"].to_numpy()
        each = scores(table.filter(regex="^p_").to_numpy()[hidden], truth[hidden], 3)
        found.append(f"{label} {each['rps']:.4f} ({each['share_gap']:.3f})")
    what = "Synthetic sample town, uninspected pipes against their true grades in 2045: RPS (largest error in a share)"
    yield Figure(what, ", ".join(found))


def _simulated(method: str, case: str, **truth: object) -> Iterator[Figure]:
    speeds, hazards, correlations, totals = [], [], [], {2040: [], 2070: []}
    for seed in range(100, 100 + _NETWORKS):
        sewers = simulate(2500, seed, **truth)
        settings = Settings(method, ("material",))
        forecast = make_forecast([sewers.assets], sewers.records, GRADES, settings, validation=False)
        fit, size = forecast.fit, np.ones(len(sewers.speed))
        # Only hazard × speed can be known, so the truth is put on the scale that each method uses.
        scale = {"mixed": 1.0, "kriging": sewers.speed.mean(), "joint": np.exp(np.log(sewers.speed).mean())}[method]
        speed, (low, high) = sewers.speed / scale, fit.hazard_interval
        speeds.append(np.mean((fit.speed_quantile(0.05) < speed) & (speed < fit.speed_quantile(0.95))))
        hazards.append(np.mean((low < HAZARDS * scale) & (HAZARDS * scale < high)))
        correlations.append(np.corrcoef(np.log(fit.speed), np.log(speed))[0, 1])
        for year, held in totals.items():
            low, high = bad_range(forecast, size, forecast.probabilities(year)[:, 3:].sum(axis=1), year)
            held.append(low < np.sum(sewers.grades_in(year) >= 3) < high)
    covered = np.mean([speeds, hazards], axis=1)
    yield Figure(
        f"`{method}` on {_NETWORKS} simulated networks of 2,500 pipes, 30% inspected, {case}: cover of 90% intervals",
        f"speeds {covered[0]:.0%} (correlation with the truth {np.mean(correlations):.2f}); hazards {covered[1]:.0%}; "
        f"the bad total {', '.join(f'in {year} {np.mean(held):.0%}' for year, held in totals.items())}",
        "speeds and hazards 85–95%",
        bool(np.all((covered >= 0.85) & (covered <= 0.95))),
    )
