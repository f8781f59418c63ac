"""Why one MT lost packets, or what one link went through: paragraphs and tables, in order."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from pncsim.base.errors import InputError, some
from pncsim.metrics.packets import Packet
from pncsim.report.text_table import TextTable, figure_text
from pncsim.report.timeline import CAUSES, Timelines, span
from pncsim.report.words import counted, duration, listed, percent, rate
from pncsim.study.recording import Ends, LinkRecord, MtRecord

_MOST_ROWS = 6

Parts = Iterator[str | TextTable]
Tables = Mapping[str, pd.DataFrame]


def of_mt(record: MtRecord, tables: Tables, number: int | None) -> Parts:
    """`tables` are the replay's. `number` picks the packet to follow, from 1."""
    own = tables["mts"].iloc[record.mt]
    story = Timelines(record)
    following = list(one_packet(record, number))
    yield _fate(own)
    if causes := _causes(own):
        rows = [[cause, CAUSES[cause], str(count)] for cause, count in causes.most_common()]
        yield TextTable(["cause", "meaning", "packets"], rows, 2)
    measured = record.world.ledger.measured
    slot_ticks = story.slot_ticks
    tries = [each for each in record.tries if each.slot * slot_ticks in measured]
    best = f"Its best AP is {own['best_ap_name']}, at a mean SNR of {own['best_snr_db']:.0f} dB."
    if not tries:
        yield f"{best} No try of its was concluded in the measured time."
    else:
        verdicts = Counter(each.verdict for each in tries)
        yield (
            f"{best} Of its {counted(len(tries), 'try', 'tries')}, {verdicts['radio']} failed over"
            f" the air, and {verdicts['backhaul']} for want of a message on the backhaul."
            f" It was alone in {sum(not each.partners for each in tries)}."
        )
    met = Counter(mt for each in tries for mt in set(each.partners))
    failed = Counter(mt for each in tries for mt in set(each.partners) if each.verdict == "radio")
    rows = [
        [story.mts[mt], tables["mts"]["best_ap_name"][mt], str(count), str(failed[mt])]
        for mt, count in met.most_common()
    ]
    yield from _first(
        TextTable(["partner", "its best AP", "tries\ntogether", "failed over\nthe air"], rows, 2)
    )
    heard = Counter(ap for each in tries for ap in each.aps)
    by_strength = dict.fromkeys([*record.strongest_aps, *(ap for ap, _ in heard.most_common())])
    rows = [
        [story.nodes[ap], _path(story, record.paths[ap]), str(heard[ap])]
        for ap in by_strength
        if heard[ap] or ap == own["best_ap"]
    ]
    yield from _first(TextTable(["AP", "path to its CPU, at the start", "tries\nheard"], rows, 2))
    yield from _first(_crossed(record, story, tables["links"]))
    yield from _failures(tables["failures"])
    yield from following


def _fate(own: "pd.Series[Any]") -> str:
    offered, lost, pending = (own[f"packets_{each}"] for each in ("offered", "dropped", "pending"))
    text = f"{own['name']} lost {lost or 'none'} of its {counted(offered, 'packet')}"
    text += f" ({percent(lost / max(offered, 1))})" * bool(lost)
    text += f", and {pending} had no outcome when the run ended" * bool(pending)
    if causes := _causes(own):
        ((cause, count),) = causes.most_common(1)
        text += f", {'all' if count == lost else count} because {CAUSES[cause]}"
    return f"{text}. It carried {rate(own['goodput_bps'])}."


def _causes(own: "pd.Series[Any]") -> Counter[str]:
    return +Counter({cause: int(own[f"dropped_{cause}"]) for cause in CAUSES})


def _first(table: TextTable) -> Parts:
    if table.rows:
        yield table._replace(rows=table.rows[:_MOST_ROWS])
    if rest := len(table.rows[_MOST_ROWS:]):
        yield f"({rest} more)"


def _path(story: Timelines, path: list[Ends]) -> str:
    nodes = [path[0][0], *(target for _, target in path)] if path else []
    return " > ".join(story.nodes[node] for node in nodes) or "none"


def _crossed(record: MtRecord, story: Timelines, links: pd.DataFrame) -> TextTable:
    """The links that messages about it took: first those that dropped most, then the slowest."""
    journeys = [each for each in record.journeys if each.sent in record.world.ledger.measured]
    took = Counter[Ends]()
    longest = Counter[Ends]()
    dropped = Counter(each.dropped[0] for each in journeys if each.dropped)
    for ends, waited in (crossing for each in journeys for crossing in each.crossings.items()):
        took[ends] += 1
        longest[ends] = max(longest[ends], waited)
    used = links.set_index(["source", "target"])["utilisation"].to_dict()
    rows = [
        [
            story.link(ends),
            *(str(each[ends]) for each in (took, dropped)),
            *map(figure_text, (longest[ends] / 1e6, 100 * used[ends])),
        ]
        for ends in sorted(took, key=lambda ends: (-dropped[ends], -longest[ends]))
    ]
    headings = ["link", "messages\nabout it", "dropped", "longest\nwait ms", "link\nused %"]
    return TextTable(headings, rows, 1)


def _failures(failures: pd.DataFrame) -> Iterator[str]:
    events = [
        f"{element} {'returns' if is_up else 'fails'} at {duration(seconds)}"
        for seconds, element, is_up in failures[["time_s", "element", "is_up"]].to_numpy()
    ]
    if events:
        yield f"In this run {some(events, _MOST_ROWS)}."


def one_packet(record: MtRecord, number: int | None, link: Ends | None = None) -> Parts:
    """The one asked for, or else the one that shows most. With `link`, one that it held up."""
    packets = record.packets
    story = Timelines(record)
    if number is not None and not 1 <= number <= len(packets):
        name = story.mts[record.mt]
        raise InputError(f"--packet {number}: {name} has {counted(len(packets), 'packet')} here")
    if not packets:
        return
    packet, why = (packets[number - 1], "") if number else _telling(record, story, link)
    lost = [str(i) for i, each in enumerate(packets, 1) if each.outcome not in ("delivered", None)]
    text = f"Packet {packets.index(packet) + 1} of {story.mts[record.mt]}{why} was born"
    text += f" {span(packet.born)} into the run."
    yield (
        text
        + f" It lost {'packets' if lost[1:] else 'packet'} {some(lost, 8)}; --packet N follows any."
        * bool(lost)
    )
    yield story.of(packet)


def _telling(record: MtRecord, story: Timelines, link: Ends | None) -> tuple[Packet, str]:
    packets = record.packets
    endings = record.endings
    causes = Counter(each.outcome for each in packets if each.outcome not in ("delivered", None))
    if link:
        ways = link, (link[1], link[0])

        def harm(packet: Packet) -> tuple[bool, bool, int]:
            journeys = list(story.journeys(packet))
            is_hit = any(each.dropped and each.dropped[0] in ways for each in journeys)
            waits = (each.crossings.get(way, 0) for each in journeys for way in ways)
            return is_hit, is_hit and packet.outcome in causes, max(waits, default=0)

        packet = max(packets, key=harm)
        is_hit, _, waited = harm(packet)
        if is_hit or waited:
            return (
                packet,
                f", which {'had a message dropped' if is_hit else 'waited longest'} there,",
            )
    if causes:
        ((cause, _),) = causes.most_common(1)
        first = next(each for each in packets if each.outcome == cause)
        return first, f", its first loss to the cause '{cause}',"
    now = record.world.clock.now
    slowest = max(packets, key=lambda p: (endings[p].tick if p in endings else now) - p.born)
    return slowest, ", its slowest,"


def of_link(record: LinkRecord, tables: Tables) -> Parts:
    names = tables["nodes"].set_index("node")["name"]
    mts = tables["mts"]
    links = tables["links"].set_index(["source", "target"]).to_dict("index")
    for ends, carried in record.carried_bits.items():
        own = links[ends]
        dropped = record.dropped_bits[ends]
        text = f"{own['source_name']} to {own['target_name']} carried {rate(own['carried_bps'])}"
        if own["capacity_bps"] < math.inf:
            text += f" of its {rate(own['capacity_bps'])}"
        text += f", and dropped {own['packets_dropped'] or 'none'} of"
        text += f" {counted(own['packets_offered'], 'packet')}."
        if not math.isnan(own["medium_load"]):
            text += f" It sent for {percent(own['airtime'])} of the time, and the air that it"
            text += f" shares on {own['medium']} was {percent(own['medium_load'])} full."
        if own["fade_db"] > 0:
            text += f" Rain faded it by {own['fade_db']:.1f} dB."
        if own["packets_carried"]:
            text += f" In its busiest slot it was offered {rate(own['peak_bps'])}."
            text += f" On average one spent {duration(own['sojourn_mean_s'])} queued and being"
            text += f" sent, and then {duration(own['delay_s'])} on the way."
        yield text
        offered = sum(carried.values()) + sum(dropped.values())
        rows = [
            [kind, figure_text(100 * bits / offered), figure_text(100 * dropped[kind] / bits)]
            for kind in sorted({*carried, *dropped}, key=lambda k: (-carried[k] - dropped[k], k))
            for bits in [carried[kind] + dropped[kind]]
        ]
        yield from _first(TextTable(["messages", "% of its\nbits", "% of them\ndropped"], rows, 1))
    if aps := [names[ap] for ap in sorted(record.aps)]:
        yield f"It served {listed(aps) if len(aps) <= 12 else some(aps, 12)}."
    rows = [
        [mts["name"][mt], str(count), str(mts["dropped_backhaul"][mt])]
        for mt, count in record.drops.most_common()
    ]
    headings = [
        "MT",
        "dropped packets\nthat were about it",
        "its own packets\nlost to the backhaul",
    ]
    yield from _first(TextTable(headings, rows, 1))
    ends_names = [names[node] for node in record.ends]
    own_elements = [*ends_names, " to ".join(ends_names), " to ".join(ends_names[::-1])]
    yield from _failures(tables["failures"][tables["failures"]["element"].isin(own_elements)])
