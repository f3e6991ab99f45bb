"""Group neighbouring works into jobs that could each be let as one contract."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from lifelinemap.jit import njit
from lifelinemap.planning.scheduling import Schedule, schedule_works

_NEIGHBOURS = 6
_OTHER_STREET = 3.0  # how much farther a neighbour on another street seems
_SPARE = 1.1  # jobs are made of more works than the money buys, so that there is some choice among them


@dataclass(frozen=True, eq=False)
class Sites:
    points: np.ndarray
    """In metres."""
    street: np.ndarray
    """A number for each asset, the same along a street."""
    reach_m: float
    most_assets: int

    def group(self, rows: np.ndarray, year: np.ndarray, cost: np.ndarray, most_cost: float = np.inf) -> np.ndarray:
        """A job number, from 0, for each of `rows`. Nearest pairs join first, if they are of one `year`."""
        if len(rows) < 2:
            return np.arange(len(rows))
        places = np.column_stack([self.points[rows], 2 * self.reach_m * year])
        distance, other = KDTree(places).query(places, _NEIGHBOURS + 1, distance_upper_bound=self.reach_m)
        one, column = np.nonzero(np.isfinite(distance))
        distance, other, street = distance[one, column], other[one, column], self.street[rows]
        order = np.argsort(distance * np.where(street[one] == street[other], 1, _OTHER_STREET), kind="stable")
        leaders = _join(one[order], other[order], cost.astype(float), float(most_cost), self.most_assets)
        return np.unique(leaders, return_inverse=True)[1]


def schedule_jobs(gain: np.ndarray, cost: np.ndarray, money: np.ndarray, sites: Sites) -> tuple[Schedule, np.ndarray]:
    """As `schedule_works`, with neighbours done in the same year. Also each asset's job, or −1."""
    singly = schedule_works(gain, cost, _SPARE * money)
    rows = np.flatnonzero(singly.year >= 0)
    found, job = Schedule.empty(len(singly.year)), np.full(len(singly.year), -1)
    if len(rows):
        action = singly.action[rows]
        jobs = sites.group(rows, np.zeros(len(rows)), cost[action, rows], money.max() / 2)
        gains = np.array([np.bincount(jobs, gain[action, year, rows]) for year in range(len(money))])
        year = schedule_works(gains[None], np.bincount(jobs, cost[action, rows])[None], money).year[jobs]
        found.year[rows], found.action[rows], job[rows] = year, action, np.where(year >= 0, jobs, -1)
    return found, job


@njit(nogil=True, cache=True)
def _join(one: np.ndarray, other: np.ndarray, cost: np.ndarray, most_cost: float, most_assets: int) -> np.ndarray:
    """Kruskal's algorithm over these pairs, with a limit on each group. Returns each member's leader."""
    leader, members = np.arange(len(cost)), np.ones(len(cost))
    for pair in range(len(one)):
        a, b = one[pair], other[pair]
        while leader[a] != a:
            a = leader[a]
        while leader[b] != b:
            b = leader[b]
        if a != b and members[a] + members[b] <= most_assets and cost[a] + cost[b] <= most_cost:
            leader[b] = a
            members[a] += members[b]
            cost[a] += cost[b]
    for member in range(len(leader)):
        while leader[leader[member]] != leader[member]:
            leader[member] = leader[leader[member]]
    return leader
