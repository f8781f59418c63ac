"""Whether a network's media, weather and other traffic can exist, and what they leave of it."""

from collections.abc import Iterator

import networkx as nx
import numpy as np
import simpy

from pncsim.backhaul.spans import Laid, lay_out
from pncsim.backhaul.topologies.contract import Graph, find_cpus
from pncsim.backhaul.transport import Backhaul
from pncsim.backhaul.weather import beams_of, columns_of
from pncsim.base.clock import Clock
from pncsim.base.errors import InputError, some
from pncsim.base.units import RATE, SIZE
from pncsim.inputs.reading import counted, others
from pncsim.mac.traffic import Traffic
from pncsim.network.background import ends_of
from pncsim.radio.streams import Streams
from pncsim.scenario.schema import NetworkConfig
from pncsim.scenario.sweep import Point
from pncsim.scenario.transport import BackhaulSettings, bits_in
from pncsim.scenario.weather import Rain


def check_links(point: Point, config: NetworkConfig, graph: Graph) -> list[str]:
    """It notes errors in the point's document, and returns notices."""
    settings = config.backhaul
    key = "backhaul", "media" if settings.media else "medium"
    for i, flow in enumerate(settings.background):
        with point.blaming("backhaul", "background", i, fatal=True):
            flow.traffic.require(Traffic)
            ends_of(flow, graph)
    with point.blaming(*key, fatal=True):
        laid = lay_out(graph, settings)
        beams_of(laid)
        links = list(laid.values())
        notices = [f"{'.'.join(key)}: {each}" for each in _of_closed_links(graph, links)]
    notices += _of_unused_media(settings, links) + _of_buffers(settings, links)
    if all(each.medium.use == "wire" for each in links) and not settings.rain:
        return notices
    with point.blaming("backhaul", "rain", fatal=True):
        if settings.rain:
            notices += [
                f"backhaul.rain: {each}" for each in _of_rain(graph, settings, settings.rain)
            ]
    with point.blaming(*key, fatal=True):
        clock = Clock(simpy.Environment())
        cpus = find_cpus(graph, [])
        backhaul = Backhaul(clock, graph.copy(), cpus, settings, Streams(config.seed), False)
    notices += [f"{'.'.join(key)}: {each}" for each in backhaul.sharing.notices]
    return notices + [f"backhaul.rain: {each}" for each in _of_fades(backhaul)]


def _of_closed_links(graph: Graph, links: list[Laid]) -> Iterator[str]:
    closed = [each for each in links if each.span.is_upward and not each.clear_bps]
    if not closed:
        return
    left = nx.restricted_view(graph, [], [(each.span.source, each.span.target) for each in closed])
    (cpu,) = find_cpus(graph, [])
    reached = nx.node_connected_component(left, cpu)
    first = next((each for each in closed if each.span.source not in reached), closed[0])
    why = first.medium.why_closed(first.span)
    fault = f"{first.span.name}{others(len(closed))} never closes: {why}"
    if stranded := [graph.nodes[ap]["name"] for ap in range(cpu) if ap not in reached]:
        raise InputError(f"there is no way to the CPU from {some(stranded)}, as {fault}")
    yield f"{fault}. No route uses it"


def _of_unused_media(settings: BackhaulSettings, links: list[Laid]) -> list[str]:
    used = {each.medium_name for each in links}
    if unused := [name for name in settings.media if name not in used]:
        return [
            f"backhaul.media: no link is on {some(unused)}; list one like"
            f" {{from: ap0, to: cpu, medium: {unused[0]}}}"
        ]
    return []


def _of_buffers(settings: BackhaulSettings, links: list[Laid]) -> list[str]:
    for each in links:
        if (bits := bits_in(each.buffer)) and bits < settings.packet_bits:
            return [
                f"backhaul.topology: {each.span.name} holds {SIZE.show(bits / 8)}, so it drops any"
                f" larger packet; lower 'backhaul.mtu' from {SIZE.show(settings.packet_bits / 8)}"
            ]
    return []


def _of_rain(graph: Graph, settings: BackhaulSettings, rain: Rain) -> Iterator[str]:
    laid = lay_out(graph, settings)
    if not (beams := beams_of(laid)):
        yield "it has no effect, as no link is on the medium microwave"
        return
    if not (storm := rain.storm):
        return
    columns = columns_of(graph, laid, rain)
    upward = [ends for ends in beams if laid[ends].span.is_upward]
    if dry := [laid[ends].span.name for ends in upward if frozenset(ends) not in columns]:
        yield f"the file has no column for {some(dry)}, so no rain falls there"
    used = {name: storm.losses_db[name] for name in columns.values()}
    if rain.dry == "least" and any(map(rain.dry_loss_db, used.values())):
        least = [f"{rain.dry_loss_db(each):g} dB for {name}" for name, each in used.items()]
        yield f"a column's least is its loss with no rain: {some(least, 3)}; 'dry' sets that"
    if (gaps := sum(int(np.isnan(each).sum()) for each in used.values())) and rain.gaps == "hold":
        yield (
            f"the file lacks {counted(gaps, 'value')}, and the one before stands in; 'gaps: down'"
            " takes the link to be out"
        )
    if rain.at == "worst":
        yield "'run' and 'plan' take the storm's worst moment, and 'availability' all of it"


def _of_fades(backhaul: Backhaul) -> Iterator[str]:
    upward = [(each, backhaul.links[ends]) for ends, each in backhaul.laid.items()]
    upward = [(each, link) for each, link in upward if each.span.is_upward and each.clear_bps]
    if out := [(each, link) for each, link in upward if not link.capacity.rated_bps]:
        names = [backhaul.graph.nodes[ap]["name"] for ap, p in enumerate(backhaul.paths) if not p]
        laid, link = out[0]
        why = f"a fade of {link.fade_db:.0f} dB" if link.fade_db >= 0 else "no value in the file"
        yield (
            f"{laid.span.name}{others(len(out))} is out, with {why}"
            + (f", which cuts off {some(names)}" if names else "")
        )
    elif slowed := [pair for pair in upward if pair[1].capacity.rated_bps < pair[0].clear_bps]:
        laid, link = min(slowed, key=lambda pair: pair[1].capacity.rated_bps / pair[0].clear_bps)
        left = RATE.show(link.capacity.rated_bps, 3)
        yield f"{laid.span.name}{others(len(slowed))} steps down, to {left}"
