"""The tables that a network's run leaves."""

import math
from dataclasses import fields
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pncsim.backhaul.link import Tally
from pncsim.base.arrays import Reals
from pncsim.base.clock import TICKS_PER_SECOND
from pncsim.metrics.histogram import Histogram
from pncsim.metrics.ledger import STAGES
from pncsim.metrics.packets import CAUSES
from pncsim.network.common import Network
from pncsim.results.table_files import NO_FALLBACK

_LINK_COUNTS = ("offered", "carried", "dropped")
_ON_THE_BACKHAUL = ("hops", "path_delay_s")
_OF_THE_RADIO = ("best_gain_db", "is_indoors")
_LATER = _ON_THE_BACKHAUL + _OF_THE_RADIO  # so that released columns keep their places
_MOST_UNKNOWN = 0.05  # blocks with no verdict, as a share of those that are known to have failed


class Meters(NamedTuple):
    """The backhaul's totals at one moment."""

    seconds: float
    bits: dict[str, int]
    tallies: list[Tally]
    unrouted_packets: int
    failures: int

    @classmethod
    def of(cls, world: Network) -> "Meters":
        backhaul = world.backhaul
        routers = world.backhaul.routers
        up_bits = sum(routers[cpu].received_bits for cpu in backhaul.cpus)
        bits = backhaul.entered_bits | {
            "up": sum(backhaul.entered_bits.values()) - backhaul.down_bits,
            "down": backhaul.down_bits,
            "up_carried": up_bits,
            "down_carried": sum(router.received_bits for router in routers) - up_bits,
        }
        tallies = [link.tally() for link in backhaul.links.values()]
        unrouted = sum(router.unrouted_packets for router in routers)
        seconds = world.clock.now / TICKS_PER_SECOND
        return cls(seconds, bits, tallies, unrouted, len(world.faults.log))


def placement(world: Network) -> pd.DataFrame:
    """Where each MT now is, on the ground and on the backhaul."""
    gains = world.gains
    backhaul = world.backhaul
    best = gains.ranked[:, 0]
    return pd.DataFrame(
        {
            "population": np.array(world.config.population_names)[gains.population],
            "x_m": gains.mt_xy[:, 0],
            "y_m": gains.mt_xy[:, 1],
            "best_ap": best,
            "best_snr_db": 10 * np.log10(gains.ranked_snr[:, 0]),
            "hops": [backhaul.hops(ap) for ap in best.tolist()],
            "path_delay_s": np.array(backhaul.path_delays())[best] / TICKS_PER_SECOND,
            "best_gain_db": 10 * np.log10(gains.ranked_snr[:, 0] / gains.power),
            "is_indoors": np.concatenate(
                [each.is_indoors for each in world.deployment.populations]
            ),
        }
    )


def tables(
    world: Network, start: Meters, end: Meters, at_start: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """The meters are those at both ends of the measured time. `at_start` is a `placement`."""
    ledger = world.ledger
    names = world.config.population_names
    seconds = end.seconds - start.seconds
    mts = _mts(world, at_start, seconds)
    links = _links(world, start, end)
    whole = Histogram.of(ledger.latencies)
    loads = {f"backhaul_{k}_bps": (end.bits[k] - start.bits[k]) / seconds for k in end.bits}
    service = _service(world, mts, whole)
    is_timed = not math.isnan(service["latency_p99_s"])
    run = service | _shares(world) | loads | _counts(world, mts, is_timed) | world.own_figures()
    lost = links["packets_dropped"].sum() + end.unrouted_packets - start.unrouted_packets
    runs = pd.DataFrame([run | {"backhaul_packets_dropped": lost} | _of_the_policy(world)])
    populations = [
        {"population": name, "packets_offered": own["packets_offered"].sum()}
        | _service(world, own, latencies)
        for name, latencies in zip(names, ledger.latencies, strict=True)
        for own in [mts[mts["population"] == name]]
    ]
    failures = world.faults.log[: end.failures]
    bins = [
        (seconds, count, name)
        for name, latencies in zip(names, ledger.latencies, strict=True)
        for seconds, count in latencies.bins()
    ]
    return {
        "runs": runs,
        "populations": pd.DataFrame(populations),
        "mts": mts.drop(columns="least_age_s"),
        "links": with_link_names(world, links),
        "nodes": pd.DataFrame([{"node": n} | each for n, each in world.graph.nodes(data=True)]),
        "latency": _typed(sorted(bins), latency_s=float, packets=int, population=str),
        "failures": _typed(failures, time_s=float, element=str, is_up=bool),
    } | ({"background": _background(world, seconds)} if world.flows else {})


def _background(world: Network, seconds: float) -> pd.DataFrame:
    rows = []
    for flow in world.flows:
        account = flow.account
        pending = flow.pending, flow.least_age_s
        timed = account.delivered * (not flow.pending)
        rows.append(
            {
                "flow": flow.settings.title,
                "class": flow.settings.rank,
                "offered_bps": account.offered_bits / seconds,
                "carried_bps": account.carried_bits / seconds,
                "loss": _ratio(account.dropped, account.dropped + account.delivered),
                "latency_mean_s": _ratio(account.latency_ticks / TICKS_PER_SECOND, timed),
                "latency_p50_s": account.latencies.quantile(0.5, *pending),
                "latency_p99_s": account.latencies.quantile(0.99, *pending),
                "packets_offered": account.offered,
                "packets_delivered": account.delivered,
                "packets_dropped": account.dropped,
                "packets_pending": flow.pending,
            }
        )
    return pd.DataFrame(rows)


def node_names(world: Network) -> list[str]:
    return [world.graph.nodes[node]["name"] for node in range(len(world.graph))]


def mt_names(world: Network) -> list[str]:
    return [name for sites in world.deployment.populations for name in sites.names]


def with_link_names(world: Network, links: pd.DataFrame) -> pd.DataFrame:
    names = node_names(world)
    ends = {f"{end}_name": [names[node] for node in links[end]] for end in ("source", "target")}
    return links.assign(**ends)


def _typed(rows: list[Any], **columns: Any) -> pd.DataFrame:
    """Even with no rows, the columns keep their types."""
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)


def _table(records: list[Any]) -> pd.DataFrame:
    names = [each.name for each in fields(records[0])]
    return pd.DataFrame(map(attrgetter(*names), records), columns=names)


def _mts(world: Network, at_start: pd.DataFrame, seconds: float) -> pd.DataFrame:
    ledger = world.ledger
    now = world.clock.now
    accounts = _table(ledger.accounts)
    ages_s = [
        [(now - p.born) / TICKS_PER_SECOND for p in each.unsettled() if p.born in ledger.measured]
        for each in world.buffers
    ]
    pending = np.array(list(map(len, ages_s)))
    latency_s = accounts["latency_ticks"].where(pending == 0) / TICKS_PER_SECOND
    return pd.DataFrame(
        {
            "mt": np.arange(len(accounts)),
            "name": mt_names(world),
            **{name: at_start[name] for name in at_start.columns if name not in _LATER},
            "offered_bps": accounts["offered_bits"] / seconds,
            "goodput_bps": accounts["goodput_bits"] / seconds,
            "latency_mean_s": latency_s / accounts["packets_delivered"],
            **{name: accounts[name] for name in accounts.columns if name.startswith("packets")},
            "packets_pending": pending,
            **{f"dropped_{c}": [ledger.drops[mt, c] for mt in range(len(pending))] for c in CAUSES},
            "best_ap_name": np.array(node_names(world))[at_start["best_ap"]],
            **{name: at_start[name] for name in _ON_THE_BACKHAUL},
            "sinr_db": ledger.sinr.means_db,
            "least_age_s": [min(each, default=math.inf) for each in ages_s],
            **{name: at_start[name] for name in _OF_THE_RADIO},
        }
    )


def _links(world: Network, start: Meters, end: Meters) -> pd.DataFrame:
    links = world.backhaul.links
    seconds = end.seconds - start.seconds
    gained = _table(end.tallies) - _table(start.tallies)
    capacity_bits = gained["capacity_bits"].fillna(math.inf)
    airtime = gained["sending_ticks"].to_numpy() / TICKS_PER_SECOND / seconds
    sojourn_s = gained["sojourn_ticks"] / TICKS_PER_SECOND
    return pd.DataFrame(
        {
            "source": [source for source, _ in links],
            "target": [target for _, target in links],
            "capacity_bps": capacity_bits / seconds,
            **{f"{k}_bps": gained[f"{k}_bits"] / seconds for k in _LINK_COUNTS},
            "utilisation": gained["carried_bits"] / capacity_bits,
            **{f"packets_{k}": gained[f"{k}_packets"] for k in _LINK_COUNTS},
            "sojourn_mean_s": sojourn_s / gained["carried_packets"],
            "delay_s": [link.delay / TICKS_PER_SECOND for link in links.values()],
            "medium": [link.medium for link in links.values()],
            "airtime": airtime,
            "medium_load": medium_loads(world, airtime),
            "fade_db": [link.fade_db for link in links.values()],
        }
    )


def medium_loads(world: Network, airtime: Reals) -> Reals:
    """From each link's share of the time, how full its fullest pool is. NaN if it shares none."""
    numbers = {link: i for i, link in enumerate(world.backhaul.links.values())}
    loads = np.full(len(numbers), math.nan)
    for links, share in world.backhaul.sharing.pools:
        members = [numbers[link] for link in links]
        load = min(airtime[members].sum() / share, 1.0) if share else 0.0
        loads[members] = np.fmax(loads[members], load)
    return loads


def _service(world: Network, mts: pd.DataFrame, latencies: Histogram) -> dict[str, Any]:
    """What these MTs got. An MT with a full buffer has data even if it is never granted."""
    is_full = np.array(world.saturated)[mts["mt"]]
    goodput = mts["goodput_bps"]
    dropped = mts["packets_dropped"].sum()
    pending = mts["packets_pending"].sum(), mts["least_age_s"].min()
    return {
        "offered_bps": mts["offered_bps"].sum(),
        "goodput_bps": goodput.sum(),
        "loss": _ratio(dropped, dropped + mts["packets_delivered"].sum()),
        "latency_p50_s": latencies.quantile(0.5, *pending),
        "latency_p99_s": latencies.quantile(0.99, *pending),
        "fairness": _ratio(goodput.sum() ** 2, len(goodput) * (goodput**2).sum()),
        "pending_share": _ratio(pending[0], mts["packets_offered"].sum()),
        "goodput_p5_bps": goodput[(mts["packets_offered"] > 0) | is_full].quantile(0.05),
    }


def _shares(world: Network) -> dict[str, float]:
    ledger = world.ledger
    judged = ledger.verdicts.total()
    blocks = ledger.blocks_by_modulation.total()
    failed = judged - ledger.verdicts["decoded"]
    is_known = ledger.pending_blocks <= _MOST_UNKNOWN * failed
    return {
        "block_error_rate": _ratio(failed, judged * is_known),
        "paired_share": _ratio(blocks - ledger.groups_by_size[1], blocks),
        "combined_share": _ratio(ledger.combined_rows, ledger.rows),
        "adapted_share": _ratio(ledger.adapted_groups, ledger.groups_by_size.total()),
    }


def _of_the_policy(world: Network) -> dict[str, Any]:
    ledger = world.ledger
    fallbacks = ledger.blocks_by_fallback
    blocks = ledger.blocks_by_modulation.total()
    held = sum(each.held_ticks for each in ledger.accounts)
    return {
        "fallback_share": _ratio(fallbacks.total(), blocks),
        "fallback": max(fallbacks, key=fallbacks.__getitem__, default=NO_FALLBACK),
        "held_share": held / (len(ledger.accounts) * world.clock.now),
    }


def _counts(world: Network, mts: pd.DataFrame, is_timed: bool) -> dict[str, Any]:
    ledger = world.ledger
    timed = mts["packets_delivered"].sum() * is_timed
    return {
        **{
            f"latency_{stage}_s": _ratio(ticks / TICKS_PER_SECOND, timed)
            for stage, ticks in zip(STAGES, ledger.stage_ticks, strict=True)
        },
        "group_slots": ledger.groups_by_size.total(),
        **{
            name: mts[name].sum() for name in mts.columns if name.startswith(("packets", "dropped"))
        },
        "blocks_sent": ledger.blocks_by_modulation.total(),
        **{f"blocks_{name}": ledger.blocks_by_modulation[name] for name in world.modulations},
        "blocks_decoded": ledger.verdicts["decoded"],
        "blocks_failed_radio": ledger.verdicts["radio"],
        "blocks_failed_backhaul": ledger.verdicts["backhaul"],
        "blocks_corrupt": ledger.verdicts["corrupt"],
        "blocks_pending": ledger.pending_blocks,
    }


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan
