"""Whether the parts of a 5G NR scenario fit together, and the facts of its carrier."""

from collections.abc import Iterator
from typing import Any

from pncsim.base.errors import InputError
from pncsim.base.plugins import Plugin
from pncsim.base.units import RATE
from pncsim.contract.needs import Situation, check_needs
from pncsim.contract.strategy import Strategy
from pncsim.mac.policies.contract import Policy
from pncsim.nr.pusch.sending import format_of
from pncsim.nr.pusch.streaming import Streamed, Use
from pncsim.nr.standard.carrier import Carrier
from pncsim.nr.standard.sequences import PORTS
from pncsim.scenario.fidelity import why_not_fast
from pncsim.scenario.nr import LinkNr
from pncsim.scenario.schema import LinkConfig, NetworkConfig
from pncsim.scenario.site_strategies import in_use
from pncsim.scenario.sweep import Point
from pncsim.strategies.families.splits import SendsSamples

_MOST_PATHS = 20_000_000  # MTs times cells


def carrier_facts(config: LinkConfig | NetworkConfig) -> dict[str, Any]:
    """The peak is one MT's, with all of the carrier at the highest rate that it may use."""
    radio = config.radio
    nr = config.radio.nr
    assert nr
    carrier = nr.carrier
    prbs = nr.allocated_prbs if isinstance(nr, LinkNr) else carrier.prbs
    bits = format_of(prbs, nr.schemes[-1], tuple(nr.dmrs), radio.layout == "levels").block_bits
    return {
        "bandwidth_hz": nr.bandwidth,
        "peak_bps": bits * carrier.uplink_share / carrier.slot_s,
        "prbs": carrier.prbs,
        **({} if nr.mcs == "auto" else {"transport_block_bits": bits}),
    }


def check_nr(point: Point) -> list[str]:
    """It notes errors in the point's document, and returns notices."""
    config = point.config
    nr = point.config.radio.nr
    assert nr
    others: list[Plugin] = []
    if isinstance(config, NetworkConfig):
        with point.blaming("backhaul", "policy", fatal=True):
            others += config.backhaul.policy.require(Policy).alternatives()
        with point.blaming("mts"):
            aps, *mts = config.site_counts
            if (paths := aps * config.aps.sectors * sum(mts)) > _MOST_PATHS:
                raise InputError(
                    f"{paths} paths from MTs to cells pass NR's limit of {_MOST_PATHS}"
                )
    mts_at_once = config.mts if isinstance(config, LinkConfig) else getattr(nr, "layers", 1)
    with point.blaming("mts", fatal=True):
        if mts_at_once > PORTS:
            raise InputError(f"DMRS has ports for {PORTS} MTs on a PRB, and this has {mts_at_once}")
    cells = config.aps.count if isinstance(config, LinkConfig) else None
    situation = Situation(
        "nr", nr.schemes[0].qm, config.radio.layout == "levels", mts_at_once, cells
    )
    keyed: list[tuple[Any, Plugin]] = [(("strategies", i), each) for i, each in in_use(config)]
    keyed += [(("backhaul", "policy", "strategies", i), each) for i, each in enumerate(others)]
    for key, strategy in keyed:
        with point.blaming(*key):
            is_fallback = key[0] == "backhaul"
            check_needs(strategy.require(Strategy), situation._replace(is_fallback=is_fallback))
    return [] if point.document.problems else list(_notices(config, others, situation))


def _notices(
    config: LinkConfig | NetworkConfig, others: list[Plugin], situation: Situation
) -> Iterator[str]:
    for strategy in (each.require(Strategy) for _, each in in_use(config)):
        why = why_not_fast(config, strategy, *(each.require(Strategy) for each in others))
        if why and config.radio.fidelity == "fast":
            yield f"radio.fidelity: fast is not calibrated for {why}; what uses that runs on bits"
        if isinstance(strategy, SendsSamples) and strategy.streams != "all":
            yield from _of_streams(config, strategy, strategy.streams)
        if isinstance(config, NetworkConfig):
            yield from _of_a_network(config, strategy, situation)


def _of_streams(
    config: LinkConfig | NetworkConfig, split: SendsSamples, streams: int
) -> Iterator[str]:
    has_directions = config.radio.fading.is_traced
    cure = "traced paths"
    antennas = config.aps.antennas
    if isinstance(config, NetworkConfig):
        assert config.radio.nr
        is_sounded = config.radio.nr.sounding is not None and not split.is_constant
        has_directions |= is_sounded or config.radio.correlation is not None
        cure = "'radio.correlation'" + " or 'radio.nr.sounding'" * (not split.is_constant)
        antennas = config.aps.most_antennas
    if streams >= antennas:
        yield f"strategies: no cell has over {streams} antennas, so `streams` combines nothing"
    elif not has_directions:
        yield (
            f"strategies: the radios of {split.use} know nothing of their channels, so their"
            f" streams are no better than {streams} antennas; {cure} would let them aim"
        )


def _of_a_network(config: NetworkConfig, strategy: Strategy, situation: Situation) -> Iterator[str]:
    backhaul = config.backhaul
    nr = config.radio.nr
    assert nr
    needs = strategy.needs("nr")
    if needs and needs.joint_mts > 1 and situation.mts == 1:
        yield f"radio.nr.layers: with 1, no MTs share a PRB, so {strategy.use} combines nothing"
    if not isinstance(strategy, Streamed):
        return
    form = format_of(nr.carrier.prbs, nr.schemes[-1], tuple(nr.dmrs), situation.has_levels)
    bits = strategy.slot_bits([Use(0, [form], strategy)], nr.carrier, config.aps.most_antennas)
    bps = config.aps.sectors * bits * (strategy.line_share or 1) / nr.carrier.slot_s
    if strategy.is_constant and bps * _least_share(strategy, nr.carrier) > backhaul.capacity:
        when = "in each uplink slot" if strategy.pauses else "always"
        yield (
            f"backhaul.capacity: a site {when} sends {RATE.show(bps, 3)} under"
            f" {strategy.described}, too much to cross a link of this capacity in time"
        )


def _least_share(strategy: Streamed, carrier: Carrier) -> float:
    """Of a slot's rate, what a link needs. Between uplink slots it may use the window too."""
    if not strategy.pauses:
        return 1.0
    return max(carrier.uplink_share, carrier.slot_s / (carrier.slot_s + strategy.window))
