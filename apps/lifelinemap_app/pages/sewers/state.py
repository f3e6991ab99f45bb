"""The project's sewers as of one moment, shared by every browser."""

import datetime as dt
import threading
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from lifelinemap.commands.forecast_inputs import Register
from lifelinemap.condition.forecast import Forecast
from lifelinemap.condition.renewal import Outlook, look_ahead
from lifelinemap.condition.updating import with_inspection, without_inspection
from lifelinemap.io.table import Table
from lifelinemap.messages import InputError, Message
from lifelinemap.project.project import Project
from lifelinemap.project.topics import Topics
from lifelinemap_app.maps.shapes import LINE, Shapes, table_shapes
from lifelinemap_app.pages.sewers import stored
from lifelinemap_app.pages.sewers.entries import LOG, Entry, standing_entries
from lifelinemap_app.workspace import Workspace

PLAN_YEARS = 30

_FIT_TOPICS = (f"result:{stored.RESULT}", f"result:{stored.COMPLETED}", f"setting:{stored.USE_COMPLETED}")
_CACHED_ROWS = 600_000


@dataclass(frozen=True)
class Data:
    """The user's tables, fitted or not."""

    table: Table
    shapes: Shapes
    is_sample: bool
    fingerprints: tuple[str, ...]
    register: Register | None
    problem: Message | None = None
    """Why there is no register."""

    @cached_property
    def noun(self) -> Message:
        return Message("pipes") if np.mean(self.shapes.kinds == LINE) > 0.5 else Message("assets")


@dataclass(frozen=True)
class Situation:
    """The stored fit, brought up to date with the inspections entered or undone since."""

    data: Data
    register: Register
    result: stored.SewerResult
    entries: tuple[Entry, ...]
    forecast: Forecast
    completions: str
    this_year: int = field(default_factory=lambda: dt.date.today().year)
    _tables: dict[int, pd.DataFrame] = field(default_factory=dict, repr=False)

    def table_in(self, year: int) -> pd.DataFrame:
        """The command's table, one row per asset, with `chance_bad` too. It is shared, so do not change it."""
        table = self._tables.get(year)
        if table is None:
            table, network = self.forecast.table(year), self.forecast.network
            bad = [f"p_{grade + 1}" for grade in range(network.first_bad_grade, len(network.grades))]
            table["chance_bad"] = table[bad].sum(axis=1).clip(upper=1)
            if len(self._tables) * len(table) > _CACHED_ROWS:
                self._tables.clear()
            self._tables[year] = table
        return table

    def change_in(self, year: int) -> np.ndarray:
        """How the inspections entered since the fit have moved each asset's chance of a bad grade."""
        before = self.result.forecast.probabilities(year)[:, self.forecast.network.first_bad_grade :].sum(axis=1)
        return self.table_in(year)["chance_bad"].to_numpy() - before

    @cached_property
    def has_length(self) -> bool:
        return "length_m" in self.register.assets and bool((self.register.assets["length_m"] > 0).mean() > 0.5)

    @cached_property
    def size(self) -> np.ndarray:
        """Metres of each asset, or 1 for each where lengths are not known."""
        if not self.has_length:
            return np.ones(len(self.register.assets))
        length_m = self.register.assets["length_m"].where(lambda length_m: length_m > 0)
        return length_m.fillna(length_m.median()).to_numpy(dtype=float)

    @cached_property
    def rows(self) -> np.ndarray:
        """Each asset's row on the map."""
        return self.register.first_rows

    @cached_property
    def outlook(self) -> Outlook:
        return look_ahead(self.forecast, self.this_year + np.arange(PLAN_YEARS + 1), self.size)

    @property
    def reason_to_refit(self) -> Message | None:
        if self.completions != self.result.completions:
            if self.completions:
                return Message("The Missing data page has filled in blanks. Fit again to use them.")
            return Message("This forecast uses filled-in values that are now switched off. Fit again to drop them.")
        if {entry.key for entry in self.result.entries} - {entry.key for entry in self.entries}:
            return Message("An inspection that the fit used has been undone. Fit again to remove its influence.")
        return None


class Sewers:
    """Works out what has changed in the project, and redoes only that."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._lock = threading.Lock()
        self._data: Data | None = None
        self._situation: Situation | None = None
        self._stored: tuple[stored.SewerResult | None, str] = (None, "")
        self._changes, self._changes_read = 0, -1
        self.changed = Topics()
        """Tells browsers of a change only once `now` knows of it."""
        self.close = project.subscribe(self._hear)

    def _hear(self, topic: str) -> None:
        self._changes += topic in _FIT_TOPICS
        if topic in (*_FIT_TOPICS, f"entries:{LOG}"):
            self.changed.publish(topic)

    def now(self, workspace: Workspace) -> tuple[Data | None, Situation | None]:
        with self._lock:
            data = self._data = self._read_data(workspace)
            if self._changes_read != self._changes:
                self._changes_read = self._changes
                result = self._project.result(stored.RESULT, stored.SewerResult)
                self._stored = result, stored.completions_in_use(self._project)[1]
            result, completions = self._stored
            if data is None or data.register is None or result is None or result.fingerprints != data.fingerprints:
                return data, None
            entries, last = tuple(standing_entries(self._project, data.register)), self._situation
            if last is None or last.result is not result or last.entries != entries or last.data is not data:
                forecast = _replay(result, entries, last)
                last = self._situation = Situation(data, data.register, result, entries, forecast, completions)
            return data, last

    def _read_data(self, workspace: Workspace) -> Data | None:
        project = self._project
        fingerprints, table = stored.fingerprints_of(project), project.table(stored.ASSETS)
        if table is None:
            return None
        if self._data is not None and self._data.fingerprints == fingerprints:
            return self._data
        register, problem = None, None
        try:
            register = stored.register_of(table, project.table(stored.INSPECTIONS))
        except InputError as error:
            problem = error.message
        shapes = table_shapes(workspace, stored.ASSETS)
        return Data(table, shapes, project.is_sample(stored.ASSETS), fingerprints, register, problem)


def shared_sewers(workspace: Workspace) -> Sewers:
    return workspace.shared("sewers", Sewers)


def sewers_now(workspace: Workspace) -> tuple[Data | None, Situation | None]:
    """The data if there is any, and the situation if that data has been fitted. It may block."""
    return shared_sewers(workspace).now(workspace)


def _replay(result: stored.SewerResult, entries: tuple[Entry, ...], last: Situation | None) -> Forecast:
    if last is not None and last.result is result and entries[: len(last.entries)] == last.entries:
        forecast, new = last.forecast, entries[len(last.entries) :]
    else:
        forecast, new = result.forecast, tuple(entry for entry in entries if entry not in result.entries)
        for entry in set(result.entries) - set(entries):
            forecast = without_inspection(forecast, entry.asset, entry.year)
    for entry in new:
        forecast = with_inspection(forecast, entry.asset, entry.year, entry.grade)
    return forecast
