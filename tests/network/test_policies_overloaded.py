"""A policy keeps an overloaded link full of data that is still of use, and overflows nothing."""

import pytest

import pncsim

CELL = {
    "duration": "400 ms",
    "warmup": "100 ms",
    "area": [50, 50],
    "radio": {"nr": {"bandwidth": "10 MHz"}, "fidelity": "fast"},
    "aps": {"count": 1, "antennas": 2},
}


@pytest.fixture
def run(load):
    return lambda content, keys=None: pncsim.run(load(content, keys)).tables["runs"].iloc[0]


@pytest.mark.parametrize("policy", ["postpone", "adapt"])
@pytest.mark.parametrize(("split", "overhead"), [("split-2", 97), ("split-6", 35)])
def test_on_nr_its_mts_give_up_what_would_be_late(run, policy, split, overhead):
    """Under split-6 a packet's share of the headers of its block and its frames is about 35 B."""
    traffic = {"rate": "3 Mb/s", "size": "200 B", "deadline": "20 ms"}
    backhaul = {"capacity": "5 Mb/s", "buffer": "4 kB", "delay": "1 ms", "policy": policy}
    content = {"mts": {"count": 2, "traffic": traffic}, "backhaul": backhaul, "strategies": [split]}
    assert run(CELL | content)["goodput_bps"] > 0.88 * 5e6 * 200 / (200 + overhead)


def test_so_do_those_of_a_whole_channel(run):
    traffic = {"rate": "700 kb/s", "size": "200 B", "deadline": "20 ms"}
    content = CELL | {"duration": "200 ms", "radio": {"channels": 1}, "pairing": "user-centric"}
    content |= {"mts": {"count": 2, "traffic": traffic}, "strategies": ["local-mmse"]}
    content["backhaul"] = {"capacity": "600 kb/s", "policy": "adapt"}
    assert run(content)["goodput_bps"] > 0.6 * 600e3


def test_requests_that_share_a_packet_are_reckoned_with_one_header(run):
    content = {"mts": {"count": 5, "traffic": "full-buffer"}, "strategies": ["split-6"]}
    content["backhaul"] = {"capacity": "2 Mb/s", "delay": "3 ms", "policy": "adapt"}
    found = run(CELL | content, {"radio.nr.tdd": "DDDSU", "duration": "600 ms"})
    assert found["backhaul_up_bps"] == pytest.approx(2e6, rel=0.05)


def test_the_symbols_that_leave_a_site_at_once_fit_its_buffer(run):
    content = {"mts": {"count": 8, "traffic": "full-buffer"}, "strategies": ["split-ulpi"]}
    content["backhaul"] = {"capacity": "200 Mb/s", "buffer": "4 kB", "policy": "postpone"}
    found = run(CELL | content, {"radio.nr.layers": 2, "aps.antennas": 4, "duration": "200 ms"})
    assert found["goodput_bps"] > 5e6
    assert found["backhaul_packets_dropped"] == 0


def test_so_do_decoded_blocks_beside_the_last_symbols(run):
    traffic = {"rate": "1 Mb/s", "size": "40 B", "deadline": "20 ms"}
    grant = {"period": "5 ms", "size": "100 B"}
    content = {"seed": 151, "area": [150, 150], "aps": {"count": 3, "antennas": 4}}
    content["mts"] = {"count": 8, "traffic": traffic, "configured_grant": grant}
    content["backhaul"] = {"capacity": "200 Mb/s", "buffer": "4 kB", "delay": "20 us"}
    keys = {"backhaul.topology": "chain", "backhaul.policy": "switch", "strategies": "split-7.2x"}
    found = run(CELL | content, keys | {"radio.nr.layers": 2, "radio.nr.tdd": "DDDSU"})
    assert found["goodput_bps"] > 5e6
    assert found["backhaul_packets_dropped"] == 0
