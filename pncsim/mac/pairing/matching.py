"""The best set of pairs as a whole, where similar-strength takes one pair at a time."""

from functools import lru_cache

import networkx as nx
import numpy as np

from pncsim.base.arrays import Ints, Reals
from pncsim.mac.pairing.contract import Groups, pairs_and_singles
from pncsim.mac.pairing.similar_strength import SimilarStrength, mismatch
from pncsim.radio.gains import Gains
from pncsim.simd.kernels import kernel

_STEPS = 1000  # whole-number weights keep the matching exact


class Matching(SimilarStrength):
    """A maximum-weight matching of the pairs that similar-strength would allow."""

    def pair(self, waiting: Ints, gains: Gains, random: np.random.Generator) -> Groups:
        places = np.argsort(waiting)  # by number, so that a full-buffer crowd is matched only once
        ends, spreads = _allowed(waiting[places], gains, 10 ** (self.window / 10))
        # A pair weighs from 2 when its signals are equal, down to 1 at the edge of the window.
        weights = np.rint(_STEPS * (2 - 10 * np.log10(spreads) / (self.window or 1))).astype(
            np.int64
        )
        partners = np.full(len(waiting), -1)
        for one, other in _heaviest(np.column_stack([ends, weights]).tobytes()):
            partners[places[one]] = places[other]
            partners[places[other]] = places[one]
        return pairs_and_singles(waiting, partners, gains)


@lru_cache(maxsize=4)
def _heaviest(edges: bytes) -> list[tuple[int, int]]:
    graph: nx.Graph[int] = nx.Graph()
    for one, other, weight in np.frombuffer(edges, np.int64).reshape(-1, 3).tolist():
        graph.add_edge(one, other, weight=weight)
    parts = (graph.subgraph(nodes).copy() for nodes in nx.connected_components(graph))
    return [pair for part in parts for pair in nx.max_weight_matching(part)]


@kernel
def _allowed(mts: Ints, gains: Gains, window: float) -> tuple[Ints, Reals]:
    found = [(0, 0, 0.0) for _ in range(0)]
    for i in range(len(mts) if gains.ranked.shape[1] > 1 else 0):
        for j in range(i):
            spread = min(mismatch(gains, mts[i], mts[j]), mismatch(gains, mts[j], mts[i]))
            if spread < window:
                found.append((j, i, spread))
    ends = np.empty((len(found), 2), np.int64)
    spreads = np.empty(len(found))
    for k in range(len(found)):
        ends[k, 0], ends[k, 1], spreads[k] = found[k]
    return ends, spreads
