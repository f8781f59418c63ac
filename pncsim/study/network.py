"""One run of a network."""

import math
from collections.abc import Callable
from operator import attrgetter

import numpy as np
import pandas as pd
import simpy

from pncsim.backhaul.rewiring import AS_GIVEN, Rewiring
from pncsim.base.clock import TICKS_PER_SECOND, ticks
from pncsim.base.collecting import fewer_collections
from pncsim.contract.strategy import Strategy
from pncsim.mac.pairing.user_centric import is_to_be_settled
from pncsim.network.common import Network
from pncsim.results.link_series import LinkSeries
from pncsim.results.link_strain import LinkStrain
from pncsim.results.network_tables import Meters, placement, tables
from pncsim.results.packet_log import PacketLog
from pncsim.results.summaries import SETTLED_LOAD
from pncsim.scenario.schema import NetworkConfig
from pncsim.simulation.building import build_world
from pncsim.study.settling import settled_load, with_load

_SAMPLES = 100  # of the time series, at most
_RUN_ON = 2  # the most that a run goes on past its end, in durations
_LEAST_RUN_ON_S = 0.1


@fewer_collections()
def run_network(
    config: NetworkConfig,
    strategy: Strategy,
    replication: int,
    progress: Callable[[float], None] = lambda share: None,
    watch: Callable[[Network], None] = lambda world: None,
    is_brief: bool = False,
    rewiring: Rewiring = AS_GIVEN,
    load: float | None = None,
) -> dict[str, pd.DataFrame]:
    """Every table but the summary, or if it `is_brief` none that follows the run through time.

    `watch` is shown the network before it starts. `load` is the settled one, if that is known.
    """
    if is_to_be_settled(config.pairing):
        load = load or settled_load(config, strategy)
        config = with_load(config, load)
    env = simpy.Environment()
    world = build_world(env, config, strategy, replication, rewiring)
    watch(world)
    packets = PacketLog(world) if config.packet_table and not is_brief else None
    slot = ticks(config.radio.slot)
    opens = ticks(config.warmup)
    end = ticks(config.duration)
    period = slot * max(len(config.radio.nr.carrier.pattern), 1) if config.radio.nr else slot
    step = period * math.ceil(end / period / _SAMPLES)
    start = Meters.of(world)
    at_start = placement(world)
    strain = LinkStrain(world)
    readings = [_reading(world, 0)]
    stops = sorted({*range(step, end, step), opens, end} - {0})
    links = LinkSeries(world, [] if is_brief else stops)
    for tick in stops:
        env.run(until=tick / TICKS_PER_SECOND)
        if tick == opens:
            start = Meters.of(world)
        readings.append(_reading(world, strain.look_at_queues(tick)))
        if tick in (opens, end) or tick in links.due:
            links.read(tick, strain.take_peaks(tick))
        progress(tick / end)
    finish = Meters.of(world)
    run_on(world)
    found = tables(world, start, finish, at_start)
    found["links"] = found["links"].assign(**strain.columns())
    series = _series(pd.DataFrame(readings))
    found["runs"]["queue_growth"] = _growth(series, (config.warmup + config.duration) / 2)
    if load:
        found["runs"][SETTLED_LOAD] = load
    if packets:
        found["packets"] = packets.table()
    return found if is_brief else found | {"series": series} | links.tables()


def _reading(world: Network, backhaul_bits: int) -> dict[str, float]:
    return {
        "time_s": world.clock.now / TICKS_PER_SECOND,
        **{f"{k}_bps": world.ledger.flow_bits[k] for k in ("offered", "goodput", "dropped")},
        "mt_queue_bytes": sum(map(attrgetter("queued_bits"), world.buffers)) / 8,
        "backhaul_queue_bytes": backhaul_bits / 8,
    }


def _series(readings: pd.DataFrame) -> pd.DataFrame:
    """Running totals to rates over the interval that ends at each time."""
    rates = [name for name in readings.columns if name.endswith("_bps")]
    readings[rates] = readings[rates].diff().div(readings["time_s"].diff(), axis=0)
    return readings.iloc[1:]


def _growth(series: pd.DataFrame, since_s: float = -math.inf) -> float:
    """The trend of all that is queued, as a share of the rate offered meanwhile.

    It follows the least of each quarter, since a burst that comes and goes is no growth. Nor is
    a rise that ends no higher than the queues had been before.
    """
    late = series[is_late := series["time_s"] > since_s]
    if len(late) < 4 or not late["offered_bps"].any():
        return math.nan
    queued_bits = 8 * (series["mt_queue_bytes"] + series["backhaul_queue_bytes"])
    quarters = np.arange(len(late)) * 4 // len(late)
    times_s, least = (e.groupby(quarters).min() for e in (late["time_s"], queued_bits[is_late]))
    trend = times_s.cov(least) / times_s.var() / late["offered_bps"].mean()
    is_swing = queued_bits.tail(len(late) // 4).mean() <= queued_bits[~is_late].max()
    return float(min(trend, 0) if is_swing else trend)


def run_on(world: Network) -> None:
    """From the end of the measured time, under the same load, until its outcomes are known."""
    clock = world.clock
    ledger = world.ledger
    config = world.config
    last = clock.now + ticks(max(_RUN_ON * config.duration, _LEAST_RUN_ON_S))
    while clock.now < last and (not ledger.is_settled or any(each.pending for each in world.flows)):
        clock.env.run(until=(clock.now + ticks(config.radio.slot)) / TICKS_PER_SECOND)
    for cpu in world.cpus.values():
        cpu.stop()
    for buffer in world.buffers:
        for packet in buffer.unsettled():
            if clock.now > packet.deadline:
                ledger.drop(packet, "deadline", clock.now)
