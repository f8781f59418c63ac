"""A dense network: beside the link, beside ten times its size, and ten times as long."""

import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import pncsim
from benchmarks.link import link_scenario, outage
from benchmarks.racing import Row, own, race, require
from pncsim.study.network import run_network

DENSE = Path(__file__).with_name("dense.yaml")
_LARGER = {"aps.count": 4000, "mts.count": 20_000, "area": [3162, 3162]}
FULL_REUSE = {
    "duration": "1 ms",
    "pairing": {"use": "user-centric", "load": 1},
    "radio.channels": 1,
    "radio.retries": 0,
    "cpu.candidate_time": 0,  # so that earlier commits, which had one selector, do the same work
    "radio.pilots": {"use": "shared", "sequences": 24},
    "mts.traffic": "full-buffer",
    "backhaul": {"topology": {"use": "tree", "fanout": 20}, "capacity": 2e8, "buffer": 1e6},
}
ON_CHANNELS = (
    {"use": "pnc-successive", "cooperative": True},
    {"use": "central-mmse", "cancel": True, "bits": 4},
)
_LINK_SLOTS = 100_000


class _Run(NamedTuple):
    seconds: float
    megabytes: float  # the process's peak
    megabytes_before: float  # with the libraries and the kernels loaded
    figures: dict[str, Any]


def group_slot() -> Iterator[Row]:
    dense = pncsim.load(DENSE)
    link = link_scenario(_LINK_SLOTS, {"strategies": ["bmas"], "ebn0_db": 15, "radio.pilots": 10})
    (in_network, runs), (alone, _) = race(
        own(lambda: run_figures(dense)), own(lambda: outage(link)), rounds=3
    )
    groups = runs[0]["group_slots"]
    yield Row(
        "A group-slot of dense.yaml",
        f"{in_network / groups * 1e6:.0f} µs",
        f"a slot of the link, {alone / _LINK_SLOTS * 1e6:.0f}",
        in_network / groups / (alone / _LINK_SLOTS),
        3,
        f"{groups:,.0f} group-slots; both `bmas`, with 10 pilots",
        at_most=True,
    )


def scale() -> Iterator[Row]:
    """Each run has a fresh process. The large one lies between two of the usual size."""
    before, larger, after, longer = (apart({}, e) for e in ({}, _LARGER, {}, {"duration": "2 s"}))
    usual_s, usual = (before.seconds + after.seconds) / 2, before.figures
    goodput = larger.figures["goodput_bps"] / usual["goodput_bps"]
    yield Row(
        "Ten times the size: time",
        f"{larger.seconds:.0f} s",
        f"dense.yaml, {usual_s:.1f}",
        larger.seconds / usual_s,
        12,
        require(9.7 < goodput < 10.3, f"{goodput:.2f} times the goodput"),
        at_most=True,
    )
    yield Row(
        "Ten times the size: memory",
        f"{larger.megabytes:,.0f} MB",
        "4 GB",
        larger.megabytes / 4000,
        1,
        "",
        at_most=True,
    )
    groups = longer.figures["group_slots"] / usual["group_slots"]
    yield Row(
        "Ten times as long: memory",
        f"{longer.megabytes:.0f} MB",
        f"dense.yaml, {before.megabytes:.0f}",
        longer.megabytes / before.megabytes,
        1.2,
        require(
            9.7 < groups < 10.3,
            f"{groups:.1f} times the groups; {before.megabytes_before:.0f} MB after a run of 5 ms",
        ),
        at_most=True,
    )


def full_reuse() -> Iterator[Row]:
    """dense.yaml with full buffers on one channel, for the first slots and their outcomes."""
    for strategy in ON_CHANNELS:
        keys = FULL_REUSE | {"strategies": [strategy]}
        del keys["cpu.candidate_time"]
        yield ten_times(f"Full reuse, {strategy['use']}, ten times the size", DENSE, keys, _LARGER)


def ten_times(work: str, path: Path, keys: dict[str, Any], more: dict[str, Any]) -> Row:
    before, larger, after = (apart(keys, each, path) for each in ({}, more, {}))
    blocks = larger.figures["blocks_decoded"] / before.figures["blocks_decoded"]
    return Row(
        work,
        f"{larger.seconds:.0f} s, {larger.megabytes:,.0f} MB",
        f"the usual size, {(before.seconds + after.seconds) / 2:.1f} s",
        2 * larger.seconds / (before.seconds + after.seconds),
        12,
        require(8.5 < blocks < 11.5, f"{blocks:.1f} times the blocks decoded"),
        at_most=True,
    )


def full_reuse_block() -> Iterator[Row]:
    scenario = pncsim.load(
        DENSE, FULL_REUSE | {"duration": "5 ms", "strategies": [ON_CHANNELS[0] | {"width": 3}]}
    )
    link = link_scenario(_LINK_SLOTS, {"strategies": ["pnc"], "ebn0_db": 15, "radio.pilots": 10})
    (in_network, runs), (alone, _) = race(
        own(lambda: _delivered_blocks(scenario)), own(lambda: outage(link)), rounds=5
    )
    yield Row(
        "A block delivered at full reuse",
        f"{in_network / runs[0] * 1e6:,.0f} µs",
        f"a slot of the `pnc` link, {alone / _LINK_SLOTS * 1e6:.0f}",
        in_network / runs[0] / (alone / _LINK_SLOTS),
        20,
        f"{runs[0]:,} blocks; both with 4QAM",
        at_most=True,
    )


def _delivered_blocks(scenario: pncsim.Scenario) -> int:
    """With those of the slots that pass until the measured ones' outcomes are known."""
    config, worlds = scenario.points[0].config, []
    run_network(config, config.strategies[0], 0, watch=worlds.append)
    return worlds[0].ledger.flow_bits["goodput"] // config.radio.frame.block_bits


def run_figures(scenario: pncsim.Scenario) -> dict[str, Any]:
    return dict(pncsim.run(scenario, workers=1).tables["runs"].iloc[0])


def apart(keys: dict[str, Any], more: dict[str, Any], path: Path | str = DENSE) -> _Run:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measured, path, keys, more).result()


def _measured(path: Path | str, keys: dict[str, Any], more: dict[str, Any]) -> _Run:
    run_figures(pncsim.load(path, keys | {"duration": "0.5 ms" if "pairing" in keys else "5 ms"}))
    before, start = _peak_megabytes(), time.perf_counter()
    figures = run_figures(pncsim.load(path, keys | more))
    return _Run(time.perf_counter() - start, _peak_megabytes(), before, figures)


def _peak_megabytes() -> float:
    if (status := Path("/proc/self/status")).exists():  # as getrusage counts the parent's peak too
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
