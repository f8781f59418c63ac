"""Rows on their way, and residues, on NR."""

import numpy as np
import pytest
import simpy

from pncsim.nr.pusch.bit_true import BitSlot
from pncsim.nr.pusch.reception import Reception
from pncsim.nr.pusch.sending import Layer, Propagation, TransportBlock, format_of
from pncsim.nr.standard.carrier import Carrier
from pncsim.nr.standard.mcs import Mcs
from pncsim.radio.streams import Streams
from pncsim.radio.tdl import profile
from pncsim.simulation.building import build_world
from pncsim.strategies.decode_successive import DecodeSuccessive
from pncsim.strategies.pnc_successive import PncSuccessive
from tests.full_reuse.test_on_the_way import PNC, chains
from tests.network.test_nr_protocol import cell, run  # noqa: F401

BITS = {"radio__fidelity": "bits", "duration": "70 ms", "warmup": "20 ms"}
PAIRED = BITS | {"radio__nr__layers": 2, "radio__fading": "TDLA30"}
PAIRED |= {"radio__nr__fill_layers": True}


def test_the_last_link_carries_each_block_once(run):  # noqa: F811
    keys = BITS | {"backhaul__topology": chains([0, 1])}
    pushed, thinned = (
        run(strategy, [[30, 30]], **keys)
        for strategy in ({"use": "pnc-successive", "forward": "push"}, PNC)
    )
    assert pushed["goodput_bps"] == thinned["goodput_bps"] > 4e6
    assert thinned["backhaul_payload_bps"] < 1.05 * thinned["goodput_bps"]
    assert pushed["backhaul_payload_bps"] == 2 * thinned["backhaul_payload_bps"]


def passed_on_a_chain(strategy):
    """Of 60 pairs in one try each, at two cells of one antenna, as (pair, MT)."""
    form = format_of(4, Mcs(2, 0.6), (2, 11), False)
    streams = Streams(1)
    medium = Propagation(Carrier(11, 30e3), 1, profile("TDLA30"), np.full(2, 10.0), True, streams)
    passed = set()
    for serial in range(60):
        blocks = [TransportBlock(mt, serial, form, 0, streams) for mt in range(2)]
        layers = [Layer(block, 0, 0, block.mt) for block in blocks]
        reception = Reception(strategy, blocks, [0, 1])
        slot = BitSlot(medium, 0, layers, np.full((2, 2), 8.0), serial)
        reception.begin(slot, {0: 0, 1: 1}).without_loss([[0], [1, 0]])
        passed |= {(serial, mt) for mt, is_right in reception.passed.items() if is_right}
    return passed


@pytest.mark.parametrize("kind", [PncSuccessive, DecodeSuccessive])
def test_a_cell_gains_from_the_others_rows_and_a_pass_that_comes_back_equals_relaying(kind):
    alone, on_the_way, back, relayed = (
        passed_on_a_chain(kind(**options))
        for options in (
            {},
            {"en_route": True},
            {"en_route": True, "come_back": True},
            {"cooperative": True},
        )
    )
    assert alone < on_the_way < back == relayed


@pytest.mark.parametrize("options", [{}, {"come_back": True}, {"cooperative": True}, {"wait": 0}])
@pytest.mark.parametrize("policy", ["drop", "adapt", "feedback"])
def test_pairs_in_a_network_lose_nothing_on_the_way(run, options, policy):  # noqa: F811
    backhaul = {"topology": chains([0, 1]), "capacity": "100 Mb/s", "policy": policy}
    keys = PAIRED | {"backhaul": backhaul, "duration": "40 ms", "aps__decoding_time": "20 us"}
    row = run(PNC | options, [[13, 11], [13, 11]], **keys)
    assert row["paired_share"] > 0.9
    assert row["blocks_decoded"] > 20
    assert row["blocks_failed_backhaul"] == row["blocks_corrupt"] == 0


@pytest.mark.parametrize("en_route", [False, True])
def test_residues_deliver_what_no_cell_can_alone_where_there_is_room(run, en_route):  # noqa: F811
    def goodput(use, capacity):
        keys = BITS | {"backhaul__topology": chains([0, 1]), "backhaul__capacity": capacity}
        strategy = {"use": use, "en_route": en_route}
        return run(strategy, [[0, 0]], radio__retries=0, **keys)["goodput_bps"]

    assert goodput("pnc-successive", "1 Gb/s") < 0.1e6
    assert goodput("decode-compress", "1 Gb/s") > 1.5e6
    assert goodput("decode-compress", "20 Mb/s") < 0.1e6


def test_a_ring_of_sites_with_sectors_is_gone_round(load):
    content = {
        "duration": "20 ms",
        "radio": {"nr": {"bandwidth": "5 MHz"}},
        "aps": {"count": 3, "sectors": 3},
        "mts": {"count": 4, "traffic": "full-buffer"},
        "backhaul": {"topology": "ring", "routing": "overlap", "capacity": "1 Gb/s"},
        "failures": [{"ap": "ap1", "at": "15.2 ms", "until": "15.3 ms"}],
        "strategies": [PNC],
    }
    config = load(content).points[0].config
    network = build_world(simpy.Environment(), config, config.strategies[0])
    assert sorted(map(len, network.backhaul.paths)) == [1, 2, 3]
    network.clock.env.run(0.02)
    assert network.ledger.flow_bits["goodput"] > 0
