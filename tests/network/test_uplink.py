import json
from collections import Counter
from itertools import pairwise
from types import SimpleNamespace

import networkx as nx
import pytest
import simpy
from ns.packet.dist_generator import DistPacketGenerator
from ns.packet.sink import PacketSink
from ns.port.port import Port

import pncsim
from pncsim.study.tracing import write_trace

CONTENT = {
    "area": [20, 20],
    "radio": {"pathloss": "cell-free"},
    "aps": {"count": 1},
    "mts": {"count": 2, "traffic": {"deadline": "5 ms"}},
    "strategies": ["comp-llr", "pnc"],
}


def test_between_ns_pys_generator_and_its_port_and_sink(load):
    env, graph = simpy.Environment(), nx.Graph()
    graph.add_edge("ap0", "hub", capacity_bps=1e6, delay_s=1e-3)
    graph.add_edge("hub", "core", capacity_bps=5e6, delay_s=2e-4)
    uplink = pncsim.Uplink(env, load(CONTENT), strategy="pnc", graph=graph, cpu="core")
    source = DistPacketGenerator(
        env, "source", lambda: 0.01, lambda: 50, initial_delay=4e-4, finish=0.095
    )
    port, sink = Port(env, rate=2e6), PacketSink(env)
    source.out, uplink.out, port.out = uplink.mts[1], port, sink
    env.run(until=0.2)
    assert sink.packets_received[0] == source.packets_sent > 8
    microseconds = 100 + 500 + (500 + 1000) + (100 + 200) + 200
    # This generator stamps each packet one interval before it sends it.
    assert sink.waits[0] == pytest.approx([0.01 + microseconds * 1e-6] * source.packets_sent)


def test_it_can_join_late_and_hands_back_what_it_loses(load):
    env, delivered, lost = simpy.Environment(initial_time=7.00001), [], []
    uplink = pncsim.Uplink(env, load(CONTENT), background=True)
    uplink.out, uplink.lost = (
        SimpleNamespace(put=delivered.append),
        SimpleNamespace(put=lost.append),
    )
    small, huge = SimpleNamespace(size=20), SimpleNamespace(size=50_000)
    uplink.mts[0].put(small)
    uplink.mts[1].put(huge)
    env.run(until=7.1)
    assert (delivered, lost) == ([small], [huge])
    with pytest.raises(pncsim.InputError, match="needs a 'size'"):
        uplink.mts[0].put("text")


@pytest.mark.parametrize(
    "keys",
    [
        {"failures": {"link": "all", "at": "20 ms", "until": "40 ms"}},
        {"failures": {"ap": "all", "mean_up": "10 ms", "mean_down": "10 ms"}},
        {"backhaul.traces": {"file": "dip.txt", "offset": 0}, "backhaul.policy": "postpone"},
    ],
    ids=["cut", "random", "trace"],
)
def test_all_its_times_count_from_its_own_start(load, tmp_path, keys):
    (tmp_path / "dip.txt").write_text("0 1e7\n0.02 1e3\n0.04 1e7\n0.7 1e7\n")

    def arrivals(start):
        env, seen = simpy.Environment(initial_time=start), []
        uplink = pncsim.Uplink(env, load(CONTENT, keys))
        uplink.out = SimpleNamespace(put=lambda packet: seen.append(env.now - start))
        source = DistPacketGenerator(env, "source", lambda: 0.00213, lambda: 50)
        source.out = uplink.mts[0]
        env.run(until=start + 0.1)
        return seen

    assert 10 < len(arrivals(0)) < 40
    assert arrivals(3600.0001) == pytest.approx(arrivals(0), abs=1e-9)


def test_a_trace_has_every_packet_and_no_link_sends_two_at_once(load, tmp_path):
    scenario = load(
        CONTENT | {"duration": "50 ms", "backhaul": {"capacity": 1e6, "buffer": 600}},
        {"mts.count": 8},
    )
    write_trace(scenario.points[0].config, tmp_path / "t.json")
    events = json.loads((tmp_path / "t.json").read_text())["traceEvents"]
    run = pncsim.run(scenario).tables["runs"].iloc[0]
    assert (
        Counter(e["args"].get("fate") for e in events if e["ph"] == "b")["delivered"]
        == run["packets_delivered"]
    )
    assert sum(e["ph"] == "i" for e in events) == run["backhaul_packets_dropped"] > 0
    sent = [e for e in events if e["ph"] == "X" and e["tid"] == 1]
    assert all(one["ts"] + one["dur"] <= other["ts"] + 1e-6 for one, other in pairwise(sent))
    assert {e["dur"] - e["args"]["bits"] for e in sent} == {0}
