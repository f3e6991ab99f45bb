"""What the Missing data page keeps in a project, and how it hands its draws to the forecasts."""

from dataclasses import dataclass, replace

import numpy as np

from lifelinemap.commands.ledger import CATEGORY_ROLES
from lifelinemap.impute.checking import Check, hide_and_recover
from lifelinemap.impute.copies import Completions, inspection_caps
from lifelinemap.impute.imputation import Imputation, Settings, impute
from lifelinemap.io.table import Table
from lifelinemap.messages import InputError, Message
from lifelinemap.project.project import Project
from lifelinemap.tasks import Progress, no_progress, part_of

TABLES = {"ledger": Message("Your ledger"), "sewers": Message("Sewers"), "mains": Message("Water mains")}
COPIES = 10
_MOST_STORED_DRAWS = 5_000_000
_FEWEST_DRAWS = 50


@dataclass(frozen=True)
class Fit:
    """The result ``missing_<table>``. The fields are a stored format."""

    fingerprint: str
    """Of the table that it was made from."""
    response: str
    columns: tuple[str, ...]
    prior: str
    imputation: Imputation
    check: Check

    @property
    def names(self) -> list[str]:
        return Settings(self.response, self.columns).names


def fit_table(
    table: Table,
    fingerprint: str,
    response: str,
    columns: tuple[str, ...],
    prior: str,
    progress: Progress = no_progress,
) -> Fit:
    """Fill and check."""
    frame, settings = table.frame, Settings(response, columns, prior, CATEGORY_ROLES)
    imputation = impute(frame, table.points, settings, 0, part_of(progress, 0, 0.7), inspection_caps(frame))
    check = hide_and_recover(frame, table.points, settings, imputation, 0, part_of(progress, 0.7, 1))
    room = max(_FEWEST_DRAWS, _MOST_STORED_DRAWS // max(1, sum(len(each.rows) for each in imputation.filled)))
    filled = tuple(each.thinned(min(room, len(each.draws))) for each in imputation.filled)
    return Fit(fingerprint, response, columns, prior, replace(imputation, filled=filled), check)


def run(project: Project, name: str, response: str, columns: tuple[str, ...], prior: str, progress: Progress) -> None:
    """Fit a project's table and store the result. A forecast that uses the old draws gets the new ones."""
    fingerprint, table = project.table_fingerprint(name), project.table(name)
    if table is None or fingerprint is None:
        raise InputError("The table is no longer in the project.")
    fit = fit_table(table, fingerprint, response, columns, prior, progress)
    network = network_for(project, name, table, fit)
    if network and is_in_use(project, network) and fit.imputation.has_converged:
        project.save_result(f"completed_{network}", completions(table, fit))
    project.save_result(f"missing_{name}", fit)


def stored_fit(project: Project, name: str) -> Fit | None:
    """The table's result, unless the table has changed since."""
    fit = project.result(f"missing_{name}", Fit)
    return fit if fit is not None and fit.fingerprint == project.table_fingerprint(name) else None


def completions(table: Table, fit: Fit) -> Completions:
    """Ten completed tables, as the draws for the rows that have a blank."""
    rows = np.unique(np.concatenate([np.empty(0, dtype=int), *(each.rows for each in fit.imputation.filled)]))
    filled = (replace(each.thinned(COPIES), rows=np.searchsorted(rows, each.rows)) for each in fit.imputation.filled)
    return Completions(tuple(table.frame["id"].iloc[rows]), table.points[rows], tuple(filled))


def network_for(project: Project, name: str, table: Table, fit: Fit) -> str | None:
    """The network table whose blanks this result fills: the table itself, or for a ledger one with the same assets."""
    draws = completions(table, fit)
    for network in ("sewers", "mains") if name == "ledger" else (name,):
        assets = project.table(network)
        if assets is not None and draws.matching(assets.frame):
            return network
    return None


def is_in_use(project: Project, network: str) -> bool:
    """Whether the network's forecast averages over draws that still apply to it."""
    if not project.setting(f"use_completed_{network}", False):
        return False
    draws, assets = project.result(f"completed_{network}", Completions), project.table(network)
    return draws is not None and assets is not None and bool(draws.matching(assets.frame))


def use_in_forecast(project: Project, network: str, draws: Completions | None) -> None:
    """Switch the network's forecast to these draws; None switches it back."""
    if draws is not None:
        project.save_result(f"completed_{network}", draws)
    project.save_setting(f"use_completed_{network}", draws is not None)
