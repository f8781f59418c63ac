"""From a graph to its links, each of the kind that its medium and its figures call for."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pncsim.backhaul.capacity import Capacity, Steady, Traced
from pncsim.backhaul.gated_link import FOR_EVER, GatedLink, Traits
from pncsim.backhaul.link import Ends, Link, LinkBuffer, Sink
from pncsim.backhaul.media.contract import SharedMedium
from pncsim.backhaul.media.ports import Ports, Span
from pncsim.backhaul.plain_link import PlainLink
from pncsim.backhaul.queues import queue_for
from pncsim.backhaul.rewiring import Rewiring
from pncsim.backhaul.spans import Laid, lay_out
from pncsim.backhaul.topologies.contract import Graph, find_links
from pncsim.backhaul.weather import Faded, faded_links
from pncsim.base.clock import Clock, ticks
from pncsim.base.errors import InputError
from pncsim.inputs.trace_files import read_capacity
from pncsim.radio.streams import Streams
from pncsim.scenario.transport import BackhaulSettings, bits_in, packets_in


class Shared(NamedTuple):
    """A shared medium at work; or one direction of it, if those are apart."""

    name: str
    medium: SharedMedium
    ports: Ports


@dataclass
class Built:
    laid: dict[Ends, Laid]
    links: dict[Ends, Link] = field(default_factory=dict)
    shared: list[Shared] = field(default_factory=list)
    closed: set[frozenset[int]] = field(default_factory=set)  # that have no rate in this weather


def build_links(
    clock: Clock,
    graph: Graph,
    settings: BackhaulSettings,
    streams: Streams,
    sinks: Sequence[Sink],
    rewiring: Rewiring | None,
) -> Built:
    """`sinks` has each node's. With no `rewiring` the links are ideal, and only delay."""
    built = Built(lay_out(graph, settings))
    faded = faded_links(graph, built.laid, settings.rain) if rewiring else {}
    traces = _traces(graph, built.laid, settings, streams)
    members = defaultdict[tuple[str, bool], list[tuple[Span, GatedLink]]](list)
    for ends, laid in built.laid.items():
        span = laid.span
        medium = laid.medium
        delay = ticks(span.delay_s)
        weather = faded.get(ends, Faded(0.0, laid.clear_bps))
        link: Link
        if rewiring is None:
            link = PlainLink(
                clock, Steady(math.inf), delay, _buffer(laid, settings), sinks[ends[1]]
            )
        else:
            capacity = rewiring.capacity(ends, traces.get(ends) or Steady(weather.rate_bps))
            buffer = _buffer(laid, settings, rewiring.has_own_buffers)
            parts = clock, capacity, delay * rewiring.has_delays, buffer, sinks[span.target]
            traits = _traits(laid, settings, streams, rewiring)
            if isinstance(medium, SharedMedium) and rewiring.is_shared:
                link = GatedLink(*parts, traits)
                link.framing = medium.framing(span)
                members[laid.medium_name, medium.is_duplex and span.is_upward].append((span, link))
            elif traits != Traits() or any(f.rank != "alongside" for f in settings.background):
                link = GatedLink(*parts, traits)
                link.allow(0, FOR_EVER, 0)
            else:
                link = PlainLink(*parts)
            link.wait = traits.jitter
            if ends in faded and not medium.reports_rates:
                link.known = rewiring.capacity(ends, Steady(laid.clear_bps))
            if not weather.rate_bps:
                built.closed.add(frozenset(ends))
        link.medium = laid.medium_name
        link.fade_db = weather.fade_db if weather.fade_db < math.inf else math.nan
        built.links[ends] = link
    for (name, _), its_links in members.items():
        span = its_links[0][0]
        medium = built.laid[span.source, span.target].medium.require(SharedMedium)
        if working := [each for each in its_links if _ends(each[0]) not in built.closed]:
            built.shared.append(Shared(name, medium, Ports(clock, working)))
    return built


def _ends(span: Span) -> frozenset[int]:
    return frozenset((span.source, span.target))


def _buffer(laid: Laid, settings: BackhaulSettings, is_own: bool = True) -> LinkBuffer:
    size = laid.buffer if is_own else settings.buffer
    return LinkBuffer(
        bits_in(size) or math.inf,
        packets_in(size) or math.inf,
        settings.discipline != "fifo",
        queue_for(settings.discipline, settings.packet_bits),
    )


def _traits(laid: Laid, settings: BackhaulSettings, streams: Streams, rewiring: Rewiring) -> Traits:
    loss = laid.loss * rewiring.has_loss
    jitter = ticks(laid.jitter_s) * rewiring.has_delays
    ends = laid.span.source, laid.span.target
    random = streams.generator("link", *ends) if loss or jitter else None
    return Traits(settings.preemption, loss, jitter, random)


def _traces(
    graph: Graph, laid: dict[Ends, Laid], settings: BackhaulSettings, streams: Streams
) -> dict[Ends, Capacity]:
    found: dict[Ends, Capacity] = {}
    for trace in settings.traces:
        period_s = read_capacity(trace.source).gaps_s.sum()
        for one, other in find_links(graph, trace.link):
            at_random = streams.generator("trace", *sorted((one, other))).random() * period_s
            offset_s = at_random * (trace.link == "all") if trace.offset == "auto" else trace.offset
            for ends in ((one, other), (other, one)):
                if laid[ends].medium.beam(laid[ends].span):
                    raise InputError(
                        f"{laid[ends].span.name} follows a trace, and so cannot follow the weather"
                        f" as {laid[ends].medium.use}; make it a wire"
                    )
                found[ends] = Traced(trace.source, laid[ends].clear_bps, ticks(offset_s))
    return found
