"""The chance of having no open path to any source. This is connectivity only: it knows nothing of pressure or flow."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lifelinemap.damage.repairs import RepairDraws, district_codes, with_range
from lifelinemap.jit import njit

BOTH_WAYS, FORWARD, CLOSED = 0, 1, 2


@dataclass(frozen=True)
class Topology:
    """How the network is joined. Nodes are numbered from 0."""

    link_ends: np.ndarray
    """(links, 2) nodes; −1 where a link's ends are unknown."""
    connector_ends: np.ndarray
    """(n, 2) nodes joined by pumps and valves, which do not fail."""
    is_source: np.ndarray
    """One value per node."""
    flow: np.ndarray | None = None
    """For each link and then each connector: `BOTH_WAYS`, `FORWARD` from its first node only, or `CLOSED`."""
    taps: np.ndarray = field(default_factory=lambda: np.empty((0, 2), dtype=np.int64))
    """(n, 2): a link, and a node between its ends where another joins it. All of a damaged link is shut."""

    def unserved(self) -> np.ndarray:
        """The nodes with no path from a source when nothing is damaged."""
        return _unserved(*_arcs(self), np.array(self.is_source, dtype=bool), np.zeros(len(self.link_ends) + 1, bool))

    def links_within(self, nodes: np.ndarray) -> np.ndarray:
        """The links that have no node outside the mask `nodes`."""
        within = nodes[self.link_ends[:, 0]] & nodes[self.link_ends[:, 1]]
        within[self.taps[~nodes[self.taps[:, 1]], 0]] = False
        return within


@dataclass(frozen=True)
class CutOff:
    """Chances of being cut off from every source."""

    node_chance: np.ndarray
    link_chance: np.ndarray
    """That no node of the link has a path to a source."""
    never_served: np.ndarray
    """The nodes with no path even when nothing is damaged. Their chance is 1, and districts leave them out."""
    districts: pd.DataFrame
    """`district`, `nodes`, `chance_cut_off` (all of its nodes), `chance_partly_cut_off` (any of them), and
    `share_cut_off` of its nodes with `_low` and `_high`."""


def cut_off_chances(topology: Topology, draws: RepairDraws, districts: pd.Series | None = None) -> CutOff:
    """Every damaged link in `draws` counts as shut. A district's nodes are the ends of its links, sources aside."""
    ends, is_source = np.array(topology.link_ends, dtype=np.int64), np.array(topology.is_source, dtype=bool)
    arcs, never_served = _arcs(topology), topology.unserved()

    codes, names = district_codes(districts, draws.link_count)
    members = np.unique(np.column_stack([np.repeat(codes, 2), ends.ravel()]), axis=0)
    member_code, member_node = members[(members[:, 1] >= 0) & ~(never_served | is_source)[members[:, 1]]].T
    sizes = np.bincount(member_code, minlength=len(names))

    node_count, link_count = np.zeros(len(is_source)), np.zeros(len(ends))
    cut_counts = np.empty((len(names), draws.count))
    starts = np.searchsorted(draws.draw, np.arange(draws.count + 1))
    for draw in range(draws.count):
        is_shut = np.zeros(len(ends) + 1, dtype=bool)
        is_shut[draws.link[starts[draw] : starts[draw + 1]]] = True
        is_cut = _unserved(*arcs, is_source, is_shut)
        node_count += is_cut
        link_count += topology.links_within(is_cut)
        cut_counts[:, draw] = np.bincount(member_code[is_cut[member_node]], minlength=len(names))

    shares = cut_counts / np.maximum(sizes, 1)[:, None]
    shares[(sizes == 0) & np.isin(np.arange(len(names)), members[never_served[members[:, 1]], 0])] = 1.0
    table = {"district": names, "nodes": sizes, "chance_cut_off": (shares == 1).mean(axis=1)}
    table |= {"chance_partly_cut_off": (shares > 0).mean(axis=1), **with_range("share_cut_off", shares)}
    link_chance = np.where((ends >= 0).all(axis=1), link_count / draws.count, np.nan)
    return CutOff(node_count / draws.count, link_chance, never_served, pd.DataFrame(table))


def _arcs(topology: Topology) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ways that water can go, by the node that they leave: where each node's start, their ends, and their links.

    A connector's link is one past the last, which is never shut.
    """
    ends, (tapped, taps) = topology.link_ends, topology.taps.T
    pairs = np.vstack([ends, topology.connector_ends, np.column_stack([ends[tapped, 0], taps])]).astype(np.int64)
    links = np.r_[np.arange(len(ends)), np.full(len(topology.connector_ends), len(ends)), tapped].astype(np.int64)
    flow = np.full(len(ends) + len(topology.connector_ends), BOTH_WAYS) if topology.flow is None else topology.flow
    flow = np.where((pairs >= 0).all(axis=1), np.r_[flow, flow[tapped]], CLOSED)
    forward, backward = flow != CLOSED, flow == BOTH_WAYS
    tails, heads = np.vstack([pairs[forward], pairs[backward, ::-1]]).T
    order = np.argsort(tails, kind="stable")
    starts = np.searchsorted(tails[order], np.arange(len(topology.is_source) + 1))
    return starts, heads[order], np.r_[links[forward], links[backward]][order]


@njit(nogil=True, cache=True)
def _unserved(
    starts: np.ndarray, heads: np.ndarray, links: np.ndarray, is_source: np.ndarray, is_shut: np.ndarray
) -> np.ndarray:
    """The nodes that a breadth-first search from every source does not reach."""
    unserved, queue = ~is_source, np.empty(len(is_source), dtype=np.int64)
    done = waiting = 0
    for node in range(len(is_source)):
        if is_source[node]:
            queue[waiting] = node
            waiting += 1
    while done < waiting:
        for arc in range(starts[queue[done]], starts[queue[done] + 1]):
            if unserved[heads[arc]] and not is_shut[links[arc]]:
                unserved[heads[arc]] = False
                queue[waiting] = heads[arc]
                waiting += 1
        done += 1
    return unserved
