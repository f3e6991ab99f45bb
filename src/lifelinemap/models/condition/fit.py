"""A fitted condition forecast: every asset in any year, totals with their ranges, curves, and the self-test."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifelinemap.condition import findings, totals, verdicts
from lifelinemap.condition.forecast import Forecast, self_tested
from lifelinemap.condition.updating import with_inspection, without_inspection
from lifelinemap.io.table import HAS_PART, Table, has_part
from lifelinemap.io.tables.values.dates import FIRST_YEAR, LAST_YEAR
from lifelinemap.io.tables.values.grades import grade_key
from lifelinemap.messages import InputError, Message
from lifelinemap.models.base import Fit
from lifelinemap.models.calling import computing, showing
from lifelinemap.models.condition.ageing import Ageing
from lifelinemap.models.condition.register import Register
from lifelinemap.models.description import Description
from lifelinemap.models.frames import Rows
from lifelinemap.models.planning.plan import Plan
from lifelinemap.models.planning.planner import Planner, make_scenario
from lifelinemap.tasks import Progress

_CACHED_CELLS = 6_000_000


class Total(NamedTuple):
    """An expected amount, and the ends of its 90% range."""

    expected: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, repr=False)
class ConditionFit(Fit):
    """What `ConditionModel.fit` returns. It is frozen: the methods named ``with…`` give a new one.

    `predict` has a row for each row of the input. Arrays have one for each asset, as in ``register.assets``, which is
    the same unless rows repeat an id. Wherever `repairs` is taken, it is "none", "continue", or None for the model's.
    """

    forecast: Forecast
    register: Register = field()  # or ABCMeta.register would pass for its default
    rows: Rows
    repairs: str = "none"

    @classmethod
    def restored(cls, forecast: Forecast, table: Table, register: Register) -> "ConditionFit":
        """From its `forecast` alone, as a project keeps it beside the table that it was fitted to."""
        return cls(forecast, register, Rows.of(table, table))

    @computing()
    def predict(self, year: float, *, repairs: str | None = None, until: str | int | None = None) -> pd.DataFrame:
        """Every asset's condition on 1 January of `year`, or at an inspection later in that year.

        Parameters
        ----------
        year : float
            A calendar year.
        repairs : {"none", "continue"}, optional
            "If we do nothing", or "if we carry on as before".
        until : str or int, optional
            A grade's label. It adds `years_to_grade`.

        Returns
        -------
        DataFrame or GeoDataFrame
            With the input's index and CRS, and the columns of ``lifelinemap forecast``: `p_1` (the best grade) and on,
            `chance_bad`, `expected_grade`, `speed` and its spread, and the years left.
        """
        values = self.per_asset(year, repairs=repairs, until=until)
        values.insert(0, "id", self.register.assets["id"])
        return self.rows.frame(values.iloc[self.register.asset_of_row])

    def per_asset(self, year: float, *, repairs: str | None = None, until: str | int | None = None) -> pd.DataFrame:
        """`predict`'s figures, with one row for each asset."""
        grade = None if until is None else grade_number(until, self.grades, "--until")
        table = self.forecast.table(self.probabilities(year, repairs=repairs), grade)
        if not self.has_part.all():  # a culvert has no deck to forecast
            table.loc[~self.has_part, table.columns.drop("is_inspected")] = np.nan
            table[HAS_PART] = self.has_part
        return table

    @computing()
    def probabilities(self, year: float, *, repairs: str | None = None) -> np.ndarray:
        """(assets, grades) in `year`, best grade first. The array is shared, and cannot be changed."""
        key = check_year(year), self._repairing(repairs)
        if (chances := self._years.get(key)) is None:
            chances = self.forecast.probabilities(*key)
            chances.flags.writeable = False
            if len(self._years) * chances.size > _CACHED_CELLS:
                self._years.clear()
            self._years[key] = chances
        return chances

    def chance_bad(self, year: float, *, repairs: str | None = None) -> np.ndarray:
        """Each asset's chance of being in a bad grade in `year`."""
        return np.minimum(self.probabilities(year, repairs=repairs)[:, self.first_bad :].sum(axis=1), 1)

    @computing()
    def bad_total(self, year: float, weights: ArrayLike | None = None, *, repairs: str | None = None) -> Total:
        """How much is in a bad grade in `year`, with a 90% range that allows for the errors that assets share.

        Parameters
        ----------
        year : float
            A calendar year.
        weights : array, optional
            One for each asset, such as its length in metres; 0 leaves it out. By default assets are counted.

        Returns
        -------
        Total
            `expected`, `low` and `high`, in the unit of the weights.
        """
        chance = self.chance_bad(year, repairs=repairs)
        size = self.has_part.astype(float) if weights is None else np.asarray(weights, dtype=float)
        if size.shape != chance.shape or not np.all(np.isfinite(size) & (size >= 0)):
            raise InputError("Give one weight for each of the {count:,} assets, each 0 or more.", count=len(chance))
        low, high = totals.bad_range(self.forecast, size, chance, year, self._repairing(repairs))
        return Total(float(size @ chance), low, high)

    @computing()
    def draw_bad(self, year: float, draws: int = 200, *, repairs: str | None = None) -> np.ndarray:
        """(draws, assets): joint draws of which assets are bad in `year`. Draw d is one future, whatever the year."""
        chance = self.chance_bad(year, repairs=repairs)
        return totals.draw_bad(self.forecast, chance, year, self._repairing(repairs), draws)

    @computing(**{"from": "from_year"})
    def plan(
        self,
        budget: float | None = None,
        *,
        target: float | str | None = None,
        from_year: int | None = None,
        years: int = 20,
        progress: Progress | None = None,
        **choices: Any,
    ) -> Plan:
        """Choose the works that leave the least in a bad grade over the years, with no year over its budget.

        Each asset gets at most one work. The method is a Lagrangian heuristic for the generalised assignment problem.

        Parameters
        ----------
        budget : float
            The money for each year, in the currency of the unit costs.
        target : "hold" or float
            In place of `budget`: find the least that ends the last year at today's bad share, or at this one.
        from_year, years : int
            The first year of work, by default this one, and how many there are.
        progress : callable, optional
            Told the share done and the step.
        **choices
            `measure` ("length", "count" or "area"); `unit_costs` of renewal per metre, asset or square metre, one or
            three by diameter; `consequence`, a column; `actions`, names or `Action` objects; the yearly rates
            `inflation`, `budget_growth` and `discount`; `committed`, a table of id, year and perhaps action and cost;
            `leave`, ids; and `jobs`, to group neighbours within `job_reach_m` metres, `job_assets` at most.

        Returns
        -------
        Plan
            With `budget`, `budget_range`, the `programme` by asset, the `outcome` by year, `jobs` and `curve`.
        """
        scenario = make_scenario(budget=budget, target=target, from_year=from_year, years=years, **choices)
        with showing(progress) as report:
            return self.planner.plan(scenario, progress=report)

    @cached_property
    def planner(self) -> Planner:
        """Behind `plan`. It keeps the forecast of the years ahead from one plan to the next."""
        return Planner(self.forecast, self.register, self.rows, self.cautions)

    @computing()
    def validate(self) -> pd.DataFrame:
        """The self-test's scores, by way of holding out and by model. It is run now if the fit skipped it.

        Returns
        -------
        DataFrame
            `rps` is the ranked probability score (lower is better), `auc` the ranking of bad assets, `share_gap` the
            largest error in a grade's share, and `expected_bad` and `found_bad` are counts of assets.
        """
        return (self._tested if self.forecast.validation.empty else self.forecast).scores

    @property
    def ageing(self) -> Ageing:
        """The hazards, effects and curves, as tables."""
        return Ageing(self.forecast)

    def curves(self, ages: ArrayLike = range(101)) -> pd.DataFrame:
        """The chance of each grade by age in years, for an asset of typical speed that is never repaired."""
        return self.ageing.curves(ages)

    @computing()
    def with_bad_grade(self, grade: str | int) -> "ConditionFit":
        """The same fit, with the grade of this label and all worse ones counted as bad."""
        first_bad = grade_number(grade, self.grades, "--bad-grade", first=1)
        if first_bad == self.first_bad:
            return self
        return replace(self, forecast=self.forecast.with_bad_grade(first_bad))

    def with_inspection(self, asset: int, year: float, grade: int) -> "ConditionFit":
        """Updated, without fitting again, for an asset's newest inspection. `grade` counts from 0."""
        return replace(self, forecast=with_inspection(self.forecast, asset, year, grade))

    def without_inspection(self, asset: int, year: float) -> "ConditionFit":
        """With one inspection struck from the asset's history. The speeds stay until the next fit."""
        return replace(self, forecast=without_inspection(self.forecast, asset, year))

    @property
    def grades(self) -> tuple[str, ...]:
        """Their labels, best first."""
        return self.forecast.network.grades

    @property
    def first_bad(self) -> int:
        """The best grade that counts as bad, counted from 0."""
        return self.forecast.network.first_bad_grade

    @property
    def bad_grade(self) -> str:
        return self.grades[self.first_bad]

    @property
    def bad_grades(self) -> Message:
        """Such as "grade 4 or 5"."""
        return findings.bad_grades(self.forecast.network)

    @property
    def is_inspected(self) -> np.ndarray:
        return self.forecast.network.is_inspected

    @property
    def install_year(self) -> np.ndarray:
        """With blanks filled from the neighbours."""
        return self.forecast.network.install_year

    @property
    def shows_ageing(self) -> bool:
        """False if the records have neither years nor repeated visits. Every year then shows the survey's state."""
        return self.forecast.network.shows_ageing

    @property
    def shows_repairs(self) -> bool:
        """Whether carrying on as before differs from doing nothing."""
        return self.forecast.fit.continuing is not None

    @property
    def notes(self) -> tuple[Message, ...]:
        """Everything that was dropped, repaired or assumed."""
        process = findings.process_notes(self.forecast, check_repairs(self.repairs))
        return (*self.register.notes, *self.forecast.notes, *process)

    @property
    def verdicts(self) -> list[Message]:
        """What the self-test showed, in words."""
        return verdicts.verdicts(self.forecast)

    def cautions(self, year: float) -> list[Message]:
        """What must stand beside a total for `year`: failed tests, and the limits of the records."""
        return [*verdicts.warnings(self.forecast), *findings.cautions(self.forecast, year)]

    def findings(self, year: float) -> tuple[dict[str, Any], tuple[Message, ...], tuple[Message, ...]]:
        """The command's summary, headline and notes for `year`."""
        total, count = self.bad_total(year), int(self.has_part.sum())
        shares = total.expected / count, total.low / count, total.high / count
        summary = findings.summarise(self.forecast) | {
            "year": year,
            "repairs": self.repairs,
            "shares": self.probabilities(year)[self.has_part].mean(axis=0).tolist(),
            "bad_count": total.expected,
            "bad_count_interval": [total.low, total.high],
        }
        opening = Message(
            "Forecast for {count:,} assets, {inspected:,} of them inspected, by the {method} method.",
            count=count,
            inspected=summary["inspected"],
            method=summary["method"],
        )
        said = findings.total_words(self.forecast, year, self._repairing(None), shares)
        notes = (*self.cautions(year), *self.notes, *findings.year_notes(self.forecast, year))
        return summary, (opening, said, *self.verdicts), notes

    def describe(self) -> Description:
        year = float(np.floor(self.forecast.network.inspections.year.max()))
        _, headline, notes = self.findings(year)
        tables = {"Hazards, at the typical speed": self.ageing.hazards} if self.shows_ageing else {}
        if len(effects := self.ageing.effects):
            tables["Effects on the speed of ageing"] = effects.set_index("attribute")
        return Description("Condition forecast", headline, {"Grades": ", ".join(self.grades)}, tables, notes)

    @cached_property
    def has_part(self) -> np.ndarray:
        """Whether each asset has the part that is rated."""
        return has_part(self.register.assets)

    @cached_property
    def _years(self) -> dict[tuple[float, bool], np.ndarray]:
        return {}

    @cached_property
    def _tested(self) -> Forecast:
        with showing(None) as progress:
            return self_tested(self.forecast, self.register.assets, self.register.records, progress)

    def _repairing(self, repairs: str | None) -> bool:
        is_repairing = check_repairs(self.repairs if repairs is None else repairs)
        if is_repairing and self.forecast.settings.method != "joint":
            raise InputError("{flag} applies only to --method {method}.", flag="--repairs continue", method="joint")
        return is_repairing


def check_year(year: float) -> float:
    if not FIRST_YEAR <= year <= LAST_YEAR + 300:
        raise InputError("--year must be a calendar year, such as 2045, not {year:g}.", year=year)
    return float(year)


def check_repairs(repairs: str) -> bool:
    """Whether they go on."""
    if repairs not in ("none", "continue"):
        raise InputError("--repairs must be none or continue, not “{given}”.", given=repairs)
    return repairs == "continue"


def grade_number(label: str | int, grades: Sequence[str], flag: str, first: int = 0) -> int:
    """Counted from 0. The grades before `first` are refused."""
    keys = [grade_key(grade) for grade in grades]
    if grade_key(str(label)) not in keys[first:]:
        raise InputError("{flag} must be one of the grades {grades}.", flag=flag, grades=", ".join(grades[first:]))
    return keys.index(grade_key(str(label)))
