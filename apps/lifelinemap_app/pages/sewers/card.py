"""The card about one asset: its forecast, its curve, its inspections, and a form for a new one."""

import datetime as dt
import threading
from collections.abc import Callable
from typing import Any

import pandas as pd

from lifelinemap.messages import InputError
from lifelinemap.models.condition.register import date_text
from lifelinemap_app.context import Context
from lifelinemap_app.kit import controls, layout, markup
from lifelinemap_app.kit.charts import Chart
from lifelinemap_app.language import t
from lifelinemap_app.pages.sewers import charts, entries, words
from lifelinemap_app.pages.sewers.state import Situation, sewers_now

_NOTICEABLE = 0.01
_saving = threading.Lock()  # so that a double click is checked against its own first half


class AssetCard:
    def __init__(self, context: Context, last_year: int, close: Callable[[], Any], show_change: Callable[[], Any]):
        self._context, self._last_year = context, last_year
        self._shown: tuple[Situation, int, int] | None = None
        self._repairs, self._street = "none", ""
        self._facts, self._history, self._outcome = layout.Block(), layout.Block(), layout.Block()
        self._title, self._chart = layout.Block(), Chart(context, height=160)
        self.grade = controls.select(t("Grade found"), {})
        self.date = controls.text_field(t("Date"), dt.date.today().isoformat())
        self._target = controls.select(t("Years until"), {}, on_change=lambda _: self._describe())
        self._until = layout.Block()
        locked = not context.can_write
        self._undo = controls.button(t("Undo"), self.undo, disabled=locked)
        self._change = controls.button(t("Show what changed"), show_change)
        save = controls.button(t("Save inspection"), self.save, kind="primary", disabled=locked)
        self.panel = layout.pinned(
            layout.row(self._title, controls.button(t("Close"), close)),
            self._facts,
            self._chart,
            self._history,
            layout.row(self.grade, self.date),
            self._outcome,
            layout.row(save, self._undo, self._change),
            layout.fold(t("Years until another grade"), lambda: layout.column(self._target, self._until)),
        )
        self.panel.visible = False

    def show(self, situation: Situation, asset: int, year: int, repairs: str = "none", street: str = "") -> None:
        """The table for `year` must have been made already, so that this is quick."""
        previous, self._shown = self._shown, None
        is_same_future, self._repairs = repairs == self._repairs, repairs
        grades, self._street = situation.fit.grades, street
        if previous is None or previous[0].fit.grades != grades:
            self.grade.options = {label: number for number, label in enumerate(grades)}
            targets = {number: t("Grade {grade}", grade=label) for number, label in enumerate(grades) if number}
            self._target.param.update(options=controls.labelled(targets), value=situation.fit.first_bad)
        self._shown = situation, asset, year
        if previous is None or previous[1] != asset:
            self._outcome.show()
        if previous is None or previous[0] is not situation or previous[1] != asset or not is_same_future:
            self._chart.draw(lambda: charts.asset_history(situation.fit, asset, self._last_year, repairs))
        self._chart.visible = situation.fit.shows_ageing and bool(situation.fit.has_part[asset])
        self._describe()
        self._undo.visible = self._latest_entry() is not None
        self._change.visible = self._undo.visible and self._latest_entry() not in situation.result.entries
        self.panel.visible = True

    def hide(self) -> None:
        self.panel.visible = False

    def save(self) -> None:
        if self._shown is None:
            return
        (shown, asset, _), context, date, grade = self._shown, self._context, self.date.value, self.grade.value

        key = shown.data.inventory.key

        def work() -> str:
            with _saving:
                before = sewers_now(context.workspace, key)[1]
                if before is None or before.data is not shown.data:
                    raise InputError("The data has just been replaced, so the inspection was not saved.")
                entries.enter(context.project, key, before.fit, asset, date, grade, context.viewer.name)
            after = sewers_now(context.workspace, key)[1] or before
            moved = after.table_in(after.this_year)["chance_bad"] - before.table_in(before.this_year)["chance_bad"]
            count = int((moved.drop(asset).abs() >= _NOTICEABLE).sum())
            return t("Saved. Neighbours whose chance of a bad grade moved by a point or more: {count:,}.", count=count)

        context.run(
            work,
            lambda said: self._outcome.show(markup.notice(said, "good")),
            failed=lambda reason: self._outcome.show(markup.notice(reason, "bad")),
        )

    def undo(self) -> None:
        if self._shown is not None and (entry := self._latest_entry()) is not None:
            key = self._shown[0].data.inventory.key
            self._context.run(
                lambda: entries.undo(self._context.project, key, entry, self._context.viewer.name),
                lambda _: self._outcome.show(markup.notice(t("The inspection has been undone."))),
            )

    def _latest_entry(self) -> entries.Entry | None:
        if self._shown is None:
            return None
        situation, asset, _ = self._shown
        return next((entry for entry in reversed(situation.entries) if entry.asset == asset), None)

    def _describe(self) -> None:
        if self._shown is None:
            return
        situation, asset, year = self._shown
        fit, row = situation.fit, situation.table_in(year, self._repairs).iloc[asset]
        own = fit.ageing.inspections(asset)
        kind = markup.badge(t("Inspected"), "good") if len(own.year) else markup.badge(t("Estimated"))
        kind = kind if fit.has_part[asset] else markup.badge(t("Lacks the rated part"))
        name = markup.tag("h2", situation.register.assets["id"][asset], " ", kind)
        self._title.show(name, markup.hint(_register_line(situation, asset, self._street)))
        if not fit.has_part[asset]:
            for block in (self._facts, self._history, self._until):
                block.show()
            return
        speed = t(
            "×{speed:.1f} ({low:.1f} to {high:.1f})",
            speed=fit.ageing.speeds[asset],
            low=row["speed_low"],
            high=row["speed_high"],
        )
        chances = row.filter(regex=r"^p_\d+$").to_numpy(dtype=float)
        self._facts.show(
            markup.facts(
                [
                    (
                        t("In {grades} in {year}", grades=fit.bad_grades, year=year),
                        markup.percent(row["chance_bad"]),
                    ),
                    (t("Speed (1 is typical)"), speed if fit.shows_ageing else "–"),
                    (t("Expected life (years)"), words.years_text(row["expected_life_years"])),
                    (t("Years until grade {grade}", grade=fit.grades[-1]), words.years_text(row["years_to_worst"])),
                ]
            ),
        )
        found = [
            t("grade {grade} on {date}", grade=fit.grades[grade], date=date_text(date))
            for date, grade in zip(own.year, own.grade, strict=True)
        ]
        self._history.show(
            markup.hint(t("The band spans the 90% range of its speed.")),
            markup.table(
                pd.DataFrame(
                    [[t("Chance in {year}", year=year), *map(markup.percent, chances)]],
                    columns=[t("Grade"), *fit.grades],
                )
            ),
            markup.text(t("Inspections: {list}.", list="; ".join(found)) if found else t("Never inspected.")),
        )
        until = fit.ageing.years_until(asset, chances, self._target.value)
        self._until.show(
            markup.text(t("Expected years from {year}: {years}.", year=year, years=words.years_text(until)))
        )


def _register_line(situation: Situation, asset: int, street: str) -> str:
    known, units = situation.register.assets.iloc[asset].dropna(), situation.data.units
    year = situation.fit.install_year[asset]
    built = (
        t("Built in {year:.0f}", year=year)
        if "install_year" in known
        else t("Built about {year:.0f} (estimated)", year=year)
    )
    parts = [street, built if situation.fit.shows_ageing else "", str(known.get("material", ""))]
    parts += [
        text(known[name])
        for name, text in (("diameter_mm", units.diameter), ("length_m", units.length))
        if name in known
    ]
    return " · ".join(filter(None, parts))
