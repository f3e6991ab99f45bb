"""The condition forecast on simulated networks, on the sample town, and on public registers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.measuring import Figure, against, validation_data
from benchmarks.public_registers import REGISTERS, against_forest, graded, maryland_next_survey
from benchmarks.synthetic_sewers import GRADES, HAZARDS, regraded, simulate
from lifelinemap import forecast_condition
from lifelinemap.condition.forecast import make_forecast
from lifelinemap.condition.network import Settings
from lifelinemap.condition.totals import bad_range
from lifelinemap.condition.validation import scores
from lifelinemap.resources import SAMPLES

_NETWORKS, _PIPES = 40, 1500
_VISITS = (2000.0, 2010.0, 2020.0)
_YEARS = (2040, 2065)


def measure() -> Iterator[Figure]:
    yield from _against_forest()
    yield from _maryland()
    yield from _germany()
    yield from _sample_town()
    yield _simulated("joint", "one visit", field_sd=0.6)
    yield _simulated("joint", "revisits, misgrading, repairs", field_sd=0.6, visits=_VISITS, is_noisy=True)
    yield _simulated("mixed", "three visits", gamma_variance=0.4, visits=_VISITS)
    yield _simulated("kriging", "three visits", field_sd=0.6, visits=_VISITS)


def _against_forest() -> Iterator[Figure]:
    ratios = []
    for name in REGISTERS:
        count = len(graded(name))
        splits = 2 if count > 1000 else 10
        ours, theirs = against_forest(name, splits)
        ratios.append(ours / theirs)
        result, forest = f"{ours:.4f}: {against(ours, theirs)}", f"forest {theirs:.4f}"
        yield Figure(f"{name} ({count:,})", result, "≤ 1.02", ratios[-1] <= 1.02, baseline=forest)
    mean = float(np.mean(ratios))
    yield Figure("Their mean", against(mean, 1, 1), "≤ 0.98", mean <= 0.98, ("0.95", mean <= 0.95))


def _maryland() -> Iterator[Figure]:
    ours, counted = maryland_next_survey()
    yield Figure(
        f"Maryland bridges ({ours['count']:,})",
        f"{ours['rps']:.4f}: {against(ours['rps'], counted['rps'])}",
        "≤ the matrix's",
        ours["rps"] <= counted["rps"],
        baseline=f"matrix {counted['rps']:.4f}",
    )
    yield Figure(
        f"Maryland's {ours['found_bad']} bad bridges",
        f"{ours['expected_bad']:.0f} expected",
        "within 15%",
        abs(ours["expected_bad"] / ours["found_bad"] - 1) <= 0.15,
        baseline=f"matrix {counted['expected_bad']:.0f}",
    )


def _germany() -> Iterator[Figure]:
    folder = validation_data() / "sewers-germany"
    pipes, answers = pd.read_csv(folder / "pipes.csv"), pd.read_csv(folder / "answers.csv")
    rows, truth = pd.Index(pipes["id"]).get_indexer(answers["id"]), answers["grade"].to_numpy(int) - 1
    found = {}
    for method in ("joint", "kriging", "mixed", "markov"):
        table = forecast_condition(folder / "pipes.csv", year=2020, method=method, validate=False).table
        found[method] = scores(table.filter(regex="^p_").to_numpy()[rows], truth, 4)["rps"]
    ours = found.pop("joint")
    others = ", ".join(f"`{name}` {rps:.3f}" for name, rps in found.items())
    yield Figure("German sewers, half hidden", f"{ours:.3f}", "≤ 0.102", ours <= 0.102, baseline=others)


def _sample_town() -> Iterator[Figure]:
    truth, found = pd.read_csv(SAMPLES / "truth" / "sewers.csv")["grade_2045"].to_numpy() - 1, []
    for method in ("joint", "markov"):
        files = {"assets": SAMPLES / "sewers.gpkg", "inspections": SAMPLES / "sewer_inspections.csv"}
        table = forecast_condition(**files, year=2045, method=method, validate=False).table
        hidden = ~table["is_inspected"].to_numpy()
        rps = scores(table.filter(regex="^p_").to_numpy()[hidden], truth[hidden], 3)["rps"]
        found.append(f"{rps:.3f}")
    yield Figure("The sample town's uninspected pipes in 2045", found[0], baseline=f"`markov` {found[1]}")


def _simulated(method: str, case: str, is_noisy: bool = False, **truth: object) -> Figure:
    speeds, hazards, totals = [], [], {year: [] for year in _YEARS}
    for seed in range(100, 100 + _NETWORKS):
        sewers = simulate(_PIPES, seed, **truth)
        records, futures = sewers.records, {("none", year): sewers.grades_in(year) for year in _YEARS}
        if is_noisy:
            records, futures = regraded(sewers, seed, _VISITS[seed % 2 :], _YEARS)
        forecast = make_forecast([sewers.assets], records, GRADES, Settings(method, ("material",)), validation=False)
        fit = forecast.fit
        # Only hazard × speed can be known, so the truth is put on the scale that each method uses.
        scale = {"mixed": 1.0, "kriging": sewers.speed.mean(), "joint": np.exp(np.log(sewers.speed).mean())}[method]
        speed, (low, high) = sewers.speed / scale, fit.hazard_interval
        speeds.append(np.mean((fit.speed_quantile(0.05) < speed) & (speed < fit.speed_quantile(0.95))))
        hazards.append(np.mean((low < HAZARDS * scale) & (HAZARDS * scale < high)))
        for (repairs, year), grades in futures.items():
            chance = forecast.probabilities(year, repairs == "continue")[:, 3:].sum(axis=1)
            low, high = bad_range(forecast, np.ones(_PIPES), chance, year, repairs == "continue")
            totals[year].append(low < np.sum(grades >= 3) < high)
    covered = np.array([np.mean(each) for each in (speeds, hazards, *totals.values())])
    return Figure(
        f"Simulated, `{method}`, {case}",
        "speeds {:.0%}; hazards {:.0%}; totals {:.0%}, {:.0%}".format(*covered),
        "85–95%",
        bool(np.all((covered >= 0.85) & (covered <= 0.95))),
    )
