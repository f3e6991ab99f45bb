"""What both updaters start from: reports, and how alike the fates of two links are."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from lifelinemap.geostat.field import FieldCovariance

CALL, INSPECTION = "call", "inspection"
UNCONFIRMED_ERROR = 0.1
"""The chance that an unconfirmed report is wrong."""
# Nearer to 0 or 1 than this, a prior is a certainty, and its link's fate says nothing of the others.
_CERTAIN = 1e-12
# No repair-rate curve is trusted so far that one report is more surprising than this.
_GREATEST_SURPRISE = 1e-4


class Report(NamedTuple):
    """What was found at one link, which is named by its position in the network."""

    link: int
    damaged: bool
    confirmed: bool = True
    source: str = ""
    """`CALL` for damage that came to notice, `INSPECTION` for a link checked whatever the result, or "" if unsaid."""

    @property
    def error(self) -> float:
        """The chance that it is wrong."""
        return 0.0 if self.confirmed else UNCONFIRMED_ERROR


@dataclass(frozen=True)
class Correlation:
    """Between different links: `event` + (1 − `nugget` − `event`)·exp(−distance/`range_m`)."""

    range_m: float
    nugget: float
    """The share that is each link's own."""
    event: float = 0.0
    """The share that all links have in common: better or worse than expected everywhere."""

    @property
    def spatial(self) -> float:
        return max(1.0 - self.nugget - self.event, 0.0)

    @property
    def shared(self) -> FieldCovariance:
        return FieldCovariance(self.range_m, self.spatial, self.event)

    def summary(self) -> dict[str, Any]:
        shares = {"sill": round(self.spatial, 12), "nugget": self.nugget, "event": self.event}
        return {"model": "exponential", "range": self.range_m, **shares}


@dataclass(frozen=True, eq=False)
class Evidence:
    """The reports that bear on other links, as arrays in link order, so that their order of arrival leaves no trace.

    Within one network, equal evidence has an equal hash, so what was worked out from it can be remembered.
    """

    links: np.ndarray
    points: np.ndarray
    prior: np.ndarray
    damaged: np.ndarray
    error: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray, prior: np.ndarray, reports: Sequence[Report]) -> "Evidence":
        all_links, damaged, confirmed, _ = zip(*reports, strict=True) if reports else [()] * len(Report._fields)
        links = np.array(all_links, dtype=np.int64)
        used = np.argsort(links)
        used = used[is_open(prior[links[used]])]
        links, error = links[used], np.where(confirmed, 0.0, UNCONFIRMED_ERROR)
        return cls(links, points[links], prior[links], np.array(damaged, dtype=bool)[used], error[used])

    def take(self, rows: np.ndarray | slice) -> "Evidence":
        """These reports, in this order."""
        return Evidence(self.links[rows], self.points[rows], self.prior[rows], self.damaged[rows], self.error[rows])

    def __hash__(self) -> int:
        return hash(self._content)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Evidence) and self._content == other._content

    @property
    def _content(self) -> bytes:
        return b"".join(column.tobytes() for column in (self.links, self.prior, self.damaged, self.error))

    @property
    def signs(self) -> np.ndarray:
        """+1 for damaged and −1 for intact."""
        return np.where(self.damaged, 1.0, -1.0)

    @property
    def thresholds(self) -> np.ndarray:
        """Φ⁻¹(prior)."""
        return ndtri(np.clip(self.prior, _GREATEST_SURPRISE, 1 - _GREATEST_SURPRISE))


def is_open(prior: Any) -> Any:
    """Whether a prior leaves room for doubt."""
    return (prior > _CERTAIN) & (prior < 1 - _CERTAIN)
