"""Imputation on simulated ledgers with a known truth, and on public data with a fifth of one column hidden."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.measuring import Figure, against, validation_data
from lifelinemap.impute.imputation import Settings, impute
from lifelinemap.impute.sampling import Effort
from lifelinemap.io.tables.reading import read_table
from tests.simulated_ledger import COEFFICIENTS, simulate_ledger

SIMULATED = Settings("y", ("smooth", "noisy", "kind"))
BRIEF = Effort(chains=2, warm_up=1, kept=3, doublings=0)


def measure() -> Iterator[Figure]:
    yield from public_data()
    yield from coverage()
    yield from priors()


def coverage(ledgers: int = 100) -> Iterator[Figure]:
    estimates, held, cells, chances = [], [], {"y": [], "smooth": [], "noisy": []}, []
    for seed in range(ledgers):
        points, truth, frame = simulate_ledger(300, seed)
        result = impute(frame, points, replace(SIMULATED, effort=BRIEF), seed)
        by_name = {each.name: each for each in result.coefficients}
        estimates.append([by_name[name].mean for name in COEFFICIENTS])
        held.append([by_name[name].low <= true <= by_name[name].high for name, true in COEFFICIENTS.items()])
        for each in result.filled:
            hidden = truth[each.name].to_numpy()[each.rows]
            if each.labels:
                chances += zip(each.class_probability, np.array(each.labels)[each.estimate] == hidden, strict=True)
            else:
                low, high = np.percentile(each.draws, [5, 95], axis=0)
                cells[each.name] += list((low <= hidden) & (hidden <= high))
    yield Figure(
        f"{ledgers} simulated ledgers, a fifth blank: coefficients",
        ", ".join(f"{mean:.2f}" for mean in np.mean(estimates, axis=0)) + f"; ranges hold {np.mean(held):.0%}",
        "85–95%",
        0.85 <= np.mean(held) <= 0.95,
        baseline="the truth " + ", ".join(f"{true:g}" for true in COEFFICIENTS.values()),
    )
    covered = [float(np.mean(inside)) for inside in cells.values()]
    is_met = all(0.85 <= each <= 0.95 for each in covered)
    yield Figure("Their filled numbers", f"ranges hold {np.mean(covered):.0%}", "85–95%", is_met)
    stated, right = np.mean(chances, axis=0)
    yield Figure("Their filled classes", f"{right:.0%} right", baseline=f"the stated chance {stated:.0%}")


def priors(ledgers: int = 25) -> Iterator[Figure]:
    """One column at a time has blanks, so that no other column's prior shares in its error."""
    for name, kind in (("smooth", "smooth"), ("noisy", "patternless")):
        squares, kriged = {prior: [] for prior in ("flat", "normal", "kriging", "auto")}, 0
        for seed in range(1000, 1000 + ledgers):
            points, truth, holed = simulate_ledger(100, seed, blank_share=0.3, noisy_nugget=1.0)
            for prior, errors in squares.items():
                settings = replace(SIMULATED, prior=prior, effort=BRIEF)
                result = impute(truth.assign(**{name: holed[name]}), points, settings, seed)
                errors += list((result.filled[0].estimate - truth[name][holed[name].isna()]) ** 2)
            kriged += result.priors[name] == "kriging"
        rmse = {prior: float(np.sqrt(np.mean(errors))) for prior, errors in squares.items()}
        others = ", ".join(f"`{prior}` {error:.2f}" for prior, error in rmse.items() if prior != "auto")
        target, is_met = "auto avoids kriging", kriged <= 0.2 * ledgers
        if name == "smooth":
            target, is_met = "kriging helps", max(rmse["kriging"], rmse["auto"]) < rmse["normal"]
        result = f"`auto` {rmse['auto']:.2f}; it kriged {kriged}"
        yield Figure(f"{ledgers} simulated {kind} columns, by prior", result, target, is_met, baseline=others)


def public_data() -> Iterator[Figure]:
    data = validation_data()
    pipes = pd.read_csv(data / "sewers-germany" / "pipes.csv")
    points, attributes = pipes[["easting", "northing"]].to_numpy(), ("material", "system", "diameter_mm", "length_m")
    as_response, as_column = Settings("install_year", attributes), Settings("length_m", ("install_year", *attributes))
    yield hide_a_fifth("German sewers' years, as the response", pipes, points, "install_year", as_response, 0.75)
    yield hide_a_fifth("German sewers' years, as a column", pipes, points, "install_year", as_column, 0.75)
    houses = pd.read_csv(data / "geostat" / "baltimore.csv")
    settings = Settings("PRICE", tuple(houses.columns.drop(["STATION", "PRICE", "X", "Y"])))
    yield hide_a_fifth("Baltimore's house prices", houses, houses[["X", "Y"]].to_numpy(), "PRICE", settings)
    soil = pd.read_csv(data / "geostat" / "meuse.csv")
    settings = Settings("zinc", ("elev", "dist", "om", "ffreq", "soil"), categories=("ffreq", "soil"))
    yield hide_a_fifth("Meuse's zinc", soil, soil[["x", "y"]].to_numpy(), "zinc", settings)
    settings = Settings("diameter_mm", ("material", "install_year", "length_m"))
    storm = read_table(data / "sewers-canada" / "peterborough_storm.geojson", needs=("position", *settings.names))
    yield hide_a_fifth("Peterborough's materials", storm.frame, storm.points, "material", settings)


def hide_a_fifth(
    case: str, frame: pd.DataFrame, points: np.ndarray, name: str, settings: Settings, target: float | None = None
) -> Figure:
    """Three random fifths in turn. The peer gets the same columns, and the coordinates too."""
    known, errors = np.flatnonzero(frame[name].notna()), []
    for seed in range(3):
        hidden = np.sort(np.random.default_rng(seed).choice(known, len(known) // 5, replace=False))
        masked = frame[settings.names].assign(**{name: frame[name].mask(frame.index.isin(hidden))})
        filled = next(each for each in impute(masked, points, settings, seed).filled if each.name == name)
        guesses = filled.put(masked[name], filled.estimate), iterative_imputer(masked, points, name, settings)
        truth = frame[name].iloc[hidden]
        errors.append(
            [
                np.mean(each.iloc[hidden] != truth if filled.labels else (each.iloc[hidden] - truth) ** 2)
                for each in guesses
            ]
        )
    ours, theirs = np.mean(errors, axis=0) ** (1 if filled.labels else 0.5)
    return Figure(
        case,
        f"{ours:.3g}: {against(ours, theirs)}",
        f"at most {target}" if target else "",
        bool(ours / theirs <= target) if target else None,
        baseline=f"{theirs:.3g}",
    )


def iterative_imputer(masked: pd.DataFrame, points: np.ndarray, name: str, settings: Settings) -> pd.Series:
    """Classes go in as indicators, and the largest filled indicator names the class."""
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer

    parts = {"position": pd.DataFrame(points)}
    for column, cells in masked.items():
        is_number = cells.dtype.kind in "fiu" and column not in settings.categories
        parts[column] = cells.to_frame() if is_number else pd.get_dummies(cells, dtype=float).mask(cells.isna(), axis=0)
    wide = pd.concat(parts, axis=1).astype(float)
    centre, spread = wide.mean(), wide.std()
    wide[:] = IterativeImputer(random_state=0).fit_transform(((wide - centre) / spread).to_numpy())
    own = (wide * spread + centre)[name]
    return own.iloc[:, 0] if own.shape[1] == 1 else own.idxmax(axis=1)
