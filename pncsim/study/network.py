"""One run of a network."""

import gc
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import pandas as pd
import simpy

from pncsim.network.clock import TICKS_PER_SECOND, ticks
from pncsim.network.world import World
from pncsim.scenario.schema import NetworkConfig
from pncsim.strategies.contract import Strategy
from pncsim.study.network_tables import Window, tables

_SAMPLES = 100  # of the time series, at most
_OBJECTS_A_COLLECTION = 500_000


@contextmanager
def _fewer_collections() -> Iterator[None]:
    """What a run makes and drops holds no cycles, so looking for them only takes time."""
    usual = gc.get_threshold()
    gc.set_threshold(max(usual[0], _OBJECTS_A_COLLECTION), *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@_fewer_collections()
def run_network(
    config: NetworkConfig,
    strategy: Strategy,
    replication: int,
    progress: Callable[[float], None] = lambda share: None,
) -> dict[str, pd.DataFrame]:
    """Every table but the summary."""
    env = simpy.Environment()
    world = World(env, config, strategy, replication)
    slot, opens, end = ticks(config.radio.slot), ticks(config.warmup), ticks(config.duration)
    step = slot * math.ceil(end / slot / _SAMPLES)
    window, at_start = Window(world), world.coverage.gains
    readings = [_reading(world)]
    for tick in sorted({*range(step, end, step), opens, end} - {0}):
        env.run(until=tick / TICKS_PER_SECOND)
        if tick == opens:
            window = Window(world)
        readings.append(_reading(world))
        progress(tick / end)
    found = tables(world, window, at_start, _close_accounts(world))
    series = _series(pd.DataFrame(readings))
    found["runs"]["queue_growth"] = _growth(
        series[series["time_s"] > (config.warmup + config.duration) / 2]
    )
    return found | {"series": series}


def _reading(world: World) -> dict[str, float]:
    return {
        "time_s": world.clock.now / TICKS_PER_SECOND,
        **{f"{k}_bps": world.ledger.flow_bits[k] for k in ("offered", "goodput", "dropped")},
        "mt_queue_bytes": sum(terminal.queued_bits for terminal in world.terminals) / 8,
        "backhaul_queue_bytes": sum(link.held_bits for link in world.backhaul.links.values()) / 8,
    }


def _series(readings: pd.DataFrame) -> pd.DataFrame:
    """Running totals to rates over the interval that ends at each time."""
    rates = [name for name in readings.columns if name.endswith("_bps")]
    readings[rates] = readings[rates].diff().div(readings["time_s"].diff(), axis=0)
    return readings.iloc[1:]


def _growth(series: pd.DataFrame) -> float:
    """The trend of all that is queued, as a share of the rate offered meanwhile."""
    if len(series) < 4 or not series["offered_bps"].any():
        return math.nan
    queued_bits = 8 * (series["mt_queue_bytes"] + series["backhaul_queue_bytes"])
    return float(
        series["time_s"].cov(queued_bits) / series["time_s"].var() / series["offered_bps"].mean()
    )


def _close_accounts(world: World) -> list[int]:
    """Drop what is past its deadline, and count what each MT still has on its way."""
    now, ledger = world.clock.now, world.ledger
    for terminal in world.terminals:
        for packet in terminal.unsettled():
            if now > packet.deadline:
                ledger.drop(packet, "deadline")
    return [sum(p.born >= ledger.opens for p in each.unsettled()) for each in world.terminals]
