"""The page's numbers as sentences and short tables, for the screen and the report alike."""

import pandas as pd

from lifelinemap.condition.findings import bad_grades
from lifelinemap.condition.forecast import Forecast
from lifelinemap.condition.totals import bad_range
from lifelinemap.markov.transition import transition_matrix
from lifelinemap.messages import Message
from lifelinemap_app.kit.markup import Stat, likely, percent
from lifelinemap_app.language import t
from lifelinemap_app.pages.sewers.budget import Comparison
from lifelinemap_app.pages.sewers.state import Situation

METHOD_NAMES = {
    "joint": Message("Joint: attributes and neighbours together"),
    "kriging": Message("Two-step regression kriging"),
    "mixed": Message("Mixed Markov: a speed for each, no map"),
    "markov": Message("Markov: age and attributes only"),
}
_ATTRIBUTE_NAMES = {
    "material": Message("Material"),
    "diameter_mm": Message("Diameter (mm)"),
    "length_m": Message("Length (m)"),
    "install_year": Message("Year installed"),
    "district": Message("District"),
    "consequence": Message("Consequence"),
}
_MODEL_NAMES = {
    "age_alone": Message("Age alone"),
    "no_kriging": Message("Without neighbours"),
    "forecast": Message("This forecast"),
}
_LONGEST_YEARS = 150


def attribute_name(column: str) -> str:
    return t(_ATTRIBUTE_NAMES[column]) if column in _ATTRIBUTE_NAMES else column


def amount(situation: Situation, size: float) -> str:
    return t("{km} km", km=_figure(situation, size)) if situation.has_length else _figure(situation, size)


def _figure(situation: Situation, size: float) -> str:
    return f"{size / 1000:,.{0 if size >= 1e4 else 1}f}" if situation.has_length else f"{size:,.0f}"


def years_text(years: float) -> str:
    """No inspection record can tell 200 years from 900."""
    return t("over {years}", years=_LONGEST_YEARS) if years > _LONGEST_YEARS else f"{years:.0f}"


def bad_amount(situation: Situation, year: int) -> float:
    return float(situation.size @ situation.table_in(year)["chance_bad"].to_numpy())


def finding(situation: Situation, year: int) -> str:
    """For this year, where things are heading; for a later one, where they are now."""
    now, later = situation.this_year, year if year > situation.this_year else year + 20
    return t(
        "About {now} of the network is in {grades} today. With no renewal it will be {later} in {year}.",
        now=percent(bad_amount(situation, now) / situation.size.sum()),
        grades=bad_grades(situation.forecast.network),
        later=percent(bad_amount(situation, later) / situation.size.sum()),
        year=later,
    )


def bad_stat(situation: Situation, year: int) -> Stat:
    forecast = situation.forecast
    low, high = bad_range(forecast, situation.size, situation.table_in(year)["chance_bad"].to_numpy(), year)
    return Stat(
        t("In {grades} in {year}", grades=bad_grades(forecast.network), year=year),
        amount(situation, bad_amount(situation, year)),
        likely(_figure(situation, low), amount(situation, high)),
    )


def inspected_stat(situation: Situation) -> Stat:
    is_inspected = situation.forecast.network.is_inspected
    detail = t(
        "{count:,} of {total:,} {assets}",
        count=int(is_inspected.sum()),
        total=len(is_inspected),
        assets=situation.data.noun,
    )
    return Stat(t("Inspected"), percent(float(is_inspected.mean())), detail)


def budget_finding(situation: Situation, comparison: Comparison) -> str:
    return t(
        "Renewing by this forecast leaves {ours} in {grades} in {year}. Oldest first leaves {oldest}, and no renewal "
        "{nothing}.",
        ours=amount(situation, comparison.by_forecast.bad_amount[-1]),
        grades=bad_grades(situation.forecast.network),
        year=int(situation.outlook.years[-1]),
        oldest=amount(situation, comparison.oldest_first.bad_amount[-1]),
        nothing=amount(situation, comparison.nothing.bad_amount[-1]),
    )


def risk_finding(comparison: Comparison) -> str:
    total = max(comparison.nothing.risk.sum(), 1e-12)
    return t(
        "Over those years, and counting consequence, it removes {ours} of the risk. Oldest first removes {oldest}.",
        ours=percent(max(1 - comparison.by_forecast.risk.sum() / total, 0)),
        oldest=percent(max(1 - comparison.oldest_first.risk.sum() / total, 0)),
    )


def renewal_rows(listed: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            t("Id"): listed["id"],
            t("Year"): listed["renewal_year"].astype(str),
            t("Chance bad"): listed["chance_bad"].map(percent),
            **({t("Consequence"): listed["consequence"]} if "consequence" in listed else {}),
            t("Cost"): listed["cost"].map("{:,.0f}".format),
        }
    )


def inspection_rows(listed: pd.DataFrame) -> pd.DataFrame:
    last = [t("never") if pd.isna(year) else str(year) for year in listed["last_inspected"]]
    return pd.DataFrame(
        {t("Id"): listed["id"], t("Chance bad"): listed["chance_bad"].map(percent), t("Last inspected"): last}
    )


def stays_table(forecast: Forecast) -> pd.DataFrame:
    fit = forecast.fit
    return pd.DataFrame(
        {
            t("Grade"): forecast.network.grades[:-1],
            t("Years in it"): [years_text(1 / rate) for rate in fit.hazards],
            t("90% range"): [f"{years_text(1 / high)} – {years_text(1 / low)}" for low, high in fit.hazard_interval.T],
            t("Hazard a year"): [f"{rate:.3f}" for rate in fit.hazards],
        }
    )


def transition_table(forecast: Forecast, years: int) -> pd.DataFrame:
    grades = forecast.network.grades
    rows = [
        [grades[start], *(percent(float(chance)) if end >= start else "" for end, chance in enumerate(row))]
        for start, row in enumerate(transition_matrix(forecast.fit.hazards, years))
    ]
    return pd.DataFrame(rows, columns=[t("From"), *(f"→ {grade}" for grade in grades)])


def effects_table(forecast: Forecast) -> pd.DataFrame:
    rows = [
        (
            t("{name}: {value} against {base}", name=attribute_name(row.attribute), value=row.value, base=row.base),
            t("faster") if row.low > 1 else t("slower") if row.high < 1 else t("unclear"),
            f"×{row.factor:.2f}",
            f"{row.low:.2f}\u2060–\u2060{row.high:.2f}",  # word joiners keep it on one line
        )
        for row in forecast.fit.effects.itertuples()
    ]
    return pd.DataFrame(rows, columns=[t("Attribute"), t("Ageing"), t("Speed"), t("90% range")])


def scores_table(forecast: Forecast, held_out: str) -> pd.DataFrame:
    scores = forecast.validation[forecast.validation["held_out"] == held_out]
    return pd.DataFrame(
        {
            t("Model"): [t(_MODEL_NAMES[model]) for model in scores["model"]],
            t("Ranking"): scores["auc"].map(percent).tolist(),
            t("Error"): scores["rps"].map("{:.3f}".format).tolist(),
            t("Shares off by"): scores["share_gap"].map("{:.1%}".format).tolist(),
        }
    )
