"""A forecast in plain words, and as a summary for scripts."""

from typing import Any

import numpy as np
import pandas as pd

from lifelinemap.condition.forecast import Forecast
from lifelinemap.condition.network import Network
from lifelinemap.messages import Message

_LONG_YEARS = 15
_CLEAR_GAIN = 0.01


def bad_grades(network: Network) -> Message:
    """Such as "grade 4 or 5"."""
    bad = network.grades[network.first_bad_grade :]
    if len(bad) == 1:
        return Message("grade {grade}", grade=bad[0])
    return Message("grade {first} or {second}", first=bad[0], second=bad[1])


def headline(forecast: Forecast, year: float, table: pd.DataFrame) -> tuple[Message, ...]:
    network = forecast.network
    shares = _shares(table)
    return (
        Message(
            "Forecast for {count:,} assets, {inspected:,} of them inspected, by the {method} method.",
            count=len(network),
            inspected=int(network.is_inspected.sum()),
            method=forecast.settings.method,
        ),
        Message(
            "In {year:g}, {share:.0%} are expected to be in {grades}.",
            year=year,
            share=shares[network.first_bad_grade :].sum(),
            grades=bad_grades(network),
        ),
        *validation_words(forecast),
    )


def validation_words(forecast: Forecast) -> list[Message]:
    """What the test on held-back inspections showed, flattering or not."""
    if forecast.validation.empty:
        return []
    scores = forecast.validation.set_index(["held_out", "model"])
    ours, by_age = scores.loc["assets", "forecast"], scores.loc["assets", "age_alone"]
    words = []
    if np.isfinite(ours["auc"]):
        words.append(
            Message(
                "Tested on {count:,} assets whose grades were hidden: of one in {grades} and one in a better grade, it "
                "picks out the worse {ours:.0%} of the time. Age alone manages {age:.0%}.",
                count=int(ours["count"]),
                grades=bad_grades(forecast.network),
                ours=ours["auc"],
                age=by_age["auc"],
            )
        )
    words.append(
        Message(
            "Each grade's share of the hidden assets was right to within {points:.1f} percentage points.",
            points=100 * ours["share_gap"],
        )
    )
    if forecast.settings.method not in ("joint", "kriging") or "areas" not in scores.index:
        return words
    near, far = (
        1 - scores.loc[(held_out, "forecast"), "rps"] / scores.loc[(held_out, "no_kriging"), "rps"]
        for held_out in ("assets", "areas")
    )
    if near < _CLEAR_GAIN:
        words.append(Message("Neighbours add nothing here: the assets' age and attributes forecast as well alone."))
    elif far < _CLEAR_GAIN:
        words.append(
            Message(
                "Neighbours cut the error by {near:.0%} near inspected assets, but add nothing where a whole area is "
                "uninspected.",
                near=near,
            )
        )
    else:
        words.append(
            Message(
                "Neighbours cut the error by {near:.0%} near inspected assets, and by {far:.0%} where a whole area is "
                "uninspected.",
                near=near,
                far=far,
            )
        )
    return words


def long_range_caution(forecast: Forecast, year: float) -> Message | None:
    """For a year well past the inspections, when few assets were seen twice."""
    found = forecast.network.inspections
    if year - found.year.max() < _LONG_YEARS or len(found.asset) > 1.5 * found.is_last.sum():
        return None
    return Message(
        "Most inspected assets were seen only once, which cannot tell ageing from better building in later years. "
        "Take a forecast this far ahead as a guide."
    )


def year_notes(forecast: Forecast, year: float) -> list[Message]:
    notes = []
    if count := int((forecast.network.install_year > year).sum()):
        notes.append(Message("Assets installed after {year:g}, shown as new: {count:,}.", year=year, count=count))
    if caution := long_range_caution(forecast, year):
        notes.append(caution)
    return notes


def summarise(forecast: Forecast, year: float, table: pd.DataFrame) -> dict[str, Any]:
    fit, network = forecast.fit, forecast.network
    validation: dict[str, dict[str, Any]] = {}
    for row in forecast.validation.to_dict("records"):
        validation.setdefault(row.pop("held_out"), {})[row.pop("model")] = row
    summary = {
        "method": forecast.settings.method,
        "year": year,
        "grades": list(network.grades),
        "assets": len(network),
        "inspected": int(network.is_inspected.sum()),
        "covariates": list(network.attributes.names),
        "completed_tables": len(forecast.members),
        "hazard_per_year": fit.hazards.tolist(),
        "hazard_interval": fit.hazard_interval.T.tolist(),
        "years_per_grade": (1 / fit.hazards).tolist(),
        "shares": _shares(table).tolist(),
        "effects": fit.effects.to_dict("records"),
        "covariance": _covariance(forecast),
        "validation": validation,
        **fit.details,
    }
    if fit.parameters is not None:
        summary["parameters"] = fit.parameters.set_index("name").to_dict("index")
    return summary


def _shares(table: pd.DataFrame) -> np.ndarray:
    return table.filter(regex=r"^p_\d+$").mean().to_numpy()


def _covariance(forecast: Forecast) -> dict[str, Any] | None:
    """Of log speed. For `joint` the first four keys describe the part that goes by distance alone."""
    variogram, similarity, names = forecast.fit.variogram, forecast.fit.similarity, forecast.network.attributes.names
    if similarity is None:
        return None
    if variogram is not None:
        return {"model": variogram.model, "range": variogram.range, "sill": variogram.sill, "nugget": similarity.own}
    cohort_rates, kind_rates = (
        dict(zip(names, rates.tolist(), strict=True)) for rates in (similarity.cohort_rates, similarity.kind_rates)
    )
    return {
        "model": "exponential",
        "range": similarity.ground_range_m,
        "sill": similarity.ground,
        "nugget": similarity.own,
        "cohort": {"range": similarity.cohort_range_m, "sill": similarity.cohort, "rates": cohort_rates},
        "kind": {"sill": similarity.kind, "rates": kind_rates},
    }
