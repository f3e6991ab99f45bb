"""A panel's covariates, which the model takes to be constant in time."""

import numpy as np
import pandas as pd

from lifelinemap.messages import InputError, Message

MOST_TERMS = 20


def panel_design(columns: pd.DataFrame, panel: np.ndarray, notes: list[Message]) -> tuple[tuple[str, ...], np.ndarray]:
    """The terms' names, and a row per panel: a one, then the terms in their own units.

    `panel` numbers the rows of `columns`. A text column gives a term for each value but its commonest.
    """
    terms: dict[str, pd.Series] = {}
    for name, column in columns.reset_index(drop=True).items():
        values = _as_numbers_or_text(str(name), column)
        by_panel = values.groupby(panel)
        if count := int((by_panel.nunique() > 1).sum()):
            notes.append(
                Message(
                    "Panels whose {column} differs between rows, given its average: {count:,}.",
                    column=name,
                    count=count,
                )
            )
        if values.nunique() < 2:
            notes.append(
                Message("{column} is the same for every panel, so its effect cannot be identified.", column=name)
            )
            continue
        if count := int((by_panel.count() == 0).sum()):
            notes.append(
                Message("Panels with {column} missing, given the overall average: {count:,}.", column=name, count=count)
            )
        if values.dtype == float:
            terms[str(name)] = values
        else:
            levels = values.value_counts().index[1 : MOST_TERMS + 2]
            terms |= {f"{name}_{level}": (values == level).astype(float).where(values.notna()) for level in levels}
        if len(terms) > MOST_TERMS:
            raise InputError(
                "With {column} the covariates need more than {most} terms. Use fewer, or group its values.",
                column=name,
                most=MOST_TERMS,
            )
    means = pd.DataFrame(terms, index=range(len(panel))).groupby(panel).mean()
    means = means.fillna(means.mean())
    return tuple(terms), np.ascontiguousarray(np.column_stack([np.ones(len(means)), means.to_numpy(float)]))


def _as_numbers_or_text(name: str, column: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    is_other = column.notna() & ~np.isfinite(numbers)
    if not is_other.any():
        return numbers
    if is_other.sum() < column.count() / 2:
        raise InputError(
            "Column {column} holds numbers, but also “{value}”. Correct that cell or leave it blank.",
            column=name,
            value=str(column[is_other].iloc[0]),
        )
    return column.astype("str")
