"""One run of a network, and the tables that it leaves."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import simpy

from pncsim.coding.qam import BITS_PER_SYMBOL
from pncsim.network.clock import TICKS_PER_SECOND, ticks
from pncsim.network.ledger import CAUSES
from pncsim.network.world import World
from pncsim.scenario.schema import NetworkConfig
from pncsim.scenario.site_files import SiteFile
from pncsim.strategies.contract import Strategy

_SAMPLES = 100  # of the time series, at most


def run_network(
    config: NetworkConfig,
    strategy: Strategy,
    files: Mapping[str, SiteFile],
    replication: int,
    progress: Callable[[float], None] = lambda share: None,
) -> dict[str, pd.DataFrame]:
    """The tables `runs` (one row), `mts`, `links`, `nodes`, `latency` and `series`."""
    env = simpy.Environment()
    world = World(env, config, strategy, files, replication)
    slot, opens, end = ticks(config.radio.slot), ticks(config.warmup), ticks(config.duration)
    step = slot * math.ceil(end / slot / _SAMPLES)
    window = _Window(world)
    readings = [_reading(world)]
    for tick in sorted({*range(step, end, step), opens, end} - {0}):
        env.run(until=tick / TICKS_PER_SECOND)
        if tick == opens:
            window = _Window(world)
        readings.append(_reading(world))
        progress(tick / end)
    pending = _close_accounts(world)
    mts, seconds = _mts(world, pending, window.seconds), window.seconds
    figures = _figures(world, mts) | {
        f"backhaul_{kind}_bps": (bits - window.entered_bits[kind]) / seconds
        for kind, bits in world.backhaul.entered_bits.items()
    }
    links = _links(world, window)
    return {
        "runs": pd.DataFrame([figures | _counts(world, mts, links)]),
        "mts": mts,
        "links": links,
        "nodes": pd.DataFrame([{"node": n} | each for n, each in world.graph.nodes(data=True)]),
        "latency": pd.DataFrame(
            world.ledger.latencies.bins(), columns=["latency_s", "packets"]
        ).astype({"latency_s": float, "packets": int}),
        "series": _series(pd.DataFrame(readings)),
    }


class _Window:
    """The backhaul's totals at the moment when counting starts."""

    def __init__(self, world: World) -> None:
        self._clock, self._start = world.clock, world.clock.now
        self.entered_bits = dict(world.backhaul.entered_bits)
        self.tallies = [link.tally() for link in world.backhaul.links.values()]

    @property
    def seconds(self) -> float:
        return (self._clock.now - self._start) / TICKS_PER_SECOND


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


def _close_accounts(world: World) -> list[int]:
    """Drop what is past its deadline, and count what each MT still has on its way."""
    now, ledger = world.clock.now, world.ledger
    for terminal in world.terminals:
        for packet in terminal.unsettled():
            if now > packet.deadline:
                ledger.drop(packet, "deadline")
    return [sum(p.born >= ledger.opens for p in each.unsettled()) for each in world.terminals]


def _mts(world: World, pending: list[int], seconds: float) -> pd.DataFrame:
    gains, accounts = world.gains, pd.DataFrame(map(asdict, world.ledger.accounts))
    latency_s = accounts["latency_ticks"] / TICKS_PER_SECOND
    return pd.DataFrame(
        {
            "mt": np.arange(len(accounts)),
            "name": [name for sites in world.deployment.populations for name in sites.names],
            "population": gains.population,
            "x_m": gains.mt_xy[:, 0],
            "y_m": gains.mt_xy[:, 1],
            "best_ap": gains.ranked[:, 0],
            "best_snr_db": 10 * np.log10(gains.ranked_snr[:, 0]),
            "offered_bps": accounts["offered_bits"] / seconds,
            "goodput_bps": accounts["delivered_bits"] / seconds,
            "latency_mean_s": latency_s / accounts["packets_delivered"],
            **{name: accounts[name] for name in accounts.columns if name.startswith("packets")},
            "packets_pending": pending,
        }
    )


def _links(world: World, window: _Window) -> pd.DataFrame:
    links = world.backhaul.links
    now = pd.DataFrame(asdict(link.tally()) for link in links.values())
    gained = now - pd.DataFrame(map(asdict, window.tallies))
    capacity = np.array([link.capacity_bps for link in links.values()])
    return pd.DataFrame(
        {
            "source": [source for source, _ in links],
            "target": [target for _, target in links],
            "capacity_bps": capacity,
            **{f"{k}_bps": gained[f"{k}_bits"] / window.seconds for k in _LINK_FATES},
            "utilisation": gained["carried_bits"] / window.seconds / capacity,
            **{f"packets_{k}": gained[f"{k}_packets"] for k in _LINK_FATES},
            "sojourn_mean_s": gained["sojourn_ticks"]
            / gained["carried_packets"]
            / TICKS_PER_SECOND,
        }
    )


_LINK_FATES = ("offered", "carried", "dropped")


def _figures(world: World, mts: pd.DataFrame) -> dict[str, float]:
    ledger, goodput = world.ledger, mts["goodput_bps"]
    dropped, judged = mts["packets_dropped"].sum(), ledger.verdicts.total()
    blocks = sum(size * groups for size, groups in ledger.groups_by_size.items())
    return {
        "offered_bps": mts["offered_bps"].sum(),
        "goodput_bps": goodput.sum(),
        "loss": _ratio(dropped, dropped + mts["packets_delivered"].sum()),
        "latency_p50_s": ledger.latencies.quantile(0.5),
        "latency_p99_s": ledger.latencies.quantile(0.99),
        "block_error_rate": _ratio(judged - ledger.verdicts["decoded"], judged),
        "fairness": _ratio(goodput.sum() ** 2, len(goodput) * (goodput**2).sum()),
        "paired_share": _ratio(blocks - ledger.groups_by_size[1], blocks),
    }


def _counts(world: World, mts: pd.DataFrame, links: pd.DataFrame) -> dict[str, Any]:
    ledger = world.ledger
    return {
        "group_slots": ledger.groups_by_size.total(),
        **{name: mts[name].sum() for name in mts.columns if name.startswith("packets")},
        **{f"dropped_{cause}": ledger.drops[cause] for cause in CAUSES},
        "blocks_sent": sum(size * groups for size, groups in ledger.groups_by_size.items()),
        **{f"blocks_{name}": ledger.blocks_by_modulation[name] for name in BITS_PER_SYMBOL},
        "blocks_decoded": ledger.verdicts["decoded"],
        "blocks_failed_radio": ledger.verdicts["radio"],
        "blocks_failed_backhaul": ledger.verdicts["backhaul"],
        "blocks_corrupt": ledger.verdicts["corrupt"],
        "backhaul_packets_dropped": links["packets_dropped"].sum(),
    }


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan
