"""An incident at one moment, as every browser and script is shown it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lifelinemap.damage.updater import DamageEstimate
from lifelinemap.messages import Message
from lifelinemap.project.report import Incident
from lifelinemap_app.pages.earthquake.situation import Situation


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Every report in it is on disk. It is shared, so nobody may change its tables."""

    situation: Situation
    incident: Incident
    incidents: tuple[Incident, ...]
    version: int
    log: pd.DataFrame
    """The entries on this network, oldest first."""
    standing: pd.DataFrame
    """One row per reported `link`, in order of arrival. Its `row` and `rows` are positions in `log`."""
    unattached: int
    estimate: DamageEstimate | None = None
    problem: Message | None = None
    """Why there is no estimate, or why it is out of date."""
    damaged_range: tuple[int, int] | None = None
    """Known once the estimate is settled."""

    @property
    def is_settled(self) -> bool:
        return self.estimate is None or self.damaged_range is not None

    @cached_property
    def evidence(self) -> tuple[tuple[int, bool, bool], ...]:
        """The `(link, damaged, confirmed)` that the estimate rests on."""
        return tuple(zip(*(self.standing[name].tolist() for name in ("link", "damaged", "confirmed")), strict=True))

    @cached_property
    def repaired(self) -> np.ndarray:
        """For every link. A repair counts once it is confirmed."""
        return self.links_where(self.standing["repaired"] & self.standing["confirmed"])

    @cached_property
    def inspected(self) -> np.ndarray:
        """For every link: whether it has a confirmed report."""
        return self.links_where(self.standing["confirmed"])

    def links_where(self, chosen: pd.Series) -> np.ndarray:
        flags = np.zeros(len(self.situation.links), dtype=bool)
        flags[self.standing["link"][chosen].to_numpy()] = True
        return flags

    def verdict(self, link: int) -> pd.Series | None:
        """The link's row of `standing`, if it has one."""
        found = np.flatnonzero(self.standing["link"].to_numpy() == link)
        return self.standing.iloc[found[0]] if len(found) else None

    def entries_on(self, link: int) -> pd.DataFrame:
        """The entries that stand on a link, oldest first."""
        verdict = self.verdict(link)
        return self.log.iloc[[] if verdict is None else list(verdict["rows"])]

    def table(self) -> pd.DataFrame:
        """One row per link. With no estimate, only the links with a confirmed report have a probability."""
        table, damaged = self.situation.links[["id"]], self.standing.set_index("link")["damaged"]
        if self.estimate is None or self.situation.prior is None:
            table = table.assign(probability=damaged.astype(float).reindex(table.index).where(self.inspected))
        else:
            chances = {"probability": self.estimate.probability, "sd": self.estimate.sd}
            table = table.assign(prior=self.situation.prior.probability, **chances)
        return table.assign(status=damaged.map({True: "damaged", False: "intact"}).astype("str"))
