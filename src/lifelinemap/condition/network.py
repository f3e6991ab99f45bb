"""The assets and their inspections, checked and ready for any of the methods."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lifelinemap.condition.attributes import Attributes, encode_attributes
from lifelinemap.geostat.neighbours import nearest
from lifelinemap.markov.pairs import Inspections, Pairs, make_pairs, tidy_inspections
from lifelinemap.messages import InputError, Message

METHODS = ("joint", "markov", "mixed", "kriging")
FEWEST_PAIRS = 10
MOST_GRADES = 12

_APART_M = 2e6
_YEAR_DONORS = 9
_EARLIEST_YEAR, _LATEST_YEAR = 1000, 2300


@dataclass(frozen=True)
class Settings:
    method: str = "joint"
    covariates: tuple[str, ...] = ()
    install_grade: bool = True
    """Whether installation counts as an inspection in the best grade."""
    group: str | None = None
    """For `mixed`: the column whose values share one speed. Without it each asset has its own."""
    variogram_model: str = "exponential"
    variogram_cutoff_m: float | None = None
    variogram_bins: int = 15
    seed: int = 0


@dataclass(frozen=True)
class Network:
    """Every array has one entry per asset."""

    grades: tuple[str, ...]
    """Their labels, best first."""
    points: np.ndarray
    """Assets with no position are put far from each other and from the rest, so that they have no neighbours."""
    has_position: np.ndarray
    install_year: np.ndarray
    """Where it is not known, that of the neighbours."""
    starts_new: np.ndarray
    """Whether installation counts as the first inspection."""
    group: np.ndarray
    attributes: Attributes
    inspections: Inspections

    def __len__(self) -> int:
        return len(self.points)

    @property
    def is_inspected(self) -> np.ndarray:
        return np.bincount(self.inspections.asset, minlength=len(self)) > 0

    @property
    def first_bad_grade(self) -> int:
        """Counted from 0. The two worst grades are bad, or the worst alone on a scale of two or three."""
        return len(self.grades) - (2 if len(self.grades) > 3 else 1)

    def pairs(self) -> Pairs:
        return make_pairs(self.inspections, np.where(self.starts_new, self.install_year, np.nan), len(self.grades))[0]

    def of(self, rows: np.ndarray) -> "Network":
        """The part made of the assets in `rows`, which must be sorted."""
        kept = self.inspections.where(np.isin(self.inspections.asset, rows))
        return Network(
            self.grades,
            self.points[rows],
            self.has_position[rows],
            self.install_year[rows],
            self.starts_new[rows],
            self.group[rows],
            self.attributes.of(rows),
            replace(kept, asset=np.searchsorted(rows, kept.asset)),
        )


def build_network(
    assets: pd.DataFrame, records: pd.DataFrame, grades: Sequence[str], settings: Settings
) -> tuple[Network, list[Message]]:
    """`assets` has one row each. `records` has `asset` (a row number), `inspected` and `grade` (from 1), all filled."""
    if settings.method not in METHODS:
        raise InputError(
            "Unknown method '{method}'. Choose one of: {methods}.", method=settings.method, methods=", ".join(METHODS)
        )
    if not 2 <= len(grades) <= MOST_GRADES:
        raise InputError(
            "The grade scale has {count:,} steps, and a forecast needs 2 to {limit}. Check the grade column, or list "
            "the grades with --grades.",
            count=len(grades),
            limit=MOST_GRADES,
        )
    known_year = _numbers(assets, "install_year")
    known_year[(known_year < _EARLIEST_YEAR) | (known_year > _LATEST_YEAR)] = np.nan
    counted_year = known_year if settings.install_grade else None
    inspections, notes = tidy_inspections(
        records["asset"].to_numpy(), _numbers(records, "inspected"), _numbers(records, "grade") - 1, counted_year
    )
    pairs, repairs = make_pairs(inspections, counted_year, len(grades))
    if repairs:
        notes.append(
            Message(
                "Grades that improved, taken for repairs: {count:,}. Each history goes on from its new grade.",
                count=repairs,
            )
        )
    _check_enough(pairs, inspections, settings.install_grade and not np.isnan(known_year).all())
    notes += _unseen_grades(inspections, grades)
    points, has_position = _place(np.column_stack([_numbers(assets, "easting"), _numbers(assets, "northing")]))
    if settings.method in ("joint", "kriging") and (count := int((~has_position).sum())):
        notes.append(Message("Assets with no position, forecast without neighbours: {count:,}.", count=count))
    install_year = _fill_years(known_year, points, inspections, notes)

    columns = assets[list(settings.covariates)]
    if settings.method == "joint" and pd.Series(known_year[pairs.asset]).nunique() > 1:
        columns = columns.assign(install_year=install_year)
    unskew = [name for name in settings.covariates if name != "install_year"] if settings.method == "joint" else []
    attributes, coding_notes = encode_attributes(columns, np.unique(pairs.asset), unskew=unskew)
    group = np.arange(len(assets)) if settings.group is None else number_groups(assets[settings.group])
    starts_new = ~np.isnan(known_year) & settings.install_grade
    network = Network(tuple(grades), points, has_position, install_year, starts_new, group, attributes, inspections)
    return network, notes + coding_notes


def number_groups(labels: pd.Series) -> np.ndarray:
    """Number the distinct labels from 0 in order of appearance. Each blank is a group of its own."""
    codes = pd.factorize(labels)[0]
    return pd.factorize(np.where(codes < 0, -1 - np.arange(len(codes)), codes))[0]


def _numbers(frame: pd.DataFrame, name: str) -> np.ndarray:
    if name not in frame:
        return np.full(len(frame), np.nan)
    return frame[name].to_numpy(dtype=float, na_value=np.nan, copy=True)


def _check_enough(pairs: Pairs, inspections: Inspections, from_installation: bool) -> None:
    if len(pairs) < FEWEST_PAIRS and not from_installation and len(inspections.asset) >= FEWEST_PAIRS:
        raise InputError(
            "Too few inspections: with no installation year to count from, each asset needs two, and only {count:,} "
            "such pairs were found. Give the years with --column install_year=NAME, without --no-install-grade.",
            count=len(pairs),
        )
    if len(pairs) < FEWEST_PAIRS:
        raise InputError(
            "Too few inspections: {count:,} can be used, and a forecast needs at least {fewest}. Each needs a grade, "
            "and a date after its asset's installation.",
            count=len(pairs),
            fewest=FEWEST_PAIRS,
        )
    if np.all(pairs.after == pairs.before):
        raise InputError("No inspection shows a worse grade than the one before, so there is no ageing to learn from.")
    if np.all(inspections.grade == inspections.grade[0]):
        raise InputError("Every inspection has the same grade, so there is no ageing to learn from.")


def _unseen_grades(inspections: Inspections, grades: Sequence[str]) -> list[Message]:
    return [
        Message(
            "Grade {grade} never occurs, so the time spent before and in it is a cautious guess.",
            grade=grades[int(index)],
        )
        for index in np.flatnonzero(np.bincount(inspections.grade, minlength=len(grades)) == 0)
    ]


def _place(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    has_position = np.isfinite(points).all(axis=1)
    count = int((~has_position).sum())
    cells = np.column_stack(np.divmod(np.arange(count), int(np.sqrt(count)) + 1))
    points[~has_position] = np.max(points[has_position], axis=0, initial=0.0) + _APART_M * (1 + cells)
    return points, has_position


def _fill_years(known: np.ndarray, points: np.ndarray, inspections: Inspections, notes: list[Message]) -> np.ndarray:
    blank = np.isnan(known)
    if not blank.any():
        return known
    first_seen = np.full(len(known), np.inf)
    np.minimum.at(first_seen, inspections.asset, inspections.year)
    if blank.all():
        if count := int(np.isinf(first_seen).sum()):
            raise InputError(
                "Assets with neither an inspection nor an installation year, which cannot be forecast: {count:,}. "
                "Give the years with --column install_year=NAME, or remove those rows.",
                count=count,
            )
        return np.floor(first_seen)
    years = known.copy()
    years[blank] = np.median(known[~blank][nearest(points[~blank], points[blank], _YEAR_DONORS)], axis=1)
    notes.append(
        Message(
            "Assets with no installation year, given that of their neighbours: {count:,}. The fit does not count from "
            "these years.",
            count=int(blank.sum()),
        )
    )
    return np.where(blank, np.floor(np.minimum(years, first_seen)), known)
