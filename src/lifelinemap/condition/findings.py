"""A forecast in plain words, and as a summary for scripts."""

from typing import Any

import numpy as np

from lifelinemap.condition.forecast import Forecast
from lifelinemap.condition.network import Network
from lifelinemap.messages import Message

_LONG_YEARS = 10
_CLEAR_DIFFERENCE = 0.3  # standardised mean difference


def bad_grades(network: Network) -> Message:
    """Such as "grade 4 or 5"."""
    bad = network.grades[network.first_bad_grade :]
    if len(bad) == 1:
        return Message("grade {grade}", grade=bad[0])
    if len(bad) == 2:
        return Message("grade {first} or {second}", first=bad[0], second=bad[1])
    return Message("grade {grade} or worse", grade=bad[0])


def total_words(forecast: Forecast, year: float, repairs: bool, shares: tuple[float, float, float]) -> Message:
    """`shares` are the expected share of assets in a bad grade, and its range."""
    network = forecast.network
    # Rounded outwards, so that a large network's range does not shrink to one number.
    share, low, high = shares[0], np.floor(100 * shares[1]) / 100, np.ceil(100 * shares[2]) / 100
    values: dict[str, Any] = {"share": share, "low": float(low), "high": float(high), "grades": bad_grades(network)}
    if not network.shows_ageing:
        return Message("At the survey, {share:.0%} were in {grades} (likely {low:.0%} to {high:.0%}).", **values)
    if repairs and forecast.fit.continuing is not None:
        return Message(
            "In {year:g}, if we carry on as before, {share:.0%} are expected to be in {grades} (likely {low:.0%} to "
            "{high:.0%}).",
            year=year,
            **values,
        )
    return Message(
        "In {year:g}, if we do nothing, {share:.0%} are expected to be in {grades} (likely {low:.0%} to {high:.0%}).",
        year=year,
        **values,
    )


def cautions(forecast: Forecast, year: float) -> list[Message]:
    """What belongs right beside a total for `year`."""
    network, found, said = forecast.network, forecast.network.inspections, []
    if not network.shows_ageing:
        said.append(
            Message(
                "With no installation years and no repeated inspections, ageing cannot be measured. Every year shows "
                "the condition at the survey, about {year:.0f}: this is not a forecast.",
                year=np.floor(network.survey_year),
            )
        )
    elif year - found.year.max() >= _LONG_YEARS and len(found.asset) <= 1.5 * found.is_last.sum():
        said.append(
            Message(
                "Most inspected assets were seen only once, which cannot tell ageing from better building in later "
                "years, nor see past repairs. Take a forecast this far ahead as a guide: it may be too hopeful."
            )
        )
    if differences := _how_the_inspected_differ(network):
        said.append(
            Message(
                "The inspected assets are unlike the others: {differences}. The forecast allows for that, but if they "
                "were chosen because they seemed to be failing, this total is too high.",
                differences=differences,
            )
        )
    return said


def process_notes(forecast: Forecast, repairs: bool) -> list[Message]:
    """What was made of misgrading, repairs and rehabilitation."""
    network, fit, notes = forecast.network, forecast.fit, []
    if fit.process is not None and fit.process.misgrading_odds.any():
        notes.append(
            Message(
                "Repeated inspections show that about {share:.0%} of grades are recorded one step off, and that "
                "{rate:.1%} of assets in the worst grade are repaired in a year. The forecast is of the true grade.",
                share=1 - np.diag(fit.emission)[network.inspections.grade].mean(),
                rate=-np.expm1(-(fit.continuing or fit.process).repair_rates[-1]),
            )
        )
    if count := int(np.sum(network.rehab_year > network.install_year)):
        notes.append(
            Message(
                "Assets with a recorded rehabilitation: {count:,}. How much one helps is learned from the inspections "
                "after it. To carry on as before is to repeat their recent rate, on assets in the worse grades.",
                count=count,
            )
        )
    if count := int(network.inspections.is_reactive.sum()):
        notes.append(
            Message("Inspections made because an asset was failing, used for that asset only: {count:,}.", count=count)
        )
    if repairs and fit.continuing is None:
        notes.append(Message("The records show no repairs, so to carry on as before is the same as to do nothing."))
    return notes


def year_notes(forecast: Forecast, year: float) -> list[Message]:
    network = forecast.network
    if count := int((network.install_year > year).sum()) * (network.has_years and network.shows_ageing):
        return [Message("Assets installed after {year:g}, shown as new: {count:,}.", year=year, count=count)]
    return []


def summarise(forecast: Forecast) -> dict[str, Any]:
    """All that does not depend on the year."""
    fit, network = forecast.fit, forecast.network
    validation: dict[str, dict[str, Any]] = {}
    for (held_out, model), row in forecast.scores.to_dict("index").items():
        validation.setdefault(held_out, {})[model] = row
    stages = slice(None if network.shows_ageing else 0)
    summary = {
        "method": forecast.settings.method,
        "grades": list(network.grades),
        "bad_grade": network.grades[network.first_bad_grade],
        "assets": len(network),
        "inspected": int(network.is_inspected.sum()),
        "covariates": list(dict.fromkeys([*network.attributes.names, *fit.importance])),
        "completed_tables": len(forecast.members),
        "hazard_per_year": fit.hazards[stages].tolist(),
        "hazard_interval": fit.hazard_interval.T[stages].tolist(),
        "years_per_grade": (1 / fit.hazards[stages]).tolist(),
        "effects": fit.effects.to_dict("records"),
        "covariance": _covariance(forecast),
        "validation": validation,
        **fit.details,
    }
    if fit.process is not None:
        summary["importance"], summary["misgrading"] = fit.importance, fit.emission.tolist()
        summary["repair_rate_per_year"] = [0.0, *(fit.continuing or fit.process).repair_rates.tolist()]
    if fit.parameters is not None:
        summary["parameters"] = fit.parameters.set_index("name").to_dict("index")
    return summary


def _how_the_inspected_differ(network: Network) -> Message | None:
    """The largest standardised mean difference from the uninspected assets, if it is large and no accident."""
    seen, attributes = network.routine.is_inspected, network.attributes
    unseen = ~network.is_inspected
    if unseen.sum() < max(10, 0.05 * len(network)):
        return None
    columns = [network.install_year * network.has_years, *attributes.design(attributes.values).T]
    gaps = [
        (x[seen].mean() - x[unseen].mean()) / max(np.sqrt((x[seen].var() + x[unseen].var()) / 2), 1e-9) for x in columns
    ]
    largest = int(np.argmax(np.abs(gaps)))
    if abs(gaps[largest]) < max(_CLEAR_DIFFERENCE, 3.5 * np.sqrt(1 / seen.sum() + 1 / unseen.sum())):
        return None
    name = attributes.names[attributes.terms[largest - 1, 0]] if largest else "install_year"
    if name != "install_year":
        return Message("they differ most in {name}", name=name)
    years = network.install_year[unseen].mean() - network.install_year[seen].mean()
    if years > 0:
        return Message("they are {years:.0f} years older on average", years=years)
    return Message("they are {years:.0f} years younger on average", years=-years)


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
