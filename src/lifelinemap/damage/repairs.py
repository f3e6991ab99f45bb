"""Repairs, and the work that they mean, from joint draws of the whole network."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifelinemap.damage.draws import RANGE_QUANTILES, JointModel, draw_damage
from lifelinemap.damage.rates import BREAK_SHARE_OF_SHAKING

LARGE_MAIN_MM = 500
_LEAK_HOLE = 0.1  # of the pipe's diameter
_FEWEST_DRAWS, _MOST_DRAWS = 200, 2000
_LINK_DRAWS, _DAMAGED_LINK_DRAWS = 10_000_000, 2_000_000


@dataclass(frozen=True)
class CrewDays:
    """One crew's days for one repair. A large main takes `large_factor` times as long."""

    leak: float = 0.5
    broken: float = 1.0
    large_factor: float = 2.0


@dataclass(frozen=True)
class RepairDraws:
    """`count` possible states of the network. The arrays have one entry per damaged link in a draw, in draw order."""

    count: int
    link_count: int
    draw: np.ndarray
    link: np.ndarray
    leaks: np.ndarray
    breaks: np.ndarray

    def without(self, repaired: np.ndarray) -> "RepairDraws":
        """What is left to do once the links in the mask `repaired` are mended."""
        return self._only(~repaired[self.link])

    def breaks_only(self) -> "RepairDraws":
        return self._only(self.breaks > 0)

    def _only(self, kept: np.ndarray) -> "RepairDraws":
        parts = (part[kept] for part in (self.draw, self.link, self.leaks, self.breaks))
        return RepairDraws(self.count, self.link_count, *parts)


def draw_repairs(
    model: JointModel, rng: np.random.Generator, *, break_share: np.ndarray | None = None, count: int | None = None
) -> RepairDraws:
    """Draw the damaged links, then each one's repairs: Poisson at the prior's rate, given that there is at least one.

    Without `count`, a larger network gets fewer draws.
    """
    link_count = len(model.prior)
    if count is None:
        affordable = min(_LINK_DRAWS / link_count, _DAMAGED_LINK_DRAWS / (model.probability.sum() + 1))
        count = int(np.clip(affordable, _FEWEST_DRAWS, _MOST_DRAWS))
    damaged = [np.flatnonzero(column) for batch in draw_damage(model, count, rng) for column in batch.T]
    link, draw = np.concatenate(damaged), np.repeat(np.arange(count), [len(links) for links in damaged])
    chance = np.where(model.prior < 1, model.prior, 0.0)[link]  # a certainty tells no rate
    # The first repair falls somewhere along the link, and the rest of its length may hold more.
    rate_left = np.log1p(-rng.random(len(link)) * chance) - np.log1p(-chance)
    repairs = 1 + rng.poisson(rate_left)
    breaks = rng.binomial(repairs, BREAK_SHARE_OF_SHAKING if break_share is None else break_share[link])
    return RepairDraws(count, link_count, draw, link, repairs - breaks, breaks)


def repairs_by_district(
    draws: RepairDraws,
    districts: pd.Series | None = None,
    diameter_mm: np.ndarray | None = None,
    days: CrewDays | None = None,
) -> pd.DataFrame:
    """One row per `district`, or one for the whole network; links with no district are under "".

    `repairs`, `leaks`, `breaks` and `crew_days` are means. Each has a `_low` and a `_high`, its 90% range.
    """
    days = days or CrewDays()
    codes, names = district_codes(districts, draws.link_count)
    crew_days = days.leak * draws.leaks + days.broken * draws.breaks
    if diameter_mm is not None:
        crew_days = crew_days * np.where(diameter_mm[draws.link] >= LARGE_MAIN_MM, days.large_factor, 1.0)
    cells = codes[draws.link] * draws.count + draws.draw
    table = {"district": names, "links": np.bincount(codes, minlength=len(names))}
    amounts = {
        "repairs": draws.leaks + draws.breaks,
        "leaks": draws.leaks,
        "breaks": draws.breaks,
        "crew_days": crew_days,
    }
    for name, amount in amounts.items():
        totals = np.bincount(cells, amount, len(names) * draws.count).reshape(len(names), draws.count)
        table |= with_range(name, totals)
    return pd.DataFrame(table)


def scenario_table(
    draws: RepairDraws, ids: pd.Series, diameter_mm: np.ndarray | None, count: int = 100
) -> pd.DataFrame:
    """The first `count` draws, one row per damaged link, with the opening that WNTR's `add_leak` takes.

    A break opens the whole bore, and each leak a hole of a tenth of the diameter.
    """
    kept = draws.draw < count
    link, leaks, breaks = draws.link[kept], draws.leaks[kept], draws.breaks[kept]
    bore_m2 = np.nan if diameter_mm is None else np.pi / 4 * (diameter_mm[link] / 1000) ** 2
    return pd.DataFrame(
        {
            "scenario": draws.draw[kept] + 1,
            "id": ids.to_numpy()[link],
            "damage_state": np.where(breaks > 0, "break", "leak"),
            "leaks": leaks,
            "breaks": breaks,
            "leak_area_m2": bore_m2 * np.where(breaks > 0, 1.0, leaks * _LEAK_HOLE**2),
        }
    )


def district_codes(districts: pd.Series | None, link_count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each link's position among the sorted district names, and those names."""
    if districts is None:
        return np.zeros(link_count, dtype=np.int64), np.array([""], dtype=object)
    codes, names = pd.factorize(districts.astype("string").fillna(""), sort=True)
    return codes, np.asarray(names, dtype=object)


def with_range(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    """Columns for the mean and the 90% range of each row of draws."""
    low, high = np.quantile(values, RANGE_QUANTILES, axis=1, method="inverted_cdf")
    return {name: values.mean(axis=1), f"{name}_low": low, f"{name}_high": high}
