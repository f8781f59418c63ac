"""What was understood of each file that a scenario names."""

from collections.abc import Iterator
from dataclasses import replace

from pncsim.backhaul.topologies.given import FromFile
from pncsim.coding.alist import Alist
from pncsim.inputs.reading import Reading, counted, others
from pncsim.inputs.site_files import SiteFile
from pncsim.inputs.trace_files import read_capacity, read_packets
from pncsim.mac.traffic import Trace
from pncsim.scenario.document import Key
from pncsim.scenario.schema import LinkConfig, NetworkConfig
from pncsim.scenario.sites import Aps, Placed


def readings(config: LinkConfig | NetworkConfig) -> Iterator[tuple[str, Reading]]:
    """Each with the dotted key of the section that names its file."""
    if config.survey:
        yield "radio.gains", config.survey.reading
    if isinstance(code := config.radio.code, Alist):
        sized = config.radio.frame.code
        summary = f"codewords of {sized.length} bits, for words of {sized.word_bits}"
        yield "radio.code", Reading(code.file.written, code.format, summary)
    if isinstance(config, LinkConfig):
        return
    yield from _of_sites("aps", config.aps, config)
    for i, population in enumerate(config.populations):
        yield from _of_sites(key := dotted(config.key_of_population(i)), population, config)
        if isinstance(population.traffic, Trace):
            yield f"{key}.traffic", read_packets(population.traffic.source).reading
    if isinstance(topology := config.backhaul.topology, FromFile) and topology.given.reading:
        yield "backhaul.topology", topology.given.reading
    for i, trace in enumerate(config.backhaul.traces):
        yield f"backhaul.traces.{i}", read_capacity(trace.source).reading
    if config.backhaul.rain and (storm := config.backhaul.rain.storm):
        yield "backhaul.rain", storm.reading
    for i, flow in enumerate(config.backhaul.background):
        if isinstance(flow.traffic, Trace):
            yield f"backhaul.background.{i}.traffic", read_packets(flow.traffic.source).reading


def dotted(key: Key) -> str:
    return ".".join(map(str, key))


def _of_sites(key: str, section: Placed, config: NetworkConfig) -> Iterator[tuple[str, Reading]]:
    if not ((sites := section.sites) and (reading := sites.reading)):
        return
    notices = [*reading.notices, *sites.strays(), *_of_shared_positions(sites, section)]
    for name in sites.own:
        effect = f"in place of '{key}.{name}'"
        if name == "azimuth" and config.aps.sectors == 1:
            effect = "as that of a sector antenna"
        if name != "antennas" and config.survey and not (name == "azimuth" and config.survey.rays):
            notices.append(
                f"{reading.file}: each site's {name} is not used, as the gains are given"
            )
        else:
            notices.append(
                f"{reading.file}: each site has its own {name}, {effect};"
                f" 'columns: {{{name}: none}}' ignores the column"
            )
    kept = f", of which 'crop' keeps {len(sites.names)}" * bool(section.crop)
    yield key, replace(reading, summary=reading.summary + kept, notices=notices)


def _of_shared_positions(sites: SiteFile, section: Placed) -> list[str]:
    """MTs may well share one, as in a building, so theirs is spoken of only if all do."""
    repeats = sites.repeats()
    positions = len(sites.names) - len(repeats)
    if not len(repeats) or not (positions == 1 or isinstance(section, Aps)):
        return []
    fact = (
        f"{sites.places[repeats[0]]}: this site{others(len(repeats))} is where an earlier one is,"
        f" so {len(sites.names)} sites stand at {counted(positions, 'position')}"
    )
    if isinstance(section, Aps) and "azimuth" in sites.own:
        cells = "three cells" if section.sectors == 3 else "a cell"
        return [
            f"{fact}, each with {cells} and a link of its own; if a row is a sector, keep one row"
            " for each site, with 'sectors: 3'"
        ]
    if positions == 1:
        return [f"{fact}; see that the right columns are read, with all of their digits"]
    return [f"{fact}; if they are the same site, delete the repeats"]
