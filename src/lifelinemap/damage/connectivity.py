"""The chance of having no open path to any source. This is connectivity only: it knows nothing of pressure or flow."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numba import njit

from lifelinemap.damage.repairs import RepairDraws, district_codes, with_range


@dataclass(frozen=True)
class Topology:
    """How the network is joined. Nodes are numbered from 0."""

    link_ends: np.ndarray
    """(links, 2) nodes; −1 where a link's ends are unknown."""
    connector_ends: np.ndarray
    """(n, 2) nodes joined by pumps and valves, which do not fail."""
    is_source: np.ndarray
    """One value per node."""


@dataclass(frozen=True)
class CutOff:
    """Chances of being cut off from every source."""

    node_chance: np.ndarray
    link_chance: np.ndarray
    """That neither end of the link has a path to a source."""
    never_served: np.ndarray
    """The nodes with no path even when nothing is damaged. Their chance is 1, and districts leave them out."""
    districts: pd.DataFrame
    """`district`, `nodes`, `chance_cut_off` (all of its nodes), `chance_partly_cut_off` (any of them), and
    `share_cut_off` of its nodes with `_low` and `_high`."""


def cut_off_chances(topology: Topology, draws: RepairDraws, districts: pd.Series | None = None) -> CutOff:
    """Every damaged link in `draws` counts as shut. A district's nodes are the ends of its links, sources aside."""
    ends, is_source = np.array(topology.link_ends, dtype=np.int64), np.array(topology.is_source, dtype=bool)
    joints = np.vstack([ends, topology.connector_ends]).astype(np.int64)
    never_served = _unserved(joints, is_source, np.empty(0, dtype=np.int64))

    codes, names = district_codes(districts, draws.link_count)
    members = np.unique(np.column_stack([np.repeat(codes, 2), ends.ravel()]), axis=0)
    member_code, member_node = members[(members[:, 1] >= 0) & ~(never_served | is_source)[members[:, 1]]].T
    sizes = np.bincount(member_code, minlength=len(names))

    node_count, link_count = np.zeros(len(is_source)), np.zeros(len(ends))
    cut_counts = np.empty((len(names), draws.count))
    starts = np.searchsorted(draws.draw, np.arange(draws.count + 1))
    first_end, second_end = ends.T.copy()
    for draw in range(draws.count):
        is_cut = _unserved(joints, is_source, draws.link[starts[draw] : starts[draw + 1]])
        node_count += is_cut
        link_count += is_cut[first_end] & is_cut[second_end]
        cut_counts[:, draw] = np.bincount(member_code[is_cut[member_node]], minlength=len(names))

    shares = cut_counts / np.maximum(sizes, 1)[:, None]
    shares[(sizes == 0) & np.isin(np.arange(len(names)), members[never_served[members[:, 1]], 0])] = 1.0
    table = {"district": names, "nodes": sizes, "chance_cut_off": (shares == 1).mean(axis=1)}
    table |= {"chance_partly_cut_off": (shares > 0).mean(axis=1), **with_range("share_cut_off", shares)}
    link_chance = np.where((ends >= 0).all(axis=1), link_count / draws.count, np.nan)
    return CutOff(node_count / draws.count, link_chance, never_served, pd.DataFrame(table))


@njit(nogil=True, cache=True)
def _unserved(joints: np.ndarray, is_source: np.ndarray, shut: np.ndarray) -> np.ndarray:
    """The nodes outside every source's connected component once the rows `shut` of `joints` are gone: union-find."""
    is_open = np.ones(len(joints), dtype=np.bool_)
    for row in shut:
        is_open[row] = False
    leader = np.arange(len(is_source))
    for row in range(len(joints)):
        if is_open[row] and joints[row, 0] >= 0 and joints[row, 1] >= 0:
            one, other = _root(leader, joints[row, 0]), _root(leader, joints[row, 1])
            # A source always leads its component.
            if is_source[one] or (one < other and not is_source[other]):
                leader[other] = one
            else:
                leader[one] = other
    unserved = np.empty(len(is_source), dtype=np.bool_)
    for node in range(len(is_source)):
        unserved[node] = not is_source[_root(leader, node)]
    return unserved


@njit(nogil=True, cache=True, inline="always")
def _root(leader: np.ndarray, node: int) -> int:
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node
