"""5G NR: the link beside Sionna, and a network beside ns-3."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pncsim
from benchmarks.network import apart, run_figures, ten_times
from benchmarks.racing import Row, own, peer, race, require
from pncsim.base.clock import TICKS_PER_SECOND
from pncsim.study.link.nr import NrLink
from pncsim.study.network import run_network

CELLS = Path(__file__).with_name("nr.yaml")
_MCS, _DOPPLER_HZ, _SNR_DB, _SLOTS, _PEER_SLOTS, _ROUNDS = 16, 100, 5.0, 400, 16, 3


def link() -> Iterator[Row]:
    """Sionna's least squares are noisier than our Wiener filter, so it may lose more blocks."""
    nr = {"bandwidth": "20 MHz", "spacing": "30 kHz", "mcs": _MCS, "transmissions": 1}
    keys = {"radio.nr": nr, "aps": {"count": 1, "antennas": 4}, "strategies": ["split-6"]}
    config = pncsim.load("nr-link", keys | {"radio.fading.doppler": _DOPPLER_HZ}).points[0].config
    made = NrLink(config, 0, _SNR_DB)
    given = {"prbs": made.format.prbs, "mcs": _MCS, "doppler_hz": _DOPPLER_HZ, "snr_db": _SNR_DB}
    with peer("sionna_pusch", slots=_PEER_SLOTS, **given) as sionna:
        (ours, mine), (theirs, found) = race(
            own(lambda: made.summary(made.run(_SLOTS, _SLOTS))["outage"]), sionna, rounds=_ROUNDS
        )
    other, bits = sum(e["errors"] for e in found) / _ROUNDS / _PEER_SLOTS, made.format.block_bits
    yield Row(
        "NR PUSCH link",
        f"{_SLOTS / ours:.0f} slots/s",
        f"Sionna, {_PEER_SLOTS / theirs:.2f}",
        _SLOTS / ours / (_PEER_SLOTS / theirs),
        100,
        require(
            bits == found[0]["block_bits"] and 0 < mine[0] <= other < 1,
            f"blocks of {bits:,} bits in both; block errors {mine[0]:.2f} and {other:.2f}",
        ),
    )


def network() -> Iterator[Row]:
    """In ns-3 there is no fading or backhaul, and every MT is scheduled in every slot.

    It stops at the duration, where pncsim goes on until its outcomes are known.
    """
    scenario, worlds = pncsim.load(CELLS), []
    config = scenario.points[0].config
    run_network(config, config.strategies[0], 0, watch=worlds.append)
    simulated_s = worlds.pop().clock.now / TICKS_PER_SECOND  # until the last outcomes are known
    with peer("ns3_uplink", seconds=config.duration) as ns3:
        (ours, (mine, *_)), (theirs, (found, *_)) = race(
            own(lambda: run_figures(scenario), is_warm=True), ns3, rounds=_ROUNDS
        )
    is_full = mine["prb_share"] > 0.9 and found["blocks"] > 0.8 * 160 * 1000  # each UE, each TTI
    rates = f"{mine['goodput_bps'] / 1e6:.0f} and {found['bits'] / 1e6:.0f} Mb/s"
    blocks = f"{mine['blocks_sent']:,.0f} and {found['blocks']:,} blocks"
    yield Row(
        "A second of `nr.yaml`",
        f"{ours:.1f} s",
        f"ns-3's LTE, {theirs:.1f}",
        theirs / ours,
        5,
        require(is_full, f"both loaded in full: {rates}; {blocks}"),
    )
    yield Row(
        "The same, for each second simulated",
        f"{ours / simulated_s:.1f} s",
        f"ns-3's LTE, {theirs / config.duration:.1f}",
        theirs / config.duration / (ours / simulated_s),
        10,
        f"pncsim simulates {simulated_s:.2f} s",
    )


def array() -> Iterator[Row]:
    """Each run has a fresh process. The one with arrays lies between two with four antennas."""
    town: dict[str, Any] = {"duration": "1 s", "warmup": 0, "sweep": None, "replications": 1}
    town["strategies"] = ["split-6"]
    correlated = {"aps.antennas": 64, "radio.correlation": {"spread": 15}}
    streams = correlated | {"radio.nr.layers": 8, "radio.nr.sounding": "20 ms"}
    samples = {"backhaul.capacity": "100 Gb/s", "strategies": ["split-7.2x"]}
    for work, usual, more in (
        ("`split-6`", {}, correlated),
        ("`split-7.2x`", samples, streams | {"strategies": [{"use": "split-7.2x", "streams": 16}]}),
    ):
        before, large, after = (apart(town | usual, each, "nr-town") for each in ({}, more, {}))
        usual_s = (before.seconds + after.seconds) / 2
        rates = [each.figures["goodput_bps"] / 1e6 for each in (large, before)]
        yield Row(
            f"A second of `nr-town` with 64 antennas, {work}",
            f"{large.seconds:.1f} s, {large.megabytes:,.0f} MB",
            f"with four, {usual_s:.1f} s",
            large.seconds / usual_s,
            8,
            require(
                large.megabytes < 4000 and rates[0] > 0.99 * rates[1],
                "{:.0f} and {:.0f} Mb/s".format(*rates),
            ),
            at_most=True,
        )


def scale() -> Iterator[Row]:
    larger = {"aps.count": 160, "mts.count": 1600, "area": [6325, 6325]}
    yield ten_times("NR, ten times the size", CELLS, {"duration": "100 ms"}, larger)
