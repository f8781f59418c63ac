"""What can be known of a scenario without running it: whether its parts fit, and its size."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from pncsim.backhaul.failures import targets
from pncsim.backhaul.topologies.contract import build_graph, find_cpus, find_links
from pncsim.base.errors import InputError, together
from pncsim.base.files import Inputs
from pncsim.coding.curves import UncalibratedError
from pncsim.coding.gf2 import MAX_WIDTH
from pncsim.contract.needs import Situation, check_needs
from pncsim.contract.strategy import Strategy, check_shape
from pncsim.inputs.gain_files import MOST_ON_A_LINK
from pncsim.inputs.reading import Reading
from pncsim.mac.air_model import AirModel
from pncsim.mac.coverage import channel_hz
from pncsim.mac.pairing.contract import Pairing
from pncsim.mac.policies.contract import Policy
from pncsim.mac.priorities import Scheduler
from pncsim.mac.traffic import Traffic
from pncsim.radio.mobility import Mobility
from pncsim.radio.pathloss import PathLoss, Paths
from pncsim.radio.pilots import SharedPilots
from pncsim.radio.streams import Streams
from pncsim.rates.contract import Rate
from pncsim.scenario.deployment import deploy
from pncsim.scenario.document import Document, Key
from pncsim.scenario.layouts import Hexagonal
from pncsim.scenario.loading import Scenario
from pncsim.scenario.radio import Radio
from pncsim.scenario.schema import LinkConfig, NetworkConfig
from pncsim.scenario.site_strategies import in_use
from pncsim.scenario.sites import Population
from pncsim.scenario.sweep import Point, expand
from pncsim.study.checking.flat import check_groups, check_width
from pncsim.study.checking.granting import sites_out_of_use
from pncsim.study.checking.links import check_links
from pncsim.study.checking.mixed_sites import check_mixed_sites
from pncsim.study.checking.nr import carrier_facts, check_nr
from pncsim.study.checking.on_the_way import doubts_on_the_way
from pncsim.study.checking.plausibility import doubts
from pncsim.study.checking.readings import readings
from pncsim.study.limits import check_memory_of, check_rated_size, count_runs
from pncsim.study.link.run import link_at, takes_the_channel

_MOST_GRAPHS = 10  # replications whose graphs are tried beforehand


def check(point: Point) -> list[str]:
    """Raise InputError for anything that would stop a run later; return what had to be assumed."""
    of_sites = check_mixed_sites(point)
    notices = []
    problems = point.document.problems
    config = point.config
    _check_precision(point)
    _check_rates(point)
    if config.radio.nr:
        notices = check_nr(point)
    elif isinstance(config, LinkConfig):
        _check_link(point, config)
    else:
        notices = check_groups(point, config)
    if isinstance(config, NetworkConfig):
        notices = _check_network(point, config) + notices
    else:
        notices += doubts_on_the_way(config, None)
    if problems:
        raise together(problems)
    if isinstance(config, NetworkConfig):
        notices += sites_out_of_use(config)
    of_files = [f"{key}: {text}" for key, each in readings(config) for text in each.notices]
    notices += _of_plug_ins_under_offsets(config)
    return [*of_files, *doubts(point), *of_sites, *notices, *_uncalibrated(config)]


def across_points(points: list[Point]) -> list[str]:
    """Notices of what differs between a sweep's points, though no swept key says so."""
    configs = [each.config for each in points]
    reasons = {AirModel.of(c).why_symbols for c in configs if isinstance(c, NetworkConfig)}
    if None not in reasons or len(reasons) == 1:
        return []
    return [
        "sweep: other groups are Gaussian noise at some points, and real symbols that antennas can"
        f" null at those with {min(filter(None, reasons))}; 'radio.pilots: shared' gives all the"
        " points real symbols"
    ]


def checked_point(document: Document) -> Point:
    """For a document with no sweep and no files."""
    (point,) = expand(document, {}, Inputs(Path()))
    check(point)
    return point


def describe(scenario: Scenario) -> dict[str, Any]:
    """The counts are those of the first sweep point; `runs` is over them all."""
    config = scenario.points[0].config
    runs = count_runs(scenario.points)
    head = {"name": config.name, "kind": config.kind, "strategies": config.labels, "runs": runs}
    head |= carrier_facts(config) if config.radio.nr else _channel_facts(config)
    if files := [{"key": key} | _as_json(each) for key, each in readings(config)]:
        head |= {"files": files}
    if isinstance(config, LinkConfig):
        return head | {
            "aps": config.aps.count,
            "mts": config.mts,
            "links": config.aps.count,
            "extent_m": [0, 0],
        }
    sites = deploy(config, Streams(config.seed))
    return head | {
        "aps": len(sites.aps.xy),
        "mts": sum(len(each.xy) for each in sites.populations),
        "links": build_graph(sites, config.backhaul).number_of_edges(),
        "extent_m": np.ptp(sites.aps.xy, axis=0).round(2).tolist(),
    }


def _as_json(reading: Reading) -> dict[str, Any]:
    return vars(reading) | {"columns": [each._asdict() for each in reading.columns]}


def _channel_facts(config: LinkConfig | NetworkConfig) -> dict[str, float]:
    """The peak is one MT's, on every channel. A link's slot is taken to be a network's default."""
    frame = config.radio.frames_for(1)[-1]
    if isinstance(config, LinkConfig):
        slot_s = Radio.model_fields["slot"].default
        pilots = config.radio.pilot_count or 0
        pilots *= 1 if isinstance(config.radio.pilots, SharedPilots) else config.mts
        return {
            "bandwidth_hz": (frame.symbols + pilots) / slot_s,
            "peak_bps": frame.block_bits / slot_s,
        }
    radio = config.radio
    most_mts = config.pairing.require(Pairing).largest[0]
    return {
        "bandwidth_hz": radio.channels * channel_hz(radio, most_mts),
        "peak_bps": radio.channels * frame.block_bits / radio.slot,
    }


def _check_network(point: Point, config: NetworkConfig) -> list[str]:
    with point.blaming("scheduler"):
        config.scheduler.require(Scheduler)
    _check_populations(point, config)
    return _check_graphs(point, config) + _of_wrapping(config)


def _of_wrapping(config: NetworkConfig) -> list[str]:
    layout = config.aps.layout
    count = config.site_counts[0]
    if not (config.radio.wrap_around and isinstance(layout, Hexagonal)) or config.aps.file:
        return []
    if not layout.wrap(count, np.ones(2)):
        return [
            f"radio.wrap_around: {count} hexagons do not tile the plane, so the area's edges are"
            " joined instead, and the cells differ in size; 3, 7, 19 or 37 sites would do"
        ]
    if config.area and layout.spacing != "auto":
        return ["area: it is not used, as the MTs fill the wrapped sites' hexagons"]
    return []


def _check_populations(point: Point, config: NetworkConfig) -> None:
    for i, each in enumerate(config.populations):
        key = config.key_of_population(i)
        with point.blaming(*key, "traffic"):
            each.traffic.require(Traffic)
        with point.blaming(*key, "mobility"):
            if each.mobility and each.mobility.require(Mobility).moves and config.radio.gains:
                raise InputError("measured gains cannot follow an MT; 'in-place' only fades")
        if not config.radio.gains:
            _check_heights(point, config, key, each)


def _check_heights(point: Point, config: NetworkConfig, key: Key, population: Population) -> None:
    """The MTs are at fault if the model takes the same APs over MTs of the usual height."""
    with point.blaming("radio", "pathloss", fatal=True):
        model = config.radio.pathloss.require(PathLoss)

    def refusal(ap_m: float, mt_m: float) -> InputError | None:
        try:
            model.states(Paths(np.array([100.0]), ap_m, mt_m, config.radio.carrier))
        except InputError as error:
            return error
        return None

    aps, mts = (np.atleast_1d(each.own("height")) for each in (config.aps, population))
    for ap, mt in product((aps.argmin(), aps.argmax()), (mts.argmin(), mts.argmax())):
        if error := refusal(float(aps[ap]), float(mts[mt])):
            is_mts = refusal(float(aps[ap]), Population.model_fields["height"].default) is None
            where, section, row = (key, population, mt) if is_mts else (("aps",), config.aps, ap)
            sites = section.sites
            text = str(error)
            if sites and "height" in sites.own and not np.isnan(sites.own["height"][row]):
                where = (*where, "file")
                text = f"{sites.places[row]}: {text}; mend that row"
            else:
                where = (*where, "height")
            point.document.problems.append(point.document.error(where, text))
            return


def _check_graphs(point: Point, config: NetworkConfig) -> list[str]:
    """Generated APs stand elsewhere in each replication, and so may their links."""
    notices: list[str] = []
    for replication in range(1 if config.aps.file else min(config.replications, _MOST_GRAPHS)):
        with point.blaming("aps", fatal=True):
            sites = deploy(config, Streams(config.seed, replication))
        with point.blaming("backhaul", "topology", fatal=True):
            graph = build_graph(sites, config.backhaul)
        with point.blaming("cpu", "also_at"):
            find_cpus(graph, config.cpu.also_at)
        for i, trace in enumerate(config.backhaul.traces):
            with point.blaming("backhaul", "traces", i):
                find_links(graph, trace.link)
        for i, failure in enumerate(config.failures):
            with point.blaming("failures", i):
                targets(graph, failure)
        of_links = check_links(point, config, graph) if not point.document.problems else []
        of_the_graph = [f"backhaul.topology: {each}" for each in graph.graph["notices"]]
        notices = notices or [*of_the_graph, *of_links, *doubts_on_the_way(config, graph)]
    return notices


def _check_precision(point: Point) -> None:
    with point.blaming("precision"):
        precision = point.config.precision
        if precision and precision.is_of_the_lead and "replications" in point.values:
            raise InputError(
                "a race decides the replications itself; sweep 'precision.within' instead"
            )


def _check_rates(point: Point) -> None:
    config = point.config
    for i, each in enumerate(config.rates):
        with point.blaming("rates", i):
            check_memory_of(each.require(Rate), config)
    if config.rates and isinstance(config, NetworkConfig):
        with point.blaming("rates"):
            check_rated_size(config)


def _check_link(point: Point, config: LinkConfig) -> None:
    if (
        not any(takes_the_channel(each, config) for each in config.contenders)
        and not config.radio.gains
    ):
        check_width(point, ("mts",), config.mts)
    with point.blaming("mts", fatal=True):
        if config.mts > MOST_ON_A_LINK:
            raise InputError(f"a link takes {MOST_ON_A_LINK} at most; a network takes more")
    for i in range(len(config.contenders)):
        beyond = i - len(config.strategies)
        with point.blaming(*(("strategies", i) if beyond < 0 else ("bounds", beyond))):
            link = link_at(config, i, 0.0)
            if link.shape.frame.data_bits < 1:
                raise InputError("its CRC leaves no room for data; raise 'radio.symbols'")
            if link.channel:
                check_needs(link.channel.strategy, Situation.on_channels(link.shape.frame))
                continue
            is_shared = isinstance(config.radio.pilots, SharedPilots) and beyond < 0
            if is_shared or link.shape.width > MAX_WIDTH:
                raise InputError(
                    f"{link.contender.use} takes all of a link's MTs as one group, which needs"
                    f" {'a pilot for each' if is_shared else f'{MAX_WIDTH} bits a symbol at most'};"
                    " pnc-successive and central-mmse take more"
                )
            if isinstance(link.contender, Strategy):
                check_shape(link.contender, link.shape)
            else:
                link.contender.check(link.shape)


def _of_plug_ins_under_offsets(config: LinkConfig | NetworkConfig) -> Iterator[str]:
    """A receiver's `Heard` follows them by itself, but the four steps have to."""
    if config.radio.carrier_offset is None or config.radio.nr:
        return
    for _, strategy in in_use(config):
        if strategy.needs_on("groups") and not type(strategy).__module__.startswith("pncsim."):
            yield (
                f"radio.carrier_offset: {strategy.use} is not built in, and takes the channel to"
                " stand still unless its steps give `shape.turns` to `row_llrs`"
            )


def _uncalibrated(config: LinkConfig | NetworkConfig) -> Iterator[str]:
    """What `radio.fidelity: fast` cannot serve."""
    radio = config.radio
    strategies = [each for _, each in in_use(config)]
    if radio.fidelity != "fast" or radio.nr:
        return
    if isinstance(config, NetworkConfig):
        strategies = [*strategies, *config.backhaul.policy.require(Policy).alternatives()]
    else:
        for each in (each for each in strategies if takes_the_channel(each, config)):
            yield f"radio.fidelity: fast is not calibrated for {each.use} here; that runs on bits"
    for strategy in strategies:
        try:
            for frame in radio.for_strategy(strategy).frames_for(1):
                radio.curve(strategy.require(Strategy), frame)
        except UncalibratedError as gap:
            yield f"radio.fidelity: fast is not calibrated for {gap}; what uses that runs on bits"
