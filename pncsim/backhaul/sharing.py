"""The shared media of a backhaul, as its routes use them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise
from typing import NamedTuple

from pncsim.backhaul.building import Shared
from pncsim.backhaul.link import Link
from pncsim.backhaul.media.ports import Announcement, Port, link_of, set_routes
from pncsim.base.clock import Clock
from pncsim.base.errors import InputError

_LEAST_SHARE = 1e-3  # a link that has no turn is given one as soon as it holds anything


class AirPool(NamedTuple):
    """Links of which one sends at a time, and the share of the time that they have in all."""

    links: list[Link]
    share: float


class Sharing:
    """It starts each medium's process."""

    def __init__(self, clock: Clock, shared: list[Shared]) -> None:
        self.shared = shared
        self.pools: list[AirPool] = []
        self.pools_of: dict[Link, list[int]] = {}  # as places in that list
        self.notices: list[str] = []
        self.broadcasting: dict[Link, tuple[str, int]] = {}  # each such link's medium and sender
        self.most_header_bits = 0  # that any medium adds to a packet
        self._clock = clock
        self._listening: dict[Link, Port] = {}
        for name, medium, ports in shared:
            with _naming(name):
                self.notices += [f"{name}: {notice}" for notice in medium.check(ports)]
            for port, wait in zip(ports.all, medium.waits_ns(ports), strict=True):
                link = link_of(port)
                link.wait += wait
                self.most_header_bits = max(self.most_header_bits, link.framing.header_bits)
                if medium.broadcasts and not port.span.is_upward:
                    self.broadcasting[link] = name, port.span.source
                if medium.listens and port.span.is_upward:
                    self._listening[link] = port
            clock.env.process(medium.serve(ports))
        self.listens = bool(self._listening)

    def follow(self, routes: list[list[Link]], routes_back: list[list[Link]]) -> None:
        """These are now the routes of the APs and of other traffic, and those back to the APs."""
        users = Counter(link for route in routes for link in route)
        answered = Counter(link for route in routes_back for link in route)
        onward = defaultdict[Link, set[Link]](set)
        for route in routes + routes_back:
            for link, after in pairwise(route):
                onward[link].add(after)
        self.pools = []
        for name, medium, ports in self.shared:
            set_routes(ports, users, answered, onward)
            with _naming(name):
                pools = medium.pools(ports)
            self.pools += [AirPool(list(map(link_of, each.ports)), each.share) for each in pools]
        self.pools_of = defaultdict(list)
        for number, pool in enumerate(self.pools):
            for link in pool.links:
                self.pools_of[link].append(number)

    def most_share(self, link: Link) -> float:
        """Of the time, that the link could have if all the others were silent."""
        shares = [self.pools[number].share for number in self.pools_of.get(link, ())]
        return max(min(shares, default=1.0), _LEAST_SHARE)

    def equal_rates(self, users: Mapping[Link, float]) -> dict[Link, float]:
        """What each user of each link gets by the known rates, if all that it meets get as much."""
        rates = {link: link.known.rated_bps / count for link, count in users.items() if count}
        seconds = defaultdict[int, float](float)  # that each pool takes to send a bit for each
        for link, rate in rates.items() if self.pools else ():
            for number in self.pools_of.get(link, ()):
                seconds[number] += 1 / (rate * link.framing.code_rate)
        for link in rates if self.pools else ():
            for number in self.pools_of.get(link, ()):
                share = max(self.pools[number].share, _LEAST_SHARE)
                rates[link] = min(rates[link], share / seconds[number])
        return rates

    def announce(self, route: list[Link], start: int, end: int, bits: float) -> None:
        """From a CPU: about so many bits will set out on this route between these ticks.

        A grant has to cross its link before it can be used.
        """
        for link in route:
            if port := self._listening.get(link):
                earliest = self._clock.now + link.delay
                port.announced.append(Announcement(max(start, earliest), max(end, earliest), bits))
            start += link.delay
            end += link.delay + link.wait


@contextmanager
def _naming(medium: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{medium}: {error}") from None
