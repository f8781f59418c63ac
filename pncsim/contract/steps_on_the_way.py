"""The nodes' steps with no network between them, where nothing is lost or late."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from pncsim.contract.receiver import Messages, NodeSide
from pncsim.contract.running import passed_on_by, passed_out_by, wait_of

# For each AP, the nodes from its own to the last before the CPU.
Routes = Sequence[Sequence[int]]


def star_of(aps: int) -> Routes:
    return [[ap] for ap in range(aps)]


class StepsOnTheWay:
    """`side_at` makes a node's side, given the APs that are at that node."""

    def __init__(self, routes: Routes, side_at: Callable[[list[int]], NodeSide | None]) -> None:
        self._routes = routes
        self._next = {node: ahead for route in routes for node, ahead in pairwise(route)}
        hops = {node: len(route) - i for route in routes for i, node in enumerate(route)}
        self._farthest_first = sorted(hops, key=lambda node: -hops[node])
        self._sides = {
            node: side_at([ap for ap, route in enumerate(routes) if route[0] == node])
            for node in hops
        }
        for side in filter(None, self._sides.values()):
            wait_of(side)  # which checks it

    def carry(self, sent: Messages, is_first_round: bool) -> Messages:
        """From the APs' messages to those that reach the CPU."""
        held = defaultdict[int | None, Messages](dict)  # by node, and None for the CPU
        for ap, message in sent.items():
            if message.content is not None:
                held[self._routes[ap][0]][ap] = message
        if is_first_round:
            self._go_out(held)
        for node in self._farthest_first:
            side = self._sides[node]
            passed = passed_on_by(side, held[node]) if side and held[node] else held[node]
            held[self._next.get(node)] |= passed
        return held[None]

    def _go_out(self, own: dict[int | None, Messages]) -> None:
        told: dict[int | None, Any] = {}  # by the node that tells
        for node in reversed(self._farthest_first):
            if (side := self._sides[node]) and side.comes_back:
                message = passed_out_by(side, own[node], told.get(self._next.get(node)))
                told[node] = message.content if message else None
