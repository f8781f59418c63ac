"""One run of a search, stopped as soon as it is sure to miss a target."""

from contextlib import suppress
from typing import NamedTuple

from pncsim.backhaul.rewiring import AS_GIVEN, Rewiring
from pncsim.contract.strategy import Strategy
from pncsim.network.air.memory import AirMemory
from pncsim.network.common import Network
from pncsim.scenario.schema import NetworkConfig
from pncsim.study.execution import Tables
from pncsim.study.network import run_network
from pncsim.study.planning.targets import Target, missed

_ARRIVED = 0.9  # of all that has been offered, about what a network that keeps up has delivered
_MOST_GUESSED = 3.0
LIGHT_LOAD = 0.5


class Case(NamedTuple):
    config: NetworkConfig
    strategy: Strategy
    replication: int
    rewiring: Rewiring = AS_GIVEN

    def run(self) -> Tables:
        return run_network(*self[:3], is_brief=True, rewiring=self.rewiring)


class _SurelyMissedError(Exception):
    pass


def attempt(case: Case, targets: list[Target], memory: AirMemory | None = None) -> Tables | float:
    """The run's tables if all are met. Else a guess at how many times the capacity it needs."""
    watched: list[tuple[Network, list[int] | None]] = []

    def watch(world: Network) -> None:
        packets = (memory and memory.packets) or world.packets_to_come()
        if memory:
            memory.packets = packets
            world.share_air(memory)
        watched.append((world, packets))

    def look(share: float) -> None:
        world, packets = watched[0]
        if packets is not None and any(_is_out_of_reach(each, world, packets) for each in targets):
            raise _SurelyMissedError

    with suppress(_SurelyMissedError):
        tables = run_network(*case[:3], look, watch, is_brief=True, rewiring=case.rewiring)
        if not missed(targets, tables):
            return tables
    return _overload(watched[0][0])


def _is_out_of_reach(target: Target, world: Network, packets: list[int]) -> bool:
    """Even if all goes well with the rest of the run's packets, which are by population."""
    if target.allowance is None or not target.is_of_packets:
        return False
    names = world.config.population_names
    ledger = world.ledger
    own = {i for i, name in enumerate(names) if target.measure.population in (None, name)}
    if target.measure.quantile:
        wrong = sum(ledger.latencies[i].surely_over(target.limit) for i in own)
    else:
        accounts = zip(ledger.accounts, ledger.populations, strict=True)
        wrong = sum(each.packets_dropped for each, population in accounts if population in own)
    return wrong > target.allowance * sum(packets[i] for i in own) + 1e-9


def _overload(world: Network) -> float:
    """That of the busiest link; or, as a policy may hide it from the links, that of the MTs."""
    tallies = [link.tally() for link in world.backhaul.links.values()]
    busiest = max(each.offered_bits / max(each.capacity_bits, 1) for each in tallies)
    for links, share in world.backhaul.sharing.pools:
        totals = [link.tally() for link in links]
        needed = sum(each.offered_bits / max(each.capacity_bits, 1) for each in totals)
        busiest = max(busiest, needed / share if share else 0.0)
    if busiest < LIGHT_LOAD:  # then the MTs' backlog is not the backhaul's doing
        return busiest
    offered, goodput = (world.ledger.flow_bits[each] for each in ("offered", "goodput"))
    return max(busiest, min(_ARRIVED * offered / max(goodput, 1), _MOST_GUESSED))
