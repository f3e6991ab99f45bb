"""How well each inspection was predicted before it came in, beside the prior alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifelinemap.damage.evidence import CALL, Report
from lifelinemap.damage.network import Network
from lifelinemap.damage.updater import Updater

_SETTLE_GROWTH = 1.25
_MOST_STEPPED = 1500
_STEP_MEMORY_BYTES = 20_000_000
_SAMPLE_LINKS = 2000


@dataclass(frozen=True)
class ReportScore:
    """Errors are Brier scores, the mean of (chance − outcome)² over the scored reports; None while there are none."""

    table: pd.DataFrame
    """One row per report in order of arrival: `link`, `damaged`, `confirmed`, `source`, `prior`, `predicted`, `scored`.

    Confirmed inspections are scored. A call is no test, since any map that raises every chance would win.
    """
    error: float | None
    prior_error: float | None

    @property
    def skill(self) -> float | None:
        """The share of the prior's error that the earlier reports removed; below zero if they misled."""
        return 1 - self.error / self.prior_error if self.prior_error and self.error is not None else None


def score_reports(
    prior: np.ndarray, reports: Sequence[Report], predicted: Sequence[float], *, unsaid_as_calls: bool
) -> ReportScore:
    table = pd.DataFrame(reports, columns=Report._fields).astype({"link": int, "damaged": bool, "confirmed": bool})
    table = table.assign(prior=prior[table["link"].to_numpy()], predicted=np.array(predicted, dtype=float))
    table["scored"] = table["confirmed"] & ~table["source"].isin([CALL, ""] if unsaid_as_calls else [CALL])
    sure = table[table["scored"]]
    if sure.empty:
        return ReportScore(table, None, None)
    error, prior_error = (float(((sure[name] - sure["damaged"]) ** 2).mean()) for name in ("predicted", "prior"))
    return ReportScore(table, error, prior_error)


def predict_in_turn(
    updater: Updater, network: Network, reports: Sequence[Report], known: Sequence[float] = ()
) -> list[float]:
    """Each report's chance of "damaged" from the earlier reports alone. `known` holds the first few, if already found.

    The correlation is learned again, and the map settled, whenever the reports have grown by a quarter. In between,
    each report takes an instant step, until there are so many that one more hardly matters.
    """
    predicted = list(known)
    links = np.array([report.link for report in reports], dtype=np.int64)
    start = 0
    while len(predicted) < len(reports):
        stop = min(int(start * _SETTLE_GROWTH) + 1, len(reports))
        if stop > len(predicted):
            sample = _with_sample_of_rest(links[:stop], len(network.prior))
            event_map = updater.build(network, reports[:start], _STEP_MEMORY_BYTES, sample)
            del predicted[start:]
            if start > _MOST_STEPPED:
                predicted += event_map.probability()[start:stop].tolist()
            for turn in range(len(predicted), stop):
                predicted.append(float(event_map.probability()[turn]))
                event_map.add(reports[turn]._replace(link=turn))
        start = stop
    return predicted


def _with_sample_of_rest(links: np.ndarray, link_count: int) -> tuple[np.ndarray, np.ndarray]:
    """`links`, then enough of the others to tell the map's total, and how many links each stands for."""
    rest = np.delete(np.arange(link_count), links)
    chosen = rest[:: len(rest) // _SAMPLE_LINKS + 1]
    return np.append(links, chosen), np.append(np.ones(len(links)), np.full(len(chosen), len(rest)) / len(chosen))
