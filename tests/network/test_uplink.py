import json
from collections import Counter
from itertools import pairwise
from types import SimpleNamespace

import networkx as nx
import numpy as np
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


def collect(env, store, seen):
    def reader():
        while True:
            event = yield store.get()
            assert event.time_s == env.now
            seen.append(event)

    env.process(reader())
    return seen


@pytest.fixture
def plain(load):
    """One AP on a link of 1 Mb/s and 100 us. A block of 50 bytes takes 500 us on it."""
    env = simpy.Environment()
    scenario = load(CONTENT, {"backhaul": {"capacity": 1e6, "detection": "1 ms"}})
    return env, pncsim.Uplink(env, scenario, strategy="pnc")


def test_a_process_sees_each_event_when_it_happens(plain):
    env, uplink = plain
    delivered = collect(env, uplink.subscribe("packet_delivered"), [])
    queues = collect(env, uplink.subscribe("queue_changed"), [])
    uplink.mts[1].put(packet := SimpleNamespace(size=50))
    env.run()  # an idle network has no events, so this ends
    assert [(e.mt, e.size_bytes, e.packet) for e in delivered] == [(1, 50, packet)]
    assert delivered[0].age_s == pytest.approx(1100e-6)
    assert [(round(e.time_s * 1e6), e.source, e.target, 8 * e.queued_bytes) for e in queues] == [
        (500, "ap0", "cpu", 500),
        (1000, "ap0", "cpu", 0),
        (1100, "cpu", "ap0", 1),
        (1101, "cpu", "ap0", 0),
    ]
    with pytest.raises(pncsim.InputError, match="block_failed"):
        uplink.subscribe("block failed")


def test_a_process_can_change_a_capacity_and_fail_and_repair(plain):
    env, uplink = plain
    delivered, lost, failed = (
        collect(env, uplink.subscribe(kind), [])
        for kind in ("packet_delivered", "packet_lost", "block_failed")
    )

    def operator():
        for action in (
            lambda: uplink.set_capacity("cpu", "ap0", "5 Mb/s"),
            lambda: (uplink.fail("ap0"), uplink.fail("ap0")),
            lambda: uplink.repair("ap0"),
            lambda: uplink.fail("ap0", "cpu"),
        ):
            uplink.mts[0].put(SimpleNamespace(size=50))
            action()
            yield env.timeout(0.1)

    env.process(operator())
    env.run(0.4)
    # After the repair, the CPU takes the detection delay to grant again.
    assert [round(e.age_s * 1e6) for e in delivered] == [500 + 100 + 100, 1000 + 500 + 100 + 100]
    assert [e.cause for e in lost] == [e.cause for e in failed] == ["backhaul"] * 2
    for bad, words in (
        (lambda: uplink.fail("ap7"), "no AP called"),
        (lambda: uplink.set_capacity("ap0", "cpu", "3 ms"), "3 ms"),
        (lambda: uplink.set_capacity("ap0", "cpu", 0), "capacity 0"),
    ):
        with pytest.raises(pncsim.InputError, match=words):
            bad()


def test_a_policy_learns_of_a_new_capacity(load):
    env, keys = simpy.Environment(), {"mts.traffic": "full-buffer", "backhaul.policy": "postpone"}
    uplink = pncsim.Uplink(env, load(CONTENT, keys), strategy="pnc", background=True)
    uplink.set_capacity("ap0", "cpu", 2e5)
    env.run(0.3)
    delivered, failed = uplink.subscribe("packet_delivered"), uplink.subscribe("block_failed")
    env.run(0.6)
    assert sum(8 * e.size_bytes for e in delivered.items) == pytest.approx(0.3 * 2e5, rel=0.12)
    assert "backhaul" not in {e.cause for e in failed.items}


@pytest.mark.parametrize("pos", [tuple, list, np.array])
def test_any_ordinary_graph_will_do_and_what_was_assumed_is_said(load, caplog, pos):
    graph = nx.grid_2d_graph(3, 1)
    for node in graph:
        graph.nodes[node].update(pos=pos((node[0] * 90.0, 0.0)), name=np.ones(2), owner=object())
    nx.set_edge_attributes(graph, np.eye(2), "weight")
    nx.set_edge_attributes(graph, np.float32(0.25), "delay_ms")
    env = simpy.Environment()
    uplink = pncsim.Uplink(env, load(CONTENT), strategy="pnc", graph=graph, cpu=(2, 0))
    delivered = uplink.subscribe("packet_delivered")
    uplink.mts[0].put(SimpleNamespace(size=50))
    env.run()
    # The AP joins the nearest node, two hops from the CPU. Each link has 10 Mb/s.
    assert delivered.items[0].age_s == pytest.approx((500 + 3 * 50 + 100 + 2 * 250) * 1e-6)
    assert "2 of 2 links have no speed" in uplink.notices[-1]
    assert uplink.notices[-1] in caplog.text
    with pytest.raises(pncsim.InputError, match="must be a networkx graph, not a dict"):
        pncsim.Uplink(env, load(CONTENT), graph={"a": "b"})


@pytest.mark.parametrize(("outlet", "size"), [("out", 20), ("lost", 50_000)])
def test_a_sink_that_raises_stops_the_run_once_and_gets_the_later_packets(load, outlet, size):
    env, got = simpy.Environment(), []

    def put(packet):
        if packet.number == 1:
            raise KeyError("the sink's own")
        got.append(packet.number)

    uplink = pncsim.Uplink(env, load(CONTENT))
    setattr(uplink, outlet, SimpleNamespace(put=put))
    for number in range(3):
        uplink.mts[0].put(SimpleNamespace(size=size, number=number))
    end = env.timeout(0.1)
    with pytest.raises(KeyError, match="the sink's own"):
        env.run(until=end)
    uplink.mts[0].put(SimpleNamespace(size=size, number=3))
    env.run(until=end)
    assert sorted(got) == [0, 2, 3]
