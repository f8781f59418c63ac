"""What holds each strategy of a network back, read from its links, its losses and its latency."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from pncsim.base.units import TIME
from pncsim.report.settings import has_full_buffers, settings
from pncsim.report.words import duration, percent
from pncsim.results.results import Results
from pncsim.results.summaries import GROWING

_NOTABLE = 0.01  # of packets, blocks or grants
_BUSY, _OFTEN = 0.85, 0.1
_BUSY_IF_RATIONED = 0.7  # a policy keeps relayed rows within a share, and rounds leave gaps in it
_BUSY_IF_SHOWN = 0.5  # if wider links are seen to carry more
_CAPACITY = "backhaul.capacity"
_MOST_CROSSINGS = 8  # that a strategy's rounds take, with one to spare

Row = Mapping[Any, Any]


class Limit(NamedTuple):
    name: str
    evidence: str


def with_names(results: Results, table: str) -> pd.DataFrame:
    """A table of links with the names of their ends, which older folders lack."""
    links = results.tables[table]
    keys = ["strategy", *results.manifest["sweep"], "replication"]
    for end in ("source", "target") if "source_name" not in links else ():
        names = results.tables["nodes"].rename(columns={"node": end, "name": f"{end}_name"})
        links = links.merge(names[[*keys, end, f"{end}_name"]], how="left")
    return links


def limits(results: Results) -> list[Limit]:
    """One for each row of the summary."""
    keys = ["strategy", *results.manifest["sweep"]]
    runs, links, failures = (
        dict(iter(table.groupby(keys, sort=False)))
        for table in (results.tables["runs"], _links(results), results.tables["failures"])
    )
    return [
        _limit(results, row, runs[key], links[key], failures.get(key))
        for row in results.summary.to_dict("records")
        for key in [tuple(row[each] for each in keys)]
    ]


def _links(results: Results) -> pd.DataFrame:
    """With `is_up`: whether the link leads toward the CPU."""
    links, nodes = with_names(results, "links"), results.tables["nodes"]
    keys, ups = (
        ["strategy", *results.manifest["sweep"], "replication"],
        pd.Series(True, links.index),
    )
    cpus = nodes[nodes["kind"] == "cpu"].groupby(keys)["node"].first().to_dict()
    known: dict[bytes, list[bool]] = {}  # most runs have the same graph
    for key, own in links.groupby(keys, sort=False):
        ends = own[["source", "target"]].to_numpy()
        if ends.tobytes() not in known:
            hops = nx.single_source_shortest_path_length(nx.Graph(ends.tolist()), cpus[key])
            known[ends.tobytes()] = [hops.get(t, 0) <= hops.get(s, 0) for s, t in ends.tolist()]
        ups[own.index] = np.array(known[ends.tobytes()])
    return links.assign(is_up=ups)


def _limit(
    results: Results, row: Row, runs: pd.DataFrame, links: pd.DataFrame, failures: Any
) -> Limit:
    run = runs.mean(numeric_only=True).to_dict()
    is_behind = run.get("pending_share", 0) > _NOTABLE or run.get("queue_growth", 0) > GROWING
    is_full, lost = has_full_buffers(results, row), run["packets_dropped"]
    if not (is_full or is_behind or lost > _NOTABLE * run["packets_offered"]):
        if not run["packets_offered"]:
            return Limit("no traffic", "No packet was offered.")
        return Limit("nothing", f"It loses under 1% of packets. {_busiest(links)}".strip())
    failed = run["blocks_failed_backhaul"] / max(run["blocks_sent"], 1)
    is_blamed = run["dropped_backhaul"] > max(lost / 3, _NOTABLE * run["packets_offered"])
    text = _busiest(links)
    gain, is_rationed = _gain_from_capacity(results, row), _is_rationed(results, row)
    if failures is not None and (is_blamed or failed > _NOTABLE or links["packets_dropped"].any()):
        cut = f"{failures['element'].iloc[0]} fails, and {_blame(run)}"
        # A failed link drops packets whatever its capacity.
        if full := _capacity(run, links.assign(packets_dropped=0), False, gain, is_rationed):
            return Limit(f"{full.name}, and failures", f"{full.evidence} {cut}")
        return Limit("failures", f"{cut} {text}".strip())
    return (
        _capacity(run, links, is_blamed, gain, is_rationed)
        or _time(results, row, run, links, is_blamed or is_behind or failed > _NOTABLE)
        or _air(run, is_full, text)
    )


def _blame(run: Row) -> str:
    share = run["dropped_backhaul"] / max(run["packets_offered"], 1)
    return f"{percent(share)} of packets are lost on the backhaul's account."


def _each_link(links: pd.DataFrame) -> pd.DataFrame:
    figures = ["utilisation", "packets_dropped", "packets_offered", "sojourn_mean_s"]
    means = links.groupby(["source_name", "target_name", "is_up"], sort=False)[figures].mean()
    dropped = (means["packets_dropped"] / means["packets_offered"]).fillna(0.0)
    return means.assign(dropped=dropped).reset_index()


def _busiest(links: pd.DataFrame) -> str:
    each = _each_link(links)
    link = each.iloc[int(each["utilisation"].fillna(0).argmax())]
    if not link["utilisation"] > 0:
        return ""
    name, busy = f"{link['source_name']} to {link['target_name']}", float(link["utilisation"])
    return f"The busiest link, {name}, is {percent(busy)} used."


def _gain_from_capacity(results: Results, row: Row) -> float:
    """How much more it carries at any greater capacity that the study tried."""
    if _CAPACITY not in row:
        return 0.0
    wider = results.summary[results.summary[_CAPACITY] > row[_CAPACITY]]
    for key in {"strategy", *results.manifest["sweep"]} - {_CAPACITY}:
        wider = wider[wider[key] == row[key]]
    return max(wider["goodput_bps"], default=0.0) / max(row["goodput_bps"], 1) - 1


def _is_rationed(results: Results, row: Row) -> bool:
    policy = row.get("backhaul.policy", settings(results).get("backhaul.policy.use", "drop"))
    return not str(policy).startswith("drop")


def _capacity(
    run: Row, links: pd.DataFrame, is_blamed: bool, gain: float, is_rationed: bool
) -> Limit | None:
    """A link is full, or drops, or the policy holds back so that it should not."""
    each = _each_link(links)
    each = each.assign(strain=each["utilisation"].fillna(0) + each["dropped"])
    busy = np.where(is_rationed & ~each["is_up"], _BUSY_IF_RATIONED, _BUSY)
    busy = np.minimum(busy, _BUSY_IF_SHOWN) if gain > _OFTEN else busy
    strained = each[(each["utilisation"] > busy) | (each["dropped"] > _NOTABLE)]
    is_adapted = run["adapted_share"] > _OFTEN
    waits = each["sojourn_mean_s"].max() > links.get("delay_s", pd.Series([math.inf])).max()
    is_late = run.get("late_stream_share", 0) > _NOTABLE and waits
    if strained.empty and not (is_adapted or is_late or (is_blamed and _is_held_back(run))):
        return None
    link = max((each if strained.empty else strained).to_dict("records"), key=lambda r: r["strain"])
    alike = int((strained["is_up"] == link["is_up"]).sum())
    way = "toward the CPU" if link["is_up"] else "toward the APs"
    name = f"{link['source_name']} to {link['target_name']}"
    text = f"{name} is {percent(link['utilisation'])} used"
    text += f", and drops {percent(link['dropped'])} of its packets." if link["dropped"] else "."
    if alike > 1:
        text += f" {alike} links {way} are about as busy, or drop."
    if _OFTEN < gain < 1:
        text += f" Wider links carry {percent(gain)} more."
    if is_adapted:
        text += f" The policy cuts down {percent(run['adapted_share'])} of the groups to fit."
    elif is_late:
        text += f" {percent(run['late_stream_share'])} of the cells' slots miss their window,"
        text += " since their symbols take too long to send."
    elif strained.empty:
        text += f" The policy withholds grants, and {_blame(run)}"
    if len(strained) > alike:
        return Limit("links both ways", f"{text} The other direction is strained too.")
    return Limit(f"link {name}" if alike == 1 else f"links {way}", text)


def _is_held_back(run: Row) -> bool:
    """Packets are lost on the backhaul's account while they wait, though what is sent arrives."""
    is_sound = run["blocks_failed_backhaul"] <= _NOTABLE * run["blocks_sent"]
    return bool(is_sound and run["latency_waiting_s"] > 2 * _after_the_slot(run))


def _after_the_slot(run: Row) -> float:
    return float(run["latency_mapping_s"] + run["latency_backhaul_s"])


def _time(results: Results, row: Row, run: Row, links: pd.DataFrame, is_hurt: bool) -> Limit | None:
    """With room on the links, time after the slot goes on crossing them or on computing."""
    for column, what in (
        ("late_stream_share", "of the cells' slots miss their window"),
        ("late_grant_share", "of grants reach their site too late"),
        ("stalled_share", "of the MTs' turns find every HARQ process held"),
    ):
        if run.get(column, 0) > _OFTEN / 2:
            name = "link delay" if column == "late_stream_share" else "round trips"
            return Limit(name, f"{percent(run[column])} {what}.")
    after = _after_the_slot(run)
    is_hurt |= run["dropped_deadline"] > _NOTABLE * run["packets_offered"]
    # There is no latency either if packets pile up at their MTs, which is no fault of this time.
    is_stuck = math.isnan(after) and bool(
        run.get("blocks_pending", 0) > _NOTABLE * run["blocks_sent"]
        or (run["blocks_decoded"] and run["packets_dropped"] and not run["packets_delivered"])
    )
    if not (is_hurt and (is_stuck or after > run["latency_waiting_s"] + run["latency_air_s"])):
        return None
    if "delay_s" not in links:
        return Limit("delay", "Blocks are slow to be recovered, though the links have room.")
    up = links[links["is_up"]]
    entering = max(run["backhaul_up_bps"] * links["replication"].nunique(), 1)
    crossing = (up["carried_bps"] * (up["delay_s"] + up["sojourn_mean_s"])).sum() / entering
    text = f"The links have room, and take {duration(crossing)} to cross. "
    if is_stuck:
        text += "Too few blocks are recovered in time to say how long they take."
    else:
        text += f"Blocks take {duration(after)} from their slot to their recovery."
    stored = settings(results)
    decoding = max(
        TIME.parse(row.get(key, stored.get(key, 0)))
        for key in ("aps.decoding_time", "cpu.decoding_time")
    )
    if is_stuck:
        suspects = ["round trips", "decoders" if decoding else "selection"]
        is_near = _MOST_CROSSINGS * crossing < TIME.parse(stored["duration"]) / 10
        return Limit(suspects[1] if is_near else " or ".join(suspects), text)
    if after <= _MOST_CROSSINGS * crossing:
        return Limit("round trips or decoders" if decoding > crossing / 2 else "round trips", text)
    work = "decoding and selecting" if decoding else "selecting rows, or waiting for lost messages"
    return Limit("decoders" if decoding else "selection", f"{text} The rest goes on {work}.")


def _air(run: Row, is_full: bool, busiest: str) -> Limit:
    failed = run["blocks_failed_radio"] / max(run["blocks_sent"], 1)
    text = f"{percent(failed)} of transmissions fail over the air."
    if "prb_share" in run:
        text += f" {percent(run['prb_share'])} of the resource blocks are granted."
    waited = (run["dropped_deadline"] + run["dropped_queue"]) / max(run["packets_offered"], 1)
    if waited > _NOTABLE and not is_full:
        text += f" {percent(waited)} of packets are lost while they wait for a channel."
    return Limit("air", f"{text} {busiest}".strip())
