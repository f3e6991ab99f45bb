"""An inventory as of one moment, shared by every browser."""

import datetime as dt
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lifelinemap.io.options import Question
from lifelinemap.io.table import Table
from lifelinemap.messages import InputError, Message
from lifelinemap.models.condition.covariates import is_attribute, offered_columns
from lifelinemap.models.condition.fit import ConditionFit
from lifelinemap.models.condition.register import Register, marking_columns
from lifelinemap.models.planning.measures import Sizes, consequence_columns, measure_assets, possible_measures
from lifelinemap.models.planning.planner import Outlook
from lifelinemap_app import inventories
from lifelinemap_app.inventories import FIRST, KEYS, Inventory, stored_name
from lifelinemap_app.maps.shapes import Memo, Shapes, table_shapes
from lifelinemap_app.pages.sewers import stored
from lifelinemap_app.pages.sewers.entries import LOG, Entry, standing_entries
from lifelinemap_app.pages.sewers.units import UNITS, Ruler, Units, saved_units
from lifelinemap_app.state import derived
from lifelinemap_app.workspace import Workspace

PLAN_YEARS = 30

_CACHED_ROWS = 600_000
_NOUNS = {"sewers": Message("pipes"), "bridges": Message("bridges"), "other": Message("assets")}
_WHOLES = {"sewers": Message("the network"), "bridges": Message("the bridge stock"), "other": Message("the inventory")}
_NO_CONSEQUENCE = ("easting", "northing", "lon", "lat", "install_year", "length_m")


@dataclass(frozen=True, eq=False)
class Data:
    """The user's tables, fitted or not."""

    inventory: Inventory
    units: Units
    has_old_budget: bool
    table: Table
    shapes: Shapes
    is_sample: bool
    fingerprints: tuple[str, ...]
    register: Register | None
    problem: Message | None = None
    """Why there is no register."""
    needs_survey_year: bool = False
    inspections: Table | None = None

    @cached_property
    def columns(self) -> tuple[dict[str, bool], list[str], list[str]]:
        """Those that could be covariates (with whether each is by default), groups, and marks of reactive visits."""
        if self.register is None:
            return {}, [], []
        return *offered_columns(self.table, self.register), marking_columns(self.inspections or self.table)

    @cached_property
    def measures(self) -> list[str]:
        """Those that the register allows, the usual one first."""
        possible = possible_measures(self.register.assets if self.register else self.table.frame)
        if self.has_old_budget:  # format 1 priced nothing by area
            return sorted(possible, key=lambda measure: measure == "area")
        return sorted(possible, key=lambda measure: measure == "length" and self.inventory.kind == "bridges")

    @property
    def measure(self) -> str:
        return self.inventory.measure if self.inventory.measure in self.measures else self.measures[0]

    @property
    def cautions(self) -> list[Message]:
        said = Message("No positions were found, so each dot is one row of the file, in order. This is not a map.")
        return [said] if self.shapes.is_schematic else []

    @property
    def noun(self) -> Message:
        return _NOUNS[self.inventory.kind]


@dataclass(frozen=True, eq=False)
class Situation:
    """The stored fit, brought up to date with the inspections entered or undone since."""

    data: Data
    register: Register
    result: stored.SewerResult
    entries: tuple[Entry, ...]
    fitted: ConditionFit
    """As it was stored."""
    fit: ConditionFit
    completions: str
    this_year: int = field(default_factory=lambda: dt.date.today().year)
    _tables: dict[tuple[int, str], pd.DataFrame] = field(default_factory=dict, init=False, repr=False)

    def table_in(self, year: int, repairs: str = "none") -> pd.DataFrame:
        """The command's table, with one row per asset. It is shared, so do not change it."""
        table = self._tables.get((year, repairs))
        if table is None:
            table = self.fit.per_asset(year, repairs=repairs)
            if len(self._tables) * len(table) > _CACHED_ROWS:
                self._tables.clear()
            self._tables[year, repairs] = table
        return table

    def change_in(self, year: int, repairs: str = "none") -> np.ndarray:
        """How the inspections entered since the fit have moved each asset's chance of a bad grade."""
        return self.fit.chance_bad(year, repairs=repairs) - self.fitted.chance_bad(year, repairs=repairs)

    @cached_property
    def keep(self) -> Memo:
        """For what every browser would work out from this."""
        return Memo()

    @cached_property
    def sizes(self) -> Sizes:
        return measure_assets(self.register.assets, self.data.measure)

    @property
    def size(self) -> np.ndarray:
        """Each asset's metres, square metres of deck, or 1."""
        return self.sizes.values

    def size_of(self, part: np.ndarray | None) -> np.ndarray:
        """With 0 outside the `part` that is selected."""
        return self.size if part is None else self.size * part

    def part_of(self, rows: np.ndarray | None) -> np.ndarray | None:
        """Which assets these rows of the map are."""
        return None if rows is None else np.bincount(self.register.asset_of_row[rows], minlength=len(self.size)) > 0

    @property
    def ruler(self) -> Ruler:
        return Ruler(self.sizes.measure, self.data.units.system)

    @property
    def whole(self) -> Message:
        """What shares are shares of."""
        return Message("the deck area") if self.sizes.measure == "area" else _WHOLES[self.data.inventory.kind]

    @cached_property
    def ids(self) -> frozenset[str]:
        return frozenset(self.register.assets["id"])

    @cached_property
    def consequence_columns(self) -> list[str]:
        usable = consequence_columns(self.register.assets)
        return [name for name in usable if name not in _NO_CONSEQUENCE and is_attribute(self.data.table, name)]

    @cached_property
    def rows(self) -> np.ndarray:
        """Each asset's row on the map."""
        return self.register.first_rows

    @property
    def outlook(self) -> Outlook:
        return self.fit.planner.outlook(self.this_year, PLAN_YEARS)

    @property
    def reason_to_refit(self) -> Message | None:
        if self.completions != self.result.completions:
            if self.completions:
                return Message("The Missing data page has filled in blanks. Fit again to use them.")
            return Message("This forecast uses filled-in values that are now switched off. Fit again to drop them.")
        if {entry.key for entry in self.result.entries} - {entry.key for entry in self.entries}:
            return Message("An inspection that the fit used has been undone. Fit again to remove its influence.")
        return None


@derived(
    f"table:{stored.ASSETS}",
    f"table:{stored.INSPECTIONS}",
    *(f"setting:{name}" for name in (stored.SURVEY_YEAR, inventories.SETTING, UNITS)),
    keep=len(KEYS),
)
def sewer_data(workspace: Workspace, key: str) -> Data | None:
    project = workspace.project
    fingerprints, table = stored.fingerprints_of(project, key), project.table(key)
    if table is None:
        return None
    has_old_budget = bool(project.setting(stored_name(stored.OLD_BUDGET, key)))
    chosen = inventories.inventory_of(project, key), saved_units(project), has_old_budget
    given = *chosen, table, table_shapes(workspace, key), project.is_sample(key), fingerprints
    try:
        register = stored.register_of(project, key, table)
        return Data(*given, register, inspections=project.table(stored_name(stored.INSPECTIONS, key)))
    except InputError as error:
        if isinstance(error, Question) and error.option == "survey_year":
            return Data(*given, None, error.cause, needs_survey_year=True)
        return Data(*given, None, error.message)


@derived(
    sewer_data,
    f"result:{stored.RESULT}",
    f"result:{stored.COMPLETED}",
    f"setting:{stored.USE_COMPLETED}",
    f"setting:{stored.BAD_GRADE}",
    keep=len(KEYS),
)
def _as_fitted(workspace: Workspace, key: str) -> Situation | None:
    project, data = workspace.project, sewer_data(workspace, key)
    result = project.result(key, stored.SewerResult)
    if data is None or data.register is None or result is None or result.fingerprints != data.fingerprints:
        return None
    fit = ConditionFit.restored(result.forecast, data.table, data.register)
    if (bad_grade := stored.answer(project, key, stored.BAD_GRADE)) in fit.grades[1:]:
        fit = fit.with_bad_grade(bad_grade)
    return Situation(data, data.register, result, result.entries, fit, fit, stored.completions_in_use(project, key)[1])


@derived(_as_fitted, f"entries:{LOG}", keep=len(KEYS))
def sewer_situation(workspace: Workspace, key: str) -> Situation | None:
    """None until the data has been fitted."""
    fitted, last = _as_fitted(workspace, key), sewer_situation.previous(workspace)
    if fitted is None:
        return None
    entries = tuple(standing_entries(workspace.project, key, fitted.register))
    if last is not None and last.fitted is fitted.fit and entries[: len(last.entries)] == last.entries:
        fit, new = last.fit, entries[len(last.entries) :]
    else:
        fit, new = fitted.fit, tuple(entry for entry in entries if entry not in fitted.entries)
        for entry in set(fitted.entries) - set(entries):
            fit = fit.without_inspection(entry.asset, entry.year)
    for entry in new:
        fit = fit.with_inspection(entry.asset, entry.year, entry.grade)
    return replace(fitted, entries=entries, fit=fit)


def sewers_now(workspace: Workspace, key: str = FIRST) -> tuple[Data | None, Situation | None]:
    """The data if there is any, and the situation if that data has been fitted. It may block."""
    return sewer_data(workspace, key), sewer_situation(workspace, key)
