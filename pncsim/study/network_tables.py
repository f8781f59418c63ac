"""The tables that a network's run leaves."""

import math
from dataclasses import fields
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from pncsim.coding.qam import BITS_PER_SYMBOL
from pncsim.network.clock import TICKS_PER_SECOND
from pncsim.network.ledger import CAUSES, STAGES, Histogram
from pncsim.network.world import World
from pncsim.radio.gains import Gains

_LINK_FATES = ("offered", "carried", "dropped")


class Window:
    """The backhaul's totals at the moment when counting starts."""

    def __init__(self, world: World) -> None:
        self._clock, self._start = world.clock, world.clock.now
        self.entered_bits = dict(world.backhaul.entered_bits)
        self.tallies = [link.tally() for link in world.backhaul.links.values()]
        self.unrouted_packets = _unrouted(world)

    @property
    def seconds(self) -> float:
        return (self._clock.now - self._start) / TICKS_PER_SECOND


def tables(
    world: World, window: Window, at_start: Gains, pending: list[int]
) -> dict[str, pd.DataFrame]:
    ledger, names = world.ledger, world.config.population_names
    mts, links = _mts(world, at_start, pending, window.seconds), _links(world, window)
    populations = [
        {"population": name, "packets_delivered": own["packets_delivered"].sum()}
        | _service(own, latencies)
        for name, latencies in zip(names, ledger.latencies, strict=True)
        for own in [mts[mts["population"] == name]]
    ]
    whole = Histogram.of(ledger.latencies)
    run = _service(mts, whole) | _figures(world, window) | _counts(world, mts)
    lost = links["packets_dropped"].sum() + _unrouted(world) - window.unrouted_packets
    return {
        "runs": pd.DataFrame([run | {"backhaul_packets_dropped": lost}]),
        "populations": pd.DataFrame(populations),
        "mts": mts,
        "links": links,
        "nodes": pd.DataFrame([{"node": n} | each for n, each in world.graph.nodes(data=True)]),
        "latency": _typed(whole.bins(), latency_s=float, packets=int),
        "failures": _typed(world.faults.log, time_s=float, element=str, is_up=bool),
    }


def _typed(rows: list[Any], **columns: Any) -> pd.DataFrame:
    """Even with no rows, the columns keep their types."""
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)


def _table(records: list[Any]) -> pd.DataFrame:
    names = [each.name for each in fields(records[0])]
    return pd.DataFrame(map(attrgetter(*names), records), columns=names)


def _unrouted(world: World) -> int:
    return sum(router.unrouted_packets for router in world.backhaul.routers)


def _mts(world: World, gains: Gains, pending: list[int], seconds: float) -> pd.DataFrame:
    accounts = _table(world.ledger.accounts)
    latency_s = accounts["latency_ticks"] / TICKS_PER_SECOND
    return pd.DataFrame(
        {
            "mt": np.arange(len(accounts)),
            "name": [name for sites in world.deployment.populations for name in sites.names],
            "population": np.array(world.config.population_names)[gains.population],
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


def _links(world: World, window: Window) -> pd.DataFrame:
    links = world.backhaul.links
    gained = _table([link.tally() for link in links.values()]) - _table(window.tallies)
    capacity_bits = gained["capacity_bits"].fillna(math.inf)
    sojourn_s = gained["sojourn_ticks"] / TICKS_PER_SECOND
    return pd.DataFrame(
        {
            "source": [source for source, _ in links],
            "target": [target for _, target in links],
            "capacity_bps": capacity_bits / window.seconds,
            **{f"{k}_bps": gained[f"{k}_bits"] / window.seconds for k in _LINK_FATES},
            "utilisation": gained["carried_bits"] / capacity_bits,
            **{f"packets_{k}": gained[f"{k}_packets"] for k in _LINK_FATES},
            "sojourn_mean_s": sojourn_s / gained["carried_packets"],
        }
    )


def _service(mts: pd.DataFrame, latencies: Histogram) -> dict[str, Any]:
    """What these MTs got."""
    goodput, dropped = mts["goodput_bps"], mts["packets_dropped"].sum()
    return {
        "offered_bps": mts["offered_bps"].sum(),
        "goodput_bps": goodput.sum(),
        "loss": _ratio(dropped, dropped + mts["packets_delivered"].sum()),
        "latency_p50_s": latencies.quantile(0.5),
        "latency_p99_s": latencies.quantile(0.99),
        "fairness": _ratio(goodput.sum() ** 2, len(goodput) * (goodput**2).sum()),
    }


def _figures(world: World, window: Window) -> dict[str, float]:
    ledger = world.ledger
    judged, blocks = ledger.verdicts.total(), ledger.blocks_by_modulation.total()
    return {
        "block_error_rate": _ratio(judged - ledger.verdicts["decoded"], judged),
        "paired_share": _ratio(blocks - ledger.groups_by_size[1], blocks),
        "combined_share": _ratio(ledger.combined_rows, ledger.rows),
        "adapted_share": _ratio(ledger.adapted_groups, ledger.groups_by_size.total()),
        **{
            f"backhaul_{kind}_bps": (bits - window.entered_bits[kind]) / window.seconds
            for kind, bits in world.backhaul.entered_bits.items()
        },
    }


def _counts(world: World, mts: pd.DataFrame) -> dict[str, Any]:
    ledger = world.ledger
    return {
        **{
            f"latency_{stage}_s": _ratio(ticks / TICKS_PER_SECOND, mts["packets_delivered"].sum())
            for stage, ticks in zip(STAGES, ledger.stage_ticks, strict=True)
        },
        "group_slots": ledger.groups_by_size.total(),
        **{name: mts[name].sum() for name in mts.columns if name.startswith("packets")},
        **{f"dropped_{cause}": ledger.drops[cause] for cause in CAUSES},
        "blocks_sent": ledger.blocks_by_modulation.total(),
        **{f"blocks_{name}": ledger.blocks_by_modulation[name] for name in BITS_PER_SYMBOL},
        "blocks_decoded": ledger.verdicts["decoded"],
        "blocks_failed_radio": ledger.verdicts["radio"],
        "blocks_failed_backhaul": ledger.verdicts["backhaul"],
        "blocks_corrupt": ledger.verdicts["corrupt"],
    }


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan
