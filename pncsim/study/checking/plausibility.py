"""Values that can be simulated but are unlikely to be meant, each said with its line and a cure."""

import math
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from pncsim.backhaul.topologies.given import FromFile, Listed
from pncsim.base.units import FREQUENCY, LENGTH, POWER, RATE, TIME
from pncsim.inputs.trace_files import read_capacity, read_packets
from pncsim.mac.traffic import Trace
from pncsim.radio.pathloss import PathLoss, Validity
from pncsim.radio.streams import Streams
from pncsim.scenario.deployment import deploy
from pncsim.scenario.document import Key
from pncsim.scenario.schema import NetworkConfig
from pncsim.scenario.sites import Placed
from pncsim.scenario.sweep import Point
from pncsim.study.checking.air_doubts import air_doubts

_MOST_W = 2.0
_MOST_TARGET_W = 0.1
# These may well lie past the run's end, or are judged with the links.
_MOMENTS = {"duration", "start", "offset", "until", "mean_up", "mean_down", "links", "rain"}
_Doubt = tuple[Key, str]  # with no key, the text names its own place


def doubts(point: Point) -> list[str]:
    found = list(air_doubts(config := point.config))
    if isinstance(config, NetworkConfig):
        found += [*_of_powers(config), *_of_traces(config), *_of_links(config), *_of_paths(config)]
        said = {key for key, _ in found}
        found += [each for each in _of_bare_numbers(point, config) if each[0] not in said]
    return [_placed(point, key, text) if key else text for key, text in found]


def _placed(point: Point, key: Key, text: str) -> str:
    """Notices are kept with the results, so the scenario's folder is left out."""
    origin = point.document.origin(key)
    return origin.rpartition(os.sep)[2] + str(point.document.error(key, text)).removeprefix(origin)


def _of_powers(config: NetworkConfig) -> Iterator[_Doubt]:
    gains = config.radio.gains
    powers: list[tuple[Key, float | None, float]] = [
        (("radio", "gains", "measured_at"), gains.measured_at if gains else None, _MOST_W)
    ]
    for i, each in enumerate(config.populations):
        key = config.key_of_population(i)
        control = each.power_control
        powers.append(((*key, "power"), each.power, _MOST_W))
        powers.append(
            ((*key, "power_control", "target"), control.target if control else None, _MOST_TARGET_W)
        )
    for key, watts, most in powers:
        # A base station may really send tens of watts, but seldom a whole number of them.
        if watts and watts > most and (key[0] == "mts" or watts.is_integer()):
            cure = f"a bare number is watts, so write '{watts:.3g} dBm' if that is meant"
            yield (
                key,
                f"{watts:.3g} W is {POWER.show(watts, 3)}, which is more than is usual; {cure}",
            )


def _of_bare_numbers(point: Point, config: NetworkConfig) -> Iterator[_Doubt]:
    """Any time or rate, a plug-in's too, that was likely meant in ms or Mb/s."""
    for key, number, shown in _bare((), point.document.data, config.model_dump(mode="json")):
        is_time = shown.endswith((" s", " ms")) and _MOMENTS.isdisjoint(key)
        if is_time and number >= max(0.1, config.duration):
            cure = f"a bare number is seconds, so write '{number:g} ms' if that is meant"
            yield key, f"{shown} outlasts the run; {cure}"
        elif key[0] == "backhaul" and shown.endswith(" dBm") and number > _MOST_W:
            yield key, f"a bare number is watts, so write '{number:g} dBm' if that is meant"
        elif key[-1] == "exceeded":
            yield key, f"a bare number is a share, so this is {shown}; write it with its % sign"
        elif shown.endswith(" b/s") and number < 100:
            yield key, f"{shown} is next to nothing; write it with its unit, like '{number:g} Mb/s'"


def _bare(key: Key, written: Any, stored: Any) -> Iterator[tuple[Key, float, str]]:
    """Numbers that were written with no unit, and that are stored with one."""
    if isinstance(written, dict) and isinstance(stored, dict):
        for name, value in written.items():
            yield from _bare((*key, name), value, stored.get(name))
    elif isinstance(written, list) and isinstance(stored, list):
        for i, pair in enumerate(zip(written, stored, strict=False)):
            yield from _bare((*key, i), *pair)
    elif type(written) in (int, float) and written and isinstance(stored, str):
        yield key, written, stored


def _of_traces(config: NetworkConfig) -> Iterator[_Doubt]:
    for i, each in enumerate(config.populations):
        key = (*config.key_of_population(i), "traffic", "file")
        traffic = each.traffic
        if isinstance(traffic, Trace) and (mean := read_packets(traffic.source).mean_bps) < 100:
            cure = "give the units of its time and size under 'columns'"
            yield key, f"its mean of {RATE.show(mean, 3)} is next to nothing; {cure}"


def _of_links(config: NetworkConfig) -> Iterator[_Doubt]:
    backhaul = config.backhaul
    topology = config.backhaul.topology
    least_bps = config.radio.frame.block_bits / min(1.0, config.duration)
    period = "a second" if config.duration > 1 else "in the whole run"
    links: list[tuple[Key, str, float | None, float | None]] = [
        (("backhaul", "capacity"), "", backhaul.capacity, None),
        (("backhaul", "delay"), "", None, backhaul.delay),
    ]
    for i, trace in enumerate(backhaul.traces):
        links.append((("backhaul", "traces", i), "", read_capacity(trace.source).mean_bps, None))
    if isinstance(topology, FromFile | Listed):
        edges = topology.given.edges
        slowest = min(range(len(edges)), key=lambda i: edges[i].capacity_bps or math.inf)
        longest = max(range(len(edges)), key=lambda i: edges[i].delay_s or 0)
        for i, capacity, delay in (
            (slowest, edges[slowest].capacity_bps, None),
            (longest, None, edges[longest].delay_s),
        ):
            if place := edges[i].place:
                links.append(((), f"backhaul.topology: {place}: ", capacity, delay))
            else:
                links.append((("backhaul", "topology", "links", i), "", capacity, delay))
    for where, lead, capacity, delay in links:
        if capacity and capacity < least_bps:
            fault = f"{RATE.show(capacity, 3)} is less than one block {period}"
            yield where, f"{lead}{fault}; check its unit, as a bare number is b/s"
        if delay and delay >= config.duration:
            fault = f"a delay of {TIME.show(delay, 3)} outlasts the run"
            yield (
                where,
                f"{lead}{fault}; check its unit, as a bare number is s, or raise 'duration'",
            )


def _of_paths(config: NetworkConfig) -> Iterator[_Doubt]:
    radio = config.radio
    model = config.radio.pathloss.require(PathLoss)
    rays = config.survey and config.survey.rays
    if rays and rays.carrier_hz and not math.isclose(rays.carrier_hz, radio.carrier, rel_tol=0.01):
        traced = FREQUENCY.show(rays.carrier_hz, 4)
        yield ("radio", "carrier"), f"the paths were traced at {traced}; write that, for Doppler"
    if radio.gains or not (valid := model.validity):
        return
    cure = "check it, or choose another 'radio.pathloss'"
    if not valid.carrier_hz[0] <= radio.carrier <= valid.carrier_hz[1]:
        ends = " to ".join(map(FREQUENCY.show, valid.carrier_hz))
        yield (
            ("radio", "carrier"),
            f"{model.use} is for {ends}, not {FREQUENCY.show(radio.carrier)}; {cure}",
        )
    sections: list[tuple[Key, Placed, tuple[float, float]]] = [
        (("aps",), config.aps, valid.ap_height_m),
        *(
            (config.key_of_population(i), each, valid.mt_height_m)
            for i, each in enumerate(config.populations)
        ),
    ]
    for key, section, (low, high) in sections:
        heights = np.atleast_1d(section.own("height"))
        sites = section.sites
        for row in np.flatnonzero((heights < low) | (heights > high))[:1]:
            text = f"{model.use} is for heights of {low:g} to {high:g} m, not {heights[row]:g} m"
            if sites and "height" in sites.own and not np.isnan(sites.own["height"][row]):
                yield (), f"{'.'.join(map(str, key))}: {sites.places[row]}: {text}; {cure}"
            else:
                yield (*key, "height"), f"{text}; {cure}"
    yield from _of_distances(config, model.use, valid)


def _of_distances(config: NetworkConfig, model: str, valid: Validity) -> Iterator[_Doubt]:
    sites = deploy(config, Streams(config.seed))
    everything = np.concatenate([each.xy for each in (sites.aps, *sites.populations)])
    if np.linalg.norm(np.ptp(everything, axis=0)) <= valid.farthest_m:
        return
    from scipy.spatial import KDTree

    tree = KDTree(sites.aps.xy)
    for i, (section, placed) in enumerate(zip(config.populations, sites.populations, strict=True)):
        nearest = np.atleast_1d(tree.query(placed.xy)[0])
        if count := int((nearest > valid.farthest_m).sum()):
            place = f"{file.places[nearest.argmax()]}: " if (file := section.sites) else ""
            cure = "check the order and units of the positions" if file else "set a smaller 'area'"
            yield (
                config.key_of_population(i),
                f"{place}{count} of {len(nearest)} MTs have no AP within the"
                f" {LENGTH.show(valid.farthest_m)} that {model} is for, and one has none within"
                f" {LENGTH.show(nearest.max(), 3)}; {cure}",
            )
