"""Grades entered on the page. They go in a log beside the imported table, which is never changed."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from lifelinemap.commands.deck_inputs import panel_numbers
from lifelinemap.deck.survey import Survey
from lifelinemap.messages import InputError
from lifelinemap.project.project import Project

LOG = "deck_grades"


@dataclass(frozen=True)
class Entered:
    """A line of the log that has not been undone, and the panel it is about."""

    line: int
    span: int
    panel: int
    year: float
    grade: int


def year_range(survey: Survey, span: int) -> tuple[int, int]:
    """The years for which a grade can be entered."""
    return int(survey.spans[span].years[0]), max(dt.date.today().year, int(survey.now))


def enter_grade(project: Project, survey: Survey, row: int, year: int | None, grade: int, by: str = "") -> None:
    """`row` is of `survey.panels`, and `grade` counts from 0."""
    span, along, across = survey.panels.loc[row, ["span", "along", "across"]]
    first, last = year_range(survey, [each.name for each in survey.spans].index(span))
    if year is None or not first <= year <= last:
        raise InputError("Give the year of the inspection, from {first} to {last}.", first=first, last=last)
    today = dt.date.today()
    date = year + ((today.timetuple().tm_yday - 1) / 366 if year == today.year else survey.now % 1)
    place = {"span": span, "along": float(along), "across": float(across)}
    project.append_entry(LOG, {**place, "inspected": date, "grade": survey.grades[grade], "by": by})


def undo_entry(project: Project, entered: Entered, by: str = "") -> None:
    project.append_entry(LOG, {"undoes": entered.line, "by": by})


def standing_entries(log: Sequence[dict[str, Any]], survey: Survey) -> list[Entered]:
    """Those about panels and grades that the present table has, oldest first."""
    if not log:
        return []
    undone = {entry["undoes"] for entry in log if "undoes" in entry}
    spans, panels = {span.name: index for index, span in enumerate(survey.spans)}, panel_numbers(survey)
    return [
        Entered(line, spans[entry["span"]], panel, entry["inspected"], survey.grades.index(entry["grade"]))
        for line, entry in enumerate(log)
        if line not in undone
        and entry.get("grade") in survey.grades
        and (panel := panels.get((entry["span"], entry["along"], entry["across"]))) is not None
    ]


def with_entries(survey: Survey, entries: Sequence[Entered]) -> Survey:
    spans = list(survey.spans)
    for entered in entries:
        spans[entered.span] = spans[entered.span].with_grade(entered.panel, entered.year, entered.grade)
    return replace(survey, spans=tuple(spans))
