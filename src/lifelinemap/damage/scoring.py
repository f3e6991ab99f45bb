"""How well each report was predicted before it came in, beside the prior alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifelinemap.damage.evidence import Report
from lifelinemap.damage.updater import Updater

_SETTLE_GROWTH = 1.25
_MOST_STEPPED = 1500
_STEP_MEMORY_BYTES = 20_000_000


@dataclass(frozen=True)
class ReportScore:
    """Errors are Brier scores, the mean of (chance − outcome)² over confirmed reports; None while there are none."""

    table: pd.DataFrame
    """One row per report in order of arrival: `link`, `damaged`, `confirmed`, `prior`, `predicted`."""
    error: float | None
    prior_error: float | None

    @property
    def skill(self) -> float | None:
        """The share of the prior's error that the earlier reports removed; below zero if they misled."""
        return 1 - self.error / self.prior_error if self.prior_error and self.error is not None else None


def score_reports(prior: np.ndarray, reports: Sequence[Report], predicted: Sequence[float]) -> ReportScore:
    table = pd.DataFrame(reports, columns=Report._fields).astype({"link": int, "damaged": bool, "confirmed": bool})
    table = table.assign(prior=prior[table["link"].to_numpy()], predicted=np.array(predicted, dtype=float))
    sure = table[table["confirmed"]]
    if sure.empty:
        return ReportScore(table, None, None)
    error, prior_error = (float(((sure[name] - sure["damaged"]) ** 2).mean()) for name in ("predicted", "prior"))
    return ReportScore(table, error, prior_error)


def predict_in_turn(
    updater: Updater, points: np.ndarray, prior: np.ndarray, reports: Sequence[Report], known: Sequence[float] = ()
) -> list[float]:
    """Each report's chance of "damaged" from the earlier reports alone. `known` holds the first few, if already found.

    The correlation is learned again, and the map settled, whenever the reports have grown by a quarter. In between,
    each report takes an instant step, until there are so many that one more hardly matters.
    """
    predicted = list(known)
    links = np.array([report.link for report in reports], dtype=np.int64)
    in_turn = [report._replace(link=turn) for turn, report in enumerate(reports)]
    start = 0
    while len(predicted) < len(reports):
        stop = min(int(start * _SETTLE_GROWTH) + 1, len(reports))
        if stop > len(predicted):
            damage_map = updater.build(points[links[:stop]], prior[links[:stop]], in_turn[:start], _STEP_MEMORY_BYTES)
            del predicted[start:]
            if start > _MOST_STEPPED:
                predicted += damage_map.probability()[start:].tolist()
            for report in in_turn[len(predicted) : stop]:
                predicted.append(float(damage_map.probability()[report.link]))
                damage_map.add(report)
        start = stop
    return predicted
