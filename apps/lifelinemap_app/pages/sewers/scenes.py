"""The ways to colour the map, and the results that the table beside it lists."""

import numpy as np

from lifelinemap.messages import Message
from lifelinemap.models.planning.measures import FOOT_M
from lifelinemap.models.planning.plan import Plan
from lifelinemap_app.explore.columns import Column
from lifelinemap_app.language import t
from lifelinemap_app.maps.scales import AMOUNT, CHANGE, KINDS, RISK, Classes, Ramp, Scale
from lifelinemap_app.maps.scene import Scene
from lifelinemap_app.pages.sewers.plan_words import action_name
from lifelinemap_app.pages.sewers.state import Data, Situation
from lifelinemap_app.pages.sewers.units import INCH_MM

LAYERS = {
    "bad": Message("Chance of a bad grade"),
    "grade": Message("Expected grade"),
    "speed": Message("Speed of ageing"),
    "doubt": Message("Uncertainty"),
    "renewal": Message("Year of work"),
    "action": Message("Kind of work"),
    "change": Message("Change from new inspections"),
}
PLAN_LAYERS = ("renewal", "action")

_SPEED_STEPS = (0.5, 0.8, 1.25, 2.0)


def layers_of(situation: Situation) -> dict[str, Message]:
    hidden = () if situation.fit.shows_ageing else ("speed", *PLAN_LAYERS)
    return {key: name for key, name in LAYERS.items() if key not in hidden}


def forecast_scene(situation: Situation, layer: str, year: int, repairs: str = "none") -> Scene:
    values, scale = _colouring(situation, layer, year, repairs)
    fit, rows = situation.fit, situation.register.asset_of_row
    return Scene(
        situation.data.shapes,
        np.where(fit.has_part, values, np.nan)[rows],
        scale,
        scale.title,
        faint=~fit.is_inspected[rows] if layer != "change" else np.abs(values[rows]) < 0.3,
        faint_labels=(t("Inspected"), t("Estimated")) if layer != "change" else None,
        synthetic=situation.data.is_sample,
        blank_label="" if fit.has_part.all() else t("Lacks the rated part"),
    )


def plan_scene(situation: Situation, layer: str, plan: Plan) -> Scene:
    (year, action), (first, last) = plan.schedule, plan.years[[0, -1]].tolist()
    scale: Scale = Ramp(t("Year of work in the plan"), first, max(last, first + 1), AMOUNT[::-1], "{:.0f}")
    if layer == "action":
        scale = Classes(t("Kind of work"), tuple(action_name(one.name) for one in plan.problem.actions), KINDS)
    values = np.where(year < 0, np.nan, action if layer == "action" else first + year)[situation.register.asset_of_row]
    grey = t("No work by {year}", year=last)
    return Scene(
        situation.data.shapes, values, scale, scale.title, synthetic=situation.data.is_sample, blank_label=grey
    )


def result_columns(situation: Situation, year: int, repairs: str, plan: Plan | None) -> list[Column]:
    fit, rows, frame = situation.fit, situation.register.asset_of_row, situation.data.table.frame
    table = situation.table_in(year, repairs).iloc[rows]
    columns = [
        Column.chance(
            "chance_bad", t("Chance of {grades} in {year}", grades=fit.bad_grades, year=year), table["chance_bad"]
        ),
        Column(
            "expected_grade",
            t("Expected grade in {year}", year=year),
            table["expected_grade"].round() - 1,
            labels=fit.grades,
        ),
        Column("is_inspected", t("Inspected"), table["is_inspected"]),
    ]
    if fit.shows_ageing:
        columns.append(
            Column("speed", t("Speed of ageing"), np.where(fit.has_part, fit.ageing.speeds, np.nan)[rows], digits=2)
        )
    if plan is not None:
        works = plan.per_asset.iloc[rows]
        columns.append(Column("action_year", t("Year of work"), works["action_year"], digits=0))
        columns.append(
            Column(
                "action",
                t("Kind of work"),
                works["action"].map({one.name: str(action_name(one.name)) for one in plan.problem.actions}),
            )
        )
        columns.append(Column("job", t("Job"), works["job"]))
    if situation.data.units.system == "us":
        converted = {"length_m": (t("Length (ft)"), FOOT_M), "diameter_mm": (t("Diameter (in)"), INCH_MM)}
        columns += [
            Column(key, title, frame[key], 1 / size) for key, (title, size) in converted.items() if key in frame
        ]
    return columns


def data_scene(data: Data) -> Scene:
    """Before a fit: the grades as they were last found."""
    title, register = t("Grade at the last inspection"), data.register
    grade, labels = np.full(len(data.shapes), np.nan), register.grades if register else ()
    if register is not None:
        last = register.records.sort_values("inspected").groupby("asset")["grade"].last()
        grade = last.reindex(register.asset_of_row).to_numpy(dtype=float) - 1
    return Scene(
        data.shapes,
        grade,
        Classes(title, labels, RISK),
        title,
        synthetic=data.is_sample,
        blank_label=t("Not inspected"),
    )


def _colouring(situation: Situation, layer: str, year: int, repairs: str) -> tuple[np.ndarray, Scale]:
    table, fit = situation.table_in(year, repairs), situation.fit
    if layer == "grade":
        scale = Classes(t("Expected grade in {year}", year=year), fit.grades, RISK)
        return table["expected_grade"].round().to_numpy() - 1, scale
    if layer == "speed":
        labels = (t("Under half"), t("Slower"), t("Typical"), t("Faster"), t("Over twice"))
        return np.digitize(fit.ageing.speeds, _SPEED_STEPS), Classes(t("Speed of ageing"), labels, CHANGE)
    if layer == "doubt":
        chances = table.filter(regex=r"^p_\d+$").to_numpy()
        variance = chances @ np.arange(1, len(fit.grades) + 1) ** 2 - table["expected_grade"].to_numpy() ** 2
        title = t("Uncertainty in {year} (± grades)", year=year)
        return np.sqrt(np.maximum(variance, 0)), Ramp(title, 0, 0.35 * (len(fit.grades) - 1), AMOUNT, "{:.1f}")
    if layer == "change":
        title = t("Change in the chance of a bad grade in {year} (points)", year=year)
        return 100 * situation.change_in(year, repairs), Ramp(title, -4, 4, CHANGE, "{:.0f}", open_ended=True)
    title = t("Chance of {grades} in {year}", grades=fit.bad_grades, year=year)
    return table["chance_bad"].to_numpy(), Ramp(title, 0, 1, tick_format="{:.0%}")
