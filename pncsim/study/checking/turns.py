"""Whether a shared medium keeps to the pools that it declares, and serves every link."""

from collections import defaultdict
from functools import partial
from itertools import pairwise

from pncsim.backhaul.media.contract import SharedMedium
from pncsim.backhaul.media.ports import Port, link_of
from pncsim.network.common import Network
from pncsim.scenario.schema import NetworkConfig
from pncsim.study.network import run_network

_NETWORK = {
    "duration": 0.01,
    "area": [80, 80],
    "strategies": "pnc",
    "aps": {"count": 4, "layout": "grid"},
    "mts": {"count": 16, "traffic": {"rate": 2e5}},
}


def check_turns(medium: SharedMedium) -> None:
    """Raise AssertionError, saying why, unless it does. The network is a star."""
    config = NetworkConfig.model_validate(
        _NETWORK | {"backhaul": {"medium": medium, "capacity": 1e8}}
    )
    windows = defaultdict[Port, list[tuple[int, int]]](list)
    worlds: list[Network] = []

    def note(port: Port, start_ns: int, end_ns: int) -> None:
        if end_ns > (start := max(start_ns, worlds[0].clock.now)):
            windows[port].append((int(start), int(end_ns)))
        Port.allow(port, start_ns, end_ns)

    def watch(world: Network) -> None:
        worlds.append(world)
        for shared in world.backhaul.sharing.shared:
            for port in shared.ports.all:
                port.allow = partial(note, port)  # type: ignore[method-assign]

    runs = run_network(config, config.strategies[0], 0, watch=watch, is_brief=True)["runs"]
    for links, _ in worlds[0].backhaul.sharing.pools:
        ports = [port for port in windows if link_of(port) in links]
        in_order = sorted((*each, port.span.name) for port in ports for each in windows[port])
        for (_, end, one), (start, _, other) in pairwise(in_order):
            if start < end:
                raise AssertionError(
                    f"at {start} ns it lets {one} and {other} of one pool both send"
                )
    if runs["packets_pending"].iloc[0]:
        raise AssertionError("on a lightly loaded star, some packets never get a turn")
